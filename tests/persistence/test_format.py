"""Old, new, foreign and damaged files."""

import io
import json
import pickle
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import skops.io
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeClassifier

import eegwork as ew
from eegwork.persistence import _names, describe_model
from tests.support.models import new_person, small, training

VERSION_1 = Path(__file__).with_name("version-1.skops")
OWN_CODE = """
import numpy as np, eegwork as ew

class Spread(ew.EpochFeature):
    def _compute(self, epochs):
        return epochs.std(axis=-1)
    def _names(self):
        return self.ch_names_

def halve(X):
    return X / 2
"""


def answers(model):
    data = 3 * np.random.RandomState(1).normal(size=(3, 1280)).cumsum(axis=1)
    return model.predict_proba(ew.Recording(data, 128, ["Fz", "Cz", "Pz"]))[:, 1]


def assert_as_when_saved(model):
    np.testing.assert_allclose(answers(model), [0.946694, 0.936677, 0.933245, 0.938038], atol=1e-4)


def edited(tmp_path, source=VERSION_1, *, header=None, schema=None):
    """Copy a file, with entries of its header changed, or a text of its schema replaced."""
    path = tmp_path / "edited.skops"
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "eegwork.json":
                data = json.dumps(json.loads(data) | (header or {}))
            if name == "schema.json" and schema:
                assert schema[0] in data.decode()
                data = data.decode().replace(*schema)
            new.writestr(name, data)
    return path


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A user's module."""
    (tmp_path / "my_features.py").write_text(OWN_CODE)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("my_features")
    sys.modules.pop("my_features", None)


def test_version_1_opens_for_ever():
    header = describe_model(VERSION_1)
    assert (header["version"], header["sfreq"], header["classes"]) == (1, 128, ["0-back", "3-back"])
    model = ew.load_model(VERSION_1)
    assert_as_when_saved(model)
    assert "BandPower(bands=['theta', 'alpha'])" in " ".join(repr(model[2]).split())
    scorer = ew.StreamScorer(model)
    assert scorer.push(new_person().pick(scorer.ch_names).data[:, :512])[0].status == "ok"


def test_an_old_logistic_regression_is_fitted_again_with_its_c():
    old = ew.load_model(VERSION_1)[-1].estimators_[0]
    assert isinstance(old, LogisticRegression)
    X, y = [[0], [1], [2], [3]], [0, 0, 1, 1]
    # Under so strong a penalty, the coefficient is near C times the gradient at zero, which is 2.
    assert clone(old).fit(X, y).coef_.item() == pytest.approx(0.02, rel=0.02)
    assert clone(old).set_params(C=0.001).fit(X, y).coef_.item() == pytest.approx(0.002, rel=0.02)


def test_an_old_forest_is_whole(tmp_path):
    forest = ew.load_model(VERSION_1)[-1].estimators_[1]
    assert forest.feature_importances_.sum() == pytest.approx(1)
    X = np.random.RandomState(0).normal(size=(50, forest.n_features_in_))
    for tree in (one.tree_ for one in forest.estimators_):
        rows = X.astype(np.float32)
        for row, leaf in zip(rows, tree.apply(rows), strict=True):
            node = 0
            while tree.children_left[node] != -1:
                goes_left = row[tree.feature[node]] <= tree.threshold[node]
                node = (tree.children_left if goes_left else tree.children_right)[node]
            assert leaf == node


def test_what_this_scikit_learn_lacks_is_named(tmp_path):
    path = edited(tmp_path, schema=("sklearn.impute.SimpleImputer", "sklearn.impute.Withdrawn"))
    with pytest.raises(ValueError, match="scikit-learn 1.6.1 .* has no sklearn.impute.Withdrawn"):
        ew.load_model(path)


def test_a_file_names_no_private_module(tmp_path):
    ew.save_model(ew.make_workload_pipeline().fit(*training()), tmp_path / "model.skops")
    schema = zipfile.ZipFile(tmp_path / "model.skops").read("schema.json").decode()
    names = set(re.findall(r"\b(?:eegwork|sklearn)\.[\w.]+", schema))
    assert {"eegwork.RiemannTangent", "sklearn.compose.ColumnTransformer"} <= names
    assert not [name for name in names if "._" in name]


def test_a_moved_class_needs_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(ew.BandPower, "__module__", "eegwork.features._somewhere_else")
    ew.save_model(ew.load_model(VERSION_1), tmp_path / "model.skops")
    monkeypatch.undo()
    assert_as_when_saved(ew.load_model(tmp_path / "model.skops"))


def test_a_renamed_class_needs_one_entry(monkeypatch, tmp_path):
    path = edited(tmp_path, schema=("eegwork.PLV", "eegwork.PhaseLocking"))
    monkeypatch.setitem(_names.RENAMED, "eegwork.PhaseLocking", "eegwork.PLV")
    assert_as_when_saved(ew.load_model(path))


