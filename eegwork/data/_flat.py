"""Finding where a channel carries no signal: it is flat, or sits on the amplifier's rail.

This is judged on the samples as they came. After a filter or a new reference, a dead channel
looks like faint noise or like its neighbours, and its phase would lock with anything.
"""

from typing import NamedTuple

import numpy as np

from eegwork.data._spans import true_runs

SHORTEST_RUN = 0.5  # seconds of one repeated value
CLIPPED_SHARE = 0.25  # of the other samples, repeating the channel's highest or lowest value
SMALLEST_RANGE = 1e-9  # microvolts; rounding error of a constant


class FlatSpan(NamedTuple):
    """A dead stretch of one channel, in seconds."""

    channel: str
    start: float
    stop: float


def flat_runs(data: np.ndarray, sfreq: float) -> list[tuple[int, int, int]]:
    """List the dead stretches of `data` (channels, samples) as (channel, start, stop) samples."""
    n_times = data.shape[1]
    if n_times < 2:
        return []
    shortest = max(min(round(SHORTEST_RUN * sfreq), n_times) - 1, 1)
    repeats = data[:, 1:] == data[:, :-1]
    counts = repeats.sum(axis=1)
    faint = np.abs(data[:, -1] - data[:, 0]) < SMALLEST_RANGE
    runs = []
    for channel in np.flatnonzero(faint | (counts >= min(shortest, CLIPPED_SHARE * n_times))):
        signal, same = data[channel], repeats[channel]
        low, high = signal.min(), signal.max()
        starts, stops = true_runs(same).T
        lengths = stops - starts
        long = lengths >= shortest
        on_rail = (signal[starts] == low) | (signal[starts] == high)
        clipped = lengths[on_rail & ~long].sum() > CLIPPED_SHARE * (n_times - lengths[long].sum())
        if clipped or high - low < SMALLEST_RANGE:
            runs.append((int(channel), 0, n_times))
        else:
            runs += [
                (int(channel), int(start), int(stop) + 1)
                for start, stop in zip(starts[long], stops[long], strict=True)
            ]
    return runs


def flat_share(
    spans: tuple[FlatSpan, ...], channel: str, starts: np.ndarray, duration: float
) -> np.ndarray:
    """Return the share of each window (starts in seconds) in which `channel` is dead."""
    edges = np.array([(s.start, s.stop) for s in spans if s.channel == channel]).reshape(-1, 2)
    if not len(edges):
        return np.zeros(len(starts))
    dead_before = np.cumsum(np.diff(edges, prepend=edges[:, :1]))
    start, stop = np.interp([starts, starts + duration], edges.ravel(), dead_before)
    return np.round((stop - start) / duration, 6)
