"""Telling which program wrote a text table, and naming the columns that it leaves unnamed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegwork._errors import option
from eegwork.data._channel_names import bare_name, is_electrode
from eegwork.data._channels import numbered_names
from eegwork.io._devices._boards import MOTION, UNICORN_RATE, UNICORN_STREAM, board_columns
from eegwork.io._devices._columns import known_unit
from eegwork.io._devices._eeg_channels import is_counter
from eegwork.io._numbers import is_clock, unix_scale
from eegwork.io._source import SignalOptions, check_size
from eegwork.io._text import TextFile
from eegwork.io._timing._rate import RATE_NAME, mentioned_rate, stated_rate

_STATED_UNIT = re.compile(r"(?im)^\W*(?:(?:eeg|signal|data)[ _]?)?units?\W+(\w+)\W*$")


@dataclass
class Head:
    """The start of a table."""

    preamble: str  # the lines above the header
    header: list[str] | None
    cells: list[list[str]]  # the first rows, all of one width
    values: np.ndarray  # the same as (columns, rows); NaN where a cell is no number
    whole: Callable[[list[int]], np.ndarray]  # reads columns of numbers to their end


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
    numbered: bool = False  # ch1, ch2 and so on select the channels too


def recognise(head: Head, options: SignalOptions) -> Device:
    """Name the table's writer and all its columns."""
    device = _writer(head, stated_rate(head.preamble) or _rate_in_header(head), options)
    device.usual_sfreq = device.usual_sfreq or mentioned_rate(head.preamble)
    units = {known_unit(word) for word in _STATED_UNIT.findall(head.preamble)} - {None}
    if device.unit is None and len(units) == 1:
        device.unit = units.pop()
    return device


def _rate_in_header(head: Head) -> float | None:
    """Read a column that holds the rate, or OpenViBE's "Time:512Hz"."""
    for name, values in zip(head.header or (), head.values, strict=False):
        if match := re.fullmatch(r"(?i)time\W*(\d+)\s*hz", name):
            return float(match[1])
        rates = np.unique(values[np.isfinite(values)])
        says_rate = re.fullmatch(rf"(?i)({RATE_NAME})(\W*hz\W*)?", name.replace("_", " "))
        if says_rate and len(rates) == 1 and rates[0] >= 32:
            return float(rates[0])
    return None


def _writer(head: Head, sfreq: float | None, options: SignalOptions) -> Device:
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
    if {"tp9", "af7", "af8", "tp10"} == set(filter(is_electrode, filter(None, bare))):
        timed = {"time", "timestamp"} & bare  # without stamps, it may be the first Muse's 220 Hz
        return Device("table", head.header, sfreq, usual_sfreq=256.0 if timed else None)
    if {"timestamp", "sequence", "battery", "flags", "eegch1"} <= bare:
        return Device("Bitbrain", head.header, sfreq, usual_sfreq=256.0, unit="uV")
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
        names[count + 1 : count + 4] = MOTION[:3]
    for time in unix[-1:] or clocks[-1:]:
        names[time] = "timestamp"
        if unix and time + 1 < width and time + 1 not in clocks:
            names[time + 1] = "marker"
    return Device("OpenBCI GUI", names, sfreq, unit="uV", pads_with_zeros=True)


def _without_header(head: Head, sfreq: float | None, options: SignalOptions) -> Device:
    values, width = head.values, len(head.values)
    if options.ch_names is not None and len(options.ch_names) == width:
        return Device("table", list(options.ch_names), sfreq)
    if device := known_device(head, sfreq or options.sfreq):
        device.sfreq = sfreq
        return device
    unix = [i for i in range(width) if unix_scale(values[i, -1])]
    if unix and unix[-1] >= max(width - 2, 2) and not values[1 : unix[-1] - 1].any(axis=1).all():
        raise ValueError(
            f"It has no header, and its {width} columns fit no BrainFlow board that is known "
            f"here. Name all {width} with "
            + option("ch_names")
            + ", using 'counter', 'timestamp', 'marker' and "
            "'other' for those that are not EEG."
        )
    names: list[str] = []
    numbers = iter(numbered_names(width))
    for i, (column, cell) in enumerate(zip(values, head.cells[-1], strict=True)):
        if is_clock(cell) or (not names and _is_time(column)):
            names.append("time")
        elif len(column) > 2 and np.mean(np.diff(column) == 1) > 0.6:
            names.append("counter")
        elif _is_trigger(column):
            names.append("marker")
        else:  # these take a number all the same, so that a channel's name does not hang on them
            number = next(numbers)
            is_time = i in unix or (names == ["counter"] and len(column) > 50 and _is_time(column))
            names.append("counter" if is_counter(column) else "time" if is_time else number)
    return Device("table", names, sfreq)


def known_device(head: Head, sfreq: float | None) -> Device | None:
    """Tell a BrainFlow board or a Unicorn by the content of columns that have no names."""
    if found := board_columns(head.values, head.whole):
        board, names = found
        format = f"BrainFlow ({board.name})"
        return Device(format, names, None, float(board.sfreq), "uV", True, numbered=True)
    if sfreq in (None, UNICORN_RATE) and (own := _unicorn_names(head.values)):
        return Device("table", own, is_unicorn=True)
    return None


def neuroelectrics(path: Path, width: int, options: SignalOptions) -> Device:
    """Name the columns of an .easy file: the EEG, any accelerometer, the trigger and the time."""
    beside = [info for suffix in (".info", ".INFO") if (info := path.with_suffix(suffix)).is_file()]
    rows = TextFile(beside[0], options.encoding).rows() if beside else ()
    text = "\n".join(" ".join(row.cells) for row in rows)
    names = re.findall(r"(?im)^\s*channel \d+:\s*(\S+)", text)
    if stated := re.search(r"(?i)total number of channels:\s*(\d+)", text):
        names = names[: int(stated[1])]
    names = names or numbered_names(max((n for n in (8, 20, 32) if n + 2 <= width), default=0))
    if not 0 < len(names) <= width - 2:
        raise ValueError(
            f"Its rows have {width} cells, too few for {len(names) or 8} channels, a trigger and "
            "the time. Keep it beside its own .info file."
        )
    if width >= len(names) + 5:
        names = [*names, *MOTION[:3]]
    names += [*[""] * (width - 2 - len(names)), "marker", "timestamp"]
    unit = re.search(r"(?i)eeg units:\s*(\S+)", text)
    return Device("Enobio", names, stated_rate(text), 500.0, known_unit(unit and unit[1]) or "nV")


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
