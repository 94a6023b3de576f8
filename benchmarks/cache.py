"""What a second core, a second run and another kind of X cost.

python benchmarks/cache.py [jobs] [threads] [again] [inputs] [--subjects N]

`jobs` and `threads` are wall time and need a quiet machine; the others are CPU time. Each side of a
ratio has a process of its own.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from _speed import cpu_time, pipeline, print_machine, workload
from joblib import parallel_config
from joblib.externals.loky import get_reusable_executor
from sklearn.pipeline import Pipeline

import eegwork as ew


def apart(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def cold_evaluate(n_subjects, n_jobs):
    """Time a first call, then one on a new study: the cache is as cold, but workers are running."""
    model, evaluate, found = pipeline(), ew.evaluate, []
    for seed in (0, 1):
        X, y, _ = ew.make_windows(ew.datasets.make_nback_study(n_subjects, random_state=seed))
        start = time.perf_counter()
        result = evaluate(model, X, y, n_jobs=n_jobs, progress=False)
        found.append((time.perf_counter() - start, result.probabilities))
    if n_jobs > 1:
        get_reusable_executor().shutdown()
    return found


def evaluate_on(n_subjects, recipe, backend):
    """Time a cold evaluation with two jobs, and a second one, as most of a study's are."""
    X, y, _ = workload(n_subjects)
    model, times = ew.make_workload_pipeline(recipe, "none", 0), []
    with parallel_config(backend=backend):
        for _ in range(2):
            start = time.perf_counter()
            ew.evaluate(model, X, y, n_jobs=2, progress=False)
            times.append(time.perf_counter() - start)
    get_reusable_executor().shutdown()
    return times


def features(n_subjects, folder):
    X, model = workload(n_subjects)[0], pipeline()[:-2]
    start = time.process_time()
    ew.set_config(cache_dir=folder)
    table = model.fit_transform(X)
    return time.process_time() - start, table.to_numpy()


def evaluate_as(n_subjects, kind, filtered):
    """Time the workload without ICA, which is another method on epochs than on recordings."""
    import mne

    X, y, groups = workload(n_subjects)
    meta, options = X.meta[["subject", "session", "block"]], {}
    steps = [step for step in pipeline().steps if step[0] != "ica"][0 if filtered else 2 :]
    model = Pipeline(steps).set_params(norm__by="subject")
    if kind == "mne.Epochs":
        info = mne.create_info(X.ch_names, X.sfreq, "eeg")
        X = mne.EpochsArray(1e-6 * np.asarray(X), info, metadata=meta, verbose="error")
    elif kind == "array":
        described = {"sfreq": X.sfreq, "ch_names": X.ch_names}
        for name in model.get_params():
            if (parameter := name.rpartition("__")[2]) in described:
                model.set_params(**{name: described[parameter]})
        X, options = np.asarray(X), {"groups": groups}
    elif kind == "Windows.from_array":
        X = ew.Windows.from_array(np.asarray(X), X.sfreq, X.ch_names, **meta)
    seconds, result = cpu_time(ew.evaluate, model, X, y, progress=False, **options)
    return seconds, result.score


def main(parts, n_subjects):
    print_machine()
    if "jobs" in parts:
        print(f"load before: {os.getloadavg()[0]:.1f}")
        runs = [apart(cold_evaluate, n_subjects, n_jobs) for n_jobs in (1, 2)]
        for name, (one, first), (two, second) in zip(("first", "later"), *runs, strict=True):
            np.testing.assert_allclose(first, second, atol=1e-9)
            print(
                f"{name} evaluate: {one:.1f} s; n_jobs=2 {two:.1f} s, {one / two:.2f} times as fast"
            )
    for recipe in ("default", "theta-alpha") if "threads" in parts else ():
        for backend in ("sequential", "threading", "loky"):
            first, second = apart(evaluate_on, n_subjects, recipe, backend)
            print(f"{recipe}, {backend}: first {first:.1f} s, second {second:.1f} s")
    if "again" in parts:
        without, expected = apart(features, n_subjects, None)
        with tempfile.TemporaryDirectory() as folder:
            (first, _), (second, table) = (apart(features, n_subjects, folder) for _ in range(2))
            size = sum(path.stat().st_size for path in Path(folder).iterdir())
        np.testing.assert_array_equal(table, expected)
        print(f"features: {without:.2f} s; with a folder {first:.2f} s, and {size / 1e6:.0f} MB")
        print(f"  run again: {second:.2f} s, {without / second:.1f} times as fast")
    for filtered in (False, True) if "inputs" in parts else ():
        print("evaluate, with Filter:" if filtered else "evaluate, without Filter:")
        kinds = ("make_windows", "Windows.from_array", "mne.Epochs", "array")
        found = {kind: apart(evaluate_as, n_subjects, kind, filtered) for kind in kinds}
        for kind, (seconds, score) in found.items():
            ratios = " and ".join(f"{seconds / found[peer][0]:.2f}" for peer in kinds[:2])
            print(f"  {kind}: {seconds:.1f} s, {ratios} times the first two; score {score:.4f}")


if __name__ == "__main__":
    os.environ.pop("EEGWORK_CACHE_DIR", None)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["jobs", "threads", "again", "inputs"])
    parser.add_argument("--subjects", type=int, default=13)
    arguments = parser.parse_args()
    main(arguments.parts, arguments.subjects)
