"""The frequency response of the filters."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from eegwork._docs import fill_doc
from eegwork._validation import check_switches
from eegwork.dsp._filter import DEFAULT_NOTCH, FilterDesign, _mask, design_filter


@fill_doc
def filter_response(
    sfreq: float,
    l_freq: float | None = 1.0,
    h_freq: float | None = 45.0,
    notch: float | None = DEFAULT_NOTCH,
    *,
    method: str = "iir",
    order: int = 4,
    harmonics: bool = True,
    freqs: ArrayLike | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Compute the gain of :func:`filter_signal`, with both its passes and all its notches.

    The filter has no phase to report: it is zero at every frequency.

    Parameters
    ----------
    %(sfreq)s
    %(edges)s
    %(notch)s
    %(filter_method)s
    %(filter_order)s
    %(harmonics)s
    freqs : array-like of shape (freqs,), optional
        In Hz. By default from 0 to the Nyquist frequency, every 0.02 Hz or a tenth of `l_freq`.

    Returns
    -------
    freqs : ndarray of shape (freqs,)
        In Hz.
    gain : ndarray of shape (freqs,)
        The factor on the amplitude of a sine.

    See Also
    --------
    filter_signal : Apply a zero-phase band-, high- or low-pass filter, and a notch for line noise.
    eegwork.plot.filter_response : Draw the gain of a filter, with both its passes and all its
        notches.

    Notes
    -----
    %(filter_notes)s

    References
    ----------
    %(Widmann et al., 2015)s
    """
    check_switches(harmonics=harmonics)
    design = design_filter(sfreq, l_freq, h_freq, notch, method, order, harmonics)
    if freqs is None:
        step = min(0.02, (l_freq or np.inf) / 10)
        freqs = np.linspace(0, sfreq / 2, round(sfreq / 2 / step) + 1)
    grid = np.array(freqs, dtype=np.float64, ndmin=1)
    if grid.ndim != 1 or not grid.size or not ((grid >= 0) & (grid <= sfreq / 2)).all():
        raise ValueError(f"freqs must list frequencies from 0 to {sfreq / 2:g} Hz; got {freqs!r}.")
    return grid, gain_of(design, grid)


def gain_of(design: FilterDesign, freqs: np.ndarray) -> np.ndarray:
    """Do the work of `filter_response`, without any check."""
    gain = np.ones_like(freqs)
    if len(design.sos):
        gain *= np.abs(signal.sosfreqz(design.sos, freqs, fs=design.sfreq)[1]) ** 2
    if len(design.taps):
        gain *= np.abs(signal.freqz(design.taps, worN=freqs, fs=design.sfreq)[1])
    if design.method == "fft":
        gain *= _mask(freqs, design.l_freq, design.h_freq)
    return gain
