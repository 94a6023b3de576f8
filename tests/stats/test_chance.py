from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats as sp
from sklearn.model_selection import KFold

from eegwork import stats
from eegwork.evaluation import LeakageWarning
from tests.support.tables import Nearest, make_table, run

ALTERNATIVES = ["greater", "less", "two-sided"]


@pytest.mark.parametrize("counts", [[3, 3], [9, 4], [2, 5, 7], [1, 1]])
def test_the_chance_level_is_the_least_score_that_guessing_rarely_exceeds(counts):
    hits = np.array(list(product(*(range(n + 1) for n in counts))))
    mass = sp.binom.pmf(hits, counts, 1 / len(counts)).prod(axis=1)
    scores, found = (hits / counts).mean(axis=1), stats.chance_level(counts)
    assert mass[scores > found + 1e-9].sum() <= 0.05 < mass[scores > found - 1e-9].sum()


def test_the_chance_level_falls_with_the_sample_size():
    assert [stats.chance_level(n) for n in (4, 20, 100)] == [1, 0.7, 0.58]
    assert stats.chance_level([50, 50]) == stats.chance_level(100)
    assert stats.chance_level([499, 503]) == pytest.approx(stats.chance_level(1002), abs=1e-3)


def test_a_results_chance_levels_count_windows_that_do_not_overlap_and_blocks():
    line = run(Nearest(), *make_table()).chance_levels().iloc[0].tolist()
    assert line == ["01", 16, stats.chance_level(16), 4, 1.0]


@given(st.integers(0, 999), st.integers(3, 15), st.sampled_from(ALTERNATIVES))
def test_plain_numbers_get_scipys_tests(seed, n, alternative):
    a, b = np.random.default_rng(seed).uniform(0.4, 0.8, size=(2, n))
    options = {"alternative": alternative}
    for ours, theirs in [
        (stats.against_chance(a, 0.5, **options), sp.ttest_1samp(a, 0.5, **options)),
        (stats.compare_models(a, b, **options), sp.ttest_rel(a, b, **options)),
    ]:
        assert (ours.statistic, ours.p_value) == pytest.approx(tuple(theirs))
    ranked = stats.compare_models(a, b, method="wilcoxon", **options)
    assert ranked.p_value == pytest.approx(sp.wilcoxon(a, b, **options).pvalue)
    interval = sp.ttest_1samp(a, 0).confidence_interval(0.9)
    assert stats.confidence_interval(a, confidence=0.9)[1:] == pytest.approx(tuple(interval))


def test_wilcoxon_is_exact_with_ties_and_zeros():
    steps = np.array([1, 1, -1, 2, 0, 3, 3, -2])
    finding = stats.against_chance(0.5 + steps / 10, 0.5, method="wilcoxon")
    expected = sp.wilcoxon(steps, alternative="greater", method=sp.PermutationMethod())
    assert (finding.statistic, finding.p_value) == pytest.approx(tuple(expected))


def test_equal_scores_give_no_nan_and_no_certainty():
    assert stats.against_chance([1.0] * 5, 0.5).p_value == 1 / 32
    for method in ("t", "wilcoxon"):
        assert stats.compare_models([0.7, 0.6], [0.7, 0.6], method=method).p_value == 1


@pytest.mark.parametrize(
    ("protocol", "factor"),
    [("cross-subject", 2), ("cross-environment", 2), ("cross-session", 1), ("within-subject", 1)],
)
def test_the_variance_is_doubled_where_subjects_train_each_others_models(protocol, factor):
    result = run(Nearest(), *make_table(5, sessions=("lab", "cafe"), effect=1), protocol)
    scores = result.scores.groupby("subject")["balanced_accuracy"].mean()
    textbook, finding = sp.ttest_1samp(scores, 0.5).statistic, stats.against_chance(result)
    assert (finding.n, finding.statistic) == (5, pytest.approx(textbook / np.sqrt(factor)))
    assert stats.against_chance(result, corrected=False).statistic == pytest.approx(textbook)
    mean, low, _ = stats.confidence_interval(result)
    assert mean - low == pytest.approx(sp.t.ppf(0.975, 4) * sp.sem(scores) * np.sqrt(factor))


def test_one_held_out_set_needs_no_correction():
    X, y = make_table(6, effect=1)
    result = run(Nearest(), X, y, [(np.arange(64), np.arange(64, len(X)))])
    assert stats.against_chance(result).notes == []


def test_other_metrics():
    result = run(Nearest(), *make_table())
    assert stats.against_chance(result, metric="auc").table["chance"].tolist() == [0.5] * 4
    assert stats.against_chance(result, 0.5, metric="mae").p_value < 0.05
    assert stats.confidence_interval(result, metric="auc", confidence=0.9999).high == 1
    with pytest.raises(ValueError, match="depends on the class balance"):
        stats.against_chance(result, metric="accuracy")


def test_a_test_of_a_leaky_score_says_so():
    with pytest.warns(LeakageWarning):
        result = run(Nearest(), *make_table(), KFold(2, shuffle=True, random_state=0))
    assert "both sides" in str(stats.against_chance(result))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.against_chance([0.6, 0.7]), "Give chance="),
        (lambda: stats.against_chance([0.6], 0.5), "two subjects"),
        (lambda: stats.against_chance([0.6, np.nan], 0.5), "finite"),
        (lambda: stats.against_chance([0.6, 0.7], 0.5, method="z"), "method='z'"),
        (lambda: stats.confidence_interval([0.6, 0.7], confidence=95), "below 1"),
        (lambda: stats.confidence_interval([0.6, 0.7], metric="auc"), "plain numbers"),
        (lambda: stats.compare_models([0.6, 0.7], [0.6, 0.7, 0.8]), "needs pairs"),
        (lambda: stats.chance_level(0), "at least 1"),
        (lambda: stats.chance_level([5, 5], 3), "one count for each"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
