"""Which samples a cleaner may learn from, and the copy of them that it works on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegwork._core._mapping import cut
from eegwork.data._recording import Recording
from eegwork.data._spans import sample_edges, to_sample, true_runs
from eegwork.dsp._filter import apply_filter, design_filter

DEAD_SHARE = 0.2  # a channel that is dead for more of the time is left out altogether
SETTLING = 3.0  # seconds round a dead stretch, in which an electrode drifts off or settles
SHORTEST_PIECE = 0.25  # seconds
HUGE = 1000.0  # µV; above this and ten times the usual peak, a second is left out


class Part(NamedTuple):
    """A recording, or only its blocks with one label."""

    recording: Recording
    label: str | float | None = None

    @property
    def key(self) -> tuple:
        """All that determines the samples which the part yields."""
        return (self.recording.digest, self._edges(), self.recording.flat_spans)

    def mask(self) -> np.ndarray:
        """Tell for each sample whether it is in the part, and outside the bad spans."""
        inside = np.zeros(self.recording.n_times, dtype=bool)
        for start, stop in self._edges():
            inside[start:stop] = True
        return inside & self.recording.good_mask()

    def _edges(self) -> list[tuple[int, int]]:
        if self.label is None:
            return [(0, self.recording.n_times)]
        blocks = [block for block in self.recording.blocks if block.label == self.label]
        return [sample_edges(block, self.recording.sfreq) for block in blocks]


class Prepared(NamedTuple):
    """The usable samples end to end, in microvolts."""

    eeg: np.ndarray  # (live channels, samples)
    eog: np.ndarray  # (EOG channels, samples)
    sfreq: float

    @property
    def has_enough_signal(self) -> bool:
        """Whether there is over a second of signal, on two channels or more."""
        n_channels, n_times = self.eeg.shape
        return n_channels > 1 and n_times > max(n_channels, self.sfreq) and bool(self.eeg.any())


def live_channels(parts: Sequence[Part]) -> list[str]:
    """Name the channels that carry a signal most of the time, in every part."""
    dead = set()
    for part in parts:
        if flat := {span.channel for span in part.recording.flat_spans}:
            mask = part.mask()
            masks = {name: dead_mask(part.recording, [name], 0.0) for name in flat}
            if set(part.recording.ch_names) <= flat:  # a dropout of all tells of none
                mask &= ~np.all([masks[name] for name in part.recording.ch_names], axis=0)
            dead |= {n for n in flat if (masks[n] & mask).sum() > DEAD_SHARE * mask.sum()}
    return [name for name in parts[0].recording.ch_names if name not in dead]


def dead_mask(
    recording: Recording, channels: Sequence[str], margin: float = SETTLING
) -> np.ndarray:
    """Mark the samples within `margin` seconds of a dead stretch, but not across a gap."""
    mask = np.zeros(recording.n_times, dtype=bool)
    if spans := [span for span in recording.flat_spans if span.channel in channels]:
        edges = np.array(recording.stretches())
        for span in spans:
            pad = to_sample(min(margin, 0.1) if span.brief else margin, recording.sfreq)
            first, last = (to_sample(time, recording.sfreq) for time in (span.start, span.stop))
            for start, stop in edges[(edges[:, 0] < last) & (edges[:, 1] > first)]:
                mask[max(start, first - pad) : min(stop, last + pad)] = True
    return mask


def runs(recording: Recording, mask: np.ndarray) -> np.ndarray:
    """Return the (start, stop) samples of the runs in `mask`, cut at the recording's gaps."""
    cuts = np.union1d(true_runs(mask), recording.stretches())
    return np.column_stack([cuts[:-1], cuts[1:]])[mask[cuts[:-1]]]


def prepare(
    parts: Sequence[Part], channels: Sequence[str], rate: float, band: tuple[float, float] | None
) -> Prepared:
    """Copy the usable samples, at no less than `rate` Hz where possible, and filtered to `band`.

    Neighbouring samples are averaged to lower the rate. What aliasing that leaves does ICA no
    harm, since it acts alike on every channel.
    """
    first = parts[0].recording
    factor = max(int(first.sfreq // rate), 1)
    sfreq = first.sfreq / factor
    eog = [name for name, kind in first.aux_channels if kind == "eog"]
    eog = [name for name in eog if all((name, "eog") in p.recording.aux_channels for p in parts)]
    design = None
    if band is not None:
        high = band[1] if band[1] < sfreq / 2 else None
        design = design_filter(sfreq, band[0], high, None, "iir", 2, False)

    pieces = [np.empty((len(channels) + len(eog), 0))]
    for part in parts if channels else ():
        recording = part.recording
        names = recording.ch_names + [name for name, _ in recording.aux_channels]
        rows = [names.index(name) for name in (*channels, *eog)]
        starts, stops = runs(recording, part.mask() & ~dead_mask(recording, channels)).T
        lengths = (stops - starts) // factor * factor
        samples = recording.all_data
        for length in np.unique(lengths[lengths >= SHORTEST_PIECE * recording.sfreq]):
            batch = cut(samples, starts[lengths == length], length)
            batch = sum((batch[..., i::factor] for i in range(1, factor)), batch[..., ::factor])
            batch = batch[:, rows] / factor
            if design is None:
                batch -= batch.mean(axis=-1, keepdims=True)
            else:
                batch = apply_filter(batch, design)
            pieces += list(batch)
    signal = np.concatenate(pieces, axis=1)
    if signal.size:
        signal = _without_transients(signal, len(channels), round(sfreq))
    return Prepared(signal[: len(channels)], signal[len(channels) :], sfreq)


def _without_transients(signal: np.ndarray, n_eeg: int, second: int) -> np.ndarray:
    """Leave out the seconds of a start-up transient or a tug at the cable, which would rule ICA."""
    starts = np.arange(0, signal.shape[1], second)
    peaks = np.maximum.reduceat(np.abs(signal[:n_eeg]).max(axis=0), starts)
    huge = peaks > max(HUGE, 10 * np.median(peaks))
    if not huge.any():
        return signal
    near = np.convolve(huge, np.ones(3))[1:-1] > 0
    return signal[:, ~np.repeat(near, second)[: signal.shape[1]]]
