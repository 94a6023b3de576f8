"""Time and peak memory as a study grows, each in a process of its own. For Linux and macOS.

`python benchmarks/scale.py large` writes a study the size of COG-BCI's n-back part to a temporary
folder (5.4 GB; needs the extra `test`), and evaluates it with `preload=False`.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from _speed import pipeline, print_machine, workload
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from threadpoolctl import threadpool_limits

import eegwork as ew
from eegwork.adaptation import LogisticRegression

LARGE = {"subjects": 29, "sessions": 3, "levels": 3, "channels": 63, "sfreq": 500, "seconds": 330}


def peak_gigabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e6)


def in_memory(n_subjects, cache_bytes, folds):
    X, y, groups = workload(n_subjects)
    ew.set_config(cache_bytes=cache_bytes)
    start = time.process_time()
    with threadpool_limits(1):
        if folds:
            cross_val_score(pipeline(), X, y, groups=groups, cv=LeaveOneGroupOut())
        else:
            pipeline()[:-1].fit_transform(X)
    print(
        f"{n_subjects} subjects ({sys.getsizeof(X) / 1e9:.2f} GB of recordings), cache of "
        f"{cache_bytes / 1e9:.2f} GB, {'all folds' if folds else 'one pass'}: "
        f"{time.process_time() - start:.1f} s, peak {peak_gigabytes():.2f} GB"
    )


def write_large(folder):
    import edfio

    rng = np.random.default_rng(0)
    noise = rng.normal(scale=10, size=(LARGE["channels"], LARGE["sfreq"] * LARGE["seconds"]))
    for subject, session, level in np.ndindex(*list(LARGE.values())[:3]):
        shifts = rng.integers(noise.shape[1], size=len(noise))
        signals = [
            edfio.EdfSignal(
                np.roll(row, by), LARGE["sfreq"], label=f"E{i}", physical_dimension="uV"
            )
            for i, (row, by) in enumerate(zip(noise, shifts, strict=True), start=1)
        ]
        edfio.Edf(signals).write(folder / f"{subject}_{session}_{level}.edf")


def on_demand(folder):
    start = time.process_time()
    recordings = ew.read_study(folder, "{subject}_{session}_{label}.edf", preload=False)
    X, y, groups = ew.make_windows(recordings)
    size = sum(8 * len(r.ch_names) * r.n_times for r in recordings) / 1e9
    print(f"{len(recordings)} recordings, {size:.1f} GB as doubles: {X}")
    print(f"  reading: {time.process_time() - start:.0f} s, peak {peak_gigabytes():.2f} GB")
    features = make_union(ew.BandPower(), ew.PLV(channels=X.ch_names[::4]))
    pipe = make_pipeline(ew.Filter(), features, ew.SubjectZScore(), LogisticRegression(C=1e-3))
    start = time.process_time()
    with threadpool_limits(1):
        cross_val_score(pipe.set_output(transform="pandas"), X, y, groups=groups, cv=GroupKFold(5))
    print(f"  5 folds: {time.process_time() - start:.0f} s, peak {peak_gigabytes():.2f} GB")


def apart(function, *arguments):
    process = multiprocessing.get_context("spawn").Process(target=function, args=arguments)
    process.start()
    process.join()
    if process.exitcode:
        sys.exit(process.exitcode)


if __name__ == "__main__":
    print_machine()
    if sys.argv[1:] == ["large"]:
        with tempfile.TemporaryDirectory() as scratch:
            apart(write_large, Path(scratch))
            apart(on_demand, Path(scratch))
    else:
        apart(in_memory, 13, 2**30, True)
        apart(in_memory, 13, 50e6, True)
        apart(in_memory, 13, 50e6, False)
        apart(in_memory, 130, 500e6, False)
