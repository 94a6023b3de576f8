"""Phase-amplitude coupling."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import xlogy

from eegwork._docs import fill_doc
from eegwork._validation import check_integer, check_option
from eegwork._warnings import warn
from eegwork.dsp._analytic import band_gain, band_signal, epoch_spectrum, padded_length
from eegwork.dsp._bands import Band, check_bands
from eegwork.dsp._checks import check_live_signal, check_pairs

PHASE_BAND = (4.0, 8.0)
AMPLITUDE_BAND = (30.0, 45.0)
_POINTS_PER_CYCLE = 8  # at the top of the phase band
_POINTS_PER_BIN = 12


@fill_doc
def pac(
    data: ArrayLike,
    sfreq: float,
    phase_band: Band = PHASE_BAND,
    amplitude_band: Band = AMPLITUDE_BAND,
    *,
    method: str = "tort",
    pairs: ArrayLike | None = None,
    n_bins: int = 18,
) -> np.ndarray:
    """Measure phase-amplitude coupling: how a fast rhythm's amplitude follows a slow one's phase.

    Parameters
    ----------
    %(data_epochs)s
    %(sfreq)s
    %(pac_bands)s
    %(pac_method)s
    %(pac_pairs)s
    %(n_bins)s

    Returns
    -------
    ndarray of shape (..., channels) or (..., pairs)

    See Also
    --------
    pac_test : Give phase-amplitude coupling a z-score and a p-value, in each epoch.
    comodulogram : Compute phase-amplitude coupling for each slow frequency and each fast one.
    eegwork.features.PAC : Phase-amplitude coupling: how a fast rhythm's amplitude follows a slow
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
    slow, fast = check_pac(phase_band, amplitude_band, method, n_bins, sfreq, n_times)
    warn_on_side_bands(slow, fast)
    indices = None if pairs is None else check_pairs(pairs, signal.shape[-2])
    n_needed = max(band_gain(band, sfreq, n_times)[0].stop for band in (slow, fast))
    spectrum = epoch_spectrum(signal, sfreq, n_needed)
    return pac_of_spectrum(spectrum, slow, fast, sfreq, n_times, method, indices, n_bins)


def check_pac(
    phase_band: Band, amplitude_band: Band, method: str, n_bins: int, sfreq: float, n_times: int
) -> tuple[Band, Band]:
    """Validate the options of `pac`, and return the two bands."""
    check_option("method", method, ("tort", "mvl"))
    check_integer("n_bins", n_bins, at_least=3)
    bands = {"phase_band": phase_band, "amplitude_band": amplitude_band}
    slow, fast = check_bands(bands, sfreq, n_times).values()
    if fast[0] < slow[1]:
        raise ValueError(
            f"amplitude_band={fast} must lie above phase_band={slow}: the slow rhythm gives the "
            "phase, and the fast one the amplitude."
        )
    return slow, fast


def warn_on_side_bands(slow: Band, fast: Band) -> None:
    """Warn if the amplitude band would filter away the very modulation that is looked for."""
    if fast[1] - fast[0] < sum(slow):
        warn(
            f"The amplitude band {fast[0]:g}-{fast[1]:g} Hz is too narrow to hold the side bands "
            f"of a {sum(slow) / 2:g} Hz modulation, so coupling will be underestimated. Make it "
            f"at least {sum(slow):g} Hz wide.",
            stacklevel=3,
        )


def phase_and_amplitude(
    spectrum: np.ndarray, slow: Band, fast: Band, sfreq: float, n_times: int, n_bins: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slow band's analytic signal and the fast band's amplitude, on one short grid."""
    n_fft = padded_length(n_times, sfreq)
    needed = (
        band_gain(slow, sfreq, n_times)[0].stop,
        len(band_gain(fast, sfreq, n_times)[1]),
        round(_POINTS_PER_CYCLE * slow[1] * n_fft / sfreq),
        _POINTS_PER_BIN * n_bins * n_fft // n_times,
    )
    # With a factor 7 in the length, a steady rhythm seldom falls on the same few phases.
    n_out = 7 * fft.next_fast_len(-(-max(needed) // 7))
    return (
        band_signal(spectrum, slow, sfreq, n_times, n_out, shifted=False),
        np.abs(band_signal(spectrum, fast, sfreq, n_times, n_out)),
    )


def pac_of_spectrum(
    spectrum: np.ndarray,
    slow: Band,
    fast: Band,
    sfreq: float,
    n_times: int,
    method: str,
    pairs: np.ndarray | None,
    n_bins: int,
) -> np.ndarray:
    """Do the work of `pac` on the result of `epoch_spectrum`."""
    rhythm, amplitude = phase_and_amplitude(spectrum, slow, fast, sfreq, n_times, n_bins)
    if pairs is not None:
        rhythm, amplitude = rhythm[..., pairs[:, 0], :], amplitude[..., pairs[:, 1], :]
    return coupling(rhythm, amplitude, method, n_bins)


def coupling(rhythm: np.ndarray, amplitude: np.ndarray, method: str, n_bins: int) -> np.ndarray:
    """Reduce an analytic signal and an amplitude, both (..., points), to one number each."""
    if method == "mvl":
        vectors = rhythm * (amplitude / (np.abs(rhythm) + np.float32(1e-30)))
        return np.abs(vectors.mean(axis=-1)).astype(np.float64)
    phase = np.angle(rhythm).reshape(-1, rhythm.shape[-1])
    phase *= np.float32(n_bins / (2 * np.pi) * (1 - 1e-6))
    phase += np.float32(n_bins / 2)
    cell = phase.astype(np.intp)
    cell += n_bins * np.arange(len(cell))[:, None]
    size = n_bins * len(cell)
    counts = np.bincount(cell.ravel(), minlength=size).reshape(-1, n_bins)
    sums = np.bincount(cell.ravel(), amplitude.ravel(), size).reshape(-1, n_bins)
    means = sums / np.maximum(counts, 1)
    shares = means / means.sum(axis=-1, keepdims=True)
    # A bin that the phase never visits says nothing of the amplitude, so it is not counted.
    most = np.log(np.maximum(np.count_nonzero(counts, axis=-1), 2))
    index = 1 + xlogy(shares, shares).sum(axis=-1) / most
    return np.maximum(index, 0).reshape(rhythm.shape[:-1])
