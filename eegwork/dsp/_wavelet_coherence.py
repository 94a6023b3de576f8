"""Coherence and phase difference over time, from Morlet wavelets."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number
from eegwork.dsp._bands import Band
from eegwork.dsp._checks import check_live_signal
from eegwork.dsp._cwt import REACH, Wavelets, check_cycles, design_wavelets, morlet_gain
from eegwork.dsp._limits import warn_on_rate

SMOOTHING_CYCLES = 6.0
_FULL_WIDTH = math.sqrt(8 * math.log(2))  # of a Gaussian at half height, in standard deviations
_WAVELETS_PER_OCTAVE = 4


@fill_doc
def wavelet_coherence(
    first: ArrayLike,
    second: ArrayLike,
    sfreq: float,
    freqs: ArrayLike,
    *,
    n_cycles: ArrayLike | None = None,
    smoothing_cycles: float = SMOOTHING_CYCLES,
) -> tuple[np.ndarray, np.ndarray]:
    """Compute the coherence and the phase difference of two signals, over time and frequency.

    Parameters
    ----------
    first, second : array-like of shape (..., samples)
        The two channels.
    %(sfreq)s
    %(wavelet_freqs)s
    %(n_cycles)s
    %(smoothing_cycles)s

    Returns
    -------
    coherence : ndarray of shape (..., freqs, samples)
        Magnitude-squared, from 0 to 1.
    phase : ndarray of shape (..., freqs, samples)
        In radians, positive where `first` leads. It means nothing where coherence is low.

    See Also
    --------
    coherence : Compute the magnitude-squared coherence, as ``scipy.signal.coherence`` does, by
        band.
    cwt : Compute the continuous wavelet transform.
    eegwork.features.WaveletCoherence : Wavelet coherence from 0 to 1, averaged over each band and
        the time outside the cone.
    eegwork.plot.wavelet_coherence : Draw the coherence of two channels over time, with arrows for
        their phase difference.

    Notes
    -----
    %(wavelet_coherence_notes)s

    References
    ----------
    %(Lachaux et al., 2002)s
    """
    one, other = check_live_signal(first), check_live_signal(second)
    if one.shape != other.shape:
        raise ValueError(f"The signals must have one shape; got {one.shape} and {other.shape}.")
    bank = design_wavelets(sfreq, freqs, one.shape[-1], "morlet", n_cycles)
    warn_on_rate(bank.freqs.max(), sfreq)
    result = np.empty((2, *one.shape[:-1], len(bank.freqs), bank.n_times))
    for position, row in enumerate(coherency_rows(one, other, bank, smoothing_cycles)):
        result[..., position, :] = np.minimum(np.abs(row) ** 2, 1), np.angle(row)
    return result[0], result[1]


def coherency_rows(
    first: np.ndarray, second: np.ndarray, bank: Wavelets, smoothing_cycles: float
) -> Iterator[np.ndarray]:
    """Yield the complex coherency (..., samples), one frequency at a time."""
    from scipy.signal import fftconvolve

    sigmas = smoothing_sigmas(smoothing_cycles, bank) * bank.sfreq
    both = np.stack([first, second])
    both /= both.std(axis=-1, keepdims=True)
    for sigma, (one, other) in zip(sigmas, bank.apply(both), strict=True):
        reach = min(math.ceil(REACH * sigma), bank.n_times)
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
        # The two powers are real, so they go through the convolution as one complex signal.
        parts = np.stack([one * other.conj(), np.abs(one) ** 2 + 1j * np.abs(other) ** 2])
        cross, powers = fftconvolve(parts, np.array(kernel, ndmin=parts.ndim), "same", axes=-1)
        floor = 1e-14 * np.abs(powers).max(axis=-1, keepdims=True)  # the FFT's rounding error
        yield cross / np.sqrt(np.maximum(powers.real, floor) * np.maximum(powers.imag, floor))


def smoothing_sigmas(smoothing_cycles: float, bank: Wavelets) -> np.ndarray:
    """Validate the smoothing, and return its standard deviation in seconds at each frequency."""
    cycles = check_number("smoothing_cycles", smoothing_cycles, at_least=1)
    return cycles / _FULL_WIDTH / bank.freqs


def band_wavelets(
    bands: Mapping[str, Band], n_cycles: float | None, sfreq: float, n_times: int
) -> list[Wavelets]:
    """Spread wavelets over each band, and raise if one has no time outside its cone."""
    banks = []
    for name, (low, high) in bands.items():
        if not low:
            raise ValueError(f"Wavelets cannot reach 0 Hz. Raise the lower edge of {name!r}.")
        count = max(round(_WAVELETS_PER_OCTAVE * math.log2(high / low)), 1)
        freqs = np.geomspace(low, high, 2 * count + 1)[1::2]
        bank = design_wavelets(sfreq, freqs, n_times, "morlet", check_cycles(n_cycles))
        if (needed := 2 * bank.cone.max()) >= (n_times - 1) / sfreq:
            raise UnsuitableDataError(
                f"In the band {name!r}, an epoch of {n_times / sfreq:g} s lies wholly in the cone "
                f"of influence. Use epochs of more than {needed:.2f} s or fewer n_cycles, or "
                "leave that band out."
            )
        banks.append(bank)
    return banks


def mean_coherence(
    data: np.ndarray, bank: Wavelets, smoothing_cycles: float, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Average coherence and phase over the bank, outside the cone; each of shape (..., pairs).

    A wavelet's own bins, transformed back alone, give its coefficients at a low rate and shifted
    in frequency. The shift is the same in both channels, and so cancels.
    """
    spectrum, n_fft = bank.spectrum(data), bank.n_fft
    grid, last = fft.rfftfreq(n_fft, 1 / bank.sfreq), (bank.n_times - 1) / bank.sfreq
    squares = np.zeros((*data.shape[:-2], len(pairs)))
    total = squares.astype(complex)
    sigmas = smoothing_sigmas(smoothing_cycles, bank)
    for freq, cycles, cone, sigma in zip(bank.freqs, bank.cycles, bank.cone, sigmas, strict=True):
        bins = slice(*np.searchsorted(grid, freq * (1 + np.array([-4, 4]) / cycles)))
        n_out = fft.next_fast_len(bins.stop - bins.start)
        times = np.arange(n_out) * (n_fft / n_out / bank.sfreq)
        times = times[times <= last]
        rows = fft.ifft(spectrum[..., bins] * morlet_gain(grid[bins] / freq, cycles), n_out)
        rows = rows[..., : len(times)]
        count = math.ceil((last - 2 * cone) / sigma)
        centres = np.linspace(cone, last - cone, 2 * count + 1)[1::2]
        weights = np.exp(-0.5 * ((times[:, None] - centres) / sigma) ** 2)
        weights[weights < 1e-12] = 0  # numbers near the smallest double are slow
        scale = 1 / np.sqrt((rows.real**2 + rows.imag**2) @ weights)
        cross = (rows[..., pairs[:, 0], :] * rows.conj()[..., pairs[:, 1], :]) @ weights
        cross *= scale[..., pairs[:, 0], :] * scale[..., pairs[:, 1], :]
        squares += (cross.real**2 + cross.imag**2).mean(axis=-1)
        total += cross.mean(axis=-1)
    return np.minimum(squares / len(bank.freqs), 1), np.angle(total)
