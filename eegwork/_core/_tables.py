"""What the stages that take a table of features share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, column_or_1d, validate_data


def table_values(estimator: Any, X: Any, *, reset: bool) -> np.ndarray:
    """Validate a table, and return its values, which are not to be written to."""
    refuse_epochs(estimator, X)
    if isinstance(X, pd.DataFrame) and set(X.dtypes) == {np.dtype(np.float64)}:
        # scikit-learn would look at each column's type in turn, which takes longer than the sums.
        validate_data(estimator, X, reset=reset, skip_check_array=True)
        return check_array(X.to_numpy(), estimator=estimator, input_name="X")
    return validate_data(estimator, X, reset=reset, dtype=np.float64)


def refuse_epochs(estimator: Any, X: Any) -> None:
    """Raise if a stage of tables is given EEG."""
    if getattr(X, "ndim", 2) == 3:
        raise ValueError(
            f"{type(estimator).__name__} takes a 2-D table of features, and was given epochs. Put "
            "a feature stage, such as BandPower, before it."
        )


def like_table(X: Any, values: np.ndarray) -> pd.DataFrame | np.ndarray:
    """Give `values` the index and columns of X, if it has any."""
    if isinstance(X, pd.DataFrame):
        return pd.DataFrame(values, index=X.index, columns=X.columns, copy=False)
    return values


def check_labels(y: Any, n_rows: int, owner: str, *, classify: bool = True) -> np.ndarray:
    """Return y as an array with one class, or number, for each row, or raise."""
    if y is None:
        raise ValueError(f"{owner} requires y to be passed, but the target y is None.")
    labels = column_or_1d(y, warn=True)
    if len(labels) != n_rows:
        raise ValueError(f"{owner} was given {n_rows} rows and {len(labels)} labels.")
    if pd.isna(labels).any():
        raise ValueError(f"{owner} needs a class for every row, and y holds None or NaN.")
    if classify:
        check_classification_targets(labels)
    return labels
