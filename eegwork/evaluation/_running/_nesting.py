"""Inner splits for the searches inside an estimator.

They are worked out before the fit, from the training rows as they went in, and put in the place
of each search's `cv`. That works with metadata routing on or off, and also for a search at the end
of a pipeline, which neither groups nor the rows' index may reach.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import BaseCrossValidator, GroupKFold

from eegwork._core._people import count_rows
from eegwork._core._rows import Rows
from eegwork._core.model._containers import IN_TURN, Role, children, is_estimator, is_search
from eegwork._core.model._parts import settings_of
from eegwork._errors import UnsuitableDataError, message_of
from eegwork.evaluation._leakage import measure_leakage, splits_of
from eegwork.evaluation._running._converting import take_rows
from eegwork.evaluation._splitters import BlockKFold, PurgedKFold, RowSplitter, Split


class FixedSplits(BaseCrossValidator):
    """Splits that were made for exactly `n_rows` rows."""

    def __init__(self, splits: list[Split], n_rows: int) -> None:
        self.splits = splits
        self.n_rows = n_rows

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        """Yield the splits."""
        yield from self.splits

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Count the splits."""
        return len(self.splits)

    def __repr__(self) -> str:
        return f"<{len(self.splits)} fixed splits of {self.n_rows} rows>"


def parts_that_split(estimator: Any, resampled: bool = False) -> Iterator[Any]:
    """Yield the searches, and other parts with a splitter, that see all the training rows."""
    cv = estimator.get_params(deep=False).get("cv")
    if is_search(estimator) or (hasattr(cv, "split") and not isinstance(cv, str)):
        if resampled:
            raise UnsuitableDataError(
                f"{type(estimator).__name__} stands after a sampler, whose rows belong to no "
                "subject or block, so its splits would leak. Put it around the whole pipeline."
            )
        yield estimator
        return
    for child in children(estimator, *IN_TURN, Role.BRANCH, Role.VOTER):
        yield from parts_that_split(child.estimator, resampled)
        resampled = resampled or child.role is Role.SAMPLER


def with_inner_splits(estimator: Any, inner: list[FixedSplits]) -> Any:
    """Clone the estimator, and give each part that splits its splits.

    A search's default, to score a failed fit as NaN, would hide a misspelt candidate behind a
    result that looks complete. A number that the user chose as `error_score` stays.
    """
    model = clone(estimator)
    for part, splits in zip(list(parts_that_split(model)), inner, strict=True):
        part.set_params(cv=splits)
        if is_search(part) and pd.isna(part.error_score):
            part.set_params(error_score="raise")
    return model


@dataclass
class Nesting:
    """Plans the inner splits of each fold, and keeps a sentence on each thing worth knowing."""

    estimator: Any
    X: Any
    rows: Rows
    groups: np.ndarray | None  # the caller's own, for a splitter of their own
    classify: bool

    def __post_init__(self) -> None:
        self.notes: dict[str, None] = {}
        self.problems: dict[str, None] = {}
        self.leaks: dict[str, None] = {}
        self.parts = list(parts_that_split(self.estimator))
        for _, part in settings_of(self.estimator):
            cv = part.get_params(deep=False).get("cv", "") if is_estimator(part) else ""
            if isinstance(cv, str | RowSplitter) or any(part is other for other in self.parts):
                continue
            text = (
                f"{type(part).__name__} makes its own inner splits (cv={cv!r}), which get no "
                "subjects or blocks as groups. The outer score stands, but what it tunes may "
                "favour memorising."
            )
            if is_search(part):
                self.problems[f"{text} Put the search around the whole estimator."] = None
            else:
                self.notes[text] = None

    def plan(self, train: np.ndarray, y: np.ndarray) -> list[FixedSplits]:
        """Split the rows `train` for each part that splits."""
        if not self.parts:
            return []
        rows = self.rows.take(train)
        if self.groups is not None and len(set(self.groups[train])) > 1:
            unit, groups = "groups", self.groups[train]
        elif len(set(rows.subject)) > 1:
            unit, groups = "subjects", rows.subject
        else:
            unit, groups = "blocks", rows.block
        X = take_rows(self.estimator, self.X, train)
        return [
            FixedSplits(self._split(part, X, y[train], rows, unit, groups), count_rows(X))
            for part in self.parts
        ]

    def _split(
        self, part: Any, X: Any, y: np.ndarray, rows: Rows, unit: str, groups: np.ndarray
    ) -> list[Split]:
        name, cv = type(part).__name__, part.cv
        if not hasattr(cv, "split") and not isinstance(cv, Integral | None):
            raise ValueError(
                f"The cv of {name} is a list of splits, which cannot fit the training rows of "
                "every fold. Give it a splitter, such as LeaveOneGroupOut()."
            )
        strata = y if self.classify else None
        try:
            if not hasattr(cv, "split") and (rows.placed or unit != "blocks"):
                splits = _by_groups(5 if cv is None else cv, rows, strata, unit, groups)
                self.notes[
                    f"{name} had cv={cv}, which ignores subjects and blocks. Its inner folds "
                    f"were made of whole {unit} instead."
                ] = None
            elif isinstance(cv, RowSplitter):
                rows = replace(rows, duration=rows.duration or cv.duration)
                splits, problems = cv._splits(rows, strata)
                self.problems |= dict.fromkeys(f"Inside {name}: {text}" for text in problems)
            else:
                splits = splits_of(5 if cv is None else cv, X, y, groups, len(rows))
                self.notes[f"{name} was given the {unit} of each training set as groups."] = None
        except ValueError as error:  # scikit-learn's splitters have no narrower class
            raise UnsuitableDataError(
                f"{name} cannot split a training set of {len(set(groups))} {unit} with "
                f"cv={cv!r}. " + message_of(error)
            ) from error
        if self.classify and any(len(set(y[inner])) < len(set(y)) for inner, _ in splits):
            self.problems[
                f"Some inner training sets of {name} lack a class, so its choice means little. "
                f"There are too few {unit} for cv={cv!r}."
            ] = None
        if not isinstance(cv, PurgedKFold) and measure_leakage(rows, splits, y).leaky:
            self.leaks[
                f"The inner splits of {name} leak: cv={cv!r} puts samples or blocks on both "
                "sides. The outer score stands, but the search favours what memorises. Use "
                "cv=GroupKFold() across subjects, and cv=BlockKFold() within one."
            ] = None
        return splits


def _by_groups(
    most: Integral | int, rows: Rows, y: np.ndarray | None, unit: str, groups: np.ndarray
) -> list[Split]:
    """Make at most `most` folds of whole groups."""
    if unit != "blocks":
        return list(GroupKFold(min(int(most), len(set(groups)))).split(groups, groups=groups))
    splits = BlockKFold(by=None)._splits(rows, y)[0]
    return (
        splits if len(splits) <= int(most) else BlockKFold(int(most), by=None)._splits(rows, y)[0]
    )
