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
    meaning: str = ""  # of a score above chance; empty if the control should lie above it
    drift: bool = False  # it finds a change over time, which no cleaning takes away
    spectral: bool = False  # it reads a band of the EEG, where a drift can show too
    optional: bool = False  # few studies allow it, so that its lack casts no doubt


CONTROLS = {
    "sham": Control(
        "sham",
        "the sham",
        ControlledStudy.sham,
        "the pipeline also tells apart two parts of one class",
        drift=True,
    ),
    "time": Control(
        "time alone",
        "the time alone",
        ControlledStudy.time,
        "the time in the recording gives the class away, with no EEG",
        drift=True,
    ),
    "eyes": Control(
        "eyes alone",
        "the eyes alone",
        lambda study: study.alone(_artefacts.eyes),
        "blinks and slow frontal waves give the class away",
        spectral=True,
    ),
    "muscle": Control(
        "muscle alone",
        "muscle alone",
        lambda study: study.alone(_artefacts.muscle),
        "power above 30 Hz, which is mostly muscle, gives the class away",
        spectral=True,
    ),
    "motion": Control(
        "motion alone",
        "motion alone",
        lambda study: study.alone(_artefacts.motion),
        "posture or movement of the head gives the class away",
        optional=True,
    ),
    CLEANED: Control("4-20 Hz, eyes cleaned", "4-20 Hz, eyes cleaned", ControlledStudy.cleaned),
}


def label_of(name: str) -> str:
    """Name a line of the controls' table for a figure or a page."""
    return name if name == PIPELINE else CONTROLS[name].label


def is_negative(name: str) -> bool:
    """Tell whether a line of the controls' table should lie at chance."""
    return name != PIPELINE and bool(CONTROLS[name].meaning)
