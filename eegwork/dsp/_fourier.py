"""Fourier spectra, of a whole signal and over time."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, check_option, check_switches
from eegwork.dsp._checks import check_live_signal, check_signal
from eegwork.dsp._estimates import SEGMENT, check_method
from eegwork.dsp._multitaper import multitaper_psd, one_sided, taper_bandwidth
from eegwork.dsp._welch import welch

_WINDOWS = {"rectangular": "boxcar", "triangular": "triang", "hann": "hann", "hamming": "hamming"}


@fill_doc
def spectrum(
    data: ArrayLike, sfreq: float, *, window: str = "rectangular", pad_to: float | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compute the amplitude and phase spectra.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    window : {"rectangular", "triangular", "hann", "hamming"}, default="rectangular"
        The taper. The rectangular one has the narrowest peaks, and leaks the most.
    pad_to : float, optional
        Add zeros up to this many seconds. That interpolates the spectrum, and adds no true
        resolution: two tones closer than one over the signal's duration stay one peak.

    Returns
    -------
    freqs : ndarray of shape (freqs,)
        In Hz.
    amplitude : ndarray of shape (..., freqs)
        In microvolts: a sine of amplitude A on a bin gives A, with any window. The signal's mean
        is at 0 Hz alone.
    phase : ndarray of shape (..., freqs)
        In radians, of a cosine at the first sample. It means nothing where there is no amplitude.

    See Also
    --------
    psd : Estimate the power spectral density, in µV²/Hz or in decibels.
    stft : Compute the short-time Fourier transform, on the segments that lie wholly in the signal.

    Notes
    -----
    With the taper ``w`` (Harris, 1978)::

        X = 2 * FFT(w * (x - mean(x))) / sum(w)
        amplitude = |X|,  phase = angle(X)

    The bin at 0 Hz is the mean, and that at the Nyquist frequency is not doubled.

    References
    ----------
    %(Harris, 1978)s

    Examples
    --------
    >>> freqs, amplitude, phase = spectrum(3 * np.cos(2 * np.pi * np.arange(100) / 10 + 1), 100)
    >>> print(freqs[10], amplitude[10].round(6), phase[10].round(6))
    10.0 3.0 1.0
    """
    signal = check_signal(data)
    freqs, bins = _amplitudes(signal, check_number("sfreq", sfreq, above=0), window, pad_to)
    return freqs, np.abs(bins), np.angle(bins)


@fill_doc
def psd(
    data: ArrayLike,
    sfreq: float,
    *,
    method: str = "welch",
    db: bool = False,
    segment: float = SEGMENT,
    bandwidth: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate the power spectral density, in µV²/Hz or in decibels.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    method : {"welch", "multitaper"}, default="welch"
        The estimate.
    db : bool, default=False
        Give ten times the logarithm, so that 1 µV²/Hz is 0 dB.
    %(segment)s
    %(bandwidth)s

    Returns
    -------
    freqs : ndarray of shape (freqs,)
        In Hz.
    psd : ndarray of shape (..., freqs)
        One-sided, in µV²/Hz or dB.

    See Also
    --------
    band_power : Compute absolute or relative band power from the power spectrum.
    spectrum : Compute the amplitude and phase spectra.
    stft : Compute the short-time Fourier transform, on the segments that lie wholly in the signal.

    Notes
    -----
    %(psd_notes)s

    References
    ----------
    %(Thomson, 1982)s
    %(Welch, 1967)s
    """
    check_switches(db=db)
    check_option("method", method, ("welch", "multitaper"))
    check_method(method, segment, bandwidth, None)
    signal = check_live_signal(data) if db else check_signal(data)
    if method == "welch":
        freqs, density = welch(signal, sfreq, segment=segment)
    else:
        freqs = fft.rfftfreq(signal.shape[-1], 1 / check_number("sfreq", sfreq, above=0))
        width = taper_bandwidth(bandwidth, sfreq, signal.shape[-1])
        density = multitaper_psd(signal, sfreq, width, len(freqs))
    return freqs, decibels(density) if db else density


@fill_doc
def stft(
    data: ArrayLike,
    sfreq: float,
    *,
    segment: float = 1.0,
    overlap: float = 0.5,
    window: str = "hann",
    pad_to: float | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compute the short-time Fourier transform, on the segments that lie wholly in the signal.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    %(stft_segment)s
    overlap : float, default=0.5
        The share of a segment that the next one covers too, from 0 to below 1.
    %(window)s
    %(pad_to)s

    Returns
    -------
    freqs : ndarray of shape (freqs,)
        In Hz.
    times : ndarray of shape (segments,)
        The middle of each segment, in seconds from the first sample.
    coefficients : complex ndarray of shape (..., freqs, segments)
        Their sizes and angles are each segment's :func:`spectrum`.

    See Also
    --------
    spectrum : Compute the amplitude and phase spectra.
    cwt : Compute the continuous wavelet transform.
    eegwork.plot.spectrogram : Draw the power of one channel over time, from the short-time Fourier
        transform.

    Notes
    -----
    For each segment ``x_k``, with the taper ``w`` (Harris, 1978)::

        X_k = 2 * FFT(w * (x_k - mean(x_k))) / sum(w)

    The bin at 0 Hz is the mean, and that at the Nyquist frequency is not doubled.

    References
    ----------
    %(Harris, 1978)s
    """
    signal = check_signal(data)
    sfreq = check_number("sfreq", sfreq, above=0)
    length = round(check_number("segment, in seconds,", segment, at_least=4 / sfreq) * sfreq)
    if length > signal.shape[-1]:
        raise UnsuitableDataError(
            f"segment={segment:g} s is longer than the signal's {signal.shape[-1] / sfreq:g} s. "
            "Shorten it. It is in seconds, and samples must be the last axis."
        )
    shared = check_number("overlap", overlap, at_least=0, below=1) * length
    hop = max(length - math.floor(shared + 1e-9), 1)
    segments = sliding_window_view(signal, length, axis=-1)[..., ::hop, :]
    freqs, bins = _amplitudes(segments, sfreq, window, pad_to)
    times = (np.arange(segments.shape[-2]) * hop + length / 2) / sfreq
    return freqs, times, bins.swapaxes(-1, -2)


def decibels(power: np.ndarray) -> np.ndarray:
    """Return ten times the logarithm; an exact zero becomes -300 dB."""
    return 10 * np.log10(np.maximum(power, 1e-30))


def _amplitudes(
    data: np.ndarray, sfreq: float, window: str, pad_to: float | None
) -> tuple[np.ndarray, np.ndarray]:
    from scipy.signal import get_window

    check_option("window", window, _WINDOWS)
    n_fft = n_times = data.shape[-1]
    if pad_to is not None:
        shortest = (n_times - 0.5) / sfreq
        n_fft = max(round(check_number("pad_to, in seconds,", pad_to) * sfreq), n_times)
        if pad_to < shortest - 1e-9:
            raise ValueError(
                f"pad_to={pad_to:g} s is shorter than the {n_times / sfreq:g} s to be padded."
            )
    taper = get_window(_WINDOWS[window], n_times)
    # An electrode's offset would leak through the taper, and bury the EEG.
    mean = data.mean(axis=-1, keepdims=True)
    bins = fft.rfft((data - mean) * taper, n_fft)
    bins *= one_sided(n_fft) / taper.sum()
    bins[..., :1] = mean
    return fft.rfftfreq(n_fft, 1 / sfreq), bins
