"""The straight line under a spectrum on logarithmic axes, and the power above it."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, signal, special

from eegwork.dsp._welch import segment_count


def fit_line(
    freqs: np.ndarray, psd: np.ndarray, n_fft: int, n_times: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fit ``log10(psd) = offset - exponent * log10(freqs)`` to Welch's estimates (..., freqs)."""
    design = np.column_stack([-np.log10(freqs), np.ones(len(freqs))])
    line = (np.log10(psd) - log_bias(n_fft, n_times, 1)) @ np.linalg.pinv(design).T
    return line[..., 0], line[..., 1]


def power_above(
    freqs: np.ndarray,
    psd: np.ndarray,
    line: Sequence[np.ndarray],
    n_fft: int,
    n_times: int,
) -> np.ndarray:
    """Give log10 of the mean ratio of neighbouring bins (..., freqs) to a line of `fit_line`."""
    exponent, offset = line
    # Each bin is divided before the mean, so that no tilt of the spectrum can move the result.
    flattened = psd * np.exp(exponent[..., np.newaxis] * np.log(freqs))
    return np.log10(flattened.mean(axis=-1)) - offset - log_bias(n_fft, n_times, len(freqs))


@lru_cache(maxsize=256)
def log_bias(n_fft: int, n_times: int, n_bins: int) -> float:
    """Return the mean error of log10 of Welch's estimate of noise, averaged over adjacent bins.

    The estimate is unbiased, but its logarithm is too low, by 0.25 for one bin of one segment. It
    is taken to follow a gamma distribution, whose shape counts the independent values in it.
    """
    window, hop = signal.get_window("hann", n_fft), n_fft - n_fft // 2
    n_segments = segment_count(n_fft, n_times)
    apart = np.abs(np.subtract.outer(np.arange(n_bins), np.arange(n_bins)))

    def correlation(overlap: np.ndarray) -> float:
        """Of the powers of two segments, as the mean over all pairs of bins."""
        return (np.abs(fft.fft(overlap, n_fft) / (window @ window))[apart] ** 2).mean()

    within, between = correlation(window**2), correlation(window[hop:] * window[:-hop])
    shape = n_segments**2 / (n_segments * within + 2 * (n_segments - 1) * between)
    return (special.digamma(shape) - math.log(shape)) / math.log(10)
