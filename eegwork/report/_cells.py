"""A table's values as text."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import pandas as pd

WHO = {"subject": "Subject", "session": "Session"}  # the headings of these columns


def intervals_of(table: pd.DataFrame) -> list[str | None]:
    """Write the columns `low` and `high` as one."""
    ends = zip(table["low"], table["high"], strict=True)
    return [None if pd.isna(low) else f"{text_of(low)} to {text_of(high)}" for low, high in ends]


def text_of(value: Any, column: Any = "") -> str:
    """Write a cell: p-values to two digits, other numbers to three decimals or four digits."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {item}" for name, item in value.items())
    if pd.isna(value):
        return "–"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}".replace(",", "\u202f")
    number = float(value)
    if str(column).startswith("p_") or column == "min_p_value":
        return (
            "< 0.0001" if number < 0.0001 else f"{number:.4f}" if number < 0.01 else f"{number:.3f}"
        )
    if column in ("duration", "df"):
        return f"{number:g}"
    digits = 1 if column in ("amplitude", "mains", "F", "seconds", "fit_seconds") else 3
    return f"{number:z.{digits}f}".replace("-", "−")
