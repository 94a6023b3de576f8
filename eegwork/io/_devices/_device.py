"""What an entry of the table of devices can declare."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegwork.data._channel_names import bare_name

MOTION = tuple(f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ")


@dataclass
class Head:
    """The start of a table."""

    preamble: str  # the lines above the header
    header: list[str] | None
    cells: list[list[str]]  # the first rows, all of one width
    values: np.ndarray  # the same as (columns, rows); NaN where a cell is no number
    whole: Callable[[list[int]], np.ndarray]  # reads columns of numbers to their end


class Board(NamedTuple):
    """The columns that BrainFlow gives a device, without a header, by its board description.

    They are a counter, the EEG, any motion sensors, and at the end the Unix time and a marker.
    """

    width: int
    n_eeg: int
    n_motion: int = 0
    first: int = 1  # the column of the first EEG channel
    counter: int = 0  # the counter's column
    names: tuple[str, ...] = ()  # of the columns before the time, if they are in another order
    # Taken even with idle channels, or without the marker column that early versions lack.
    is_common: bool = False

    @property
    def time(self) -> int:
        return self.width - 2

    @property
    def eeg(self) -> range:
        return range(self.first, self.first + self.n_eeg)


class Stream(NamedTuple):
    """A device's LSL stream, live or in an XDF file."""

    name: str  # a regular expression that is found in the stream's name, in any letter case
    columns: tuple[str, ...] = ()  # if it sends more than its EEG, and labels none of it
    type: str | None = None  # with that many columns at the device's rate, it tells the stream too
    may_swap: tuple[str, ...] = ()  # a column, and the counter: only the values tell which is which


class Export(NamedTuple):
    """The text table that one program writes."""

    format: str  # as in the recording's notes
    # Names all the columns, or gives None for another program's table. "" is of no interest.
    columns: Callable[[Head], list[str] | None]
    unit: str | None = None
    sfreq: float | None = None  # in Hz, if the program has a usual one
    pads_with_zeros: bool = False  # a row whose EEG is all 0 is no sample


@dataclass(frozen=True)
class Device:
    """A headset: what its data leave unsaid, and the signs by which they are known.

    One sign is enough. Data that state another rate than `sfreq` do not get its `cap` and `unit`.
    """

    name: str
    sfreq: float | None = None  # in Hz, as it comes out of the box
    cap: str = ""  # the electrodes of channel 1, 2 and so on, with spaces between them
    unit: str | None = None  # for data that state none
    software: str | None = None  # the format of its tables, if that is not its name

    # The signs.
    labels: Callable[[list[str], list[str]], bool] | None = None  # of the signals, and of the rest
    stream: Stream | None = None
    boards: tuple[Board, ...] = ()
    exports: tuple[Export, ...] = ()
    # Names the columns (columns, rows) of a table or array without a header, or gives None.
    content: Callable[[np.ndarray], list[str] | None] | None = None

    @property
    def electrodes(self) -> list[str]:
        return self.cap.split()

    def runs_at(self, sfreq: float | None) -> bool:
        """Tell whether data of this rate in Hz, which may be unknown, can be the device's."""
        return sfreq is None or self.sfreq in (None, sfreq)


def has_labels(*wanted: str) -> Callable[[list[str], list[str]], bool]:
    """Know a device by these labels in any file or stream, whatever their case and punctuation."""
    return lambda signals, others: _includes(signals + others, wanted)


def has_header(*wanted: str) -> Callable[[Head], list[str] | None]:
    """Know a program's table by these names in its header."""
    return lambda head: head.header if _includes(head.header or [], wanted) else None


def _includes(names: list[str], wanted: tuple[str, ...]) -> bool:
    return set(map(bare_name, wanted)) <= set(map(bare_name, names))
