"""A classifier is put into the same words under every scikit-learn."""

from sklearn import linear_model
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.study._wording import Mentions, model_in_words
from tests.support.models import training


def last_words(model):
    return model_in_words(model, training()[0], Mentions())[-1]


def test_c_is_stated_however_it_was_given():
    model = ew.make_workload_pipeline("theta-alpha")
    assert last_words(model) == "logistic regression (L2, C = 1, balanced class weights)"
    assert "C = 0.25," in last_words(model.set_params(clf__alpha=4))
    stock = make_pipeline(ew.BandPower(), linear_model.LogisticRegression())
    assert last_words(stock) == "logistic regression (L2, C = 1)"


def test_an_added_voter_has_its_weight():
    model = ew.make_workload_pipeline("default", "calibration")
    model["clf"].estimators.append(("bayes", GaussianNB()))
    assert "tangent (weight 2), distance (weight 1) and bayes (weight 1)" in last_words(model)
