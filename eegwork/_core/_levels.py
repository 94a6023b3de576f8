"""Labels as levels of workload: their order, and their places on a scale."""

import re
from collections.abc import Sequence
from itertools import permutations
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from eegwork._errors import option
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
            raise ValueError(
                option("order", list(order)) + f" lacks {listing(map(repr, missing))}."
            )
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


def codes_of(labels: Any, classes: Sequence[Any]) -> np.ndarray:
    """Give each label its position in `classes`, or -1."""
    positions = {label: position for position, label in enumerate(classes)}
    return np.array([positions.get(label, -1) for label in np.asarray(labels).tolist()], dtype=int)
