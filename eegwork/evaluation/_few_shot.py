"""A split in which the new person has labelled a few windows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from eegwork._core._people import describe_person, people_in
from eegwork._core._rows import Rows
from eegwork._core._tables import check_labels
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_switches
from eegwork.data._windows import Windows


class FewShotSplit(BaseCrossValidator):
    """Leave one subject out, but for their first few windows of each class, which train.

    This evaluates few-shot, supervised calibration. Those windows are never scored, nor is any that
    shares a sample with them. Use it with ``SubjectEnsemble(..., own_weight=0.5)`` or
    `SubjectWeighted`, which let so few rows count.

    Parameters
    ----------
    n_windows : int, default=4
        The labelled windows of each class: the first in the order of the rows.
    same_block : bool, default=False
        Also score the rest of the blocks that those windows come from. That flatters, since
        windows of one block are alike whatever their class, but it is the only way where a class
        has one block.

    See Also
    --------
    eegwork.adaptation.SubjectEnsemble : Fit one model for each training subject, and average their
        probabilities.
    eegwork.adaptation.SubjectWeighted : Fit one pooled model in which each subject has the same
        weight, however many rows they have.
    BlockKFold : Split within each subject, by whole blocks, with every class in every training set.

    Examples
    --------
    >>> import eegwork as ew
    >>> study = ew.datasets.make_nback_study(2, sessions=["lab"], block_duration=15)
    >>> X, y, groups = ew.make_windows(study, calibration="baseline")
    >>> [(len(train), len(test)) for train, test in ew.FewShotSplit(3).split(X, y)]
    [(52, 20), (52, 20)]
    """

    # Asked for, so that a call with groups= also works under metadata routing.
    __metadata_request__split = {"groups": True}  # noqa: RUF012

    def __init__(self, n_windows: int = 4, *, same_block: bool = False) -> None:
        check_switches(same_block=same_block)
        self.n_windows = check_integer("n_windows", n_windows, at_least=1)
        self.same_block = same_block

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the training and the test rows for each subject.

        Parameters
        ----------
        X : Windows
            The rows to split.
        y : array-like of shape (rows,), default=None
            The classes.
        groups : array-like, optional
            Not used: X names the subjects.

        Yields
        ------
        train, test : ndarray
            Positions of rows.
        """
        people = self._people(X)
        y, places = check_labels(y, len(X), "FewShotSplit"), Rows.of(X)
        for person, rows in people.items():
            shots = np.concatenate([rows[y[rows] == c][: self.n_windows] for c in set(y[rows])])
            test = rows[~places.near(rows, shots, X.duration)]
            if not self.same_block:
                test = test[~np.isin(places.block[test], places.block[shots])]
            if lost := set(y[rows].tolist()) - set(y[test].tolist()):
                raise UnsuitableDataError(
                    f"After {self.n_windows} labelled windows, {describe_person(person)} has none "
                    f"of the class {min(lost)!r} left to score. Lower n_windows"
                    + ("." if self.same_block else ", or set same_block=True if it has one block.")
                )
            yield np.union1d(np.delete(np.arange(len(X)), rows), shots), test

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the subjects of X.

        Parameters
        ----------
        X : Windows, default=None
            The rows to split. Without them it raises an error.
        y, groups : array-like, optional
            Not used.

        Returns
        -------
        int
        """
        return len(self._people(X))

    def _people(self, X: Any) -> dict[tuple[str, ...], np.ndarray]:
        if not isinstance(X, Windows):
            raise TypeError(
                f"FewShotSplit needs the X of make_windows, to tell which rows overlap; got "
                f"{type(X).__name__}. Put the feature stages inside the pipeline."
            )
        return people_in(X, "subject", "FewShotSplit")
