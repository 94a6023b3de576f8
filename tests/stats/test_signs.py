"""The count of people whose difference is positive."""

import numpy as np
import pytest
from scipy.stats import beta, binomtest

from eegwork.stats._signs import count_signs


@pytest.mark.parametrize(("positive", "negative"), [(39, 2), (7, 6), (1, 4), (3, 3)])
def test_the_interval_and_the_test_are_exact(positive, negative):
    count = count_signs([0.1] * positive + [-2.0] * negative + [0.0, 1e-16, np.nan])
    assert count[:3] == (positive + negative + 2, positive, 2)
    assert count.low == pytest.approx(beta.ppf(0.025, positive, negative + 1))
    assert count.high == pytest.approx(beta.ppf(0.975, positive + 1, negative))
    assert count.p_value == pytest.approx(binomtest(positive, positive + negative).pvalue)


def test_ties_show_nothing_either_way():
    count = count_signs(np.zeros(20))
    assert (count.positive, count.ties, count.p_value) == (0, 20, 1)


def test_of_skewed_differences_only_a_high_count_shows_anything():
    assert count_signs([-1] * 10 + [1] * 2, skewed=True).p_value == 1
    assert count_signs([1] * 10 + [-1] * 2, skewed=True).p_value == pytest.approx(0.0386, abs=1e-4)


def test_shared_training_weakens_the_test():
    count = count_signs([1] * 10 + [-1] * 2, inflation=2)
    assert count.p_exact == pytest.approx(0.0386, abs=1e-4)
    assert count.p_value == pytest.approx(0.1435, abs=1e-3)  # z = 2.07, over the root of 2
