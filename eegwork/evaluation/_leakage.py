"""What the two sides of a split have in common."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import check_cv

from eegwork._core._people import one_per_row
from eegwork._core._rows import Rows
from eegwork._core._watch import LeakageWarning as LeakageWarning
from eegwork._docs import fill_doc
from eegwork.data._recording import UNKNOWN
from eegwork.evaluation._splitters import RowSplitter, Split

COUNTS = ("overlapping_rows", "shared_samples", "shared_blocks", "shared_subjects")


@dataclass(frozen=True, eq=False, repr=False)
class Leakage:
    """What training and test rows share. ``print`` it for the finding in words.

    Attributes
    ----------
    folds : DataFrame
        One row a split: `n_train`, `n_test`, `overlapping_rows` (test rows that share a sample
        with a training row), `shared_samples` (points in time), `shared_blocks` and
        `shared_subjects`. A count is ``<NA>`` where X does not tell it.
    leaky : bool
        Whether a sample stands on both sides, or a block that has only one label. Shared subjects
        alone are no leak, but the score then says nothing of an unseen subject.
    overlapping_rows, shared_samples, shared_blocks, shared_subjects : int or None
        The most in any split; None where X does not tell.
    """

    folds: pd.DataFrame
    leaky: bool
    overlapping_rows: int | None
    shared_samples: int | None
    shared_blocks: int | None
    shared_subjects: int | None
    _why_no_samples: str = "X carries no times"
    _why_no_blocks: str = "X names none"

    def __repr__(self) -> str:
        found = []
        if self.overlapping_rows:
            share = self.folds["overlapping_rows"].sum() / self.folds["n_test"].sum()
            found.append(f"{100 * share:.3g} % of the test rows share samples with training rows.")
        elif self.overlapping_rows is None:
            found.append(f"Shared samples cannot be checked: {self._why_no_samples}.")
        else:
            found.append("No sample stands on both sides.")
        for noun, count in (("block", self.shared_blocks), ("subject", self.shared_subjects)):
            if count is None:
                why = self._why_no_blocks if noun == "block" else "X names none"
                found.append(f"Shared {noun}s cannot be checked: {why}.")
            elif count:
                many = f"1 {noun} stands" if count == 1 else f"{count} {noun}s stand"
                found.append(f"Up to {many} on both sides of a split.")
            else:
                found.append(f"No {noun} stands on both sides.")
        return " ".join(found)


@fill_doc
def check_leakage(
    cv: Any, X: Any, y: Any = None, groups: Any = None, *, duration: float | None = None
) -> Leakage:
    """Find the samples, blocks and subjects that a splitter puts on both sides.

    Parameters
    ----------
    cv : splitter, int, or list of (train, test)
        Anything that scikit-learn takes as ``cv=``.
    X : Windows, mne.Epochs, a feature table with its index, or an array
        Epochs that came cut are also compared by their samples. That finds overlap without their
        times, unless each was filtered or scaled on its own, so it never rules overlap out.
    y : array-like of shape (rows,), optional
        The labels. A shared block whose rows differ in label, as trials do, is no leak.
    groups : array-like of shape (rows,), optional
        For the splitter; by default the subjects. Where X names no subjects, these are they.
    duration : float, optional
        The length of a row in seconds, for a feature table.

    Returns
    -------
    Leakage

    See Also
    --------
    BlockKFold : Split within each subject, by whole blocks, with every class in every training set.
    PurgedKFold : Split by contiguous time, and drop each training row that shares a sample with a
        test row.
    controls : Ask whether a score is workload: evaluate the estimator, and six controls beside it.

    Notes
    -----
    Overlapping windows and shared blocks both make a cross-validated score too high
    (Varoquaux et al., 2017; Li et al., 2021).

    References
    ----------
    %(Li et al., 2021)s
    %(Varoquaux et al., 2017)s

    Examples
    --------
    >>> import numpy as np, eegwork as ew
    >>> from sklearn.model_selection import KFold
    >>> data = np.random.default_rng(0).normal(size=(1, 1100))
    >>> X, _, _ = ew.make_windows(ew.Recording(data, 100, ["Fz"]), duration=2, overlap=0.5)
    >>> ew.check_leakage(KFold(2), X).shared_samples
    100
    >>> ew.check_leakage(ew.PurgedKFold(2), X).shared_samples
    0
    """
    if duration is None and isinstance(cv, RowSplitter):
        duration = cv.duration
    rows = Rows.of(X, groups, duration).with_copies(X)
    if y is not None and pd.isna(np.asarray(y)).all():  # as make_windows gives for no blocks
        y = None
    y = None if y is None else one_per_row("y", y, len(rows))
    if isinstance(cv, RowSplitter):
        return measure_leakage(rows, cv._splits(rows, y)[0], y)
    splits = splits_of(cv, X, y, rows.subject if groups is None else groups, len(rows))
    return measure_leakage(rows, splits, y)


def splits_of(cv: Any, X: Any, y: Any, groups: Any, n_rows: int) -> list[Split]:
    """Run any ``cv=``, whether or not it has a use for groups, and check what it yields."""
    if isinstance(cv, type):
        raise TypeError(f"Give a splitter, not its class: {cv.__name__}().")
    splitter = check_cv(cv, y, classifier=True) if isinstance(cv, Integral | Iterable) else cv
    if not hasattr(splitter, "split"):
        raise TypeError(f"Expected a splitter or a list of (train, test); got {cv!r}.")
    positions = np.arange(n_rows)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored", UserWarning)
        pairs = list(splitter.split(X, y, groups))
    if not pairs or not all(len(side) for pair in pairs for side in pair):
        raise ValueError("The splitter yields no splits, or one with an empty side.")
    try:
        return [(positions[np.asarray(a)], positions[np.asarray(b)]) for a, b in pairs]
    except IndexError as error:
        raise ValueError(f"The splits do not fit the {n_rows} rows of X: {error}") from None


def measure_leakage(rows: Rows, splits: Sequence[Split], y: np.ndarray | None) -> Leakage:
    """Count what each split shares."""
    subject = pd.factorize(rows.subject)[0]
    named = rows.placed or (rows.subject != UNKNOWN).any()
    telling = np.ones(rows.block.max() + 1, dtype=bool)
    if y is not None:
        telling = pd.Series(y).groupby(rows.block).nunique().to_numpy() == 1
    # Epochs that name no block are each given one, and so are the rows of a table made of them.
    blockless = (rows.cut or rows.sfreq is None) and len(telling) == len(rows)
    lines, leaky = [], False
    for train, test in splits:
        blocks = np.intersect1d(rows.block[train], rows.block[test])
        overlapping, samples = _overlap(rows, train, test)
        leaky = leaky or bool(overlapping) or bool(telling[blocks].any())
        subjects = len(np.intersect1d(subject[train], subject[test])) if named else None
        known = rows.placed and not (blockless and _together(rows, train, test).any())
        known = known and (len(blocks) > 0 or not _across_slices(rows, train, test))
        shared = len(blocks) if known else None
        lines.append((len(train), len(test), overlapping, samples, shared, subjects))
    folds = pd.DataFrame(lines, columns=["n_train", "n_test", *COUNTS], dtype="Int64")
    most = {name: folds[name].max(skipna=bool(folds[name].any())) for name in COUNTS}
    return Leakage(
        folds.rename_axis("fold"),
        leaky,
        **{name: None if pd.isna(count) else int(count) for name, count in most.items()},
        _why_no_samples=_why_no_samples(rows),
        _why_no_blocks=_why_no_blocks(rows),
    )


def _why_no_blocks(rows: Rows) -> str:
    if rows.sliced.any():
        return "each object of epochs numbers its own"
    return "each row is a block of its own" if rows.placed else "X names none"


def _why_no_samples(rows: Rows) -> str:
    if rows.sliced.any():
        return "a session's epochs came in several objects, which may be slices of one recording"
    if rows.timed.all():
        return "duration= is not given"
    if rows.cut:
        return (
            "X carries no times, and though no two epochs were seen to share any, filtering or "
            "scaling each on its own would hide it"
        )
    return "X carries no times"


def _together(rows: Rows, train: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Mark the test rows whose subject has training rows in the same recording.

    Epochs without times may come from one recording wherever they share a session.
    """
    within = np.where(rows.timed, rows.recording, -1 - pd.factorize(rows.session)[0])
    place = pd.factorize(rows.subject)[0] * 2 * len(rows) + within
    return np.isin(place[test], place[train])


