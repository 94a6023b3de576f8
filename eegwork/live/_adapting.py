"""Copies of a model in which some steps are fitted to a new person's calibration."""

import copy
from typing import Any

from eegwork._core._parts import replaced
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows


def calibrated(model: Any, X: Windows) -> Any:
    """Give the steps that ask for it the features of X's calibration windows."""

    def make(step: Any, features: Any) -> Any:
        return copy.deepcopy(step).calibrate(features)

    return replaced(model, X.calibration, wants_calibration, make)


def frozen(model: Any, recording: Recording) -> Any:
    """Fix the cleaners on one recording, where they would be fitted anew on each window."""

    def make(step: Any, signal: Any) -> Any:
        # Behind an Epocher, the recording has become rows.
        return step.freeze(signal if isinstance(signal, Recording) else signal.recordings[0])

    return replaced(model, recording, wants_freezing, make)


def wants_freezing(step: Any) -> bool:
    """Tell whether a step adapts to each recording, and has not been frozen."""
    kept = (getattr(step, name, None) for name in ("unmixing_", "reference_", "bads_"))
    return hasattr(step, "freeze") and all(value is None for value in kept)


def wants_calibration(step: Any) -> bool:
    """Tell whether a step has to be given the calibration's features, as `SubjectZScore` has."""
    return hasattr(step, "calibrate") and getattr(step, "access", None) == "calibration"
