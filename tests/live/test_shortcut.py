import numpy as np
import pytest
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork._core._watch import unwatched
from eegwork.live import _shortcut
from eegwork.live._shortcut import Shortcut
from tests.support.models import training


def recipe(access="none", **changes):
    return ew.make_workload_pipeline("default", access).set_params(**changes)


def linear():
    return LogisticRegression(C=0.01, max_iter=1000)


def on_power(*steps):
    return make_pipeline(ew.BandPower(), *steps).set_output(transform="pandas")


def columns(which, **options):
    return ColumnTransformer([("own", "passthrough", which)], **options)


def vote():
    return VotingClassifier([("a", linear()), ("b", linear())], voting="soft")


MODELS = {
    "default": (recipe, True),
    "calibration": (lambda: recipe("calibration"), True),
    "online": (lambda: recipe("online"), True),
    "a voter dropped": (lambda: recipe(clf__power="drop", features__power="drop"), True),
    "unscaled": (lambda: recipe(norm__with_mean=False, clf__weights=None), True),
    "no norm": (lambda: recipe("online", norm="passthrough", clf__fit_intercept=False), True),
    "weighted branches": (lambda: recipe(features__transformer_weights={"plv": 3}), True),
    "forest": (lambda: on_power(ew.SubjectZScore(), RandomForestClassifier(5)), True),
    "an unknown step": (lambda: on_power(StandardScaler(), PCA(3), linear()), True),
    "an unknown branch": (
        lambda: make_pipeline(FeatureUnion([("a", on_power(PCA(2))), ("b", ew.PAC())]), linear()),
        True,
    ),
    "columns reordered": (
        lambda: on_power(columns(["power_alpha_Pz", "power_theta_Fz"]), linear()),
        True,
    ),
    "columns by number": (
        lambda: on_power(columns([3, 1], remainder="passthrough"), linear()),
        True,
    ),
    "an unknown classifier": (lambda: on_power(GaussianNB()), False),
    "a vote as a transformer": (lambda: make_pipeline(ew.BandPower(), vote(), linear()), False),
}


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("name", MODELS)
def test_it_answers_as_the_model_does(name, classes):
    (make, taken), (X, y) = MODELS[name], training()[:2]
    model, shortcut = make().fit(X, y if classes == 4 else y == y[0]), Shortcut()
    rows = np.flatnonzero(X.meta["recording"] == X.meta["recording"][0])[[0, 5, -1]]
    with unwatched():
        found = np.concatenate([shortcut(model, X[[row]]) for row in rows])
        np.testing.assert_allclose(found, model.predict_proba(X[rows]), atol=1e-10)
    assert shortcut.agrees == taken


@pytest.mark.parametrize("by", ["subject", "session", None])
@pytest.mark.parametrize("known", [True, False])
def test_a_z_score_is_the_persons_own_if_the_model_has_it(by, known):
    X, y = training()[:2]
    model, shortcut = on_power(ew.SubjectZScore(by), linear()).fit(X, y), Shortcut()
    if not known:
        X = X.with_recordings([one.with_info(subject="new") for one in X.recordings])
    with unwatched():
        found = np.concatenate([shortcut(model, X[[row]]) for row in (0, 1)])
        np.testing.assert_allclose(found, model.predict_proba(X[:2]), atol=1e-10)
    assert shortcut.agrees


def test_it_is_dropped_if_scikit_learn_computes_otherwise(monkeypatch):
    X, y = training()[:2]
    model, shortcut = on_power(StandardScaler(), linear()).fit(X, y), Shortcut()
    monkeypatch.setattr(_shortcut, "_scaled", lambda mean, scale, row: row - mean)
    for row in (0, 1):
        np.testing.assert_array_equal(shortcut(model, X[[row]]), model.predict_proba(X[[row]]))


def test_a_feature_that_is_not_finite_is_refused_in_the_stages_own_words(monkeypatch):
    X, y = training()[:2]
    model, shortcut = on_power(linear()).fit(X, y), Shortcut()
    shortcut(model, X[[0]])
    assert shortcut.agrees
    monkeypatch.setattr(ew.BandPower, "_values", lambda _, X: np.full((1, 5 * X.shape[1]), np.nan))
    with pytest.raises(ValueError, match="BandPower found no finite value for power_delta"):
        shortcut(model, X[[1]])