def _across_slices(rows: Rows, train: np.ndarray, test: np.ndarray) -> bool:
    """Tell whether what may be slices of one recording stand on opposite sides."""
    if not rows.sliced.any():
        return False
    places = rows.meta[["subject", "session", "recording"]]
    first, second = (
        places.iloc[side[rows.sliced[side]]].drop_duplicates() for side in (train, test)
    )
    pairs = first.merge(second, on=["subject", "session"])
    return bool((pairs["recording_x"] != pairs["recording_y"]).any())


def _overlap(rows: Rows, train: np.ndarray, test: np.ndarray) -> tuple[int | None, int | None]:
    """Count the test rows that share a sample with a training row, and those samples."""
    overlapping = int(rows.near(test, train, rows.duration or 0.0).sum())
    if not overlapping:
        blind = ~rows.timed[test] | (rows.duration is None)
        unknown = not rows.placed or (blind & _together(rows, train, test)).any()
        return (None, None) if unknown or _across_slices(rows, train, test) else (0, 0)
    counts = [_shared(*rows.runs, train, test)] if rows.runs else []
    if rows.sfreq is not None and rows.duration is not None:
        starts, length = np.round(rows.onset * rows.sfreq), round(rows.duration * rows.sfreq)
        counts.append(_shared(rows.recording, starts, length, train, test))
    return overlapping, max(counts, default=None)


def _shared(
    recording: np.ndarray, starts: np.ndarray, length: int, train: np.ndarray, test: np.ndarray
) -> int:
    samples = 0
    for one in np.intersect1d(recording[train], recording[test]):
        a, b = (starts[side[recording[side] == one]] for side in (train, test))
        both = np.concatenate([a, b])
        samples += _covered(a, length) + _covered(b, length) - _covered(both, length)
    return samples


def _covered(starts: np.ndarray, length: int) -> int:
    return length + int(np.diff(np.sort(starts)).clip(max=length).sum())
