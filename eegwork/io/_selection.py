"""Which of a file's channels a recording keeps, and under which names."""

import re
from collections.abc import Sequence

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import channel_key, classify_channels, is_electrode, normalize_name
from eegwork.data._channels import check_names, find_channels
from eegwork.data._units import microvolts_per
from eegwork.io._devices._eeg_channels import Content, other_content
from eegwork.io._formats._side_columns import unread_warning
from eegwork.io._source import SignalOptions, Source
from eegwork.io._triggers import trigger_marks

_UNNAMED = re.compile(r"(ch|chan|channel|e|eeg|exg)\W*\d+", re.IGNORECASE)
_CH_NAMES = option("ch_names", text="ch_names")
_LEFT_OUT = ""  # in place of a channel's kind


def leave_out_by_content(source: Source, options: SignalOptions) -> None:
    """Leave out the counters, clocks and codes among the channels without an electrode's name."""
    eeg = _rows_of(source, "eeg")
    if source.named_by_user or len(options.ch_names or ()) == len(eeg):
        return
    _leave_out_thermometers(source, options)
    eeg = _rows_of(source, "eeg")
    found = _without_eeg(source, eeg, options.channels or ())
    if len(found) == len(eeg):
        return
    for row in found:
        source.notes["ignored"].append(source.names[row])
        source.kinds[row] = _LEFT_OUT
        if source.is_plain and np.mean(source.data[row] == 0) > 0.9:  # rare codes are triggers
            source.row_marks += trigger_marks(source.data[row])
        elif source.is_plain and _is_unexplained(source.names[row], options):
            source.problems += unread_warning(source.names[row], source.data[row])


def _leave_out_thermometers(source: Source, options: SignalOptions) -> None:
    for row in _thermometers(source, options):
        low, high = np.nanpercentile(source.data[row], [1, 99]).tolist()
        source.problems.append(
            f"Its channel {source.names[row]} stays between {low:.4g} and {high:.4g}, as a "
            "thermometer would, and is left out. If it is EEG, ask for it with "
            + option("channels")
            + "."
        )
        source.notes["ignored"].append(source.names[row])
        source.kinds[row] = _LEFT_OUT


def select_channels(source: Source, options: SignalOptions) -> None:
    """Name the channels as the user says, and keep those asked for, the EEG first."""
    in_file = source.names
    source.names = list(in_file)
    old = {row: source.old_names.get(in_file[row], in_file[row]) for row in _rows_of(source, "eeg")}
    unnamed = all(map(_UNNAMED.fullmatch, old.values()))
    new = options.ch_names
    if new is None and unnamed:
        new = _as_new_names(options.channels, old, in_file)
    if new is not None and not source.named_by_user:
        _rename(source, new)
    check_names([name for name, kind in zip(source.names, source.kinds, strict=True) if kind], "It")
    eeg = _rows_of(source, "eeg")
    if options.channels is not None:
        where = "the file"
        if new is None:
            _restore_old_names(source, old, options.channels)
            if unnamed:
                where += " (" + option("ch_names") + " names its channels)"
        available = [source.names[row] for row in eeg]
        eeg = [eeg[i] for i in find_channels(options.channels, available, where)]
    if options.drop_channels:
        _restore_old_names(source, old, options.drop_channels)
        eeg = _without_dropped(source, eeg, options.drop_channels)
    rows = _with_values(source, eeg, were_asked_for=options.channels is not None)
    if not eeg:
        raise ValueError("None of " + _CH_NAMES + f" is an EEG channel: {listing(new or ())}.")
    source.bads = [source.names[row] for row in eeg if _is_marked_bad(source, in_file[row])]
    _keep_rows(source, rows)


def _rows_of(source: Source, *kinds: str) -> list[int]:
    return [row for row, kind in enumerate(source.kinds) if kind in kinds]


def _without_eeg(source: Source, eeg: list[int], channels: Sequence[str]) -> list[int]:
    """List the rows among `eeg` that hold something else, and that the user did not ask for."""
    asked = set(map(channel_key, channels))
    contents = {
        row: other_content(source.data[row])
        for row in eeg
        if not is_electrode(source.names[row]) and channel_key(source.names[row]) not in asked
    }
    signals = [row for row in eeg if contents.get(row) is None]

    def is_dead_electrode(row: int) -> bool:
        """Take a constant for one, unless a plain table has it before or after the rest."""
        if contents[row] is not Content.CONSTANT or not _UNNAMED.fullmatch(source.names[row]):
            return False
        return not source.is_plain or not signals or signals[0] < row < signals[-1]

    return [row for row, content in contents.items() if content and not is_dead_electrode(row)]


def _is_unexplained(name: str, options: SignalOptions) -> bool:
    """Tell a name that the file gave, and that is neither an electrode's nor the user's choice."""
    named = set(map(channel_key, (*(options.channels or ()), *options.drop_channels)))
    is_eeg = is_electrode(name) or _UNNAMED.fullmatch(name)
    return not is_eeg and channel_key(name) not in named


