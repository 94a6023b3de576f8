import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.evaluation import (
    feature_ablation,
    window_length_curve,
)
from tests.support.pipelines import families
from tests.support.signals import toy_windows
from tests.support.tables import Nearest, make_table, run


def test_ablation_finds_the_family_that_matters():
    X, y, _ = toy_windows(3)
    analysis = feature_ablation(families(), X, y, progress=False)
    table = analysis.table.set_index(["features", "family"])
    assert len(table) == 7
    assert table["change"].idxmin() in [("only", "alpha"), ("only", "beta"), ("without", "theta")]
    assert table["change"]["without", "theta"] < -0.3
    alone = run(make_pipeline(ew.BandPower(["alpha"]), Nearest()), X, y)
    pd.testing.assert_frame_equal(analysis.results["only alpha"].predictions, alone.predictions)
    assert table["low"]["only", "alpha"] == ew.stats.confidence_interval(alone).low
    assert len(analysis.scores) == 21
    assert "cross-subject" in str(analysis)


def test_ablation_inside_a_search_drops_the_familys_parameters():
    X, y, _ = toy_windows(3, seconds=6.0)
    pipe = families().set_params(features__beta="drop")
    search = GridSearchCV(pipe, {"features__alpha__log": [True], "clf__sharpness": [2]})
    results = feature_ablation(search, X, y, progress=False).results
    assert results["only theta"].folds["best_params"][0] == {"clf__sharpness": 2}
    assert len(results["without theta"].folds["best_params"][0]) == 2


def test_ablation_of_a_feature_table():
    X, y = make_table()
    results = feature_ablation(Nearest(), X, y, progress=False).results
    assert results["without power"].score == run(Nearest(), X.filter(like="plv"), y).score
    with pytest.raises(ValueError, match="two feature families"):
        feature_ablation(Nearest(), X.filter(like="plv_theta"), y)


@pytest.mark.parametrize("with_epocher", [False, True])
def test_each_window_length_is_the_evaluation_at_that_length(with_epocher):
    X, y, _ = toy_windows(2)
    steps = [ew.Epocher(2.0), ew.BandPower(["alpha"]), Nearest()]
    pipe = make_pipeline(*steps[not with_epocher :])
    analysis = window_length_curve(pipe, X, y, [3, 1], progress=False)
    assert analysis.table["duration"].tolist() == [1, 3]
    for length, result in analysis.results.items():
        by_hand = run(make_pipeline(ew.Epocher(length), *steps[1:]), X, y)
        pd.testing.assert_frame_equal(result.predictions, by_hand.predictions)


def test_window_lengths_that_cannot_be_set():
    X, y, _ = toy_windows(2)
    pipe = make_pipeline(ew.Epocher(), ew.BandPower(), Nearest())
    with pytest.raises(ValueError, match="make_windows"):
        window_length_curve(pipe, X, y, [1, 4])
    with pytest.raises(ValueError, match="Take it out of the grid"):
        window_length_curve(GridSearchCV(pipe, {"epocher__duration": [1]}), X, y, [1])
    with pytest.raises(TypeError, match="must be Windows"):
        window_length_curve(Nearest(), *make_table(), [1])


@pytest.mark.parametrize("access", ["none", "calibration", "online", "batch"])
@pytest.mark.parametrize("recipe", ["default", "riemann", "forest"])
def test_ablation_works_on_every_workload_recipe(recipe, access):
    X, y, _ = toy_windows(2, seconds=6.0)
    X = X.match_channels(["Fz", "Pz"])
    pipe = ew.make_workload_pipeline(recipe, access=access)
    if recipe == "forest":
        pipe.set_params(clf__n_estimators=2, clf__oob_score=False)
    columns = ew.features.describe_features(clone(pipe).fit(X, y))
    split = [next(LeaveOneGroupOut().split(y, y, X.meta["subject"]))]
    by_default = "family" if columns["family"].nunique() > 1 else "band"
    for by, field in [(None, by_default), ("kind", "kind")][: 1 + (access == "calibration")]:
        analysis = feature_ablation(pipe, X, y, split, by=by, progress=False)
        assert set(analysis.table["family"]) == {"all", *columns[field]}
        assert set(analysis.table["access"]) == {access}
        last = analysis.table["family"].iloc[-1]
        left = ew.features.describe_features(
            analysis.results[f"without {last}"].estimator.fit(X, y)
        )
        assert set(left["label"]) == set(columns["label"][columns[field] != last])


def test_one_band_of_one_family_is_the_stage_with_that_band():
    X, y, _ = toy_windows(2)
    search = GridSearchCV(
        make_pipeline(ew.RiemannTangent(["theta", "alpha"]), Nearest()), {"nearest__sharpness": [2]}
    )
    analysis = feature_ablation(search, X, y, progress=False)
    alone = run(make_pipeline(ew.RiemannTangent(["alpha"]), Nearest(sharpness=2)), X, y)
    pd.testing.assert_frame_equal(analysis.results["without theta"].predictions, alone.predictions)
    assert "these are its bands" in str(analysis)
    search.set_params(param_grid={"riemanntangent__bands": [["beta"]]})
    with pytest.raises(ValueError, match="out of the search's grid"):
        feature_ablation(search, X, y, progress=False)


def test_ablation_by_groups_of_families():
    X, y, _ = toy_windows(2)
    by = {"slow": ["theta", "alpha"], "every": ["theta", "alpha", "beta"]}
    results = feature_ablation(families(), X, y, by=by, progress=False).results
    assert list(results) == ["all", "only slow", "only every", "without slow"]
    slow = run(families().set_params(features__beta="drop"), X, y)
    pd.testing.assert_frame_equal(results["only slow"].predictions, slow.predictions)
    for wrong, message in [
        ({"a": ["thetta"]}, "Did you mean"),
        ({"a": []}, "by must"),
        (3, "by=3"),
    ]:
        with pytest.raises(ValueError, match=message):
            feature_ablation(families(), X, y, by=wrong)


def test_ablation_of_the_default_inside_its_search():
    X, y, _ = toy_windows(3, seconds=6.0)
    pipe = ew.make_workload_pipeline(access="calibration")
    grid = {name: own[-1:] for name, own in ew.make_search_grid(access="calibration").items()}
    results = feature_ablation(GridSearchCV(pipe, grid), X, y, progress=False).results
    assert list(results["without tangent"].folds["best_params"][0]) == ["features__shrinkage"]
