"""The same evaluation on things that are not workload."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegwork._core._inputs import as_epochs, as_windows, is_array
from eegwork._core._people import people_in
from eegwork._core._reference import references_of
from eegwork._core._sklearn import safe_indexing
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_share, check_switches
from eegwork.data._windows import Windows
from eegwork.evaluation._confounds import N_STRETCHES, as_levels, position_in_recording
from eegwork.evaluation._controls import _artefacts
from eegwork.evaluation._controls._scores import Controls, tabulate
from eegwork.evaluation._controls._sham import find_sham
from eegwork.evaluation._declared import Reach
from eegwork.evaluation._evaluate import run_design
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._running._protocols import Design, make_design
from eegwork.evaluation._splitters import RowSplitter

Described = tuple[Evaluation, str]


@fill_doc
def controls(
    estimator: Any,
    X: Any,
    y: Any,
    protocol: Any = "cross-subject",
    *,
    groups: Any = None,
    order: Sequence[Any] | None = None,
    duration: float | None = None,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Controls:
    """Ask whether a score is workload: evaluate the estimator, and six controls beside it.

    "sham"
        The estimator on two parts of one class, which lie as far apart, in time and recording,
        as the lowest and the highest class do.
    "time"
        A linear model of when a row lies in its recording, with no EEG.
    "eyes", "muscle", "motion"
        A linear model of one of these alone: the blink rate and slow power of the frontal
        channels and the EOG; the power above 30 Hz; the motion sensors. It has the estimator's
        access to the test subject.
    "cleaned"
        The estimator on 4-20 Hz, after ICA has removed the eyes.

    All have the estimator's protocol. A control that the data do not allow is listed with the
    reason. The estimator is evaluated three times in all.

    Parameters
    ----------
    %(estimator)s
    X : Windows, mne.Epochs, or a feature table with its index
        A table allows only the sham and the time. EOG and motion sensors are read from `Windows`.
    %(y_evaluated)s
    %(protocol)s
    %(groups)s
    %(order)s
    duration : float, optional
        The length of a window in seconds, for a feature table.
    alpha : float, default=0.05
        The significance level of each test; intervals have the confidence ``1 - alpha``.
    %(n_jobs)s
    progress : bool, default=True
        Show progress bars on standard error.

    Returns
    -------
    Controls
        With the ``.table``, the ``.paragraph`` that answers the question, ``.plot()``, and the
        estimator's own evaluation as ``.result``.

    See Also
    --------
    evaluate : Cross-validate an estimator under a named protocol, and score each test subject.
    check_leakage : Find the samples, blocks and subjects that a splitter puts on both sides.
    recording_identifiability : Score how well the recording can be told from a table of features or
        embeddings.
    eegwork.plot.controls : Draw the pipeline's score above its controls: each subject, the mean and
        its interval.

    Notes
    -----
    In a block design, a classifier can score on time and drift alone (Li et al., 2021). The sham
    and the time are negative controls for that, and eyes, muscle and motion for artefacts.

    References
    ----------
    %(Li et al., 2021)s
    """
    check_switches(progress=progress)
    alpha = check_share("alpha", alpha)
    design = make_design(estimator, X, y, protocol, groups, order, duration)
    design.warn()
    run = partial(run_design, n_jobs=n_jobs, progress=progress)
    result = run(estimator, X, design)
    study = _ControlledStudy(X, design, result, protocol, groups, run)
    makers: dict[str, Callable[[], Described]] = {
        "sham": study.sham,
        "time": study.time,
        "eyes": partial(study.alone, _artefacts.eyes),
        "muscle": partial(study.alone, _artefacts.muscle),
        "motion": partial(study.alone, _artefacts.motion),
        "cleaned": study.cleaned,
    }
    results, details = {"pipeline": result}, {"pipeline": "the score in question"}
    for name, make in makers.items():
        try:
            results[name], details[name] = make()
        except ValueError as error:
            details[name] = str(error)
    return Controls(table=tabulate(results, details, alpha), results=results, alpha=alpha)


@dataclass(frozen=True)
class _ControlledStudy:
    """Each control returns its result and what it used, or raises the reason why it cannot run."""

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
        except ValueError as error:
            raise ValueError(f"It would be {sham.description}, which fails. {error}") from error
        if scored.subject_scores().empty or (own.leaks and not design.leaks):
            raise UnsuitableDataError(
                f"It would be {sham.description}, which these folds cannot test."
            )
        return scored, sham.description

    def time(self) -> Described:
        rows = self.design.rows
        rows.need_places("The time alone")
        if not rows.timed.all():
            raise UnsuitableDataError(
                "These epochs carry no times. Give Windows.from_array their onset=."
            )
        position = position_in_recording(rows)
        stretches = np.eye(N_STRETCHES)[(position * N_STRETCHES).astype(int)]
        scored = self._linear(np.column_stack([rows.onset, position, stretches]), "time")
        words = "when a row lies in its recording"
        if "recording" in self.result.confounds:
            words += "; the order of the recordings is not known"
        return scored, words

    def alone(self, measure: _artefacts.Measure) -> Described:
        X, access = self._windows(), self.result.access
        values, words = measure(X)
        rows = self.design.rows
        if access == "batch":
            # A session that holds one class would lose it with its mean.
            visits = pd.Series(self.design.y).groupby([rows.subject, rows.session])
            for own in rows.people("session" if visits.nunique().min() > 1 else "subject").values():
                values[own] = StandardScaler().fit_transform(values[own])
        elif access != "none":
            values = _less_reference(values, X, access, measure)
        return replace(self._linear(values, measure.__name__), access=access), words

    def cleaned(self) -> Described:
        X, words = _artefacts.without_artefacts(self.X, self._windows())
        return self.run(self.result.estimator, X, self.design, title="cleaned"), words

    def _windows(self) -> Windows:
        if is_array(self.X):
            raise UnsuitableDataError("X does not hold the signal with its channels. Give Windows.")
        return as_windows(as_epochs(self.X, "controls"))

    def _linear(self, values: np.ndarray, title: str) -> Evaluation:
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
