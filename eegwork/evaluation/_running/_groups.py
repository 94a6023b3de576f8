"""Putting `groups=` inside X as the subjects' IDs.

There they reach every fold of a nested search too, which metadata routing does not.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from eegwork._core._people import PerPerson, with_subjects
from eegwork._core._rows import Rows
from eegwork._core.model._containers import IN_TURN, Role, children
from eegwork._core.model._parts import settings_of
from eegwork.data._mne import is_epochs
from eegwork.data._windows import Windows


def needs_ids(estimator: Any, rows: Rows) -> bool:
    """Tell whether a stage has to know the subjects, whom only `groups` name."""
    parts = (part for _, part in settings_of(estimator))
    return rows.by_groups and any(isinstance(part, PerPerson) and part.by for part in parts)


def keeping_ids(estimator: Any) -> Any:
    """Clone an estimator so that its pipelines hand on the index of their tables."""
    estimator = clone(estimator)
    for _, part in settings_of(estimator):
        if children(part, *IN_TURN):
            with suppress(ValueError):  # a step has no set_output; the stage will name the fix
                part.set_output(transform="pandas")
        for last in children(part, Role.LAST):
            # A stack would hand a table to a final estimator that it has fitted on an array.
            if children(last.estimator, Role.STACKED):
                last.estimator.set_output(transform="default")
    return estimator


def with_ids(X: Any, subjects: np.ndarray) -> Any:
    """Name the subjects in a copy of Windows, ``mne.Epochs`` or a table."""
    if isinstance(X, Windows):
        return with_subjects(X, subjects)
    if is_epochs(X):
        import mne

        X = X.copy()
        known = pd.DataFrame(index=range(len(subjects))) if X.metadata is None else X.metadata
        with mne.use_log_level("error"):
            X.metadata = known.assign(subject=subjects)
        return X
    if type(X).__module__.startswith("polars"):  # its to_pandas needs pyarrow
        X = {name: X[name].to_numpy() for name in X.columns}
    table = X.to_pandas() if hasattr(X, "to_pandas") else pd.DataFrame(X)
    levels = table.index.to_frame(index=False).assign(subject=subjects)
    return table.drop(columns="subject", errors="ignore").set_axis(pd.MultiIndex.from_frame(levels))
