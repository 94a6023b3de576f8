"""Label tables (onset, duration, label) and marker logs (marker, timestamp)."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import is_electrode
from eegwork.io._numbers import (
    MISSING,
    clock_seconds,
    decimal_mark,
    is_clock,
    is_number,
    past_midnight,
    split_time_unit,
    to_numbers,
    unix_scale,
)
from eegwork.io._source import Mark, check_file, naming
from eegwork.io._text import Row, TextFile, is_comment, wrong_width

LARGEST_TABLE = 2**27  # bytes
# Each role's possible names, best first, in lower case and without spaces or underscores.
_ROLES = {
    "onset": (
        "onset",
        "start",
        "starttime",
        "onsettime",
        "begin",
        "from",
        "time",
        "beginn",
        "latency",
    ),
    "duration": ("duration", "length", "dur", "dauer"),
    "end": ("end", "endtime", "stop", "stoptime", "offset", "to", "ende"),
    "label": (
        "label",
        "trialtype",
        "condition",
        "description",
        "class",
        "level",
        "task",
        "bedingung",
        "name",
        "type",
    ),
    "subject": ("subject", "subjectid", "participant", "participantid", "subj", "vp", "proband"),
    "session": ("session", "sessionid", "sitzung"),
    "marker": (
        "marker",
        "markers",
        "event",
        "trigger",
        "message",
        "label",
        "name",
        "value",
        "code",
        "eventcode",
        "markercode",
        "type",
    ),
    "timestamp": ("timestamp", "timestamps", "lsltimestamp", "lsltime", "time", "onset"),
    "unix": ("unixtime",),
}


class TableKind(NamedTuple):
    """A table that goes with a recording, and the option of `read_recording` that takes it."""

    name: str
    option: str


LABEL_TABLE = TableKind("label table", "blocks")
MARKER_LOG = TableKind("marker log", "marker_log")


@dataclass
class _Table:
    text: TextFile
    header: list[str]
    columns: dict[str, int]  # by role
    rows: list[Row]

    def cells(self, role: str) -> list[str]:
        column = self.columns[role]
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def seconds(self, role: str, *, may_be_empty: bool = False) -> np.ndarray:
        name, cells = self.header[self.columns[role]], self.cells(role)
        lines = [row.line for row in self.rows]
        if role == "timestamp" and is_clock(cells[0]):
            values = past_midnight(clock_seconds(cells, lines, name))
        else:
            roles = [role for role in ("onset", "duration", "end") if role in self.columns]
            decimal = decimal_mark(cell for its in {role, *roles} for cell in self.cells(its)[:500])
            values = to_numbers(cells, lines, name, decimal)
            values *= split_time_unit(name)[1] or unix_scale(values[0]) or 1.0
        self.refuse(np.isinf(values) if may_be_empty else ~np.isfinite(values), f"has no {name}")
        return values

    def refuse(self, wrong: Iterable[bool], fault: str) -> None:
        if lines := [row.line for row, bad in zip(self.rows, wrong, strict=True) if bad]:
            raise ValueError(f"Line {listing(lines, 5)} {fault}.")

    def texts(self, role: str, problems: list[str]) -> list[str]:
        """Return the labels or markers, and note what may have garbled them."""
        texts = self.cells(role)
        problems += self.text.encoding_warnings(texts)
        *others, last = texts
        at_end = not self.text.ends_in_newline and self.columns[role] == len(self.header) - 1
        if at_end and last not in others and any(text.startswith(last) for text in others):
            problems.append(f"The last line of {self.text.path} may be cut short, at {last!r}.")
        return texts


def table_kind(text: TextFile) -> TableKind | None:
    """Tell a label table or a marker log by the header; None for a table that may hold EEG."""
    for row in text.head[:20]:
        roles = _roles(row.cells)
        if any(map(is_electrode, filter(None, row.cells))):
            break
        if _is_label_header(roles):
            return LABEL_TABLE
        if _is_log_header(roles) and sum(map(bool, row.cells)) == 2 + ("unix" in roles):
            return MARKER_LOG
    return None


def read_label_table(
    path: Path, subject: str | None, session: str | None, encoding: str | None, problems: list[str]
) -> list[Mark]:
    """Read the rows of one recording. A row without a duration is an event."""
    with naming(path):
        table = _read(path, encoding, is_log=False, problems=problems)
        for role, value in (("subject", subject), ("session", session)):
            if role in table.columns:
                _keep_rows(table, role, value)
        onsets = table.seconds("onset")
        if "duration" in table.columns:
            durations = table.seconds("duration", may_be_empty=True)
        else:
            durations = table.seconds("end") - onsets
        table.refuse(durations < 0, "has a negative duration")
        labels = table.texts("label", problems)
        table.refuse((label.casefold() in MISSING - {"none"} for label in labels), "has no label")
        if (empty := np.isnan(durations)).any():
            blocks = {label for label, length in zip(labels, durations, strict=True) if length > 0}
            table.refuse(empty & np.isin(labels, list(blocks)), "has no duration")
        marks = list(map(Mark, onsets.tolist(), np.nan_to_num(durations).tolist(), labels))
        if column := _subject_column(table, onsets, onsets + np.nan_to_num(durations), labels):
            problems.append(
                f"Blocks of one label overlap in {path}, as if it served several recordings. If "
                f"its column {column!r} says whose each row is, name it subject or session."
            )
        return marks


def read_marker_log(
    path: Path, encoding: str | None, problems: list[str], *, in_unix: bool = False
) -> list[Mark]:
    """Read the markers in the order in which they were written; by their Unix time, if wanted."""
    with naming(path):
        table = _read(path, encoding, is_log=True, problems=problems)
        clock = "unix" if in_unix and "unix" in table.columns else "timestamp"
        stamps, texts = table.seconds(clock), table.texts("marker", problems)
        marks = [Mark(stamp, 0.0, text) for stamp, text in zip(stamps.tolist(), texts, strict=True)]
        if not table.text.ends_in_newline and len(marks) > 1 and 0 < stamps[-1] < stamps[-2] / 5:
            problems.append(f"The last line of {path} is cut short, and left out.")
            marks.pop()
        if not any(texts):
            raise ValueError("Its column of markers is empty.")
        return [mark for mark in marks if mark.text]


def _roles(cells: list[str]) -> dict[str, int]:
    names = [split_time_unit(cell)[0] for cell in cells]
    found = {role: [name for name in known if name in names] for role, known in _ROLES.items()}
    return {role: names.index(its[0]) for role, its in found.items() if its}


def _is_label_header(roles: dict[str, int]) -> bool:
    return {"onset", "label"} <= roles.keys() and bool({"duration", "end"} & roles.keys())


def _is_log_header(roles: dict[str, int]) -> bool:
    return {"marker", "timestamp"} <= roles.keys()


def _read(path: Path, encoding: str | None, *, is_log: bool, problems: list[str]) -> _Table:
    check_file(path, LARGEST_TABLE)
    text = TextFile(path, encoding)
    names, start = _header(text, is_log)
    roles = _roles(names)
    of_log = {"marker", "timestamp", "unix"}
    wanted_roles = of_log if is_log else _ROLES.keys() - of_log
    roles = {role: column for role, column in roles.items() if role in wanted_roles}
    least = max(roles.values()) + 1
    rows = [
        row
        for row in text.rows()
        if row.line >= start and row.cells != names and not (is_comment(row) and len(row.cells) < 2)
    ]
    if rows and (with_units := _with_units(names, roles, rows[0].cells)):
        names, rows = with_units, rows[1:]
    if rows and is_log and text.is_cut([row.cells for row in rows[-50:]], least):
        problems.append(f"The last line of {path} ({rows.pop().line}) is cut short, and left out.")
    if not rows:
        raise ValueError("It has a header but no rows.")
    _check_widths(rows, least, len(names))
    return _Table(text, names, roles, rows)


def _header(text: TextFile, is_log: bool) -> tuple[list[str], int]:
    """Return the columns' names, and the line below them. A log of two columns needs none."""
    fits = _is_log_header if is_log else _is_label_header
    for row in text.head:
        if fits(_roles(row.cells)):
            return row.cells, row.line + 1
    cells = text.head[0].cells
    if is_log and len(cells) == 2 and sum(map(is_number, cells)) == 1:
        return ["timestamp" if is_number(cell) else "marker" for cell in cells], 1
    wanted = "marker and timestamp" if is_log else "onset, duration (or end) and label"
    message = (
        f"It needs a header that names the columns {wanted}, but starts with "
        f"{listing(map(repr, cells), 6)[:200]}."
    )
    if kind := table_kind(text):
        message += f" It is a {kind.name}: give it as " + option(kind.option) + "."
    raise ValueError(message)


