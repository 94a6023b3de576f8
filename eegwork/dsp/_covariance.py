"""Covariance between channels, band by band."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from eegwork.dsp._bands import Band, band_bins

# The share of the epoch that is tapered: enough to keep mains hum and drift out of the bands,
# while most samples keep their full weight.
TAPER = 0.25
_EMPTY = 1e-9  # a variance below this share of the largest is rounding error


def cross_spectra(data: np.ndarray, sfreq: float, bands: Sequence[Band]) -> np.ndarray:
    """Return the cross-spectrum of each band, of shape (epochs, bands, channels, channels).

    `data` is (epochs, channels, samples) in microvolts. The real part is the covariance of the
    band-passed channels, in µV². The imaginary part is what they share with a lag.
    """
    n_times = data.shape[-1]
    taper = tukey(n_times, TAPER, sym=False)
    taper *= np.sqrt(2 / (n_times * np.square(taper).sum()))
    spectrum = fft.rfft((data - data.mean(axis=-1, keepdims=True)) * taper, overwrite_x=True)
    parts = (spectrum[..., band_bins("", band, sfreq, n_times)] for band in bands)
    return np.stack([part @ part.conj().swapaxes(-1, -2) for part in parts], axis=1)


def shrink(matrices: np.ndarray, shrinkage: float) -> np.ndarray:
    """Blend matrices (..., n, n) with the multiple of the identity that has the same trace."""
    power = mean_power(matrices)[..., None, None]
    return (1 - shrinkage) * matrices + shrinkage * power * np.eye(matrices.shape[-1])


def mean_power(matrices: np.ndarray) -> np.ndarray:
    """Return the mean of the diagonal of matrices (..., n, n)."""
    return np.einsum("...ii->...", matrices).real / matrices.shape[-1]


def covariance(data: np.ndarray) -> np.ndarray:
    """Return the covariance (..., channels, channels) of signals (..., channels, samples)."""
    centred = data - data.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(-1, -2) / data.shape[-1]


def whitener(matrix: np.ndarray) -> np.ndarray:
    """Return the inverse square root of a covariance, and zero along its empty directions."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > _EMPTY * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])) @ vectors[:, kept].T
