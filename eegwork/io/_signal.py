"""From a file to its samples in microvolts, whatever the format; now, or again on demand."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from eegwork._cache._keys import digest
from eegwork._errors import message_of, option
from eegwork._validation import listing
from eegwork.data._channel_names import channel_key, classify_channels, is_electrode, normalize_name
from eegwork.data._channels import check_names, find_channels
from eegwork.data._recording import Recording
from eegwork.data._spans import BadSpan
from eegwork.data._study import left_on_disk, samples_digest
from eegwork.io._devices._eeg_channels import Content, other_content
from eegwork.io._devices._motion import at_samples
from eegwork.io._formats._arrays import ARRAY_SUFFIXES, read_array
from eegwork.io._formats._mne import FOLDERS, FORMATS, mne_format, read_with_mne
from eegwork.io._formats._table import read_table
from eegwork.io._formats._xdf import read_xdf
from eegwork.io._source import NoSignalError, SignalOptions, Source, check_file, naming
from eegwork.io._timing._timeline import FileTimeline, lay_out
from eegwork.io._triggers import trigger_marks
from eegwork.io._unit import to_microvolts

XDF_SUFFIXES = (".xdf", ".xdfz", ".xdf.gz")
SUFFIXES = (*FORMATS, *XDF_SUFFIXES, ".csv", ".tsv", ".txt")
_COMPANIONS = {".fdt": ".set", ".eeg": ".vhdr", ".vmrk": ".vhdr", ".info": ".easy"}
_UNNAMED = re.compile(r"(ch|chan|channel|e|eeg|exg)\W*\d+", re.IGNORECASE)


@dataclass
class Signal:
    data: np.ndarray  # (channels, samples) in microvolts, the EEG first; then any motion
    source: Source
    timeline: FileTimeline
    bad_spans: list[BadSpan]


def read_signal(path: Path, options: SignalOptions) -> Signal:
    """Read the samples and their times. What deserves a warning is in ``source.problems``."""
    if not (path.is_dir() and path.name.lower().endswith(FOLDERS)):
        check_file(path)
    source = _read_source(path, options)
    _leave_out_by_content(source, options)
    _select_channels(source, options)
    data, timeline, bad_spans = lay_out(source, options)
    to_microvolts(data, source, timeline.sfreq, options.unit)
    if motion := at_samples(source, timeline.rows, timeline.positions):
        data = np.vstack([data, *(axis[timeline.first :] for axis in motion.values())])
        source.names = [*source.names, *motion]
        source.kinds = [*source.kinds, *["motion"] * len(motion)]
    source.data, source.motion = data, []  # frees the rows as they were read
    return Signal(data, source, timeline, bad_spans)


def on_demand(recording: Recording, path: Path, options: SignalOptions) -> Recording:
    """Let go of a recording's samples, which will be read from `path` whenever they are needed."""
    read = partial(_read_again, path.resolve(), options, samples_digest(recording))
    return left_on_disk(recording, read)


def _read_again(path: Path, options: SignalOptions, expected: str) -> np.ndarray:
    advice = "It was read with preload=False, which needs the file to stay as it is, on every"
    advice += " machine that works on it. Put it back, or read it again."
    try:
        with naming(path):
            data = np.ascontiguousarray(read_signal(path, options).data)
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{path} is gone. {advice}") from error
    except ValueError as error:
        raise ValueError(f"{path} has changed. {advice} (" + message_of(error) + ")") from error
    data[~np.isfinite(data)] = 0.0
    if digest(data) != expected:
        raise ValueError(f"{path} has changed. {advice}")
    return data


def _read_source(path: Path, options: SignalOptions) -> Source:
    name = path.name.lower()
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(8)
    if options.key is not None and not name.endswith(ARRAY_SUFFIXES):
        raise ValueError(
            "It is no .mat or .npz file, so it has no keys. Leave " + option("key") + " out."
        )
    if name.endswith(XDF_SUFFIXES) or start.startswith(b"XDF:"):
        return read_xdf(path, options)
    if options.stream is not None:
        raise ValueError(
            "It is no XDF file, so it has no streams. Leave " + option("stream") + " out."
        )
    if name.endswith(ARRAY_SUFFIXES):
        return read_array(path, options)
    format = mne_format(path)
    if start in (b"0       ", b"\xffBIOSEMI") and format not in ("EDF", "BDF"):
        suffix = ".edf" if start.startswith(b"0") else ".bdf"
        raise ValueError(f"It holds {FORMATS[suffix]}. Rename it to end in {suffix}.")
    if format:
        return read_with_mne(path, format, options)
    if header := _COMPANIONS.get(path.suffix.lower()):
        raise NoSignalError(f"It is part of a recording. Give {path.with_suffix(header).name}.")
    return read_table(path, options)


