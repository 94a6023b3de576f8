"""On a real Dask cluster of two worker processes, on loopback."""

import os
import signal
from collections import Counter
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline, make_union

import eegwork as ew
from eegwork._cache._config import Settings
from tests.support.signals import toy_windows

# Dask leaves sockets for the garbage collector to close, after a worker's death above all.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "local_directory": str(tmp_path_factory.mktemp("dask")),
        "silence_logs": 50,
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


@pytest.fixture(scope="module")
def study():
    return toy_windows(6, seconds=24)  # enough rows that joblib would scatter y and the folds


def pipeline():
    features = make_union(ew.BandPower(), ew.PLV())
    steps = (ew.Filter(), features, ew.SubjectZScore(), LogisticRegression())
    return make_pipeline(*steps).set_output(transform="pandas")


def search(study, n_jobs=None, scoring="neg_log_loss"):
    X, y, groups = study
    grid = {"filter__h_freq": [40, 45]}
    options = {"cv": LeaveOneGroupOut(), "scoring": scoring, "error_score": "raise"}
    fitted = GridSearchCV(pipeline(), grid, n_jobs=n_jobs, **options).fit(X, y, groups=groups)
    return pd.DataFrame(fitted.cv_results_).filter(like="split").to_numpy()


def probabilities(study, n_jobs=None):
    return ew.evaluate(pipeline(), *study[:2], n_jobs=n_jobs, progress=False).probabilities


def test_results_equal_the_serial_ones_and_each_recording_arrives_once(client, study):
    def count_arrivals(dask_worker):
        from eegwork.data._samples import HeldSamples

        arrivals, unpickle = [], HeldSamples.__setstate__
        dask_worker.arrivals = arrivals

        def counted(self, state):
            arrivals.append(state["digest"])
            unpickle(self, state)

        HeldSamples.__setstate__ = counted

    client.run(count_arrivals)
    with ew.use_cluster(client, study[0]):
        scores, predicted = search(study, -1), probabilities(study, -1)
    np.testing.assert_allclose(scores, search(study), rtol=1e-9)
    np.testing.assert_allclose(predicted, probabilities(study), rtol=1e-9)
    for arrivals in client.run(lambda dask_worker: dask_worker.arrivals).values():
        assert list(Counter(arrivals).values()) == [1] * 6
    assert all(info.hits for info in client.run(ew.cache_info).values())
    assert client.amm.running()


def test_loops_inside_a_task_stay_on_its_worker(client, study):
    task = joblib.delayed(lambda: type(joblib.parallel.get_active_backend()[0]).__name__)
    with ew.use_cluster(client, study[0]):
        assert joblib.Parallel(-1)([task(), task()]) == ["SequentialBackend"] * 2


def test_the_workers_use_the_caches_folder_inside_the_block_alone(client, study, tmp_path):
    client.run(ew.clear_cache)
    with ew.config_context(cache_dir=tmp_path), ew.use_cluster(client, study[0]):
        probabilities(study, -1)
    assert len(list(tmp_path.iterdir())) == 12  # two features of six recordings
    assert {one.cache_dir for one in client.run(Settings.now).values()} == {None}


def test_joblibs_backend_as_it_comes_gives_the_same(client, study):
    with joblib.parallel_config(backend="dask"):
        scores = search(study, -1)
    np.testing.assert_allclose(scores, search(study), rtol=1e-9)


def test_killing_a_worker_in_mid_run_loses_nothing(client, study, tmp_path):
    victim = min(client.run(os.getpid).values())
    calls = str(tmp_path / "calls")

    def scoring(model, X, y):
        if os.getpid() == victim:
            with Path(calls).open("a") as file:
                file.write("x")
            if Path(calls).read_text() == "xx":
                os.kill(victim, signal.SIGKILL)
        return model.predict_proba(X)[:, 0].mean()

    with ew.use_cluster(client, study[0]):
        scores = search(study, -1, scoring)
    assert Path(calls).read_text() == "xx"
    assert victim not in client.run(os.getpid).values()
    np.testing.assert_allclose(scores, search(study, scoring=scoring), rtol=1e-9)


def test_something_else_than_a_client_is_named(study):
    with (
        pytest.raises(TypeError, match="distributed.Client"),
        ew.use_cluster("host:8786", study[0]),
    ):
        pass
