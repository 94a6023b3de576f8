import numpy as np
import pytest
from mne.channels import make_standard_montage
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.data._channel_names import standard_montage
from eegwork.features._regions import neighbourhoods

CAP = tuple(make_standard_montage("biosemi64").ch_names)
STAGES = [ew.PLV, ew.RiemannTangent]


def noise(names, rows=6):
    data = np.random.default_rng(0).normal(scale=10, size=(rows, len(names), 256))
    return ew.Windows.from_array(data, 128, names, subject="01")


def test_regions_are_compact_and_hold_every_channel_once():
    regions, places = neighbourhoods(CAP, 20), standard_montage().get_positions()["ch_pos"]
    assert len(regions) == 20
    assert sorted(name for own in regions.values() for name in own) == sorted(CAP)
    for middle, own in regions.items():
        assert middle in own
        assert max(np.linalg.norm(places[name] - places[middle]) for name in own) < 0.06


def test_the_order_of_placed_channels_does_not_matter():
    shuffled = tuple(np.random.default_rng(0).permutation(CAP).tolist())
    first, second = (
        {middle: set(own) for middle, own in neighbourhoods(names, 20).items()}
        for names in (CAP, shuffled)
    )
    assert first == second


@pytest.mark.parametrize("count", [21, 64, 129])
def test_channels_without_a_position_go_by_the_list(count):
    names = tuple(f"E{number}" for number in range(count))
    regions = neighbourhoods(names, 20)
    assert len(regions) == 20
    assert tuple(name for own in regions.values() for name in own) == names
    assert max(map(len, regions.values())) <= 2 * np.ceil(count / 20)


def test_one_channel_without_a_position_joins_the_one_before_it():
    regions = neighbourhoods(("Fp1", "Fp2", "O1", "CB1", "T8"), 3)
    assert regions["O1"] == ("O1", "CB1")


@pytest.mark.parametrize("stage", STAGES)
def test_the_feature_is_that_of_the_regions_mean_signals(stage):
    X = noise(CAP)
    reduced = stage(max_channels=5)
    found = reduced.fit_transform(X)
    means = [np.asarray(X.match_channels(own)).mean(axis=1) for own in reduced.regions_.values()]
    by_hand = ew.Windows.from_array(np.stack(means, 1), 128, list(reduced.regions_), subject="01")
    expected = stage().fit_transform(by_hand)
    assert found.columns.equals(expected.columns)
    np.testing.assert_allclose(found, expected, atol=1e-5)
    np.testing.assert_allclose(reduced.transform(X.match_channels(CAP[::-1])), found, atol=1e-5)
    assert stage(max_channels=4).fit_transform(X).shape[1] < found.shape[1]  # not from the cache


@pytest.mark.parametrize("stage", STAGES)
def test_few_channels_stay_as_they_are(stage):
    X, refitted = noise(CAP[:5]), stage(max_channels=5).fit(noise(CAP))
    assert refitted.fit_transform(X).equals(stage().fit_transform(X))
    assert refitted.regions_ is None


def test_named_pairs_stay_as_they_are():
    stage = ew.PLV(["theta"], pairs=["Fz-Pz", "F1-F2"], max_channels=2).fit(noise(CAP))
    assert stage.get_feature_names_out().tolist() == ["plv_theta_Fz-Pz", "plv_theta_F1-F2"]


@pytest.mark.parametrize("access", ["none", "calibration", "online", "batch"])
def test_the_default_takes_a_large_cap(access):
    rng, blocks = np.random.default_rng(0), [(0, 4, "rest"), (4, 6, "low"), (10, 6, "high")]
    alpha = 10 * np.sin(2 * np.pi * 10 * np.arange(2048) / 128) * (np.arange(2048) < 1280)
    source = np.outer(np.char.startswith(CAP, "P"), alpha)
    study = [
        ew.Recording(rng.normal(0, 10, source.shape) + source, 128, CAP, subject=n, blocks=blocks)
        for n in range(3)
    ]
    X, y, groups = ew.make_windows(study, 2, calibration="rest")
    model = ew.make_workload_pipeline("default", access).fit(X[groups < "2"], y[groups < "2"])
    new = X[groups == "2"]
    assert model["norm"].n_features_in_ < 3000  # all pairs would be over 10,000
    assert model.score(new, y[groups == "2"]) >= 0.9


@pytest.mark.parametrize("stage", STAGES)
def test_a_saved_model_keeps_its_regions(stage, tmp_path):
    X = noise(CAP)
    model = make_pipeline(stage(["alpha"], max_channels=3), LogisticRegression()).fit(X, [0, 1] * 3)
    ew.save_model(model, tmp_path / "model.skops")
    loaded = ew.load_model(tmp_path / "model.skops")
    assert loaded[0].regions_ == model[0].regions_
    np.testing.assert_allclose(loaded.predict_proba(X), model.predict_proba(X))
