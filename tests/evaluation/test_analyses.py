import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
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
        feature_ablation(Nearest(), X.filter(like="plv"), y)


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
