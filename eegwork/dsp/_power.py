"""What is read off a power spectrum: power in bands, its ratios, and peaks."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork._validation import check_number, check_option, is_one_of
from eegwork.dsp._bands import Band, Bands, as_band, as_bands, band_bins, check_bands
from eegwork.dsp._checks import check_live_signal, check_signal
from eegwork.dsp._estimates import SEGMENT, check_method, morlet_estimate
from eegwork.dsp._limits import warn_on_rate
from eegwork.dsp._multitaper import multitaper_psd, taper_bandwidth
from eegwork.dsp._welch import segment_length, welch_psd

RATIOS = ("theta/alpha", "beta/alpha", "theta/beta", "beta/(alpha+theta)")
PEAK_MARGIN = 2  # bins on each side of a band that count towards a peak's prominence

Ratio = tuple[list[str], list[str]]


@fill_doc
def band_power(
    data: ArrayLike,
    sfreq: float,
    bands: Bands = None,
    *,
    relative: bool | Band = False,
    method: str = "welch",
    segment: float = SEGMENT,
    bandwidth: float | None = None,
    n_cycles: float | None = None,
) -> np.ndarray:
    """Compute absolute or relative band power from the power spectrum.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    %(bands)s
    %(relative)s
    method : {"welch", "multitaper", "morlet"}, default="welch"
        Welch's estimate; the mean over Slepian tapers of the whole signal; or the power of the
        band's Morlet wavelets, averaged over time. The last has no taper, so take slow drift out
        first. Each has one option, which is an error with the others.
    %(segment)s
    %(bandwidth)s
    %(power_cycles)s

    Returns
    -------
    ndarray of shape (..., bands)
        In µV², so that a sine of amplitude A gives A²/2; or shares, if `relative`.

    See Also
    --------
    psd : Estimate the power spectral density, in µV²/Hz or in decibels.
    band_ratio : Divide the power in some bands by the power in others.
    power_over_time : Compute band power over time: filter to each band, square, and smooth.
    eegwork.features.BandPower : Power in frequency bands.

    Notes
    -----
    %(band_power_notes)s

    References
    ----------
    %(Thomson, 1982)s
    %(Torrence & Compo, 1998)s
    %(Welch, 1967)s
    """
    signal = check_live_signal(data) if relative else check_signal(data)
    ranges = check_bands(bands, sfreq, signal.shape[-1])
    total = total_band(relative, ranges, sfreq, signal.shape[-1])
    options = (method, segment, bandwidth, n_cycles)
    spectrum, integrate = plan_power({**ranges, **total}, sfreq, signal.shape[-1], *options)
    if method != "welch":
        warn_on_rate({**ranges, **total}, sfreq)
    psd = spectrum(signal)
    return integrate(psd, ranges) / integrate(psd, total) if total else integrate(psd, ranges)


@fill_doc
def band_ratio(
    data: ArrayLike,
    sfreq: float,
    ratios: Sequence[str] | None = None,
    *,
    bands: Bands = None,
    segment: float = 2.5,
) -> np.ndarray:
    """Divide the power in some bands by the power in others.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    ratios : list of str, optional
        Each a band or a sum of bands over another. By default "theta/alpha", "beta/alpha",
        "theta/beta" and "beta/(alpha+theta)".
    %(bands)s
    %(segment)s

    Returns
    -------
    ndarray of shape (..., ratios)

    See Also
    --------
    band_power : Compute absolute or relative band power from the power spectrum.
    eegwork.features.BandRatio : Ratios of band power.

    Notes
    -----
    %(ratio_notes)s

    References
    ----------
    %(Pope et al., 1995)s
    %(Welch, 1967)s
    """
    parsed, used = parse_ratios(ratios, bands)
    power = band_power(check_live_signal(data), sfreq, used, segment=segment)
    return divide_bands(power, parsed, list(used))


@fill_doc
def peak_frequency(
    data: ArrayLike,
    sfreq: float,
    bands: Bands = None,
    *,
    prominence: float = 3.0,
    no_peak: str | float = "centroid",
    segment: float = 2.5,
) -> np.ndarray:
    """Find the highest peak of the spectrum in each band, between the bins.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    %(bands)s
    prominence : float, default=3.0
        The least that a peak must rise above the higher of the valleys beside it, in dB.
    no_peak : "centroid" or float, default="centroid"
        The result where there is no such peak: the band's power-weighted mean frequency, or
        this number, which may be NaN.
    %(segment)s

    Returns
    -------
    ndarray of shape (..., bands)
        In Hz: the top of a parabola through the peak's three bins, in dB.

    See Also
    --------
    psd : Estimate the power spectral density, in µV²/Hz or in decibels.
    eegwork.features.PeakFrequency : The frequency of each band's highest peak, in Hz.

    Notes
    -----
    %(peak_notes)s

    References
    ----------
    %(Klimesch, 1999)s
    """
    signal = check_live_signal(data)
    ranges = check_bands(bands, sfreq, signal.shape[-1])
    check_peak_options(prominence, no_peak)
    n_fft = segment_length(segment, sfreq, signal.shape[-1])
    psd = welch_psd(signal, sfreq, n_fft, bins_needed(ranges, sfreq, n_fft))
    return find_band_peaks(psd, ranges, sfreq, n_fft, prominence, no_peak)


def plan_power(
    bands: Mapping[str, Band],
    sfreq: float,
    n_times: int,
    method: str,
    segment: float,
    bandwidth: float | None,
    n_cycles: float | None,
) -> tuple[partial, Callable[[np.ndarray, Mapping[str, Band]], np.ndarray]]:
    """Return the function from epochs to spectra, and the one from spectra and bands to power."""
    check_method(method, segment, bandwidth, n_cycles)
    if method == "morlet":
        return morlet_estimate(bands, n_cycles, sfreq, n_times)
    if method == "welch":
        n_fft = segment_length(segment, sfreq, n_times)
        estimate = partial(welch_psd, n_fft=n_fft)
    else:
        n_fft = n_times
        estimate = partial(multitaper_psd, bandwidth=taper_bandwidth(bandwidth, sfreq, n_times))
    spectrum = partial(estimate, sfreq=sfreq, n_bins=bins_needed(bands, sfreq, n_fft))
    return spectrum, partial(sum_bands, sfreq=sfreq, n_fft=n_fft)


def bins_needed(bands: Mapping[str, Band], sfreq: float, n_fft: int) -> int:
    """Count the bins that the bands need, and raise if one of them has none."""
    last = max(band_bins(name, band, sfreq, n_fft).stop for name, band in bands.items())
    return min(last + PEAK_MARGIN, n_fft // 2 + 1)


def sum_bands(psd: np.ndarray, bands: Mapping[str, Band], sfreq: float, n_fft: int) -> np.ndarray:
    """Integrate a density (..., bins) over each band, giving (..., bands)."""
    sums = [psd[..., band_bins(*item, sfreq, n_fft)].sum(axis=-1) for item in bands.items()]
    return np.stack(sums, axis=-1) * (sfreq / n_fft)


def total_band(
    relative: bool | Band, bands: Mapping[str, Band], sfreq: float, n_times: int
) -> dict[str, Band]:
    """Return the range that relative power is a share of, as one band; or none."""
    if not is_one_of(relative, False, True):
        return check_bands({"relative": as_band("relative", relative)}, sfreq, n_times)
    if not relative:
        return {}
    if len(bands) == 1:
        raise ValueError(
            "With one band, relative=True would always give 1. Name the range that it is a "
            "share of, as in relative=(1, 40)."
        )
    return {"relative": (min(b[0] for b in bands.values()), max(b[1] for b in bands.values()))}


def parse_ratios(
    ratios: Sequence[str] | None, bands: Bands
) -> tuple[dict[str, Ratio], dict[str, Band]]:
    """Split each ratio into the bands above and below the line; also return the bands used."""
    known = as_bands(bands)
    several = isinstance(ratios, Iterable) and not isinstance(ratios, str)
    texts = RATIOS if ratios is None else list(ratios) if several else [ratios]
    parsed = {}
    for text in texts or [""]:
        sides = [side.strip() for side in str(text).split("/")]
        if len(sides) != 2 or not all(re.fullmatch(r"[^+()]+|\([^()]+\)", s) for s in sides):
            raise ValueError(
                f"ratios must list texts such as 'theta/alpha' or 'beta/(alpha+theta)'; "
                f"got {text!r}."
            )
        above, below = ([name.strip() for name in side.strip("()").split("+")] for side in sides)
        for name in above + below:
            check_option(f"In the ratio {text!r}, the band", name, known)
        parsed[str(text).replace(" ", "")] = (above, below)
    used = {name for above, below in parsed.values() for name in above + below}
    return parsed, {name: band for name, band in known.items() if name in used}


def divide_bands(power: np.ndarray, ratios: Mapping[str, Ratio], names: list[str]) -> np.ndarray:
    """Turn power (..., bands) in the bands `names` into (..., ratios)."""

    def total(side: list[str]) -> np.ndarray:
        return power[..., [names.index(name) for name in side]].sum(axis=-1)

    return np.stack([total(above) / total(below) for above, below in ratios.values()], axis=-1)


def check_peak_options(prominence: float, no_peak: str | float) -> None:
    """Validate the options of `peak_frequency`."""
    check_number("prominence", prominence, at_least=0)
    if not is_one_of(no_peak, "centroid") and not isinstance(no_peak, int | float):
        raise ValueError(f"no_peak must be 'centroid' or a number; got {no_peak!r}.")


def find_band_peaks(
    psd: np.ndarray,
    bands: Mapping[str, Band],
    sfreq: float,
    n_fft: int,
    prominence: float,
    no_peak: str | float,
) -> np.ndarray:
    """Do the work of `peak_frequency` on a density (..., bins)."""
    spectra = psd.reshape(-1, psd.shape[-1])
    decibels = 10 * np.log10(np.maximum(spectra, np.finfo(float).tiny))
    results = []
    for name, band in bands.items():
        bins = band_bins(name, band, sfreq, n_fft)
        peak = _highest_peak(decibels, bins, prominence) * (sfreq / n_fft)
        fill = no_peak
        if no_peak == "centroid":
            freqs = np.arange(bins.start, bins.stop) * (sfreq / n_fft)
            fill = (spectra[:, bins] * freqs).sum(axis=-1) / spectra[:, bins].sum(axis=-1)
        results.append(np.where(np.isnan(peak), fill, np.clip(peak, *band)))
    return np.stack(results, axis=-1).reshape(*psd.shape[:-1], len(bands))


def _highest_peak(decibels: np.ndarray, bins: slice, prominence: float) -> np.ndarray:
    """Return each spectrum's peak as a fractional bin, or NaN."""
    from scipy.signal import find_peaks

    first = max(bins.start - PEAK_MARGIN, 0)
    part = decibels[:, first : bins.stop + PEAK_MARGIN]
    # With a wall higher than any peak between them, all spectra can be searched in one call.
    walled = np.full((len(part), part.shape[1] + 2), np.inf)
    walled[:, 1:-1] = part
    width = walled.shape[1]
    peaks, _ = find_peaks(
        walled.ravel(), height=(None, np.finfo(float).max), prominence=prominence, wlen=2 * width
    )
    heights = np.full(walled.size, -np.inf)
    heights[peaks] = walled.ravel()[peaks]
    heights = heights.reshape(walled.shape)[:, bins.start - first + 1 : bins.stop - first + 1]
    rows = np.flatnonzero(heights.max(axis=1) > -np.inf)
    top = bins.start + heights[rows].argmax(axis=1)
    left, middle, right = (decibels[rows, top + step] for step in (-1, 0, 1))
    result = np.full(len(decibels), np.nan)
    result[rows] = top + 0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-12)
    return result
