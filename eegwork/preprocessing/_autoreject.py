"""The stage that repairs epochs with AutoReject."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from eegwork._core._inputs import as_windows
from eegwork._core._interpolation import FEWEST_SOURCES
from eegwork._core._mapping import map_rows
from eegwork._core._seeds import fixed_seed
from eegwork._core._stage import ACCESS, SignalStage
from eegwork._validation import check_integer, check_option
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.preprocessing._autoreject_rule import (
    FEWEST_EPOCHS,
    MAX_EPOCHS,
    Rule,
    check_autoreject,
    learn,
    peak_to_peak,
)

Person = tuple[str, str]


class AutoRejectRepair(SignalStage):
    """Interpolate the bad channels of each epoch, with thresholds that AutoReject learns.

    AutoReject (Jas et al., 2017) finds a peak-to-peak threshold for each channel by
    cross-validation, without labels. The worst channels that exceed theirs in an epoch are
    rebuilt from the others. An epoch with too many is beyond repair. It passes unchanged, since a
    pipeline cannot drop rows: :meth:`report` marks it, and :func:`reject_epochs` drops such epochs.

    Put it after the filter and the `Epocher`. It needs the extra ``eegwork[autoreject]``, and four
    live channels or more with names of the 10-05 system.

    Parameters
    ----------
    access : {"none", "calibration", "batch"}
        Where thresholds come from: the training rows of all subjects; each subject's and
        session's calibration windows; or all its rows in the call, which is how AutoReject is
        usually run. Each takes 10 epochs or more.
    n_interpolate : int, optional
        The most channels to rebuild in an epoch. By default AutoReject chooses, up to a quarter.
    max_rows : int or None
        Learn from no more than this many epochs, evenly spaced. None uses all.
    random_state : int, RandomState or None
        The seed.
    sfreq : float, optional
        For a plain array, its sampling rate in Hz.
    ch_names : list of str, optional
        For a plain array, the names of its channels.

    Attributes
    ----------
    thresholds_ : ndarray of shape (channels,), or None
        Peak to peak, in microvolts. This and the next two are None unless `access` is "none".
    n_interpolate_ : int or None
        The most channels that are rebuilt in an epoch.
    consensus_ : float or None
        The share of bad channels from which an epoch is beyond repair.
    n_times_ : int
        The samples in an epoch, on which a threshold depends.
    seed_ : int
        The seed of every search.
    """

    _mixes_channels = True

    def __init__(
        self,
        *,
        access: str = "none",
        n_interpolate: int | None = None,
        max_rows: int | None = MAX_EPOCHS,
        random_state: int | np.random.RandomState | None = 0,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.access = access
        self.n_interpolate = n_interpolate
        self.max_rows = max_rows
        self.random_state = random_state
        self.sfreq = sfreq
        self.ch_names = ch_names

    def report(self, X: Any) -> pd.DataFrame:
        """Tell what `transform` does to each epoch.

        Parameters
        ----------
        X : Windows, mne.Epochs, or ndarray of shape (epochs, channels, samples)
            What this stage is given; in a pipeline, the output of the stages before it.

        Returns
        -------
        DataFrame
            One row an epoch: the columns of ``X.meta``, the channels that are `bad` and those that
            are `interpolated` (names, with spaces between), and the `verdict`, which is "good",
            "repaired" or "beyond repair".
        """
        check_is_fitted(self)
        rows = self._as_signals(X).match_channels(self.ch_names_)
        ranges, rules = peak_to_peak(rows, "AutoRejectRepair"), self._rules(rows)
        bad, rebuilt = np.zeros((2, *ranges.shape), dtype=bool)
        lost = np.zeros(len(rows), dtype=bool)
        for recording, own, _ in rows.by_recording():
            rule = rules[recording.person]
            bad[own], rebuilt[own], lost[own] = rule.judge(ranges[own])
        names = np.array(self.ch_names_)
        return rows.meta.assign(
            bad=[" ".join(names[mask]) for mask in bad],
            interpolated=[" ".join(names[mask]) for mask in rebuilt],
            verdict=np.select([lost, bad.any(axis=1)], ["beyond repair", "repaired"], "good"),
        )

    def _as_signals(self, X: Any) -> Windows:
        return as_windows(self._as_epochs(X))

    def _fit(self, signals: Any, X: Any) -> None:
        check_option("access", self.access, ACCESS)
        check_autoreject(self.ch_names_)
        if self.max_rows is not None:
            check_integer("max_rows", self.max_rows, at_least=FEWEST_EPOCHS)
        if self.n_interpolate is not None:
            most = len(self.ch_names_) - FEWEST_SOURCES
            if check_integer("n_interpolate", self.n_interpolate, at_least=1) > most:
                raise ValueError(
                    f"n_interpolate={self.n_interpolate} leaves fewer than {FEWEST_SOURCES} "
                    f"channels to interpolate from. With these, it can be {most} at most."
                )
        self.seed_ = fixed_seed(self.random_state)
        self.n_times_ = signals.shape[2]
        self.thresholds_: np.ndarray | None = None
        self.n_interpolate_: int | None = None
        self.consensus_: float | None = None
        if self.access == "none":
            thresholds, self.n_interpolate_, self.consensus_ = self._learn(signals, "X")
            self.thresholds_ = thresholds.copy()  # the cache has it too
        elif self.access == "calibration":
            self._own_rows(signals)

    def _transform(self, signals: Any) -> Windows:
        if any(source.flat_spans for source in signals.recordings):
            peak_to_peak(signals, "AutoRejectRepair")  # refuses dead channels, which would spread
        rules, names = self._rules(signals), tuple(self.ch_names_)

        def plan(source: Recording) -> tuple[Any, Any]:
            rule = rules[source.person]
            return partial(rule.repair, names), ("AutoRejectRepair", rule)

        return map_rows(signals, plan)

    def _rules(self, X: Windows) -> dict[Person, Rule]:
        if self.access != "none":
            what = "calibration windows" if self.access == "calibration" else "rows"
            return {
                person: self._learn(rows, f"the {what} of subject {person[0]}, session {person[1]}")
                for person, rows in self._own_rows(X).items()
            }
        if self.thresholds_ is None or self.n_interpolate_ is None or self.consensus_ is None:
            raise ValueError("access was changed to 'none' after fit. Fit this stage again.")
        self._check_rate(X.sfreq)
        if X.shape[2] != self.n_times_:
            raise ValueError(
                f"AutoRejectRepair learnt its thresholds on epochs of {self.n_times_} samples, and "
                f"these have {X.shape[2]}. Lay them with the same duration."
            )
        rule = Rule(self.thresholds_, self.n_interpolate_, self.consensus_)
        return dict.fromkeys((source.person for source in X.recordings), rule)

    def _own_rows(self, X: Windows) -> dict[Person, Windows]:
        """Give each subject and session its rows to learn from, or else all of that subject's."""
        pool = X.calibration if self.access == "calibration" else X
        meta, own = pool.meta, {}
        for subject, session in dict.fromkeys(source.person for source in X.recordings):
            rows = (meta["subject"] == subject).to_numpy()
            if not rows.any():
                raise ValueError(
                    f"access='calibration' needs calibration windows, and subject {subject} has "
                    "none. Name the block with make_windows(calibration=...), or use access='none'."
                )
            same = rows & (meta["session"] == session).to_numpy()
            own[subject, session] = pool[same if same.any() else rows]
        return own

    def _learn(self, rows: Windows, who: str) -> Rule:
        return learn(rows, who, self.n_interpolate, self.max_rows, self.seed_)
