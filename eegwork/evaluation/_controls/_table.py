"""The controls. The run, its table, paragraph and figure, and both pages follow this table."""

from collections.abc import Callable
from dataclasses import dataclass

from eegwork.evaluation._controls import _artefacts
from eegwork.evaluation._controls._study import ControlledStudy, Described

PIPELINE, CLEANED = "pipeline", "cleaned"


@dataclass(frozen=True)
class Control:
    """How a control is scored, and what follows from its score."""

    label: str  # in a figure or a table
    words: str  # within a sentence
    score: Callable[[ControlledStudy], Described]
    meaning: str = ""  # of telling the classes apart; empty if the control should do so
    blind: str = ""  # what it could not have seen
    nuisance: bool = True  # it has a value in each row, which the model's output may follow
    drift: bool = False  # it finds a change over time, which no cleaning takes away
    spectral: bool = False  # it reads a band of the EEG, where the brain and a drift show too
    optional: bool = False  # many studies do not allow it, so that its lack casts no doubt

    @property
    def noun(self) -> str:
        """What it is about, such as "the eyes"."""
        return self.words.removesuffix(" alone")


CONTROLS = {
    "sham": Control(
        "sham",
        "the sham",
        ControlledStudy.sham,
        "the pipeline also tells apart two parts of one class",
        blind="an artefact that comes and goes with the classes",
        nuisance=False,
        drift=True,
    ),
    "time": Control(
        "time alone",
        "the time alone",
        ControlledStudy.time,
        "the classes differ in when they were recorded",
        blind="the order of separate recordings, or what one block leaves behind in the next",
        drift=True,
    ),
    "eyes": Control(
        "eyes alone",
        "the eyes alone",
        lambda study: study.alone(_artefacts.eyes),
        "the classes differ in blinks or slow waves near the eyes",
        blind="movements too small for its channels, or what looking does to the brain",
        spectral=True,
    ),
    "muscle": Control(
        "muscle alone",
        "muscle alone",
        lambda study: study.alone(_artefacts.muscle),
        "the classes differ in power above 30 Hz, which is mostly muscle",
        blind="tension that shows only below 30 Hz",
        spectral=True,
    ),
    "motion": Control(
        "motion alone",
        "motion alone",
        lambda study: study.alone(_artefacts.motion),
        "the classes differ in the posture or movement of the head",
        blind="a cable or an electrode that moves while the head is still",
        optional=True,
    ),
    CLEANED: Control(
        "4-20 Hz, eyes cleaned",
        "4-20 Hz, eyes cleaned",
        ControlledStudy.cleaned,
        blind="artefacts of 4-20 Hz that ICA leaves, such as most sideways glances",
        nuisance=False,
        optional=True,
    ),
}


def label_of(name: str) -> str:
    """Name a line of the controls' table for a figure or a page."""
    return name if name == PIPELINE else CONTROLS[name].label


def is_negative(name: str) -> bool:
    """Tell whether a line of the controls' table should lie at chance."""
    return name != PIPELINE and bool(CONTROLS[name].meaning)
