"""The estimates of band power other than Welch's, and the options that belong to each."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy import fft

from eegwork._validation import check_option, is_one_of
from eegwork.dsp._bands import Band
from eegwork.dsp._cwt import REACH, check_cycles, morlet_shares
from eegwork.dsp._multitaper import one_sided

SEGMENT = 2.5  # seconds


def check_method(
    method: str, segment: float, bandwidth: float | None, n_cycles: float | None
) -> None:
    """Raise on an unknown method, and on an option that belongs to another one."""
    given = {
        "welch": not is_one_of(segment, SEGMENT) and "segment",
        "multitaper": bandwidth is not None and "bandwidth",
        "morlet": n_cycles is not None and "n_cycles",
    }
    check_option("method", method, given)
    for owner, option in given.items():
        if option and owner != method:
            raise ValueError(
                f"{option} applies to method={owner!r} only. Leave it out with {method!r}."
            )


def morlet_estimate(
    bands: Mapping[str, Band], n_cycles: float | None, sfreq: float, n_times: int
) -> tuple[partial, Callable[[np.ndarray, Mapping[str, Band]], np.ndarray]]:
    """Return the function from epochs to spectra, and the one from spectra and bands to power."""
    cycles = check_cycles(n_cycles)
    sigma = cycles / (2 * math.pi * min(low or high for low, high in bands.values()))
    n_fft = fft.next_fast_len(n_times + math.ceil(REACH * sigma * sfreq), real=True)
    top = max(high for _, high in bands.values()) * (1 + REACH / cycles)
    n_bins = min(math.ceil(top * n_fft / sfreq), n_fft // 2 + 1)

    def integrate(power: np.ndarray, wanted: Mapping[str, Band]) -> np.ndarray:
        return power @ morlet_shares(tuple(wanted.values()), cycles, sfreq, n_fft)[:n_bins]

    return partial(_bin_power, n_fft=n_fft, n_bins=n_bins), integrate


def _bin_power(data: np.ndarray, n_fft: int, n_bins: int) -> np.ndarray:
    """Split the variance of (..., samples) among the bins of a padded FFT."""
    bins = fft.rfft(data - data.mean(axis=-1, keepdims=True), n_fft)[..., :n_bins]
    return (bins.real**2 + bins.imag**2) * (one_sided(n_fft)[:n_bins] / (n_fft * data.shape[-1]))
