import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork._attempts import Attempts
from eegwork._cache._folder import Folder
from eegwork.plot._training import fold_curves, fold_embeddings
from eegwork.report._page import Page
from eegwork.report._reported import Reported
from eegwork.report._sections import _network

pytest.importorskip("torch")
BRIEF = {"max_epochs": 2, "progress": False}


@pytest.fixture(scope="module")
def rows():
    options = {"block_duration": 10, "n_repeats": 1, "baseline_duration": 0, "sfreq": 64}
    study = ew.datasets.make_nback_study(3, sessions=["lab"], **options)
    return ew.make_windows(study, 1, step=1, labels=["0-back", "3-back"])


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *args, **options: None)


def page_of(model, X, y, *args):
    page = Page(Path("r.html"), Attempts())
    _network.write(page, Reported(ew.evaluate(model, X, y, *args, progress=False), title=""))
    assert page.attempts == Attempts()
    texts = [block.values["text"] for block in page.section.blocks if block.macro == "paragraph"]
    return page, " ".join(texts), [one.title for one in page.section.pictures]


def test_the_report_has_each_folds_own_training_triplets_and_energy(rows, tmp_path, monkeypatch):
    monkeypatch.setattr("eegwork.deep._estimator.with_energy", lambda fit, on_gpu: (fit(), 0.25))
    X, y, groups = rows
    encoder = ew.deep.TripletEncoder(track_energy=True, **BRIEF)
    model = make_pipeline(ew.EuclideanAlignment(access="batch"), encoder, ew.deep.make_head())
    result = ew.evaluate(model, X, y, keep_models=True, progress=False)
    html = pickle.loads(pickle.dumps(result)).report(tmp_path / "r.html").read_text("utf-8")
    section = re.search(r'<section id="network">.*?</section>', html, re.DOTALL)[0]
    assert re.findall(r'alt="([^"]*)"', section) == [
        "Loss", "Triplet accuracy", "Embeddings by class", "Embeddings by subject",
    ]  # fmt: skip
    assert "an estimated 0.75 Wh in 3 folds. This is no measurement" in section

    fitted, test = result.models[1], groups == "02"
    line = pd.read_csv(tmp_path / "r_training.csv").iloc[1]
    epochs = fitted[0].transform(X[test])
    assert line["test_triplet_accuracy"] == pytest.approx(
        fitted[1].triplet_accuracy(epochs, y[test])
    )
    assert line["untrained_triplet_accuracy"] != line["test_triplet_accuracy"]
    assert line["valid_loss"] == pytest.approx(min(fitted[1].history_["valid_loss"]))
    history = pd.read_csv(tmp_path / "r_history.csv").query("fold == 1").drop(columns="fold")
    np.testing.assert_allclose(history, pd.DataFrame(fitted[1].history_))

    store = Folder(tmp_path, 10**7)
    store.write("key", replace(result, models=None), [])  # as a study does
    network = store.read("key")[0]._networks[1]
    is_test = test[network.rows]
    np.testing.assert_allclose(network.embeddings[is_test], fitted[1].transform(epochs), atol=1e-5)
    ax = fold_embeddings(network.embeddings, network.labels, is_test, [], ax=Figure().subplots())
    assert [len(dots.get_offsets()) for dots in ax.collections] == [(~test).sum(), test.sum()]
    ax = fold_curves([network], "loss", "Loss", ax=Figure().subplots())
    np.testing.assert_allclose(ax.lines[1].get_ydata(), history["valid_loss"])


def test_a_classifier_inside_a_search_shows_the_input_of_its_last_layer(rows):
    X, y, _ = rows
    search = GridSearchCV(ew.deep.EEGNetClassifier(validation=None, **BRIEF), {"dropout": [0.1]})
    page, text, titles = page_of(search, X, y)
    assert titles[1] == "Balanced accuracy"
    assert "Nothing was held out" in text
    assert not re.search("triplet|Wh", text + " ".join(page.files["training"]))
    network = search.estimator.fit(X, y)
    outputs = network._embed(X) @ network.weights_["output.weight"].T
    outputs += network.weights_["output.bias"]
    np.testing.assert_allclose(outputs, network._outputs(X), atol=1e-9)


def test_a_frozen_encoder_a_regressor_and_test_rows_without_triplets(rows):
    X, y, groups = rows
    front = make_pipeline(ew.EpochScaler(), ew.deep.TripletEncoder(**BRIEF))
    frozen = FrozenEstimator(front.fit(X[groups == "01"], y[groups == "01"]))
    others = groups != "01"
    target = np.linspace(0, 1, others.sum())
    _, text, titles = page_of(make_pipeline(frozen, Ridge()), X[others], target)
    assert "was frozen" in text
    assert "The test rows of 2 folds have no triplets" in text
    assert len(titles) == 4
