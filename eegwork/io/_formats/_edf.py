"""What MNE does not check or use in an EDF or BDF file: its size, and the times of its records."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegwork.io._source import SALVAGE, Mark, check_size

_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)\x00")


@dataclass
class EdfHeader:
    labels: list[str]
    units: list[str]
    sizes: list[int]  # of each channel in a record, in samples
    sample_bytes: int
    n_records: int
    discontinuous: bool
    problems: list[str]


def read_header(path: Path, salvage: bool) -> EdfHeader:
    """Read the header, and raise unless the file is as long as it says."""
    with path.open("rb") as file:
        start = file.read(256)
        if start[:1] not in (b"0", b"\xff"):
            raise ValueError("It is not an EDF or BDF file: it does not start like one.")
        try:
            fields = [
                field.strip(b"\0 ") for field in (start[236:244], start[244:252], start[252:])
            ]
            claimed, duration, count = int(fields[0]), float(fields[1]), int(fields[2])
        except ValueError:
            raise ValueError(
                "It is truncated, or no EDF or BDF file: no header is in it."
            ) from None
        check_size(count)
        table = file.read(256 * count).decode("latin-1")

    def column(offset: int, width: int) -> list[str]:
        cells = table[offset * count : (offset + width) * count]
        return [cells[i * width : (i + 1) * width].strip("\0 ") for i in range(count)]

    if len(table) < 256 * count or not all(size.isdecimal() for size in column(216, 8)):
        raise ValueError(f"It is truncated or damaged, in the header of its {count} channels.")
    sizes = list(map(int, column(216, 8)))
    if not sum(sizes) or not duration > 0:
        raise ValueError("It holds no samples, by its header.")
    check_size(1, sum(sizes) * claimed, max(sizes) / duration)
    sample_bytes = 3 if start[0] == 0xFF else 2
    present = (path.stat().st_size - 256 * (count + 1)) // (sum(sizes) * sample_bytes)
    problems = []
    if present < claimed:  # -1 says that the writer did not know
        cut = f"It is truncated: its header claims {claimed:,} records, and it holds {present:,}."
        if not salvage or not present:
            raise ValueError(f"{cut} " + SALVAGE)
        problems.append(cut)
    if not present:
        raise ValueError("It holds no samples.")
    gaps = start[192:197] in (b"EDF+D", b"BDF+D")
    labels, units = column(0, 16), column(96, 8)
    return EdfHeader(labels, units, sizes, sample_bytes, present, gaps, problems)


def record_times(path: Path, header: EdfHeader) -> tuple[np.ndarray, list[Mark]]:
    """Return the start of each record of an EDF+D file, and the annotations on the same clock."""
    edges = np.cumsum([0, *header.sizes]) * header.sample_bytes
    channels = [i for i, label in enumerate(header.labels) if label.endswith("DF Annotations")]
    starts, marks = [], []
    with path.open("rb") as file:
        file.seek(256 * len(edges))
        for number in range(header.n_records):
            record = file.read(edges[-1])
            found = _TAL.findall(b"\0".join(record[edges[i] : edges[i + 1]] for i in channels))
            if not found:
                raise ValueError(f"It is discontinuous, and its record {number} states no time.")
            starts.append(float(found[0][0]))
            marks += [
                Mark(float(onset), float(duration or 0), text.decode(errors="replace"))
                for onset, duration, texts in found
                for text in texts.split(b"\x14")
                if text
            ]
    return np.array(starts), marks
