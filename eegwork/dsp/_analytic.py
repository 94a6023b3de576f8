"""Short analytic signals of bands, from one FFT of each epoch.

A band's analytic signal needs only the band's own bins. Transforming back just those gives the
same signal at a rate of about the band's width, shifted down in frequency. The shift is the same
in every channel, so amplitudes and phase differences are untouched.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from eegwork.dsp._bands import Band

_ORDER = 4
_LEAST_GAIN = 3e-3


@lru_cache(maxsize=256)
def band_gain(band: Band, sfreq: float, n_times: int) -> tuple[slice, np.ndarray]:
    """Return the bins that a zero-phase Butterworth band-pass of order 4 lets by, and its gain."""
    warped = np.tan(np.pi * np.arange(1, (n_times + 1) // 2) / n_times)
    low, high = (math.tan(math.pi * edge / sfreq) for edge in band)
    gain = 1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** (2 * _ORDER))
    if not (gain >= 0.49).any():
        raise ValueError(
            f"The band {band[0]:g}-{band[1]:g} Hz falls between two bins of the spectrum, which "
            f"lie {sfreq / n_times:.3g} Hz apart. Widen it, or use longer epochs."
        )
    first, last = np.flatnonzero(gain >= _LEAST_GAIN)[[0, -1]]
    weights = (gain[first : last + 1] * 2 / n_times).astype(np.complex64)
    return slice(int(first) + 1, int(last) + 2), weights


def epoch_spectrum(data: np.ndarray, n_bins: int) -> np.ndarray:
    """Return the first bins (..., n_bins) of the spectrum, in single precision.

    The FFT joins an epoch's end to its start. A step there would ring in every band and in every
    channel at once, which reads as coupling. So the line between the two ends is taken out.
    """
    n_times = data.shape[-1]
    # The offset goes first, in double precision: beside 200 mV, singles have too few digits.
    centred = np.empty(data.shape, dtype=np.float32)
    np.subtract(data, data[..., :1], out=centred, casting="same_kind")
    ends = max(n_times // 100, 1)
    rise = centred[..., -ends:].sum(axis=-1) - centred[..., :ends].sum(axis=-1)
    spectrum = fft.rfft(centred, overwrite_x=True)[..., :n_bins]
    slope = rise[..., None] / np.float32(ends * (n_times - ends))
    return spectrum - slope * _ramp_spectrum(n_times)[:n_bins]


def band_signal(
    spectrum: np.ndarray,
    band: Band,
    sfreq: float,
    n_times: int,
    n_out: int,
    *,
    shifted: bool = True,
) -> np.ndarray:
    """Return a band's analytic signal at `n_out` points of the epoch, of shape (..., n_out).

    With ``shifted=False`` the phase itself is kept, and `n_out` must reach the band's last bin.
    """
    bins, gain = band_gain(band, sfreq, n_times)
    padded = np.zeros((*spectrum.shape[:-1], n_out), dtype=np.complex64)
    place = slice(0, len(gain)) if shifted else bins
    np.multiply(spectrum[..., bins], gain, out=padded[..., place])
    return fft.ifft(padded, norm="forward", overwrite_x=True)


@lru_cache(maxsize=32)
def _ramp_spectrum(n_times: int) -> np.ndarray:
    return fft.rfft(np.arange(n_times)).astype(np.complex64)
