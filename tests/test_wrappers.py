"""Each wrapper, round the pipeline and as its last step, with all that eegwork does to a model.

Band power learns nothing. So the right answer of a cell is what scikit-learn alone makes of the
same model on the ready table. docs/mixing.md shows `REFUSED` as a table.
"""

from contextlib import nullcontext

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import BaggingClassifier, StackingClassifier, VotingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    TunedThresholdClassifierCV,
)
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import eegwork as ew
from eegwork._errors import UnsuitableDataError
from eegwork.evaluation import (
    access_of,
    feature_ablation,
    impurity_importance,
    permutation_importance,
)
from tests.support.signals import CHANNELS, SFREQ, toy_study

STUDY = toy_study(3, seconds=8)
X, Y, GROUPS = ew.make_windows(STUDY, 2.0, 0.0, calibration="baseline")
TRAIN, TEST = np.flatnonzero(GROUPS != "03"), np.flatnonzero(GROUPS == "03")
SPLIT = [(TRAIN, TEST)]
PLANTED = "power_theta_Fz"


def power(**array):
    return ew.BandPower(["theta", "beta"], channels=["Fz", "Pz"], **array)


TABLE = power().fit_transform(X)


def pair(model):
    return [("one", model), ("two", clone(model))]


def balanced(*steps):
    imblearn = pytest.importorskip("imblearn")
    sampler = imblearn.under_sampling.RandomUnderSampler(random_state=0)
    return imblearn.pipeline.make_pipeline(*steps[:-1], sampler, steps[-1])


WRAPPERS = {
    "search": lambda model: GridSearchCV(model, {}, cv=2),
    "vote": lambda model: VotingClassifier(pair(model), voting="soft", weights=[1, 3]),
    "stack": lambda model: StackingClassifier(pair(model), cv=2),
    "calibrator": lambda model: CalibratedClassifierCV(model, cv=2),
    "threshold": lambda model: FixedThresholdClassifier(model, threshold=0.6),
    "tuned threshold": lambda model: TunedThresholdClassifierCV(model, cv=2, thresholds=9),
    "one-vs-rest": OneVsRestClassifier,
    "imbalanced-learn": balanced,
}
MARKS = {"imbalanced-learn": pytest.mark.needs("imblearn")}
WITH_FOLDS = ("stack", "calibrator", "tuned threshold")
HIDE_THE_TABLE = [name for name in WRAPPERS if name not in ("search", "imbalanced-learn")]

# What is done, the wrappers and places that refuse it, and the reason that they give.
REFUSED = [
    (
        "z-score",
        WITH_FOLDS,
        ["round"],
        "BaselineRelative.* Only that one can serve the inner folds",
    ),
    ("weights", ["stack"], ["round", "last"], "cannot hand weights to StackingClassifier"),
    ("weights", ["imbalanced-learn"], ["round", "last"], "RandomUnderSampler changes the rows"),
    ("impurity", ["stack"], ["round", "last"], "a stack does not say how much each"),
    ("permutation", HIDE_THE_TABLE, ["round"], "make any wrapper but a search that last step"),
    ("bands", ["vote", "stack"], ["round"], "can only leave out whole members"),
]


class Cell:
    def __init__(self, wrapper, place):
        self.wrapper, self.place = wrapper, place

    def model(self, *steps):
        wrap = WRAPPERS[self.wrapper]
        if self.place == "last":
            return make_pipeline(*steps[:-1], wrap(steps[-1]))
        return wrap(*steps) if wrap is balanced else wrap(make_pipeline(*steps))

    def doing(self, task, error=UnsuitableDataError):
        for refused, wrappers, places, reason in REFUSED:
            if task == refused and self.wrapper in wrappers and self.place in places:
                return pytest.raises(error, match=reason)
        return nullcontext()


@pytest.fixture(
    params=[
        pytest.param((wrapper, place), marks=MARKS.get(wrapper, ()))
        for wrapper in WRAPPERS
        for place in ("round", "last")
    ],
    ids=", ".join,
)
def cell(request):
    return Cell(*request.param)


def linear():
    return LogisticRegression(tol=1e-8)


def stump():
    return DecisionTreeClassifier(max_depth=1, random_state=0)


def run(model, rows=X, **options):
    return ew.evaluate(model, rows, Y, SPLIT, progress=False, **options)


def assert_as_by_hand(result, model, table, **params):
    model.fit(table.iloc[TRAIN], Y[TRAIN], **params)
    found = result.predictions[[f"proba_{label}" for label in model.classes_]]
    np.testing.assert_allclose(found, model.predict_proba(table.iloc[TEST]), atol=1e-6)
    assert result.predictions["prediction"].tolist() == model.predict(table.iloc[TEST]).tolist()


def test_access(cell):
    model = cell.model(power(), ew.SubjectZScore(access="batch"), linear())
    result = run(model)
    assert access_of(model) == result.access == "batch"
    assert access_of(cell.model(power(), ew.SelfTrainer(linear()))) == "batch"
    assert access_of(cell.model(power(), linear())) == "none"
    assert_as_by_hand(result, cell.model(ew.SubjectZScore(access="batch"), linear()), TABLE)


def test_calibration_of_a_z_score(cell):
    known = TABLE.iloc[TRAIN].groupby("subject")
    baseline = power().fit_transform(X[TEST].calibration)
    table = TABLE.copy()
    table.iloc[TRAIN] = (TABLE.iloc[TRAIN] - known.transform("mean")) / known.transform(
        "std", ddof=0
    )
    table.iloc[TEST] = (TABLE.iloc[TEST] - baseline.mean()) / baseline.std(ddof=0)
    with cell.doing("z-score"):
        result = run(cell.model(power(), ew.SubjectZScore(access="calibration"), linear()))
        assert_as_by_hand(result, cell.model(linear()), table)