def test_a_new_parameter_gets_its_default(monkeypatch):
    def init(self, by="subject", access="none", *, robust="no"):
        raise AssertionError("opening a file runs no constructor")

    monkeypatch.setattr(ew.SubjectZScore, "__init__", init)
    assert ew.load_model(VERSION_1)["subjectzscore"].get_params()["robust"] == "no"


def test_a_renamed_parameter_needs_one_upgrade(monkeypatch, tmp_path):
    def upgrade(parameters, attributes):
        if "mains" in parameters:
            parameters["notch"] = parameters.pop("mains")

    monkeypatch.setitem(_names.UPGRADES, "eegwork.Filter", upgrade)
    assert_as_when_saved(ew.load_model(edited(tmp_path, schema=('"notch"', '"mains"'))))


def test_a_change_of_answers_is_noticed(monkeypatch):
    power = ew.BandPower._values
    monkeypatch.setattr(ew.BandPower, "_values", lambda *given: power(*given) + 0.05)
    with pytest.warns(UserWarning, match="scikit-learn 1.6.1 .* answers differently"):
        ew.load_model(VERSION_1)
    monkeypatch.setattr(ew.BandPower, "_values", lambda self, epochs: self.new_attribute_)
    with pytest.raises(ValueError, match="does not run here .*new_attribute_.*train it again"):
        ew.load_model(VERSION_1)


def saved_under(tmp_path, model, **libraries):
    """Save a model as if under other versions."""
    ew.save_model(model, tmp_path / "model.skops")
    libraries = describe_model(tmp_path / "model.skops")["libraries"] | libraries
    return edited(tmp_path, tmp_path / "model.skops", header={"libraries": libraries})


def ridge():
    return make_pipeline(ew.Epocher(), ew.BandPower(["alpha"]), RidgeClassifier()).fit(*training())


@pytest.mark.parametrize(
    "library",
    [
        "scikit-learn",
        pytest.param("imbalanced-learn", marks=pytest.mark.needs("imblearn")),
        "PyWavelets",
    ],
)
def test_every_method_is_probed_when_any_library_changes(tmp_path, monkeypatch, library):
    path = saved_under(tmp_path, ridge(), **{library: "0.1"})
    ew.load_model(path)
    monkeypatch.setattr(RidgeClassifier, "predict", lambda self, X: np.full(len(X), "other"))
    with pytest.warns(UserWarning, match=f"{library} 0.1 .* answers differently"):
        ew.load_model(path)
    monkeypatch.setattr(RidgeClassifier, "predict", lambda self, X: self.new_attribute_)
    with pytest.raises(ValueError, match="does not run here .*new_attribute_"):
        ew.load_model(path)


def test_a_ridge_of_scikit_learn_1_7_0_predicts(tmp_path):
    model = ridge()
    expected = model.predict(training()[0])
    vars(model[-1]).pop("classes_", None)  # it was a property then
    ew.save_model(model, tmp_path / "model.skops")
    assert (ew.load_model(tmp_path / "model.skops").predict(training()[0]) == expected).all()


def test_a_change_of_own_code_is_noticed(tmp_path, own, monkeypatch):
    model = make_pipeline(ew.Epocher(), own.Spread(), RidgeClassifier()).fit(*training())
    ew.save_model(model, tmp_path / "model.skops")
    monkeypatch.setattr(own.Spread, "_compute", lambda self, epochs: epochs.var(axis=-1))
    ew.clear_cache()
    with pytest.warns(UserWarning, match="my_features.Spread as it was then.* differently"):
        ew.load_model(tmp_path / "model.skops", trusted=[own.Spread])


def test_a_model_of_tables_cannot_be_checked(tmp_path):
    ew.save_model(LogisticRegression().fit([[0], [1]], [0, 1]), tmp_path / "model.skops")
    libraries = describe_model(tmp_path / "model.skops")["libraries"] | {"scikit-learn": "1.0"}
    path = edited(tmp_path, tmp_path / "model.skops", header={"libraries": libraries})
    with pytest.warns(UserWarning, match="scikit-learn 1.0 .* cannot be checked"):
        assert ew.load_model(path).predict([[1]]) == 1


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"header": {"version": 2}}, "version 2 of the format"),
        ({"schema": ("eegwork.PLV", "eegwork.Entropy")}, "eegwork.Entropy"),
        ({"schema": ('"notch"', '"causal"')}, "parameter causal of eegwork.Filter"),
        ({"schema": (r"\"objects\"", r"\"tensor\"")}, "kind 'tensor'"),
    ],
)
def test_a_newer_file_asks_for_an_upgrade(change, named, tmp_path):
    with pytest.raises(ValueError, match=f"newer than this eegwork.*{named}.*Upgrade eegwork"):
        ew.load_model(edited(tmp_path, **change))


