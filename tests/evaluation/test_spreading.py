"""Several jobs share out the recordings before the folds, and change no result."""

import tempfile
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import eegwork as ew
from eegwork._cache._config import Settings
from eegwork._core import _compute
from eegwork.adaptation import LogisticRegression
from eegwork.evaluation._running._spreading import fill_cache, shares_of
from tests.support.signals import toy_windows


def pipeline(*last):
    features = make_union(ew.BandPower(), ew.PLV())
    steps = (ew.Filter(), ew.ICACleaner(), features, *last, LogisticRegression(C=0.01))
    return make_pipeline(*steps).set_output(transform="pandas")


def noting(log):
    """Make a step that writes down where its process keeps the cache, and what lies there."""

    def note(table):
        folder = Settings.now().cache_dir
        with log.open("a") as file:
            print(folder, len(list(Path(folder).iterdir())) if folder else 0, file=file)
        return table

    return FunctionTransformer(note)


@pytest.mark.parametrize("named", [False, True])
def test_all_recordings_are_on_disk_before_the_first_fold(named, tmp_path):
    X, y, _ = toy_windows(3)
    with ew.config_context(cache_dir=tmp_path / "cache" if named else None):
        result = ew.evaluate(pipeline(noting(tmp_path / "log")), X, y, n_jobs=2, progress=False)
    ((folder, count),) = {
        tuple(line.split()) for line in (tmp_path / "log").read_text().splitlines()
    }
    assert int(count) >= 6  # two features of each, and the ICA unless a worker still had those
    assert Path(folder).exists() == named
    expected = ew.evaluate(pipeline(), X, y, progress=False)
    np.testing.assert_allclose(result.probabilities, expected.probabilities, rtol=1e-9)
    task = joblib.delayed(lambda: Settings.now().cache_dir)
    assert joblib.Parallel(2)([task()] * 4) == [None] * 4


def test_a_study_has_one_folder_and_leaves_none(tmp_path):
    X, y, _ = toy_windows(3)
    model = make_pipeline(ew.BandPower(), noting(tmp_path / "log"), LogisticRegression())
    options = {"estimator": model, "parts": ["protocols"], "progress": False}
    report = ew.run_study(X, y, tmp_path / "two", n_jobs=2, **options)
    (folder,) = {line.split()[0] for line in (tmp_path / "log").read_text().splitlines()}
    assert Path(folder).name.startswith("eegwork-")
    assert not Path(folder).exists()
    assert Settings.now().cache_dir is None
    expected = ew.run_study(X, y, tmp_path / "one", **options)
    assert len(report.tables["protocols"]) > 1
    assert report.findings == expected.findings
    with pytest.raises(ValueError, match="n_jobs must be a whole number"):
        ew.run_study(X, y, tmp_path / "none", n_jobs=0, **options)


def test_without_a_temporary_folder_each_worker_computes_for_itself(tmp_path, monkeypatch):
    def refuse(**options):
        raise OSError("No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryDirectory", refuse)
    X, y, _ = toy_windows(3)
    result = ew.evaluate(pipeline(noting(tmp_path / "log")), X, y, n_jobs=2, progress=False)
    assert set((tmp_path / "log").read_text().splitlines()) == {"None 0"}
    assert result.score == ew.evaluate(pipeline(), X, y, progress=False).score


def test_an_error_names_its_fold_and_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    X, y, _ = toy_windows(3)
    model = make_pipeline(ew.BandPower(channels=["T7"]), LogisticRegression())
    with pytest.raises(ValueError, match="T7") as caught:
        ew.evaluate(model, X, y, n_jobs=2, progress=False)
    assert "This happened in fold" in caught.value.__notes__[0]
    assert not list(tmp_path.glob("eegwork-*"))


@pytest.mark.parametrize(
    "model",
    [
        pipeline(),
        GridSearchCV(pipeline(), {"logisticregression__C": [1, 2]}, cv=2),
        ew.make_workload_pipeline(access="calibration"),
        ew.make_workload_pipeline(access="online"),
        make_pipeline(ew.BaselineRelative(ew.BandPower()), LogisticRegression()),
        make_pipeline(ew.EuclideanAlignment(access="batch"), ew.BandPower(), LogisticRegression()),
    ],
    ids=["plain", "search", "calibration", "online", "baseline", "aligned"],
)
def test_the_folds_find_the_signal_work_done(model, tmp_path, monkeypatch):
    X, y, _ = toy_windows(3, sessions=("a", "b"), seconds=6)
    with ew.config_context(cache_dir=tmp_path):
        shares = shares_of(model, X, 2)
        assert sorted(np.concatenate(shares)) == list(range(len(X)))
        for rows in shares:
            fill_cache(model, X, rows)
        ew.clear_cache()
        monkeypatch.delattr(_compute._Reader, "apply")  # through which all features read samples
        assert ew.evaluate(model, X, y, progress=False).score > 0.5


def test_threads_need_no_folder(tmp_path):
    X, y, _ = toy_windows(3)
    with joblib.parallel_config(backend="threading"):
        ew.evaluate(pipeline(noting(tmp_path / "log")), X, y, n_jobs=2, progress=False)
    assert set((tmp_path / "log").read_text().splitlines()) == {"None 0"}


def test_sharing_out_keeps_quiet_but_for_a_folder_that_cannot_be_written(tmp_path):
    X = ew.Windows.from_array(1e-6 * np.asarray(toy_windows(1)[0]), 128)  # which look like volts
    with ew.config_context(cache_dir=tmp_path / "cache"):
        (tmp_path / "cache").rmdir()
        (tmp_path / "cache").touch()
        with pytest.warns(UserWarning, match="cannot write") as caught:
            fill_cache(ew.BandPower(), X, np.arange(len(X)))
    assert len(caught) == 1
