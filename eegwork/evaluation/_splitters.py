"""Splitters that read subjects, blocks and times from X, and never share a sample."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import type_of_target

from eegwork._core._people import describe_person, one_per_row
from eegwork._core._rows import Rows
from eegwork._docs import fill_doc
from eegwork._errors import Message, UnsuitableDataError, option, remedy
from eegwork._validation import check_integer, check_number, check_option, listing
from eegwork._warnings import warn
from eegwork.dsp._checks import check_seed

Split = tuple[np.ndarray, np.ndarray]
MOST_BLOCK_FOLDS = 10
NAME_THE_SESSIONS = "Name the sessions when reading " + remedy(
    python="(session=, or {session} in the pattern)", shell="({session} in --pattern)"
)


def name_protocols(first: str, second: str | None = None) -> Message:
    """Suggest one protocol, or two, in a message."""
    named = option("protocol", first, text=f'protocol="{first}"')
    return named + remedy(python=f' or "{second}"', shell=f" or {second}") if second else named


class RowSplitter(BaseCrossValidator):
    """A splitter that plans all its splits from the rows' places. Subclasses write `_plan`."""

    # Asked for, so that a call with groups= also works under metadata routing.
    __metadata_request__split = {"groups": True}  # noqa: RUF012

    duration: float | None = None

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        """Yield the training and the test rows of each split.

        Parameters
        ----------
        X : Windows, or a feature table with its index
            The rows to split. They name their subject, session, block and time.
        y : array-like of shape (rows,), optional
            The labels.
        groups : array-like of shape (rows,), optional
            The subjects, read only where X names none.

        Yields
        ------
        train, test : ndarray
            Positions of rows.
        """
        splits, problems = self._splits(Rows.of(X, groups, self.duration), y)
        for problem in problems:
            warn(problem, stacklevel=2)
        yield from splits

    @fill_doc
    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the splits, which depends on the data.

        Parameters
        ----------
        X : Windows, or a feature table with its index, default=None
            The rows to split. Without them it raises an error.
        y : array-like of shape (rows,), optional
            The labels.
        %(groups)s

        Returns
        -------
        int
        """
        if X is None:
            raise ValueError(f"{type(self).__name__} needs X to count its splits.")
        return len(self._splits(Rows.of(X, groups, self.duration), y)[0])

    def _splits(self, rows: Rows, y: Any) -> tuple[list[Split], list[str]]:
        """Return the splits, and a sentence on each thing that they leave untested."""
        rows.need_places(type(self).__name__)
        problems: list[str] = []
        return list(self._plan(rows, y, problems)), problems

    def _plan(self, rows: Rows, y: Any, problems: list[str]) -> Iterator[Split]:
        raise NotImplementedError

    def _purged(self, rows: Rows, train: np.ndarray, test: np.ndarray, reach: float) -> Split:
        train = train[~rows.near(train, test, reach)]
        if not len(train):
            raise UnsuitableDataError(
                f"{self!r} leaves nothing to train on for subject {rows.subject[test[0]]}: every "
                "other row overlaps the test rows or lies within the gap. Use more splits, a "
                "smaller gap or shorter windows, and check that no recording is filed twice."
            )
        return train, test


@fill_doc
class BlockKFold(RowSplitter):
    """Split within each subject, by whole blocks, with every class in every training set.

    A split trains and tests on one subject, so a study yields the splits of each in turn. Each
    class's blocks are assigned to the folds at random, one recording after another; only where
    every row is a block of its own do the folds follow time. A class with only one block stays in
    training and is never tested; that, and a subject who cannot be split, is warned of.

    Parameters
    ----------
    n_splits : int, optional
        Folds for each subject. By default as many as the rarest class has blocks, so that each
        fold tests every class, and 10 at most.
    by : {"subject", "session", None}, default="subject"
        Who gets a model of their own: each subject, each session of a subject, or all rows as one.
    gap : float, default=0.0
        Also drop training rows that come closer than this to a test row, in seconds.
    duration : float, optional
        The length of a row in seconds, for a feature table. Needed with `gap`, and for trials
        that reach from one block into the next. Windows never do.
    random_state : int, RandomState, Generator or None, default=0
        The seed of the blocks' assignment.

    See Also
    --------
    PurgedKFold : Split by contiguous time, and drop each training row that shares a sample with a
        test row.
    LeaveOneSessionOut : Test on each session in turn, and train on the others.
    check_leakage : Find the samples, blocks and subjects that a splitter puts on both sides.

    Notes
    -----
    Windows of one block are alike whatever their class, through autocorrelation and drift. A
    split that puts a block on both sides therefore overestimates the score
    (Varoquaux et al., 2017; Li et al., 2021).

    References
    ----------
    %(Li et al., 2021)s
    %(Varoquaux et al., 2017)s
    """

    def __init__(
        self,
        n_splits: int | None = None,
        *,
        by: str | None = "subject",
        gap: float = 0.0,
        duration: float | None = None,
        random_state: Any = 0,
    ) -> None:
        if n_splits is not None:
            check_integer("n_splits", n_splits, at_least=2)
        check_option("by", by, ("subject", "session", None))
        check_number("gap", gap, at_least=0)
        self.n_splits = n_splits
        self.by = by
        self.gap = gap
        self.duration = duration
        self.random_state = random_state

    def _plan(self, rows: Rows, y: Any, problems: list[str]) -> Iterator[Split]:
        duration = rows.need_duration("BlockKFold with a gap") if self.gap else rows.duration
        labels = None if y is None else one_per_row("y", y, len(rows))
        if labels is not None and labels.dtype.kind == "f" and type_of_target(y) == "continuous":
            labels = None
        classes = np.zeros(len(rows), dtype=int) if labels is None else labels
        rng = check_random_state(check_seed(self.random_state))
        skipped, pinned = [], []
        people = rows.people(self.by)
        for person, own in people.items():
            who = describe_person(person)
            block = _numbered_blocks(rows, own, rng)
            names, label = np.unique(classes[own], return_inverse=True)
            holds = np.zeros((block.max() + 1, len(names)), dtype=bool)
            holds[block, label] = True
            lone = holds.sum(axis=0) == 1
            free = ~holds[:, lone].any(axis=1)
            testable = holds[free].any(axis=0)
            if free.sum() < 2 or (labels is not None and testable.sum() < 2):
                skipped.append(who)
                continue
            if lone.any():
                pinned.append(f"{who} ({listing(map(repr, names[lone].tolist()))})")
            folds = np.full(len(holds), -1)
            folds[free] = self._deal(holds[free][:, testable], who)
            for fold in range(folds.max() + 1):
                train, test = own[folds[block] != fold], own[folds[block] == fold]
                train, test = self._purged(rows, train, test, (duration or 0.0) + self.gap)
                if lost := np.setdiff1d(names, classes[train]).tolist():
                    raise UnsuitableDataError(
                        f"{self!r} leaves no training row of {listing(map(repr, lost))} for "
                        f"{who}. Use more splits or a smaller gap."
                    )
                yield train, test
        if len(skipped) == len(people):
            raise UnsuitableDataError(
                "A split by whole blocks needs two classes with two blocks each, one to train on "
                f"and one to test, and these are lacking for {listing(skipped, 4, '; ')}. With one "
                "block a class, load cannot be told from the passing of time within a person: "
                "evaluate with "
                + name_protocols("cross-subject", "cross-session")
                + ". For trials whose classes alternate within one block, use PurgedKFold."
            )
        if skipped:
            problems.append(
                "Not tested, for lack of two classes with two blocks each: "
                f"{listing(skipped, 30, '; ')}."
            )
        if pinned:
            problems.append(
                "A class with only one block stays in training and is never tested: "
                f"{listing(pinned, 30, '; ')}."
            )

    def _deal(self, holds: np.ndarray, who: str) -> np.ndarray:
        """Give each block its fold; `holds` says which block (row) has which class (column)."""
        counts = holds.sum(axis=0)
        n_splits = self.n_splits or int(np.clip(counts.min(), 2, MOST_BLOCK_FOLDS))
        if n_splits > len(holds):
            raise UnsuitableDataError(
                f"n_splits={n_splits}, but {who} has only {len(holds)} blocks to test. Use fewer "
                "splits, or leave n_splits out."
            )
        folds = np.full(len(holds), -1)
        for has in holds.T[np.argsort(counts, kind="stable")]:
            blocks = np.flatnonzero(has & (folds < 0))
            if len(blocks) >= n_splits:
                folds[blocks] = np.arange(len(blocks)) * n_splits // len(blocks)
                continue
            with_class = np.bincount(folds[has & (folds >= 0)], minlength=n_splits)
            load = np.bincount(folds[folds >= 0], minlength=n_splits)
            folds[blocks] = np.lexsort((load, with_class))[: len(blocks)]
        return folds


def _numbered_blocks(rows: Rows, own: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
    """Number a person's blocks in the order in which they are dealt, and give each row's."""
    numbers, first, block = np.unique(rows.block[own], return_index=True, return_inverse=True)
    if len(numbers) == len(own):  # single epochs: neighbours must stay together
        return block
    # In order of time, the k-th blocks of two classes would lie apart as the training blocks do,
    # and drift alone would score above chance. But a fold should hold blocks of one recording: if
    # it took "low" from the lab and "high" from the cafeteria, training would learn the opposite.
    recording = pd.factorize(rows.recording[own[first]])[0]
    session = pd.factorize(rows.session[own[first]], sort=True)[0]
    draws = rng.permutation(len(numbers)), rng.permutation(recording.max() + 1)[recording]
    return np.argsort(np.lexsort((*draws, session)))[block]


@fill_doc
class PurgedKFold(RowSplitter):
    """Split by contiguous time, and drop each training row that shares a sample with a test row.

    Each recording is cut into `n_splits` stretches with equal numbers of rows, and split k tests
    the k-th stretch of every recording. A block that a cut passes through stands on both sides,
    so slow drift can still give its label away. Prefer :class:`BlockKFold` where each class has
    two blocks or more.

    Parameters
    ----------
    n_splits : int, default=5
        The number of folds.
    gap : float, default=0.0
        Also drop training rows that come closer than this to a test row, in seconds.
    duration : float, optional
        The length of a row in seconds. A feature table needs it; `Windows` know their own.

    See Also
    --------
    BlockKFold : Split within each subject, by whole blocks, with every class in every training set.
    check_leakage : Find the samples, blocks and subjects that a splitter puts on both sides.

    Notes
    -----
    This is purged k-fold cross-validation (López de Prado, 2018), with `gap` as an embargo on both
    sides. A training row is dropped if a test row of the same recording has::

        |onset_train - onset_test| < duration + gap

    References
    ----------
    %(López de Prado, 2018)s

    Examples
    --------
    >>> import numpy as np, eegwork as ew
    >>> data = np.random.default_rng(0).normal(size=(1, 1000))
    >>> X, _, _ = ew.make_windows(ew.Recording(data, 100, ["Fz"]), duration=2, overlap=0.5)
    >>> [(train.tolist(), test.tolist()) for train, test in ew.PurgedKFold(3).split(X)][1]
    ([0, 1, 7, 8], [3, 4, 5])
    """

    def __init__(
        self, n_splits: int = 5, *, gap: float = 0.0, duration: float | None = None
    ) -> None:
        check_integer("n_splits", n_splits, at_least=2)
        check_number("gap", gap, at_least=0)
        self.n_splits = n_splits
        self.gap = gap
        self.duration = duration

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return `n_splits`.

        Parameters
        ----------
        X, y, groups : optional
            Not used.

        Returns
        -------
        int
        """
        return self.n_splits

    def _plan(self, rows: Rows, y: Any, problems: list[str]) -> Iterator[Split]:
        reach = rows.need_duration("PurgedKFold") + self.gap
        folds = np.empty(len(rows), dtype=int)
        for recording in np.unique(rows.recording):
            own = rows.recording == recording
            onsets, place = np.unique(rows.onset[own], return_inverse=True)
            folds[own] = place * self.n_splits // len(onsets)
        if len(np.unique(folds)) < self.n_splits:
            raise UnsuitableDataError(
                f"n_splits={self.n_splits}, but no recording has that many rows. Use fewer splits."
            )
        for fold in range(self.n_splits):
            train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            yield self._purged(rows, train, test, reach)


