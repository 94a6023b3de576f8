"""Walking an estimator: its settings, its fitted parts, and the way of the data through them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core.model._containers import (
    ANSWERING,
    IN_TURN,
    Role,
    children,
    is_estimator,
    is_search,
    with_children,
)
from eegwork._errors import UnsuitableDataError

# It is known what reaches these of X, and they may be changed.
_REACHABLE = IN_TURN | ANSWERING | {Role.BRANCH}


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


def grids_of(search: Any) -> list[Mapping[str, Any]]:
    """List the grids, or the distributions, from which a search takes its candidates."""
    grids = getattr(search, grid_parameter(search), None) or []
    return [grids] if isinstance(grids, Mapping) else list(grids)


def grid_parameter(search: Any) -> str:
    """Name the parameter that holds a search's candidates."""
    return "param_grid" if hasattr(search, "param_grid") else "param_distributions"


def untuned(model: Any) -> Any:
    """Return the estimator that searches tune, or the model itself."""
    tuned = children(model, Role.TUNED)
    return untuned(tuned[0].estimator) if tuned else model


def chosen(model: Any) -> Any:
    """Return the estimator that a search has chosen, or the model itself."""
    while hasattr(model, "best_estimator_"):
        model = model.best_estimator_
    return model


def fitted_parts(model: Any) -> Iterator[Any]:
    """Yield a model and the estimators inside it, in the order in which the data meet them."""
    yield model
    for child in children(model, fitted=True):
        yield from fitted_parts(child.estimator)


def take_apart(model: Any) -> tuple[list[Any], Any, dict[str, Any]]:
    """Return a fitted model's transformers, its final predictor, and what its searches chose."""
    best: dict[str, Any] = {}
    steps, prefix = [], ""
    while True:
        if is_search(model) and chosen(model) is not model:
            best |= {prefix + name: value for name, value in model.best_params_.items()}
            model = children(model, fitted=True)[0].estimator
        # A subclass under another name may predict in a way of its own.
        elif type(model).__name__ == "Pipeline" and children(model, *IN_TURN):
            steps += [child.estimator for child in children(model, Role.STEP)]
            prefix += "".join(f"{child.name}__" for child in children(model, Role.LAST))
            model = model[-1]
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
    replaced(model, None, wanted, lambda step, _: step)


def replaced(
    model: Any, X: Any, wanted: Callable[[Any], bool], make: Callable[[Any, Any], Any]
) -> Any:
    """Copy a fitted model, with ``make(step, what reaches it of X)`` for each `wanted` step."""
    if wanted(model):
        return make(model, X)
    inside = children(model, fitted=True)
    found = [next(filter(wanted, fitted_parts(child.estimator)), None) for child in inside]
    new = {}
    for position, (_, part, role, place, _) in enumerate(inside):
        if found[position] is not None:
            if role not in _REACHABLE:
                raise UnsuitableDataError(
                    f"{type(found[position]).__name__} must be fitted to the new person, and "
                    f"cannot be reached inside {type(model).__name__}. Make it a step of the "
                    "pipeline itself."
                )
            new[place] = part = replaced(part, X, wanted, make)
        is_needed = any(later is not None for later in found[position + 1 :])
        if role is Role.STEP and X is not None and is_needed:
            X = part.transform(X)
    return with_children(model, new) if new else model
