"""The streams that an XDF file describes, and their samples."""

import gzip
import logging
import re
import struct
import zlib
from dataclasses import dataclass, field
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from eegwork.io._devices._columns import ColumnRoles
from eegwork.io._devices._motion import motion_columns, sensor_in
from eegwork.io._devices._split_streams import COMPANIONS
from eegwork.io._devices._streams import stream_layout
from eegwork.io._source import (
    LARGEST_FILE,
    LIBRARY_LOCK,
    MOST_CHANNELS,
    SALVAGE,
    SignalOptions,
    check_size,
)
from eegwork.io._timing._clocks import UNIX_OFFSET

LOWEST_RATE = 50.0  # Hz, for a stream that does not call itself EEG
LARGEST_HEADER = 2**24  # bytes
_HEADER, _SAMPLES, _OFFSET, _FOOTER = 2, 3, 4, 6
_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 2}
_MARKERS = re.compile(r"marker|event|trig|stim", re.IGNORECASE)
_NOT_EEG = re.compile(
    r"(?<![a-z])(acc|gyr|audio|mic|gaze|eye|pupil|mocap|motion|video|ppg|ecg|ekg|eog|emg|eda|gsr|"
    r"nirs|resp|aux|fft|band|quality|imped|batt|mouse|position)",
    re.IGNORECASE,
)


@dataclass
class XdfStream:
    id: int
    name: str
    type: str
    format: str
    n_channels: int
    sfreq: float
    channels: list[ElementTree.Element]
    n_times: int = 0
    closed: bool = False
    unix_offset: float | None = None  # Unix time minus its own clock, if it says so
    offsets: list[float] = field(default_factory=list)  # the recorder's clock minus its own
    chunk_ends: list[int] = field(default_factory=list)  # in samples
    # Each reading of the recorder's clock, with the count of this stream's chunks before it.
    moments: list[tuple[float, int]] = field(default_factory=list)

    @property
    def labels(self) -> list[str]:
        labels = [(channel.findtext("label") or "").strip() for channel in self.channels]
        return (labels + [""] * self.n_channels)[: self.n_channels]

    def layout(
        self, options: SignalOptions, samples: np.ndarray | None = None, *, typed: bool = True
    ) -> ColumnRoles:
        labels, types, units = (
            [channel.findtext(tag) for channel in self.channels]
            for tag in ("label", "type", "unit")
        )
        about = (self.name, self.type, self.n_channels, self.sfreq, options)
        return stream_layout(*about, labels, types if typed else None, units, samples)

    @property
    def motion(self) -> dict[int, str]:
        """The names of the axes of motion sensors, by their positions."""
        if self.holds_markers:
            return {}
        labels = self.labels
        sensor = sensor_in(self.type) or sensor_in(self.name)
        if sensor and self.n_channels == 3 and max(map(len, labels), default=0) < 2:
            return {i: f"{sensor} {axis}" for i, axis in enumerate("XYZ")}
        # A lone X, Y and Z may as well be the gaze, or a place in a virtual room.
        found = motion_columns(labels)
        return {i: labels[i] for i in found if len(labels[i]) > 1}

    @property
    def holds_markers(self) -> bool:
        return self.format == "string" or bool(_MARKERS.search(self.type or self.name))

    @property
    def eeg_rank(self) -> int:
        """2 for a stream that says it is EEG, 1 for one that could be, else 0."""
        if self.holds_markers or self.type.upper() in COMPANIONS:
            return 0
        layout = self.layout(SignalOptions())
        is_headset = layout.device is not None and layout.counter is not None
        if self.type.casefold() in ("eeg", "exg") or is_headset:
            return 1 if _NOT_EEG.search(self.name) else 2
        other = _NOT_EEG.search(f"{self.type} {self.name}")
        return int(self.sfreq >= LOWEST_RATE and not other and "eeg" in layout.kinds)

    def __str__(self) -> str:
        rate = f"{self.sfreq:g} Hz" if self.sfreq else "irregular"
        return (
            f"{self.id}: {self.name!r} (type {self.type!r}, {self.n_channels} channels, {rate}, "
            f"{self.n_times:,} samples)"
        )


def _open(path: Path) -> BufferedIOBase:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return gzip.GzipFile(path) if zipped else path.open("rb")


def scan_streams(path: Path) -> tuple[list[XdfStream], list[str]]:
    """Walk the chunks without reading samples: pyxdf trusts every size that a file claims."""
    streams: dict[int, XdfStream] = {}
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
                _scan_chunk(file, length, streams)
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


def _scan_chunk(file: BufferedIOBase, length: int, streams: dict[int, XdfStream]) -> None:
    (tag,) = struct.unpack("<H", file.read(2))
    if tag not in (_HEADER, _SAMPLES, _OFFSET, _FOOTER):
        return
    (number,) = struct.unpack("<I", file.read(4))
    if tag == _HEADER:
        if not 6 < length <= LARGEST_HEADER:
            raise ValueError(f"It is damaged: a stream's header claims {length:,} bytes.")
        if len(xml := file.read(length - 6)) < length - 6:
            raise EOFError
        streams[number] = _parse_header(number, xml)
    elif tag == _OFFSET:
        time, offset = struct.unpack("<dd", file.read(16))
        for stream in streams.values():
            stream.moments.append((time + offset, len(stream.chunk_ends)))
            if stream.id == number:
                stream.offsets.append(offset)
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
        if count:
            stream.chunk_ends.append(stream.n_times)


def _parse_header(number: int, xml: bytes) -> XdfStream:
    try:
        info = ElementTree.fromstring(xml.decode(errors="replace"))
        name, kind, format = (
            (info.findtext(tag) or "").strip() for tag in ("name", "type", "channel_format")
        )
        count, rate = int(info.findtext("channel_count", "")), info.findtext("nominal_srate", "")
        channels = info.findall("desc/channels/channel")
        stream = XdfStream(number, name, kind, format, count, float(rate), channels)
        if offset := info.findtext(f"desc/{UNIX_OFFSET}"):
            stream.unix_offset = float(offset)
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


def load_streams(path: Path, streams: list[XdfStream], salvage: bool) -> dict[int, Any]:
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
        raise ValueError(f"It is damaged: {errors[0]} " + SALVAGE)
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
