"""What a fitted model needs and gives, read from its stages."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from eegwork._core._stage import Stage
from eegwork._core.model._containers import IN_TURN, children, is_estimator
from eegwork._core.model._parts import chosen, fitted_parts
from eegwork.evaluation._declared import access_of
from eegwork.preprocessing import Epocher, Filter, Resample


@dataclass(frozen=True)
class Outline:
    """None stands for what the model does not tell, as when it starts from a table."""

    ch_names: list[str] | None  # the channels that it reads
    sfreq: float | None
    any_rate: bool  # it resamples by itself
    classes: list[Any] | None
    access: str
    duration: float | None  # of a row, in seconds
    step: float | None
    calibration: Any  # the label of a calibration block: the training data's, if they had one
    events: list[str]  # of a model of trials
    tmin: float


def outline_of(model: Any) -> Outline:
    """Describe a model, and raise unless it is a fitted estimator."""
    if not is_estimator(model):
        fix = " Open the file with load_model." * isinstance(model, str | os.PathLike)
        raise TypeError(f"Expected a fitted estimator; got {type(model).__name__}.{fix}")
    try:
        check_is_fitted(model)
    except NotFittedError:
        raise NotFittedError(
            f"This {type(model).__name__} is not fitted. Call fit first."
        ) from None
    model = chosen(model)
    stages = [part for part in fitted_parts(model) if _is_fitted_stage(part)]
    epocher = next((stage for stage in stages if isinstance(stage, Epocher)), None)
    label = getattr(epocher, "calibration_", None)
    read = dict.fromkeys(_channels(model))
    first = stages[0].ch_names_ if stages else []
    classes = getattr(model, "classes_", None)
    return Outline(
        [name for name in dict.fromkeys([*first, *read]) if name in read] or None,
        float(stages[0].sfreq_) if stages else None,
        isinstance(next((s for s in stages if not isinstance(s, Filter)), None), Resample),
        None if classes is None else np.asarray(classes).tolist(),
        access_of(model),
        duration=getattr(epocher, "slot_duration_", None),
        step=getattr(epocher, "step_", None),
        calibration="calibration" if label is None else label,
        events=list(getattr(epocher, "events_", [])),
        tmin=getattr(epocher, "tmin_", 0.0),
    )


def _is_fitted_stage(part: Any) -> bool:
    return isinstance(part, Stage) and hasattr(part, "ch_names_")


def _channels(model: Any) -> list[str]:
    """List the channels that reach the features; a filter passes on whichever it is given."""
    if _is_fitted_stage(model):
        return list(model.ch_names_)
    inside = children(model, fitted=True)
    if not children(model, *IN_TURN):
        return [name for child in inside for name in _channels(child.estimator)]
    names: list[str] = []
    for _, step, *_ in inside:
        names = _channels(step) or names
        if not _passes_channels(step):
            break
    return names


def _passes_channels(step: Any) -> bool:
    if inner := children(step, *IN_TURN):
        return all(_passes_channels(child.estimator) for child in inner)
    return isinstance(step, Filter | Resample | Epocher) and not getattr(step, "as_array", False)
