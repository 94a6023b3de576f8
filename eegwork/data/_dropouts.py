"""Dead samples that `flat_runs` does not find: brief dropouts, and the way to and from a rail."""

from itertools import pairwise

import numpy as np

from eegwork.data._spans import true_runs

STEEP = 8.0  # times the channel's usual step from one sample to the next
SHORTEST_HOLD, FEWEST_HELD = 0.1, 10  # seconds and samples of one value, where there is no jump
NEAR = 0.05  # seconds on each side, with which a lone sample is compared
NEAREST_RAIL = 400.0  # microvolts from the signal
LEAP = 2000.0  # microvolts; a headset that compresses its data repeats values after smaller ones


def with_dropouts(
    runs: list[tuple[int, int, int]], eeg: np.ndarray, good: np.ndarray, sfreq: float
) -> list[tuple[int, int, int]]:
    """Add to the (channel, start, stop) of `flat_runs`, within the `good` samples of `eeg`."""
    found = [run for run in runs if run[0] >= len(eeg)]
    for channel, signal in enumerate(eeg):
        own = [(start, stop) for row, start, stop in runs if row == channel]
        if len(signal) > 2 and own != [(0, len(signal))]:
            own = _with_dropout_runs(own, signal, good, sfreq)
        found += [(channel, start, stop) for start, stop in own]
    return sorted(found)


def _with_dropout_runs(
    runs: list[tuple[int, int]], signal: np.ndarray, good: np.ndarray, sfreq: float
) -> list[tuple[int, int]]:
    steps = np.diff(signal)
    sizes = np.abs(steps)
    some = sizes[:: 1 + 2 * (len(sizes) // 5000)]
    if not len(some := some[some > 0]):
        return runs
    steep = STEEP * np.partition(some, 3 * len(some) // 4)[3 * len(some) // 4]
    if sizes.max() <= steep / 2 and np.count_nonzero(sizes == 0) < FEWEST_HELD - 1:
        return runs
    brief = _brief_runs(signal, sizes, steep, sfreq) + _plateaus(sizes, steep)
    dead = np.zeros(len(signal), dtype=bool)
    for start, stop in runs:
        dead[start:stop] = True
    known = dead.copy()
    for start, stop in [*runs, *(run for run in brief if good[slice(*run)].any())]:
        first = start - _ramp_length(steps[:start][::-1], steep, sfreq)
        dead[first : stop + _ramp_length(steps[stop - 1 :], steep, sfreq)] = True
    if not (dead & good & ~known).any():
        return runs
    return [(start, stop) for start, stop in true_runs(dead & (good | known)).tolist()]


def _brief_runs(
    signal: np.ndarray, sizes: np.ndarray, steep: float, sfreq: float
) -> list[tuple[int, int]]:
    """Find the runs of one value, of any length, that a living signal would not make."""
    runs = true_runs(sizes == 0) + np.array([0, 1])
    values, lengths = signal[runs[:, 0]], runs[:, 1] - runs[:, 0]
    limits = {0.0, signal.min(), signal.max()}
    jumps = np.concatenate([[np.inf], sizes, [np.inf]])[runs].min(axis=1)  # into a run, and out
    at_limit = np.isin(values, list(limits))
    sure = (jumps > steep) & (((lengths >= 3) & at_limit) | (jumps > LEAP))
    # A clipped peak is left alone, and a signal in coarse steps repeats values by chance.
    shortest = max(SHORTEST_HOLD * sfreq, FEWEST_HELD)
    shortest = max(shortest, 3 * lengths[lengths < shortest].max(initial=0))
    sure |= ((values == 0) | ~at_limit) & (lengths >= shortest)
    found = runs[sure].tolist()

    # A sample or two may be muscle, unless they are 0 or the extreme, and far from all near them.
    near = max(round(NEAR * sfreq), 4)
    for value in limits:
        runs = true_runs(signal == value)
        distance = NEAREST_RAIL if value else steep / 2
        edges = signal[np.clip(runs + np.array([-1, 0]), 0, len(signal) - 1)]
        for start, stop in runs[np.abs(edges - value).max(axis=1) > distance].tolist():
            around = signal[max(start - near, 0) : stop + near] - value
            around = around[around != 0]
            if np.abs(around).min() > max(distance, np.ptp(around)):
                found.append([start, stop])
    return [(start, stop) for start, stop in found]


def _plateaus(sizes: np.ndarray, steep: float) -> list[tuple[int, int]]:
    """Find a rail whose last digits flicker: all but still, from one leap to the next."""
    leaps = np.flatnonzero(sizes > max(steep, LEAP)) + 1
    return [
        (start, stop)
        for start, stop in pairwise([0, *leaps.tolist(), len(sizes) + 1])
        if stop - start >= FEWEST_HELD and sizes[start : stop - 1].max() < steep / STEEP / 10
    ]


def _ramp_length(steps: np.ndarray, steep: float, sfreq: float) -> int:
    """Count the samples that are still on their way, given the steps outwards from a rail."""
    steps = steps[: round(2 * sfreq)]
    if len(steps) < 2 or abs(steps[1]) <= steep:
        return 0
    onwards = steps * steps[0] > 0
    return max(int(np.append(onwards, False).argmin()) - 1, 0)
