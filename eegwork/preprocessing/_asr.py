"""The stage that removes bursts by artifact subspace reconstruction."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from eegwork._core._stage import recordings_of, with_recordings
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number
from eegwork.data._recording import Recording
from eegwork.preprocessing._asr_model import LOWEST_RATE, ASRJob, Reference, calibrate, meegkit
from eegwork.preprocessing._per_recording import (
    CalibratedCleaner,
    Signals,
    check_has_recording,
    check_one_recording,
    has_no_recording,
)
from eegwork.preprocessing._usable_signal import Part, live_channels


@fill_doc
class ASRCleaner(CalibratedCleaner):
    """Remove bursts, such as those of movement, by artifact subspace reconstruction (ASR).

    ASR learns the covariance of a recording's clean stretches. Where half a second holds far more
    variance in some direction, it reconstructs that direction from the others. All else stays as it
    is, as do bad spans, dead channels and what lies below 0.5 Hz. It runs on meegkit, and needs the
    extra ``eegwork[asr]`` and a rate of 100 Hz or more.

    On `Windows` and recordings, `fit` learns nothing: each recording is calibrated on its own,
    without labels, when its samples are first needed. On a plain array or ``mne.Epochs``, `fit`
    calibrates once on all epochs.

    Parameters
    ----------
    cutoff : float, default=20.0
        How many standard deviations above clean signal a burst must lie. Lower values remove
        more, and soon brain activity too.
    fit_on : {"recording", "calibration"}, default="recording"
        Calibrate on the clean part of all of a recording, or of its calibration block alone. A
        recording without one uses those of the same subject and session. It takes 10 s of clean
        signal, and a minute is better.
    calibration : str or int, optional
        The label of that block in whole recordings. By default it is the one that was given to
        `make_windows`.
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    reference_ : dict or None
        The one calibration of an array or ``mne.Epochs``, and None for other input: the `basis`
        (dimensions, channels), in it ASR's `mixing` and `thresholds`, and the clean `seconds`.
    calibration_ : str, int or None
        The label of the calibration block.

    See Also
    --------
    ICACleaner : Remove clear eye components, and muscle components if asked, with one ICA a
        recording.
    AutoRejectRepair : Interpolate the bad channels of each epoch, with thresholds that AutoReject
        learns.
    reject_epochs : Reject the epochs with artefacts or dead channels, from X, y and groups
        together.

    Notes
    -----
    ``M`` is the square root of the clean covariance, and ``V`` holds the principal axes of the
    present window. ``K`` keeps those whose variance is below their threshold (Mullen et al.,
    2015)::

        threshold = mean + cutoff * sd, of the RMS of each clean principal component
        cleaned   = M @ pinv(K @ V.T @ M) @ V.T @ x

    References
    ----------
    %(Mullen et al., 2015)s

    Examples
    --------
    >>> import numpy as np, eegwork as ew
    >>> data = np.random.default_rng(0).normal(scale=10, size=(4, 250 * 30))
    >>> data[0, 5000:5050] += 500 * np.sin(np.linspace(0, 4 * np.pi, 50))
    >>> recording = ew.Recording(data, 250, ["Fz", "Cz", "Pz", "Oz"])
    >>> bool(np.abs(ASRCleaner().fit_transform(recording).data).max() < 60)
    True
    """

    def __init__(
        self,
        cutoff: float = 20.0,
        *,
        fit_on: str = "recording",
        calibration: str | int | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.cutoff = cutoff
        self.fit_on = fit_on
        self.calibration = calibration
        self.sfreq = sfreq
        self.ch_names = ch_names

    def report(self, X: Any) -> pd.DataFrame:
        """Tell how much `transform` changes in each recording.

        Parameters
        ----------
        X : Windows, Recording, mne.io.Raw, a list of those two, mne.Epochs, or ndarray
            What this stage is given; in a pipeline, the output of the stages before it.

        Returns
        -------
        DataFrame
            One row a recording: `subject`, `session`, `recording`, the seconds of clean signal in
            its `reference`, the share of the time that is `changed`, and the root mean square of
            what is `removed` in that time, in microvolts.
        """
        lines = []
        for recording, reference in self._references(X):
            removed = recording.data - reference.apply(recording)[: len(self.ch_names_)]
            removed = removed[:, removed.any(axis=0)]
            share = removed.shape[1] / max(recording.good_mask().sum(), 1)
            size = np.sqrt((removed**2).sum() / max(removed.size, 1))
            lines.append((*recording.person, recording.id, reference.seconds, share, size))
        columns = ["subject", "session", "recording", "reference", "changed", "removed"]
        return pd.DataFrame(lines, columns=columns)

    def freeze(self, recording: Any) -> Self:
        """Return a copy that cleans everything with one recording's calibration, for live use.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            A calm stretch, after the stages before this one. With ``fit_on="calibration"``, its
            calibration block is used if it has one.

        Returns
        -------
        ASRCleaner
            Its `transform` takes a stretch of any length, and fits nothing.
        """
        check_one_recording(recording)
        ((given, reference),) = self._references(recording, or_whole=True)
        frozen = copy.deepcopy(self)
        frozen.reference_, frozen.sfreq_ = copy.deepcopy(reference._asdict()), given.sfreq
        return frozen

    def _fit(self, signals: Signals, X: Any) -> None:
        meegkit()
        cutoff, pooled = check_number("cutoff", self.cutoff, above=0), has_no_recording(X)
        self.calibration_ = self._calibration_label(signals, pooled)
        self.reference_: dict[str, Any] | None = None
        self._check(signals)
        if pooled:
            parts = [Part(recording) for recording in recordings_of(signals)]
            reference = calibrate(cutoff, parts, live_channels(parts))
            self.reference_ = copy.deepcopy(reference._asdict())  # the cache has it too

    def _transform_signals(self, signals: Signals, X: Any) -> Any:
        if self.reference_ is None:
            check_has_recording(self, X)
        return super()._transform_signals(signals, X)

    def _transform(self, signals: Signals) -> Signals:
        self._check(signals)
        cleaned = []
        for recording, job in zip(recordings_of(signals), self._jobs(signals), strict=True):
            key = job if isinstance(job, Reference) else (job.cutoff, [p.key for p in job.parts])
            cleaned.append(recording.derive(job.apply, ("ASRCleaner", key, recording.flat_spans)))
        return with_recordings(signals, cleaned)

    def _jobs(self, signals: Signals, or_whole: bool = False) -> list[ASRJob | Reference]:
        if self.reference_ is not None:
            return [Reference(**self.reference_)] * len(recordings_of(signals))
        return [ASRJob(float(self.cutoff), parts) for parts in self._parts(signals, or_whole)]

    def _references(self, X: Any, or_whole: bool = False) -> list[tuple[Recording, Reference]]:
        check_is_fitted(self)
        if self.reference_ is None:
            check_has_recording(self, X)
        signals = self._as_signals(X)
        self._check(signals)
        recordings = [
            recording.match_channels(self.ch_names_) for recording in recordings_of(signals)
        ]
        jobs = self._jobs(with_recordings(signals, recordings), or_whole)
        return [
            (recording, job if isinstance(job, Reference) else job.reference(recording))
            for recording, job in zip(recordings, jobs, strict=True)
        ]

    def _check(self, signals: Signals) -> None:
        if len(self.ch_names_) < 2:
            raise UnsuitableDataError(
                "ASR reconstructs a signal from other channels, and these data have only "
                f"{self.ch_names_[0]} (n_features=1). Use reject_epochs instead."
            )
        for recording in recordings_of(signals):
            if self.reference_ is not None:
                self._check_rate(recording.sfreq)
            if recording.sfreq < LOWEST_RATE:
                raise UnsuitableDataError(
                    f"ASR needs a rate of {LOWEST_RATE:g} Hz or more, and {recording.describe()} "
                    f"has {recording.sfreq:g} Hz. Resample only after this stage."
                )
