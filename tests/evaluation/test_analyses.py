import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.inspection import permutation_importance as sklearn_importance
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork.evaluation import (
    decision_time_curve,
    feature_ablation,
    impurity_importance,
    permutation_importance,
    window_length_curve,
)
from tests.support.signals import toy_windows
from tests.support.tables import COLUMNS, FirstColumn, Nearest, level, make_table, run


def families():
    members = [(band, ew.BandPower([band])) for band in ("theta", "alpha", "beta")]
    return Pipeline([("features", FeatureUnion(members)), ("clf", Nearest())])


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


def test_decisions_average_the_last_seconds_of_one_block():
    X, y = make_table(2, levels=(0, 1))
    X.iloc[:, 0] = np.random.default_rng(0).uniform(size=len(X))
    result = run(FirstColumn(), X, y)
    analysis = decision_time_curve(result, [2, 4, 9])
    pd.testing.assert_frame_equal(analysis.results[2].scores, result.scores)
    rolling = X.iloc[:, 0].groupby(level(X, "block")).rolling(3).mean().dropna()
    decided = analysis.results[4].predictions
    np.testing.assert_allclose(decided["proba_1"], rolling)
    np.testing.assert_array_equal(decided["prediction"], rolling > 0.5)
    assert analysis.table["n_decisions"].tolist() == [64, 48, 8]


def test_what_is_too_short_for_a_decision_is_counted():
    X, y = make_table(2)
    result = run(Nearest(), X[3:], y[3:])
    with pytest.warns(UserWarning, match="decisions of 20 s; the longest has 9 s"):
        table = decision_time_curve(result, [6, 9, 20]).table
    counts = table[["n_decisions", "n_blocks_unused", "n_windows_unused"]]
    assert counts.to_numpy().tolist() == [[29, 0, 0], [7, 1, 5]]
    assert decision_time_curve(result).table["duration"].tolist() == [2, 5]
    with pytest.raises(ValueError, match="a window lasts 2 s"):
        decision_time_curve(result, [1])
    with pytest.raises(ValueError, match="Give duration="):
        decision_time_curve(run(Nearest(), X, y, duration=None))


@pytest.mark.parametrize(
    "model", [Nearest(), RidgeClassifier(), VotingClassifier([("a", Nearest())]), Ridge()], ids=str
)
def test_longer_decisions_are_better_where_errors_are_independent(model):
    X, y = make_table(levels=(0, 1), repeats=4, windows=16, effect=1, drift=0)
    result = run(model, X, y)
    short, long = decision_time_curve(result, [2, 16]).table[result.metric]
    assert long > short + 0.15


def test_impurity_importance_and_its_sums():
    X, y = make_table()
    pipe = make_pipeline(StandardScaler(), RandomForestClassifier(5, random_state=0))
    importance = impurity_importance(run(pipe, X, y))
    assert importance.values.columns.tolist() == COLUMNS
    assert importance.summary()["feature"][0] == "power_theta_Fz"
    a, b, c, d = importance.values.mean()
    for by, expected in {
        "family": {"power": a + b, "plv": c + d},
        "band": {"theta": a + c, "alpha": b + d},
        "channel": {"Fz": a + c / 2 + d / 2, "Pz": b + c / 2, "Oz": d / 2},
    }.items():
        assert importance.summary(by).set_index(by)["mean"].to_dict() == pytest.approx(expected)
    with pytest.raises(ValueError, match="Use permutation_importance"):
        impurity_importance(run(Nearest(), X, y))


def test_names_survive_a_union_without_pandas_output():
    X, y, _ = toy_windows(2)
    pipe = families().set_params(clf=RandomForestClassifier(5, random_state=0))
    importance = impurity_importance(run(pipe, X, y))
    assert importance.summary("band")["band"][0] == "theta"
    assert importance.summary("channel")["channel"][0] == "Fz"


@pytest.mark.parametrize("model", [LogisticRegression(), Nearest(access="batch")], ids=str)
def test_permutation_importance_agrees_with_scikit_learn(model):
    X, y = make_table(2, windows=20)
    found = permutation_importance(model, X, y, n_permutations=30, progress=False)
    first = level(X, "subject") == "01"
    fitted = clone(model).fit(X[~first], y[~first])
    options = {"scoring": "balanced_accuracy", "n_repeats": 30, "random_state": 0}
    expected = sklearn_importance(fitted, X[first], y[first], **options).importances_mean
    np.testing.assert_allclose(found.values.iloc[0], expected, atol=0.04)
    assert expected[0] > 0.3


def test_features_that_stand_in_for_each_other_show_as_a_group():
    X, y = make_table(levels=(0, 1), effect=8)
    X = X.assign(**{f"power_theta_E{i}": X["power_theta_Fz"] for i in range(5)})
    single = permutation_importance(Nearest(), X, y, progress=False)
    grouped = permutation_importance(Nearest(), X, y, by="family", progress=False)
    assert single.summary("family")["mean"].max() < 0.1
    assert grouped.summary().set_index("family")["mean"]["power"] > 0.4
    assert (
        permutation_importance(Ridge(), X, y, by="band", progress=False).summary()["mean"][0] > 0.7
    )
    with pytest.raises(ValueError, match="by='band' is not known"):
        grouped.summary("band")


def test_permutation_importance_needs_a_table():
    X, y, _ = toy_windows(2)
    model = VotingClassifier([("a", make_pipeline(ew.BandPower(), Nearest()))])
    with pytest.raises(ValueError, match="given the signal itself"):
        permutation_importance(model, X, y, progress=False)
