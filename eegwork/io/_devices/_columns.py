"""What each column of a file or stream is: a signal, a counter, a flag or a trigger."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import bare_name, channel_key, classify_channels, normalize_name
from eegwork.io._devices._device import Device
from eegwork.io._devices._eeg_channels import unlikely_eeg, without_reference
from eegwork.io._devices._known import DEVICES
from eegwork.io._devices._motion import motion_columns
from eegwork.io._source import Sensor, SignalOptions, Source
from eegwork.io._triggers import trigger_marks

_COUNTER = re.compile(
    r"(eeg)?(cnt|counter|count)(\d+bits?)?|(sample|packet|package|pkt|pkg|seq|sequence)"
    r"(seq|sequence)?(index|idx|counter|count|cnt|num|number|nr|no|id)?(channel)?"
)
_BATTERY = re.compile(r"(eeg)?batt?(ery.*)?")
_VALID = re.compile(r"valid|validation(indicator)?")
_FILLED = re.compile(r"(eeg)?interpolated?")
_TRIGGER = re.compile(
    r"(eeg)?((hardware)?markers?(channel|valueint|value|hardware)?|trig|triggers?(value)?|trg|status|stim|sti"
    r"|stimulus|events?(id|code)?|annotations?|elements)\d*"
)
# These may describe the markers of another column, so they count only where there is none.
_LIKE_A_TRIGGER = re.compile(
    r"(event|stim|stimulus|lsl)?(marker|trigger|trig|stim|stimulus|event|ttl)s?"
    r"(code|type|name|label|id|in|input|channel|value)?"
)
_FLAGS = (_COUNTER, _VALID, _FILLED, _TRIGGER, _BATTERY)
_CHANNEL_NUMBER = re.compile(r"(?:eeg|ch|channel)([1-9]\d*)")
_UNIT_IN_NAME = re.compile(r"[(\[_]([uµ\u03bcmn]?V)[)\]]?$", re.IGNORECASE)
NO_VOLTS = r"counts?|adc\W?(?:counts?|units?)?|lsb|a\.u\.?|bits?|db|[uµ\u03bc]v\^?[2²][^)\]]*"
_NO_VOLTS_IN_NAME = re.compile(rf"[(\[_ ]({NO_VOLTS})[)\]]?$", re.IGNORECASE)
_SAYS_NO_UNIT = re.compile(r"|\W+|n/?a|none|unknown|.{1,3}V", re.IGNORECASE)  # or a garbled µV
_UNITS = {
    "uV": r"(u|µ|\u03bc|micro|\x83\xca|\xc2\xb5)v(olts?)?",
    "mV": r"(m|milli)v(olts?)?",
    "nV": r"(n|nano)v(olts?)?",
    "V": r"v(olts?)?",
}


@dataclass
class ColumnRoles:
    """The positions of the columns that matter. `names`, `kinds` and `units` follow `signals`."""

    signals: list[int]
    names: list[str]
    kinds: list[str]
    units: list[str | None]
    ignored: list[str] = field(default_factory=list)
    counter: int | None = None
    valid: int | None = None
    filled: int | None = None
    triggers: list[int] = field(default_factory=list)
    motion: dict[int, str] = field(default_factory=dict)  # names by position
    old_names: dict[str, str] = field(default_factory=dict)
    device: Device | None = None  # the headset, if it was recognised
    states_unit: bool = False
    odd_units: list[str] = field(default_factory=list)  # stated for the EEG, but of no voltage

    @property
    def flags(self) -> list[int]:
        return [column for column in (self.counter, self.valid, self.filled) if column is not None]

    @property
    def counter_may_move(self) -> bool:
        """Whether only the values of the device's stream say where its counter stands."""
        stream = self.device.stream if self.device else None
        return self.counter is not None and stream is not None and bool(stream.may_swap)

    def check(self) -> None:
        if "eeg" not in self.kinds:
            every = [*self.names, *self.motion.values(), *self.ignored]
            raise ValueError(
                f"None of its channels is EEG: {listing(every)}. If one is, and it is not named as "
                "a counter, a trigger or a motion sensor, ask for it with "
                + option("channels")
                + "."
            )

    def source(self, format: str, columns: Any) -> Source:
        """Collect the numeric `columns`, which can be indexed by position."""
        data = np.array([columns[column] for column in self.signals], dtype=float)
        source = Source(format, data, self.names, self.kinds, self.units)
        source.notes["ignored"], source.old_names = self.ignored, self.old_names
        source.states_unit = self.states_unit
        source.unit_doubts = [f"it states the unit {unit!r}" for unit in self.odd_units]
        if self.motion:
            values = np.array([columns[column] for column in self.motion], dtype=float)
            source.motion.append(Sensor(list(self.motion.values()), values))
        if self.counter is not None:
            source.counter = filled_counter(columns[self.counter])
        if self.valid is not None:
            source.invalid = columns[self.valid] < 0.5
        if self.filled is not None:
            source.filled = columns[self.filled] > 0.5
        for column in self.triggers:
            source.row_marks += trigger_marks(columns[column])
        if self.device:
            source.usual_sfreq = self.device.sfreq
        return source


