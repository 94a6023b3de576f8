"""Continuous wavelets.

A wavelet is applied as its gain on the spectrum. That keeps the result in microvolts at every
frequency, and works where the wavelet is longer than the signal.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_number, check_option
from eegwork.dsp._bands import Band
from eegwork.dsp._checks import check_signal
from eegwork.dsp._limits import check_freqs, warn_on_rate

N_CYCLES = 7.0
REACH = 5.0  # standard deviations, beyond which a Gaussian counts as zero
_FEWEST_CYCLES = 2.0


class Wavelets(NamedTuple):
    """A bank of wavelets, ready to apply."""

    name: str
    freqs: np.ndarray
    cycles: np.ndarray
    sfreq: float
    n_times: int

    @property
    def sigmas(self) -> np.ndarray:
        """The standard deviation of each wavelet's Gaussian, in seconds."""
        return self.cycles / (2 * np.pi * self.freqs)

    @property
    def cone(self) -> np.ndarray:
        """The seconds after which the power of a spike has fallen by e², for each wavelet."""
        return math.sqrt(2) * self.sigmas

    @property
    def n_fft(self) -> int:
        """A length at which no wavelet reaches round from the signal's end to its start."""
        padding = math.ceil(REACH * self.sigmas.max() * self.sfreq)
        return fft.next_fast_len(self.n_times + padding, real=True)

    def spectrum(self, data: np.ndarray) -> np.ndarray:
        """Return the spectrum of the signal less its mean, with zeros after it."""
        return fft.rfft(data - data.mean(axis=-1, keepdims=True), self.n_fft)

    def apply(self, data: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the coefficients (..., samples), one frequency at a time."""
        bins, n_fft = self.spectrum(data), self.n_fft
        grid = fft.rfftfreq(n_fft, 1 / self.sfreq)
        for freq, cycles in zip(self.freqs, self.cycles, strict=True):
            ratio = grid / freq
            if self.name == "morlet":
                row = fft.ifft(bins * (2 * morlet_gain(ratio, cycles)), n_fft)
            else:
                row = fft.irfft(bins * (ratio**2 * np.exp(1 - ratio**2)), n_fft)
            yield row[..., : self.n_times]


@fill_doc
def cwt(
    data: ArrayLike,
    sfreq: float,
    freqs: ArrayLike,
    *,
    wavelet: str = "morlet",
    n_cycles: ArrayLike | None = None,
) -> np.ndarray:
    """Compute the continuous wavelet transform.

    The signal's mean is removed, and zeros stand for all beyond its ends; see
    :func:`cone_of_influence` for how far that is felt.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    %(wavelet_freqs)s
    %(continuous_wavelet)s
    %(n_cycles)s

    Returns
    -------
    ndarray of shape (..., freqs, samples)
        In microvolts: a sine of amplitude A gives coefficients of amplitude A at its own
        frequency. Complex for "morlet", with the phase of a cosine as the angle.

    See Also
    --------
    cone_of_influence : Tell which coefficients of `cwt` are too near an end of the signal to be
        trusted.
    stft : Compute the short-time Fourier transform, on the segments that lie wholly in the signal.
    wavelet_coherence : Compute the coherence and the phase difference of two signals, over time and
        frequency.
    eegwork.plot.scalogram : Draw the wavelet power of one channel over time, with the cone of
        influence paled.

    Notes
    -----
    Each wavelet is applied in the frequency domain (Torrence & Compo, 1998). With ``r`` the
    frequency over the wavelet's own, and ``n = n_cycles``, the gain is::

        morlet:       2 * exp(-(n * (r - 1))**2 / 2) * (1 - exp(-n**2 * r)) / (1 - exp(-n**2))
        mexican_hat:  r**2 * exp(1 - r**2)

    This Morlet wavelet has no negative frequencies, and so differs a little from MNE's below 5
    cycles.

    References
    ----------
    %(Torrence & Compo, 1998)s
    """
    signal = check_signal(data)
    bank = design_wavelets(sfreq, freqs, signal.shape[-1], wavelet, n_cycles)
    warn_on_rate(bank.freqs.max(), sfreq)
    shape = (*signal.shape[:-1], len(bank.freqs), bank.n_times)
    result = np.empty(shape, dtype=complex if wavelet == "morlet" else float)
    for position, row in enumerate(bank.apply(signal)):
        result[..., position, :] = row
    return result


@fill_doc
def cone_of_influence(
    n_times: int,
    sfreq: float,
    freqs: ArrayLike,
    *,
    wavelet: str = "morlet",
    n_cycles: ArrayLike | None = None,
) -> np.ndarray:
    """Tell which coefficients of :func:`cwt` are too near an end of the signal to be trusted.

    Too near is within √2 standard deviations of the wavelet's Gaussian. At that distance a steady
    rhythm still has about 92 % of its amplitude under a Morlet wavelet.

    Parameters
    ----------
    n_times : int
        The number of samples.
    %(sfreq)s
    %(wavelet_freqs)s
    %(continuous_wavelet)s
    %(n_cycles)s

    Returns
    -------
    bool ndarray of shape (freqs, samples)
        True where the ends matter.

    See Also
    --------
    cwt : Compute the continuous wavelet transform.

    Notes
    -----
    The cone reaches the wavelet's e-folding time (Torrence & Compo, 1998) from each end. In
    seconds, with ``n_cycles = sqrt(2)`` for the Mexican hat::

        sqrt(2) * n_cycles / (2 * pi * freq)

    References
    ----------
    %(Torrence & Compo, 1998)s
    """
    n_times = check_integer("n_times", n_times, at_least=1)
    bank = design_wavelets(sfreq, freqs, n_times, wavelet, n_cycles)
    samples = np.arange(n_times)
    return np.minimum(samples, samples[::-1]) < bank.cone[:, None] * sfreq


def design_wavelets(
    sfreq: float, freqs: Any, n_times: int, wavelet: str, n_cycles: Any
) -> Wavelets:
    """Validate the options of `cwt`."""
    check_option("wavelet", wavelet, ("morlet", "mexican_hat"))
    freqs = check_freqs("freqs", freqs, sfreq)
    if (n_times + 0.5) * freqs.min() < sfreq:
        raise UnsuitableDataError(
            f"A signal of {n_times / sfreq:g} s is shorter than one cycle of {freqs.min():g} Hz. "
            f"Start the frequencies at {sfreq / n_times:.3g} Hz or more. Samples must be the last "
            "axis."
        )
    if wavelet != "morlet":
        if n_cycles is not None:
            raise ValueError("n_cycles applies to wavelet='morlet' only. Leave it out.")
        cycles = [math.sqrt(2)] * len(freqs)
    elif np.ndim(n_cycles) == 0:
        cycles = [check_cycles(n_cycles)] * len(freqs)
    elif np.shape(n_cycles) == freqs.shape:
        cycles = [check_cycles(count) for count in n_cycles]
    else:
        raise ValueError(
            f"n_cycles must be one number, or one for each of the {len(freqs)} frequencies; got "
            f"the shape {np.shape(n_cycles)}."
        )
    return Wavelets(wavelet, freqs, np.array(cycles), float(sfreq), n_times)


def check_cycles(n_cycles: float | None) -> float:
    """Validate the cycles of a Morlet wavelet; None stands for the default."""
    if n_cycles is None:
        return N_CYCLES
    return check_number("n_cycles", n_cycles, at_least=_FEWEST_CYCLES, at_most=1000)


def morlet_gain(ratio: np.ndarray, cycles: float) -> np.ndarray:
    """Return the gain of a Morlet wavelet of zero mean, at multiples of its own frequency."""
    gain = np.exp(-0.5 * (cycles * (ratio - 1)) ** 2) * -np.expm1(-(cycles**2) * ratio)
    return gain / -math.expm1(-(cycles**2))


@lru_cache(maxsize=64)
def morlet_shares(bands: tuple[Band, ...], cycles: float, sfreq: float, n_fft: int) -> np.ndarray:
    """Return the share (bins, bands) of each bin's power that the wavelets of each band take.

    By Parseval's theorem, a wavelet's power summed over time is the power spectrum weighted by
    its squared gain. Summed over wavelets that are evenly spaced in log frequency, those weights
    are the same for every bin. So band power needs no coefficient, and bands add up to the whole.
    """
    ratios = np.geomspace(math.exp(-2 * REACH / cycles), 1 + REACH / cycles, 4001)
    density = morlet_gain(ratios, cycles) ** 2
    below = (np.cumsum(density) - density / 2) / density.sum()
    grid = fft.rfftfreq(n_fft, 1 / sfreq)

    def above(edge: float) -> np.ndarray:
        return np.interp(grid / edge, ratios, below, 0, 1) if edge else np.ones_like(grid)

    return np.column_stack([above(low) - above(high) for low, high in bands])
