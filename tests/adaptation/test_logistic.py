"""The recipes' logistic regression means the same under every scikit-learn."""

import pickle

import numpy as np
import pytest
import sklearn
from scipy.optimize import minimize
from scipy.special import expit
from sklearn import linear_model
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import make_pipeline

from eegwork.adaptation import LogisticRegression
from eegwork.adaptation._logistic import inverse_strength

RANDOM = np.random.RandomState(0)
X = RANDOM.normal(size=(80, 3))
Y = (X[:, 0] + RANDOM.normal(size=80) > 0.5).astype(int)
WEIGHTS = RANDOM.uniform(0.5, 3, 80)
EXACT = {"tol": 1e-9, "max_iter": 5000, "random_state": 0}
STOCK = linear_model.LogisticRegression


def optimum(C, l1_ratio=0.0, weights=1.0):
    """Minimise the textbook objective, with w = u - v for the sake of the L1 term."""

    def objective(values):
        u, v, intercept = values[:3], values[3:6], values[6]
        loss = np.sum(weights * np.logaddexp(0, (1 - 2 * Y) * (X @ (u - v) + intercept)))
        return loss + (l1_ratio * np.sum(u + v) + (1 - l1_ratio) * np.sum((u - v) ** 2) / 2) / C

    values = minimize(objective, np.zeros(7), bounds=[(0, None)] * 6 + [(None, None)], tol=1e-13).x
    return expit(X @ (values[:3] - values[3:6]) + values[6])


@pytest.mark.parametrize(
    ("parameters", "C", "l1_ratio"),
    [
        ({}, 1, 0),
        ({"C": 0.01, "n_jobs": 2, "dual": False, "intercept_scaling": 2}, 0.01, 0),
        ({"C": 0.01, "alpha": 5}, 0.2, 0),
        ({"C": np.inf}, np.inf, 0),
        ({"alpha": 0}, np.inf, 0),
        ({"C": 0.01, "penalty": None}, np.inf, 0),
        ({"C": 0.1, "penalty": "l2", "l1_ratio": None}, 0.1, 0),
        ({"C": 0.1, "penalty": "l1", "solver": "saga"}, 0.1, 1),
        ({"C": 0.1, "penalty": "deprecated", "l1_ratio": 1, "solver": "saga"}, 0.1, 1),
        ({"C": 0.1, "penalty": "elasticnet", "l1_ratio": 0.4, "solver": "saga"}, 0.1, 0.4),
    ],
    ids=str,
)
def test_each_spelling_finds_the_optimum_without_a_warning(parameters, C, l1_ratio):
    model = LogisticRegression(**parameters, **EXACT).fit(X, Y, sample_weight=WEIGHTS)
    np.testing.assert_allclose(model.predict_proba(X)[:, 1], optimum(C, l1_ratio, WEIGHTS), 0, 1e-4)
    assert model.get_params().items() >= parameters.items()


def test_liblinear_keeps_its_parameters():
    # It penalises the intercept too, unless the constant feature is large.
    parameters = {"solver": "liblinear", "dual": True, "intercept_scaling": 20, "C": 0.01}
    model = LogisticRegression(**parameters, **EXACT).fit(X, Y)
    np.testing.assert_allclose(model.predict_proba(X)[:, 1], optimum(0.01), atol=0.005)


def test_c_outlives_scikit_learns(monkeypatch):
    class WithoutC(BaseEstimator):
        """As announced for 1.14: alpha, and no C, penalty, dual, intercept_scaling or n_jobs."""

        def __init__(
            self, *, alpha, l1_ratio, tol, fit_intercept, class_weight, random_state, solver,
            max_iter, verbose, warm_start,
        ):  # fmt: skip
            vars(self).update({name: value for name, value in locals().items() if name != "self"})

        def fit(self, X, y, sample_weight=None):
            known = STOCK().get_params()
            strength = {"alpha": self.alpha} if "alpha" in known else {"C": 1 / self.alpha}
            model = STOCK(**strength, **EXACT).fit(X, y, sample_weight)
            vars(self).update({name: v for name, v in vars(model).items() if name.endswith("_")})
            return self

    monkeypatch.setattr(linear_model, "LogisticRegression", WithoutC)
    model = clone(LogisticRegression().set_params(C=0.05)).fit(X, Y)
    np.testing.assert_allclose(model.predict_proba(X)[:, 1], optimum(0.05), atol=1e-4)
    assert inverse_strength(WithoutC(**model._stock_parameters())) == 0.05


def test_it_passes_for_scikit_learns_class():
    model = LogisticRegression(C=0.1, warm_start=True).fit(X, Y)
    assert isinstance(model, STOCK)
    assert list(make_pipeline(model).named_steps) == ["logisticregression"]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).coef_, model.coef_)
    cold = model.n_iter_[0]
    assert model.fit(X, Y).n_iter_[0] < cold


def test_weights_are_routed_to_it():
    with sklearn.config_context(enable_metadata_routing=True):
        model = make_pipeline(LogisticRegression(**EXACT).set_fit_request(sample_weight=True))
        model.fit(X, Y, sample_weight=WEIGHTS).fit(X, Y, sample_weight=WEIGHTS)
    np.testing.assert_allclose(model.predict_proba(X)[:, 1], optimum(1, 0, WEIGHTS), atol=1e-4)


@pytest.mark.parametrize("wrong", [{"C": 0}, {"C": "1"}, {"alpha": -1}, {"penalty": "l3"}])
def test_a_wrong_penalty_is_named(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))}"):
        LogisticRegression(**wrong).fit(X, Y)


def test_scikit_learns_default_is_read_in_either_spelling():
    assert inverse_strength(STOCK()) == 1
    strong = {"alpha": 4} if "alpha" in STOCK().get_params() else {"C": 0.25}
    assert inverse_strength(STOCK(**strong)) == 0.25
