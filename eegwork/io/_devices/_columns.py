"""What each column of a file or stream is: a signal, a counter, a flag or a trigger."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import bare_name, channel_key, classify_channels, normalize_name
from eegwork.data._channels import numbered_names
from eegwork.io._devices._boards import UNICORN_CAP, UNICORN_RATE, UNICORN_STREAM, board_columns
from eegwork.io._devices._eeg_channels import NUMBERED, doubtful, is_counter, without_reference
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
_UNICORN_EXTRA = re.compile(
    r"(acc|accel|accelerometer|gyr|gyro|gyroscope)[xyz]|bat|battery(level)?|cnt|counter|valid"
    r"|validation(indicator)?|dt|deltatime|trig|trigger|status"
)
_UNIT_IN_NAME = re.compile(r"[(\[_]([uµ\u03bcmn]?V)[)\]]?$", re.IGNORECASE)
_TYPES = {"": "eeg", "data": "eeg", "ekg": "ecg", "trigger": "stim", "trg": "stim"}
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
    is_unicorn: bool = False

    @property
    def flags(self) -> list[int]:
        return [column for column in (self.counter, self.valid, self.filled) if column is not None]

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
        if self.is_unicorn:
            source.usual_sfreq = UNICORN_RATE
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
    is_unicorn: bool = False,
) -> ColumnRoles:
    """Sort columns by their names, and by their MNE `types` and `units` where the file has such.

    `vouched` are the labels that the file itself places on the head.
    """
    bare = [bare_name(label) for label in labels]
    in_name = [match[1] if (match := _UNIT_IN_NAME.search(label)) else None for label in labels]
    units = list(units or [None] * len(labels))
    kinds = classify_channels(labels, types)
    kinds = [kind if name else None for kind, name in zip(kinds, bare, strict=True)]
    motion = {i: labels[i] for i in motion_columns(labels, types)}
    if all(kind != "eeg" or i in motion for i, kind in enumerate(kinds)):
        motion = {i: name for i, name in motion.items() if not kinds[i]}
    flags = (_COUNTER, _VALID, _FILLED, _TRIGGER, _BATTERY)
    kept_apart = {i for i, name in enumerate(bare) if any(f.fullmatch(name) for f in flags)}
    kept_apart |= motion.keys()
    kinds = [None if i in kept_apart else kind for i, kind in enumerate(kinds)]

    maybe = [i for i, kind in enumerate(kinds) if kind == "eeg"]
    if is_table or len(options.ch_names or ()) != len(maybe):  # else the user has named them all
        about = [labels[i] for i in maybe], [units[i] for i in maybe]
        for i, doubt in zip(maybe, doubtful(*about, vouched, strict=is_table), strict=True):
            kinds[i] = None if doubt else "eeg"
    eeg = [i for i, kind in enumerate(kinds) if kind == "eeg"]
    names = dict(zip(eeg, without_reference([labels[i] for i in eeg]), strict=True))
    asked = set(map(channel_key, options.channels or ()))
    for i, label in enumerate(labels):
        own = channel_key(label)
        if not kinds[i] and i not in kept_apart and bare[i] and own in asked:
            kinds[i] = "eeg"
    signals = [i for i, kind in enumerate(kinds) if kind]

    def find(pattern: re.Pattern[str]) -> list[int]:
        return [i for i, name in enumerate(bare) if not kinds[i] and pattern.fullmatch(name)]

    layout = ColumnRoles(
        signals,
        [normalize_name(names.get(i, labels[i])) for i in signals],
        [str(kinds[i]) for i in signals],
        [known_unit(units[i]) or known_unit(in_name[i]) for i in signals],
        ignored=[
            name for i, name in enumerate(labels) if name and not kinds[i] and i not in motion
        ],
        motion=motion,
        old_names={normalize_name(new): normalize_name(labels[i]) for i, new in names.items()},
        counter=min(find(_COUNTER), key=lambda i: bare[i].startswith("seq"), default=None),
        valid=next(iter(find(_VALID)), None),
        filled=next(iter(find(_FILLED)), None),
        triggers=sorted(
            {*find(_TRIGGER), *(i for i, its in enumerate(types or ()) if its == "stim")}
            - {*signals}
        ),
    )
    if is_table and not layout.triggers:
        layout.triggers = find(_LIKE_A_TRIGGER)[:1]
    numbers = [re.fullmatch(r"(?:eeg|ch|channel)([1-8])", bare[i]) for i in signals]
    numbered = bool(numbers) and all(numbers)
    extras = [bare[i] for i in find(_UNICORN_EXTRA)]
    telling = {"cnt", "bat", "batterylevel", "valid", "validationindicator"} & set(extras)
    as_recorder = numbered and all(re.fullmatch(r"(?i)eeg \d", labels[i]) for i in signals)
    layout.is_unicorn = sfreq in (None, UNICORN_RATE) and (
        is_unicorn
        or len(telling) >= 2
        or (as_recorder and bool(telling))
        or (as_recorder and len(signals) == 8 and len(signals) + len(extras) == len(labels))
        or (numbered and len(signals) == 8 and len(extras) >= 8)
    )
    if layout.is_unicorn:
        layout.units = [unit or "uV" for unit in layout.units]
        if numbered:
            layout.names = [UNICORN_CAP[int(match[1]) - 1] for match in numbers if match]
    return layout


def stream_layout(
    name: str,
    stream_type: str,
    n_channels: int,
    sfreq: float,
    options: SignalOptions,
    labels: Sequence[str | None] | None = None,
    types: Sequence[str | None] | None = None,
    units: Sequence[str | None] | None = None,
    samples: np.ndarray | None = None,
) -> ColumnRoles:
    """Sort the channels of an LSL stream, live or recorded, by what its description says.

    The Unicorn's combined stream has 17 channels without labels, the type "Data", and any name.
    `samples` (channels, samples), if at hand, show it by its counter whatever its type, and a
    BrainFlow board by its Unix time.
    """

    def complete(texts: Sequence[str | None] | None) -> list[str]:
        return [(text or "").strip() for text in texts or ()][:n_channels] + [""] * (
            n_channels - len(texts or ())
        )

    given = complete(labels)
    names = [
        label if label and not label.isdigit() else number
        for label, number in zip(given, numbered_names(n_channels), strict=True)
    ]
    unnamed = all(re.fullmatch(r"(ch|chan|channel|eeg)\d+", bare_name(label)) for label in names)
    is_unicorn = bool(re.search(r"(?i)unicorn|^UN-\d", name))
    if unnamed and n_channels == len(UNICORN_STREAM) and sfreq == UNICORN_RATE:
        counts = [] if samples is None else [i for i in (14, 15) if is_counter(samples[i])]
        if is_unicorn or counts or stream_type.casefold() == "data":
            names = list(UNICORN_STREAM)
            if counts == [14]:
                names[14:16] = "CNT", "BAT"
            return named_layout(names, options, sfreq=sfreq)
    if (
        unnamed
        and samples is not None
        and (found := board_columns(samples[:, :600], samples.__getitem__))
    ):
        # A stream's unlabelled channels are numbered by their place in it.
        own = [
            name if NUMBERED.fullmatch(new) else new
            for name, new in zip(names, found[1], strict=True)
        ]
        layout = named_layout(own, options, sfreq=sfreq)
        layout.old_names = dict(zip(layout.names, (names[i] for i in layout.signals), strict=True))
        return layout
    if unnamed and n_channels == len(UNICORN_CAP) and is_unicorn:
        names = list(UNICORN_STREAM[:8])
    elif not any(given) and sfreq == UNICORN_RATE:
        is_unicorn = False  # one of its other streams, or not enough to name a channel by
    declared = [_TYPES.get(kind, kind) for kind in map(str.casefold, complete(types))]
    # Beside a cap's channels, BioSemi's of the type EXG are spare inputs.
    beside = "misc" if "eeg" in map(str.casefold, complete(types)) else "eeg"
    declared = [beside if kind == "exg" else kind for kind in declared]
    return named_layout(
        names, options, types=declared, units=complete(units), sfreq=sfreq, is_unicorn=is_unicorn
    )
