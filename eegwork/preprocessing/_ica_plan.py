"""One recording's way through ICA: decompose, choose, subtract. All of it runs on demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegwork.data._cache import CACHE
from eegwork.data._keys import digest
from eegwork.data._recording import Recording
from eegwork.dsp._ica import fit_ica
from eegwork.preprocessing._ica_rules import SCORES, judge, score_components
from eegwork.preprocessing._ica_signal import Part, dead_mask, live_channels, prepare, runs
from eegwork.preprocessing._iclabel_network import CLASSES, decompose_and_label

FEWEST_LEFT = 3  # dimensions; with fewer, all channels would be near copies of each other


class Solver(NamedTuple):
    """The settings that determine a decomposition."""

    detector: str
    method: str
    n_components: int | None
    max_iter: int
    seed: int


class Policy(NamedTuple):
    """The settings that choose among its components."""

    artifacts: tuple[str, ...]
    max_remove: int
    min_probability: float
    exclude: tuple[int, ...] | None


class Decomposition(NamedTuple):
    """Components with their scores. A dead channel has no weight in either matrix."""

    unmixing: np.ndarray  # (components, channels)
    mixing: np.ndarray  # (channels, components)
    scores: dict[str, np.ndarray]


class Verdict(NamedTuple):
    """What becomes of one component."""

    removed: bool
    label: str
    reason: str


class Plan(NamedTuple):
    """How to clean a recording. Without `parts`, the ICA is fitted on all of that recording."""

    solver: Solver
    policy: Policy
    parts: tuple[Part, ...] = ()

    @property
    def key(self) -> tuple:
        return ("ICACleaner", self.solver, self.policy, [part.key for part in self.parts])

    def __call__(self, recording: Recording) -> np.ndarray:
        recording = recording._settled()
        found, verdicts = self.inspect(recording)
        chosen = removed(verdicts)
        return subtract(found.unmixing[chosen], found.mixing[:, chosen], recording)

    def inspect(self, recording: Recording) -> tuple[Decomposition, list[Verdict]]:
        parts = self.parts or (Part(recording),)
        channels = live_channels([*self.parts, Part(recording)])
        found = decompose(self.solver, parts, channels)
        if self.parts and not len(found.unmixing):
            raise ValueError(
                f"The calibration block for {recording._describe()} holds no usable signal: it is "
                "flat, railed or inside a bad span. Use another block, or fit_on='recording'."
            )
        return found, choose(found, self.policy, recording._describe())


def decompose(solver: Solver, parts: Sequence[Part], channels: Sequence[str]) -> Decomposition:
    """Fit one ICA on these channels of all `parts`, unless the cache has it."""
    key = ("ica", digest(solver, [part.key for part in parts], channels))
    return CACHE.fetch(key, lambda: _decompose(solver, parts, channels))


def _decompose(solver: Solver, parts: Sequence[Part], channels: Sequence[str]) -> Decomposition:
    by_rules = solver.detector == "rules"
    rate, band = (100.0, (1.0, 40.0)) if by_rules else (250.0, (1.0, 100.0))
    prepared = prepare(parts, channels, rate, band)
    everything = parts[0].recording.ch_names
    if prepared.eeg.shape[1] <= max(len(channels), prepared.sfreq) or not prepared.eeg.any():
        scores = {name: np.empty(0) for name in ("variance", *(SCORES if by_rules else CLASSES))}
        return Decomposition(np.empty((0, len(everything))), np.empty((len(everything), 0)), scores)

    options = {
        "method": solver.method,
        "n_components": solver.n_components,
        "max_iter": solver.max_iter,
        "random_state": solver.seed,
    }
    if by_rules:
        unmixing, mixing = fit_ica(prepared.eeg, **options)  # type: ignore[arg-type]
        scores = score_components(prepared, unmixing, mixing, channels)
    else:
        unmixing, mixing, scores = decompose_and_label(prepared, channels, **options)
    variance = (mixing**2).sum(axis=0) / prepared.eeg.var(axis=1).sum()
    widen = np.eye(len(everything))[:, [everything.index(name) for name in channels]]
    return Decomposition(unmixing @ widen.T, widen @ mixing, {"variance": variance, **scores})


def choose(found: Decomposition, policy: Policy, where: str) -> list[Verdict]:
    """Judge every component. Where too many are artefacts, the largest go."""
    count = len(found.unmixing)
    if policy.exclude and (policy.exclude[-1] >= count or len(policy.exclude) == count):
        raise ValueError(
            f"exclude names the components {list(policy.exclude)} of {where}, which has {count}, "
            "counted from 0, and must keep one. ICACleaner.report lists them."
        )
    verdicts: list[Verdict] = []
    for number in range(count):
        scores = {name: float(values[number]) for name, values in found.scores.items()}
        if "brain" in scores:
            label = max(CLASSES, key=scores.__getitem__)
            reason = f"ICLabel gives {scores[label]:.0%}"
            sure = scores[label] >= policy.min_probability
        else:
            (label, reason), sure = judge(scores), True
        gone, taken = False, len(removed(verdicts))
        if policy.exclude is not None:
            gone = number in policy.exclude
            reason = "named in exclude" if gone else "not named in exclude"
        elif label not in policy.artifacts:
            pass
        elif not sure:
            reason += f"; kept, since min_probability is {policy.min_probability:g}"
        elif taken >= policy.max_remove:
            reason += f"; kept, since max_remove is {policy.max_remove}"
        elif count - taken <= FEWEST_LEFT:
            reason += f"; kept, since {FEWEST_LEFT} components must remain"
        else:
            gone = True
        verdicts.append(Verdict(gone, label, reason))
    return verdicts


def removed(verdicts: Sequence[Verdict]) -> list[int]:
    """Return the numbers of the components to remove."""
    return [number for number, verdict in enumerate(verdicts) if verdict.removed]


def subtract(unmixing: np.ndarray, mixing: np.ndarray, recording: Recording) -> np.ndarray:
    """Return all rows of a recording without these components.

    While a channel that they draw on is dead, they are unknown. A straight line bridges that
    time, so that the rail does not spread to the other channels, nor a step to a later filter.
    """
    samples = recording._samples.load()
    if not len(unmixing):
        return samples
    names = recording.ch_names
    sources = unmixing @ samples[: len(names)]
    used = [name for name, weights in zip(names, unmixing.T, strict=True) if weights.any()]
    dead = dead_mask(recording, used)
    if dead.any():
        firsts, lasts = map(set, zip(*recording._stretches(), strict=True))
        for start, stop in runs(recording, dead):
            ends = [start - 1] * (start not in firsts) + [stop] * (stop not in lasts)
            for source in sources:
                source[start:stop] = (
                    np.interp(range(start, stop), ends, source[ends]) if ends else 0
                )
    result = samples.copy()
    for row, name in enumerate(names):
        result[row] -= mixing[row] @ sources
        if dead.any():
            np.copyto(result[row], samples[row], where=dead_mask(recording, [name], 0.0))
    return result
