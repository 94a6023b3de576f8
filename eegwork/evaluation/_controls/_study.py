"""The evaluation in question, and the ways to repeat it on something else."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegwork._core._inputs import as_epochs, as_windows, is_array
from eegwork._core._people import people_in
from eegwork._core._reference import references_of
from eegwork._core._sklearn import safe_indexing
from eegwork._errors import UnsuitableDataError, message_of
from eegwork.adaptation._logistic import LogisticRegression
from eegwork.data._windows import Windows
from eegwork.evaluation._confounds import N_STRETCHES, as_levels, position_in_recording
from eegwork.evaluation._controls import _artefacts
from eegwork.evaluation._controls._adjusting import own_rows, standardize
from eegwork.evaluation._controls._sham import find_sham
from eegwork.evaluation._declared import Reach
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._running._design import Design
from eegwork.evaluation._running._protocols import make_design
from eegwork.evaluation._splitters import RowSplitter


class Described(NamedTuple):
    """A control's result."""

    result: Evaluation
    detail: str  # what it used
    nuisance: np.ndarray | None = None  # (rows of X, columns)


@dataclass(frozen=True)
class ControlledStudy:
    """A method scores a control, or raises UnsuitableDataError if the data do not allow it."""

    X: Any
    design: Design
    result: Evaluation
    protocol: Any
    groups: Any
    run: Callable[..., Evaluation]

    def sham(self) -> Described:
        design, result = self.design, self.result
        labels = as_levels(design.y, design.classes)
        levels = design.classes or np.unique(labels).tolist()
        own_model = bool(design.leakage.shared_subjects) and design.by == "subject"
        sham = find_sham(design.rows, labels, levels, result._calibration_meta, own_model)
        protocol = self.protocol
        if not isinstance(protocol, str | RowSplitter):  # the folds stay as they were given
            sides = [
                [np.flatnonzero(np.isin(sham.rows, s)) for s in pair] for pair in design.splits
            ]
            protocol = [(train, test) for train, test in sides if len(test)]
        # The parts bear the real labels, which the estimator's settings may name.
        X, y = safe_indexing(self.X, sham.rows), np.where(sham.high, levels[-1], levels[0])
        if hasattr(self.X, "events"):
            X = self.X[sham.rows]  # scikit-learn makes a list of mne.Epochs
        groups = None if self.groups is None else np.asarray(self.groups)[sham.rows]
        order = [levels[0], levels[-1]] if design.classes else None
        try:
            own = make_design(result.estimator, X, y, protocol, groups, order, result.duration)
            scored = self.run(result.estimator, X, own, title="sham")
        except UnsuitableDataError as error:
            reason = f"It would be {sham.description}, which fails. " + message_of(error)
            raise UnsuitableDataError(reason) from error
        if scored.subject_scores().empty or (own.leaks and not design.leaks):
            raise UnsuitableDataError(
                f"It would be {sham.description}, which these folds cannot test."
            )
        return Described(scored, sham.description)

    def time(self) -> Described:
        rows = self.design.rows
        rows.need_places("The time alone")
        if not rows.timed.all():
            raise UnsuitableDataError(
                "These epochs carry no times. Give Windows.from_array their onset=."
            )
        onsets = pd.Series(rows.onset).groupby([rows.subject, self.design.y]).agg(frozenset)
        counts = onsets.groupby(level=0).agg(["size", "nunique"]).max()
        if onsets.nunique() == 1 or (counts["size"] > 1 and counts["nunique"] == 1):
            raise UnsuitableDataError(
                "All classes lie at the same times of their recordings, whose order is not known."
            )
        position = position_in_recording(rows)
        stretches = np.eye(N_STRETCHES)[(position * N_STRETCHES).astype(int)]
        values = np.column_stack([rows.onset, position, stretches])
        words = "when a row lies in its recording"
        if "recording" in self.result.confounds:
            words += "; the order of the recordings is not known"
        return Described(self.linear(values, "time"), words, values)

    def alone(self, measure: _artefacts.Measure) -> Described:
        X, access = self._windows(), self.result.access
        values, words = measure(X)
        if not np.ptp(values, axis=0).any():
            raise UnsuitableDataError(f"Its measure ({words}) is the same in every row.")
        seen = values
        if access == "batch":
            seen = standardize(values, own_rows(self.design.rows, self.design.y))
        elif access != "none":
            seen = _less_reference(values, X, access, measure)
        return Described(replace(self.linear(seen, measure.__name__), access=access), words, values)

    def cleaned(self) -> Described:
        X, words = _artefacts.without_artefacts(self.X, self._windows())
        return Described(self.run(self.result.estimator, X, self.design, title="cleaned"), words)

    def _windows(self) -> Windows:
        if is_array(self.X):
            raise UnsuitableDataError("X does not hold the signal with its channels. Give Windows.")
        return as_windows(as_epochs(self.X, "controls"))

    def linear(self, values: np.ndarray, title: str) -> Evaluation:
        design = copy.copy(self.design)
        design.inner = [[] for _ in design.splits]  # those are the estimator's searches'
        linear = LogisticRegression(C=0.1, class_weight="balanced", max_iter=1000)
        model = make_pipeline(StandardScaler(), linear if design.classes else Ridge(10.0))
        scored = self.run(model, values, design, title=title)
        return replace(scored, access="none", _reach=Reach())  # this table's making is known


def _less_reference(
    values: np.ndarray, X: Windows, access: str, measure: _artefacts.Measure
) -> np.ndarray:
    """Subtract from each row the mean of what the access shows of its subject by then."""
    sessions = people_in(X, "session", "The control").keys()
    by = "session" if sessions <= people_in(X.calibration, "session", "It").keys() else "subject"
    data, references = references_of(X, people_in(X, by, "The control"), access, by, "The control")
    known, result = measure(data)[0], np.zeros_like(values)
    for _, rows, own, past, seen in references:
        counts = len(own) + (seen if access == "online" else np.zeros_like(rows))
        sums = known[np.concatenate([own, past])].cumsum(axis=0)
        rows, counts = rows[counts > 0], counts[counts > 0]  # with nothing to go by, 0 stays
        result[rows] = values[rows] - sums[counts - 1] / counts[:, np.newaxis]
    return result
