"""Reading who is who off the index of a feature table."""

from typing import Any

import numpy as np
import pandas as pd

from eegwork._validation import check_option

Person = tuple[str, ...]


def levels_of(by: Any) -> tuple[str, ...]:
    """Turn the parameter `by` into the index levels that tell one person from another."""
    if isinstance(by, list | tuple) and set(by) in ({"subject"}, {"subject", "session"}):
        by = "session" if "session" in by else "subject"
    check_option("by", by, ("subject", "session", None))
    return {"subject": ("subject",), "session": ("subject", "session"), None: ()}[by]


def rows_by_person(X: Any, by: Any, owner: str) -> dict[Person, np.ndarray]:
    """Map each (subject,) or (subject, session) in X's index to the positions of its rows.

    With ``by=None`` all rows are the one person ``()``, and X needs no index.
    """
    levels = levels_of(by)
    if not levels:
        return {(): np.arange(X.shape[0] if hasattr(X, "shape") else len(X))}
    if not isinstance(X, pd.DataFrame) or not set(levels) <= set(X.index.names):
        raise ValueError(
            f"{owner} reads each row's {' and '.join(levels)} from the index of the feature "
            f"table, and this {type(X).__name__} has lost it. Call "
            '.set_output(transform="pandas") on the pipeline, so that FeatureUnion and other '
            f"steps keep the index, and put samplers, which drop it, after {owner}. If all rows "
            "are one person's, use by=None; for plain arrays of several people, start from "
            "Windows.from_array(..., subject=...)."
        )
    groups = X.groupby(level=list(levels), sort=False, dropna=False, observed=True).indices
    return {
        tuple(map(str, key if isinstance(key, tuple) else (key,))): rows
        for key, rows in groups.items()
    }


def describe_person(person: Person) -> str:
    """Name a person for a message."""
    words = zip(("subject", "session"), person, strict=False)
    return ", ".join(f"{word} {value}" for word, value in words) or "the person"
