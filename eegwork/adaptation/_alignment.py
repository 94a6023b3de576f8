"""Whitening each person's epochs with their own mean covariance."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from eegwork._core._compute import compute_rows
from eegwork._core._inputs import as_windows
from eegwork._core._people import People, Person, is_named, levels_of, people_in
from eegwork._core._reference import calibration_of, check_batch
from eegwork._core._stage import ACCESS, SignalStage, recordings_of, with_recordings
from eegwork._validation import check_option
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.dsp._covariance import covariance, whitener

_OWNER = "EuclideanAlignment"


class EuclideanAlignment(SignalStage):
    """Multiply each person's epochs by the inverse square root of their mean covariance.

    Everybody's mean covariance is then the identity, in µV². The output is still a signal, with
    the same channels, so any feature or network can follow. Put it after the filter and the
    Epocher. Directions that an average reference or ICA has emptied stay empty.

    Parameters
    ----------
    access : {"none", "calibration", "batch"}
        Where the mean comes from. "none": one for everybody, from the training data, which
        whitens and does not adapt. "calibration": the person's calibration block. "batch": the
        person's rows in the call, or their rows in `fit` if they were there under the same ID.
    by : {"session", "subject", None}
        What counts as one person: one session of one subject, a subject, or all rows.
    sfreq : float, optional
        For a plain array, its sampling rate in Hz. All its rows count as one person's.
    ch_names : list of str, optional
        For a plain array, the names of its channels.

    Attributes
    ----------
    people_ : list of tuple of str
        The training people.
    covariances_ : ndarray of shape (people, channels, channels)
        The mean covariance of each, in µV².
    """

    _mixes_channels = True

    def __init__(
        self,
        *,
        access: str = "none",
        by: str | None = "session",
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.access = access
        self.by = by
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _as_signals(self, X: Any) -> Windows:
        return as_windows(self._as_epochs(X))

    def _fit(self, signals: Any, X: Any) -> None:
        check_option("access", self.access, ACCESS)
        means = self._means(*self._evidence(signals))
        self.people_, self.covariances_ = list(means), np.array(list(means.values()))

    def _transform(self, signals: Any) -> Windows | list[Recording]:
        depth, recordings = len(levels_of(self.by)), recordings_of(signals)
        if self.access == "none":
            means = {r.person[:depth]: self.covariances_.mean(axis=0) for r in recordings}
        else:
            means = self._own_means(signals)
        matrices = {person: whitener(mean) for person, mean in means.items()}
        # A recording may be here only for its calibration block, of a session that has no rows.
        neutral = np.eye(len(self.ch_names_))
        aligned = []
        for recording in recordings:
            matrix = matrices.get(recording.person[:depth], neutral)
            aligned.append(recording.derive(partial(_multiply, matrix), (_OWNER, matrix)))
        return with_recordings(signals, aligned)

    def _own_means(self, X: Windows) -> dict[Person, np.ndarray]:
        windows, people = self._evidence(X)
        if self.access == "calibration":
            return self._means(windows, people)
        trained = zip(self.people_, self.covariances_, strict=True)
        known = {person: mean for person, mean in trained if is_named(person)}
        new = {person: rows for person, rows in people.items() if person not in known}
        for person, rows in new.items():
            check_batch(rows, person, _OWNER)
        return known | (self._means(windows, new) if new else {})

    def _evidence(self, X: Windows) -> tuple[Windows, People]:
        if self.access == "calibration":
            return calibration_of(X, self.by, _OWNER)
        return X, people_in(X, self.by, _OWNER)

    def _means(self, X: Windows, people: People) -> dict[Person, np.ndarray]:
        matrices = compute_rows(X, covariance, self.ch_names_, owner=_OWNER, key="covariance")
        return {person: matrices[rows].mean(axis=0) for person, rows in people.items()}


def _multiply(matrix: np.ndarray, recording: Recording) -> np.ndarray:
    samples = recording.all_data
    return np.concatenate([matrix @ samples[: len(matrix)], samples[len(matrix) :]])
