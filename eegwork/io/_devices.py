"""Telling which program wrote a text table, and naming the columns that it leaves unnamed."""

import re
from dataclasses import dataclass

import numpy as np

from eegwork.data._channels import numbered_names
from eegwork.io._columns import UNICORN_RATE, UNICORN_STREAM, bare_name, is_counter
from eegwork.io._numbers import is_clock, unix_scale
from eegwork.io._source import SignalOptions, check_size

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e\+?\d+)?)"
_RATE = re.compile(
    rf"(?:sampl(?:e|ing)[\s_]*(?:rate|freq\w*)|\bsampling|\bsfreq|\bsrate|\bfs)\s*(?:[(\[]hz[)\]])?"
    rf"[\s:=]+(?:eeg_)?{_NUMBER}(\s*khz)?",
    re.IGNORECASE,
)
# By the number of columns: the board, its rate, and the names of its first columns.
_ACC = list(UNICORN_STREAM[8:11])
_BRAINFLOW = {
    8: ("Muse", 256.0, ["counter", *numbered_names(4)]),
    15: ("Ganglion", 200.0, ["counter", *numbered_names(4), *_ACC]),
    19: ("Unicorn", UNICORN_RATE, list(UNICORN_STREAM)),
    24: ("Cyton", 250.0, ["counter", *numbered_names(8), *_ACC]),
    32: ("Cyton and Daisy", 125.0, ["counter", *numbered_names(16), *_ACC]),
    35: ("FreeEEG32", 512.0, ["counter", *numbered_names(32)]),
}


@dataclass
class Head:
    """The start of a table."""

    preamble: str  # the lines above the header
    header: list[str] | None
    cells: list[list[str]]  # the first rows, all of one width
    values: np.ndarray  # the same as (columns, rows); NaN where a cell is no number


@dataclass
class Device:
    """What the writer of a table implies. An empty name is a column of no interest."""

    format: str
    names: list[str]
    sfreq: float | None = None
    usual_sfreq: float | None = None
    unit: str | None = None
    pads_with_zeros: bool = False  # a row whose EEG is all 0 is no sample
    is_unicorn: bool = False


def recognise(head: Head, options: SignalOptions) -> Device:
    """Name the table's writer and all its columns."""
    stated = _RATE.search(head.preamble)
    sfreq = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else None
    if "openbci" in head.preamble.casefold():
        return _openbci(head, sfreq)
    labels = re.search(r"(?i)labels:\s*([^,\n]+)", head.preamble)
    if labels and head.header is None:
        names = re.split(r"(?i)\s\w+:", labels[1])[0].split()
        if len(names) != len(head.values):
            raise ValueError(
                f"Its first line labels {len(names)} columns, but its rows have {len(head.values)}."
            )
        return Device("Emotiv", names, sfreq, unit="uV")
    if head.header is None:
        return _without_header(head, sfreq, options)
    bare = set(map(bare_name, head.header))
    if "eegcounter" in bare:
        return Device("Emotiv", head.header, sfreq, unit="uV")
    if {"sampleindex", "exgchannel0"} <= bare:
        return _openbci(head, sfreq)
    if "rawtp9" in bare:
        return Device("Mind Monitor", head.header, sfreq, unit="uV")
    if {"timestamps", "tp9", "af7", "af8", "tp10"} <= bare:
        return Device("muse-lsl", head.header, sfreq, usual_sfreq=256.0)
    return Device("table", head.header, sfreq)


def _openbci(head: Head, sfreq: float | None) -> Device:
    """All layouts have the index and then the EEG; they differ in where the time stands."""
    width = len(head.values)
    unix = [i for i in range(1, width) if unix_scale(head.values[i, -1])]
    clocks = [i for i in range(width) if is_clock(head.cells[-1][i])]
    if head.header and any("exg" in name.casefold() for name in head.header):
        names = [
            f"ch{int(exg[1]) + 1}" if (exg := re.match(r"(?i)exg\D*(\d+)", name)) else name
            for name in head.header
        ]
        bare = list(map(bare_name, names))
        for i in range(1, width):  # early v5 files call the markers "Other"
            names[i] = "Marker" if bare[i - 1 : i + 1] == ["timestamp", "other"] else names[i]
        return Device("OpenBCI GUI", names, sfreq, unit="uV", pads_with_zeros=True)
    if stated := re.search(r"(?i)number of channels\W+(\d+)", head.preamble):
        count = int(stated[1])
    else:  # the oldest have the index, the EEG, three of motion, and perhaps the time
        count = max((n for n in (4, 8, 16) if n < min([*unix, *clocks, width])), default=0)
    check_size(count)
    if count >= width:
        raise ValueError(f"Its header claims {count} channels, but its rows have {width} cells.")
    names = ["counter", *numbered_names(count)] + [""] * (width - count - 1)
    if min([*unix, *clocks, width]) > count + 3:
        names[count + 1 : count + 4] = _ACC
    for time in unix[-1:] or clocks[-1:]:
        names[time] = "timestamp"
        if unix and time + 1 < width and time + 1 not in clocks:
            names[time + 1] = "marker"
    return Device("OpenBCI GUI", names, sfreq, unit="uV", pads_with_zeros=True)


