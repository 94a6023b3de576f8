"""What the stages that take a table of features share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from eegwork.data._index import Person, rows_by_person


def read_table(
    estimator: Any, X: Any, by: Any, *, reset: bool
) -> tuple[np.ndarray, dict[Person, np.ndarray]]:
    """Validate a table, and return its values with the positions of each person's rows."""
    owner = type(estimator).__name__
    if getattr(X, "ndim", 2) == 3:
        raise ValueError(
            f"{owner} takes a 2-D table of features, and was given epochs. Put a feature stage, "
            "such as BandPower, before it."
        )
    people = None if by is None else rows_by_person(X, by, owner)
    values = validate_data(estimator, X, reset=reset, dtype=np.float64, order="C")
    return values, people or {(): np.arange(len(values))}


def like_table(X: Any, values: np.ndarray) -> pd.DataFrame | np.ndarray:
    """Give `values` the index and columns of X, if it has any."""
    if isinstance(X, pd.DataFrame):
        return pd.DataFrame(values, index=X.index, columns=X.columns, copy=False)
    return values