def _check_widths(rows: list[Row], least: int, width: int) -> None:
    for row in rows:
        if len(row.cells) < least and row is rows[-1]:
            raise ValueError(f"Its last line ({row.line}) is cut short. Complete or delete it.")
        if len(row.cells) < least or any(row.cells[width:]):
            raise ValueError(wrong_width(row.line, len(row.cells), width))


def _with_units(names: list[str], roles: dict[str, int], cells: list[str]) -> list[str] | None:
    """Join a row of units to the header, or return None if the cells are no such row."""
    times = {
        roles[role] for role in roles.keys() & {"onset", "duration", "end", "timestamp", "unix"}
    }
    joined = list(names)
    for column in times:
        unit = "".join(cells[column : column + 1]).strip("()[] ").removeprefix("in ")
        if split_time_unit(f"time ({unit})")[1]:
            joined[column] = f"{split_time_unit(names[column])[0]} ({unit})"
        elif unit.strip("-"):
            return None
    blank = all(
        re.fullmatch(r"-*|[(\[]\D*[)\]]", cells[i]) for i in roles.values() if i < len(cells)
    )
    return joined if joined != names or blank else None


def _keep_rows(table: _Table, role: str, value: str | None) -> None:
    cells = [cell.removeprefix(f"{role[:3]}-") for cell in table.cells(role)]
    table.refuse((not cell for cell in cells), f"has no {role}")
    present = list(dict.fromkeys(cells))
    if value is None:
        if len(present) > 1:
            raise ValueError(
                f"It has rows of several {role}s. Say which this is with " + option(role) + "."
            )
        return
    own = value.removeprefix(f"{role[:3]}-").casefold()
    same = {cell for cell in present if cell.casefold() == own}
    if not same and own.isdecimal():  # a spreadsheet saves 01 as 1
        same = {cell for cell in present if cell.isdecimal() and int(cell) == int(own)}
        if len(same) > 1:
            raise ValueError(f"Both {listing(sorted(same), 2, ' and ')} may be {role} {value!r}.")
    table.rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell in same]
    if not table.rows:
        prefix = value.rstrip("0123456789")
        numbered = prefix not in ("", value) and all(cell.isdecimal() for cell in present)
        message = f"It has no row for {role} {value!r}, only for {listing(map(repr, present))}."
        if numbered:
            message += f" To match by the number alone, write {prefix}{{{role}}} in "
            message += option("pattern", text="the pattern") + "."
        raise ValueError(message)


def _subject_column(
    table: _Table, onsets: np.ndarray, ends: np.ndarray, labels: list[str]
) -> str | None:
    """Name an unread column whose values keep apart the blocks of one label that overlap."""

    def overlap(owners: list[str]) -> bool:
        spans = sorted(zip(labels, owners, onsets, ends, strict=True))
        return any(a[:2] == b[:2] and min(a[3], b[3]) - b[2] > 1e-3 for a, b in pairwise(spans))

    if overlap([""] * len(labels)):
        for column, name in enumerate(table.header):
            cells = ["".join(row.cells[column : column + 1]) for row in table.rows]
            unread = column not in table.columns.values()
            if unread and len(set(cells)) <= len(cells) / 2 and not overlap(cells):
                return name
    return None
