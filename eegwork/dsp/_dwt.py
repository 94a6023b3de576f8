"""Discrete wavelets, on PyWavelets."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._optional import import_extra
from eegwork._validation import (
    check_integer,
    check_number,
    check_option,
    check_switches,
    did_you_mean,
    is_one_of,
)
from eegwork.dsp._bands import Band
from eegwork.dsp._checks import check_live_signal, check_signal

_MOST_LEVELS = 30
_SLOWEST_TOP = 4.0  # Hz; by default the levels go on until what is left is delta


@fill_doc
def wavelet_bands(sfreq: float, n_levels: int | None = None) -> dict[str, Band]:
    """Name the levels of a discrete wavelet transform by their bands.

    Each level halves the band of the one before, so the bands follow from the sampling rate.
    Their edges are soft: neighbouring levels share a rhythm near the edge between them.

    Parameters
    ----------
    %(sfreq)s
    %(n_levels)s

    Returns
    -------
    dict of {str: (low, high)}
        In Hz: the details from level 1, the fastest, and last the approximation.

    See Also
    --------
    wavelet_energy : Split a signal's energy among the levels of a discrete wavelet transform.
    wavelet_reconstruct : Reconstruct a signal from some of its wavelet levels.

    Notes
    -----
    In the dyadic decomposition (Mallat, 1989), detail level ``j`` covers::

        sfreq / 2**(j + 1)  to  sfreq / 2**j

    References
    ----------
    %(Mallat, 1989)s

    Examples
    --------
    >>> list(wavelet_bands(128))
    ['32to64Hz', '16to32Hz', '8to16Hz', '4to8Hz', '0to4Hz']
    """
    nyquist = check_number("sfreq", sfreq, above=0) / 2
    if n_levels is None:
        n_levels = max(math.ceil(math.log2(nyquist / _SLOWEST_TOP) - 0.01), 1)
    count = check_integer("n_levels", n_levels, at_least=1)
    check_number("n_levels", count, at_most=_MOST_LEVELS)
    highs = [nyquist * 0.5**level for level in range(count + 1)]
    return {
        f"{float(f'{low:.3g}'):g}to{float(f'{high:.3g}'):g}Hz": (low, high)
        for low, high in zip([*highs[1:], 0.0], highs, strict=True)
    }


@fill_doc
def wavelet_energy(
    data: ArrayLike,
    sfreq: float,
    *,
    wavelet: str = "db4",
    n_levels: int | None = None,
    relative: bool = False,
) -> tuple[dict[str, Band], np.ndarray]:
    """Split a signal's energy among the levels of a discrete wavelet transform.

    It needs the extra ``wavelets``.

    Parameters
    ----------
    data : array-like of shape (..., samples)
        In microvolts. The mean is removed.
    %(sfreq)s
    %(discrete_wavelet)s
    %(n_levels)s
    relative : bool, default=False
        Give each level's share of the whole.

    Returns
    -------
    bands : dict of {str: (low, high)}
        The levels, from :func:`wavelet_bands`.
    energy : ndarray of shape (..., levels)
        In µV²·s. The levels add up to the signal's variance times its duration.

    See Also
    --------
    wavelet_bands : Name the levels of a discrete wavelet transform by their bands.
    wavelet_reconstruct : Reconstruct a signal from some of its wavelet levels.
    eegwork.features.WaveletEnergy : The energy in each level of a discrete wavelet transform.

    Notes
    -----
    %(wavelet_energy_notes)s

    References
    ----------
    %(Mallat, 1989)s
    """
    check_switches(relative=relative)
    signal = check_live_signal(data) if relative else check_signal(data)
    bands = check_levels(wavelet, n_levels, sfreq, signal.shape[-1])
    return bands, level_energy(signal, sfreq, wavelet, len(bands) - 1, relative)


@fill_doc
def wavelet_reconstruct(
    data: ArrayLike,
    sfreq: float,
    levels: Sequence[int | str],
    *,
    wavelet: str = "db4",
    n_levels: int | None = None,
) -> np.ndarray:
    """Reconstruct a signal from some of its wavelet levels.

    The transform is the stationary one, which drops no samples. So the result has no aliases and
    no delay, and does not depend on where the signal starts. It needs the extra ``wavelets``.

    Parameters
    ----------
    %(data_signal)s
    %(sfreq)s
    levels : list of str or int
        Names from :func:`wavelet_bands`, such as "8to16Hz"; or numbers of detail levels, where 1
        is the fastest. All the names together give the signal back.
    %(discrete_wavelet)s
    %(n_levels)s

    Returns
    -------
    ndarray of the same shape

    See Also
    --------
    wavelet_bands : Name the levels of a discrete wavelet transform by their bands.
    wavelet_energy : Split a signal's energy among the levels of a discrete wavelet transform.

    Notes
    -----
    With the stationary wavelet transform (Nason & Silverman, 1995) of the signal, mirrored at its
    ends::

        result = iswt(swt(x), with all other levels set to 0)

    References
    ----------
    %(Nason & Silverman, 1995)s
    """
    signal = check_signal(data)
    names = list(check_levels(wavelet, n_levels, sfreq, signal.shape[-1]))
    return reconstruct_levels(signal, wavelet, len(names) - 1, level_numbers(levels, names))


def level_numbers(levels: Any, names: list[str]) -> set[int]:
    """Turn names and numbers of levels into numbers; the approximation has the last."""
    kept = set()
    for level in levels if np.iterable(levels) and not isinstance(levels, str) else [levels]:
        if isinstance(level, Integral) and not isinstance(level, bool):
            if not 1 <= int(level) < len(names):
                raise ValueError(
                    f"There is no detail level {level}: levels go from 1 to n_levels="
                    f"{len(names) - 1}. The approximation is called {names[-1]!r}."
                )
            kept.add(int(level))
        else:
            check_option("levels", level, names)
            kept.add(names.index(str(level)) + 1)
    if not kept:
        raise ValueError(f"levels is empty. Choose from {names}.")
    return kept


def check_levels(wavelet: str, n_levels: int | None, sfreq: float, n_times: int) -> dict[str, Band]:
    """Validate the wavelet and the depth against epochs of `n_times` samples; return the bands."""
    pywt = _pywt()
    # The discrete Meyer wavelet is only nearly orthogonal.
    known = [name for family in ("haar", "db", "sym", "coif") for name in pywt.wavelist(family)]
    if not is_one_of(wavelet, *known):
        raise ValueError(
            f"wavelet={wavelet!r} is no orthogonal wavelet of PyWavelets."
            f"{did_you_mean(wavelet, known)} Choose 'haar', or one such as 'db4', 'sym4', 'coif3'."
        )
    bands = wavelet_bands(sfreq, n_levels)
    if len(bands) - 1 > (most := pywt.dwt_max_level(n_times, wavelet)):
        raise UnsuitableDataError(
            f"An epoch of {n_times / sfreq:g} s ({n_times} samples) holds {most} levels of "
            f"{wavelet!r}, not {n_levels or len(bands) - 1}. Use longer epochs, a lower n_levels, "
            "or a shorter wavelet. Samples must be the last axis."
        )
    return bands


def level_energy(
    data: np.ndarray, sfreq: float, wavelet: str, n_levels: int, relative: bool
) -> np.ndarray:
    """Do the work of `wavelet_energy`, without any check."""
    centred = data - data.mean(axis=-1, keepdims=True)
    # Only with zeros beyond the ends is the energy kept exactly, at any length.
    levels = _pywt().wavedec(centred, wavelet, mode="zero", level=n_levels)
    energy = np.stack([np.square(level).sum(axis=-1) for level in levels[::-1]], axis=-1)
    return energy / (energy.sum(axis=-1, keepdims=True) if relative else sfreq)


def reconstruct_levels(data: np.ndarray, wavelet: str, n_levels: int, kept: set[int]) -> np.ndarray:
    """Do the work of `wavelet_reconstruct`; the approximation is level `n_levels` + 1."""
    pywt, n_times = _pywt(), data.shape[-1]
    depth = min(max(kept), n_levels)
    pad = (pywt.Wavelet(wavelet).dec_len - 1) * 2**depth
    widths = [(0, 0)] * (data.ndim - 1) + [(pad, pad + -n_times % 2**depth)]
    mean = data.mean(axis=-1, keepdims=True)
    levels = pywt.swt(np.pad(data - mean, widths, "symmetric"), wavelet, depth, trim_approx=True)
    for number, level in zip([n_levels + 1, *range(depth, 0, -1)], levels, strict=True):
        if number not in kept:
            level[...] = 0
    result = pywt.iswt(levels, wavelet)[..., pad : pad + n_times]
    return result + mean if n_levels + 1 in kept else result


def _pywt() -> Any:
    return import_extra("pywt", "wavelets", "The discrete wavelet transform")
