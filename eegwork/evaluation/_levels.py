"""The order of workload levels, and a continuous score over them."""

import re
from collections.abc import Sequence
from itertools import permutations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegwork._validation import listing

_REST = {"rest", "resting", "baseline", "idle", "relax", "relaxed"}
_TASK = {"task", "work", "workload", "load", "active", "arithmetic"}
_PAIRS = (("nontarget", "target"), ("standard", "target"), ("standard", "deviant"))
_GRADES = {
    **dict.fromkeys(["verylow", "veryeasy"], 0),
    **dict.fromkeys(["low", "easy", "light", "underload"], 1),
    **dict.fromkeys(["medium", "moderate", "middle", "med", "mid"], 2),
    **dict.fromkeys(["high", "hard", "heavy", "difficult", "diff"], 3),
    **dict.fromkeys(["veryhigh", "veryhard", "overload"], 4),
}
_NUMERALS = {word: n for n, word in enumerate(["zero", "one", "two", "three", "four", "five"])}
_GRADE = re.compile(rf"(matb)?({'|'.join(_GRADES)})((?:work)?load)?")
_NUMERAL = re.compile(rf"({'|'.join(_NUMERALS)})back")
_NUMBER = re.compile(r"(\D*?)((?:^-)?\d+(?:\.\d+)?)(\D*)")


def order_levels(labels: ArrayLike, *, order: Sequence[Any] | None = None) -> list[Any]:
    """Put the distinct labels in order from the least workload to the most.

    Known are numbers; names that differ only in a number ("0-back", "2-back", "twoBACK"); low,
    medium and high; easy and hard; "rest" or "baseline" before any of these, or before "task";
    and non-target before target. The alphabet is never used.

    Parameters
    ----------
    labels : array-like
        Labels, repeated or not.
    order : sequence, optional
        The order, where it is not one of those. It may name levels that do not occur.

    Returns
    -------
    list

    Raises
    ------
    ValueError
        If the order cannot be told and is not given.

    Examples
    --------
    >>> order_levels(["high", "low", "rest", "low"])
    ['rest', 'low', 'high']
    """
    levels, ordered = find_order(labels, order)
    if not ordered:
        raise ValueError(
            f"The order of the levels {listing(map(repr, levels))} cannot be told from their "
            "names. Give order=[...], from the least workload to the most."
        )
    return levels


def find_order(labels: Any, order: Sequence[Any] | None = None) -> tuple[list[Any], bool]:
    """Return the distinct labels, and whether they are in workload order or only sorted."""
    dtype = getattr(labels, "dtype", None)
    if order is None and isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        order = dtype.categories.tolist()
    distinct = pd.unique(np.asarray(labels, dtype=object).ravel())
    levels = [label.item() if isinstance(label, np.generic) else label for label in distinct]
    if order is not None:
        if isinstance(order, str | set) or len(set(order)) != len(order):
            raise ValueError(f"order must be a list that names each level once; got {order!r}.")
        if missing := [level for level in levels if level not in list(order)]:
            raise ValueError(f"order={list(order)!r} lacks {listing(map(repr, missing))}.")
        return sorted(levels, key=list(order).index), True
    if all(isinstance(level, Real) for level in levels):
        return sorted(levels), True
    ranks = _ranks([str(level).lower() for level in levels])
    if ranks is None or len(set(ranks)) < len(ranks):
        return sorted(levels, key=str), False
    return [levels[i] for i in np.argsort(ranks)], True


def _ranks(names: list[str]) -> list[float] | None:
    words = [re.sub(r"[\W_]", "", name) for name in names]
    for low, high in _PAIRS:
        if len(words) == 2 and any(a.replace(low, high) == b != a for a, b in permutations(words)):
            return [low not in word for word in words]
    ranks, scales = [], set()
    for name, word in zip(names, words, strict=True):
        if word in _REST:
            ranks.append(-np.inf)
            continue
        if word in _TASK:
            scale, rank = ("task", ""), 0.0
        elif match := _GRADE.fullmatch(word):
            scale, rank = ("grade", match[1] or ""), _GRADES[match[2]]
        elif match := _NUMERAL.fullmatch(word):
            scale, rank = ("", "back"), _NUMERALS[match[1]]
        elif match := _NUMBER.fullmatch(name):
            scale, rank = (match[1].strip(" -_"), match[3].strip(" -_")), float(match[2])
        else:
            return None
        scales.add(scale)
        ranks.append(rank)
    return ranks if len(scales) <= 1 else None


def level_values(levels: Sequence[Any]) -> np.ndarray:
    """Place ordered levels on a scale: rising numbers as they are, all else one step apart."""
    if all(isinstance(level, Real) for level in levels) and list(levels) == sorted(levels):
        return np.array(levels, dtype=float)
    return np.arange(len(levels), dtype=float)


def workload_score(
    probabilities: ArrayLike, classes: ArrayLike, *, order: Sequence[Any] | None = None
) -> np.ndarray:
    """Turn class probabilities into one number a row: the expected level, from 0 to 1.

    0 is certainty of the lowest level and 1 of the highest. With two classes it is the
    probability of the higher one. Named levels are equally spaced; numbers keep their spacing.

    Parameters
    ----------
    probabilities : array-like of shape (rows, classes) or (classes,)
        As from ``predict_proba``.
    classes : array-like of shape (classes,)
        The label of each column: the model's ``classes_``.
    order : sequence, optional
        The levels from the least workload to the most; see :func:`order_levels`.

    Returns
    -------
    ndarray of shape (rows,) or ()

    Examples
    --------
    >>> workload_score([[0.5, 0.0, 0.5], [0.0, 1.0, 0.0]], ["high", "low", "medium"])
    array([0.75, 0.  ])
    """
    columns = np.asarray(classes, dtype=object).tolist()
    levels = order_levels(classes, order=order)
    values = np.asarray(probabilities, dtype=float)
    if len(levels) < 2 or values.shape[-1:] != (len(levels),) or len(columns) != len(levels):
        raise ValueError(
            "probabilities need one column for each of two or more distinct classes; got the "
            f"shape {values.shape} for {columns}."
        )
    if not ((values >= 0).all() and np.allclose(values.sum(axis=-1), 1, atol=1e-3)):
        raise ValueError(
            "Each row of probabilities must be 0 or more and sum to 1, as from predict_proba."
        )
    scale = level_values(levels)
    scale = (scale - scale[0]) / (scale[-1] - scale[0])
    return np.clip(values @ scale[[levels.index(label) for label in columns]], 0, 1)
