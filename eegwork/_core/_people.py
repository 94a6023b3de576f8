"""Whose each row is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegwork._validation import check_option
from eegwork.data._arrays import ArrayEpochs
from eegwork.data._recording import UNKNOWN
from eegwork.data._windows import Windows

Person = tuple[str, ...]
People = dict[Person, np.ndarray]


def levels_of(by: Any) -> tuple[str, ...]:
    """Turn the parameter `by` into the index levels that tell one person from another."""
    if isinstance(by, list | tuple) and set(by) in ({"subject"}, {"subject", "session"}):
        by = "session" if "session" in by else "subject"
    check_option("by", by, ("subject", "session", None))
    return {"subject": ("subject",), "session": ("subject", "session"), None: ()}[by]


def group_rows(columns: Sequence[Any]) -> People:
    """Map each combination of the columns' values, in the order met, to the rows that have it."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        own, values = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return {tuple(column[rows[0]] for column in columns): rows for rows in parts if len(rows)}


def people_in(X: Any, by: Any, owner: str) -> People:
    """Map each (subject,) or (subject, session) of Windows or a table to the positions of its rows.

    With ``by=None``, or in a plain array of epochs, all rows are the one person ``()``.
    """
    levels = levels_of(by)
    if not levels or isinstance(X, ArrayEpochs):
        return {(): np.arange(X.shape[0] if hasattr(X, "shape") else len(X))}
    index: Any = X.row_index() if isinstance(X, Windows) else getattr(X, "index", None)
    if not set(levels) <= set(getattr(index, "names", ())):
        raise ValueError(
            f"{owner} reads each row's {' and '.join(levels)} from the index of the feature "
            f"table, and this {type(X).__name__} has lost it. Call "
            '.set_output(transform="pandas") on the pipeline, so that FeatureUnion and other '
            f"steps keep the index, and put samplers, which drop it, after {owner}. If all rows "
            "are one person's, use by=None; for plain arrays of several people, start from "
            "Windows.from_array(..., subject=...)."
        )
    groups = group_rows([index.get_level_values(level) for level in levels])
    return {tuple(map(str, person)): rows for person, rows in groups.items()}


def is_named(person: Person) -> bool:
    """Tell whether rows with this ID can be recognised again; nameless ones may be anybody's."""
    return bool(person) and person[0] != UNKNOWN


def describe_person(person: Person) -> str:
    """Name a person for a message."""
    words = zip(("subject", "session"), person, strict=False)
    return ", ".join(f"{word} {value}" for word, value in words) or "the person"
