import numpy as np
import pandas as pd
import pytest
from scipy import stats as sp
from statsmodels.stats.multitest import multipletests

from eegwork import stats
from eegwork.stats._anova import _adjust
from tests.support.signals import toy_windows
from tests.support.tables import level, make_table

FEATURE = "power_theta_Fz"
LEVELS = ["0-back", "1-back", "2-back", "3-back"]


def study(k=3, seed=0):
    X, y = make_table(9, levels=LEVELS[:k], effect=0.4, seed=seed)
    X[FEATURE] *= 1 + (y == "1-back")  # against sphericity
    X, y = X[5:], y[5:]
    return X, y, X.assign(load=y).groupby(["subject", "load"]).mean().reset_index()


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # inside pingouin
@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_anova_matches_pingouin(k):
    pingouin = pytest.importorskip("pingouin")
    X, y, means = study(k, seed=k)
    ours = stats.rm_anova(X, y).set_index("feature").loc[FEATURE]
    options = {"dv": FEATURE, "within": "load", "subject": "subject", "correction": True}
    for effsize, name in {"np2": "partial", "ng2": "generalized"}.items():
        theirs = pingouin.rm_anova(means, detailed=True, effsize=effsize, **options)
        theirs = theirs.rename(columns=lambda column: column.replace("-", "_"))
        assert ours[f"{name}_eta_squared"] == pytest.approx(theirs[effsize][0])
    assert [ours["ss_effect"], ours["ss_error"]] == pytest.approx(theirs["SS"].tolist())
    assert [ours["df_effect"], ours["df_error"]] == theirs["DF"].tolist()
    expected = theirs.loc[0, ["F", "p_unc", "eps", "p_GG_corr" if k > 2 else "p_unc"]].tolist()
    assert ours[["F", "p_uncorrected", "epsilon", "p_value"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("method", "padjust"), [("holm", "holm"), ("bonferroni", "bonf")])
def test_pairwise_tests_match_pingouin(method, padjust):
    pingouin = pytest.importorskip("pingouin")
    X, y, means = study(4)
    ours = stats.pairwise_tests(X, y, method=method, across_features=False).iloc[:6]
    options = {"dv": FEATURE, "within": "load", "subject": "subject", "padjust": padjust}
    theirs = pingouin.pairwise_tests(means, **options)
    theirs = theirs.rename(columns=lambda column: column.replace("-", "_"))
    np.testing.assert_array_equal(ours[["a", "b"]], theirs[["A", "B"]])
    np.testing.assert_allclose(ours["t"], -theirs["T"])
    np.testing.assert_allclose(ours[["p_value", "p_adjusted"]], theirs[["p_unc", "p_corr"]])
    np.testing.assert_allclose(ours["cohen_dz"], -theirs["T"] / 3)


@pytest.mark.parametrize("method", ["holm", "bonferroni", "fdr_bh"])
@pytest.mark.parametrize("test", [stats.rm_anova, stats.pairwise_tests])
def test_the_correction_runs_over_all_features(test, method):
    table = test(*study()[:2], method=method)
    expected = multipletests(table["p_value"], method=method)[1]
    np.testing.assert_allclose(table["p_adjusted"], expected)


@pytest.mark.parametrize("method", ["holm", "bonferroni", "fdr_bh"])
def test_an_untested_feature_does_not_count_in_the_correction(method):
    p_values = np.array([0.04, np.nan, 0.01, 0.04, 0.7])
    expected = multipletests(np.delete(p_values, 1), method=method)[1]
    np.testing.assert_allclose(_adjust(p_values, method), np.insert(expected, 1, np.nan))


def test_published_sums_of_squares():
    found = stats.anova_from_sums(2.3593, 4.5361, 2, 38)
    assert (round(found["F"], 2), round(found["partial_eta_squared"], 3)) == (9.88, 0.342)
    assert "generalized_eta_squared" not in found
    assert stats.anova_from_sums(1, 2, 2, 38, ss_subjects=7)["generalized_eta_squared"] == 0.1


def test_differences_are_the_higher_level_minus_the_lower():
    line = stats.pairwise_tests(*make_table()).iloc[0]
    assert (line["a"], line["b"]) == ("low", "high")
    assert line["difference"] == pytest.approx(3, abs=0.6)


def test_level_means():
    X, y, means = study(2)
    wide = means.pivot(index="subject", columns="load", values=FEATURE)
    line = stats.level_means(X, y).iloc[1]
    interval = sp.ttest_1samp(wide["1-back"], 0).confidence_interval()
    assert (line["level"], line["low"], line["high"]) == ("1-back", *map(pytest.approx, interval))
    # With two levels, the within-subject interval is that of their difference over the root of 2.
    line = stats.level_means(X, y, within=True).iloc[1]
    paired = sp.ttest_rel(wide["1-back"], wide["0-back"]).confidence_interval()
    assert line["high"] - line["low"] == pytest.approx(np.ptp(paired) / np.sqrt(2))


def test_arrays_and_series_work_too():
    X, y, _ = study()
    expected = stats.rm_anova(X, y)["F"][0]
    assert stats.rm_anova(X[FEATURE], y)["F"].item() == pytest.approx(expected)
    found = stats.rm_anova(X[FEATURE].tolist(), y, groups=level(X, "subject"))
    assert found["F"].item() == pytest.approx(expected)


def test_a_subject_who_lacks_a_level_is_named_and_left_out():
    X, y, _ = study()
    others = level(X, "subject") != "04"
    kept = others | (y != "2-back")
    with pytest.warns(UserWarning, match="subject 04 lacks '2-back'"):
        found = stats.rm_anova(X[kept], y[kept])
    pd.testing.assert_frame_equal(found, stats.rm_anova(X[others], y[others]))


@pytest.mark.parametrize("test", [stats.rm_anova, stats.pairwise_tests])
def test_a_constant_feature_is_named_and_spoils_no_other(test):
    X, y, _ = study()
    with pytest.warns(UserWarning, match="for flat,"):
        table = test(X.assign(flat=0.1), y)
    pd.testing.assert_frame_equal(table.dropna(), test(X, y))


def test_null_features_are_rejected_about_one_time_in_twenty():
    rng = np.random.default_rng(0)
    y, groups = np.tile(range(4), 13), np.arange(13).repeat(4)
    spread = np.array([1, 1, 1, 4])[y, None]
    table = stats.rm_anova(spread * rng.normal(size=(52, 5000)), y, groups=groups)
    assert (table["p_value"] <= 0.05).mean() == pytest.approx(0.05, abs=0.015)
    assert (table["p_uncorrected"] <= 0.05).mean() > 0.075


def test_bad_input():
    X, y, _ = study()
    with pytest.raises(TypeError, match="not the signal"):
        stats.rm_anova(*toy_windows(2)[:2])
    with pytest.raises(ValueError, match="give groups="):
        stats.rm_anova(X.to_numpy(), y)
    with pytest.raises(ValueError, match="gap hold NaN"):
        stats.rm_anova(X.assign(gap=np.nan), y)
    with pytest.raises(ValueError, match="load are not"):
        stats.rm_anova(X.assign(load=y), y)
