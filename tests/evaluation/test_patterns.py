"""What a model sees: against a direct computation, and on real rest with a planted cause."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import eegwork as ew
from benchmarks.planted import planted_study
from eegwork.adaptation import LogisticRegression
from eegwork.evaluation import LeakageWarning, patterns
from eegwork.evaluation._analyses._patterns import patterns_of, power_seen
from tests.support.signals import CHANNELS, SFREQ, toy_study, toy_windows

QUIET = {"progress": False}


def model(last=None, **options):
    last = LogisticRegression(C=0.1) if last is None else last
    return make_pipeline(ew.BandPower(**options), StandardScaler(), last)


def shown(found):
    table = found.table[found.table["shown"]]
    return set(zip(table["band"], table["channel"], np.sign(table["pattern"]), strict=True))


def largest(found):
    line = found.table.loc[found.table["pattern"].abs().idxmax()]
    return line["band"], line["channel"], np.sign(line["pattern"])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_it_is_each_subjects_covariance_with_a_t_interval():
    X, y, subjects = toy_windows(4)
    found = patterns(model(), X, y, alpha=0.1, **QUIET)
    output = ew.evaluate(model(), X, y, **QUIET).predictions["workload"].to_numpy()
    power = 10 * ew.BandPower().fit_transform(X)
    each = np.array(
        [
            np.cov(output[own], power[own].T, ddof=0)[0, 1:] / output[own].std()
            for own in (subjects == name for name in np.unique(subjects))
        ]
    )
    table = found.table
    assert ("power_" + table["band"] + "_" + table["channel"]).tolist() == list(power)
    np.testing.assert_allclose(found.by_subject, each, atol=1e-9)
    ends = stats.t.interval(0.9, 3, each.mean(axis=0), np.sqrt(2) * stats.sem(each))
    np.testing.assert_allclose(table[["low", "high"]].T, ends, atol=1e-9)
    high, low = (power[y == label].mean() for label in ("high", "low"))
    np.testing.assert_allclose(table["label_pattern"], (high - low) / 2, atol=1e-9)
    means = [power[y == label].groupby("subject").mean() for label in ("high", "low")]
    least = stats.ttest_rel(*means).pvalue.min()
    assert table["p_adjusted"].min() == pytest.approx(len(table) * least)


@pytest.mark.parametrize("recipe", ["default", "theta-alpha"])
def test_a_planted_fall_of_occipital_alpha_comes_out_as_that(shared_data, recipe):
    X, y = planted_study(shared_data, "alpha", n_subjects=12, size=1.5)
    found = patterns(ew.make_workload_pipeline(recipe), X, y, **QUIET)
    if recipe == "theta-alpha":  # it reads Fz and Pz, so it has not seen what the classes hold
        assert not shown(found)
        return
    assert shown(found) == {("alpha", "O1", -1), ("alpha", "O2", -1)}
    assert "towards high with less alpha at O" in found.paragraph
    stars = [len(head.collections[-1].get_offsets()) for head in found.plot().child_axes[:5]]
    assert stars == [0, 0, 2, 0, 0]


def test_planted_blinks_come_out_as_frontal_slow_power(shared_data):
    X, y = planted_study(shared_data, "blinks", n_subjects=12, size=2)
    found = patterns(model(), X, y, **QUIET)
    frontal = {("delta", name, 1) for name in ("F3", "Fz", "F4")}
    assert largest(found) in frontal <= shown(found)
    assert {(band, sign) for band, _, sign in shown(found)} <= {("delta", 1), ("theta", 1)}


@pytest.mark.parametrize("seed", range(3))
def test_nothing_planted_is_no_finding(shared_data, seed):
    found = patterns(model(), *planted_study(shared_data, seed=seed, n_subjects=12), **QUIET)
    assert not shown(found)
    assert (found.table["p_adjusted"] > 0.05).all()
    assert found.plot().get_xlabel().startswith("No finding")


@pytest.mark.parametrize(
    "protocol",
    ["within-subject", "cross-session", "cross-environment", "cross-subject-environment"],
)
def test_a_sessions_gain_is_no_pattern_under_any_protocol(protocol):
    study = toy_study(4, sessions=("a", "b"))
    louder = [one.derive(lambda r: r.data * (1 + (r.session == "b"))) for one in study]
    X, y, _ = ew.make_windows(louder, 3, labels=["low", "high"])
    found = patterns(model(), X, y, protocol, **QUIET)
    assert largest(found) == ("theta", "Fz", 1)
    assert found.table["pattern"].abs().nlargest(2).iloc[1] < 0.5  # the gain is 6 dB


def test_sessions_of_one_class_keep_their_difference():
    X, y, subjects = toy_windows(4)
    apart = ew.Windows.from_array(np.asarray(X), SFREQ, CHANNELS, subject=subjects, session=y)
    expected = patterns(model(), X, y, **QUIET).table
    pd.testing.assert_frame_equal(patterns(model(), apart, y, **QUIET).table, expected)


def test_any_model_target_and_container():
    X, y, subjects = toy_windows(4)
    high = y == "high"
    three = np.where(high & (X.meta["onset"] > 40), "medium", y)
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    array = model(sfreq=SFREQ, ch_names=CHANNELS)
    for found in [
        patterns(model(SVC()), X, y, **QUIET),
        patterns(model(Ridge()), X, 3.5 * high, **QUIET),
        patterns(model(), X, three, **QUIET),
        patterns(model(SVC()), X, three, **QUIET),
        patterns(model(), X, np.where(high, "b", "a"), **QUIET),
        patterns(array, np.asarray(X), y, groups=subjects, **QUIET),
        patterns(
            model(),
            mne.EpochsArray(1e-6 * np.asarray(X), info, verbose="error"),
            y,
            groups=subjects,
            **QUIET,
        ),
    ]:
        assert largest(found) == ("theta", "Fz", 1)
    assert largest(patterns(model(), X, y, order=["high", "low"], **QUIET)) == ("theta", "Fz", -1)


def test_the_bands_are_those_that_the_filter_passes_or_the_callers():
    X, y, _ = toy_windows(2)
    pipeline = make_pipeline(ew.Filter(4, 30), *dict(model(bands=["theta"]).steps).values())
    assert set(patterns(pipeline, X, y, **QUIET).table["band"]) == {"theta", "alpha", "beta"}
    assert largest(patterns(pipeline, X, y, bands={"six": (5, 7)}, **QUIET))[0] == "six"


@pytest.mark.parametrize("names", [["Fz"], ["a$", "b", "c", "Oz"]])
def test_channels_that_make_no_map_are_drawn_as_a_grid(names):
    X, y, subjects = toy_windows(5)
    X = ew.Windows.from_array(np.asarray(X)[:, : len(names)], SFREQ, names, subject=subjects)
    found = patterns(model(), X, y, **QUIET)
    ax = found.plot()
    np.testing.assert_array_equal(ax.images[0].get_array().ravel(), found.table["pattern"])
    assert ax.collections[0].get_offsets().tolist() == [[0, 1]]  # theta, in the first channel


def test_one_subject_and_leaking_splits_give_no_finding():
    X, y, _ = toy_windows(1)
    found = patterns(model(), X, y, "within-subject", **QUIET)
    assert largest(found) == ("theta", "Fz", 1)
    assert found.table[["low", "high", "p_adjusted"]].isna().all(axis=None)
    assert "not tested" in str(found)
    with pytest.warns(LeakageWarning):
        found = patterns(model(), *toy_windows(5)[:2], KFold(shuffle=True, random_state=0), **QUIET)
    assert not shown(found)
    assert "leak" in found._repr_html_()


def test_what_has_no_pattern_says_why():
    X, y, _ = toy_windows(2)
    with pytest.raises(ValueError, match="X is a table of features"):
        patterns(LogisticRegression(), ew.BandPower().fit_transform(X), y)
    with pytest.raises(ValueError, match="Give order="):
        patterns(model(), X, np.array(["cat", "dog", "eel"])[np.arange(len(y)) % 3])
    with pytest.raises(ValueError, match="one answer for all their rows"):
        patterns(model(DummyClassifier()), X, y, **QUIET)


def test_both_pages_show_the_patterns_of_the_result_at_hand(tmp_path):
    X, y, _ = toy_windows(5)
    pipeline = make_pipeline(ew.Filter(), *dict(model().steps).values())
    result = ew.evaluate(pipeline, X, y, **QUIET)
    expected = patterns_of(result, power_seen(pipeline, X), 0.05)
    assert shown(expected) == {("theta", "Fz", 1)}
    page = result.report(tmp_path / "report.html")
    study = ew.run_study(X, y, tmp_path / "study", estimator=pipeline, parts=["patterns"], **QUIET)
    for path in (page, study.path):
        assert "towards high with more theta at Fz" in path.read_text("utf-8")
    pd.testing.assert_frame_equal(study.tables["patterns"], expected.table)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "report_patterns.csv"), expected.table)
