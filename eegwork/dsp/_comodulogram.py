"""Phase-amplitude coupling over a grid of frequencies."""

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number
from eegwork.dsp._analytic import epoch_spectrum, padded_length
from eegwork.dsp._checks import check_live_signal, check_pairs
from eegwork.dsp._limits import SAMPLES_PER_CYCLE, check_freqs, warn_on_rate
from eegwork.dsp._pac import check_pac, pac_of_spectrum

_AMPLITUDE_RANGE = (24.0, 100.0)  # Hz, by default


@fill_doc
def comodulogram(
    data: ArrayLike,
    sfreq: float,
    phase_freqs: ArrayLike | None = None,
    amplitude_freqs: ArrayLike | None = None,
    *,
    width: float = 2.0,
    method: str = "tort",
    pairs: ArrayLike | None = None,
    n_bins: int = 18,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compute phase-amplitude coupling for each slow frequency and each fast one.

    Each amplitude band reaches the phase frequency plus `width` to both sides of its centre, so
    that it holds the side bands that coupling makes.

    Parameters
    ----------
    data : array-like of shape (..., channels, samples)
        In microvolts.
    %(sfreq)s
    %(phase_freqs)s
    %(amplitude_freqs)s
    %(phase_width)s
    %(pac_method)s
    %(pac_pairs)s
    %(n_bins)s

    Returns
    -------
    phase_freqs, amplitude_freqs : ndarray
        In Hz.
    coupling : ndarray of shape (..., channels, amplitude_freqs, phase_freqs)
        With pairs in place of channels, if given. It is NaN where the two bands would overlap,
        since a rhythm always seems coupled to itself.

    See Also
    --------
    pac : Measure phase-amplitude coupling: how a fast rhythm's amplitude follows a slow one's
        phase.
    pac_test : Give phase-amplitude coupling a z-score and a p-value, in each epoch.
    eegwork.plot.comodulogram : Draw how much each fast rhythm's amplitude follows each slow
        rhythm's phase.

    Notes
    -----
    %(pac_notes)s

    References
    ----------
    %(Canolty et al., 2006)s
    %(Tort et al., 2010)s
    """
    signal = check_live_signal(data, 2)
    n_times = signal.shape[-1]
    slow = check_freqs("phase_freqs", range(3, 11) if phase_freqs is None else phase_freqs, sfreq)
    width = check_number("width, in Hz,", width, above=0, below=2 * slow.min())
    reach = slow.max() + width
    if amplitude_freqs is None:
        low, high = _AMPLITUDE_RANGE
        top = min(sfreq / SAMPLES_PER_CYCLE - reach, high)
        amplitude_freqs = np.arange(low, max(top, low) + 1e-6, 2)
    fast = check_freqs("amplitude_freqs", amplitude_freqs, sfreq)
    if fast.max() + reach > sfreq / 2:
        raise UnsuitableDataError(
            f"The side bands of {fast.max():g} Hz reach {fast.max() + reach:g} Hz, above the "
            f"Nyquist frequency of {sfreq / 2:g} Hz. Lower amplitude_freqs or phase_freqs."
        )
    apart = fast[:, None] - slow - width >= slow + width / 2
    if not apart.any():
        raise ValueError(
            "Every amplitude band overlaps every phase band. amplitude_freqs must reach "
            f"{2 * slow.min() + 1.5 * width:g} Hz or more."
        )
    warn_on_rate(fast.max() + reach, sfreq)
    indices = None if pairs is None else check_pairs(pairs, signal.shape[-2])
    spectrum = epoch_spectrum(signal, sfreq, padded_length(n_times, sfreq) // 2 + 1)
    n_places = signal.shape[-2] if indices is None else len(indices)
    result = np.full((*signal.shape[:-2], n_places, *apart.shape), np.nan)
    for row, column in np.argwhere(apart):
        phase = (slow[column] - width / 2, slow[column] + width / 2)
        amplitude = (fast[row] - slow[column] - width, fast[row] + slow[column] + width)
        phase, amplitude = check_pac(phase, amplitude, method, n_bins, sfreq, n_times)
        options = (sfreq, n_times, method, indices, n_bins)
        result[..., row, column] = pac_of_spectrum(spectrum, phase, amplitude, *options)
    return slow, fast, result
