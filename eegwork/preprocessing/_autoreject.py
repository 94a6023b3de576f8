"""The stage that repairs epochs with AutoReject."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from eegwork._core._adapting import SignalAdapter
from eegwork._core._inputs import like_input
from eegwork._core._interpolation import FEWEST_SOURCES
from eegwork._core._mapping import map_rows
from eegwork._core._people import People, Person, describe_person, people_in
from eegwork._core._reference import calibration_of, references_of
from eegwork._core._seeds import fixed_seed
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, listing
from eegwork._warnings import warn
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.dsp._checks import Seed
from eegwork.preprocessing._autoreject_rule import (
    FEWEST_EPOCHS,
    MAX_EPOCHS,
    Rule,
    check_autoreject,
    learn,
    peak_to_peak,
)

_OWNER = "AutoRejectRepair"


@fill_doc
class AutoRejectRepair(SignalAdapter):
    """Interpolate the bad channels of each epoch, with thresholds that AutoReject learns.

    AutoReject (Jas et al., 2017) finds a peak-to-peak threshold for each channel by
    cross-validation, without labels. The worst channels that exceed theirs in an epoch are
    interpolated from the others. An epoch with too many is beyond repair. It passes unchanged,
    since a pipeline cannot drop rows: :meth:`report` marks it, and :func:`reject_epochs` drops such
    epochs.

    Put it after the filter and the `Epocher`. It needs the extra ``eegwork[autoreject]``, and four
    live channels or more with names of the 10-05 system.

    Parameters
    ----------
    access : {"none", "calibration", "batch"}, default="none"
        Where thresholds come from: the training rows of all subjects; each person's
        calibration windows; or all their rows in the call, which is how AutoReject is usually
        run. Each takes 10 epochs or more. A session without a calibration block borrows those of
        the subject's other sessions, with a warning.
    %(by_session)s
    n_interpolate : int, optional
        The most channels to interpolate in an epoch. By default AutoReject chooses, up to a
        quarter.
    max_rows : int or None, default=300
        Learn from no more than this many epochs, evenly spaced. None uses all.
    %(random_state)s
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    thresholds_ : ndarray of shape (channels,), or None
        Peak to peak, in microvolts. This and the next two are None unless `access` is "none".
    n_interpolate_ : int or None
        The most channels that are interpolated in an epoch.
    consensus_ : float or None
        The share of bad channels from which an epoch is beyond repair.
    n_times_ : int
        The samples in an epoch, on which a threshold depends.
    seed_ : int
        The seed of every search.

    See Also
    --------
    reject_epochs : Reject the epochs with artefacts or dead channels, from X, y and groups
        together.
    InterpolateBadChannels : Find each recording's bad channels, and interpolate them by spherical
        splines.
    ASRCleaner : Remove bursts, such as those of movement, by artifact subspace reconstruction
        (ASR).

    Notes
    -----
    In each epoch::

        bad           = peak-to-peak amplitude > the channel's threshold
        beyond repair = count(bad) >= consensus * n_channels

    In any other epoch, the `n_interpolate` bad channels of the largest amplitude are interpolated
    by spherical splines (Perrin et al., 1989).

    References
    ----------
    %(Jas et al., 2017)s
    %(Perrin et al., 1989)s
    """

    by: str | None = "session"

    def __init__(
        self,
        *,
        access: str = "none",
        by: str | None = "session",
        n_interpolate: int | None = None,
        max_rows: int | None = MAX_EPOCHS,
        random_state: Seed = 0,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.access = access
        self.by = by
        self.n_interpolate = n_interpolate
        self.max_rows = max_rows
        self.random_state = random_state
        self.sfreq = sfreq
        self.ch_names = ch_names

    def report(self, X: Any, groups: Any = None) -> pd.DataFrame:
        """Tell what `transform` does to each epoch.

        Parameters
        ----------
        X : Windows, mne.Epochs, or ndarray of shape (epochs, channels, samples)
            What this stage is given; in a pipeline, the output of the stages before it.
        groups : array-like of shape (epochs,), optional
            Each epoch's subject, where X names none.

        Returns
        -------
        DataFrame
            One row an epoch: the columns of ``X.meta``, the channels that are `bad` and those that
            are `interpolated` (names, with spaces between), and the `verdict`, which is "good",
            "repaired" or "beyond repair".
        """
        check_is_fitted(self)
        rows, people = self._read(X, groups, reset=False)
        ranges, rule_of = peak_to_peak(rows, _OWNER), self._rules(rows, people)
        bad, rebuilt = np.zeros((2, *ranges.shape), dtype=bool)
        lost = np.zeros(len(rows), dtype=bool)
        for recording, own, _ in rows.by_recording():
            bad[own], rebuilt[own], lost[own] = rule_of(recording).classify(ranges[own])
        names = np.array(self.ch_names_)
        return rows.meta.assign(
            bad=[" ".join(names[mask]) for mask in bad],
            interpolated=[" ".join(names[mask]) for mask in rebuilt],
            verdict=np.select([lost, bad.any(axis=1)], ["beyond repair", "repaired"], "good"),
        )

    def _centres(self) -> bool:
        return False  # a person's rows only set the thresholds

    def _check_access(self) -> None:
        super()._check_access()
        if self.access == "online":
            raise ValueError(
                "AutoRejectRepair has no access='online', since its search is too slow to repeat. "
                "Use 'calibration' or 'none'."
            )

    def _learn(self, X: Any, y: Any, groups: Any) -> tuple[Windows, People, Any]:
        self._check_access()
        signals, people = self._read(X, groups, reset=True)
        check_autoreject(self.ch_names_)
        if self.max_rows is not None:
            check_integer("max_rows", self.max_rows, at_least=FEWEST_EPOCHS)
        if self.n_interpolate is not None:
            most = len(self.ch_names_) - FEWEST_SOURCES
            if check_integer("n_interpolate", self.n_interpolate, at_least=1) > most:
                raise UnsuitableDataError(
                    f"n_interpolate={self.n_interpolate} leaves fewer than {FEWEST_SOURCES} "
                    f"channels to interpolate from. With these, it can be {most} at most."
                )
        self.seed_ = fixed_seed(self.random_state)
        self.n_times_ = signals.shape[2]
        self.thresholds_: np.ndarray | None = None
        self.n_interpolate_: int | None = None
        self.consensus_: float | None = None
        if self.access == "none":
            thresholds, self.n_interpolate_, self.consensus_ = self._search(signals, "X")
            self.thresholds_ = thresholds.copy()  # the cache has it too
        elif self.access == "calibration":
            self._own_rows(signals, people)
        return signals, people, None

    def _output(self, X: Any, data: Any, people: People, values: np.ndarray) -> Any:
        if any(source.flat_spans for source in data.recordings):
            peak_to_peak(data, _OWNER)  # refuses dead channels, which would spread
        rule_of, names = self._rules(data, people), tuple(self.ch_names_)

        def plan(source: Recording, _: np.ndarray) -> tuple[Any, Any]:
            rule = rule_of(source)
            return partial(rule.repair, names), (_OWNER, rule)

        return like_input(X, map_rows(data, plan))

    def _rules(self, X: Windows, people: People) -> Callable[[Recording], Rule]:
        """Return what gives each recording its rule."""
        if self.access == "none":
            common = self._common_rule(X)
            return lambda _: common
        own = self._own_rows(X, people)
        depth = len(next(iter(people)))

        def rule_of(recording: Recording) -> Rule:
            person = recording.person[:depth]
            if person not in own:  # a session that is here only for its calibration block
                return rule_of(
                    next(r for r, *_ in X.by_recording() if r.subject == recording.subject)
                )
            what = "calibration windows" if self.access == "calibration" else "rows"
            return self._search(own[person], f"the {what} of {describe_person(person)}")

        return rule_of

    def _own_rows(self, X: Windows, people: People) -> dict[Person, Windows]:
        """Give each person the rows to learn from."""
        if (self.access, self._level()) != ("calibration", "session"):
            pool, references = references_of(X, people, self.access, self._level(), _OWNER)
            return {one.person: pool[one.own] for one in references}
        pool, subjects = calibration_of(X, "subject", _OWNER)
        sessions = people_in(pool, "session", _OWNER)
        if lacking := [person for person in people if person not in sessions]:
            warn(
                f"{_OWNER} found no calibration block for "
                f"{listing(map(describe_person, lacking), 5, '; ')}, and borrows from the "
                "subject's other sessions. Give each session a block, or set by='subject'.",
                stacklevel=2,
            )
        return {person: pool[sessions.get(person, subjects[person[:1]])] for person in people}

    def _common_rule(self, X: Windows) -> Rule:
        if self.thresholds_ is None or self.n_interpolate_ is None or self.consensus_ is None:
            raise ValueError("access was changed to 'none' after fit. Fit this stage again.")
        self._check_rate(X.sfreq)
        if X.shape[2] != self.n_times_:
            raise ValueError(
                f"AutoRejectRepair learnt its thresholds on epochs of {self.n_times_} samples, and "
                f"these have {X.shape[2]}. Cut them with the same duration."
            )
        return Rule(self.thresholds_, self.n_interpolate_, self.consensus_)

    def _search(self, rows: Windows, who: str) -> Rule:
        return learn(rows, who, self.n_interpolate, self.max_rows, self.seed_)