def _leave_out_by_content(source: Source, options: SignalOptions) -> None:
    """Leave out the counters, clocks and codes among the channels without an electrode's name."""
    eeg = [row for row, kind in enumerate(source.kinds) if kind == "eeg"]
    asked = set(map(channel_key, options.channels or ()))
    if source.named_by_user or len(options.ch_names or ()) == len(eeg):
        return
    found = {
        row: content
        for row in eeg
        if not is_electrode(source.names[row])
        and channel_key(source.names[row]) not in asked
        and (content := other_content(source.data[row]))
    }
    # A constant is a dead electrode, unless a plain table has it before or after the rest.
    others = [row for row in eeg if row not in found]
    for row in [row for row, content in found.items() if content is Content.CONSTANT]:
        beside = source.is_plain and others and not others[0] < row < others[-1]
        if _UNNAMED.fullmatch(source.names[row]) and not beside:
            del found[row]
    if len(found) < len(eeg):
        source.notes["ignored"] += [source.names[row] for row in found]
        for row in found if source.is_plain else ():  # rare codes among zeros are triggers
            if np.mean(source.data[row] == 0) > 0.9:
                source.row_marks += trigger_marks(source.data[row])
        source.kinds = ["" if row in found else kind for row, kind in enumerate(source.kinds)]


def _select_channels(source: Source, options: SignalOptions) -> None:
    """Name the channels as the user says, and keep those asked for, the EEG first."""
    names, kinds = list(source.names), list[str | None](source.kinds)
    eeg = [row for row, kind in enumerate(kinds) if kind == "eeg"]
    new, channels = options.ch_names, options.channels
    old = {row: source.old_names.get(names[row], names[row]) for row in eeg}
    unnamed = all(map(_UNNAMED.fullmatch, old.values()))
    if new is None and unnamed and channels is not None and len(channels) == len(eeg):
        known = set(map(channel_key, [*names, *old.values()]))
        new = None if known & set(map(channel_key, channels)) else channels
    if new is not None and not source.named_by_user:
        if len(new) != len(eeg):
            raise ValueError(
                option("ch_names", text="ch_names")
                + f" has {len(new)} names for its {len(eeg)} EEG channels "
                f"({listing(names[row] for row in eeg)}). Name them all; "
                + option("channels")
                + " then picks some."
            )
        for row, name, kind in zip(eeg, new, classify_channels(new), strict=True):
            names[row], kinds[row] = normalize_name(name), kind
        source.notes["ignored"] += [names[row] for row in eeg if kinds[row] is None]
        eeg = [row for row in eeg if kinds[row] == "eeg"]
    check_names([name for name, kind in zip(names, kinds, strict=True) if kind], "It")
    if channels is not None:
        asked = set(map(channel_key, channels))
        for row in eeg if new is None else ():
            names[row] = old[row] if channel_key(old[row]) in asked else names[row]
        where = "the file" + (
            " (" + option("ch_names") + " names its channels)" if unnamed and not new else ""
        )
        eeg = [eeg[i] for i in find_channels(channels, [names[row] for row in eeg], where)]
    rows = eeg + [row for row, kind in enumerate(kinds) if kind in ("eog", "ecg")]
    if empty := [row for row in rows if np.isnan(source.data[row]).all()]:
        what = f"Its channel {listing(names[row] for row in empty)} holds no values"
        if set(eeg) <= set(empty) or (channels is not None and set(eeg) & set(empty)):
            raise ValueError(f"{what}.")
        source.problems.append(f"{what}, and is left out.")
        rows = [row for row in rows if row not in empty]
    if not eeg:
        raise ValueError(
            "None of "
            + option("ch_names", text="ch_names")
            + f" is an EEG channel: {listing(new or ())}."
        )
    marked = {channel_key(normalize_name(name)) for name in source.notes.get("marked_bad", ())}
    source.bads = [names[row] for row in eeg if channel_key(source.names[row]) in marked]
    if rows != list(range(len(names))):
        source.data = source.data[rows]
    source.names, source.kinds = [names[row] for row in rows], [str(kinds[row]) for row in rows]
    source.units = [source.units[row] for row in rows]
