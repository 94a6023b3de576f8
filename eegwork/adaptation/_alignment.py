"""Whitening each person's epochs with their own mean covariance."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from eegwork._core._adapting import HALF_LIFE, SignalAdapter
from eegwork._core._compute import compute_rows
from eegwork._core._inputs import like_input
from eegwork._core._mapping import map_rows, without_unit
from eegwork._core._needs import Needs
from eegwork._core._people import People, people_in
from eegwork._docs import fill_doc
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.dsp._covariance import covariance, whitener

_OWNER = "EuclideanAlignment"


@fill_doc
class EuclideanAlignment(SignalAdapter):
    """Align subjects: whiten each one's epochs with their own mean covariance.

    This is unsupervised domain adaptation. Everybody's mean covariance is then the identity, in
    µV². The output is still a signal, with the same channels, so any feature or network can follow.
    Put it after the filter and the Epocher. Directions that an average reference or ICA has emptied
    stay empty.

    Parameters
    ----------
    access : {"none", "calibration", "online", "batch"}, default="none"
        Where the mean comes from. "none": one for everybody, from the training data, which
        whitens and does not adapt. "calibration": the person's calibration block. "online": a
        running mean of the recording's past, which starts from that block, or else from the
        training data; each row then has a matrix of its own. "batch": the person's rows in the
        call, or their rows in `fit` if they were there under the same ID.
    %(by_session)s
    %(half_life)s
    sfreq : float, optional
        For a plain array, its sampling rate in Hz. All its rows count as one person's.
    %(array_ch_names)s

    Attributes
    ----------
    people_ : list of tuple of str
        The training subjects.
    covariances_ : ndarray of shape (people, channels, channels)
        The mean covariance of each, in µV².

    See Also
    --------
    RiemannTangent : Each band's spatial covariance, as a vector in the Riemannian tangent space at
        a centre.
    SubjectZScore : Standardise each subject's features by that subject's own mean and standard
        deviation.

    Notes
    -----
    With ``R`` the arithmetic mean of the epochs' covariances (He & Wu, 2020)::

        aligned = inv(sqrtm(R)) @ epoch

    %(online_notes)s

    %(access_notes)s

    References
    ----------
    %(He & Wu, 2020)s
    """

    _each = "covariances_"
    _needs = Needs(rows_only=True)

    def __init__(
        self,
        *,
        access: str = "none",
        by: str | None = "session",
        half_life: float = HALF_LIFE,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.access = access
        self.by = by
        self.half_life = half_life
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _estimate(self, values: np.ndarray) -> np.ndarray:
        return values.mean(axis=0)

    def _measure(self, data: Any) -> np.ndarray:
        return compute_rows(data, covariance, self.ch_names_, owner=_OWNER, key="covariance")

    def _output(self, X: Any, data: Any, people: People, values: np.ndarray) -> Any:
        if self.access == "online":
            return like_input(X, without_unit(self._row_by_row(data, people, values)))
        found = self._statistics(data, people, values, self.access)
        means = self._known() | {person: mean for person, _, mean in found}
        # A recording may be here only for its calibration block, of a session that has no rows.
        other = self._common() if self.access == "none" else np.eye(len(self.ch_names_))
        depth, aligned = len(next(iter(people))), []
        for recording in data.recordings:
            matrix = whitener(means.get(recording.person[:depth], other))
            aligned.append(recording.derive(partial(_multiply, matrix), (_OWNER, matrix)))
        return like_input(X, without_unit(data.with_recordings(aligned)))

    def _row_by_row(self, X: Windows, people: People, values: np.ndarray) -> Windows:
        """Whiten each row with the mean as of its end, and a calibration block with its own."""
        matrices = np.empty((len(X) + len(X.calibration), X.shape[1], X.shape[1]))
        for _, rows, mean in self._statistics(X, people, values, "online"):
            matrices[rows] = whitener(mean)
        if len(X.calibration):
            own = self._measure(X.calibration)
            for rows in people_in(X.calibration, self._level(), _OWNER).values():
                matrices[len(X) + rows] = whitener(self._estimate(own[rows]))
        return map_rows(X, lambda _, rows: (partial(np.matmul, matrices[rows]), matrices[rows]))


def _multiply(matrix: np.ndarray, recording: Recording) -> np.ndarray:
    samples = recording.all_data
    return np.concatenate([matrix @ samples[: len(matrix)], samples[len(matrix) :]])
