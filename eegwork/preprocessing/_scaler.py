"""The stage that puts each epoch on one scale."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from eegwork._core._inputs import as_windows
from eegwork._core._mapping import map_rows, without_unit
from eegwork._core._needs import Needs
from eegwork._core._stage import SignalStage
from eegwork._docs import fill_doc
from eegwork._validation import check_option
from eegwork.data._flat import SMALLEST_RANGE
from eegwork.data._windows import Windows


@fill_doc
class EpochScaler(SignalStage):
    """Scale each epoch by its own statistics, as a network wants its input.

    It learns nothing, so nothing can leak. The output has no unit, and no longer holds the
    epoch's overall amplitude. Put it last among the signal stages. Where there is no spread to
    divide by, as in a constant signal, it only centres: on 0.5 for "minmax", and otherwise on 0.

    Parameters
    ----------
    method : {"minmax", "robust", "zscore"}, default="minmax"
        From 0 to 1; median 0 and interquartile range 1; or mean 0 and standard deviation 1.
    per_channel : bool, default=False
        Scale each channel on its own. Otherwise the channels of an epoch share one scale, and
        keep their sizes relative to each other.
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.adaptation.EuclideanAlignment : Align subjects: whiten each one's epochs with their own
        mean covariance.
    eegwork.adaptation.SubjectZScore : Standardise each subject's features by that subject's own
        mean and standard deviation.

    Notes
    -----
    Over the samples of an epoch, or of each of its channels::

        minmax:  (x - min) / (max - min)
        robust:  (x - median) / (75th percentile - 25th percentile)
        zscore:  (x - mean) / sd

    Examples
    --------
    >>> EpochScaler(sfreq=100).fit_transform([[[0, 10, 20], [20, 30, 40]]]).tolist()
    [[[0.0, 0.25, 0.5], [0.5, 0.75, 1.0]]]
    """

    _reads = None
    _needs = Needs(rows_only=True)

    def __init__(
        self,
        method: str = "minmax",
        *,
        per_channel: bool = False,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.method = method
        self.per_channel = per_channel
        self.sfreq = sfreq
        self.ch_names = ch_names

    @property
    def _mixes_channels(self) -> bool:  # type: ignore[override]
        return not self.per_channel

    def _as_signals(self, X: Any) -> Windows:
        return as_windows(self._as_epochs(X))

    def _fit(self, signals: Any, X: Any) -> None:
        self._options()

    def _transform(self, signals: Any) -> Windows:
        options = self._options()
        scaled = map_rows(signals, lambda *_: (partial(_scale, *options), ("EpochScaler", options)))
        return without_unit(scaled)

    def _options(self) -> tuple[str, bool]:
        check_option("method", self.method, ("minmax", "robust", "zscore"))
        check_option("per_channel", self.per_channel, (False, True))
        return self.method, bool(self.per_channel)


def _scale(method: str, per_channel: bool, epochs: np.ndarray) -> np.ndarray:
    rows = epochs if per_channel else epochs.reshape(len(epochs), 1, -1)
    if method == "minmax":
        origin, spread = rows.min(axis=-1), np.ptp(rows, axis=-1)
        origin = np.where(spread < SMALLEST_RANGE, origin - 0.5, origin)
    elif method == "robust":
        low, origin, high = np.percentile(rows, [25, 50, 75], axis=-1)
        spread = high - low
    else:
        origin, spread = rows.mean(axis=-1), rows.std(axis=-1)
    return (epochs - origin[..., None]) / np.where(spread < SMALLEST_RANGE, 1.0, spread)[..., None]
