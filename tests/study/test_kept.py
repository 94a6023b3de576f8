import json
import subprocess
import sys
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import eegwork as ew
from eegwork._cache._folder import Folder
from eegwork._core._columns import Column
from eegwork._errors import option
from eegwork.evaluation import feature_ablation
from eegwork.study import _keys
from tests.support.signals import toy_windows
from tests.support.tables import Nearest, make_table, run


def test_a_result_comes_back_as_it_was(tmp_path):
    X, y, _ = toy_windows(2)
    result = run(make_pipeline(ew.BandPower(), RandomForestClassifier(3, random_state=0)), X, y)
    analysis = feature_ablation(Nearest(), *make_table(2, levels=[0, 2]), progress=False)
    advice = "Give " + option("order") + " or " + option("drop_flat", True)
    store = Folder(tmp_path, 10**7)
    assert store.write("key", (result, analysis, advice), [])
    (again, ablated, remark), _ = store.read("key")
    assert remark.parts == advice.parts
    for name in ("predictions", "scores", "folds", "importances", "left_out"):
        pd.testing.assert_frame_equal(
            getattr(again, name), getattr(result, name), check_index_type=False
        )
    pd.testing.assert_frame_equal(again.leakage.folds, result.leakage.folds)
    assert (again.summary(), again._columns) == (result.summary(), result._columns)
    np.testing.assert_equal(again.splits, result.splits)
    assert str(ablated) == str(analysis)
    assert ablated.results["all"].classes == [0, 2]


def test_an_entry_builds_only_our_own_records(tmp_path):
    store = Folder(tmp_path, 10**6)
    store.write("key", Column("name"), [])
    assert store.read("key") == (Column("name"), [])
    (path,) = tmp_path.iterdir()
    trap = tmp_path / "made"
    for module, name, fields in [
        ("zipfile", "ZipFile", {"file": str(trap), "mode": "w"}),
        ("eegwork._cache._folder", "Folder", {"path": "", "limit": 1}),
    ]:
        items = {"dict": [{"tuple": list(item)} for item in fields.items()]}
        outline = {"name": path.name, "value": {"record": [module, name, items]}, "warned": []}
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("outline.json", json.dumps(outline))
        assert store.read("key") is None
    assert not trap.exists()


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
