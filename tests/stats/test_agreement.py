"""Wherever an interval and a test stand together, they say the same."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats as sp

from eegwork import stats
from eegwork._attempts import Attempts
from eegwork.evaluation._summary import p_text
from eegwork.report._page import Page
from eegwork.report._reported import Reported
from eegwork.report._sections import _tables
from eegwork.report._verdict import verdict_of
from tests.support.tables import FirstColumn, Nearest, level, make_table, run

ALPHAS = st.sampled_from([0.01, 0.05, 0.2])
HITS = st.lists(st.integers(0, 10), min_size=2, max_size=7) | st.builds(
    lambda hits, n: [hits] * n, st.integers(0, 10), st.integers(2, 10)
)


def scoring(hits, repeats=2):
    """A result in which each subject gets so many of the ten windows of each block right."""
    X, y = make_table(len(hits), repeats=repeats, windows=10)
    right = np.arange(len(y)) % 10 < np.array(hits)[level(X, "subject").astype(int) - 1]
    X.iloc[:, 0] = ((y == "low") == right).astype(float)
    return run(FirstColumn(), X, y)


@settings(max_examples=25)
@given(HITS, ALPHAS)
@example([10, 10, 10], 0.05)
@example([6, 7, 8, 6, 9], 0.05)  # between the one-sided and the two-sided limit
@example([1, 2, 1, 1], 0.05)
def test_the_verdict_and_the_report_follow_the_printed_interval(hits, alpha):
    result = scoring(hits)
    line = result.summary(alpha=alpha).partition("\n")[0]
    pattern = r"interval (\S+) to (\S+), .* chance is (\S+)\. .* p = (\S+)\)"
    low, high, chance, p_value = map(float, re.search(pattern, line).groups())
    assert low < high
    assert ("better than chance" in line) == (low > chance)
    assert ("lies below" in line) == (high < chance)
    assert (p_value <= alpha) == (not low <= chance <= high)
    assert ("better than chance" in verdict_of(result, alpha).headline) == (low > chance)


@pytest.mark.parametrize("hits", [[6, 7, 8, 6, 9], [10] * 3, [10] * 6])
def test_the_tables_of_the_report_agree(hits):
    page = Page(Path("r.html"), Attempts())
    _tables.write(page, Reported(scoring(hits), title=""))
    low = page.files["metrics"].set_index("metric")["low"]["balanced_accuracy"]
    assert (page.files["tests"]["p_two_sided"][0] <= 0.05) == (low > 0.5) == (len(hits) == 6)
    assert (float(page.section.blocks[-1].values["own"].rows[0][-1]) <= 0.05) == (low > 0.5)


@given(HITS, ALPHAS, st.integers(0, 10))
def test_plain_numbers(hits, alpha, level):
    scores, chance = np.array(hits) / 10, level / 10
    _, low, high = stats.confidence_interval(scores, confidence=1 - alpha)
    finding = stats.against_chance(scores, chance, alternative="two-sided", confidence=1 - alpha)
    assert (finding.p_value <= alpha) == (not low - 1e-9 <= chance <= high + 1e-9)
    assert (finding.p_value <= alpha) == (not finding.interval.low <= 0 <= finding.interval.high)


@settings(max_examples=10)
@given(HITS, ALPHAS, st.integers(0, 10))
def test_two_models(hits, alpha, other):
    found = stats.compare_models(scoring(hits), scoring([other] * len(hits)), confidence=1 - alpha)
    assert (found.p_value <= alpha) == (not found.interval.low <= 0 <= found.interval.high)


def test_perfect_scores_have_the_binomial_spread_of_their_blocks():
    share = 9 / 10  # eight blocks right, with one hit and one miss added
    half = sp.t.ppf(0.975, 3) * np.sqrt(2 * share * (1 - share) / 8 / 4)
    assert stats.confidence_interval(scoring([10] * 4, 4)) == pytest.approx((1, 1 - half, 1))
    assert "not shown to beat chance" in str(scoring([10] * 4, 1))


def test_subjects_with_different_chance_levels():
    X, y = make_table(6, levels=("low", "medium", "high"), effect=1)
    kept = (y != "medium") | (level(X, "subject") > "03")
    with pytest.warns(UserWarning, match="Not everybody has every class"):
        result = run(Nearest(), X[kept], y[kept])
    distance = stats.against_chance(result).interval
    assert stats.confidence_interval(result) == pytest.approx(np.add(distance, result.chance))


def test_the_interval_of_a_users_scorer_is_not_cut_to_a_share():
    result = run(Nearest(), *make_table(6, effect=1), scoring="neg_log_loss")
    mean, low, high = stats.confidence_interval(result, metric="neg_log_loss")
    assert low < mean < 0
    assert high - mean == pytest.approx(mean - low)


def test_rounding_does_not_carry_a_p_value_across_the_limit():
    assert [p_text(p, 0.05) for p in (0.0503, 0.04996, 0.031)] == [
        "p = 0.0503",
        "p = 0.04996",
        "p = 0.031",
    ]