def _thermometers(source: Source, options: SignalOptions) -> list[int]:
    """List the few channels with doubtful names, such as T1, that hold a temperature."""
    eeg = _rows_of(source, "eeg")
    doubtful = [row for row in eeg if _is_unexplained(source.names[row], options)]
    if options.channels is not None or not 0 < len(doubtful) <= len(eeg) / 2:
        return []
    start = source.data[eeg, :5000]
    start = start[:, np.isfinite(start).all(axis=0)]
    if start.shape[1] < 50:
        return []
    scales = [microvolts_per(source.units[row] or "uV") for row in eeg]
    steps = dict(zip(eeg, np.abs(np.diff(start)).mean(axis=1) * scales, strict=True))
    usual = np.median([steps[row] for row in eeg if row not in doubtful])
    return [
        row
        for row, values in zip(eeg, start, strict=True)
        if row in doubtful and _is_temperature(values) and not 0.1 < steps[row] / (usual or 1) < 10
    ]


def _is_temperature(values: np.ndarray) -> bool:
    """Tell a room's or a body's, in °C or °F. A dead electrode rests at 0 or on a rail."""
    return bool(values.min() > 5 and values.max() < 110 and np.ptp(values) < 5)


def _without_dropped(source: Source, eeg: list[int], names: Sequence[str]) -> list[int]:
    """Leave out the named channels of any kind, note them, and return the rest of `eeg`."""
    keys = set(map(channel_key, names))
    dropped = source.notes["dropped_channels"] = []
    for row in _rows_of(source, "eeg", "eog", "ecg"):
        if channel_key(source.names[row]) in keys:
            dropped.append(source.names[row])
            source.kinds[row] = _LEFT_OUT
    for i, sensor in enumerate(source.motion):
        kept = [axis for axis, name in enumerate(sensor.names) if channel_key(name) not in keys]
        dropped += [name for name in sensor.names if channel_key(name) in keys]
        axes = [sensor.names[axis] for axis in kept]
        source.motion[i] = sensor._replace(names=axes, values=sensor.values[kept])
    if not (eeg := [row for row in eeg if source.kinds[row]]):
        raise ValueError(option("drop_channels") + " leaves none of its EEG channels.")
    return eeg


def _as_new_names(
    channels: tuple[str, ...] | None, old: dict[int, str], names: list[str]
) -> tuple[str, ...] | None:
    """Return `channels` if it has a name for each unnamed channel, and none that the file has."""
    if channels is None or len(channels) != len(old):
        return None
    known = set(map(channel_key, [*names, *old.values()]))
    return None if known & set(map(channel_key, channels)) else channels


def _rename(source: Source, new: Sequence[str]) -> None:
    """Give the EEG channels new names, which may say that one is no EEG."""
    eeg = _rows_of(source, "eeg")
    if len(new) != len(eeg):
        raise ValueError(
            _CH_NAMES + f" has {len(new)} names for its {len(eeg)} EEG channels "
            f"({listing(source.names[row] for row in eeg)}). Name them all; "
            + option("channels")
            + " then picks some."
        )
    for row, name, kind in zip(eeg, new, classify_channels(new), strict=True):
        source.names[row] = normalize_name(name)
        source.kinds[row] = kind or _LEFT_OUT
        if kind is None:
            source.notes["ignored"].append(source.names[row])


def _restore_old_names(source: Source, old: dict[int, str], channels: Sequence[str]) -> None:
    """Let a channel have the name by which it is asked for."""
    asked = set(map(channel_key, channels))
    for row, name in old.items():
        if channel_key(name) in asked:
            source.names[row] = name


def _with_values(source: Source, eeg: list[int], were_asked_for: bool) -> list[int]:
    """List the rows `eeg` and then the EOG's and the ECG's, without those that are empty."""
    rows = eeg + _rows_of(source, "eog", "ecg")
    empty = [row for row in rows if np.isnan(source.data[row]).all()]
    if empty:
        what = f"Its channel {listing(source.names[row] for row in empty)} holds no values"
        if set(eeg) <= set(empty) or (were_asked_for and set(eeg) & set(empty)):
            raise ValueError(f"{what}.")
        source.problems.append(f"{what}, and is left out.")
    return [row for row in rows if row not in empty]


def _is_marked_bad(source: Source, name: str) -> bool:
    marked = source.notes.get("marked_bad", ())
    return channel_key(name) in {channel_key(normalize_name(bad)) for bad in marked}


def _keep_rows(source: Source, rows: list[int]) -> None:
    if rows != list(range(len(source.names))):
        source.data = source.data[rows]
    source.names = [source.names[row] for row in rows]
    source.kinds = [source.kinds[row] for row in rows]
    source.units = [source.units[row] for row in rows]
