import subprocess
import sys

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.recipes import find_recipe, make_search_grid
from tests.support.signals import toy_study

NAMES = ["triplet", "self-supervised", "eegnet"]


def quick(recipe, access="none"):
    pytest.importorskip("torch")
    pipe = ew.make_workload_pipeline(recipe, access, random_state=0)
    pipe["clf" if recipe == "eegnet" else "encoder"].set_params(max_epochs=1, progress=False)
    return pipe


@pytest.mark.parametrize("recipe", NAMES)
def test_the_settings(recipe):
    pipe = ew.make_workload_pipeline(recipe)
    assert (pipe["filter"].l_freq, pipe["filter"].h_freq, pipe["scale"].method) == (
        0.1,
        45,
        "minmax",
    )
    assert find_recipe(recipe).window == {"duration": 2, "step": 1}
    for candidate in ParameterGrid(make_search_grid(recipe)):
        clone(pipe).set_params(**candidate)


def test_the_heads():
    assert ew.deep.make_head().n_neighbors == 7
    assert ew.deep.make_head("mlp").hidden_layer_sizes == (128, 64)
    with pytest.raises(ValueError, match="'knn', 'mlp'"):
        ew.deep.make_head("svm")


@pytest.mark.parametrize(
    ("recipe", "access"), list(zip(NAMES, ["calibration", "none", "batch"], strict=True))
)
def test_on_real_recordings(shared_data, recipe, access, tmp_path):
    recordings = ew.datasets.load_eegmat(shared_data / "eegmat", subjects=["03", "04", "06"])
    X, y, groups = ew.make_windows(recordings, 2, step=3, calibration="baseline")
    pipe = quick(recipe, access).fit(X[groups != "06"], y[groups != "06"])
    assert ew.evaluation.access_of(pipe) == access
    probabilities = pipe.predict_proba(X[groups == "06"])
    assert probabilities.shape == (40, 2)
    assert probabilities.std(axis=0).all()
    ew.save_model(pipe, tmp_path / "model.skops")
    loaded = ew.load_model(tmp_path / "model.skops")
    np.testing.assert_array_equal(loaded.predict_proba(recordings[4:]), probabilities)


def test_pretraining_on_whole_unlabelled_recordings():
    recordings = toy_study(2, seconds=8)
    front = quick("self-supervised")[:-1].fit([r.with_blocks([]) for r in recordings])
    X, y, _ = ew.make_windows(recordings, 2, step=1, labels=["low", "high"])
    pipe = clone(make_pipeline(FrozenEstimator(front), ew.deep.make_head())).fit(X, y)
    np.testing.assert_array_equal(pipe[0].transform(X), front.transform(X))


def test_without_pytorch_only_fitting_fails():
    code = """
import sys

class NoTorch:
    def find_spec(name, *args):
        if name == "torch":
            raise ModuleNotFoundError("No module named 'torch'")

sys.meta_path.insert(0, NoTorch)
import numpy as np, eegwork as ew
from eegwork.deep import *
epochs = augment(np.random.default_rng(0).normal(size=(4, 2, 128)), 128)
ew.make_workload_pipeline("triplet")
try:
    TripletEncoder(sfreq=128).fit(epochs, [0, 0, 1, 1])
except ImportError as error:
    print(error)
"""
    assert "eegwork[deep]" in subprocess.check_output([sys.executable, "-c", code], text=True)
