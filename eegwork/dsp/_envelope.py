"""Band power over time, from the filtered and squared signal."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, check_switches
from eegwork.dsp._bands import Band, Bands, check_bands
from eegwork.dsp._checks import check_live_signal, check_signal
from eegwork.dsp._filter import apply_filter, design_filter
from eegwork.dsp._fourier import decibels
from eegwork.dsp._limits import warn_on_rate
from eegwork.dsp._power import total_band

ERD_BANDS = ("theta", "alpha", "beta")
SMOOTHING = 0.5  # seconds

Span = tuple[float | None, float | None]


@fill_doc
def power_over_time(
    data: ArrayLike,
    sfreq: float,
    bands: Bands = None,
    *,
    relative: bool | Band = False,
    smoothing: float = SMOOTHING,
) -> np.ndarray:
    """Compute band power over time: filter to each band, square, and smooth.

    The filter is that of :func:`filter_signal`, so a rhythm on a band's edge keeps a quarter of
    its power. Within about one over the band's width, in seconds, of either end, the result is
    less exact.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    %(bands)s
    %(relative)s
    %(smoothing)s

    Returns
    -------
    ndarray of shape (..., bands, samples)
        In µV², so that a sine of amplitude A gives A²/2; or shares, if `relative`.

    See Also
    --------
    erd : Compute event-related desynchronisation and synchronisation: band power against a
        baseline.
    band_power : Compute absolute or relative band power from the power spectrum.
    eegwork.features.PowerOverTime : Band power at regular times in each epoch, from the filtered,
        squared and smoothed signal.

    Notes
    -----
    %(envelope_notes)s

    References
    ----------
    %(Pfurtscheller & Lopes da Silva, 1999)s
    """
    signal = check_live_signal(data) if relative else check_signal(data)
    ranges = check_bands(bands, sfreq, signal.shape[-1])
    total = total_band(relative, ranges, sfreq, signal.shape[-1])
    edges = _moving_edges(smoothing, sfreq, signal.shape[-1])
    warn_on_rate({**ranges, **total}, sfreq)
    return span_power(signal, ranges, total, sfreq, *edges)


@fill_doc
def erd(
    data: ArrayLike,
    sfreq: float,
    bands: Bands = ERD_BANDS,
    *,
    baseline: Span,
    input_tmin: float = 0.0,
    average: bool = False,
    db: bool = False,
    smoothing: float = SMOOTHING,
) -> np.ndarray:
    """Compute event-related desynchronisation and synchronisation: band power against a baseline.

    Parameters
    ----------
    data : array-like of shape (..., samples)
        The trials, in microvolts.
    %(sfreq)s
    bands : dict of {str: (low, high)} or list of str, default=("theta", "alpha", "beta")
        In Hz, or the names of default bands.
    baseline : (start, stop)
        In seconds from the event; None stands for that end of the trial. The filter spreads
        power both ways in time, so let it stop somewhat before the event.
    input_tmin : float, default=0.0
        The time of the first sample, in seconds from the event.
    average : bool, default=False
        Average the power over the first axis, the trials, before comparing. That is the usual
        ERD. A mean of single trials' percentages is biased upwards by their noisy baselines.
    db : bool, default=False
        Give decibels in place of percent.
    %(smoothing)s

    Returns
    -------
    ndarray of shape (..., bands, samples)
        In percent or decibels: negative for ERD, positive for ERS. With `average`, the first axis
        is gone.

    See Also
    --------
    power_over_time : Compute band power over time: filter to each band, square, and smooth.
    eegwork.features.ERD : Event-related desynchronisation: the change of band power in each trial
        from its baseline.

    Notes
    -----
    %(erd_notes)s

    References
    ----------
    %(Pfurtscheller & Lopes da Silva, 1999)s
    """
    check_switches(average=average, db=db)
    signal = check_live_signal(data)
    if average and signal.ndim < 2:
        raise ValueError("average=True needs the shape (trials, ..., samples); got one signal.")
    n_times = signal.shape[-1]
    ranges = check_bands(bands, sfreq, n_times)
    tmin = check_number("input_tmin", input_tmin)
    first, stop = span_samples("baseline", baseline, ranges, tmin, sfreq, n_times)
    starts, stops = _moving_edges(smoothing, sfreq, n_times)
    warn_on_rate(ranges, sfreq)
    power = span_power(signal, ranges, {}, sfreq, np.r_[first, starts], np.r_[stop, stops])
    return change_from_first(power.mean(axis=0) if average else power, db)


def span_power(
    data: np.ndarray,
    bands: Mapping[str, Band],
    total: Mapping[str, Band],
    sfreq: float,
    starts: np.ndarray,
    stops: np.ndarray,
) -> np.ndarray:
    """Return the mean power (..., bands, spans) between samples, as a share of `total` if any."""
    centred = data - data.mean(axis=-1, keepdims=True)
    energy = np.zeros((*data.shape[:-1], data.shape[-1] + 1))
    power = np.empty((*data.shape[:-1], len(bands) + len(total), len(starts)))
    for position, (low, high) in enumerate([*bands.values(), *total.values()]):
        edges = (low or None, high if high < sfreq / 2 else None)
        filtered = apply_filter(centred, design_filter(sfreq, *edges, None, "iir", 4, False))
        np.cumsum(filtered**2, axis=-1, out=energy[..., 1:])
        power[..., position, :] = (energy[..., stops] - energy[..., starts]) / (stops - starts)
    if not total:
        return power
    # The filters differ in how they ring, so for a moment a part can seem to exceed the whole.
    ((bottom, top),) = total.values()
    most = [[1 if bottom <= low and high <= top else np.inf] for low, high in bands.values()]
    return np.minimum(power[..., :-1, :] / np.maximum(power[..., -1:, :], 1e-100), most)


def change_from_first(power: np.ndarray, db: bool) -> np.ndarray:
    """Compare the later spans of (..., spans) with the first, in percent or decibels."""
    ratio = power[..., 1:] / power[..., :1]
    return decibels(ratio) if db else 100 * (ratio - 1)


def span_samples(
    name: str, span: Any, bands: Mapping[str, Band], tmin: float, sfreq: float, n_times: int
) -> tuple[int, int]:
    """Turn (start, stop) in seconds from the event into the first sample and the one after."""
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise ValueError(f"{name} must be (start, stop) in seconds; got {span!r}.")
    first, stop = (
        end if time is None else round((check_number(f"Each end of {name}", time) - tmin) * sfreq)
        for time, end in zip(span, (0, n_times), strict=True)
    )
    if not 0 <= first < stop <= n_times:
        raise UnsuitableDataError(
            f"{name}, from {span[0]} to {span[1]} s, must run forwards and lie inside the epochs, "
            f"which go from {tmin:g} to {tmin + n_times / sfreq:g} s. For time before an event, "
            "cut trials with a negative tmin."
        )
    for band, (low, high) in bands.items():
        # The square of a sine repeats twice a cycle.
        if stop - first + 0.5 < sfreq / (2 * (low or high)):
            raise UnsuitableDataError(
                f"{name} lasts {(stop - first) / sfreq:.3g} s, too short to measure power in the "
                f"band {band!r}. Make it {0.5 / (low or high):.3g} s or more, or leave that band "
                "out."
            )
    return first, stop


def smoothing_samples(smoothing: float, sfreq: float, n_times: int) -> int:
    """Validate the length of the moving mean, and return it in samples."""
    name = f"On epochs of {n_times / sfreq:g} s, smoothing"
    seconds = check_number(name, smoothing, at_least=1 / sfreq, at_most=n_times / sfreq)
    return round(seconds * sfreq)


def _moving_edges(smoothing: float, sfreq: float, n_times: int) -> tuple[np.ndarray, np.ndarray]:
    length = smoothing_samples(smoothing, sfreq, n_times)
    starts = np.arange(n_times) - length // 2
    return np.maximum(starts, 0), np.minimum(starts + length, n_times)
