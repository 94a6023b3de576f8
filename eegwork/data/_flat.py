"""Finding where a channel carries no signal: it is flat, or sits on the amplifier's rail.

This is judged on the samples as they came. After a filter or a new reference, a dead channel
looks like faint noise or like its neighbours, and its phase would lock with anything.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eegwork.data._spans import to_sample, true_runs
from eegwork.dsp._bridge import bridge

if TYPE_CHECKING:
    from eegwork.data._recording import Recording

SHORTEST_RUN = 0.5  # seconds of one repeated value
CLIPPED_SHARE = 0.25  # of the other samples, repeating the channel's highest or lowest value
SMALLEST_RANGE = 1e-9  # microvolts; rounding error of a constant


class FlatSpan(NamedTuple):
    """A dead stretch of one channel, in seconds."""

    channel: str
    start: float
    stop: float

    @property
    def brief(self) -> bool:
        """Whether it is a passing dropout, as opposed to a channel that has died."""
        return self.stop - self.start < SHORTEST_RUN - 0.01  # the edges are rounded to samples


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


def flat_mask(spans: Iterable[FlatSpan], channel: str, recording: "Recording") -> np.ndarray:
    """Mark the samples of `recording` in which `channel` is dead."""
    mask = np.zeros(recording.n_times, dtype=bool)
    for name, start, stop in spans:
        if name == channel:
            mask[to_sample(start, recording.sfreq) : to_sample(stop, recording.sfreq)] = True
    return mask


def bridge_flat(
    spans: Sequence[FlatSpan], recording: "Recording", samples: np.ndarray, level: bool = False
) -> None:
    """Fill in these spans of `samples`, rows as in `recording`, in place; nothing crosses a gap."""
    stretches = recording.stretches()
    for name in {span.channel for span in spans}:
        signal, dead = samples[recording.ch_names.index(name)], flat_mask(spans, name, recording)
        for start, stop in stretches:
            if lost := true_runs(dead[start:stop]).tolist():
                bridge(signal[start:stop], lost, recording.sfreq, level)
