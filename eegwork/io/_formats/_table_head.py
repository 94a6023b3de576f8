"""Finding a text table's header and first samples, below any title and remarks."""

import re
from typing import NamedTuple

import numpy as np

from eegwork.data._channel_names import bare_name, is_electrode
from eegwork.io._devices._columns import NO_VOLTS, known_unit
from eegwork.io._devices._device import Head
from eegwork.io._numbers import is_clock, is_number, number_or_nan
from eegwork.io._source import NoSignalError
from eegwork.io._text import TRANSPOSED, Row, TextFile, is_comment
from eegwork.io._timing._rate import stated_rate


class _Header(NamedTuple):
    names: list[str] | None
    units: list[str] | None
    start: int  # the position of its first row; the preamble lies above
    stop: int  # that of the first row below it


def read_head(text: TextFile) -> tuple[Head, int, int]:
    """Find the header. Return also the first line of data, and the cells that a row needs."""
    rows = text.head[: max(60, 20_000 // len(text.head[-1].cells))]
    header = _find_header(rows, *_first_numbers(rows, len(text.head)))
    body = [row for row in rows[header.stop :] if not is_comment(row)]
    if not body:
        raise ValueError("It has a header but holds no samples.")
    whole = body[:-1] or body  # the last may be cut short
    filled = [_n_filled(row.cells) for row in whole]
    names = _column_names(header, whole)
    width = len(names) if names else int(np.percentile(filled, 90, method="higher"))
    least = min(int(np.percentile(filled, 10, method="higher")), width)
    cells = [(row.cells + [""] * width)[:width] for row in whole if len(row.cells) >= least]
    values = np.array([[number_or_nan(cell, text.decimal) for cell in row] for row in cells]).T
    preamble = "\n".join(" ".join(filter(None, row.cells)) for row in rows[: header.start])

    def read_whole(wanted: list[int]) -> np.ndarray:
        kinds = dict.fromkeys(wanted, "number or not")
        columns = text.columns(body[0].line, [""] * width, least, kinds)
        text.problems.clear()  # they are found again
        return np.array([columns[column] for column in wanted])

    return Head(preamble, names, cells, values, read_whole), body[0].line, least


def _first_numbers(rows: list[Row], n_rows: int) -> tuple[int, int]:
    """Return the position of the first row of numbers, and how many numbers a full row has."""
    counts = [sum(map(_is_value, row.cells)) for row in rows]
    for i, row in enumerate(rows[:30]):  # "Sampling rate,250" is no sample of one channel
        if counts[i] == 1 and stated_rate(" ".join(row.cells)):
            counts[i] = 0
    typical = max(counts)
    if typical > max(64, 2 * n_rows) and counts[0] > typical / 2:
        raise ValueError(f"It has {n_rows} rows of {typical} numbers. {TRANSPOSED}")
    full = [i for i, row in enumerate(rows) if counts[i] > typical / 2 and not is_comment(row)]
    if len(full) < max(len(rows) / 20, 1):
        if any(is_electrode(cell) or re.match(r"(?i)e[ex]g\b", cell) for cell in rows[-1].cells):
            raise ValueError("It has a header but holds no samples.")
        raise NoSignalError("It holds no samples: there are no rows of numbers in it.")
    return full[0], typical


def _find_header(rows: list[Row], first: int, n_numbers: int) -> _Header:
    """Look upward from the `first` row of numbers, for units and then for names."""
    start, units = first, None
    for i in reversed(range(first)):
        cells = rows[i].cells
        words = [cell for cell in cells if cell and not _is_value(cell)]
        if words and not any(map(is_electrode, words)) and _are_units(words):
            start, units = i, cells
        elif _are_names(words, n_numbers) and not _is_remark(rows[i], words, n_numbers):
            names = [cells[0].lstrip("#% "), *cells[1:]]
            return _Header(names, units, i, i + 2 if units else i + 1)
    stop = first + 1 if _counts_columns(rows[first].cells) else first
    return _Header(None, units, start, stop)


def _column_names(header: _Header, rows: list[Row]) -> list[str] | None:
    """Add to the header's names their units, and that of a column of markers which it lacks."""
    names = header.names
    if names is None:
        return None
    named = names[: _n_filled(names)]
    if named and _lacks_marker_name(named, rows):
        names = [*named, "Marker"]
    units = (header.units or []) + [""] * len(names)
    return [
        f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name
        for name, unit in zip(names, units, strict=False)
    ]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _n_filled(cells: list[str]) -> int:
    """Count the cells up to the last that holds anything."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _lacks_marker_name(header: list[str], rows: list[Row]) -> bool:
    """Tell rows that gain a column of markers. muse-lsl adds it once the first marker has come."""
    if bare_name(header[0]) == "timestamps" and bare_name(header[-1]) in ("rightaux", "tp10"):
        return not any(any(row.cells[len(header) + 1 :]) for row in rows)
    extra = [cells for row in rows if any(cells := row.cells[len(header) :])]
    if not extra or any(any(cells[1:]) for cells in extra):
        return False
    idle = sum(number_or_nan(cells[0], ".") == 0 for cells in extra)
    return idle > max(len(extra) / 2, 5)


def _are_names(words: list[str], n_numbers: int) -> bool:
    """Tell a header, even one above rows that decimal commas have split into twice the cells."""
    electrodes = sum(map(is_electrode, words))
    return 2 * len(words) >= n_numbers + (len(words) < 3) or 2 * electrodes > len(words)


def _are_units(words: list[str]) -> bool:
    if len(words) > 1 and len(set(words)) < len(words):  # else "count" would be a column's name
        words = [
            "-" if re.fullmatch(NO_VOLTS, word.strip("()[]"), re.I) else word for word in words
        ]
    return sum(bool(known_unit(word)) or word == "-" for word in words) >= len(words) / 3


def _is_remark(row: Row, words: list[str], n_numbers: int) -> bool:
    """Tell a comment, or Emotiv's line of settings, from the names of the columns."""
    settings = sum(":" in word or "=" in word for word in words) > len(words) / 2
    return settings or (is_comment(row) and len(words) < n_numbers)


def _counts_columns(cells: list[str]) -> bool:
    """Tell the header 0, 1, 2 ... that pandas writes for unnamed columns."""
    cells = [cell for cell in cells if is_number(cell)]  # a named column may have been added
    return len(cells) > 2 and any(
        cells == [str(i + first) for i in range(len(cells))] for first in (0, 1)
    )
