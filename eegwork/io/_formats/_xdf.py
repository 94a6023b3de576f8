"""XDF, as LabRecorder writes it: which stream is the EEG, and what the others add to it."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from eegwork._errors import message_of, option
from eegwork._validation import listing
from eegwork.io._devices._columns import filled_counter
from eegwork.io._devices._split_streams import aligned, companion_role, rows_ahead
from eegwork.io._formats._xdf_file import XdfStream, load_streams, scan_streams
from eegwork.io._numbers import unix_scale
from eegwork.io._source import SALVAGE, Mark, Sensor, SignalOptions, Source, check_size, with_path
from eegwork.io._timing._clocks import is_unix, offset_by_order, shifted
from eegwork.io._triggers import code_text, trigger_marks

_SLOWEST_LINE = 20.0  # Hz; a slower stream of codes sends one for each event


def read_xdf(path: Path, options: SignalOptions) -> Source:
    """Read the EEG stream, and every marker stream."""
    streams, problems = scan_streams(path)
    try:
        eeg = _choose(streams, options.stream)
    except ValueError as error:
        raise ValueError(message_of(error) + "".join(f" {text}" for text in problems)) from None
    if problems and not options.salvage:
        raise ValueError(f"{problems[0]} " + SALVAGE)
    check_size(eeg.n_channels, eeg.n_times, eeg.sfreq or None)
    markers = [stream for stream in streams if stream.holds_markers and stream.n_times]
    sensors = _sensors(streams, eeg)
    roles = _companions(streams, eeg)
    loaded = load_streams(path, [eeg, *markers, *sensors, *roles.values()], options.salvage)
    samples, stamps = loaded[eeg.id]["time_series"].T, loaded[eeg.id]["time_stamps"]
    if not len(stamps) or not np.isfinite(stamps).all():
        raise ValueError(f"The time stamps of stream {eeg} are damaged.")
    layout = eeg.layout(options, samples)
    if "eeg" not in layout.kinds:
        layout = eeg.layout(options, samples, typed=False)
    layout.check()
    source = layout.source(f"XDF ({layout.device.name})" if layout.device else "XDF", samples)
    source.sfreq, source.stamps, source.problems = eeg.sfreq or None, stamps, problems
    source.stamped_marks = _markers_on_eeg_clock(markers, loaded, eeg, problems)
    for role, stream in roles.items():
        _add_companion(source, role, loaded[stream.id], stamps)
    source.motion += [_sensor(stream, loaded[stream.id]) for stream in sensors]
    source.notes["stream"] = f"{eeg.id}: {eeg.name}"
    if not eeg.closed and not problems:
        problems.append("Its EEG stream has no footer, so the recording may have been cut off.")
    return source


def read_xdf_markers(path: Path, problems: list[str]) -> list[Mark]:
    """Read the marker streams alone, on the recording computer's clock."""
    streams, cut = scan_streams(path)
    problems += [with_path(path, problem) for problem in cut]
    markers = [stream for stream in streams if stream.holds_markers and stream.n_times]
    if not markers:
        raise ValueError(f"It holds no markers. Its streams are {listing(streams, 20, '; ')}.")
    loaded = load_streams(path, markers, salvage=bool(cut))
    marks = [mark for stream in markers for mark in _marks(stream, loaded[stream.id])]
    return sorted(marks, key=lambda mark: mark.time)


def _choose(streams: list[XdfStream], wanted: str | int | None) -> XdfStream:
    offer = f"Its streams are {listing(streams, 20, '; ') or 'none'}."
    by_option = option("stream", text="stream= (--stream)")
    found = _likely_eeg(streams) if wanted is None else _named(streams, wanted)
    if not found and wanted is None:
        raise ValueError(f"It has no EEG stream. {offer} " + by_option + " takes any one.")
    if not found:
        given = option("stream", wanted)
        raise ValueError("It has no stream of numbers that is " + given + f". {offer}")
    filled = [stream for stream in found if stream.n_times]
    if not filled:
        raise ValueError(f"Its EEG streams hold no samples: the recording failed. {offer}")
    if len(filled) > 1:
        raise ValueError(
            f"{len(filled)} streams could be the EEG. Choose one by its number or name with "
            + by_option
            + f". {offer}"
        )
    return filled[0]


def _likely_eeg(streams: list[XdfStream]) -> list[XdfStream]:
    """List the streams that are most like EEG, and any namesakes that could be."""
    ranks = {stream.id: stream.eeg_rank for stream in streams}
    possible = [stream for stream in streams if ranks[stream.id]]
    # An empty EEG stream is no reason to take another device's data for EEG.
    best = max(ranks.values(), default=0)
    names = {stream.name for stream in possible if ranks[stream.id] == best}
    return [stream for stream in possible if stream.name in names]


