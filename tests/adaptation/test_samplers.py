import numpy as np
import pytest
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_validate
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.adaptation import (
    QuantileMatcher,
    SelectConsistent,
    SelfTrainer,
    SubjectWeighted,
)
from tests.support.signals import toy_windows

imblearn = pytest.importorskip("imblearn")
SAMPLERS = [
    imblearn.over_sampling.SMOTE(k_neighbors=2, random_state=0),
    imblearn.over_sampling.RandomOverSampler(random_state=0),
    imblearn.under_sampling.RandomUnderSampler(random_state=0),
]


def name_of(value):
    return type(value).__name__


@pytest.fixture(scope="module")
def skewed():
    X, y, groups = toy_windows(3)
    kept = (y == "low") | (np.arange(len(y)) % 4 == 0)
    return X[kept], y[kept], groups[kept]


@pytest.mark.parametrize("sampler", SAMPLERS, ids=name_of)
def test_samplers_balance_the_training_fold_only(skewed, sampler):
    X, y, groups = skewed
    steps = ew.Epocher(), ew.BandPower(), ew.SubjectZScore(), sampler, DummyClassifier()
    pipeline = imblearn.pipeline.make_pipeline(*steps).set_output(transform="pandas")
    folds = cross_validate(
        pipeline, X, y, groups=groups, cv=LeaveOneGroupOut(), return_estimator=True
    )
    for model, score, subject in zip(
        folds["estimator"], folds["test_score"], np.unique(groups), strict=True
    ):
        assert model[-1].class_prior_.tolist() == [0.5, 0.5]
        assert score == np.mean(y[groups == subject] == "high") < 0.3


def test_the_balanced_forest_ends_a_recipe(skewed):
    X, y, _ = skewed
    forest = imblearn.ensemble.BalancedRandomForestClassifier(15, random_state=0)
    pipeline = make_pipeline(ew.BandPower(["theta"]), ew.SubjectZScore(), forest)
    result = ew.evaluate(pipeline, X, y, progress=False)
    assert len(result.predictions) == len(X)
    assert result.score > 0.9
    assert result.importances.mean().idxmax() == "power_theta_Fz"


@pytest.mark.parametrize("sampler", SAMPLERS[:2], ids=name_of)
@pytest.mark.parametrize(
    "step",
    [
        ew.SubjectZScore(),
        QuantileMatcher(),
        SelectConsistent(),
        ew.SubjectEnsemble(LogisticRegression()),
        SubjectWeighted(LogisticRegression()),
        SelfTrainer(LogisticRegression()),
    ],
    ids=name_of,
)
def test_a_sampler_before_a_step_that_needs_people_is_an_error(skewed, sampler, step):
    X, y, _ = skewed
    pipeline = imblearn.pipeline.make_pipeline(ew.BandPower(), sampler, clone(step))
    with pytest.raises(ValueError, match=rf"sampler.* {name_of(step)}"):
        pipeline.set_output(transform="pandas").fit(X, y)
