"""A simulated n-back study."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegwork._core._seeds import draw_seeds
from eegwork._docs import fill_doc
from eegwork._validation import check_integer, check_number, check_switches
from eegwork.data._recording import Recording
from eegwork.data._spans import Block, Event, sample_edges, to_sample
from eegwork.datasets._synthesis import POSITIONS, XY, TimeAxis, artefacts, topography
from eegwork.dsp._checks import Seed

LEVELS = {"baseline": -0.5, "0-back": 0.0, "1-back": 1.0, "2-back": 2.0, "3-back": 3.0}
TARGET, NONTARGET = "stimulus/target", "stimulus/nontarget"
STIMULUS_INTERVAL = 2.0
TARGET_SHARE = 0.3

# For each source: its place, its reach, and its root mean square or peak in µV.
SOURCES = {
    "theta": ((0.0, 0.3), 0.8, 5.0),
    "gamma": ((0.0, 0.3), 0.6, 1.5),
    "alpha left": ((-0.25, -0.7), 0.8, 6.0),
    "alpha right": ((0.25, -0.7), 0.8, 6.0),
    "beta left": ((-0.5, 0.05), 0.6, 2.5),
    "beta right": ((0.5, 0.05), 0.6, 2.5),
    "p300": ((0.0, -0.35), 0.9, 12.0),
    "n1": ((0.0, -0.95), 0.8, 4.0),
}


@fill_doc
def make_nback_study(
    n_subjects: int = 13,
    *,
    sessions: Sequence[str] = ("lab", "cafeteria"),
    block_duration: float = 80.0,
    n_repeats: int = 2,
    baseline_duration: float = 60.0,
    sfreq: float = 250.0,
    effect: float = 1.0,
    drift: float = 1.0,
    clean: bool = False,
    random_state: Seed = 0,
) -> list[Recording]:
    """Simulate a study of 0- to 3-back tasks, on Fz C3 Cz C4 Pz PO7 Oz PO8.

    With load, frontal theta and its coupling to gamma rise, and parietal alpha and the P300
    fall. Subjects differ in their rhythms and in how much these respond; sessions differ in the
    cap's position, gains and noise. Scores on these data show that code works, never that a method
    does.

    Parameters
    ----------
    n_subjects : int, default=13
        The subjects are "01", "02" and so on. One's signal does not depend on how many there are,
        nor on which other sessions are asked for.
    sessions : sequence of str, default=("lab", "cafeteria")
        One recording is made of each subject in each. The session "cafeteria" has more blinks,
        muscle bursts, hum and sensor noise than any other.
    block_duration : float, default=80.0
        The length of a task block in seconds. It holds a stimulus about every 2 s, as the event
        "stimulus/target" (30 %) or "stimulus/nontarget".
    n_repeats : int, default=2
        The number of rounds. Each has the blocks "0-back" to "3-back" in a random order, with no
        pause between them.
    baseline_duration : float, default=60.0
        The length in seconds of the block "baseline", which comes first; 0 leaves it out.
    sfreq : float, default=250.0
        The sampling rate in Hz, 64 or more.
    effect : float, default=1.0
        Scales every effect of load. 0 gives a null study, whose signal depends neither on the
        blocks nor on the events: the evoked responses fade out between 1 and 0 too.
    drift : float, default=1.0
        Scales the slow changes of band power, which make neighbouring windows alike whatever
        their label; 0 gives a stationary signal.
    clean : bool, default=False
        Return the same brain signal without blinks, muscle bursts, hum and electrode drift.
    %(random_state)s

    Returns
    -------
    list of Recording
        By subject, then session.

    See Also
    --------
    load_eegmat : Read the eegmat study of rest and serial subtraction.
    eegwork.data.make_windows : Cut recordings into labelled windows, inside each block.

    Examples
    --------
    >>> study = make_nback_study(2, block_duration=10, n_repeats=1, baseline_duration=10)
    >>> len(study), study[0].subject, study[0].session, study[0].data.shape
    (4, '01', 'lab', (8, 12500))
    """
    check_switches(clean=clean)
    n_subjects = check_integer("n_subjects", n_subjects, at_least=1)
    n_repeats = check_integer("n_repeats", n_repeats, at_least=1)
    block_duration = check_number("block_duration", block_duration, at_least=1)
    baseline_duration = check_number("baseline_duration", baseline_duration, at_least=0)
    sfreq = check_number("sfreq", sfreq, at_least=64)
    effect = check_number("effect", effect, at_least=0, at_most=10)
    drift = check_number("drift", drift, at_least=0, at_most=10)
    names = [] if isinstance(sessions, str) else [str(session) for session in sessions]
    if not names or len(set(names)) < len(names):
        raise ValueError(
            f"sessions must list different names, such as ('lab',) or ('lab', 'cafeteria'); "
            f"got {sessions!r}."
        )
    (seed,) = draw_seeds(random_state, 1)
    line = TimeAxis(to_sample(baseline_duration + 4 * n_repeats * block_duration, sfreq), sfreq)

    study = []
    for number in range(1, n_subjects + 1):
        person = _Person.draw(np.random.default_rng([seed, number]))
        for session in names:
            occasion = np.random.default_rng([seed, number, 1 + zlib.crc32(session.encode())])
            task_rng, brain_rng, artefact_rng = occasion.spawn(3)
            blocks = _blocks(task_rng, baseline_duration, block_duration, n_repeats)
            events = _stimuli(task_rng, blocks)
            data = _brain(line, brain_rng, person, blocks, events, effect, drift)
            if not clean:
                data += artefacts(line, artefact_rng, person.blink_rate, session == "cafeteria")
            study.append(
                Recording(
                    data,
                    sfreq,
                    list(POSITIONS),
                    subject=f"{number:02d}",
                    session=session,
                    blocks=blocks,
                    events=events,
                    notes={"simulated": True},
                )
            )
    return study


@dataclass(frozen=True)
class _Person:
    """What stays the same in all sessions of a subject."""

    places: np.ndarray  # of the SOURCES
    sizes: np.ndarray  # of the SOURCES, in µV
    response: np.ndarray  # of theta, alpha, coupling and the P300 to load; 1 is typical
    theta_freq: float
    alpha_freq: float
    exponent: float  # of the 1/f background
    gain: float
    p300_latency: float
    blink_rate: float  # a minute

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "_Person":
        places, _, sizes = zip(*SOURCES.values(), strict=True)
        return cls(
            places=np.array(places) + rng.normal(0, 0.05, (len(SOURCES), 2)),
            sizes=np.array(sizes) * rng.lognormal(0, 0.15, len(SOURCES)),
            response=rng.lognormal(0, 0.3, 4),
            theta_freq=rng.uniform(5.4, 6.6),
            alpha_freq=rng.uniform(9.2, 11.2),
            exponent=rng.uniform(1.2, 1.5),
            gain=rng.lognormal(0, 0.15),
            p300_latency=rng.uniform(0.35, 0.42),
            blink_rate=rng.uniform(10, 20),
        )


def _blocks(rng: np.random.Generator, baseline: float, duration: float, rounds: int) -> list[Block]:
    levels = np.concatenate([rng.permutation(4) for _ in range(rounds)])
    tasks = [Block(baseline + i * duration, duration, f"{n}-back") for i, n in enumerate(levels)]
    return [Block(0.0, baseline, "baseline"), *tasks] if baseline else tasks


def _stimuli(rng: np.random.Generator, blocks: list[Block]) -> list[Event]:
    """Lay out stimuli so that the time from -0.4 to 1 s around each lies inside its block."""
    events: list[Event] = []
    for block in blocks:
        if block.label != "baseline":
            onsets = np.arange(0.5, block.duration - 1.1, STIMULUS_INTERVAL)
            onsets += block.onset + rng.uniform(-0.1, 0.1, len(onsets))
            targets = rng.permutation(len(onsets)) < round(TARGET_SHARE * len(onsets))
            names = [TARGET if target else NONTARGET for target in targets]
            events += map(Event, onsets.tolist(), names)
    return events


def _brain(
    line: TimeAxis,
    rng: np.random.Generator,
    person: _Person,
    blocks: list[Block],
    events: list[Event],
    effect: float,
    drift: float,
) -> np.ndarray:
    """Return the clean signal, (channels, samples) in µV."""
    load = np.zeros(line.n_times, np.float32)  # 0 is the middle of the four levels
    for block in blocks:
        load[slice(*sample_edges(block, line.sfreq))] = effect * (LEVELS[block.label] - 1.5)
    on_theta, on_alpha, on_coupling, on_p300 = person.response.tolist()

    theta = line.noise(rng, line.peak(person.theta_freq, 0.7), analytic=True)[0]
    depth = 0.5 + 0.45 * np.tanh(0.3 * on_coupling * load)
    gamma = line.noise(rng, line.peak(37.5, 3.0))[0] * (1 + depth * np.cos(np.angle(theta)))
    alpha = line.noise(rng, line.peak(person.alpha_freq + rng.normal(0, 0.15), 0.7), 2)
    beta = line.noise(rng, line.peak(20.0, 3.0), 2)
    rhythms = np.vstack(
        [
            theta.real * np.exp(0.2 * on_theta * load),
            gamma,
            alpha * np.exp(-0.2 * on_alpha * load),
            beta,
        ]
    )
    rhythms *= line.wander(rng, 0.15 * drift, len(rhythms))
    shrinkage = np.exp(-0.2 * on_p300 * load)
    evoked = min(effect, 1.0) * _evoked(line, events, person.p300_latency, shrinkage)

    cap = rng.normal(0, 0.03, 2)
    reaches = [reach for _, reach, _ in SOURCES.values()]
    mixing = np.column_stack(list(map(topography, person.places + cap, reaches)))
    mixing *= person.sizes * rng.lognormal(0, 0.08, len(SOURCES))
    signal = mixing @ np.vstack([rhythms, evoked])

    density = 25.0 / (0.5 + line.freqs**person.exponent) + 0.01
    background = line.noise(rng, density, len(XY)) * line.wander(rng, 0.15 * drift, len(XY))
    spread = np.column_stack([topography(place, 0.55) for place in XY])
    signal += spread / np.linalg.norm(spread, axis=1, keepdims=True) @ background
    signal *= person.gain * rng.lognormal(0, 0.06) * rng.lognormal(0, 0.03, (len(XY), 1))
    return signal


def _evoked(
    line: TimeAxis, events: list[Event], latency: float, shrinkage: np.ndarray
) -> np.ndarray:
    """Return the P300 and the visual N1, (2, samples), with peaks of about 1."""
    times = np.arange(round(0.8 * line.sfreq)) / line.sfreq
    p300 = np.exp(-0.5 * ((times - latency) / 0.07) ** 2)
    n1 = -np.exp(-0.5 * ((times - 0.17) / 0.025) ** 2)
    signal = np.zeros((2, line.n_times), np.float32)
    for onset, name in events:
        size = (1.0 if name == TARGET else 0.4) * shrinkage[to_sample(onset, line.sfreq)]
        line.add(signal, onset, np.array([size * p300, n1]))
    return signal
