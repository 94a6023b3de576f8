"""Spectra from Slepian tapers."""

from functools import lru_cache

import numpy as np
from scipy import fft

from eegwork._validation import check_number

_BANDWIDTH = 2.0  # Hz
_LEAST_CONCENTRATION = 0.9


def taper_bandwidth(bandwidth: float | None, sfreq: float, n_times: int) -> float:
    """Validate the full bandwidth in Hz; None is 2 Hz, or the nearest that gives 3 to 7 tapers."""
    resolution = sfreq / n_times
    if bandwidth is None:
        bandwidth = min(max(_BANDWIDTH, 4 * resolution), 8 * resolution)
    name = f"On epochs of {n_times / sfreq:g} s at {sfreq:g} Hz, bandwidth"
    return check_number(name, bandwidth, at_least=2 * resolution * (1 - 1e-9), below=sfreq / 2)


def multitaper_psd(data: np.ndarray, sfreq: float, bandwidth: float, n_bins: int) -> np.ndarray:
    """Return the first bins of the one-sided density, of shape (..., n_bins), without any check."""
    n_times = data.shape[-1]
    centred = data - data.mean(axis=-1, keepdims=True)
    psd = np.zeros((*data.shape[:-1], n_bins))
    for taper in _weighted_tapers(n_times, bandwidth * n_times / sfreq / 2):
        bins = fft.rfft(centred * taper, overwrite_x=True)[..., :n_bins]
        psd += bins.real**2 + bins.imag**2
    return psd * (one_sided(n_times)[:n_bins] / sfreq)


def one_sided(n_fft: int) -> np.ndarray:
    """Return 2 for each bin of a real FFT that has a negative twin, and 1 for the others."""
    return np.where(2 * np.arange(n_fft // 2 + 1) % n_fft, 2.0, 1.0)


@lru_cache(maxsize=8)
def _weighted_tapers(n_times: int, half_width: float) -> np.ndarray:
    """Return the tapers that keep their energy in the band, weighted by how much they keep."""
    from scipy.signal.windows import dpss

    count = int(2 * half_width + 1e-6)
    tapers, kept = dpss(n_times, half_width, count, sym=False, norm=2, return_ratios=True)
    tapers, kept = tapers[kept > _LEAST_CONCENTRATION], kept[kept > _LEAST_CONCENTRATION]
    return tapers * np.sqrt(kept / kept.sum())[:, None]
