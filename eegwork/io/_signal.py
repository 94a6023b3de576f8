"""From a file to its samples in microvolts, whatever the format; now, or again on demand."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from eegwork._cache._keys import digest
from eegwork._errors import message_of, option
from eegwork.data._recording import Recording
from eegwork.data._spans import BadSpan
from eegwork.data._study import left_on_disk, samples_digest
from eegwork.io._devices._motion import at_samples
from eegwork.io._formats._arrays import ARRAY_SUFFIXES, read_array
from eegwork.io._formats._mne import FOLDERS, FORMATS, mne_format, read_with_mne
from eegwork.io._formats._table import read_table
from eegwork.io._formats._xdf import read_xdf
from eegwork.io._selection import leave_out_by_content, select_channels
from eegwork.io._source import NoSignalError, SignalOptions, Source, check_file, naming
from eegwork.io._timing._timeline import FileTimeline, place_in_time
from eegwork.io._unit import to_microvolts

XDF_SUFFIXES = (".xdf", ".xdfz", ".xdf.gz")
SUFFIXES = (*FORMATS, *XDF_SUFFIXES, ".csv", ".tsv", ".txt")
_COMPANIONS = {".fdt": ".set", ".eeg": ".vhdr", ".vmrk": ".vhdr", ".info": ".easy"}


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
    if options.label_column is not None and "label_column" not in source.notes:
        raise ValueError(
            option("label_column", options.label_column)
            + " names a column of a text table, of BIDS's events.tsv or of "
            + option("blocks")
            + ", and it has none of these."
        )
    leave_out_by_content(source, options)
    select_channels(source, options)
    data, timeline, bad_spans = place_in_time(source, options)
    to_microvolts(data, source, timeline.sfreq, options.unit)
    if motion := at_samples(source, timeline.rows, timeline.positions):
        data = np.vstack([data, *(axis[timeline.first :] for axis in motion.values())])
        source.names = [*source.names, *motion]
        source.kinds = [*source.kinds, *["motion"] * len(motion)]
    source.data, source.motion = data, []  # frees the rows as they were read
    return Signal(data, source, timeline, bad_spans)


def on_demand(recording: Recording, path: Path, options: SignalOptions) -> Recording:
    """Let go of a recording's samples, which will be read from `path` whenever they are needed."""
    # Links are not followed: the files that belong to a recording lie beside its link.
    read = partial(_read_again, path.absolute(), options, samples_digest(recording))
    return left_on_disk(recording, read)


def _read_again(path: Path, options: SignalOptions, expected: str) -> np.ndarray:
    advice = "It was read with preload=False, which needs the file to stay as it is, on every"
    advice += " machine that works on it. Put it back, or read it again."
    try:
        with naming(path):
            signal = read_signal(path, options)
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{path} is gone. {advice}") from error
    except ValueError as error:
        raise ValueError(f"{path} has changed. {advice} (" + message_of(error) + ")") from error
    data = np.ascontiguousarray(signal.data)
    data[~np.isfinite(data)] = 0.0
    if digest(data) == expected:
        return data
    # A recording that the first release pickled has no motion sensors.
    data = data[: len(data) - signal.source.kinds.count("motion")]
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
