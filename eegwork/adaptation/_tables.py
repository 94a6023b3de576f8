"""What the stages that take a table of features share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_array, validate_data

from eegwork.data._index import Person, rows_by_person


def read_table(
    estimator: Any, X: Any, by: Any, *, reset: bool
) -> tuple[np.ndarray, dict[Person, np.ndarray]]:
    """Validate a table, and return its values, not to be written to, and each person's rows."""
    owner = type(estimator).__name__
    if getattr(X, "ndim", 2) == 3:
        raise ValueError(
            f"{owner} takes a 2-D table of features, and was given epochs. Put a feature stage, "
            "such as BandPower, before it."
        )
    people = None if by is None else rows_by_person(X, by, owner)
    if isinstance(X, pd.DataFrame) and set(X.dtypes) == {np.dtype(np.float64)}:
        # scikit-learn would look at each column's type in turn, which takes longer than the sums.
        validate_data(estimator, X, reset=reset, skip_check_array=True)
        values = check_array(X.to_numpy(), estimator=estimator, input_name="X")
    else:
        values = validate_data(estimator, X, reset=reset, dtype=np.float64)
    return values, people or {(): np.arange(len(values))}


def as_slice(rows: np.ndarray) -> np.ndarray | slice:
    """Turn rising positions without a gap into a slice, which selects without copying."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


def like_table(X: Any, values: np.ndarray) -> pd.DataFrame | np.ndarray:
    """Give `values` the index and columns of X, if it has any."""
    if isinstance(X, pd.DataFrame):
        return pd.DataFrame(values, index=X.index, columns=X.columns, copy=False)
    return values
