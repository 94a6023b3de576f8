"""What an OpenBCI Cyton writes on its SD card: a counter and the converter's counts, in hex."""

import re

import numpy as np

from eegwork.data._channels import numbered_names
from eegwork.io._devices._device import MOTION
from eegwork.io._source import Mark, Sensor, Source, check_size
from eegwork.io._text import TextFile

MICROVOLTS_A_COUNT = 4.5e6 / 24 / (2**23 - 1)  # at the default gain, 24; the file does not say
G_A_COUNT = 0.002 / 2**4
_ROW = re.compile(
    r"([0-9A-F]{2}(?:,[0-9A-F]{6}){8}(?:(?:,[0-9A-F]{6}){8})?)((?:,[0-9A-F]{4}){0,3})"
)


def _match(cells: list[str]) -> re.Match[str] | None:
    return _ROW.fullmatch(",".join(cells).rstrip(",").upper())


def is_sd_file(text: TextFile) -> bool:
    """Tell whether the first rows are such counts."""
    rows = [match[0] for row in text.head if (match := _match(row.cells))]
    return len(rows) > len(text.head) / 3 and any(re.search("[A-F]", row) for row in rows)


def read_sd_file(text: TextFile) -> Source:
    """Read the samples. Between them stand notes, each a line with % and one with a number."""
    samples: list[str] = []
    motion, marks, broken = [], [], []
    for row in text.rows():
        match = _match(row.cells)
        if match and len(match[1]) == len(samples[0] if samples else match[1]):
            samples.append(match[1])
            motion.append(match[2] if len(match[2]) == 15 else ",0000" * 3)
        elif row.cells[0].upper().startswith("%START"):
            marks.append(Mark(len(samples), 0.0, "boundary"))
        elif row.cells[0].upper().startswith(("%TOTAL", "%SAMPLINGFREQ")):
            break  # the footer, and then whatever the card held before
        elif (
            samples and not row.cells[0].startswith("%") and len(list(filter(None, row.cells))) > 1
        ):
            broken.append(row.line)
    count = samples[0].count(",")
    check_size(count, len(samples))
    table = _bytes(samples)
    data = _signed(table[:, 1:].reshape(len(table), count, 3)) * MICROVOLTS_A_COUNT
    source = Source(
        "OpenBCI SD card", data.T, numbered_names(count), ["eeg"] * count, ["uV"] * count
    )
    source.usual_sfreq, source.counter = 250.0, table[:, 0].astype(float)
    axes = _signed(_bytes(motion).reshape(-1, 3, 2)).T * G_A_COUNT
    source.motion, source.row_marks = [Sensor(list(MOTION[:3]), axes)], marks
    source.notes["ignored"] = []
    if broken:
        source.problems.append(
            f"{len(broken)} of its lines are cut short or garbled, and left out; the first is "
            f"line {broken[0]}."
        )
    return source


def _bytes(rows: list[str]) -> np.ndarray:
    flat = bytes.fromhex("".join(rows).replace(",", ""))
    return np.frombuffer(flat, np.uint8).reshape(len(rows), -1)


def _signed(digits: np.ndarray) -> np.ndarray:
    """Join the bytes along the last axis, highest first, as two's complement."""
    values = digits[..., 0].astype(np.int8).astype(np.int32)
    for place in range(1, digits.shape[-1]):
        values = values * 256 + digits[..., place]
    return values
