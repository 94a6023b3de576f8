"""Following the description of each column through a fitted model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.ensemble import VotingClassifier, VotingRegressor
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer

from eegwork._core._columns import Column, describe
from eegwork._core._parts import chosen, feature_names, fitted_children, take_apart
from eegwork._core._people import PerPerson

Known = dict[str, Column]

# Models that hand all their columns on to those inside them.
_WRAPPERS = (
    CalibratedClassifierCV,
    FixedThresholdClassifier,
    TransformedTargetRegressor,
    TunedThresholdClassifierCV,
)


def columns_after(steps: Sequence[Any], table: Any, given: Any = None) -> list[Column]:
    """Describe the columns of `table`, which the fitted steps made of the input `given`."""
    known = by_name(describe(getattr(given, "columns", ())))
    return describe(feature_names(list(steps), table), known_after(steps, known))


def by_name(columns: Sequence[Column]) -> Known:
    """Index descriptions by their names."""
    return {column.name: column for column in columns}


def known_after(steps: Sequence[Any], known: Known) -> Known:
    """Say what each name means after the fitted steps. Some of the names may be gone by then."""
    for step in map(chosen, steps):
        if hasattr(step, "_known_columns"):
            known = step._known_columns(known)
        elif isinstance(step, Pipeline):
            known = known_after([part for _, part in step.steps], known)
        elif isinstance(step, FeatureUnion):
            known = _joined(step.transformer_list, step, known, are_families=not known)
        elif isinstance(step, ColumnTransformer):
            known = _joined(step.transformers_, step, known, are_families=False)
        elif not _keeps_values(step):
            known = {name: replace(column, unit="") for name, column in known.items()}
    return known


def _keeps_values(step: Any) -> bool:
    if isinstance(step, FunctionTransformer):
        return step.func is None
    return isinstance(step, str | None) or hasattr(step, "get_support")


def _joined(branches: Sequence[Any], owner: Any, given: Known, *, are_families: bool) -> Known:
    branches = [(name, part) for name, part, *_ in branches if part != "drop"]
    known = {}
    for branch, part in branches:
        own = known_after([part], given)
        for column in describe(_names_out(part, own), own):
            changes = {"measure": column.measure or column.name}
            if owner.verbose_feature_names_out:
                changes["name"] = f"{branch}__{column.name}"
                changes["measure"] = changes["measure"].replace(column.name, changes["name"])
            if are_families and len(branches) > 1:
                changes["family"] = branch
            if branch in (owner.transformer_weights or ()):
                changes["unit"] = ""
            known[changes.get("name", column.name)] = replace(column, **changes)
    return known


def _names_out(part: Any, known: Known) -> Sequence[str]:
    """Name a branch's columns; one that was given an array knows them only by their numbers."""
    try:
        names = list(part.get_feature_names_out())
    except (AttributeError, ValueError):
        return list(known)
    return list(known) if set(names) <= {f"x{n}" for n in range(len(known))} else names


def predictors(model: Any, weight: float = 1.0) -> Iterator[tuple[list[Any], Any, float]]:
    """Yield the innermost predictors of a fitted model: the steps before each, it, its share."""
    steps, final, _ = take_apart(model)
    inner, weights = [], None
    if isinstance(final, VotingClassifier | VotingRegressor):
        inner = final.estimators_
        if final.weights is not None:
            pairs = zip(final.estimators, final.weights, strict=True)
            weights = [share for (_, part), share in pairs if part != "drop"]
    elif isinstance(final, CalibratedClassifierCV):
        inner = [own.estimator for own in final.calibrated_classifiers_]
    elif isinstance(final, TransformedTargetRegressor):
        inner = [final.regressor_]
    elif isinstance(final, (PerPerson, *_WRAPPERS)) and hasattr(final, "estimator"):
        inner = fitted_children(final)
    if not inner:
        yield steps, final, weight
    shares = np.ones(len(inner)) if weights is None else np.asarray(weights, dtype=float)
    for part, share in zip(inner, shares, strict=True):
        for later, predictor, own in predictors(part, weight * share / shares.sum()):
            yield steps + later, predictor, own


def columns_into(steps: Sequence[Any], predictor: Any, count: int, given: Any) -> list[Column]:
    """Describe the `count` columns that a fitted predictor reads."""
    known = known_after(steps, by_name(describe(getattr(given, "columns", ()))))
    names = getattr(predictor, "feature_names_in_", None)
    if names is None:
        names = feature_names(list(steps), np.empty((0, count)))
    return describe(names, known)
