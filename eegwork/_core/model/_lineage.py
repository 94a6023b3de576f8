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
from eegwork._core._people import PerPerson
from eegwork._core.model._parts import chosen, feature_names, fitted_children, take_apart

Known = dict[str, Column]


def columns_after(steps: Sequence[Any], table: Any, given: Any = None) -> list[Column]:
    """Describe the columns of `table`, which the fitted steps made of the input `given`."""
    known = by_name(describe(getattr(given, "columns", ())))
    names = _names_after(steps, getattr(table, "columns", None), np.shape(table)[1])
    return describe(names, known_after(steps, known))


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
        prefix, family = bool(owner.verbose_feature_names_out), are_families and len(branches) > 1
        for column in describe(_names_out(part, own), own):
            column = _in_branch(column, branch, prefix=prefix, family=family)
            weighted = branch in (owner.transformer_weights or ())
            known[column.name] = replace(column, unit="") if weighted else column
    return known


def _in_branch(column: Column, branch: str, *, prefix: bool, family: bool) -> Column:
    name = f"{branch}__{column.name}" if prefix else column.name
    measure = name if column.label == column.name else column.measure
    return replace(column, name=name, measure=measure, family=branch if family else column.family)


def _names_out(part: Any, known: Known) -> Sequence[str]:
    """Name a branch's columns; one that was given an array knows them only by their numbers."""
    try:
        names = list(part.get_feature_names_out())
    except (AttributeError, ValueError):
        return list(known)
    return list(known) if set(names) <= {f"x{n}" for n in range(len(known))} else names


def predictors(model: Any, given: Any = None) -> Iterator[tuple[Any, float, list[Column]]]:
    """Yield each innermost predictor of a fitted model, its share, and the columns that it reads.

    Where the members of a vote compute their own features, each is a family, as in a union.
    """
    start = by_name(describe(getattr(given, "columns", ())))
    for steps, predictor, weight, voter in _innermost(model, [], 1.0, "", start):
        names = getattr(predictor, "feature_names_in_", None)
        count = len(names) if names is not None else getattr(predictor, "n_features_in_", None)
        count = count or len(getattr(predictor, "feature_importances_", ()))
        known = known_after(steps, start)
        columns = describe(_names_after(steps, names, count), known)
        if voter and known:
            columns = [_in_branch(column, voter, prefix=True, family=True) for column in columns]
        yield predictor, weight, columns


def innermost(model: Any) -> list[Any]:
    """List the predictors of a fitted model, inside its pipelines, searches, wrappers and votes."""
    return [predictor for _, predictor, _, _ in _innermost(model, [], 1.0, "", None)]


def _innermost(
    model: Any, before: list[Any], weight: float, voter: str, start: Known | None
) -> Iterator[tuple[list[Any], Any, float, str]]:
    steps, final, _ = take_apart(model)
    steps = before + steps
    if isinstance(final, VotingClassifier | VotingRegressor):
        given = [1.0] * len(final.estimators) if final.weights is None else final.weights
        shares = {
            n: w for (n, part), w in zip(final.estimators, given, strict=True) if part != "drop"
        }
        first = start is not None and not voter and not known_after(steps, start)
        are_families = first and len(shares) > 1
        for (name, share), part in zip(shares.items(), final.estimators_, strict=True):
            own = weight * share / sum(shares.values())
            yield from _innermost(part, steps, own, name if are_families else voter, start)
    elif inner := _wrapped(final):
        for part in inner:
            yield from _innermost(part, steps, weight / len(inner), voter, start)
    else:
        yield steps, final, weight, voter


def _wrapped(model: Any) -> list[Any]:
    """List the fitted models to which a wrapper hands all its columns."""
    if isinstance(model, CalibratedClassifierCV):
        return [own.estimator for own in model.calibrated_classifiers_]
    if isinstance(model, TransformedTargetRegressor):
        return [model.regressor_]
    wraps = isinstance(model, PerPerson | FixedThresholdClassifier | TunedThresholdClassifierCV)
    return fitted_children(model) if wraps and hasattr(model, "estimator") else []


def _names_after(steps: Sequence[Any], names: Any, count: int) -> list[str]:
    """Ask the steps for the names that an array has lost, also if it was numbered afterwards."""
    if names is None or list(names) == [f"x{n}" for n in range(count)]:
        return feature_names(list(steps), np.empty((0, count)))
    return list(names)
