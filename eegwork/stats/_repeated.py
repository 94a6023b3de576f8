"""Repeated measures of one value: whether it differs by level, and whether it follows another."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from eegwork.stats._anova import _adjust, pairwise_tests, rm_anova
from eegwork.stats._chance import t_interval, widen
from eegwork.stats._signs import TIE, count_signs

CONTRAST = (
    "a", "b", "n_subjects", "difference", "low", "high", "cohen_dz", "t", "p_value", "n_higher",
    "p_sign",
)  # fmt: skip


class RepeatedCorrelation(NamedTuple):
    """A correlation within groups. What too few or constant values do not give is NaN."""

    r: float = np.nan
    low: float = np.nan
    high: float = np.nan
    df: int = 0
    p_uncorrected: float = np.nan  # two-sided, as in the textbook
    p_value: float = np.nan  # with the variance inflated, as it is for the interval


class LevelEffect(NamedTuple):
    """A repeated-measures ANOVA of the people who have every level."""

    n_subjects: int
    F: float = np.nan
    partial_eta_squared: float = np.nan
    p_value: float = np.nan  # with Greenhouse and Geisser's correction; NaN for one person


def repeated_correlation(
    x: ArrayLike,
    y: ArrayLike,
    groups: ArrayLike,
    *,
    confidence: float = 0.95,
    inflation: float = 1.0,
) -> RepeatedCorrelation:
    """Correlate x and y after each group's means are removed (Bakdash and Marusich, 2017).

    Each group costs a degree of freedom, and the slope one more. Pairs with a NaN are left out.
    `inflation` is that of `inflation_of`, for people who trained each other's models.
    """
    pairs = pd.DataFrame({"x": np.asarray(x, float), "y": np.asarray(y, float)})
    pairs = pairs.assign(group=np.asarray(groups)).dropna()
    by_group = pairs.groupby("group")
    df = len(pairs) - by_group.ngroups - 1
    centred = pairs[["x", "y"]] - by_group.transform("mean")
    if df < 1 or (centred.abs().max() <= 1e-12 * pairs[["x", "y"]].abs().max()).any():
        return RepeatedCorrelation(df=max(df, 0))
    r = float(np.clip(centred["x"].corr(centred["y"]), -1, 1))
    with np.errstate(divide="ignore"):
        t, z = r * np.sqrt(np.divide(df, 1 - r**2)), np.arctanh(r)
    low, high = -1.0, 1.0
    if df > 1:
        half = stats.norm.isf((1 - confidence) / 2) * np.sqrt(inflation / (df - 1))
        low, high = np.tanh([z - half, z + half]).tolist()
    tail = float(stats.t.sf(abs(t), df))
    return RepeatedCorrelation(r, low, high, df, 2 * tail, 2 * widen(tail, inflation))


def level_effect(means: pd.DataFrame) -> LevelEffect:
    """Test whether the columns of `means` (people, levels) differ."""
    values = means.dropna().to_numpy(dtype=float)
    n, k = values.shape
    if n < 2 or k < 2:
        return LevelEffect(n)
    changes = values - values[:, :1]
    if np.ptp(changes, axis=0).max() <= TIE * abs(values).max():
        # All change alike, which leaves no error term. The sign test needs none.
        alike = abs(changes).max() <= TIE * abs(values).max()
        return LevelEffect(n, p_value=1.0 if alike else min(1.0, k * (k - 1) * 0.5**n))
    line = rm_anova(**_in_long_form(values)).iloc[0]
    return LevelEffect(n, line["F"], line["partial_eta_squared"], line["p_value"])


def paired_contrasts(means: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Give b minus a for each two columns of `means` (people, levels), in those who have both."""
    lines = []
    for a, b in combinations(means.columns, 2):
        values = means[[a, b]].dropna().to_numpy(dtype=float)
        differences = values[:, 1] - values[:, 0]
        signs = count_signs(differences)
        line = {"a": a, "b": b, "n_subjects": len(values), "n_higher": signs.positive}
        line["difference"] = differences.mean() if len(values) else np.nan
        if len(values) > 1:
            line["p_value"] = line["p_sign"] = signs.p_exact
        if len(values) > 1 and np.ptp(differences) > TIE:
            _, line["low"], line["high"] = t_interval(differences, 1.0, confidence)
            test = pairwise_tests(**_in_long_form(values)).iloc[0]
            line |= test[["cohen_dz", "t", "p_value"]].to_dict()
        lines.append(line)
    table = pd.DataFrame(lines, columns=list(CONTRAST))
    return table.assign(p_adjusted=holm(table["p_value"]))


def holm(p_values: pd.Series) -> np.ndarray:
    """Correct for the number of p-values that are not NaN."""
    return _adjust(p_values.to_numpy(dtype=float), "holm")


def _in_long_form(values: np.ndarray) -> dict[str, Any]:
    people, levels = np.indices(values.shape).reshape(2, -1)
    return {"features": values.ravel(), "y": levels, "groups": people}
