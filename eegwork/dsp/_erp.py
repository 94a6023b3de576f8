"""The size and timing of an event-related potential."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, check_option
from eegwork.dsp._checks import check_signal

Baseline = tuple[float | None, float | None] | None


class ERPMeasures(NamedTuple):
    """The mean and the peak in µV, and the peak's latency in seconds from the event."""

    mean: np.ndarray
    peak: np.ndarray
    latency: np.ndarray


class Times(NamedTuple):
    """The time axis of an epoch."""

    first: float  # seconds from the event to the first sample
    n_times: int
    sfreq: float

    def at(self, samples: Any) -> Any:
        """Return the times of samples, in seconds from the event."""
        return self.first + samples / self.sfreq

    def between(self, tmin: float | None, tmax: float | None, what: str) -> slice:
        """Select from the sample nearest `tmin` to that nearest `tmax`; None is the epoch's end."""
        first = 0 if tmin is None else self._nearest(tmin, f"{what}: its start")
        last = self.n_times - 1 if tmax is None else self._nearest(tmax, f"{what}: its end")
        last -= last == self.n_times  # the time at which the last sample ends counts as inside
        if not 0 <= first <= last < self.n_times:
            raise UnsuitableDataError(
                f"{what}, from {tmin} to {tmax} s, must run forwards and lie inside the rows, "
                f"which go from {self.first:g} to {self.at(self.n_times - 1):g} s. Times are in "
                "seconds from the event; make_trials cuts rows that start before it."
            )
        return slice(first, last + 1)

    def baseline(self, baseline: Baseline) -> slice | None:
        """Select the samples of a baseline, if there is one."""
        if baseline is None:
            return None
        if not isinstance(baseline, tuple | list) or len(baseline) != 2:
            raise ValueError(f"baseline must be (start, stop) in seconds; got {baseline!r}.")
        span = self.between(baseline[0], baseline[1], "The baseline")
        if span.stop - span.start == 1 and None in baseline:
            raise UnsuitableDataError(
                f"baseline={tuple(baseline)} is a single sample of rows that start at "
                f"{self.first:g} s. Cut trials that start before their event, with make_trials; "
                "for a plain array, say when it starts; or give baseline=None."
            )
        return span

    def _nearest(self, seconds: float, what: str) -> int:
        return math.floor((check_number(what, seconds) - self.first) * self.sfreq + 0.5 + 1e-6)


@fill_doc
def erp_amplitude(
    data: ArrayLike,
    sfreq: float,
    tmin: float = 0.3,
    tmax: float = 0.5,
    *,
    input_tmin: float,
    baseline: Baseline = (None, 0.0),
    polarity: str = "positive",
) -> ERPMeasures:
    """Measure an ERP's mean amplitude, peak amplitude and peak latency in a time window.

    The peak is the window's most extreme sample, even at its edge. Noise makes it larger, so
    compare peaks only between averages of equally many trials. The mean has no such bias.

    Parameters
    ----------
    data : array-like of shape (..., samples)
        Trials or their average, in µV.
    %(sfreq)s
    tmin : float, default=0.3
        The start of the time window, in seconds from the event.
    tmax : float, default=0.5
        Its end. The nearest sample at each end is included.
    input_tmin : float
        The time of the first sample in seconds from the event, such as -0.2.
    %(erp_baseline)s
    polarity : {"positive", "negative"}, default="positive"
        Whether the peak is the highest sample or the lowest.

    Returns
    -------
    mean, peak : ndarray of shape (...)
        In µV.
    latency : ndarray of shape (...)
        In seconds from the event.

    See Also
    --------
    eegwork.features.ERPAmplitude : An ERP's mean amplitude, peak and latency in a time window; by
        default those of the P300.
    erd : Compute event-related desynchronisation and synchronisation: band power against a
        baseline.

    Notes
    -----
    %(erp_notes)s

    References
    ----------
    %(Polich, 2007)s

    Examples
    --------
    >>> times = np.arange(-20, 81) / 100
    >>> wave = 3 + 8 * np.exp(-(((times - 0.38) / 0.05) ** 2))
    >>> np.round(erp_amplitude(wave, 100, input_tmin=-0.2), 2).tolist()
    [3.35, 8.0, 0.38]
    """
    array = check_signal(data)
    check_option("polarity", polarity, ("positive", "negative"))
    first = check_number("input_tmin", input_tmin)
    times = Times(first, array.shape[-1], check_number("sfreq", sfreq, above=0))
    span = times.between(tmin, tmax, "The window")
    window = array[..., span]
    if before := times.baseline(baseline):
        window = window - array[..., before].mean(axis=-1, keepdims=True)
    where = window.argmax(axis=-1) if polarity == "positive" else window.argmin(axis=-1)
    peak = np.take_along_axis(window, where[..., None], axis=-1)[..., 0]
    return ERPMeasures(window.mean(axis=-1), peak, times.at(span.start + where))


def subtract_mean(span: slice, data: np.ndarray) -> np.ndarray:
    """Take the mean over the samples `span` out of `data` (..., samples)."""
    return data - data[..., span].mean(axis=-1, keepdims=True)
