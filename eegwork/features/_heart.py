"""Heart rate as a feature."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from eegwork._core._columns import Column, heart_column
from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._core._needs import Needs
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import is_one_of, listing
from eegwork.data._channel_names import classify_channels
from eegwork.data._channels import check_names, find_channels
from eegwork.data._windows import Windows
from eegwork.dsp._heart import QRS_TOP, beats_a_minute, check_ecg, find_beats
from eegwork.dsp._limits import warn_on_rate
from eegwork.features._base import EpochFeature
from eegwork.features._beside import with_channels

_NAME = "ECG"


@fill_doc
class HeartRate(EpochFeature):
    """The heart rate in each epoch, in beats a minute. The column is named ``heart_rate_ECG``.

    R peaks are found by :func:`eegwork.dsp.heartbeats`, in each epoch alone. Intervals more than 30
    % from their median are left out, so that a missed or false beat does little harm. An epoch must
    hold two beats; 5 s or more is better. It needs the extra ``wavelets``.

    Heart rate is not EEG. It also follows posture, speech and stress, so a model that uses it says
    nothing about the brain.

    Parameters
    ----------
    channels : list of str, optional
        The channels that hold an ECG, whether they were read as ECG or as EEG; each gives a
        column. By default each recording's first ECG channel, whatever its name.
    no_beats : "raise" or float, default="raise"
        What to do with an epoch that shows no regular beats: raise an error, or give this
        number. NaN is allowed, for an imputer to fill.
    %(array_sfreq)s
    %(array_ch_names)s
        An array of one channel is taken as the ECG.

    See Also
    --------
    eegwork.dsp.heartbeats : Detect the R peaks of the heartbeats in an ECG.

    Notes
    -----
    The detector works on wavelet levels (compare Martínez et al., 2004). From the RR intervals that
    are kept, in seconds::

        heart rate = 60 / mean(RR)

    References
    ----------
    %(Martínez et al., 2004)s
    """

    _max_flat = math.inf  # a lead that came off is one more epoch with no beats
    _needs = Needs(rows_only=False)  # Windows made of mne.Epochs lack the ECG

    def __init__(
        self,
        *,
        channels: Sequence[str] | None = None,
        no_beats: str | float = "raise",
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.channels = channels
        self.no_beats = no_beats
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _as_epochs(self, X: Any) -> Epochs:
        """Return rows whose channels are the ECG, which the containers keep beside the EEG."""
        epochs = super()._as_epochs(X)
        if not isinstance(epochs, Windows):
            return epochs
        return with_channels(X, epochs, "ecg", self._find, keep_flat=False)

    def _find(
        self, names: Sequence[str], kinds: Sequence[str | None], where: str
    ) -> tuple[list[int], list[str]]:
        """Return the rows to read, and their names in the output."""
        if self.channels is not None:
            wanted = check_names(self.channels, "channels")
            return find_channels(wanted, names, where), wanted
        if "ecg" not in kinds:
            raise UnsuitableDataError(
                f"HeartRate finds no ECG in {where}, among {listing(names, 32)}. If one of these "
                "is the ECG, name it with channels=."
            )
        return [list(kinds).index("ecg")], [_NAME]

    def _pick(self, available: list[str]) -> list[str]:
        if self.channels is None and len(available) == 1:
            return available
        rows, _ = self._find(available, classify_channels(available), "the array")
        return [available[row] for row in rows]

    def _fit(self, epochs: Epochs) -> None:
        super()._fit(epochs)
        warn_on_rate(QRS_TOP, self.sfreq_)

    def _plan(self, n_times: int) -> Plan:
        if not is_one_of(self.no_beats, "raise") and not isinstance(self.no_beats, Real):
            raise ValueError(f"no_beats must be 'raise' or a number; got {self.no_beats!r}.")
        check_ecg(self.sfreq_, n_times)
        return Plan(self._compute)

    def _compute(self, epochs: np.ndarray) -> np.ndarray:
        beats = find_beats(epochs.reshape(-1, epochs.shape[2]), self.sfreq_)
        return np.reshape([beats_a_minute(times) for times in beats], epochs.shape[:2])

    def _values(self, epochs: Epochs) -> np.ndarray:
        rates = super()._values(epochs)
        missing = np.isnan(rates)
        if self.no_beats != "raise":
            return np.where(missing, float(self.no_beats), rates)
        if missing.any():
            row, column = np.argwhere(missing)[0]
            where = f"row {row}"
            if isinstance(epochs, Windows):
                source = next(one for one, rows, _ in epochs.by_recording() if row in rows)
                where += f", at {epochs.meta['onset'][row]:g} s of {source.describe()}"
            raise UnsuitableDataError(
                f"HeartRate found no regular beats in {missing.any(axis=1).sum()} of {len(rates)} "
                f"rows, first in channel {self.ch_names_[column]} of {where}. Check the ECG there, "
                "use longer epochs, or set no_beats=np.nan and add an imputer."
            )
        return rates

    def _allows_nan(self) -> bool:
        return self.no_beats != "raise"

    def _describe(self) -> list[Column]:
        names = [_NAME] if self.channels is None else self.ch_names_
        return [heart_column(name) for name in names]
