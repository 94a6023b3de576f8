"""Whose each row is, and where it lies in time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from eegwork._core._inputs import as_epochs, as_windows
from eegwork._core._people import Person, count_rows, group_rows, levels_of, one_per_row
from eegwork._validation import check_number
from eegwork.data._mne import is_epochs
from eegwork.data._recording import UNKNOWN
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

    @classmethod
    def of(cls, X: Any, groups: Any = None, duration: float | None = None) -> Self:
        """Read X. `groups` stand in for the subjects where X names none."""
        if duration is not None:
            duration = check_number("duration", duration, above=0)
        if (epochs := is_epochs(X)) or isinstance(X, Windows):
            X, meta = (X, X.meta) if isinstance(X, Windows) else _placed(X)
            if duration is not None and abs(duration - X.duration) > 1 / X.sfreq:
                raise ValueError(
                    f"duration={duration:g} contradicts X, whose rows last {X.duration:g} s. "
                    "Leave it out: it is for feature tables, which do not know their windows."
                )
            rows = cls(meta, True, X.duration, X.sfreq)
        elif isinstance(X, pd.DataFrame) and set(META) <= set(X.index.names):
            rows = cls(X.index.to_frame(index=False)[list(META)], True, duration)
        else:
            meta = pd.DataFrame(
                dict(zip(META, (UNKNOWN, UNKNOWN, UNKNOWN, np.arange(count_rows(X)), np.nan),
                         strict=True))
            )  # fmt: skip
            for level in {"subject", "session"} & set(getattr(getattr(X, "index", 0), "names", ())):
                meta[level] = X.index.get_level_values(level)
            rows = cls(meta, False, duration)
        if groups is not None:
            groups = one_per_row("groups", groups, len(rows))
            if (rows.meta["subject"] == UNKNOWN).all():
                rows.meta["subject"] = groups
                if epochs:
                    rows._part_recordings()
                rows = replace(rows, by_groups=len(set(groups)) > 1)
        if rows.meta[["subject", "session"]].isna().any(axis=None):
            raise ValueError("Some rows of X have no subject or session in their index.")
        return rows

    def _part_recordings(self) -> None:
        """Give each subject of joined epochs a recording, unless their epochs overlap in time."""
        everyone, reach = np.arange(len(self)), self.duration or 0.0
        people = self.people("subject").values()
        if not any(self.near(own, np.delete(everyone, own), reach).any() for own in people):
            self.meta["recording"] += "-" + self.meta["subject"].astype(str)

    def __len__(self) -> int:
        return len(self.meta)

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
        """Mark those of `rows` that start less than `reach` s from one of `others`."""
        own, theirs = ((self.recording[some], self.onset[some]) for some in (rows, others))
        return near(own, theirs, reach)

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
            raise ValueError(
                f"{owner} needs each row's session, block and time, and this X does not carry "
                "them. Use the X of make_windows or make_trials, a feature table with its index "
                '(.set_output(transform="pandas") keeps it), or Windows.from_array(..., '
                "subject=, session=, block=)."
            )

    def need_duration(self, owner: str) -> float:
        """Return the length of a row in seconds, or raise."""
        self.need_places(owner)
        if self.duration is None:
            raise ValueError(
                f"{owner} needs the length of the windows, which a feature table does not carry. "
                "Give duration=, in seconds, as in make_windows."
            )
        return self.duration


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


def _placed(epochs: Any) -> tuple[Windows, pd.DataFrame]:
    """Read ``mne.Epochs`` as the stages do, but keep their events' times, which show overlap."""
    windows = as_windows(as_epochs(epochs, "The evaluation"))
    meta, samples = windows.meta, epochs.events[:, 0]
    # An EpochsArray without events numbers its epochs, which may since have been selected.
    if not np.array_equal(samples, epochs.selection):
        # Events keep counting the samples of the Raw, also after resampling.
        meta["onset"] = samples / getattr(epochs, "_raw_sfreq", windows.sfreq)
    return windows, meta