def test_calibration_by_the_baseline(cell):
    baseline = power().fit_transform(X.calibration).groupby("subject").mean()
    table = TABLE - baseline.loc[GROUPS].to_numpy()
    result = run(cell.model(ew.BaselineRelative(power()), linear()))
    assert result.access == "calibration"
    assert_as_by_hand(result, cell.model(linear()), table)


def test_groups(cell):
    head = ew.SubjectZScore(access="batch"), linear()
    model = cell.model(power(sfreq=SFREQ, ch_names=CHANNELS), *head)
    assert_as_by_hand(run(model, np.asarray(X), groups=GROUPS), cell.model(*head), TABLE)


def test_weights(cell):
    weights = np.random.default_rng(0).uniform(0.1, 1, len(Y)) * np.where(Y == "high", 5, 1)
    with cell.doing("weights", TypeError if cell.wrapper == "stack" else UnsuitableDataError):
        result = run(cell.model(power(), StandardScaler(), linear()), sample_weight=weights)
        with sklearn.config_context(enable_metadata_routing=True):
            scaler = StandardScaler().set_fit_request(sample_weight=False)
            by_hand = cell.model(scaler, linear().set_fit_request(sample_weight="w"))
            params = {"w": weights[TRAIN]}
            if cell.wrapper == "calibrator":  # whose own curve is weighted too
                params["sample_weight"] = weights[TRAIN]
                if cell.place == "last":
                    by_hand[-1].set_fit_request(sample_weight=True)
            assert_as_by_hand(result, by_hand, TABLE, **params)


def test_impurity_importance(cell):
    result = run(cell.model(power(), stump()))
    with cell.doing("impurity"):
        found = impurity_importance(result).values.iloc[0]
        expected = {name: float(name == PLANTED) for name in TABLE}
        if (cell.wrapper, cell.place) == ("vote", "round"):
            shares = {"one": 0.25, "two": 0.75}
            expected = {f"{v}__{n}": shares[v] * expected[n] for v in shares for n in TABLE}
        assert found.to_dict() == pytest.approx(expected)


def test_permutation_importance(cell):
    with cell.doing("permutation"):
        found = permutation_importance(cell.model(power(), stump()), X, Y, SPLIT, progress=False)
        drops = found.values.iloc[0]
        assert drops[PLANTED] > 0.25
        assert drops.drop(PLANTED).tolist() == [0, 0, 0]


def test_ablation_of_bands(cell):
    with cell.doing("bands"):
        model = cell.model(power(), linear())
        found = feature_ablation(model, X, Y, SPLIT, by="band", progress=False).results
        for band in ("theta", "beta"):
            assert_as_by_hand(found[f"only {band}"], cell.model(linear()), TABLE.filter(like=band))


@pytest.mark.parametrize("kind", [VotingClassifier, StackingClassifier])
def test_ablation_of_members(kind):
    def ensemble(*bands):
        members = [(band, make_pipeline(ew.BandPower([band]), linear())) for band in bands]
        return kind(members, **({"voting": "soft"} if kind is VotingClassifier else {"cv": 2}))

    found = feature_ablation(ensemble("theta", "beta"), X, Y, SPLIT, progress=False).results
    expected = run(ensemble("beta")).probabilities
    np.testing.assert_allclose(found["without theta"].probabilities, expected)


def test_saving(cell, tmp_path):
    model = cell.model(ew.Epocher(), power(), linear()).fit(X[TRAIN], Y[TRAIN])
    ew.save_model(model, tmp_path / "model.eegwork")
    loaded = ew.load_model(tmp_path / "model.eegwork")
    np.testing.assert_array_equal(loaded.predict_proba(X[TEST]), model.predict_proba(X[TEST]))
    np.testing.assert_array_equal(loaded.predict(X[TEST]), model.predict(X[TEST]))


def test_a_model_that_was_weighted_can_be_saved(tmp_path):
    model = make_pipeline(ew.Epocher(), power(), linear())
    (fitted,) = run(model, sample_weight=np.arange(len(Y)), keep_models=True).models
    ew.save_model(fitted, tmp_path / "model.eegwork")
    loaded = ew.load_model(tmp_path / "model.eegwork")
    np.testing.assert_array_equal(loaded.predict_proba(X[TEST]), fitted.predict_proba(X[TEST]))


def test_live(cell):
    features = ew.BaselineRelative(power(), access="online", half_life=10)
    model = cell.model(ew.Epocher(), features, linear()).fit(X[TRAIN], Y[TRAIN])
    recording = STUDY[2].with_blocks([(0, 8, "low")])
    rows = ew.make_windows(recording, 2.0, 0.0)[0]
    found = ew.StreamScorer(model).push(recording.data[:, : round(8 * SFREQ)])
    shares = [[one.probabilities[label] for label in model.classes_] for one in found]
    np.testing.assert_allclose(shares, model.predict_proba(rows), atol=1e-9)
    assert [one.level for one in found] == model.predict(rows).tolist()


def test_a_wrapper_that_is_not_known_hides_no_stage():
    model = make_pipeline(power(), BaggingClassifier(ew.SelfTrainer(linear())))
    assert access_of(model) == "batch"


def test_weights_leave_a_frozen_step_as_it_is():
    scaler = StandardScaler().fit(TABLE)
    before = set(vars(scaler))
    model = make_pipeline(FrozenEstimator(scaler), linear())
    run(CalibratedClassifierCV(model, cv=2), TABLE, sample_weight=np.ones(len(Y)), duration=2)
    assert set(vars(scaler)) == before
