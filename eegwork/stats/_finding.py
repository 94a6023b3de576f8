"""What the tests return."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd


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
        The two-sided confidence interval of `estimate`, with t. It agrees with the two-sided test.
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
