import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline, make_union

import eegwork as ew
from eegwork.adaptation import EuclideanAlignment
from tests.support.signals import SFREQ, noise, sine, toy_study, toy_windows

CALIBRATED = [
    ew.BaselineRelative(ew.BandPower()),
    ew.RiemannTangent(access="calibration"),
    EuclideanAlignment(access="calibration"),
]


def rhythm(subject, amplitudes, labels=("baseline", "low", "high")):
    data = np.concatenate([sine(10, 6, SFREQ, amplitude) for amplitude in amplitudes])
    data = data + noise(1, len(data)) / 1e4
    blocks = [(6 * i, 6, label) for i, label in enumerate(labels)]
    return ew.Recording(data, SFREQ, ["Pz"], subject=subject, blocks=blocks)


def without_baseline(recording):
    return recording.with_blocks([b for b in recording.blocks if b.label != "baseline"])


@pytest.mark.parametrize(
    ("method", "log", "expected"),
    [("db", False, 20 * np.log10(2)), ("percent", False, 300), ("difference", True, np.log10(4))],
)
def test_a_rhythm_of_twice_the_baseline(method, log, expected):
    study = [rhythm("01", [5, 5, 10]), rhythm("02", [30, 30, 60])]
    X, y, groups = ew.make_windows(study, 3, calibration="baseline")
    stage = ew.BaselineRelative(ew.BandPower(["alpha"], log=log), method=method)
    result = stage.fit(X[groups == "01"]).transform(X)["power_alpha_Pz"]
    np.testing.assert_allclose(result, expected * (y == "high"), atol=expected / 1000)


@pytest.mark.parametrize("by", ["session", "subject"])
def test_zscores_agree_with_pandas(by):
    X, _, _ = toy_windows(2, sessions=("lab", "cafe"))
    X = X[np.random.default_rng(0).permutation(len(X))]
    levels = ["subject", "session"][: 1 + (by == "session")]
    power = ew.BandPower().fit(X)
    table, baseline = power.transform(X), power.transform(X.calibration).groupby(levels)
    people = table.index.droplevel([name for name in table.index.names if name not in levels])
    mean, scale = (part.loc[people].to_numpy() for part in (baseline.mean(), baseline.std(ddof=0)))
    result = ew.BaselineRelative(power, method="zscore", by=by).fit_transform(X)
    np.testing.assert_allclose(result, (table - mean) / scale)
    assert result.index.equals(table.index)


def test_a_fitted_transformer_learns_from_the_training_rows_alone():
    X, _, groups = toy_windows(3)
    inner = make_pipeline(make_union(ew.BandPower(), ew.PLV()), PCA(3))
    stage = ew.BaselineRelative(inner).fit(X[groups != "03"])
    assert not hasattr(inner[-1], "components_")
    inner.fit(X[groups != "03"])
    test = X[groups == "03"]
    expected = inner.transform(test) - inner.transform(test.calibration).mean(axis=0)
    np.testing.assert_allclose(stage.transform(test), expected, atol=1e-9)
    assert list(stage.transform(test)) == ["pca0", "pca1", "pca2"]


def test_the_baseline_goes_through_the_same_steps():
    X, y, _ = ew.make_windows(rhythm("01", [8, 8, 16]), 3, calibration="baseline")
    steps = ew.Filter(11, 45), ew.Resample(100), ew.Epocher(2)  # the filter weakens the rhythm
    relative = ew.BaselineRelative(ew.BandPower(["alpha"]))
    result = make_pipeline(*steps, relative).fit_transform(X).iloc[:, 0]
    assert result[y == "low"].abs().max() < 0.05


def test_calibration_rescues_people_who_differ_more_than_their_classes():
    study = [rhythm(f"0{i}", 3**i * np.array([2, 2, 3])) for i in range(4)]
    X, y, groups = ew.make_windows(study, 2, calibration="baseline")
    power, split = ew.BandPower(["alpha"]), {"groups": groups, "cv": LeaveOneGroupOut()}
    plain, relative = (
        cross_val_score(make_pipeline(stage, LogisticRegression()), X, y, **split).mean()
        for stage in (power, ew.BaselineRelative(power))
    )
    assert plain < 0.7
    assert relative == 1


@pytest.mark.parametrize("stage", CALIBRATED, ids=lambda stage: type(stage).__name__)
def test_a_missing_block_names_the_subject(stage):
    study = toy_study(2, sessions=("lab", "cafe"))
    with pytest.raises(ValueError, match=r"subject 01, .*calibration='baseline'"):
        stage.fit(ew.make_windows(study, 3)[0])
    study[3] = without_baseline(study[3])
    X, _, groups = ew.make_windows(study, 3, calibration="baseline")
    stage.fit(X[groups == "01"])
    for call in (stage.transform, stage.fit):
        with pytest.raises(
            ValueError, match=r"block for subject 02, session cafe\. .*by='subject'"
        ):
            call(X)


def test_bad_input_is_named():
    X, _, _ = toy_windows(1)
    with pytest.raises(ValueError, match="Set transformer__log=False"):
        ew.BaselineRelative(ew.BandPower(), method="db").fit(X)
    with pytest.raises(ValueError, match="subject 01.*tangent_.* zero or negative"):
        ew.BaselineRelative(ew.RiemannTangent(), method="percent").fit(X)
    with pytest.raises(ValueError, match="holds one window"):
        ew.BaselineRelative(ew.BandPower(), method="zscore").fit(toy_windows(1, seconds=3)[0])
    with pytest.raises(ValueError, match="End it with a feature stage"):
        ew.BaselineRelative(ew.Filter()).fit(X)
    with pytest.raises(TypeError, match="wraps a transformer"):
        ew.BaselineRelative("power").fit(X)
    with pytest.raises(TypeError, match=r"BandPower\(\)"):
        ew.BaselineRelative(ew.BandPower).fit(X)
    with pytest.raises(ValueError, match="only Windows carry"):
        ew.BaselineRelative(ew.BandPower()).fit(np.asarray(X))
    with pytest.raises(ValueError, match="Did you mean 'db'"):
        ew.BaselineRelative(ew.BandPower(), method="db2").fit(X)
