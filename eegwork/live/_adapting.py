"""Copies of a model in which some steps are fitted to a new person's calibration."""

import copy
from collections.abc import Callable
from typing import Any

from sklearn.pipeline import Pipeline

from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.persistence._outline import fitted_parts


def calibrated(model: Any, X: Windows) -> Any:
    """Give the steps that ask for it the features of X's calibration windows."""

    def make(step: Any, features: Any) -> Any:
        return copy.deepcopy(step).calibrate(features)

    return replaced(model, X.calibration, wants_calibration, make)


def frozen(model: Any, recording: Recording) -> Any:
    """Fix the cleaners on one recording, where they would be fitted anew on each window."""

    def make(step: Any, signal: Any) -> Any:
        # Behind an Epocher, the recording has become rows.
        return step.freeze(signal if isinstance(signal, Recording) else signal._sources[0])

    return replaced(model, recording, wants_freezing, make)


def wants_freezing(step: Any) -> bool:
    """Tell whether a step adapts to each recording, and has not been frozen."""
    kept = (getattr(step, name, None) for name in ("unmixing_", "reference_", "bads_"))
    return hasattr(step, "freeze") and all(value is None for value in kept)


def wants_calibration(step: Any) -> bool:
    """Tell whether a step has to be given the calibration's features, as `SubjectZScore` has."""
    return hasattr(step, "calibrate") and getattr(step, "access", None) == "calibration"


def check_reachable(model: Any, wanted: Callable[[Any], bool]) -> None:
    """Raise if `replaced` cannot get at a `wanted` step."""
    if isinstance(model, Pipeline):
        for _, step in model.steps:
            check_reachable(step, wanted)
    elif hasattr(model, "get_params") and not wanted(model):
        for part in filter(wanted, fitted_parts(model)):
            raise ValueError(
                f"{type(part).__name__} must be fitted to the new person, and cannot be reached "
                f"inside {type(model).__name__}. Make it a step of the pipeline itself."
            )


def replaced(
    model: Any, X: Any, wanted: Callable[[Any], bool], make: Callable[[Any, Any], Any]
) -> Any:
    """Copy a pipeline, with ``make(step, what reaches it of X)`` for each `wanted` step."""
    if wanted(model):
        return make(model, X)
    if not any(map(wanted, fitted_parts(model))):
        return model
    check_reachable(model, wanted)
    model = copy.copy(model)
    model.steps = list(model.steps)
    for position, (name, step) in enumerate(model.steps):
        if step in (None, "passthrough"):
            continue
        model.steps[position] = (name, replaced(step, X, wanted, make))
        later = [step for _, step in model.steps[position + 1 :] if hasattr(step, "get_params")]
        if not any(wanted(part) for step in later for part in fitted_parts(step)):
            break
        X = model.steps[position][1].transform(X)
    return model
