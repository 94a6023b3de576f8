"""Following the description of each column through a fitted model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.preprocessing import FunctionTransformer

from eegwork._core._columns import Column, describe
from eegwork._core.model._containers import ANSWERING, ENSEMBLE, IN_TURN, Child, Role, children
from eegwork._core.model._parts import chosen, feature_names, take_apart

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
        elif inner := children(step, *IN_TURN):
            known = known_after([child.estimator for child in inner], known)
        elif branches := children(step, Role.BRANCH, Role.COLUMNS, fitted=True):
            known = _side_by_side(branches, step, known)
        elif not _keeps_values(step):
            known = {name: replace(column, unit="") for name, column in known.items()}
    return known


def _keeps_values(step: Any) -> bool:
    if isinstance(step, FunctionTransformer):
        return step.func is None
    return isinstance(step, str | None) or hasattr(step, "get_support")


def _side_by_side(branches: list[Child], owner: Any, given: Known) -> Known:
    """Describe the columns of a union. Branches that start from the signal are families."""
    prefix = bool(owner.verbose_feature_names_out)
    family = not given and len(branches) > 1 and branches[0].role is Role.BRANCH
    known = {}
    for branch, part, *_ in branches:
        own = known_after([part], given)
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

    Where the members of an ensemble compute their own features, each is a family, as in a union.
    The shares of a stack's members are NaN.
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
    """List the predictors of a fitted model, inside its pipelines and wrappers."""
    return [predictor for _, predictor, _, _ in _innermost(model, [], 1.0, "", None)]


def _innermost(
    model: Any, before: list[Any], weight: float, voter: str, start: Known | None
) -> Iterator[tuple[list[Any], Any, float, str]]:
    steps, final, _ = take_apart(model)
    steps = before + steps
    inner = children(final, *ANSWERING, fitted=True)
    if not inner:
        yield steps, final, weight, voter
        return
    first = start is not None and not voter and not known_after(steps, start)
    are_families = first and len(inner) > 1 and inner[0].role in ENSEMBLE
    total = sum(child.weight for child in inner)
    for child in inner:
        share = weight * child.weight / total
        family = child.name if are_families else voter
        yield from _innermost(child.estimator, steps, share, family, start)


def _names_after(steps: Sequence[Any], names: Any, count: int) -> list[str]:
    """Ask the steps for the names that an array has lost, also if it was numbered afterwards."""
    if names is None or list(names) == [f"x{n}" for n in range(count)]:
        return feature_names(list(steps), np.empty((0, count)))
    return list(names)