def filled_counter(counts: np.ndarray) -> np.ndarray | None:
    """Let a counter run on through the rows in which it has no value."""
    rows, known = np.arange(len(counts)), np.flatnonzero(np.isfinite(counts))
    if not len(known):
        return None
    return np.interp(rows, known, counts[known]) + rows - rows.clip(known[0], known[-1])


def known_unit(text: str | None) -> str | None:
    """Spell a unit of voltage as `unit=` does, or return None."""
    text = (text or "").strip("()[] ")
    return next((unit for unit, form in _UNITS.items() if re.fullmatch(form, text, re.I)), None)


def named_layout(
    labels: Sequence[str],
    options: SignalOptions,
    *,
    types: Sequence[str] | None = None,
    units: Sequence[str | None] | None = None,
    sfreq: float | None = None,
    vouched: Collection[str] = (),
    is_table: bool = False,
    device: Device | None = None,
) -> ColumnRoles:
    """Sort columns by their names, and by their MNE `types` and `units` where the file has such.

    `vouched` are the labels that the file itself places on the head. `device` is the headset, if
    something other than the labels has told it.
    """
    units = list(units or [None] * len(labels))
    kinds, motion = _kinds_by_name(labels, types)
    reserved = motion.keys() | {i for i, label in enumerate(labels) if _is_flag(label)}
    kinds = {i: kind for i, kind in kinds.items() if i not in reserved}
    n_eeg = len(_eeg_among(kinds))
    if is_table or len(options.ch_names or ()) != n_eeg:  # else the user has named them all
        kinds = _without_unlikely_eeg(kinds, labels, units, vouched, is_table)
    eeg = _eeg_among(kinds)
    names = dict(zip(eeg, without_reference([labels[i] for i in eeg]), strict=True))
    for i in _asked_for(labels, options) - reserved - kinds.keys():
        kinds[i], units[i] = "eeg", known_unit(units[i])  # the user overrules any other unit

    layout = _signal_roles(labels, kinds, names, units)
    others = {i: label for i, label in enumerate(labels) if i not in kinds}
    layout.motion = motion
    layout.ignored = [label for i, label in others.items() if label and i not in motion]
    _add_flags(layout, others, types, is_table)
    signals = [labels[i] for i in layout.signals]
    device = device or _device_by_labels(signals, list(others.values()), sfreq)
    if device and device.runs_at(sfreq):
        _apply_device(layout, device, signals)
    return layout


def _kinds_by_name(
    labels: Sequence[str], types: Sequence[str] | None
) -> tuple[dict[int, str], dict[int, str]]:
    """Return the kinds of the signals and the names of the motion sensors, by position."""
    classified = classify_channels(labels, types)
    kinds = {i: kind for i, kind in enumerate(classified) if kind and bare_name(labels[i])}
    motion = {i: labels[i] for i in motion_columns(labels, types)}
    if set(_eeg_among(kinds)) <= motion.keys():  # there would be no EEG left
        motion = {i: name for i, name in motion.items() if i not in kinds}
    return kinds, motion


