"""Finding a recording's bad channels and dropouts, and filling them in from the others."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from eegwork._cache._store import CACHE
from eegwork._core._interpolation import FEWEST_SOURCES, has_position, interpolation_matrix
from eegwork._errors import UnsuitableDataError, message_of
from eegwork._validation import listing
from eegwork.data._flat import FlatSpan
from eegwork.data._recording import Recording
from eegwork.io._quality import channel_quality
from eegwork.preprocessing._patch import patch, usual_departure
from eegwork.preprocessing._usable_signal import (
    SETTLING,
    Part,
    dead_mask,
    live_channels,
    prepare,
    runs,
)

FEWEST_TO_COMPARE = 6  # channels; sparser ones are often unlike each other
UNLIKE, ALIKE = 0.3, 0.7  # correlations: of a loose electrode, and of the median channel
CONTEXT = 30.0  # seconds on each side of a dropout, which show how the channel is when alive
DEAD = "flat or railed"


class Dropout(NamedTuple):
    """Samples in which a good channel is dead, with the time that it takes to settle."""

    channel: str
    start: int
    stop: int
    others: tuple[str, ...]  # the channels that are alive throughout; none if too few are


class Repair(NamedTuple):
    """How to repair a recording. All but the noisy channels is known without its samples."""

    known: Mapping[str, str]  # the channels to interpolate whole, each with the reason
    absent: tuple[str, ...]  # those of them that the recording never had
    search: bool  # whether to look for noisy channels too
    most: int  # bad channels, beside the absent ones

    def apply(self, recording: Recording) -> np.ndarray:
        """Return all rows of the recording, repaired."""
        recording = recording.load()
        bads, names = self.bads(recording), recording.ch_names
        self.check_count(bads, recording)
        samples = recording.all_data
        dropouts = [dropout for dropout in self.dropouts(recording) if dropout.channel not in bads]
        if not bads and not dropouts:
            return samples
        result = samples.copy()
        firsts, lasts = map(set, zip(*recording.stretches(), strict=True))
        settling, context = (round(seconds * recording.sfreq) for seconds in (SETTLING, CONTEXT))
        affected = {dropout.channel for dropout in dropouts}
        dead = {name: dead_mask(recording, [name], 0.0) for name in affected}
        alive = recording.good_mask() & ~dead_mask(recording, list(affected))
        for name, start, stop, others in (dropout for dropout in dropouts if dropout.others):
            sources = [other for other in others if other not in bads]
            rows, row = [names.index(source) for source in sources], names.index(name)
            around = slice(max(start - context, 0), stop + context)
            estimate = _matrix(sources, [name], recording)[0] @ samples[rows, around]
            usual = usual_departure(samples[row, around] - estimate, alive[around], settling)
            result[row, start:stop] = patch(
                samples[row, start:stop],
                estimate[start - around.start : stop - around.start],
                dead[name][start:stop],
                (start not in firsts, stop not in lasts),
                usual,
                recording.sfreq,
            )
        if bads:
            good = [name for name in names if name not in bads]
            estimates = _matrix(good, list(bads), recording) @ result[list(map(names.index, good))]
            for name, estimate in zip(bads, estimates, strict=True):
                result[names.index(name)] = estimate
            noisy = [names.index(name) for name in bads if name not in self.known]
            for _, start, stop, _ in (dropout for dropout in dropouts if not dropout.others):
                result[noisy, start:stop] = samples[noisy, start:stop]  # rather than the rail
        return result

    def bads(self, recording: Recording) -> dict[str, str]:
        """Give the reason for each channel that is to be interpolated whole."""
        if not self.search:
            return dict(self.known)
        rest = [name for name in recording.ch_names if name not in self.known]
        return {**self.known, **(noisy_channels(recording.match_channels(rest)) if rest else {})}

    def is_allowed(self, recording: Recording) -> bool:
        """Tell whether the bad channels are few enough."""
        return len(self.bads(recording).keys() - set(self.absent)) <= self.most

    def check_count(self, bads: Mapping[str, str], recording: Recording) -> None:
        """Raise if too little would be left to interpolate from."""
        found = [f"{name} ({why})" for name, why in bads.items() if name not in self.absent]
        if len(found) > self.most:
            raise UnsuitableDataError(
                f"In {recording.describe()}, {len(found)} channels are bad, and max_share allows "
                f"{self.most}: {listing(found)}. Leave out the recording or those channels, or "
                "raise max_share. InterpolateBadChannels.report lists them for all recordings."
            )

    def dropouts(self, recording: Recording) -> list[Dropout]:
        """List the dead stretches of the channels that are not known to be bad."""
        names = [name for name in recording.ch_names if name not in self.known]
        affected = {span.channel for span in recording.flat_spans}
        dead = {name: dead_mask(recording, [name], 0.0) for name in names if name in affected}
        found = []
        for name in dead:
            for start, stop in runs(recording, dead_mask(recording, [name])).tolist():
                others = [n for n in names if n not in dead or not dead[n][start:stop].any()]
                repairable = (
                    len(recording.ch_names) - len(self.absent) - len(others) <= self.most
                    and has_position(name)
                    and sum(map(has_position, others)) >= FEWEST_SOURCES
                )
                found.append(Dropout(name, start, stop, tuple(others) if repairable else ()))
        return found

    def still_dead(self, recording: Recording) -> tuple[FlatSpan, ...]:
        """Return the dead stretches that remain, which later stages must go on refusing."""
        masks: dict[str, np.ndarray] = {}
        lost = np.zeros(recording.n_times if recording.flat_spans else 0, dtype=bool)
        for name, start, stop, others in self.dropouts(recording):
            if not others:
                masks.setdefault(name, np.zeros_like(lost))[start:stop] = True
        for name, mask in masks.items():
            mask &= dead_mask(recording, [name], 0.0)
            lost |= mask
        masks |= dict.fromkeys(self.known if masks else (), lost)
        aux = dict(recording.aux_channels)
        return tuple(span for span in recording.flat_spans if span.channel in aux) + tuple(
            FlatSpan(name, *edges)
            for name, mask in masks.items()
            for edges in (runs(recording, mask) / recording.sfreq).tolist()
        )


def dead_channels(recording: Recording) -> dict[str, str]:
    """Give the reason for each channel that is dead too often to be worth patching."""
    live = live_channels([Part(recording)])
    return {name: DEAD for name in recording.ch_names if name not in live}


def noisy_channels(recording: Recording) -> dict[str, str]:
    """Give the reason for each channel that is too loud, too faint or unlike all others."""
    key = ("noisy channels", recording.digest, recording.flat_spans)
    return dict(CACHE.fetch(key, lambda: _noisy_channels(recording)))


def _noisy_channels(recording: Recording) -> dict[str, str]:
    found = {}
    # Dropouts are patched, so only the amplitude is judged here.
    for line in channel_quality(recording.with_info(flat_spans=())).itertuples():
        if line.verdict in ("noisy", "flat"):
            found[line.channel] = f"{line.verdict}: {line.amplitude:.3g} µV RMS"
    rest = [name for name in recording.ch_names if name not in found]
    if len(rest) < FEWEST_TO_COMPARE or recording.sfreq < 10:
        return found
    data, _, sfreq = prepare([Part(recording)], rest, 100.0, (1.0, 40.0))
    length = round(sfreq)
    if (count := data.shape[1] // length) < 10:
        return found
    seconds = data[:, : count * length].reshape(len(rest), count, length).swapaxes(0, 1)
    seconds = seconds / np.maximum(np.linalg.norm(seconds, axis=2, keepdims=True), 1e-30)
    likeness = np.abs(np.median(seconds @ seconds.swapaxes(1, 2), axis=0))
    best = (likeness - np.eye(len(rest))).max(axis=1)
    if np.median(best) >= ALIKE:
        for row in np.flatnonzero(best < UNLIKE):
            found[rest[row]] = f"unlike all others: r = {best[row]:.2f} at most"
    return found


def _matrix(sources: Sequence[str], targets: Sequence[str], recording: Recording) -> np.ndarray:
    try:
        return interpolation_matrix(sources, targets)
    except UnsuitableDataError as error:
        raise UnsuitableDataError(f"In {recording.describe()}: " + message_of(error)) from None