def test_own_code_runs_only_when_named(own, tmp_path):
    steps = (ew.Epocher(), own.Spread(), FunctionTransformer(own.halve), DecisionTreeClassifier())
    model, path = make_pipeline(*steps).fit(*training()), tmp_path / "model.skops"
    expected = model.predict_proba(new_person())
    ew.save_model(model, path)
    names = ["my_features.Spread", "my_features.halve"]
    assert describe_model(path)["needs_trust"] == names

    del sys.modules["my_features"]
    for file in (path, edited(tmp_path, path, header={"needs_trust": []})):
        for trusted in ([], ["my_features"], names[:1]):
            with pytest.raises(ValueError, match=r"my_features.halve, which is not trusted"):
                ew.load_model(file, trusted=trusted)
    assert "my_features" not in sys.modules
    for trusted in ([own.Spread, own.halve], names):
        loaded = ew.load_model(path, trusted=trusted)
        np.testing.assert_array_equal(loaded.predict_proba(new_person()), expected)

    moved = edited(tmp_path, path, schema=("my_features.", "__main__."))
    assert type(ew.load_model(moved, trusted=[own.Spread, own.halve])[1]) is own.Spread
    with pytest.raises(ImportError, match="needs __main__.Spread.*pass the class itself"):
        ew.load_model(moved, trusted=["__main__.Spread", "__main__.halve"])
    with pytest.raises(TypeError, match="trusted must list"):
        ew.load_model(path, trusted=True)


@pytest.mark.parametrize(
    "name", ["sklearn.utils.Bunch", "sklearn.datasets.load_iris", "numpy.load"]
)
def test_no_library_is_trusted_whole(name, tmp_path):
    with pytest.raises(ValueError, match=f"{name}, which is not trusted"):
        ew.load_model(edited(tmp_path, schema=("eegwork.PLV", name)))


def test_a_tree_that_points_outside_itself_is_refused(tmp_path):
    tree = DecisionTreeClassifier().fit([[0], [1]], [0, 1])
    tree.tree_.children_right[0] = 7
    with pytest.raises(TypeError, match="points outside itself"):
        ew.save_model(tree, tmp_path / "model.skops")


def test_files_that_are_no_model(tmp_path):
    model, other = LogisticRegression().fit([[0], [1]], [0, 1]), io.BytesIO()
    np.savez(other, [1])
    contents = {b"": "no eegwork model", b"a,b\n": "no eegwork model"}
    contents |= dict.fromkeys([other.getvalue(), skops.io.dumps(model)], "no eegwork model")
    for content, message in {**contents, pickle.dumps(model): "is a pickle"}.items():
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(ValueError, match=message):
            ew.load_model(tmp_path / "file")
    with pytest.raises(FileNotFoundError, match="no model file"):
        ew.load_model(tmp_path / "absent")
    with pytest.raises(ValueError, match="damaged.*version is '1'"):
        ew.load_model(edited(tmp_path, header={"version": "1"}))


@given(st.integers(2, VERSION_1.stat().st_size - 1), st.booleans())
def test_damage_is_reported_or_does_no_harm(tmp_path_factory, position, cut):
    data = bytearray(VERSION_1.read_bytes())
    data[position] ^= 0x55
    path = tmp_path_factory.getbasetemp() / "damaged.skops"
    path.write_bytes(data[:position] if cut else data)
    try:
        model, message = ew.load_model(path), ""
    except ValueError as error:
        message = str(error)
    if message or cut:
        assert "is damaged or cut short" in message
    else:  # a zip file has bytes that mean nothing to us, such as dates
        assert_as_when_saved(model)


def test_an_interrupted_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "model.skops"
    path.write_bytes(VERSION_1.read_bytes())

    def half(self, data):
        with self.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(KeyboardInterrupt):
        ew.save_model(small().fit(*training()), path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == VERSION_1.read_bytes()


def test_what_cannot_be_saved_is_named(tmp_path):
    path = tmp_path / "model.skops"
    with pytest.raises(NotFittedError, match="Call fit first"):
        ew.save_model(small(), path)
    model = small(FunctionTransformer(lambda X: X)).fit(*training())
    with pytest.raises(TypeError, match="model comes first"):
        ew.save_model(path, model)
    with pytest.raises(TypeError, match=r"steps\[3\]\[1\].func is .*lambda.*top level"):
        ew.save_model(model, path)
    model = small().fit(*training())
    with pytest.raises(ValueError, match="lacks '2-back'|lacks .*'3-back'"):
        ew.save_model(model, path, order=["0-back", "1-back"])
    for kept in (new_person(), training()[0], new_person().to_raw()):
        model[2].kept_ = [kept]
        with pytest.raises(TypeError, match=r"kept_\[0\] holds EEG"):
            ew.save_model(model, path)
    assert not list(tmp_path.iterdir())