def _without_header(head: Head, sfreq: float | None, options: SignalOptions) -> Device:
    values, width = head.values, len(head.values)
    if options.ch_names is not None and len(options.ch_names) == width:
        return Device("table", list(options.ch_names), sfreq)
    unix = [i for i in range(width) if unix_scale(values[i, -1])]
    if unix and unix[-1] >= max(width - 2, 2):
        time = unix[-1]
        if time + 2 in _BRAINFLOW:  # the earliest versions have no marker column after the time
            board, rate, names = _BRAINFLOW[time + 2]
            names = [*names, *[""] * (time - len(names)), "timestamp", "marker"][:width]
            counter = np.nan_to_num(values[names.index("CNT" if "CNT" in names else "counter")])
            if (counter == np.round(counter)).all():
                return Device(f"BrainFlow ({board})", names, None, rate, "uV", True)
        raise ValueError(
            f"It has no header, and its {width} columns fit no BrainFlow board that is known "
            f"here. Name all {width} with ch_names=, using 'counter', 'timestamp', 'marker' and "
            "'other' for those that are not EEG."
        )
    if (sfreq or options.sfreq) in (None, UNICORN_RATE) and (found := _unicorn_names(values)):
        return Device("table", found, sfreq, is_unicorn=True)
    names = []
    numbers = iter(numbered_names(width))
    for column, cell in zip(values, head.cells[-1], strict=True):
        if is_clock(cell) or (not names and _is_time(column)):
            names.append("time")
        elif is_counter(column):
            names.append("counter")
        else:
            names.append("marker" if _is_trigger(column) else next(numbers))
    return Device("table", names, sfreq)


def _unicorn_names(values: np.ndarray) -> list[str] | None:
    """Name the Unicorn Recorder's columns by their content. Any group may be switched off."""
    width = len(values)
    if width > 19 or np.isnan(values).all(axis=1).any():
        return None
    if is_counter(values[0]) or _is_time(values[0]):
        return None
    motion = next((i for i in (8, *range(1, 8)) if _is_gravity(values[i : i + 3])), None)
    if width > 15 and (is_counter(values[14]) or is_counter(values[15])):
        names = list(UNICORN_STREAM[:14])
    elif motion in (None, 8):
        names = list(UNICORN_STREAM[: 8 if motion is None else 11])
    else:  # there is no telling which electrodes are left
        names = [f"E{i + 1}" for i in range(motion or 0)] + list(UNICORN_STREAM[8:11])
    first = len(names)
    for column in range(first, width):
        x = values[column][~np.isnan(values[column])]
        is_last = column == width - 1
        if is_counter(x):
            names.append("CNT")
        elif np.isin(x, (0, 1)).all() and (x.mean() > 0.5 or (column == 16 and not is_last)):
            names.append("VALID")
        elif column >= width - 2 and x.min() >= 0 and 3 < x.mean() < 6:
            names.append("DT")
        elif is_last and _is_trigger(x):
            names.append("TRIG")
        elif len(np.unique(x)) <= 3 and x.min() >= 0 and x.max() <= 100:
            names.append("BAT")
        else:
            names.append("")
    if names[first : first + 3] == [""] * 3 and first < 14:
        names[first : first + 3] = UNICORN_STREAM[11:14]
    telling = {"ACC X", "BAT", "CNT", "VALID", "DT"} & set(names)
    return names if all(names) and telling else None


def _is_gravity(values: np.ndarray) -> bool:
    """Tell whether three columns are a vector of length 1."""
    return len(values) == 3 and np.mean(np.abs(np.linalg.norm(values, axis=0) - 1) < 0.25) > 0.8


def _is_time(column: np.ndarray) -> bool:
    steps = np.diff(column)
    return len(steps) > 2 and not is_counter(column) and steps.min() >= 0 < steps.max()


def _is_trigger(column: np.ndarray) -> bool:
    known = column[~np.isnan(column)]
    return not len(known) or bool((known == np.round(known)).all() and np.mean(known == 0) > 0.5)
