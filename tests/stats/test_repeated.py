import numpy as np
import pandas as pd
import pytest
from scipy import stats

from eegwork.stats._repeated import level_effect, paired_contrasts, repeated_correlation


@pytest.mark.needs("pingouin")
@pytest.mark.filterwarnings("ignore:The inplace keyword")  # inside pingouin
@pytest.mark.parametrize("slope", [-0.5, 0.0, 2.0])
def test_the_correlation_matches_pingouin(slope):
    import pingouin

    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(7), [2, 3, 4, 5, 6, 7, 8])
    x = rng.normal(size=len(subject)) + subject
    y = slope * x + rng.normal(size=len(subject)) - 5 * subject
    y[10] = np.nan
    table = pd.DataFrame({"x": x, "y": y, "subject": subject})
    r, df, p_value, interval, _ = pingouin.rm_corr(table, x="x", y="y", subject="subject").iloc[0]
    ours = repeated_correlation(x, y, subject)
    assert (ours.r, ours.df, ours.p_value) == pytest.approx((r, df, p_value))
    assert (ours.low, ours.high) == pytest.approx(interval, abs=0.005)  # which it rounds


def test_one_group_gives_pearsons_correlation_and_a_lone_pair_changes_nothing():
    x, y = np.random.default_rng(1).normal(size=(2, 13))
    theirs = stats.pearsonr(x[:12], y[:12])
    ours = repeated_correlation(x, y, [0] * 12 + [1], confidence=0.9)
    assert (ours.r, ours.p_value) == pytest.approx(tuple(theirs))
    assert (ours.low, ours.high) == pytest.approx(tuple(theirs.confidence_interval(0.9)))


def test_a_value_that_varies_only_between_people_has_no_correlation():
    assert np.isnan(repeated_correlation([0.1] * 3 + [0.7] * 3, range(6), [0] * 3 + [1] * 3).r)
    assert repeated_correlation(range(6), [0, 2, 4, 0, 2, 4], [0] * 3 + [1] * 3)[::4] == (1, 0)


def test_each_contrast_is_the_paired_test_of_those_who_have_both():
    means = pd.DataFrame(np.random.default_rng(2).normal(size=(8, 3)), columns=[*"abc"])
    means.loc[0, "c"] = np.nan
    table = paired_contrasts(means, 0.9)
    assert table["n_subjects"].tolist() == [8, 7, 7]
    for line in table.itertuples():
        a, b = means[[line.a, line.b]].dropna().to_numpy().T
        theirs = stats.ttest_rel(b, a)
        assert (line.t, line.p_value) == pytest.approx(tuple(theirs))
        assert (line.low, line.high) == pytest.approx(tuple(theirs.confidence_interval(0.9)))
        assert line.cohen_dz == pytest.approx((b - a).mean() / (b - a).std(ddof=1))
        assert line.n_higher == (b > a).sum()
    assert level_effect(means[["a", "b"]]).p_value == pytest.approx(table["p_value"][0])


def test_people_who_all_change_alike_get_the_sign_test():
    means = pd.DataFrame({"a": np.arange(6.0), "b": np.arange(6.0) + 2})
    assert level_effect(means).p_value == paired_contrasts(means, 0.95)["p_value"][0] == 2 / 64
    assert level_effect(means.assign(b=means["a"])).p_value == 1
