"""Telling which program wrote a text table, and naming the columns that it leaves unnamed."""

import re
from dataclasses import dataclass, field

import numpy as np

from eegwork._errors import option
from eegwork.data._channels import numbered_names
from eegwork.io._devices._boards import board_columns
from eegwork.io._devices._columns import known_unit
from eegwork.io._devices._device import Device, Head
from eegwork.io._devices._eeg_channels import is_counter, is_time, is_trigger
from eegwork.io._devices._known import DEVICES
from eegwork.io._numbers import is_clock, unix_scale
from eegwork.io._source import SignalOptions
from eegwork.io._timing._rate import RATE_NAME, mentioned_rate, stated_rate

SCALING = re.compile(r"gain|scal(?:e|ing)[ _]?(?:factor)?|lsb|resolution|multiplier", re.IGNORECASE)
_STATED_UNIT = re.compile(r"(?im)^\W*(?:(?:eeg|signal|data)[ _]?)?units?\W+(\w.{0,20}?)\W*$")
_STATED_SCALING = re.compile(
    rf"(?i)\b(?:{SCALING.pattern})\b[^\w\n]*(?!1(?:\.0*)?(?![\d.]))\d[\d.]*"
)


@dataclass
class Writer:
    """What the writer of a table implies. An empty name is a column of no interest."""

    format: str
    names: list[str]
    sfreq: float | None = None  # as the file states it
    usual_sfreq: float | None = None
    unit: str | None = None
    pads_with_zeros: bool = False  # a row whose EEG is all 0 is no sample
    device: Device | None = None  # if the columns' content has told it
    numbered: bool = False  # ch1, ch2 and so on select the channels too
    states_unit: bool = False  # else `unit` is the program's usual one
    unit_doubts: list[str] = field(default_factory=list)  # as in `Source`
    # What a header says of single columns, by their position.
    types: dict[int, str] = field(default_factory=dict)  # in MNE's spelling
    scales: dict[int, tuple[float, float]] = field(default_factory=dict)  # a factor and an offset
    old_names: dict[str, str] = field(default_factory=dict)  # as in `Source`
    named_by_user: bool = False


def recognise(head: Head, options: SignalOptions) -> Writer:
    """Name the table's writer and all its columns."""
    stated = stated_rate(head.preamble) or _rate_in_header(head)
    writer = _by_export(head)
    if writer is None and head.header is not None:
        writer = Writer("table", head.header)
    if writer is None:
        writer = _without_header(head, stated or options.sfreq, options)
    writer.sfreq = stated
    writer.usual_sfreq = writer.usual_sfreq or mentioned_rate(head.preamble)
    _read_unit(writer, head.preamble)
    return writer


def _read_unit(writer: Writer, preamble: str) -> None:
    """Take the unit that stands above the header, or note what casts doubt on the numbers."""
    texts = _STATED_UNIT.findall(preamble)
    units = set(map(known_unit, texts)) - {None}
    if len(units) == 1 and writer.unit in (None, *units):
        writer.unit, writer.states_unit = units.pop(), True
    else:
        quotes = [f"unit {text}" for text in texts] + _STATED_SCALING.findall(preamble)
        writer.unit_doubts = [f"its header says {quote!r}" for quote in quotes]


def by_content(head: Head, sfreq: float | None) -> Writer | None:
    """Tell a device by the content of columns that have no names."""
    if found := board_columns(head.values, head.whole):
        device, names = found
        format = f"BrainFlow ({device.name})"
        return Writer(
            format, names, usual_sfreq=device.sfreq, unit="uV", pads_with_zeros=True, numbered=True
        )
    for device in DEVICES:
        if device.content and device.runs_at(sfreq) and (own := device.content(head.values)):
            return Writer("table", own, device=device)
    return None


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


def _by_export(head: Head) -> Writer | None:
    for device in DEVICES:
        for export in device.exports:
            if names := export.columns(head):
                return Writer(
                    export.format,
                    names,
                    usual_sfreq=export.sfreq,
                    unit=export.unit,
                    pads_with_zeros=export.pads_with_zeros,
                )
    return None


def _without_header(head: Head, sfreq: float | None, options: SignalOptions) -> Writer:
    values, width = head.values, len(head.values)
    if options.ch_names is not None and len(options.ch_names) == width:
        return Writer("table", list(options.ch_names))
    if writer := by_content(head, sfreq):
        return writer
    unix = [i for i in range(width) if unix_scale(values[i, -1])]
    if unix and unix[-1] >= max(width - 2, 2) and not values[1 : unix[-1] - 1].any(axis=1).all():
        raise ValueError(
            f"It has no header, and its {width} columns fit no BrainFlow board that is known "
            f"here. Name all {width} with "
            + option("ch_names")
            + ", using 'counter', 'timestamp', 'marker' and 'other' for those that are not EEG."
        )
    return Writer("table", _guessed_names(head, unix))


def _guessed_names(head: Head, unix: list[int]) -> list[str]:
    """Name each column by what it holds; `unix` are those that end in a Unix time."""
    names: list[str] = []
    numbers = iter(numbered_names(len(head.values)))
    for i, (column, cell) in enumerate(zip(head.values, head.cells[-1], strict=True)):
        if is_clock(cell) or (not names and is_time(column)):
            names.append("time")
        elif len(column) > 2 and np.mean(np.diff(column) == 1) > 0.6:
            names.append("counter")
        elif is_trigger(column):
            names.append("marker")
        else:  # these take a number all the same, so that a channel's name does not hang on them
            name = next(numbers)
            if is_counter(column):
                name = "counter"
            elif i in unix or (names == ["counter"] and len(column) > 50 and is_time(column)):
                name = "time"
            names.append(name)
    return names
