"""What the tests return, and the allowance for folds that train on each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeGuard

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from eegwork.evaluation._result import Evaluation

# Where A's model trains on B and B's on A, a chance likeness of the two raises both scores. Each
# such pair then enters the mean score twice, which doubles its variance under the null.
SHARED_TRAINING = 2.0
SHARED_TRAINING_NOTE = (
    "The variance is doubled, because the folds train on each other's test data and so their "
    "scores rise and fall together."
)


class Interval(NamedTuple):
    """A mean, and the ends of its confidence interval.

    Attributes
    ----------
    mean, low, high : float
        In the unit of the values.
    """

    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Finding:
    """The outcome of a test. ``print`` it for one line to quote.

    Attributes
    ----------
    method : str
        The test, in words.
    statistic : float
        t, Wilcoxon's sum of positive ranks, McNemar's statistic, or the observed score.
    p_value : float
    alternative : {"greater", "less", "two-sided"}
    n : int
        How many `unit` the test counted.
    unit : str
        "subjects", "blocks", "trials" or "windows".
    estimate : float
        The mean distance from chance, or the first model's score minus the second's.
    df : float or None
        The degrees of freedom of t.
    effect_size : float or None
        Cohen's d (dz for pairs) with t; the rank-biserial correlation with Wilcoxon's test.
    interval : Interval or None
        The two-sided confidence interval of `estimate`, with t.
    min_p_value : float or None
        The least that a rank or permutation test could have given on data of this size.
    null : ndarray of shape (n_permutations,), or None
        The scores under shuffled labels.
    table : DataFrame or None
        The values behind the test, for each subject; McNemar's table of counts.
    notes : list of str
        What a reader of the p-value should know.
    """

    method: str
    statistic: float
    p_value: float
    alternative: str
    n: int
    unit: str
    estimate: float
    df: float | None = None
    effect_size: float | None = None
    interval: Interval | None = None
    min_p_value: float | None = None
    null: np.ndarray | None = None
    table: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        name = "statistic" if self.df is None else f"t({self.df:g})"
        sides = "two-sided" if self.alternative == "two-sided" else "one-sided"
        line = (
            f"{self.method}: difference {self.estimate:+.3f}, {name} = {self.statistic:.4g}, "
            f"p = {self.p_value:.2g} ({sides}, {self.n} {self.unit})."
        )
        return " ".join([line, *self.notes])


class Testable:
    """The base class of `Evaluation`, by which the tests know one from the layer above."""


def is_result(value: Any) -> TypeGuard[Evaluation]:
    """Tell whether `value` came from `evaluate`."""
    return isinstance(value, Testable)


def check_result(name: str, result: Any) -> Evaluation:
    """Raise unless `result` came from `evaluate`."""
    if not is_result(result):
        raise TypeError(f"{name} must be the result of evaluate; got {type(result).__name__}.")
    return result


def train_on_each_other(result: Evaluation, *, across_subjects: bool) -> bool:
    """Tell whether a model trains on rows that are tested too; optionally, another subject's."""
    table = result.predictions
    subject = np.full(1 + max(side.max() for split in result.splits for side in split), -1)
    subject[table["row"]] = pd.factorize(table["subject"])[0]
    for train, test in result.splits:
        trained_on = set(subject[train]) - {-1}
        if trained_on and (not across_subjects or len(trained_on | set(subject[test])) > 1):
            return True
    return False


def leak_notes(*results: Any) -> list[str]:
    """Say so if a tested score comes from splits that leak."""
    leaky = any(is_result(result) and result.leakage.leaky for result in results)
    return [
        "Samples or blocks stand on both sides of the splits, which no test makes up for."
    ] * leaky
