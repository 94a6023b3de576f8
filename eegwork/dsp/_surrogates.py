"""Tests of coupling against surrogates, which keep each signal and break only the coupling."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_switches
from eegwork.dsp._analytic import band_gain, band_signal, epoch_spectrum, padded_length
from eegwork.dsp._bands import Band, Bands, band_bins, check_bands
from eegwork.dsp._checks import Seed, check_live_signal, check_pairs
from eegwork.dsp._limits import warn_on_rate
from eegwork.dsp._pac import (
    AMPLITUDE_BAND,
    PHASE_BAND,
    check_pac,
    coupling,
    phase_and_amplitude,
    warn_on_side_bands,
)
from eegwork.dsp._welch import segment_spectra

_FEWEST_TRIALS = 8
_FEWEST_SURROGATES = 19  # with fewer, p cannot reach 0.05
_FEWEST_SPANS = 6  # in an epoch, of the time over which the slow rhythm keeps its phase


class SurrogateTest(NamedTuple):
    """A measure of coupling, and how it stands among its surrogates. All have one shape.

    Attributes
    ----------
    value : ndarray
        The measure.
    chance : ndarray
        The mean of the surrogates.
    z : ndarray
        The value less `chance`, in standard deviations of the surrogates. These are skewed, so
        take significance from `p`, not from a normal table.
    p : ndarray
        The share of the surrogates, the value itself counted among them, that reach the value.
        It is not corrected for the number of bands, pairs or channels.
    """

    value: np.ndarray
    chance: np.ndarray
    z: np.ndarray
    p: np.ndarray


@fill_doc
def plv_test(
    data: ArrayLike,
    sfreq: float,
    bands: Bands = None,
    *,
    pairs: ArrayLike | None = None,
    over_time: bool = False,
    n_permutations: int = 499,
    random_state: Seed = 0,
) -> SurrogateTest:
    """Test the phase-locking value across trials.

    At each time, the PLV says how alike the trials' phase differences are. Each surrogate puts
    the trials in a random order, and shifts those of a pair's second channel by one against those
    of its first. A response that both channels repeat on every trial survives that, and so does
    not count as coupling. Volume conduction does count.

    Parameters
    ----------
    %(data_trials)s
    %(sfreq)s
    %(bands)s
    %(pair_positions)s
    over_time : bool, default=False
        Test each sample, in place of the mean over time. `p` then compares it with each
        surrogate's highest PLV at any time, and so is corrected for the number of samples.
    %(n_surrogates)s
    %(random_state)s

    Returns
    -------
    SurrogateTest
        Of arrays of shape (bands, pairs), or (bands, pairs, samples).

    See Also
    --------
    plv : Compute the phase-locking value (PLV) over time, within each epoch.
    coherence_test : Test the magnitude-squared coherence across trials, against trial-shuffled
        surrogates.
    pac_test : Give phase-amplitude coupling a z-score and a p-value, in each epoch.

    Notes
    -----
    With the instantaneous phases ``phi`` of the two band-passed channels (Lachaux et al., 1999)::

        PLV(t) = |mean_trials(exp(1j * (phi_a(t) - phi_b(t))))|

    %(surrogate_notes)s

    References
    ----------
    %(Lachaux et al., 1999)s
    %(Phipson & Smyth, 2010)s
    """
    check_switches(over_time=over_time)
    signal, indices, orders = _check_trials(data, pairs, n_permutations, random_state)
    n_times = signal.shape[-1]
    ranges = check_bands(bands, sfreq, n_times)
    warn_on_rate(ranges, sfreq)
    gains = {band: band_gain(band, sfreq, n_times) for band in ranges.values()}
    spectrum = epoch_spectrum(signal, sfreq, max(bins.stop for bins, _ in gains.values()))
    tests = []
    for band in ranges.values():
        n_out = fft.next_fast_len(max(len(gains[band][1]), 64))
        n_out = padded_length(n_times, sfreq) if over_time else n_out
        rhythm = band_signal(spectrum, band, sfreq, n_times, n_out)
        phasors = rhythm / (np.abs(rhythm) + np.float32(1e-30))
        tests.append(_across_trials(phasors, indices, orders, np.abs, over_time))
    return SurrogateTest(*np.stack(tests, axis=1))


@fill_doc
def coherence_test(
    data: ArrayLike,
    sfreq: float,
    bands: Bands = None,
    *,
    pairs: ArrayLike | None = None,
    n_permutations: int = 499,
    random_state: Seed = 0,
) -> SurrogateTest:
    """Test the magnitude-squared coherence across trials, against trial-shuffled surrogates.

    Each surrogate pairs the first channel of each trial with the second channel of another, at
    random. Each whole trial is one Hann segment, and the coherence is averaged over a band's bins.

    Parameters
    ----------
    %(data_trials)s
    %(sfreq)s
    %(bands)s
    %(pair_positions)s
    %(n_surrogates)s
    %(random_state)s

    Returns
    -------
    SurrogateTest
        Of arrays of shape (bands, pairs).

    See Also
    --------
    coherence : Compute the magnitude-squared coherence, as ``scipy.signal.coherence`` does, by
        band.
    plv_test : Test the phase-locking value across trials.

    Notes
    -----
    With the trials' spectra ``X``, and means over the trials (Carter et al., 1973)::

        coherence = |mean(X_a * conj(X_b))|**2 / (mean(|X_a|**2) * mean(|X_b|**2))

    %(surrogate_notes)s

    References
    ----------
    %(Carter et al., 1973)s
    %(Phipson & Smyth, 2010)s
    """
    signal, indices, orders = _check_trials(data, pairs, n_permutations, random_state)
    n_times = signal.shape[-1]
    ranges = check_bands(bands, sfreq, n_times)
    warn_on_rate(ranges, sfreq)
    bins = [band_bins(name, band, sfreq, n_times) for name, band in ranges.items()]
    spectra = segment_spectra(signal, n_times, max(b.stop for b in bins))[..., 0, :]
    spectra = spectra / (np.sqrt((np.abs(spectra) ** 2).mean(axis=0)) + 1e-150)
    tests = [
        _across_trials(spectra[..., b], indices, orders, lambda z: np.abs(z) ** 2, False)
        for b in bins
    ]
    return SurrogateTest(*np.stack(tests, axis=1))


@fill_doc
def pac_test(
    data: ArrayLike,
    sfreq: float,
    phase_band: Band = PHASE_BAND,
    amplitude_band: Band = AMPLITUDE_BAND,
    *,
    method: str = "tort",
    pairs: ArrayLike | None = None,
    n_bins: int = 18,
    n_permutations: int = 499,
    random_state: Seed = 0,
) -> SurrogateTest:
    """Give phase-amplitude coupling a z-score and a p-value, in each epoch.

    Each surrogate shifts the amplitude against the phase by a random time, circularly. A short
    shift leaves true coupling in place. So `chance` and `z` use only the shifts of at least one
    over the phase band's width, in seconds; `p` uses all, since it would otherwise be too small. No
    shift uncouples a perfectly regular rhythm, such as a simulated sine.

    Parameters
    ----------
    %(data_epochs)s
        Long ones, of 10 s or more, give the test its power.
    %(sfreq)s
    %(pac_bands)s
    %(pac_method)s
    %(pac_pairs)s
    %(n_bins)s
    %(n_surrogates)s
    %(random_state)s

    Returns
    -------
    SurrogateTest
        Of arrays of shape (..., channels) or (..., pairs).

    See Also
    --------
    pac : Measure phase-amplitude coupling: how a fast rhythm's amplitude follows a slow one's
        phase.
    comodulogram : Compute phase-amplitude coupling for each slow frequency and each fast one.
    plv_test : Test the phase-locking value across trials.

    Notes
    -----
    %(pac_notes)s

    %(surrogate_notes)s

    References
    ----------
    %(Canolty et al., 2006)s
    %(Phipson & Smyth, 2010)s
    %(Tort et al., 2010)s
    """
    signal = check_live_signal(data, 2)
    n_times = signal.shape[-1]
    slow, fast = check_pac(phase_band, amplitude_band, method, n_bins, sfreq, n_times)
    count = check_integer("n_permutations", n_permutations, at_least=_FEWEST_SURROGATES)
    memory = 1 / (slow[1] - slow[0])
    if n_times + 0.5 < _FEWEST_SPANS * memory * sfreq:
        raise UnsuitableDataError(
            f"An epoch of {n_times / sfreq:g} s is too short to shift a rhythm of {slow[0]:g}-"
            f"{slow[1]:g} Hz out of phase. Use {_FEWEST_SPANS * memory:g} s or more, or widen "
            "phase_band."
        )
    warn_on_side_bands(slow, fast)
    warn_on_rate(fast[1], sfreq)
    n_needed = max(band_gain(band, sfreq, n_times)[0].stop for band in (slow, fast))
    spectrum = epoch_spectrum(signal, sfreq, n_needed)
    rhythm, amplitude = phase_and_amplitude(spectrum, slow, fast, sfreq, n_times, n_bins)
    if pairs is not None:
        first, second = check_pairs(pairs, signal.shape[-2]).T
        rhythm, amplitude = rhythm[..., first, :], amplitude[..., second, :]
    n_points = rhythm.shape[-1]
    # One shift falls in each equal part of the epoch, so that there are always long ones.
    places = np.arange(count) + _generator(random_state).random(count)
    shifts = 1 + (places * (n_points - 1) / count).astype(int)
    distinct, which = np.unique(shifts, return_inverse=True)
    value, *shifted = (
        coupling(rhythm, np.roll(amplitude, shift, axis=-1), method, n_bins)
        for shift in [0, *distinct]
    )
    surrogates = np.array(shifted)[which]
    far = surrogates[np.minimum(shifts, n_points - shifts) >= memory * sfreq * n_points / n_times]
    reached = (surrogates >= value).sum(axis=0)
    return _significance(value, far.mean(axis=0), far.std(axis=0), reached, count)


def _generator(random_state: Seed) -> np.random.Generator | np.random.RandomState:
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return random_state
    seed = None if random_state is None else check_integer("random_state", random_state)
    return np.random.default_rng(seed)


def _check_trials(
    data: ArrayLike, pairs: ArrayLike | None, n_permutations: int, random_state: Seed
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the channels in use, the pairs among them, and each surrogate's order of trials."""
    signal = check_live_signal(data, 2)
    if signal.ndim != 3 or len(signal) < _FEWEST_TRIALS:
        raise ValueError(
            f"A test across trials needs the shape (trials, channels, samples), with "
            f"{_FEWEST_TRIALS} trials or more; got {signal.shape}."
        )
    used, indices = np.unique(check_pairs(pairs, signal.shape[1]), return_inverse=True)
    count = check_integer("n_permutations", n_permutations, at_least=_FEWEST_SURROGATES)
    circles = _generator(random_state).random((count, len(signal))).argsort(axis=1)
    orders = np.empty_like(circles)
    np.put_along_axis(orders, circles, np.roll(circles, 1, axis=1), axis=1)
    return signal[:, used], indices.reshape(-1, 2), orders


