"""What every format's reader returns, and the limits and errors that they share."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegwork._errors import Message, message_of, option

MOST_CHANNELS = 4096
HIGHEST_RATE = 100_000.0  # Hz
MOST_VALUES = 2**30  # channels times samples, 8 GiB in memory
LARGEST_FILE = 16 * 2**30  # bytes
SALVAGE = (
    "Copy it again, or read what is there with "
    + option("salvage", True, text="salvage=True (--salvage)")
    + "."
)
GIVE_RATE = "the rate in Hz with " + option("sfreq", text="sfreq= (--sfreq)") + "."
EPOCHS = "give it in microvolts to ew.Windows.from_array(data, sfreq, ch_names, subject=...)."

# pyxdf shares one buffer between calls, and MNE's log level and warnings are global.
LIBRARY_LOCK = threading.RLock()


class NoSignalError(ValueError):
    """The file is of another sort, such as a note or a label table, and not a broken recording."""


class MarkerLogError(NoSignalError):
    """The file is a marker log."""


class MissingTableError(FileNotFoundError):
    """The label table or marker log of a recording is not there."""


class TableTooLargeError(ValueError):
    """A user's table is past a limit. Finding that out takes too long to repeat for each file."""


class EndsEarlyError(ValueError):
    """The signal ends before a block of its table starts. `detail` gives the times."""

    ADVICE = "Read the blocks that are there with " + option("salvage", True) + "."
    detail: str


class Person(NamedTuple):
    """Whose recording it is, as far as that is known."""

    subject: str | None = None
    session: str | None = None


NOBODY = Person()


class Mark(NamedTuple):
    """A marker, or with a duration an annotation."""

    time: float
    duration: float
    text: str


class Sensor(NamedTuple):
    """The axes of motion sensors, with a value for each row of the EEG or for each own stamp."""

    names: list[str]
    values: np.ndarray  # (axes, readings)
    stamps: np.ndarray | None = None


@dataclass(frozen=True)
class SignalOptions:
    """The options of `read_recording` that decide on the samples. They hold no label."""

    channels: tuple[str, ...] | None = None
    ch_names: tuple[str, ...] | None = None
    sfreq: float | None = None
    unit: str | None = None
    stream: str | int | None = None
    trim: float = 0.0
    max_bridge: float = 0.02
    salvage: bool = False
    key: str | None = None
    encoding: str | None = None
    drop_channels: tuple[str, ...] = ()
    label_column: str | None = None  # of the file itself, in which it is no channel
    person: Person = NOBODY  # whose rows to take, of a table that holds several people


@dataclass
class Source:
    """A file's content, row by row, before time and units are settled."""

    format: str
    data: np.ndarray  # (channels, rows), the numbers as written
    names: list[str]
    kinds: list[str]
    units: list[str | None]  # None where the file does not say
    sfreq: float | None = None  # as the file states it
    usual_sfreq: float | None = None  # the device's, for a file that cannot tell
    stamps: np.ndarray | None = None  # seconds
    counter: np.ndarray | None = None
    invalid: np.ndarray | None = None  # rows that the device disowns
    filled: np.ndarray | None = None  # rows that the device's software interpolated
    no_sample: np.ndarray | None = None  # rows that are not samples at all
    motion: list[Sensor] = field(default_factory=list)
    row_marks: list[Mark] = field(default_factory=list)  # time and duration count rows
    stamped_marks: list[list[Mark]] = field(default_factory=list)  # by stream, on `stamps`' clock
    old_names: dict[str, str] = field(default_factory=dict)  # that also select a channel, by name
    notes: dict[str, Any] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)  # to be warned of
    named_by_user: bool = False  # `names` come from ch_names
    is_plain: bool = False  # a table or array that no known device wrote
    bads: list[str] = field(default_factory=list)  # the EEG channels that the file marks as bad
    states_unit: bool = False  # else any `units` are those that the device or format usually has
    unit_doubts: list[str] = field(default_factory=list)  # clauses: why the numbers may be no volts
    person: Person = NOBODY  # as the file's own columns say


def check_size(n_channels: int, n_times: int = 0, sfreq: float | None = None) -> None:
    """Refuse what lies past the limits, before any memory is taken for it."""
    if not 0 < n_channels <= MOST_CHANNELS:
        raise ValueError(f"It claims {n_channels:,} channels; the limit is 1 to {MOST_CHANNELS:,}.")
    if sfreq is not None and not 0 < sfreq <= HIGHEST_RATE:
        raise ValueError(f"It claims a rate of {sfreq:g} Hz; the limit is {HIGHEST_RATE:,.0f} Hz.")
    if n_channels * n_times > MOST_VALUES:
        raise ValueError(
            f"It claims {n_times:,} samples of {n_channels} channels; the limit is "
            f"{MOST_VALUES:,} values. If the header is right, split the file."
        )


def check_file(path: Path, largest: int = LARGEST_FILE) -> None:
    """Raise unless `path` is an ordinary file with content, of at most `largest` bytes."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file. read_study reads a folder.")
    check_content(path)
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    size = path.stat().st_size
    if not size:
        raise ValueError("The file is empty.")
    if size > largest:
        raise ValueError(f"It has {size:,} bytes; the limit for such a file is {largest:,}.")


def check_content(path: Path) -> None:
    """Raise if `path` only stands for a file that has not been fetched."""
    start = b""
    if is_broken := path.is_symlink() and not path.exists():
        start = bytes(path.readlink())
    elif path.is_file() and path.stat().st_size < 1024:
        start = path.read_bytes()
    if re.match(rb"(\S*\.git)?/annex/objects/", start.replace(b"\\", b"/")):
        fetch = (
            "git-annex, whose content is not here. Fetch it with 'datalad get' or 'git annex get'"
        )
    elif start.startswith(b"version https://git-lfs"):
        fetch = "Git LFS, whose content is not here. Fetch it with 'git lfs pull'"
    elif is_broken:
        raise FileNotFoundError(f"{path} is a link to {path.readlink()}, which does not exist.")
    else:
        return
    raise FileNotFoundError(f"{path} is a link of {fetch}.")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of an error in reading it."""
    try:
        yield
    except MissingTableError as error:
        raise FileNotFoundError(with_path(path, message_of(error))) from error
    except ValueError as error:
        kind = type(error) if isinstance(error, NoSignalError | TableTooLargeError) else ValueError
        raise kind(with_path(path, message_of(error))) from error


def with_path(path: Path, message: str) -> Message:
    """Put a file's name before a message, which keeps the options that it names."""
    return Message(f"{path}: ", message)
