"""XDF, as LabRecorder writes it."""

import gzip
import logging
import re
import struct
import zlib
from dataclasses import dataclass
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from eegwork._validation import listing
from eegwork.io._columns import ColumnRoles, stream_layout
from eegwork.io._motion import motion_columns, sensor_in
from eegwork.io._source import (
    LARGEST_FILE,
    LIBRARY_LOCK,
    MOST_CHANNELS,
    SALVAGE,
    Mark,
    Sensor,
    SignalOptions,
    Source,
    check_size,
    code_text,
    trigger_marks,
)

LOWEST_RATE = 50.0  # Hz, for a stream that does not call itself EEG
LARGEST_HEADER = 2**24  # bytes
_HEADER, _SAMPLES, _FOOTER = 2, 3, 6
_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 2}
_MARKERS = re.compile(r"marker|event|trig|stim", re.IGNORECASE)
_NOT_EEG = re.compile(
    r"(?<![a-z])(acc|gyr|audio|mic|gaze|eye|pupil|mocap|motion|video|ppg|ecg|ekg|eog|emg|eda|gsr|"
    r"nirs|resp|aux|fft|band|quality|imped|batt|mouse|position)",
    re.IGNORECASE,
)


@dataclass
class _Stream:
    id: int
    name: str
    type: str
    format: str
    n_channels: int
    sfreq: float
    channels: list[ElementTree.Element]
    n_times: int = 0
    closed: bool = False

    def layout(self, samples: np.ndarray | None = None, *, typed: bool = True) -> ColumnRoles:
        labels, types, units = (
            [channel.findtext(tag) for channel in self.channels]
            for tag in ("label", "type", "unit")
        )
        about = (self.name, self.type, self.n_channels, self.sfreq)
        return stream_layout(*about, labels, types if typed else None, units, samples)

    @property
    def motion(self) -> dict[int, str]:
        """The names of the axes of motion sensors, by their positions."""
        if self.holds_markers:
            return {}
        labels = [(channel.findtext("label") or "").strip() for channel in self.channels]
        sensor = sensor_in(self.type) or sensor_in(self.name)
        if sensor and self.n_channels == 3 and max(map(len, labels), default=0) < 2:
            return {i: f"{sensor} {axis}" for i, axis in enumerate("XYZ")}
        # A lone X, Y and Z may as well be the gaze, or a place in a virtual room.
        found = motion_columns(labels[: self.n_channels])
        return {i: labels[i] for i in found if len(labels[i]) > 1}

    @property
    def holds_markers(self) -> bool:
        return self.format == "string" or bool(_MARKERS.search(self.type or self.name))

    @property
    def eeg_rank(self) -> int:
        """2 for a stream that says it is EEG, 1 for one that could be, else 0."""
        if self.holds_markers:
            return 0
        layout = self.layout()
        if self.type.casefold() in ("eeg", "exg") or (layout.is_unicorn and layout.counter):
            return 1 if _NOT_EEG.search(self.name) else 2
        other = _NOT_EEG.search(f"{self.type} {self.name}")
        return int(self.sfreq >= LOWEST_RATE and not other and "eeg" in layout.kinds)

    def __str__(self) -> str:
        rate = f"{self.sfreq:g} Hz" if self.sfreq else "irregular"
        return (
            f"{self.id}: {self.name!r} (type {self.type!r}, {self.n_channels} channels, {rate}, "
            f"{self.n_times:,} samples)"
        )


def read_xdf(path: Path, options: SignalOptions) -> Source:
    """Read the EEG stream, and every marker stream."""
    streams, problems = _survey(path)
    try:
        eeg = _choose(streams, options.stream)
    except ValueError as error:
        raise ValueError(" ".join([str(error), *problems])) from None
    if problems and not options.salvage:
        raise ValueError(f"{problems[0]} {SALVAGE}")
    check_size(eeg.n_channels, eeg.n_times, eeg.sfreq or None)
    markers = [stream for stream in streams if stream.holds_markers and stream.n_times]
    sensors = _sensors(streams, eeg)
    loaded = _load(path, [eeg, *markers, *sensors], options.salvage)
    samples, stamps = loaded[eeg.id]["time_series"].T, loaded[eeg.id]["time_stamps"]
    if not len(stamps) or not np.isfinite(stamps).all():
        raise ValueError(f"The time stamps of stream {eeg} are damaged.")
    layout = eeg.layout(samples)
    if "eeg" not in layout.kinds:
        layout = eeg.layout(samples, typed=False)
    layout.check()
    source = layout.source("XDF (Unicorn)" if layout.is_unicorn else "XDF", samples)
    source.sfreq, source.stamps, source.problems = eeg.sfreq or None, stamps, problems
    source.stamped_marks = [_marks(stream, loaded[stream.id]) for stream in markers]
    for stream in sensors:
        values, times = (loaded[stream.id][key] for key in ("time_series", "time_stamps"))
        axes = values.T[list(stream.motion)].astype(float)
        source.motion.append(Sensor(list(stream.motion.values()), axes, times))
    source.notes["stream"] = f"{eeg.id}: {eeg.name}"
    if not eeg.closed and not problems:
        problems.append("Its EEG stream has no footer, so the recording may have been cut off.")
    return source


