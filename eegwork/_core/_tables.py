"""What the stages that take a table of features share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d, validate_data

from eegwork._core._people import Person, people_in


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
    people = None if by is None else people_in(X, by, owner)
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


def check_labels(y: Any, n_rows: int, owner: str) -> np.ndarray:
    """Return y as an array with one class for each row, or raise."""
    if y is None:
        raise ValueError(f"{owner} requires y to be passed, but the target y is None.")
    labels = column_or_1d(y, warn=True)
    if len(labels) != n_rows:
        raise ValueError(f"{owner} was given {n_rows} rows and {len(labels)} labels.")
    if pd.isna(labels).any():
        raise ValueError(f"{owner} needs a class for every row, and y holds None or NaN.")
    check_classification_targets(labels)
    return labels
