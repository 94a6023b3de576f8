"""One recording's way through ICA: decompose, choose, subtract. All of it runs on demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegwork._cache._keys import digest
from eegwork._cache._store import CACHE
from eegwork._errors import UnsuitableDataError
from eegwork.data._recording import Recording
from eegwork.dsp._ica import fit_ica
from eegwork.preprocessing._ica_rules import SCORES, has_blinks, label_component, score_components
from eegwork.preprocessing._ica_subtract import Removal
from eegwork.preprocessing._iclabel_network import CLASSES, decompose_and_label
from eegwork.preprocessing._usable_signal import Part, live_channels, prepare

NON_BRAIN = "non-brain"
FEWEST_LEFT = 3  # dimensions; with fewer, all channels would be near copies of each other


class Solver(NamedTuple):
    """The settings that determine a decomposition."""

    detector: str
    method: str
    n_components: int | None
    seed: int


class Policy(NamedTuple):
    """The settings that choose among its components."""

    artifacts: tuple[str, ...]
    during: str
    max_remove: int
    min_probability: float
    exclude: tuple[int, ...] | None


class Decomposition(NamedTuple):
    """Components with their scores. A dead channel has no weight in either matrix."""

    unmixing: np.ndarray  # (components, channels)
    mixing: np.ndarray  # (channels, components)
    scores: dict[str, np.ndarray]


class ComponentVerdict(NamedTuple):
    """What becomes of one component."""

    removed: bool
    during: str  # "blinks", "always" or "never"
    label: str
    reason: str


class ICAJob(NamedTuple):
    """How to clean a recording. Without `parts`, the ICA is fitted on all of that recording."""

    solver: Solver
    policy: Policy
    parts: tuple[Part, ...] = ()

    @property
    def key(self) -> tuple:
        return ("ICACleaner", self.solver, self.policy, [part.key for part in self.parts])

    def __call__(self, recording: Recording) -> np.ndarray:
        recording = recording.load()
        return removal(*self.inspect(recording))(recording)

    def inspect(self, recording: Recording) -> tuple[Decomposition, list[ComponentVerdict]]:
        parts = self.parts or (Part(recording),)
        channels = live_channels([*self.parts, Part(recording)])
        found = decompose(self.solver, parts, channels)
        if self.parts and not len(found.unmixing):
            raise UnsuitableDataError(
                f"The calibration block for {recording.describe()} holds no usable signal: it is "
                "flat, railed or inside a bad span. Use another block, or fit_on='recording'."
            )
        return found, choose(found, self.policy, recording.describe())


def decompose(solver: Solver, parts: Sequence[Part], channels: Sequence[str]) -> Decomposition:
    """Fit one ICA on these channels of all `parts`, unless the cache has it."""
    key = ("ica", digest(solver, [part.key for part in parts], channels))
    return CACHE.fetch(key, lambda: _decompose(solver, parts, channels))


def _decompose(solver: Solver, parts: Sequence[Part], channels: Sequence[str]) -> Decomposition:
    by_rules = solver.detector == "rules"
    rate, band = (100.0, (1.0, 40.0)) if by_rules else (250.0, (1.0, 100.0))
    prepared = prepare(parts, channels, rate, band)
    everything = parts[0].recording.ch_names
    if not prepared.has_enough_signal:
        scores = dict.fromkeys(("variance", *SCORES, *(() if by_rules else CLASSES)), np.empty(0))
        return Decomposition(np.empty((0, len(everything))), np.empty((len(everything), 0)), scores)

    options = {
        "method": solver.method,
        "n_components": solver.n_components,
        "random_state": solver.seed,
    }
    if by_rules:
        unmixing, mixing = fit_ica(prepared.eeg, **options)  # type: ignore[arg-type]
        classes: dict[str, np.ndarray] = {}
    else:
        unmixing, mixing, classes = decompose_and_label(prepared, channels, **options)
    scores = score_components(prepared, unmixing, mixing, channels) | classes
    variance = (mixing**2).sum(axis=0) / prepared.eeg.var(axis=1).sum()
    widen = np.eye(len(everything))[:, [everything.index(name) for name in channels]]
    return Decomposition(unmixing @ widen.T, widen @ mixing, {"variance": variance, **scores})


def choose(found: Decomposition, policy: Policy, where: str) -> list[ComponentVerdict]:
    """Judge every component. Where too many are artefacts, the largest go."""
    count = len(found.unmixing)
    if policy.exclude and (policy.exclude[-1] >= count or len(policy.exclude) == count):
        raise ValueError(
            f"exclude names the components {list(policy.exclude)} of {where}, which has {count}, "
            "counted from 0, and must keep one. ICACleaner.report lists them."
        )
    verdicts: list[ComponentVerdict] = []
    for number in range(count):
        scores = {name: float(values[number]) for name, values in found.scores.items()}
        if "brain" in scores:
            label = max(CLASSES, key=scores.__getitem__)
            reason, pure = f"ICLabel gives {scores[label]:.0%}", True
        else:
            label, reason, pure = label_component(scores)
        briefly = policy.during == "blinks" and label == "eye" and has_blinks(scores)
        gone, taken = False, sum(verdict.removed for verdict in verdicts)
        if policy.exclude is not None:
            gone = number in policy.exclude
            reason = "named in exclude" if gone else "not named in exclude"
        elif NON_BRAIN in policy.artifacts:
            gone, briefly = label != "brain", False
        elif label not in policy.artifacts:
            pass
        elif "brain" in scores and scores[label] < policy.min_probability:
            reason += f"; kept, since min_probability is {policy.min_probability:g}"
        elif not (pure or briefly):
            reason += "; kept, since during='always' would remove that activity too"
        elif taken >= policy.max_remove:
            reason += f"; kept, since max_remove is {policy.max_remove}"
        elif count - taken <= FEWEST_LEFT:
            reason += f"; kept, since {FEWEST_LEFT} components must remain"
        else:
            gone = True
        during = "never" if not gone else "blinks" if briefly else "always"
        verdicts.append(ComponentVerdict(gone, during, label, reason))
    if verdicts and all(verdict.removed for verdict in verdicts):
        raise UnsuitableDataError(
            f"ICLabel labels none of the {count} components of {where} brain, so nothing would "
            "remain. Leave it out, choose its components with exclude=, or name the artefacts."
        )
    return verdicts


def removal(found: Decomposition, verdicts: Sequence[ComponentVerdict]) -> Removal:
    """Gather what is needed to subtract the chosen components."""
    chosen = [number for number, verdict in enumerate(verdicts) if verdict.removed]
    briefly = np.array([verdict.during == "blinks" for verdict in verdicts], dtype=bool)
    background = found.scores["background"] / np.abs(found.mixing).max(axis=0)
    scale = np.where(briefly, np.copysign(background, found.scores["skewness"]), 0.0)
    return Removal(found.unmixing[chosen], found.mixing[:, chosen], scale[chosen])
