"""The frequencies that a sampling rate can show well."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number
from eegwork._warnings import warn
from eegwork.dsp._bands import Band

SAMPLES_PER_CYCLE = 2.5


def warn_on_rate(highest: float | Mapping[str, Band], sfreq: float, stacklevel: int = 3) -> None:
    """Warn if a frequency, or the top of some bands, is too near the Nyquist frequency."""
    if isinstance(highest, Mapping):
        highest = max(high for _, high in highest.values())
    if sfreq < SAMPLES_PER_CYCLE * highest * (1 - 1e-9):
        warn(
            f"The rate of {sfreq:g} Hz is under {SAMPLES_PER_CYCLE:g} times the highest frequency "
            f"asked for, {highest:g} Hz. So near the Nyquist frequency, anti-alias filters weaken "
            f"the signal and aliases mix with it. Stay at or below {sfreq / SAMPLES_PER_CYCLE:g} "
            f"Hz, or record at {SAMPLES_PER_CYCLE * highest:g} Hz or more.",
            stacklevel=stacklevel,
        )


def check_freqs(name: str, freqs: Any, sfreq: float) -> np.ndarray:
    """Return one or more frequencies as a vector; raise unless they lie between 0 and Nyquist."""
    nyquist = check_number("sfreq", sfreq, above=0) / 2
    array = np.atleast_1d(freqs)
    if array.ndim != 1 or not array.size or array.dtype.kind not in "iuf" or not (array > 0).all():
        raise ValueError(f"{name} must list frequencies above 0 Hz; got {freqs!r}.")
    if array.max() >= nyquist:
        raise UnsuitableDataError(
            f"{name} reaches {array.max():g} Hz, which is not below the Nyquist frequency, "
            f"{nyquist:g} Hz at a rate of {sfreq:g} Hz. Lower it."
        )
    return array.astype(np.float64)
