"""What a program could set on a released recipe, it can still set, and it still has its effect."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import ParameterGrid
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline

import eegwork as ew
from eegwork.recipes._workload import EIGHT_BANDS


def read_released():
    released = {}
    for line in Path(__file__).with_name("released_parameters.txt").read_text().splitlines()[2:]:
        recipe, levels, step, names = (part.strip() for part in line.split("|"))
        for access in levels.split():
            full = [f"{step}__{name}".removeprefix("__") for name in names.split()]
            released.setdefault((recipe, access), []).extend(full)
    return released


RELEASED = read_released()

# By the last part of a name: a value that must change the answers.
CHANGES = {
    "C": 1.0, "class_weight": None,
    "l_freq": 6.0, "h_freq": 20.0, "notch": 20.0, "order": 2, "duration": 1.5,
    "bands": ["theta", "alpha"], "channels": ["Fz", "Pz"], "pairs": [("Fz", "Pz")],
    "regions": {"front": ["Fz", "Cz"]}, "segment": 1.0, "prominence": 9.0, "shrinkage": 0.3,
    "distance": True, "by": None, "strength": 0.5, "n_iter": 1,
}  # fmt: skip
SWITCHES = ("relative", "imaginary", "log", "with_mean", "with_std", "fit_intercept")


@pytest.mark.parametrize(("recipe", "access"), RELEASED)
def test_every_name_is_accepted(recipe, access):
    pipeline = ew.make_workload_pipeline(recipe, access)
    values = pipeline.get_params()
    assert set(RELEASED[recipe, access]) <= set(values)
    for name in RELEASED[recipe, access]:
        pipeline.set_params(**{name: values[name]})


@pytest.fixture(scope="module")
def study():
    options = {"block_duration": 8, "baseline_duration": 6, "sfreq": 128, "n_repeats": 1}
    recordings = ew.datasets.make_nback_study(4, sessions=["lab"], effect=6, **options)
    recordings = [recording.pick(["Fz", "Cz", "Pz"]) for recording in recordings]
    labels = {"0-back": "low", "2-back": "high", "3-back": "high"}
    X, y, groups = ew.make_windows(recordings, 2, labels=labels, calibration="baseline")
    train = groups < "03"
    return X[train], y[train], X[~train]


@pytest.mark.parametrize("access", ["none", "calibration", "batch"])
def test_no_part_of_the_default_is_ignored(access, study):
    X, y, new = study
    default = ew.make_workload_pipeline("default", access)
    values = default.get_params()
    changes = {}
    if "clf__weights" in values:
        changes["clf__weights"] = (1,) * len(values["clf__weights"])
    for name in RELEASED["default", access]:
        step, _, last = name.rpartition("__")
        if step == "clf" and last in ("tangent", "power", "plv", "peak", "distance"):
            changes[name] = "drop"
        elif last in SWITCHES:
            changes[name] = not values[name]
        elif last in CHANGES:
            changes[name] = CHANGES[last]
    before = clone(default).fit(X, y).predict_proba(new)
    ignored = []
    for name, value in changes.items():
        after = clone(default).set_params(**{name: value}).fit(X, y).predict_proba(new)
        if np.array_equal(after, before):
            ignored.append(name)
    assert not ignored


# How to set the default back, and what release b9e9edc answered for the first three new windows.
AS_RELEASED = {
    "none": ({"features__tangent__imaginary": True, "clf__weights": None}, [0.222, 0.481, 0.196]),
    "calibration": (
        {"features__relative": True, "features__distance": True, "norm__with_std": True}
        | {"clf__weights": None, "clf__distance__model__C": 0.1},
        [1.564, 1.856, 1.77],
    ),
    "batch": ({"features__bands": EIGHT_BANDS, "clf__strength": 2.0}, [5.883, 5.817, 5.305]),
}


@pytest.mark.parametrize("access", AS_RELEASED)
def test_a_model_with_the_released_settings_answers_as_it_did(access, study, tmp_path):
    (X, y, new), (changes, log_odds) = study, AS_RELEASED[access]
    model = ew.make_workload_pipeline("default", access).set_params(**changes).fit(X, y)
    ew.save_model(model, tmp_path / "model.skops")
    p = ew.load_model(tmp_path / "model.skops").predict_proba(new)[:3]
    np.testing.assert_allclose(np.log(p[:, 1] / p[:, 0]), log_odds, atol=0.005)


@pytest.mark.parametrize(("access", "weights"), [("none", [4, 1, 1, 1]), ("calibration", [2, 1])])
def test_voters_can_be_added_and_replaced(access, weights, study):
    X, y, new = study

    def assert_weighs(model, expected):
        table = model.fit(X, y)[:-1].transform(new)
        votes = [voter.predict_proba(table) for voter in model[-1].estimators_]
        np.testing.assert_allclose(model.predict_proba(new), np.average(votes, 0, expected))

    default = ew.make_workload_pipeline("default", access)
    assert default.get_params()["clf__weights"] == tuple(weights)
    own = [("a", GaussianNB()), ("b", DummyClassifier()), ("c", GaussianNB(var_smoothing=1))]
    assert_weighs(clone(default).set_params(clf__estimators=own), [1, 1, 1])
    assert_weighs(clone(default).set_params(clf__estimators=own, clf__weights=[1, 2, 3]), [1, 2, 3])

    longer = clone(default)
    longer["clf"].estimators.append(own[0])
    assert_weighs(longer, [*weights, 1])
    longer["clf"].estimators.insert(0, own[1])
    assert_weighs(clone(longer), [1, *weights, 1])
    with pytest.raises(ValueError, match="got 7 weights"):
        default.set_params(clf__weights=[1] * 7).fit(X, y)


@pytest.mark.parametrize("recipe", ["erp", "theta-alpha", "triplet", "xdawn"])
def test_each_classifier_of_a_grid_fits_without_a_warning(recipe):
    X = np.random.default_rng(0).normal(size=(60, 2)) + np.repeat([[-3], [3]], 30, axis=0)
    y = np.repeat([0, 1], 30)
    last = Pipeline(ew.make_workload_pipeline(recipe).steps[-1:])
    grid = {key: own for key, own in ew.make_search_grid(recipe).items() if key.startswith("clf")}
    for settings in ParameterGrid(grid):
        assert clone(last).set_params(**settings).fit(X, y).score(X, y) > 0.9
