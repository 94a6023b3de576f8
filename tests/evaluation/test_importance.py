import numpy as np
import pytest
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.inspection import permutation_importance as sklearn_importance
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork.evaluation import (
    impurity_importance,
    permutation_importance,
)
from tests.support.pipelines import families
from tests.support.signals import toy_windows
from tests.support.tables import COLUMNS, Nearest, level, make_table, run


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


def test_a_distance_counts_towards_its_band():
    X, y, _ = toy_windows(2)
    stage = ew.RiemannTangent(["theta", "alpha"], distance=True)
    pipe = make_pipeline(stage, RandomForestClassifier(5, random_state=0))
    importance = impurity_importance(run(pipe, X, y))
    assert set(importance.summary("band")["band"]) == {"theta", "alpha"}
    sizes = importance.summary("channel").set_index("channel")["n_features"]
    assert sizes["other"] == 2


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
