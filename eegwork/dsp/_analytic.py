"""Short analytic signals of bands, from one FFT of each epoch.

A band's analytic signal needs only the band's own bins. Transforming back just those gives the
same signal at a rate of about the band's width, shifted down in frequency. The shift is the same
in every channel, so amplitudes and phase differences are untouched.

The FFT joins an epoch's end to its start. A step there would ring in every band and in every
channel at once, which reads as coupling. So the line through the two ends is taken out, and zeros
keep them apart.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from eegwork._errors import UnsuitableDataError
from eegwork.dsp._bands import Band

_ORDER = 4
_LEAST_GAIN = 3e-3
_PADDING = 0.75  # seconds


@lru_cache(maxsize=256)
def band_gain(band: Band, sfreq: float, n_times: int) -> tuple[slice, np.ndarray]:
    """Return the bins that a zero-phase Butterworth band-pass of order 4 lets by, and its gain."""
    if (band[1] - band[0]) * (n_times + 0.5) < sfreq:
        raise UnsuitableDataError(
            f"The band {band[0]:g}-{band[1]:g} Hz is narrower than the {sfreq / n_times:.3g} Hz "
            f"that an epoch of {n_times / sfreq:g} s can resolve. Widen it, or use longer epochs."
        )
    n_fft = padded_length(n_times, sfreq)
    warped = np.tan(np.pi * np.arange(1, (n_fft + 1) // 2) / n_fft)
    low, high = (math.tan(math.pi * edge / sfreq) for edge in band)
    gain = 1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** (2 * _ORDER))
    first, last = np.flatnonzero(gain >= _LEAST_GAIN)[[0, -1]]
    weights = (gain[first : last + 1] * 2 / n_fft).astype(np.complex64)
    return slice(int(first) + 1, int(last) + 2), weights


def padded_length(n_times: int, sfreq: float) -> int:
    """Return the length of the FFT of an epoch of `n_times` samples."""
    return fft.next_fast_len(n_times + round(_PADDING * sfreq), real=True)


def epoch_spectrum(data: np.ndarray, sfreq: float, n_bins: int) -> np.ndarray:
    """Return the first bins (..., n_bins) of the padded epochs' spectrum, in single precision."""
    n_times = data.shape[-1]
    n_fft = padded_length(n_times, sfreq)
    padded = np.zeros((*data.shape[:-1], n_fft), dtype=np.float32)
    # The offset goes first, in double precision: beside 200 mV, singles have too few digits.
    np.subtract(data, data[..., :1], out=padded[..., :n_times], casting="same_kind")
    line = padded[..., n_times - 1 : n_times] * _ramp_spectrum(n_times, n_fft)[:n_bins]
    return np.subtract(fft.rfft(padded, overwrite_x=True)[..., :n_bins], line, out=line)


def band_signal(
    spectrum: np.ndarray,
    band: Band,
    sfreq: float,
    n_times: int,
    n_out: int,
    *,
    shifted: bool = True,
) -> np.ndarray:
    """Return a band's analytic signal over the epoch, of shape (..., points).

    `n_out` counts the points of the padded epoch, so somewhat fewer come back. With
    ``shifted=False`` the phase itself is kept, and `n_out` must reach the band's last bin.
    """
    bins, gain = band_gain(band, sfreq, n_times)
    padded = np.zeros((*spectrum.shape[:-1], n_out), dtype=np.complex64)
    place = slice(0, len(gain)) if shifted else bins
    np.multiply(spectrum[..., bins], gain, out=padded[..., place])
    inside = round(n_out * n_times / padded_length(n_times, sfreq))
    return fft.ifft(padded, norm="forward", overwrite_x=True)[..., :inside]


@lru_cache(maxsize=32)
def _ramp_spectrum(n_times: int, n_fft: int) -> np.ndarray:
    return fft.rfft(np.linspace(0, 1, n_times), n_fft).astype(np.complex64)
