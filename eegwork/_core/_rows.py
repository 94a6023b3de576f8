"""Whose each row is, and where it lies in time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from eegwork._core._inputs import Epochs, as_epochs, as_windows, mne_parts
from eegwork._core._people import Person, count_rows, group_rows, levels_of, one_per_row
from eegwork._core._snippets import Runs, find_runs, hold_copies, traced_channels
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_number
from eegwork.data._recording import TIMED, UNKNOWN, UNTIMED
from eegwork.data._windows import META, Windows

TOLERANCE = 1e-6  # seconds: far below a sample, far above the rounding of an onset


@dataclass(frozen=True)
class Rows:
    """The subject, session, recording, block and onset of each row of an X.

    Rows of a plain array are not `placed`: only their subject is known, if that. `duration` is
    None where X does not tell the length of a row and the caller gave none.
    """

    meta: pd.DataFrame
    placed: bool = True
    duration: float | None = None
    sfreq: float | None = None
    by_groups: bool = False  # the subjects are the caller's groups, of which X knows nothing
    cut: bool = False  # X is epochs that came cut, and so their samples were compared
    runs: Runs | None = None  # what that found
    read: tuple[Any, Windows] | None = None  # X as mne.Epochs and as converted, which is slow
    columns: Sequence[str] = ()  # those of a table that `meta` was read from

    @classmethod
    def of(cls, X: Any, groups: Any = None, duration: float | None = None) -> Self:
        """Read X. `groups` stand in for the subjects where X names none."""
        if duration is not None:
            duration = check_number("duration", duration, above=0)
        if names := place_columns(X, groups):
            return replace(cls.of(X.set_index(names, append=True), groups, duration), columns=names)
        if mne_parts(X) or isinstance(X, Windows):
            rows = cls._of_epochs(X, duration)
        elif isinstance(X, pd.DataFrame) and set(META) <= set(X.index.names):
            rows = cls(X.index.to_frame(index=False)[list(META)], True, duration)
        else:
            rows = cls._unplaced(X, duration)
        if groups is not None:
            rows = rows._named_by(one_per_row("groups", groups, len(rows)), X)
        if rows.meta[["subject", "session"]].isna().any(axis=None):
            raise ValueError("Some rows of X have no subject or session in their index.")
        return rows

    @classmethod
    def _of_epochs(cls, X: Any, duration: float | None) -> Self:
        read = None
        if mne_parts(X):
            count_rows(X)
            read = X, as_windows(as_epochs(X, "The evaluation"))
            X = read[1]
        if duration is not None and abs(duration - X.duration) > 1 / X.sfreq:
            raise ValueError(
                option("duration", duration, text=f"duration={duration:g}")
                + f" contradicts X, whose rows last {X.duration:g} s. Leave it out: it is for "
                "feature tables, which do not know their windows."
            )
        rows = cls(X.meta, True, X.duration, X.sfreq, read=read)
        if came_cut(X):
            return replace(rows, cut=True, runs=find_runs(X, traced_channels(X.ch_names)))
        return rows

    @classmethod
    def _unplaced(cls, X: Any, duration: float | None) -> Self:
        values = (UNKNOWN, UNKNOWN, UNKNOWN, np.arange(count_rows(X)), np.nan)
        meta = pd.DataFrame(dict(zip(META, values, strict=True)))
        for level in {"subject", "session"} & set(getattr(getattr(X, "index", 0), "names", ())):
            meta[level] = X.index.get_level_values(level)
        rows = cls(meta, False, duration)
        if isinstance(X, np.ndarray) and X.ndim == 3 and X.dtype.kind in "iuf":
            return replace(rows, cut=True, runs=find_runs(X, range(X.shape[1])[:3]))
        return rows

    def _named_by(self, groups: np.ndarray, X: Any) -> Self:
        """Take `groups` for the subjects, if X names none."""
        if not (self.meta["subject"] == UNKNOWN).all():
            return self
        self.meta["subject"] = groups
        if mne_parts(X):
            self._part_recordings()
        elif self.placed and (self.cut or not isinstance(X, Windows)):
            self._part_clocks()
        return replace(self, by_groups=len(set(groups)) > 1)

    def with_copies(self, X: Any) -> Self:
        """Also find the samples that different recordings share, at the price of reading them."""
        if self.cut or not isinstance(X, Windows) or not hold_copies(X):
            return self
        return replace(self, runs=find_runs(X, traced_channels(X.ch_names)))

    def _part_recordings(self) -> None:
        """Give each subject of joined epochs a recording, unless their epochs overlap in time."""
        everyone, reach = np.arange(len(self)), self.duration or 0.0
        people = self.people("subject").values()
        if not any(self.near(own, np.delete(everyone, own), reach).any() for own in people):
            self.meta["recording"] += "-" + self.meta["subject"].astype(str)

    def _part_clocks(self) -> None:
        """Part an array or a table that counts as one recording only because it came in one piece.

        Its subjects follow each other in time or, where the samples are at hand to show a copy,
        each has a clock of their own.
        """
        for name, own in self.meta[self.timed].groupby("recording"):
            spans = own.groupby("subject")["onset"].agg(["min", "max"]).sort_values("min")
            gaps = (spans["min"] - spans["max"].shift()).dropna()
            in_turn = (gaps > max((self.duration or 0.0) - TOLERANCE, 0.0)).all()
            if len(gaps) and (in_turn or (self.cut and own["onset"].duplicated().any())):
                self.meta.loc[own.index, "recording"] = f"{name}-" + own["subject"].astype(str)

    def __len__(self) -> int:
        return len(self.meta)

    def take(self, rows: np.ndarray) -> Self:
        """Select rows."""
        meta = self.meta.iloc[rows].reset_index(drop=True)
        return replace(self, meta=meta, runs=self.runs and self.runs.take(rows), read=None)

    @cached_property
    def timed(self) -> np.ndarray:
        """Whether each row's onset is a real time, and not just its place among the epochs."""
        names = self.meta["recording"].unique()
        untimed = [name for name in names if UNTIMED in str(name)]
        return ~self.meta["recording"].isin(untimed).to_numpy() & self.placed

    @cached_property
    def sliced(self) -> np.ndarray:
        """Whether each row is a timed epoch of a session whose epochs came in several objects.

        Each object counts as a recording, though all may be slices of one.
        """
        names = [name for name in self.meta["recording"].unique() if TIMED in str(name)]
        if len(names) < 2:
            return np.zeros(len(self), dtype=bool)
        epochs = self.meta["recording"].isin(names).to_numpy()
        ids = pd.Series(self.recording).where(epochs)
        return (
            epochs & (ids.groupby([self.subject, self.session]).transform("nunique") > 1).to_numpy()
        )

    @cached_property
    def subject(self) -> np.ndarray:
        """Each row's subject."""
        return self.meta["subject"].to_numpy()

    @cached_property
    def session(self) -> np.ndarray:
        """Each row's session."""
        return self.meta["session"].to_numpy()

    @cached_property
    def recording(self) -> np.ndarray:
        """A number for each recording; the same samples filed twice have the same one."""
        return pd.factorize(self.meta["recording"])[0]

    @cached_property
    def block(self) -> np.ndarray:
        """A number for each block, distinct also in tables joined from several studies."""
        levels = ["subject", "session", "block", "recording"]
        return self.meta.groupby(levels, dropna=False, observed=True).ngroup().to_numpy()

    @cached_property
    def onset(self) -> np.ndarray:
        """Each row's onset in seconds. All rows start equally far from theirs."""
        return self.meta["onset"].to_numpy(dtype=float)

    def people(self, by: Any) -> dict[Person, np.ndarray]:
        """Map each (subject,) or (subject, session), in sorted order, to its rows."""
        if not (levels := levels_of(by)):
            return {(): np.arange(len(self))}
        return dict(sorted(group_rows([getattr(self, level) for level in levels]).items()))

    def near(self, rows: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
        """Mark those of `rows` that start less than `reach` s from one of `others`.

        Those that were seen to share samples with one are marked whatever their onsets say.
        """
        own, theirs = ((self.recording[some], self.onset[some]) for some in (rows, others))
        found = near(own, theirs, reach) if self.placed else np.isin(rows, others)
        if self.runs:
            length = max(self.runs.length, reach * (self.sfreq or 0))
            found |= near(self.runs.take(rows)[:2], self.runs.take(others)[:2], length)
        return found

    def apart(self) -> np.ndarray:
        """Select as many rows as possible of which no two share a sample."""
        reach = self.need_duration("Finding the windows that do not overlap") - TOLERANCE
        kept, last = [], (-1, 0.0)
        for row in np.lexsort((self.onset, self.recording)):
            if self.recording[row] != last[0] or self.onset[row] - last[1] >= reach:
                kept.append(row)
                last = (self.recording[row], self.onset[row])
        return np.sort(kept)

    def need_places(self, owner: str) -> None:
        """Raise unless the rows' blocks and times are known."""
        if not self.placed:
            raise UnsuitableDataError(
                f"{owner} needs each row's session, block and time, and this X does not carry "
                "them. Use the X of make_windows or make_trials, a feature table with its index "
                '(.set_output(transform="pandas") keeps it), or Windows.from_array(..., '
                "subject=, session=, block=, onset=)."
            )

    def need_duration(self, owner: str) -> float:
        """Return the length of a row in seconds, or raise."""
        self.need_places(owner)
        if self.duration is None:
            raise UnsuitableDataError(
                f"{owner} needs the length of the windows, which a feature table does not carry. "
                "Give " + option("duration") + ", in seconds, as in make_windows."
            )
        return self.duration


def place_columns(X: Any, groups: Any = None) -> list[str]:
    """Name the plain columns of a table that say whose a row is, and where: they are no features.

    Groups that hold several of these subjects are the caller's own idea of one, and go first.
    """
    if not isinstance(X, pd.DataFrame) or "subject" not in [*X.columns, *X.index.names]:
        return []
    names = [name for name in META if name in list(X.columns) and name not in X.index.names]
    if "subject" in names and groups is not None:
        groups = one_per_row("groups", groups, len(X))
        if X["subject"].groupby(groups).nunique().max() > 1:
            return []
    if set(META) <= {*names, *X.index.names}:
        return names
    return [name for name in names if name in ("subject", "session")] if "subject" in names else []


def near(
    rows: tuple[np.ndarray, np.ndarray], others: tuple[np.ndarray, np.ndarray], reach: float
) -> np.ndarray:
    """Mark the `rows` that start less than `reach` s from one of `others`, in the same recording.

    Both are (recordings, onsets).
    """
    found = np.zeros(len(rows[0]), dtype=bool)
    for recording in np.intersect1d(rows[0], others[0]):
        own = rows[0] == recording
        onsets, theirs = rows[1][own], np.sort(others[1][others[0] == recording])
        after = np.searchsorted(theirs, onsets).clip(max=len(theirs) - 1)
        before = (after - 1).clip(min=0)
        distance = np.minimum(abs(theirs[after] - onsets), abs(theirs[before] - onsets))
        found[own] = distance < max(reach - TOLERANCE, TOLERANCE)
    return found


def came_cut(X: Epochs) -> bool:
    """Tell whether rows came as epochs, and were not cut from recordings."""
    return not isinstance(X, Windows) or (X.step is None and not X.event_names)
