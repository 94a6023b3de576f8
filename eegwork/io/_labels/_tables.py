"""Label tables (onset, duration, label) and marker logs (marker, timestamp)."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegwork._errors import option
from eegwork._validation import did_you_mean, listing
from eegwork.data._channel_names import bare_name, is_electrode
from eegwork.io._ids import matching_ids
from eegwork.io._numbers import (
    MISSING,
    clock_seconds,
    is_clock,
    is_number,
    past_midnight,
    split_time_unit,
    unix_scale,
)
from eegwork.io._source import Mark, Person, naming
from eegwork.io._text import Row
from eegwork.io._user_table import NoHeaderError, UserTable, read_user_table, table_below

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
_OF_A_LOG = {"marker", "timestamp", "unix"}


class TableKind(NamedTuple):
    """A table that goes with a recording, and the option of `read_recording` that takes it."""

    name: str
    option: str


LABEL_TABLE = TableKind("label table", "blocks")
MARKER_LOG = TableKind("marker log", "marker_log")


@dataclass
class _Table(UserTable):
    columns: dict[str, int]  # by role

    def seconds(self, role: str, *, may_be_empty: bool = False) -> np.ndarray:
        column = self.columns[role]
        name, cells = self.header[column], self.column(column)
        if role == "timestamp" and is_clock(cells[0]):
            values = past_midnight(clock_seconds(cells, [row.line for row in self.rows], name))
        else:
            times = self.columns.keys() & {"onset", "duration", "end"}
            values = self.numbers(column, [self.columns[other] for other in times])
            values *= split_time_unit(name)[1] or unix_scale(values[0]) or 1.0
        self.refuse(np.isinf(values) if may_be_empty else ~np.isfinite(values), f"has no {name}")
        return values


def table_kind(head: list[Row]) -> TableKind | None:
    """Tell a label table or a marker log by its first rows; None for one that may hold EEG."""
    for row in head[:20]:
        roles = _roles(row.cells)
        if any(map(is_electrode, filter(None, row.cells))):
            break
        if _is_label_header(roles) or (
            _has_times(roles) and "time" not in map(bare_name, row.cells)
        ):
            return LABEL_TABLE
        if _is_log_header(roles) and sum(map(bool, row.cells)) == 2 + ("unix" in roles):
            return MARKER_LOG
    return None


def find_column(wanted: str, names: Sequence[str]) -> int:
    """Return the position of the column that `label_column` names."""
    for spelling in (str.strip, bare_name):
        if spelling(wanted) and spelling(wanted) in (spelt := list(map(spelling, names))):
            return spelt.index(spelling(wanted))
    raise ValueError(
        "It has no column "
        + option("label_column", wanted)
        + f", only {listing(filter(None, names), 30)}.{did_you_mean(wanted, names)}"
    )


def read_label_table(
    path: Path,
    person: Person,
    encoding: str | None,
    problems: list[str],
    *,
    label_column: str | None = None,
    label: Any = None,
) -> list[Mark]:
    """Read the rows of one recording. A row without a duration is an event.

    With the recording's own `label`, the table needs no labels.
    """
    with naming(path):
        table = _read_labels(path, encoding, problems, label_column, needs_label=label is None)
        is_listed = _lists(table, label)
        for role, value in person._asdict().items():
            if role in table.columns:
                _keep_rows(table, role, value)
        if is_listed and not _lists(table, label):
            raise ValueError(f"It has rows with the label {label!r}, but none of this recording.")
        onsets = table.seconds("onset")
        if "duration" in table.columns:
            durations = table.seconds("duration", may_be_empty=True)
        else:
            durations = table.seconds("end") - onsets
        table.refuse(durations < 0, "has a negative duration")
        labels = [str(label)] * len(onsets)
        if "label" in table.columns:
            labels = table.texts(table.columns["label"], problems)
        table.refuse((text.casefold() in MISSING - {"none"} for text in labels), "has no label")
        if (empty := np.isnan(durations)).any():
            blocks = {text for text, length in zip(labels, durations, strict=True) if length > 0}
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
        table = _read_log(path, encoding, problems)
        clock = "unix" if in_unix and "unix" in table.columns else "timestamp"
        stamps, texts = table.seconds(clock), table.texts(table.columns["marker"], problems)
        marks = [Mark(stamp, 0.0, text) for stamp, text in zip(stamps.tolist(), texts, strict=True)]
        if not table.file.ends_in_newline and len(marks) > 1 and 0 < stamps[-1] < stamps[-2] / 5:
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
    return "label" in roles and _has_times(roles)


def _has_times(roles: dict[str, int]) -> bool:
    return "onset" in roles and bool({"duration", "end"} & roles.keys())


def _is_log_header(roles: dict[str, int]) -> bool:
    return {"marker", "timestamp"} <= roles.keys()


def _read_labels(
    path: Path, encoding: str | None, problems: list[str], column: str | None, needs_label: bool
) -> _Table:
    found = _find_table(path, _has_times, "onset, duration (or end) and label", encoding, problems)
    roles = {role: i for role, i in _roles(found.header).items() if role not in _OF_A_LOG}
    if column is not None:
        roles["label"] = find_column(column, found.header)
    if needs_label and "label" not in roles:
        raise ValueError(
            f"It needs a header that names a column label, but has {listing(found.header)}. Name "
            "the column of the labels with "
            + option("label_column")
            + ", or put {label} in "
            + option("pattern", text="the pattern")
            + "."
        )
    table = _with_roles(found, roles)
    table.check_filled(max(roles.values()) + 1)
    return table


def _read_log(path: Path, encoding: str | None, problems: list[str]) -> _Table:
    found = _find_table(path, _is_log_header, "marker and timestamp", encoding, problems)
    roles = {role: i for role, i in _roles(found.header).items() if role in _OF_A_LOG}
    table, least = _with_roles(found, roles), max(roles.values()) + 1
    if table.rows and table.file.is_cut([row.cells for row in table.rows[-50:]], least):
        line = table.rows.pop().line
        problems.append(f"The last line of {path} ({line}) is cut short, and left out.")
    table.check_filled(least)
    return table


def _find_table(
    path: Path,
    fits: Callable[[dict[str, int]], bool],
    wanted: str,
    encoding: str | None,
    problems: list[str],
) -> UserTable:
    """Read below the header whose roles fit. A log of two columns needs none."""
    try:
        return read_user_table(
            path, lambda cells: fits(_roles(cells)), wanted, problems, encoding=encoding
        )
    except NoHeaderError as error:
        cells = error.file.head[0].cells
        names = ["timestamp" if is_number(cell) else "marker" for cell in cells]
        if len(names) == 2 and fits(_roles(names)):
            return table_below(error.file, Row(0, names), problems)
        if kind := table_kind(error.file.head):
            advice = f"It is a {kind.name}: give it as " + option(kind.option)
            raise ValueError(f"{error} " + advice + ".") from None
        raise


def _with_roles(found: UserTable, roles: dict[str, int]) -> _Table:
    if header := _with_units(found.header, roles, found.rows[0].cells):
        return _Table(found.file, header, found.rows[1:], roles)
    return _Table(found.file, found.header, found.rows, roles)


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


def _lists(table: _Table, label: Any) -> bool:
    if label is None or "label" not in table.columns:
        return False
    return str(label).casefold() in map(str.casefold, table.column(table.columns["label"]))


def _keep_rows(table: _Table, role: str, value: str | None) -> None:
    cells = [cell.removeprefix(f"{role[:3]}-") for cell in table.column(table.columns[role])]
    table.refuse((not cell for cell in cells), f"has no {role}")
    present = list(dict.fromkeys(cells))
    if value is None:
        if len(present) > 1:
            raise ValueError(
                f"It has rows of several {role}s. Say which this is with " + option(role) + "."
            )
        return
    same = matching_ids(present, value, role)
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
            cells = table.column(column)
            unread = column not in table.columns.values()
            if unread and len(set(cells)) <= len(cells) / 2 and not overlap(cells):
                return name
    return None
