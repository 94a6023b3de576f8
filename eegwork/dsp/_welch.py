"""Spectra of half-overlapping Hann segments."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from eegwork._validation import check_number
from eegwork.dsp._checks import check_signal


def welch(data: ArrayLike, sfreq: float, *, segment: float = 2.5) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the power spectral density by Welch's method, as ``scipy.signal.welch`` does.

    Parameters
    ----------
    data : array-like of shape (..., samples)
        In microvolts.
    sfreq : float
        The sampling rate in Hz.
    segment : float
        The length of the Hann segments in seconds, or the whole signal if that is shorter. They
        overlap by half, and each has its mean removed.

    Returns
    -------
    freqs : ndarray of shape (freqs,)
        In Hz.
    psd : ndarray of shape (..., freqs)
        One-sided, in µV²/Hz.
    """
    signal = check_signal(data)
    n_fft = segment_length(segment, sfreq, signal.shape[-1])
    return fft.rfftfreq(n_fft, 1 / sfreq), welch_psd(signal, sfreq, n_fft, n_fft // 2 + 1)


def segment_length(segment: float, sfreq: float, n_times: int) -> int:
    """Return the samples in a segment of `segment` seconds, at most the whole epoch."""
    sfreq = check_number("sfreq", sfreq, above=0)
    return min(round(check_number("segment", segment, at_least=4 / sfreq) * sfreq), n_times)


def segment_count(n_fft: int, n_times: int) -> int:
    """Count the half-overlapping segments of an epoch."""
    return (n_times - n_fft) // (n_fft - n_fft // 2) + 1


def segment_spectra(data: np.ndarray, n_fft: int, n_bins: int) -> np.ndarray:
    """Return the first bins of each segment's spectrum, of shape (..., segments, n_bins)."""
    segments = sliding_window_view(data, n_fft, axis=-1)[..., :: n_fft - n_fft // 2, :]
    spectra = fft.rfft(segments * _hann(n_fft), overwrite_x=True)[..., :n_bins]
    # A periodic Hann window spreads a constant over the first two bins only, so the mean can be
    # taken out of those, which spares a pass over the samples.
    total = segments.sum(axis=-1, keepdims=True)
    spectra[..., :2] -= total * np.array([0.5, -0.25])[:n_bins]
    return spectra


def welch_psd(data: np.ndarray, sfreq: float, n_fft: int, n_bins: int) -> np.ndarray:
    """Return the first bins of Welch's estimate, of shape (..., n_bins), without any check."""
    parts = segment_spectra(data, n_fft, n_bins).view(np.float64)
    squares = np.einsum("...sf,...sf->...f", parts, parts)
    psd = squares[..., ::2] + squares[..., 1::2]
    scale = np.full(psd.shape[-1], 2 / (sfreq * np.square(_hann(n_fft)).sum() * parts.shape[-2]))
    scale[0] /= 2
    if 2 * (len(scale) - 1) == n_fft:
        scale[-1] /= 2
    psd *= scale
    return psd


@lru_cache(maxsize=32)
def _hann(n: int) -> np.ndarray:
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(n) / n)
