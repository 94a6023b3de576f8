"""Changing the sampling rate."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork._validation import check_number
from eegwork.dsp._checks import check_signal

_LARGEST_FACTOR = 100_000


@fill_doc
def resample(data: ArrayLike, sfreq: float, new_sfreq: float) -> np.ndarray:
    """Resample with a polyphase anti-aliasing filter.

    The gain is flat to 0.1 % up to 0.8 of the lower Nyquist frequency, and at least 60 dB down
    from that frequency on. The first sample keeps its time.

    Parameters
    ----------
    data : array-like of shape (..., samples)
        The signal.
    sfreq, new_sfreq : float
        The present and the wanted rate in Hz.

    Returns
    -------
    ndarray of shape (..., ceil(samples * new_sfreq / sfreq))

    See Also
    --------
    eegwork.preprocessing.Resample : Change the sampling rate, with an anti-aliasing filter.

    Notes
    -----
    %(resample_notes)s
    """
    from scipy.signal import firwin, kaiserord, resample_poly

    signal = check_signal(data)
    ratio = rate_ratio(sfreq, new_sfreq)
    if ratio == 1 or signal.shape[-1] == 1:
        return np.repeat(signal, math.ceil(ratio), axis=-1)
    nyquist = 1 / max(ratio.numerator, ratio.denominator)
    n_taps, beta = kaiserord(66, 0.2 * nyquist)
    taps = firwin(n_taps | 1, 0.9 * nyquist, window=("kaiser", beta))
    # The branches of a polyphase filter differ slightly in gain, which would turn a large offset
    # into a tone. So the offset goes around the filter.
    offset = signal.mean(axis=-1, keepdims=True)
    up, down = ratio.as_integer_ratio()
    return offset + resample_poly(signal - offset, up, down, -1, taps, padtype="antireflect")


def rate_ratio(sfreq: float, new_sfreq: float) -> Fraction:
    """Return new_sfreq / sfreq as the fraction that the resampler uses."""
    old = check_number("sfreq", sfreq, above=0)
    name = "The new sampling rate (sfreq of Resample)"
    new = check_number(name, new_sfreq, at_least=old / 1000, at_most=old * 1000)
    return Fraction(new / old).limit_denominator(_LARGEST_FACTOR)
