import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import eegwork as ew
from eegwork.evaluation import feature_ablation
from eegwork.study import _keys
from tests.support.signals import toy_windows
from tests.support.tables import Nearest, make_table, run


def test_a_result_comes_back_as_it_was(tmp_path):
    X, y, _ = toy_windows(2)
    result = run(make_pipeline(ew.BandPower(), RandomForestClassifier(3, random_state=0)), X, y)
    analysis = feature_ablation(Nearest(), *make_table(2, levels=[0, 2]), progress=False)
    _keys.keep(tmp_path, "key", (result, analysis))
    again, ablated = _keys.kept(tmp_path, "key")
    for name in ("predictions", "scores", "folds", "importances", "left_out"):
        pd.testing.assert_frame_equal(
            getattr(again, name), getattr(result, name), check_index_type=False
        )
    pd.testing.assert_frame_equal(again.leakage.folds, result.leakage.folds)
    assert (again.summary(), again._columns) == (result.summary(), result._columns)
    np.testing.assert_equal(again.splits, result.splits)
    assert str(ablated) == str(analysis)
    assert ablated.results["all"].classes == [0, 2]


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_a_damaged_foreign_or_pickled_file_counts_as_none(tmp_path):
    _keys.keep(tmp_path, "a", [np.arange(1000)])
    whole, trap = (tmp_path / "a.npz").read_bytes(), Trap(tmp_path / "ran")
    np.savez(tmp_path / "objects.npz", json=np.array([trap]))
    (tmp_path / "pickle.npz").write_bytes(pickle.dumps(trap))
    (tmp_path / "renamed.npz").write_bytes(whole)
    (tmp_path / "a.npz").write_bytes(whole[:-40])
    (tmp_path / "empty.npz").touch()
    for key in ("a", "objects", "pickle", "renamed", "empty", "absent"):
        assert _keys.kept(tmp_path, key) is None
    assert not trap.path.exists()


def test_whatever_changes_the_rows_changes_the_key():
    def key(sample=0.0, blocks=(0, 8), order=None, window=None, **changes):
        data = np.random.default_rng(0).normal(scale=10, size=(2, 2400))
        data[0, 2000] += sample
        laid = [(blocks[0], 8, "a"), (blocks[1], 8, "b"), (16, 8, "rest")]
        fields = {"sfreq": 100, "ch_names": ["Fz", "Pz"], "subject": "1", "blocks": laid}
        recording = ew.Recording(data, **fields | changes)
        options = {"duration": 2, "labels": ["a", "b"], "calibration": "rest"} | (window or {})
        return _keys.data_key(*ew.make_windows(recording, **options)[:2], order)

    keys = [
        key(), key(sample=1e-6), key(blocks=(8, 0)), key(order=["b", "a"]), key(subject="2"),
        key(session="cafe"), key(ch_names=["Pz", "Fz"]), key(bad_channels=["Fz"]),
        key(bad_spans=[(20, 1, "bad")]), key(window={"overlap": 0}), key(window={"duration": 4}),
        key(window={"calibration": None}),
    ]  # fmt: skip
    assert len(set(keys)) == len(keys)
    assert key(name="another.edf") == keys[0]


def test_a_models_key_is_that_of_its_settings_in_any_process():
    make = partial(ew.make_workload_pipeline, "classic")
    models = [make("none", 0), make("none", 1), make("batch", 0), ew.make_workload_pipeline()]
    models.append(make("none", 0).set_params(features__plv__imaginary=True))
    keys = [_keys.model_key(model) for model in models]
    assert len(set(keys) - {None}) == len(keys)
    code = "import eegwork as ew; from eegwork.study._keys import model_key as key;"
    code += "print(key(ew.make_workload_pipeline()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == keys[3]


@pytest.mark.parametrize(
    "step", [Nearest(), FunctionTransformer(lambda X: X), FunctionTransformer(partial(run, 1))]
)
def test_code_of_the_users_own_has_no_key(step):
    assert _keys.model_key(make_pipeline(step, LogisticRegression())) is None


def test_another_version_of_a_library_changes_the_key(monkeypatch):
    before = _keys.software_key.__wrapped__()
    monkeypatch.setattr(_keys, "_version", lambda name: "0.1")
    assert _keys.software_key.__wrapped__() != before