def _across_trials(
    units: np.ndarray,
    pairs: np.ndarray,
    orders: np.ndarray,
    size: Callable[[np.ndarray], np.ndarray],
    each_point: bool,
) -> SurrogateTest:
    """Test the size of the mean product over trials, of `units` (trials, channels, points)."""
    first = np.ascontiguousarray(units.transpose(2, 1, 0)) / len(units)
    second = np.ascontiguousarray(units.conj().transpose(2, 0, 1))

    def measure(order: np.ndarray) -> np.ndarray:
        values = size((first @ second.take(order, axis=1))[:, pairs[:, 0], pairs[:, 1]]).T
        values = np.minimum(values, 1, dtype=np.float64)
        return values if each_point else values.mean(axis=-1)

    value = measure(np.arange(len(units)))
    total, squares, reached = np.zeros((3, *value.shape))
    for order in orders:
        surrogate = measure(order)
        total += surrogate - value
        squares += (surrogate - value) ** 2
        highest = surrogate.max(axis=-1, keepdims=True) if each_point else surrogate
        reached += highest >= value - 1e-6  # a tie, in single precision
    gap = total / len(orders)
    spread = np.sqrt(np.maximum(squares / len(orders) - gap**2, 0))
    return _significance(value, value + gap, spread, reached, len(orders))


def _significance(
    value: np.ndarray, chance: np.ndarray, spread: np.ndarray, reached: np.ndarray, count: int
) -> SurrogateTest:
    z = (value - chance) / np.maximum(spread, 1e-6 * value + np.finfo(float).tiny)
    return SurrogateTest(value, chance, z, (1 + reached) / (1 + count))