def read_xdf_markers(path: Path, problems: list[str]) -> list[Mark]:
    """Read the marker streams alone, on the recording computer's clock."""
    streams, cut = _survey(path)
    problems += [f"{path}: {problem}" for problem in cut]
    markers = [stream for stream in streams if stream.holds_markers and stream.n_times]
    if not markers:
        raise ValueError(f"It holds no markers. Its streams are {listing(streams, 20, '; ')}.")
    loaded = _load(path, markers, salvage=bool(cut))
    marks = [mark for stream in markers for mark in _marks(stream, loaded[stream.id])]
    return sorted(marks, key=lambda mark: mark.time)


def _open(path: Path) -> BufferedIOBase:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return gzip.GzipFile(path) if zipped else path.open("rb")


def _survey(path: Path) -> tuple[list[_Stream], list[str]]:
    """Walk the chunks without reading samples: pyxdf trusts every size that a file claims."""
    streams: dict[int, _Stream] = {}
    problems = []
    with _open(path) as file:
        position = 0
        try:
            if file.read(4) != b"XDF:":
                raise ValueError("It is not an XDF file: it does not start with 'XDF:'.")
            while position := file.tell():
                if not (size := file.read(1)):
                    break
                length = _integer(file, size[0])
                end = file.tell() + length
                if end > LARGEST_FILE or length < 2:
                    raise ValueError(f"It is damaged: a chunk claims {length:,} bytes.")
                _survey_chunk(file, length, streams)
                if file.tell() < end:
                    file.seek(end - 1)
                    if not file.read(1):
                        raise EOFError
        except (EOFError, struct.error, zlib.error, gzip.BadGzipFile):
            problems.append(f"It is truncated or damaged from byte {position:,} on.")
    return list(streams.values()), problems


def _integer(file: BufferedIOBase, size: int) -> int:
    if size not in (1, 4, 8):
        raise EOFError
    return struct.unpack({1: "<B", 4: "<I", 8: "<Q"}[size], file.read(size))[0]


def _survey_chunk(file: BufferedIOBase, length: int, streams: dict[int, _Stream]) -> None:
    (tag,) = struct.unpack("<H", file.read(2))
    if tag not in (_HEADER, _SAMPLES, _FOOTER):
        return
    (number,) = struct.unpack("<I", file.read(4))
    if tag == _HEADER:
        if not 6 < length <= LARGEST_HEADER:
            raise ValueError(f"It is damaged: a stream's header claims {length:,} bytes.")
        if len(xml := file.read(length - 6)) < length - 6:
            raise EOFError
        streams[number] = _described(number, xml)
    elif number not in streams:
        raise EOFError
    elif tag == _FOOTER:
        streams[number].closed = True
    else:
        stream = streams[number]
        count = _integer(file, struct.unpack("<B", file.read(1))[0])
        if count * (1 + stream.n_channels * _BYTES[stream.format]) > length:
            raise ValueError(
                f"It is damaged: a chunk of {length:,} bytes claims {count:,} samples."
            )
        stream.n_times += count


