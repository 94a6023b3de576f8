"""Coupling between channels within an epoch."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, check_option, check_switches
from eegwork.dsp._analytic import band_gain, band_signal, epoch_spectrum
from eegwork.dsp._bands import Band, Bands, as_bands, band_bins, check_bands
from eegwork.dsp._checks import check_live_signal, check_pairs
from eegwork.dsp._welch import segment_count, segment_length, segment_spectra

_FEWEST_PHASES = 108  # points at which an epoch's phase is read, however narrow the band


@fill_doc
def plv(
    data: ArrayLike,
    sfreq: float,
    bands: Bands = None,
    *,
    pairs: ArrayLike | None = None,
    imaginary: bool = False,
    width: float | None = None,
) -> np.ndarray:
    """Compute the phase-locking value (PLV) over time, within each epoch.

    The phase is that of a zero-phase Butterworth band-pass of order 4 and the Hilbert transform,
    both applied in the frequency domain, in single precision.

    Parameters
    ----------
    data : array-like of shape (..., channels, samples)
        The epochs.
    %(sfreq)s
    %(bands)s
    %(pair_positions)s
    imaginary : bool, default=False
        Take the size of the imaginary part, which is blind to coupling without a lag, and so to
        volume conduction.
    width : float, optional
        Use only this many Hz around the centre of each band.

    Returns
    -------
    ndarray of shape (..., bands, pairs)
        From 0 to 1.

    See Also
    --------
    plv_test : Test the phase-locking value across trials.
    coherence : Compute the magnitude-squared coherence, as ``scipy.signal.coherence`` does, by
        band.
    eegwork.features.PLV : The phase-locking value over time within each epoch, from 0 to 1.

    Notes
    -----
    %(plv_notes)s

    References
    ----------
    %(Bruña et al., 2018)s
    %(Lachaux et al., 1999)s
    """
    check_switches(imaginary=imaginary)
    signal = check_live_signal(data, 2)
    n_times = signal.shape[-1]
    ranges = phase_bands(bands, width, sfreq, n_times)
    n_bins = max(band_gain(band, sfreq, n_times)[0].stop for band in ranges)
    spectrum = epoch_spectrum(signal, sfreq, n_bins)
    indices = check_pairs(pairs, signal.shape[-2])
    return plv_of_spectrum(spectrum, ranges, sfreq, n_times, indices, imaginary)


def phase_bands(bands: Bands, width: float | None, sfreq: float, n_times: int) -> list[Band]:
    """Validate the bands, narrowed to `width` Hz round their centres."""
    ranges = as_bands(bands)
    if width is not None:
        narrowest = min(high - low for low, high in ranges.values())
        half = check_number("width, in Hz,", width, above=0, at_most=narrowest) / 2
        ranges = {name: (sum(b) / 2 - half, sum(b) / 2 + half) for name, b in ranges.items()}
    return list(check_bands(ranges, sfreq, n_times).values())


def plv_of_spectrum(
    spectrum: np.ndarray,
    bands: list[Band],
    sfreq: float,
    n_times: int,
    pairs: np.ndarray,
    imaginary: bool,
) -> np.ndarray:
    """Do the work of `plv` on the result of `epoch_spectrum`."""
    result = np.empty((*spectrum.shape[:-2], len(bands), len(pairs)))
    for position, band in enumerate(bands):
        n_bins = len(band_gain(band, sfreq, n_times)[1])
        n_out = fft.next_fast_len(max(n_bins, _FEWEST_PHASES), real=True)
        phasors = band_signal(spectrum, band, sfreq, n_times, n_out)
        phasors = phasors * (1 / (np.abs(phasors) + np.float32(1e-30)))
        locking = _cross(phasors)[..., pairs[:, 0], pairs[:, 1]] / phasors.shape[-1]
        result[..., position, :] = np.abs(locking.imag if imaginary else locking)
    return np.minimum(result, 1, out=result)


@fill_doc
def coherence(
    data: ArrayLike,
    sfreq: float,
    bands: Bands = None,
    *,
    pairs: ArrayLike | None = None,
    imaginary: bool = False,
    summary: str = "mean",
    segment: float = 1.0,
) -> np.ndarray:
    """Compute the magnitude-squared coherence, as ``scipy.signal.coherence`` does, by band.

    Parameters
    ----------
    data : array-like of shape (..., channels, samples)
        The epochs.
    %(sfreq)s
    %(bands)s
    %(pair_positions)s
    imaginary : bool, default=False
        Take the size of the imaginary part of the coherency, not squared, in each bin.
    summary : {"mean", "peak"}, default="mean"
        How the bins of a band become one number.
    segment : float, default=1.0
        The length of the half-overlapping Hann segments in seconds. An epoch must hold two.

    Returns
    -------
    ndarray of shape (..., bands, pairs)
        From 0 to 1. Unrelated channels give about one over the number of segments.

    See Also
    --------
    coherence_test : Test the magnitude-squared coherence across trials, against trial-shuffled
        surrogates.
    plv : Compute the phase-locking value (PLV) over time, within each epoch.
    wavelet_coherence : Compute the coherence and the phase difference of two signals, over time and
        frequency.
    eegwork.features.Coherence : Magnitude-squared coherence within each epoch, from 0 to 1.

    Notes
    -----
    %(coherence_notes)s

    References
    ----------
    %(Carter et al., 1973)s
    %(Nolte et al., 2004)s
    """
    check_switches(imaginary=imaginary)
    signal = check_live_signal(data, 2)
    n_fft, bins = coherence_bins(bands, summary, segment, sfreq, signal.shape[-1])
    indices = check_pairs(pairs, signal.shape[-2])
    return band_coherence(signal, n_fft, bins, indices, imaginary, summary)


def coherence_bins(
    bands: Bands, summary: str, segment: float, sfreq: float, n_times: int
) -> tuple[int, list[slice]]:
    """Validate the options of `coherence`; return the segment's length and each band's bins."""
    check_option("summary", summary, ("mean", "peak"))
    ranges: Mapping[str, Band] = check_bands(bands, sfreq, n_times)
    n_fft = segment_length(segment, sfreq, n_times)
    if segment_count(n_fft, n_times) < 2:
        raise UnsuitableDataError(
            f"An epoch of {n_times / sfreq:g} s holds only one segment of {segment:g} s, and the "
            f"coherence of one segment is always 1. Use epochs of {2 * segment:g} s or more, or "
            "a shorter segment=."
        )
    return n_fft, [band_bins(name, band, sfreq, n_fft) for name, band in ranges.items()]


def band_coherence(
    data: np.ndarray,
    n_fft: int,
    bins: list[slice],
    pairs: np.ndarray,
    imaginary: bool,
    summary: str,
) -> np.ndarray:
    """Do the work of `coherence`, without any check."""
    first, stop = min(b.start for b in bins), max(b.stop for b in bins)
    spectra = segment_spectra(data, n_fft, stop)[..., first:]
    spectra = np.ascontiguousarray(np.moveaxis(spectra, -1, -3))  # (..., bins, channels, segments)
    cross = _cross(spectra)
    power = np.diagonal(cross, axis1=-2, axis2=-1).real + np.finfo(float).tiny ** 0.25
    scale = power[..., pairs[:, 0]] * power[..., pairs[:, 1]]
    cross = cross[..., pairs[:, 0], pairs[:, 1]]
    if imaginary:
        values = np.abs(cross.imag) / np.sqrt(scale)
    else:
        values = (cross.real**2 + cross.imag**2) / scale
    reduce = np.mean if summary == "mean" else np.max
    by_band = [reduce(values[..., b.start - first : b.stop - first, :], axis=-2) for b in bins]
    return np.minimum(np.stack(by_band, axis=-2), 1)


def _cross(signals: np.ndarray) -> np.ndarray:
    """Return the inner products (..., channels, channels) of (..., channels, points)."""
    return signals @ signals.conj().swapaxes(-1, -2)
