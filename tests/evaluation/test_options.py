import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.metrics import f1_score, make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut, cross_validate
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from tests.support.signals import toy_study, toy_windows

X, Y, GROUPS = toy_windows(3)
TABLE = ew.BandPower(["alpha", "beta"]).fit_transform(X)
WEIGHTS = np.random.default_rng(0).uniform(0, 3, len(Y))


@pytest.mark.parametrize(
    ("model", "y", "scoring"),
    [
        (LogisticRegression(), Y, ["roc_auc", "neg_log_loss", "matthews_corrcoef"]),
        (RidgeClassifier(), Y, {"auc": "roc_auc", "f": make_scorer(f1_score, pos_label="high")}),
        (Ridge(), 1.0 * (Y == "high"), ["r2"]),
    ],
)
def test_scoring_equals_scikit_learns(model, y, scoring):
    result = ew.evaluate(model, TABLE, y, scoring=scoring, progress=False)
    expected = cross_validate(
        model, TABLE, y, groups=GROUPS, cv=LeaveOneGroupOut(), scoring=scoring
    )
    for name in scoring:
        np.testing.assert_allclose(result.scores[name], expected[f"test_{name}"])
        assert f"{name}: {expected[f'test_{name}'].mean():.3f}" in str(result)


def test_weights_reach_the_classifier_alone_also_through_a_search():
    train, pipeline = GROUPS != "01", make_pipeline(StandardScaler(), LogisticRegression())
    by_hand = clone(pipeline)
    by_hand.fit(TABLE[train], Y[train], logisticregression__sample_weight=WEIGHTS[train])
    grid = {"logisticregression": [LogisticRegression()]}
    for model in (pipeline, GridSearchCV(pipeline, grid, scoring="accuracy", cv=GroupKFold(2))):
        result = ew.evaluate(model, TABLE, Y, sample_weight=WEIGHTS, progress=False)
        found = result.predictions["proba_high"][~train]
        np.testing.assert_allclose(found, by_hand.predict_proba(TABLE[~train])[:, 0])


@pytest.mark.parametrize("access", ["none", "calibration", "online", "batch"])
def test_the_default_takes_weights_and_routing(access):
    pipeline = ew.make_workload_pipeline("default", access)
    plain, weighted = (
        ew.evaluate(pipeline, X, Y, sample_weight=weights, progress=False).probabilities
        for weights in (None, np.where(Y == "high", 5.0, 1.0) * WEIGHTS)
    )
    assert not np.allclose(plain, weighted)
    search = GridSearchCV(pipeline, {"filter__h_freq": [42]}, cv=GroupKFold(2), error_score="raise")
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(X, Y, groups=GROUPS).best_score_ > 0.5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"scoring": "roc_aux"}, ValueError, "Did you mean 'roc_auc'"),
        ({"scoring": {"chance": "accuracy"}}, ValueError, "cannot name a column"),
        ({"sample_weight": WEIGHTS[1:]}, ValueError, "one value for each"),
        ({"sample_weight": -WEIGHTS}, ValueError, "at least 0"),
        ({"sample_weight": WEIGHTS}, TypeError, "whose fit takes sample_weight"),
    ],
)
def test_wrong_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        ew.evaluate(KNeighborsClassifier(), TABLE, Y, progress=False, **options)


def test_raws_without_annotations_are_told_how_to_get_labels():
    raws = [recording.with_blocks([]).to_raw() for recording in toy_study(2)]
    with pytest.warns(UserWarning, match="raw.set_annotations"):
        rows, y, _ = ew.make_windows(raws)
    with pytest.raises(ValueError, match="no recording has a label.*raw.set_annotations"):
        ew.evaluate(ew.make_workload_pipeline("riemann"), rows, y)
    with pytest.raises(ValueError, match="raw.set_annotations"):
        ew.make_windows(raws, labels=["rest", "task"])