@fill_doc
class LeaveOneSessionOut(RowSplitter):
    """Test on each session in turn, and train on the others.

    A subject with only one session is warned of.

    Parameters
    ----------
    by : {"subject", None}, default="subject"
        With "subject", a split holds one person: their lab session against their cafeteria
        session. With None it holds all: everybody's lab data against everybody's cafeteria data.

    See Also
    --------
    BlockKFold : Split within each subject, by whole blocks, with every class in every training set.
    FewShotSplit : Leave one subject out, but for their first few windows of each class, which
        train.
    evaluate : Cross-validate an estimator under a named protocol, and score each test subject.

    Notes
    -----
    This is cross-session evaluation. Leaving out whole sessions keeps what a session's windows have
    in common out of the score (Varoquaux et al., 2017).

    References
    ----------
    %(Varoquaux et al., 2017)s
    """

    def __init__(self, *, by: str | None = "subject") -> None:
        check_option("by", by, ("subject", None))
        self.by = by

    def _plan(self, rows: Rows, y: Any, problems: list[str]) -> Iterator[Split]:
        sessions = rows.meta.groupby("subject")["session"].unique()
        single = [f"subject {who} (only {has[0]})" for who, has in sessions.items() if len(has) < 2]
        if len(set(rows.session)) < 2 or (self.by and len(single) == len(sessions)):
            raise UnsuitableDataError(
                "Leaving a session out needs a second session, which is lacking for "
                f"{listing(single, 4)}. "
                + NAME_THE_SESSIONS
                + ", or use "
                + name_protocols("cross-subject", "within-subject")
                + "."
            )
        if single:
            fate = "Not tested" if self.by else "Tested by a model that has none of their data"
            problems.append(f"{fate}, for lack of a second session: {listing(single, 30)}.")
        for own in rows.people(self.by).values():
            if len(names := sorted(set(rows.session[own]))) < 2:
                continue
            for name in names:
                tested = rows.session[own] == name
                # A recording that is filed under two sessions must not train for itself.
                yield self._purged(rows, own[~tested], own[tested], np.inf)
