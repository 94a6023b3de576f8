"""A table of measures as lines: the columns that say where each belongs, and its numbers."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegwork._validation import listing
from eegwork.io._numbers import MISSING, decimal_mark, is_number, split_time_unit, to_numbers
from eegwork.io._source import naming
from eegwork.io._user_table import read_user_table

KEYS = ("subject", "session", "label", "repetition", "onset")
NAMES = KEYS[:3]  # the keys that are text
_WANTED = "subject, session, label, repetition or onset (one or more)"
# Each role's possible names, best first. They are fewer than a label table's, since "time",
# "latency" or "length" may well be a measure here.
_ROLES = {
    "subject": ("subject", "subjectid", "participant", "participantid", "subj", "vp", "proband"),
    "session": ("session", "sessionid", "sitzung"),
    "label": ("label", "condition", "trialtype", "bedingung", "level", "task"),
    "repetition": ("repetition", "repeat", "rep", "wiederholung", "run", "trial"),
    "onset": ("onset", "start", "starttime", "onsettime"),
    "duration": ("duration", "dur", "dauer"),
    "end": ("end", "endtime", "stop", "stoptime"),
}
_SWITCHES = {"true": "1", "false": "0", "yes": "1", "no": "0", "wahr": "1", "falsch": "0"}


class Lines(NamedTuple):
    """Both tables are indexed by what a message calls each line."""

    keys: pd.DataFrame  # some of KEYS, and with the onset a duration, which may be NaN
    values: pd.DataFrame


def read_lines(
    table: Any, people: pd.DataFrame, encoding: str | None, problems: list[str]
) -> Lines:
    """Read a DataFrame, a file, or a file for each of the `people` (subject and session)."""
    if isinstance(table, pd.DataFrame):
        return _lines_of(_cells_of(table), problems, ".")
    if not isinstance(table, str | os.PathLike):
        raise TypeError(
            "The measures must be a DataFrame, or the path of a CSV or Excel file; got "
            f"{type(table).__name__}."
        )
    template = os.fspath(table)
    if not (fields := [name for name in ("subject", "session") if f"{{{name}}}" in template]):
        return _read_file(Path(template).expanduser(), encoding, problems)
    parts, absent = [], []
    for person in people[fields].drop_duplicates().astype(str).to_dict("records"):
        path = _filled(template, person)
        if not path.exists():
            absent.append(path)
            continue
        keys, values = _read_file(path, encoding, problems)
        keys = keys.assign(**{str(name): own for name, own in person.items() if name not in keys})
        names = keys.index + f" of {path}"
        parts.append(Lines(keys.set_axis(names), values.set_axis(names)))
    if not parts:
        raise FileNotFoundError(f"There is no table of measures such as {absent[0]}.")
    if absent:
        problems.append(f"These tables of measures do not exist: {listing(absent)}.")
    if len(kinds := {listing(sorted(part.keys)) for part in parts}) > 1:
        raise ValueError(
            f"The tables {template} differ in their columns: {listing(kinds, 3, '; ')}."
        )
    return Lines(pd.concat([p.keys for p in parts]), pd.concat([p.values for p in parts]))


def roles_of(header: list[str]) -> dict[str, int]:
    """Find the position of each column that says where a line belongs."""
    names = [split_time_unit(cell)[0] for cell in header]
    found = {role: [name for name in known if name in names] for role, known in _ROLES.items()}
    roles = {role: names.index(own[0]) for role, own in found.items() if own}
    # Without an onset, a duration is a measure: how long the task took.
    return roles if "onset" in roles else {role: roles[role] for role in KEYS if role in roles}


def _filled(template: str, person: dict[Any, str]) -> Path:
    for name, value in person.items():
        template = template.replace(f"{{{name}}}", value)
    return Path(template).expanduser()


def _read_file(path: Path, encoding: str | None, problems: list[str]) -> Lines:
    with naming(path):
        table = read_user_table(path, _is_header, _WANTED, problems, encoding=encoding)
        roles = roles_of(table.header)
        table.check_filled(max(roles.values()) + 1)
        for role in roles.keys() & NAMES:
            table.texts(roles[role], problems)
        return _lines_of(table.cells, problems)


def _is_header(cells: list[str]) -> bool:
    """Tell a header from a remark above it, such as "Subject, 01"."""
    return bool(roles_of(cells)) and sum(map(bool, cells)) > 1 and not any(map(is_number, cells))


def _cells_of(table: pd.DataFrame) -> pd.DataFrame:
    """Write a DataFrame as a file would hold it. Its lines are counted from 0."""
    named = [name for name in table.index.names if name is not None and name not in table]
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    cells = table.astype(object).map(lambda value: "" if pd.isna(value) else str(value).strip())
    cells = cells.rename(columns=str)
    if not roles_of(list(cells)):
        raise ValueError(
            f"The table of measures needs the columns {_WANTED}, and has {listing(cells)}."
        )
    if cells.empty:
        raise ValueError("The table of measures has no lines.")
    return cells


def _lines_of(cells: pd.DataFrame, problems: list[str], decimal: str | None = None) -> Lines:
    header = list(cells.columns)
    if twice := [name for name in dict.fromkeys(header) if name and header.count(name) > 1]:
        raise ValueError(f"Two columns are named {listing(map(repr, twice))}. Rename one.")
    roles = roles_of(header)
    others = [place for place in range(len(header)) if place not in roles.values()]
    if (
        "onset" in roles
        and "repetition" in roles
        and "trial" in header[roles["repetition"]].lower()
    ):
        del roles["repetition"]  # beside an onset, it counts single trials and not blocks
    decimal = decimal or decimal_mark(cells.head(500).to_numpy().ravel())
    keys = _keys({role: cells.iloc[:, place] for role, place in roles.items()}, decimal)
    values = _values(cells.iloc[:, others], decimal, problems)
    names = [f"line {line}" for line in cells.index]
    return Lines(keys.set_axis(names), values.set_axis(names))


def _keys(columns: dict[str, pd.Series], decimal: str) -> pd.DataFrame:
    keys: dict[str, Any] = {}
    for role, column in columns.items():
        if role in KEYS:
            _refuse(column, column.str.casefold().isin(MISSING - {"none"}), f"has no {column.name}")
        keys[role] = column.to_numpy() if role in NAMES else _numbers(column, decimal)
        if role in ("onset", "duration", "end"):
            keys[role] *= split_time_unit(str(column.name))[1] or 1.0
    if "repetition" in keys:
        wrong = ~(keys["repetition"] >= 1) | (keys["repetition"] % 1 != 0)
        _refuse(columns["repetition"], wrong, "has a repetition that is not one of 1, 2, 3, ...")
    if "onset" in keys:
        _refuse(columns["onset"], np.isnan(keys["onset"]), "has no onset")
        end = keys.pop("end", np.nan)
        keys.setdefault("duration", end - keys["onset"])
        _refuse(columns["onset"], keys["duration"] < 0, "has a negative duration")
    return pd.DataFrame(keys)


def _values(cells: pd.DataFrame, decimal: str, problems: list[str]) -> pd.DataFrame:
    values, unread = {}, []
    for name, column in cells.items():
        filled = column[~column.str.casefold().isin(MISSING)]
        if filled.str.casefold().isin(list(_SWITCHES)).all():
            column = column.str.casefold().replace(_SWITCHES)
        elif filled.str.endswith("%").all():
            column = column.str.removesuffix("%").str.strip()
        if name and column.map(is_number).any():
            values[name] = _numbers(column, decimal)
        elif name or len(filled):
            unread.append(repr(name) if name else "one without a name")
    if not values:
        raise ValueError(
            "The table has no column of numbers beside those that say where a line belongs"
            + (f"; its others are {listing(unread)}." if unread else ".")
        )
    if unread:
        problems.append(f"These columns hold no measure, and are left out: {listing(unread)}.")
    return pd.DataFrame(values)


def _numbers(column: pd.Series, decimal: str) -> np.ndarray:
    numbers = to_numbers(column, column.index.tolist(), str(column.name), decimal)
    _refuse(column, np.isinf(numbers), f"has an infinite {column.name}")
    return numbers


def _refuse(column: pd.Series, wrong: Any, fault: str) -> None:
    if np.any(wrong):
        raise ValueError(f"Line {listing(column.index[wrong], 5)} {fault}.")
