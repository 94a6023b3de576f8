"""In how many people a difference is positive: the count, its exact interval and the sign test."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import binom, binomtest

from eegwork.stats._chance import widen

TIE = 1e-9  # means of equal values differ by their rounding, which must give no sign


class SignCount(NamedTuple):
    """A count of people. Ties count in `n`, but not in the interval or the test."""

    n: int
    positive: int
    ties: int
    low: float  # Clopper and Pearson's interval of the positive share; NaN if all tie
    high: float
    p_exact: float  # two-sided, for people who are independent
    p_value: float  # the same with the variance inflated


def count_signs(
    differences: ArrayLike,
    *,
    confidence: float = 0.95,
    inflation: float = 1.0,
    skewed: bool = False,
) -> SignCount:
    """Count the positive differences, one for each person. NaN stands for a person without one.

    `inflation` is that of `inflation_of`, for people who trained each other's models. If the
    differences are `skewed`, so that most are negative by chance, a low count shows nothing.
    """
    values = np.asarray(differences, dtype=float)
    values = values[~np.isnan(values)]
    positive, negative = int((values > TIE).sum()), int((values < -TIE).sum())
    signed = positive + negative
    if not signed:
        return SignCount(len(values), 0, len(values), np.nan, np.nan, 1.0, 1.0)
    low, high = binomtest(positive, signed).proportion_ci(confidence, method="exact")
    tail = binom.cdf(negative if skewed else min(positive, negative), signed, 0.5)
    p_exact, p_value = (min(1.0, 2 * widen(tail, factor)) for factor in (1.0, inflation))
    ties = len(values) - signed
    return SignCount(len(values), positive, ties, float(low), float(high), p_exact, p_value)
