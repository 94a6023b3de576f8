import inspect
import pickle
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.calibration import CalibratedClassifierCV
from sklearn.decomposition import PCA
from sklearn.ensemble import (
    GradientBoostingClassifier,
    GradientBoostingRegressor,
    HistGradientBoostingClassifier,
)
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import Ridge
from sklearn.metrics import f1_score, make_scorer
from sklearn.model_selection import (
    GridSearchCV,
    LeaveOneGroupOut,
    RandomizedSearchCV,
    TunedThresholdClassifierCV,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC
from sklearn.utils import all_estimators

import eegwork as ew
from eegwork.adaptation import LogisticRegression
from eegwork.persistence import describe_model
from eegwork.recipes import RECIPE_NAMES, find_recipe
from tests.support.cases import all_cases
from tests.support.cases import deep as deep_cases
from tests.support.models import fitted, new_person, small, study, training

IN_A_NEW_PROCESS = """
import pathlib, pickle, sys
import numpy as np, eegwork as ew
for path in pathlib.Path(sys.argv[1]).glob("*.skops"):
    X = pickle.loads(path.with_suffix(".rows").read_bytes())
    np.save(path.with_suffix(".npy"), ew.load_model(path).predict_proba(X))
"""


def again(model, tmp_path):
    ew.save_model(model, tmp_path / "model.skops")
    ew.clear_cache()
    return ew.load_model(tmp_path / "model.skops")


def rows_for(name, recordings):
    if name in ("erp", "xdawn"):
        events = ["stimulus/target", "stimulus/nontarget"]
        return ew.make_trials(recordings, events, calibration="baseline")[:2]
    return ew.make_windows(recordings, calibration="baseline", **find_recipe(name).window)[:2]


@pytest.mark.parametrize(
    "deep", [False, pytest.param(True, marks=pytest.mark.needs("torch"))], ids=["classic", "deep"]
)
def test_every_recipe_answers_the_same_in_a_new_process(deep, tmp_path):
    networks = ("triplet", "self-supervised", "eegnet")
    expected = {}
    classifiers = [name for name in RECIPE_NAMES if name != "regression"]  # see test_regression.py
    for name in (name for name in classifiers if (name in networks) == deep):
        X_new = rows_for(name, new_person())[0]
        for access in find_recipe(name).access:
            model = ew.make_workload_pipeline(name, access, random_state=0)
            brief = {"n_estimators": 5, "oob_score": False, "max_epochs": 1}
            for key in model.get_params():
                if (last := key.rpartition("__")[2]) in brief:
                    model.set_params(**{key: brief[last]})
            path = tmp_path / f"{name}-{access}.skops"
            ew.save_model(model.fit(*rows_for(name, study()[:-1])), path)
            assert describe_model(path)["access"] == access
            assert b'"outputs"' in zipfile.ZipFile(path).read("schema.json"), "it has no probe"
            path.with_suffix(".rows").write_bytes(pickle.dumps(X_new))
            expected[path] = model.predict_proba(X_new)
    subprocess.run([sys.executable, "-W", "error", "-c", IN_A_NEW_PROCESS, tmp_path], check=True)
    assert len(expected) >= 9
    for path, probabilities in expected.items():
        np.testing.assert_array_equal(np.load(path.with_suffix(".npy")), probabilities, path.name)


def marked(case):
    marks = [pytest.mark.needs("torch")] if case in deep_cases.CASES else []
    return pytest.param(case, id=case.name, marks=marks)


@pytest.mark.parametrize("case", list(map(marked, all_cases())))
def test_every_estimator_opens_without_being_trusted(case, tmp_path):
    X, y = case.data()
    model = case.make().fit(X, y)
    method = next(m for m in ("transform", "predict_proba", "predict") if hasattr(model, m))
    expected = np.asarray(getattr(model, method)(X))
    loaded = again(model, tmp_path)
    assert repr(loaded) == repr(model)
    np.testing.assert_array_equal(np.asarray(getattr(loaded, method)(X)), expected)


@pytest.mark.parametrize(
    "model",
    [
        small(PCA(3), last=KNeighborsClassifier()),
        small(SelectKBest(k=3), FunctionTransformer(np.abs), last=SVC()),
        small(last=CalibratedClassifierCV(SVC(), cv=2)),
        small(last=TunedThresholdClassifierCV(LogisticRegression(), cv=2)),
        small(last=GradientBoostingClassifier(n_estimators=2)),
        small(last=HistGradientBoostingClassifier(max_iter=2, min_samples_leaf=2)),
    ],
    ids=lambda model: type(model[-1]).__name__,
)
def test_the_usual_classifiers(model, tmp_path):
    model.fit(*training(labels=["0-back", "3-back"] if "Tuned" in repr(model) else None))
    loaded = again(model, tmp_path)
    method = "predict_proba" if hasattr(model, "predict_proba") else "decision_function"
    np.testing.assert_array_equal(*(getattr(m, method)(new_person()) for m in (loaded, model)))
    assert describe_model(tmp_path / "model.skops")["duration"] == 5


@pytest.mark.parametrize(
    "scoring", [None, "neg_log_loss", make_scorer(f1_score, average="macro", pos_label=None)]
)
def test_a_search_keeps_its_results_and_can_be_fitted_again(scoring, tmp_path):
    X, y = training()
    groups = X.meta["subject"]
    grid = [{"logisticregression": [LogisticRegression(C=0.5)]}, {"filter__h_freq": [30, 40]}]
    search = GridSearchCV(small(), grid, cv=LeaveOneGroupOut(), scoring=scoring)
    loaded = again(search.fit(X, y, groups=groups), tmp_path)
    np.testing.assert_array_equal(loaded.predict_proba(X), search.predict_proba(X))
    assert loaded.score(X, y) == search.score(X, y)
    pd.testing.assert_frame_equal(
        *(pd.DataFrame(s.cv_results_).astype(str) for s in (loaded, search))
    )
    assert loaded.fit(X, y, groups=groups).best_score_ == search.best_score_


def every_estimator():
    """Yield each of scikit-learn's estimators that can be made without more thought, kept small."""
    brief = {"n_estimators": 2, "max_iter": 5, "n_components": 2, "n_init": 1, "n_clusters": 2}
    for name, kind in all_estimators():
        if not kind.__module__.startswith("sklearn."):
            continue
        parameters = inspect.signature(kind.__init__).parameters
        needed = {key for key, own in parameters.items() if own.default is own.empty} - {"self"}
        inner = Ridge() if "Regress" in name else LogisticRegression()
        given = {"estimator": inner, "estimators": [("inner", inner)]}
        if needed <= given.keys():
            options = {key: value for key, value in brief.items() if key in parameters}
            yield kind(**{key: given[key] for key in needed}, **options)
    yield GradientBoostingRegressor(loss="huber", alpha=0.7, n_estimators=2)


@pytest.mark.filterwarnings("ignore")  # of fits that are cut short, and of deprecated estimators
def test_whatever_is_saved_without_a_word_opens(tmp_path):
    X = np.random.RandomState(0).uniform(0.1, 1, (40, 4))
    y, path = (X[:, 0] > 0.5).astype(int), tmp_path / "model.skops"
    opened, warned = set(), set()
    for model in every_estimator():
        name = type(model).__name__
        methods = [m for m in ("predict_proba", "predict", "transform") if hasattr(model, m)]
        try:
            model.fit(X, y)
            expected = [getattr(model, method)(X) for method in methods]
        except (ValueError, TypeError, AttributeError, IndexError):
            continue  # it wants other data, such as text
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                ew.save_model(model, path)
        except TypeError:
            assert name in ("Birch", "IterativeImputer")  # with a loop, and with a named tuple
            continue
        said = any("pass trusted=" in str(one.message) for one in caught)
        loaded = ew.load_model(path, trusted=describe_model(path)["needs_trust"] if said else ())
        (warned if said else opened).add(name)
        for method, old in zip(methods, expected, strict=True):
            assert repr(getattr(loaded, method)(X)) == repr(old), name
    assert len(opened) > 150
    assert warned <= {"KernelDensity", "SplineTransformer"}


def test_a_search_over_a_list_of_splits_needs_no_trust(tmp_path):
    X, y = training()
    splits = list(LeaveOneGroupOut().split(X, groups=X.meta["subject"]))
    search = GridSearchCV(small(), {"logisticregression__C": [0.001]}, cv=splits).fit(X, y)
    np.testing.assert_array_equal(again(search, tmp_path).predict_proba(X), search.predict_proba(X))


def test_a_random_search_keeps_its_distributions(tmp_path):
    X, y = training()
    grid = {"logisticregression__C": stats.loguniform(0.01, 1)}
    search = RandomizedSearchCV(small(), grid, n_iter=2, cv=2, random_state=0)
    search.fit(X, y)
    assert again(search, tmp_path).fit(X, y).best_params_ == search.best_params_


def test_plain_data_of_every_kind(tmp_path):
    model = LogisticRegression().fit([[0], [1]], [0, 1])
    table = ew.BandPower(["theta"]).fit_transform(training()[0]).assign(name="a", n=1)
    model.table_, model.column_ = table, table["n"]
    model.odd_ = {("01", "lab"): {None: slice(1, 2)}, "__kind__": range(3), 2: {1.5, b"x"}}
    model.same_ = model.odd_
    model.objects_ = np.array([[(1, 2), None], ["a", [3]]], dtype=object)
    loaded = again(model, tmp_path)
    pd.testing.assert_frame_equal(loaded.table_, table)
    pd.testing.assert_series_equal(loaded.column_, table["n"])
    assert loaded.odd_ == model.odd_
    assert loaded.same_ is loaded.odd_
    assert loaded.objects_.tolist() == model.objects_.tolist()


def test_the_header_describes_the_model(tmp_path):
    path = tmp_path / "new" / "model.skops"
    ew.save_model(fitted("riemann", "calibration"), path)
    header = describe_model(path)
    assert header.pop("libraries").items() >= {"eegwork": ew.__version__}.items()
    levels = ["0-back", "1-back", "2-back", "3-back"]
    assert header == {
        "format": "eegwork model",
        "version": 1,
        "ch_names": new_person().ch_names,
        "sfreq": 128.0,
        "classes": levels,
        "order": levels,
        "access": "calibration",
        "duration": 5.0,
        "step": 2.5,
        "needs_trust": [],
    }
    ew.save_model(fitted(), path, order=levels[::-1])
    assert describe_model(path)["order"] == levels[::-1]


def test_the_size_does_not_grow_with_the_recordings(tmp_path):
    for name, step in (("few", 5), ("many", 0.25)):
        ew.save_model(small().fit(*training(step=step)), tmp_path / name)
    assert (tmp_path / "many").stat().st_size < 1.05 * (tmp_path / "few").stat().st_size < 20_000
