"""Numbers and times as people and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-"})
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?(?a:inf(inity)?)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?\d{1,3}(?P<group>[.,'\u2019\s])\d{3}((?P=group)\d{3})*([.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction, or thousands
_CLOCK = re.compile(r"([\w ,./-]{5,24}[ T])?\d{1,2}:\d\d:\d\d([.,]\d+)?.{0,7}")
_UNIT = re.compile(r"[\s_(\[]+(s|secs?|seconds|ms|msec|milliseconds|[uµ]s|ns|min|minutes)[)\]]?$")
_SECONDS_PER = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_SECONDS_PER |= {"min": 60.0, "minutes": 60.0}


class NotANumberError(ValueError):
    """A cell cannot be read as a number. The message completes a sentence about it."""


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_clock(cell: str) -> bool:
    """Tell whether a cell is a time of day, with or without a date."""
    return bool(_CLOCK.fullmatch(cell))


def decimal_mark(cells: Iterable[str], default: str | None = None) -> str:
    """Tell whether these cells write fractions with "." or ","; `default` if none is sure to."""
    sure, possible = {".": 0, ",": 0}, {".": 0, ",": 0}
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if marks and marks.count(marks[-1]) == 1 and is_number(cell):
            (possible if _EITHER.fullmatch(cell) else sure)[marks[-1]] += 1
    return max(".,", key=lambda mark: (sure[mark], mark == default, possible[mark]))


def to_number(cell: str, decimal: str) -> float:
    """Read one cell; an empty one is NaN."""
    cell = _tidy(cell)
    if cell.casefold() in MISSING:
        return math.nan
    if _EITHER.fullmatch(cell) and decimal not in cell:
        raise NotANumberError(
            f"is ambiguous, as the file's decimal mark is {decimal!r}. Save it without thousands "
            "separators"
        )
    if _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    if (match := _GROUPED.fullmatch(cell)) and match["group"] != decimal:
        bare = cell.replace(match["group"], "")
        if match[3] or match["group"] not in ".,":
            return float(bare.replace(",", "."))
    raise NotANumberError("is not a number")


def number_or_nan(cell: str, decimal: str) -> float:
    """Read one cell that need not be a number."""
    try:
        return to_number(cell, decimal)
    except NotANumberError:
        return math.nan


def to_numbers(cells: Iterable[str], lines: Sequence[int], column: str, decimal: str) -> np.ndarray:
    """Read a column, or raise an error that names the line and the value."""
    numbers = np.empty(len(lines))
    for row, cell in enumerate(cells):
        try:
            numbers[row] = to_number(cell, decimal)
        except NotANumberError as error:
            raise ValueError(
                f"In line {lines[row]}, the value {cell[:40]!r} of column {column!r} {error}."
            ) from None
    return numbers


def clock_seconds(cells: Iterable[str], lines: Sequence[int], column: str) -> np.ndarray:
    """Read ISO dates with times as Unix time, and other times of day as seconds from midnight."""
    texts = pd.Series(list(cells), dtype=object).str.strip().str.replace(",", ".")
    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    seconds = (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    if np.isnan(seconds).all():  # the order of day and month is not known, and not needed
        parts = texts.str.extract(r"(?i)(\d{1,2}):(\d\d):(\d\d(?:\.\d+)?)\s*([ap]m)?")
        hours, minutes, rest = parts[[0, 1, 2]].astype(float).to_numpy().T
        half = parts[3].fillna("").astype(str).str.lower().to_numpy()
        hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
        seconds = 3600 * hours + 60 * minutes + rest
    if len(wrong := np.flatnonzero(np.isnan(seconds) & (texts != "").to_numpy())):
        raise ValueError(
            f"In line {lines[wrong[0]]}, the value {texts[wrong[0]][:40]!r} of column {column!r} "
            "is not a time like the others."
        )
    return seconds


def past_midnight(seconds: np.ndarray) -> np.ndarray:
    """Let times of day run on where they fall back by about a day."""
    return seconds + 86400 * np.cumsum(np.abs(np.diff(seconds, prepend=seconds[0]) + 86400) < 3600)


def split_time_unit(name: str) -> tuple[str, float | None]:
    """Split "Time (ms)" into "time" and the seconds in its unit, which may be unknown."""
    name = name.strip().lower()
    match = _UNIT.search(name.replace("\u03bc", "µ"))
    bare = re.sub(r"[\W_]+", "", name[: match.start()] if match else name)
    return bare, _SECONDS_PER.get(match[1], 1.0) if match else None


def unix_scale(stamp: float) -> float | None:
    """Return the seconds in the unit of a Unix time from 2001 to 2096, or None if it is none."""
    return next((scale for scale in (1, 1e-3, 1e-6, 1e-9) if 1e9 <= stamp * scale < 4e9), None)


def _tidy(cell: str) -> str:
    return cell.strip().replace("\u2212", "-").removeprefix("'")