def _named(streams: list[XdfStream], wanted: str | int) -> list[XdfStream]:
    """List the streams of numbers with this number, or else with this name."""
    key = str(wanted).casefold()
    numeric = [stream for stream in streams if stream.format != "string"]
    by_number = [stream for stream in numeric if str(stream.id) == key]
    return by_number or [stream for stream in numeric if stream.name.casefold() == key]


def _companions(streams: list[XdfStream], eeg: XdfStream) -> dict[str, XdfStream]:
    """Return the streams that hold the EEG's counter and validation flag, by role."""
    return {
        role: stream
        for stream in streams
        if stream.n_times and (role := companion_role(eeg.name, stream.name, stream.n_channels))
    }


def _add_companion(source: Source, role: str, loaded: dict[str, Any], stamps: np.ndarray) -> None:
    ahead = rows_ahead(stamps, loaded["time_stamps"])
    values = aligned(loaded["time_series"][:, 0].astype(float), ahead, len(stamps))
    if role == "CNT":
        source.counter = filled_counter(values)
    else:
        source.invalid = values < 0.5


def _sensor(stream: XdfStream, loaded: dict[str, Any]) -> Sensor:
    axes = loaded["time_series"].T[list(stream.motion)].astype(float)
    return Sensor(list(stream.motion.values()), axes, loaded["time_stamps"])


def _sensors(streams: list[XdfStream], eeg: XdfStream) -> list[XdfStream]:
    """Return the other streams with motion sensors, unless they may be on another person's head."""
    others = [stream for stream in streams if stream is not eeg and stream.n_times]
    if any(stream.eeg_rank >= max(eeg.eeg_rank, 1) for stream in others):
        return []
    return [stream for stream in others if stream.motion]


def _markers_on_eeg_clock(
    markers: list[XdfStream], loaded: dict[int, Any], eeg: XdfStream, problems: list[str]
) -> list[list[Mark]]:
    """Return each stream's markers on the EEG's clock, which may be Unix time."""
    stamps = loaded[eeg.id]["time_stamps"]
    streams, guessed = [], None
    for stream in markers:
        marks = _marks(stream, loaded[stream.id])
        if marks and is_unix(stamps[0]) and not is_unix(marks[0].time):
            if stream.unix_offset is not None:  # undo the synchronising, which is for LSL's clock
                ours, theirs = (np.median(its.offsets or [0.0]) for its in (eeg, stream))
                marks = shifted(marks, float(stream.unix_offset + ours - theirs))
            elif guessed := guessed or offset_by_order(
                stamps, eeg.chunk_ends, eeg.moments, problems
            ):
                marks = shifted(marks, guessed)
        streams.append(marks)
    return streams


def _marks(stream: XdfStream, loaded: dict[str, Any]) -> list[Mark]:
    stamps, values = loaded["time_stamps"], loaded["time_series"]
    if stream.format == "string":
        texts = ["/".join(filter(None, map(str.strip, sample))) for sample in values]
    else:
        codes = values[:, _code_channel(stream, values, stamps)]
        if _is_line(stream.sfreq, stamps, codes):
            return [Mark(stamps[int(row)], 0.0, text) for row, _, text in trigger_marks(codes)]
        texts = [code_text(code) if code or not stream.sfreq else "" for code in codes]
    pairs = zip(stamps.tolist(), texts, strict=True)
    return [Mark(stamp, 0.0, text) for stamp, text in pairs if text and np.isfinite(stamp)]


def _code_channel(stream: XdfStream, values: np.ndarray, stamps: np.ndarray) -> int:
    """Pass over the channels that hold a time, as the first and last of Emotiv's do."""

    def rank(channel: int) -> tuple[bool, bool]:
        label, last = stream.labels[channel].casefold(), float(values[-1, channel])
        as_stamps = stamps[-1] > 1000 and np.allclose(values[:, channel], stamps, 0, 1)
        is_time = bool("time" in label or unix_scale(last) or as_stamps)
        return is_time, not re.search("value|code", label)

    return min(range(stream.n_channels), key=rank)


def _is_line(sfreq: float, stamps: np.ndarray, codes: np.ndarray) -> bool:
    """Tell a trigger line that is sampled all the time from a list that merely claims a rate."""
    keeps_pace = sfreq > 0 and len(stamps) > 0.5 * sfreq * np.ptp(stamps)
    return bool(keeps_pace and len(stamps) > 20 and (sfreq >= _SLOWEST_LINE or (codes == 0).any()))