def _described(number: int, xml: bytes) -> _Stream:
    try:
        info = ElementTree.fromstring(xml.decode(errors="replace"))
        name, kind, format = (
            (info.findtext(tag) or "").strip() for tag in ("name", "type", "channel_format")
        )
        count, rate = int(info.findtext("channel_count", "")), info.findtext("nominal_srate", "")
        channels = info.findall("desc/channels/channel")
        stream = _Stream(number, name, kind, format, count, float(rate), channels)
        if format not in _BYTES:
            raise ValueError(f"unknown format {format!r}")
    except (ElementTree.ParseError, ValueError) as error:
        raise ValueError(f"The header of its stream {number} is damaged ({error}).") from error
    if stream.type.casefold() == "eeg" or stream.holds_markers:
        check_size(stream.n_channels)
    elif not 0 < stream.n_channels <= MOST_CHANNELS:  # such as video, which is never loaded
        stream.type, stream.n_channels = f"{stream.type} of {count:,} values", 1
        stream.sfreq = 0.0
    return stream


def _choose(streams: list[_Stream], wanted: str | int | None) -> _Stream:
    offer = f"Its streams are {listing(streams, 20, '; ') or 'none'}."
    if wanted is None:
        ranks = {stream.id: stream.eeg_rank for stream in streams}
        found = [stream for stream in streams if ranks[stream.id]]
        # An empty EEG stream is no reason to take another device's data for EEG.
        best = max(ranks.values(), default=0)
        names = {stream.name for stream in found if ranks[stream.id] == best}
        found = [stream for stream in found if ranks[stream.id] == best or stream.name in names]
        if not found:
            raise ValueError(f"It has no EEG stream. {offer} stream= (--stream) takes any one.")
    else:
        key = str(wanted).casefold()
        numeric = [stream for stream in streams if stream.format != "string"]
        found = [stream for stream in numeric if str(stream.id) == key] or [
            stream for stream in numeric if stream.name.casefold() == key
        ]
        if not found:
            raise ValueError(f"It has no stream of numbers that is stream={wanted!r}. {offer}")
    filled = [stream for stream in found if stream.n_times]
    if not filled:
        raise ValueError(f"Its EEG streams hold no samples: the recording failed. {offer}")
    if len(filled) > 1:
        raise ValueError(
            f"{len(filled)} streams could be the EEG. Choose one by its number or name with "
            f"stream= (--stream). {offer}"
        )
    return filled[0]


def _sensors(streams: list[_Stream], eeg: _Stream) -> list[_Stream]:
    """Return the other streams with motion sensors, unless they may be on another person's head."""
    others = [stream for stream in streams if stream is not eeg and stream.n_times]
    if any(stream.eeg_rank >= max(eeg.eeg_rank, 1) for stream in others):
        return []
    return [stream for stream in others if stream.motion]


def _load(path: Path, streams: list[_Stream], salvage: bool) -> dict[int, Any]:
    import pyxdf

    errors = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    with LIBRARY_LOCK, _open(path) as file:
        logger.addFilter(collect)
        try:
            whole = _whole_chunks(file) if salvage else file
            with np.errstate(all="ignore"):
                loaded, _ = pyxdf.load_xdf(
                    whole, [stream.id for stream in streams], dejitter_timestamps=False
                )
        except Exception as error:  # pyxdf raises whatever its parsing runs into
            raise ValueError(f"It is damaged: pyxdf failed with {error!r}.") from error
        finally:
            logger.removeFilter(collect)
    if errors and not salvage:
        raise ValueError(f"It is damaged: {errors[0]} {SALVAGE}")
    return {stream["info"]["stream_id"]: stream for stream in loaded}


def _whole_chunks(file: BufferedIOBase) -> BufferedIOBase:
    """Copy the chunks that are complete; pyxdf would repeat the last sample of a cut one."""
    copy = BytesIO()
    copy.write(file.read(4))
    try:
        while size := file.read(1):
            length = _integer(file, size[0])
            if len(chunk := file.read(length)) < length:
                break
            copy.write(struct.pack("<BQ", 8, length) + chunk)
    except (EOFError, struct.error, zlib.error, gzip.BadGzipFile):
        pass
    copy.seek(0)
    return copy


def _marks(stream: _Stream, loaded: dict[str, Any]) -> list[Mark]:
    stamps, values = loaded["time_stamps"], loaded["time_series"]
    if stream.format == "string":
        texts = ["/".join(filter(None, map(str.strip, sample))) for sample in values]
    elif stream.sfreq:
        return [Mark(stamps[int(row)], 0.0, text) for row, _, text in trigger_marks(values[:, 0])]
    else:
        texts = [code_text(sample[0]) for sample in values]
    pairs = zip(stamps.tolist(), texts, strict=True)
    return [Mark(stamp, 0.0, text) for stamp, text in pairs if text and np.isfinite(stamp)]