def _is_flag(label: str) -> bool:
    return any(pattern.fullmatch(bare_name(label)) for pattern in _FLAGS)


def _eeg_among(kinds: dict[int, str]) -> list[int]:
    return [i for i, kind in kinds.items() if kind == "eeg"]


def _without_unlikely_eeg(
    kinds: dict[int, str],
    labels: Sequence[str],
    units: Sequence[str | None],
    vouched: Collection[str],
    is_table: bool,
) -> dict[int, str]:
    eeg = _eeg_among(kinds)
    about = [labels[i] for i in eeg], [units[i] for i in eeg]
    unlikely = set(compress(eeg, unlikely_eeg(*about, vouched, strict=is_table)))
    return {i: kind for i, kind in kinds.items() if i not in unlikely}


def _asked_for(labels: Sequence[str], options: SignalOptions) -> set[int]:
    asked = set(map(channel_key, options.channels or ()))
    return {i for i, label in enumerate(labels) if bare_name(label) and channel_key(label) in asked}


def _signal_roles(
    labels: Sequence[str], kinds: dict[int, str], names: dict[int, str], units: Sequence[str | None]
) -> ColumnRoles:
    """Describe the signals, some of which have `names` other than their labels."""
    signals, eeg = sorted(kinds), _eeg_among(kinds)
    known = {i: known_unit(units[i]) or _unit_in(labels[i]) for i in signals}
    odd = (_odd_unit(units[i], labels[i]) for i in eeg if not known[i])
    return ColumnRoles(
        signals,
        [normalize_name(names.get(i, labels[i])) for i in signals],
        [kinds[i] for i in signals],
        list(known.values()),
        old_names={normalize_name(new): normalize_name(labels[i]) for i, new in names.items()},
        states_unit=any(known[i] for i in eeg),
        odd_units=list(dict.fromkeys(filter(None, odd))),
    )


def _odd_unit(unit: str | None, label: str) -> str | None:
    if match := _NO_VOLTS_IN_NAME.search(label):
        return match[1]
    return None if _SAYS_NO_UNIT.fullmatch((unit or "").strip()) else unit


def _unit_in(label: str) -> str | None:
    match = _UNIT_IN_NAME.search(label)
    return known_unit(match[1]) if match else None


def _add_flags(
    layout: ColumnRoles, others: dict[int, str], types: Sequence[str] | None, is_table: bool
) -> None:
    """Find the counter, the flags and the triggers among the columns that are no signals."""
    bare = {i: bare_name(label) for i, label in others.items()}

    def find(pattern: re.Pattern[str]) -> list[int]:
        return [i for i, name in bare.items() if pattern.fullmatch(name)]

    layout.counter = min(find(_COUNTER), key=lambda i: bare[i].startswith("seq"), default=None)
    layout.valid = min(find(_VALID), default=None)
    layout.filled = min(find(_FILLED), default=None)
    typed = [i for i in others if types and types[i] == "stim"]
    layout.triggers = sorted({*find(_TRIGGER), *typed})
    if is_table and not layout.triggers:
        layout.triggers = find(_LIKE_A_TRIGGER)[:1]


def _device_by_labels(signals: list[str], others: list[str], sfreq: float | None) -> Device | None:
    for device in DEVICES:
        if device.labels and device.runs_at(sfreq) and device.labels(signals, others):
            return device
    return None


def _apply_device(layout: ColumnRoles, device: Device, signals: list[str]) -> None:
    """Fill in the device's unit, and its electrodes if all the `signals` are merely numbered."""
    layout.device = device
    layout.units = [unit or device.unit for unit in layout.units]
    matches = [_CHANNEL_NUMBER.fullmatch(bare_name(label)) for label in signals]
    numbers = [int(match[1]) for match in matches if match]
    if all(matches) and max(numbers, default=0) <= len(device.electrodes):
        layout.names = [normalize_name(device.electrodes[number - 1]) for number in numbers]
