"""The demo, a study and saved models on real recordings, with any warning an error.

`.ci/run` runs these in each of its environments, from the oldest libraries to the newest, and
names one folder in EEGWORK_MODELS. So each environment also opens the earlier ones' models.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn

import eegwork as ew
from eegwork.cli import main

CHANNELS = ["F3", "Fz", "F4", "C3", "C4", "Pz", "O1", "O2"]
READ = ["--pattern", "Subject{subject}_{label}.edf", "--labels", "1=rest,2=task", "--drop-flat"]


@pytest.fixture
def folder(shared_data, tmp_path):
    (folder := tmp_path / "eegmat").mkdir()
    for path in sorted((shared_data / "eegmat").glob("*.edf"))[4:12]:
        (folder / path.name).write_bytes(path.read_bytes())
    return folder


def test_the_demo(folder, tmp_path, capsys):
    assert main(["demo", "--eegmat", str(folder), "--no-progress", "--out", str(tmp_path)]) == 0
    assert not capsys.readouterr().err
    assert len(pd.read_csv(tmp_path / "report_scores.csv")) == 4


def test_a_study(folder, tmp_path, capsys):
    words = ["--recipe", "theta-alpha", "--parts", "protocols,signal", "--no-progress"]
    assert main(["study", str(folder), *READ, *words, "--out", str(tmp_path / "out")]) == 0
    assert not capsys.readouterr().err
    assert "logistic regression" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("recipe", ["default", "forest", "riemann", "theta-alpha"])
def test_a_saved_model_answers_as_where_it_was_trained(recipe, shared_data, folder, tmp_path):
    models = Path(os.environ.get("EEGWORK_MODELS", tmp_path))
    own = models / f"{recipe}_{sklearn.__version__}.skops"
    assert main(["train", str(folder), *READ, "--recipe", recipe, "--out", str(own)]) == 0
    new = ew.read_recording(shared_data / "eegmat" / "Subject00_2.edf", channels=CHANNELS)
    X = ew.make_windows(new, drop_flat=True)[0]
    np.save(own.with_suffix(".npy"), ew.load_model(own).predict_proba(X))
    for path in models.glob(f"{recipe}_*.skops"):
        expected = np.load(path.with_suffix(".npy"))
        assert expected.std(axis=0).min() > 0.001
        np.testing.assert_allclose(ew.load_model(path).predict_proba(X), expected, atol=1e-8)
