"""Walking an estimator: its settings, its fitted parts, and the way of the data through them."""

import copy
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import VotingClassifier, VotingRegressor
from sklearn.pipeline import FeatureUnion, Pipeline

from eegwork._errors import UnsuitableDataError


def is_estimator(value: Any) -> bool:
    """Tell an estimator from a class, a splitter or a plain value."""
    return hasattr(value, "get_params") and not isinstance(value, type)


def is_search(estimator: Any) -> bool:
    """Tell GridSearchCV and its kin."""
    parameters = estimator.get_params(deep=False) if is_estimator(estimator) else {}
    return {"estimator", "cv", "scoring", "refit", "error_score"} <= parameters.keys()


def settings_of(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every part and parameter with its name, the candidates of a search among them."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from settings_of(item, f"{name}__{key}")
    elif isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "OU"
    ):
        if _is_named_step(value):  # the name of its list ("steps") is no part of its path
            name, value = f"{name.rpartition('__')[0]}__{value[0]}", value[1:2]
        for item in value:
            yield from settings_of(item, name)
    else:
        yield name.removeprefix("__"), value
        if is_estimator(value):
            yield from settings_of(value.get_params(deep=False), name)


def _is_named_step(value: Any) -> bool:
    pair = isinstance(value, tuple) and len(value) > 1
    return pair and isinstance(value[0], str) and is_estimator(value[1])


def members(model: Any) -> list[Any]:
    """List the steps of a pipeline, or the branches of a union or a vote; otherwise nothing."""
    named = getattr(model, _list_of(model), ())
    return [part for _, part in named if is_estimator(part)]


def _list_of(model: Any) -> str:
    if isinstance(model, Pipeline):
        return "steps"
    if isinstance(model, FeatureUnion):
        return "transformer_list"
    return "estimators" if isinstance(model, VotingClassifier | VotingRegressor) else ""


def chosen(model: Any) -> Any:
    """Return the estimator that a search has chosen, or the model itself."""
    while hasattr(model, "best_estimator_"):
        model = model.best_estimator_
    return model


def fitted_parts(model: Any) -> Iterator[Any]:
    """Yield a model and the estimators inside it, in the order in which the data meet them."""
    yield model
    for part in fitted_children(model):
        yield from fitted_parts(part)


def fitted_children(model: Any) -> list[Any]:
    """List a model's fitted copies of its parts or, if it fits them in place, the parts."""
    attributes = vars(model)
    fitted = _estimators_in([value for key, value in attributes.items() if key.endswith("_")])
    return fitted or _estimators_in(list(attributes.values()))


def _estimators_in(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [found for item in value for found in _estimators_in(item)]
    # CalibratedClassifierCV keeps each fitted model inside an object that is no estimator.
    if is_estimator(value) or type(value).__name__ == "_CalibratedClassifier":
        return [value]
    return []


def take_apart(model: Any) -> tuple[list[Any], Any, dict[str, Any]]:
    """Return a fitted model's transformers, its final predictor, and what its searches chose."""
    best: dict[str, Any] = {}
    steps, prefix = [], ""
    while True:
        if is_search(model) and hasattr(model, "best_estimator_"):
            best |= {prefix + name: value for name, value in model.best_params_.items()}
            model = model.best_estimator_
        elif isinstance(model, Pipeline) and type(model).__name__ == "Pipeline":
            # imbalanced-learn's class is the other one of that name; it skips samplers at predict.
            head = [step for _, step in model.steps[:-1] if not hasattr(step, "fit_resample")]
            steps += [step for step in head if not isinstance(step, str | None)]
            prefix += f"{model.steps[-1][0]}__"
            model = model.steps[-1][1]
        else:
            return steps, model, best


def transform(steps: list[Any], X: Any) -> Any:
    """Pass X through fitted transformers."""
    for step in steps:
        X = step.transform(X)
    return X


def feature_names(steps: list[Any], table: Any) -> list[str]:
    """Name the columns that the steps gave, or number them where the steps cannot tell."""
    if isinstance(table, pd.DataFrame):
        return [str(name) for name in table.columns]
    names = None
    for step in steps:
        try:
            known = hasattr(step, "feature_names_in_")
            names = step.get_feature_names_out(None if known else names)
        except (AttributeError, ValueError):
            names = None
    if names is None or len(names) != np.shape(table)[1]:
        return [f"x{column}" for column in range(np.shape(table)[1])]
    return [str(name) for name in names]


def check_reachable(model: Any, wanted: Callable[[Any], bool]) -> None:
    """Raise if `replaced` cannot get at a `wanted` step."""
    if isinstance(model, Pipeline | FeatureUnion):
        for part in members(model):
            check_reachable(part, wanted)
    elif not wanted(model):
        for part in filter(wanted, fitted_parts(model)):
            raise UnsuitableDataError(
                f"{type(part).__name__} must be fitted to the new person, and cannot be reached "
                f"inside {type(model).__name__}. Make it a step of the pipeline itself."
            )


def replaced(
    model: Any, X: Any, wanted: Callable[[Any], bool], make: Callable[[Any, Any], Any]
) -> Any:
    """Copy a fitted model, with ``make(step, what reaches it of X)`` for each `wanted` step."""
    if wanted(model):
        return make(model, X)
    if not _holds([model], wanted):
        return model
    model = copy.copy(model)
    if chosen(model) is not model:
        model.best_estimator_ = replaced(model.best_estimator_, X, wanted, make)
        return model
    if not isinstance(model, Pipeline | FeatureUnion):
        check_reachable(model, wanted)
    named = list(getattr(model, _list_of(model)))
    for position, (name, step) in enumerate(named):
        if is_estimator(step):
            step = replaced(step, X, wanted, make)
            named[position] = (name, step)
            later = [part for _, part in named[position + 1 :]]
            passes_on = isinstance(model, Pipeline) and hasattr(step, "transform")
            if X is not None and passes_on and _holds(later, wanted):
                X = step.transform(X)
    setattr(model, _list_of(model), named)
    return model


def _holds(models: list[Any], wanted: Callable[[Any], bool]) -> bool:
    return any(wanted(part) for model in _estimators_in(models) for part in fitted_parts(model))
