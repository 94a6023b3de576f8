"""How well a feature table gives away the recording that each row came from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegwork._core._people import one_per_row
from eegwork._core._rows import Rows
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer
from eegwork._warnings import noting_warnings
from eegwork.evaluation._splitters import PurgedKFold

_OWNER = "recording_identifiability"


@dataclass(frozen=True, repr=False)
class Identifiability:
    """The result of :func:`recording_identifiability`. ``print`` it for the finding in words.

    Attributes
    ----------
    score : float
        ``(accuracy - chance) / (1 - chance)``: 0 where the features say nothing of the recording,
        and 1 where they always give it away. It falls a little below 0 by chance.
    accuracy, chance : float
        The balanced accuracy of naming a row's recording, and that of guessing.
    n_recordings, n_rows : int
        How many were compared.
    """

    score: float
    accuracy: float
    chance: float
    n_recordings: int
    n_rows: int

    def __repr__(self) -> str:
        return (
            f"Identifiability {self.score:.2f}: among {self.n_recordings} recordings, the right "
            f"one is named with a balanced accuracy of {self.accuracy:.2f} (chance "
            f"{self.chance:.2f}; {self.n_rows} rows)."
        )


@fill_doc
def recording_identifiability(
    X: pd.DataFrame, y: Any = None, *, duration: float, estimator: Any = None, n_splits: int = 5
) -> Identifiability:
    """Score how well the recording can be told from a table of features or embeddings.

    A classifier learns to name each row's recording, and is tested on stretches of time that share
    no sample with its training rows. Where it succeeds, a model of workload can also score by
    knowing the recording, and that does not transfer to a new one. A high score is a warning and
    no proof: the features may hold the workload too.

    Parameters
    ----------
    X : DataFrame of shape (rows, features)
        A feature table with its index.
    y : array-like of shape (rows,), optional
        The classes. Recordings are then compared within each class, so that features of workload
        alone score 0 even where a recording holds just one class. A class that only one
        recording has is left out.
    duration : float
        The length of a window in seconds, which a table does not carry.
    estimator : classifier, optional
        By default logistic regression on standardised features.
    n_splits : int, default=5
        The folds of :class:`PurgedKFold`.

    Returns
    -------
    Identifiability

    See Also
    --------
    controls : Ask whether a score is workload: evaluate the estimator, and six controls beside it.
    eegwork.plot.embeddings : Draw one two-dimensional map of a feature table, coloured by class and
        by recording.

    Notes
    -----
    With the balanced accuracy of naming the recording, and ``chance`` one over the number of
    recordings compared::

        score = (accuracy - chance) / (1 - chance)

    Where recordings hold one class each, it measures the confound of a block design (Li et al.,
    2021).

    References
    ----------
    %(Li et al., 2021)s

    Examples
    --------
    >>> import eegwork as ew
    >>> X, y, _ = ew.make_windows(ew.datasets.make_nback_study(2, block_duration=15), duration=2)
    >>> found = recording_identifiability(ew.BandPower().fit_transform(X), y, duration=2)
    >>> found.chance, found.score > 0.5
    (0.25, True)
    """
    rows = Rows.of(X, None, duration)
    rows.need_duration(_OWNER)
    if not isinstance(X, pd.DataFrame):
        raise TypeError(f"{_OWNER} takes a feature table. Pass these rows through a feature stage.")
    check_integer("n_splits", n_splits, at_least=2)
    if estimator is None:
        linear = LogisticRegression(class_weight="balanced", max_iter=1000)
        estimator = make_pipeline(StandardScaler(), linear)
    elif not is_classifier(estimator):
        raise TypeError(f"estimator must be a classifier; got {type(estimator).__name__}.")
    unlabelled = y is None or pd.isna(np.asarray(y)).all()
    classes = np.zeros(len(X)) if unlabelled else pd.factorize(one_per_row("y", y, len(X)))[0]
    recalls, chances, compared = [], [], np.zeros(len(X), dtype=bool)
    with noting_warnings():
        for label in np.unique(classes):
            own = classes == label
            if (count := len(np.unique(rows.recording[own]))) > 1:
                recalls += _recalls(X[own], estimator, PurgedKFold(n_splits, duration=duration))
                chances += [1 / count] * count
                compared |= own
    if not recalls:
        raise UnsuitableDataError(
            f"{_OWNER} needs two recordings to tell apart"
            + (", and X has one." if unlabelled else " that share a class. Give more, or omit y.")
        )
    accuracy, chance = float(np.mean(recalls)), float(np.mean(chances))
    n_recordings = len(np.unique(rows.recording[compared]))
    score = (accuracy - chance) / (1 - chance)
    return Identifiability(score, accuracy, chance, n_recordings, int(compared.sum()))


def _recalls(X: pd.DataFrame, estimator: Any, splitter: PurgedKFold) -> list[float]:
    """Give each recording's share of rows that are traced back to it."""
    recording, names = pd.factorize(X.index.get_level_values("recording"))
    right = np.zeros(len(X))
    for train, test in splitter.split(X):
        if len(unseen := np.setdiff1d(recording[test], recording[train])):
            raise UnsuitableDataError(
                f"Recording {names[unseen[0]]} has too few rows (of one class, if y is given) to "
                "train on some and test on others that do not overlap them. Leave it out."
            )
        model = clone(estimator).fit(X.iloc[train], recording[train])
        right[test] = model.predict(X.iloc[test]) == recording[test]
    return (np.bincount(recording, right) / np.bincount(recording)).tolist()
