"""A warning that every fold gives reaches the user once."""

import warnings
from functools import partial

import joblib
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork import evaluation
from eegwork._warnings import warn
from tests.support.signals import toy_windows


class Remark(UserWarning):
    pass


class Complaining(ew.BandPower):
    def fit_transform(self, X, y=None):
        warn("Every fold says this.", Remark)
        return super().fit_transform(X, y)


@pytest.mark.parametrize(
    "function",
    [
        ew.evaluate,
        partial(ew.evaluate, n_jobs=2),
        evaluation.feature_ablation,
        evaluation.permutation_importance,
        partial(evaluation.window_length_curve, durations=[2, 3]),
        partial(evaluation.permutation_test_refit, n_permutations=2, alpha=0.5),
    ],
    ids=["evaluate", "two jobs", "ablation", "importance", "curve", "refit"],
)
def test_once(function):
    X, y, _ = toy_windows(2)
    model = make_pipeline(Complaining(["theta", "beta"]), LogisticRegression())
    with warnings.catch_warnings(record=True) as caught, joblib.parallel_config("threading"):
        warnings.simplefilter("always", Remark)
        function(model, X, y, progress=False)
    assert [str(one.message) for one in caught] == ["Every fold says this."]
