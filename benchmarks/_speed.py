"""What the speed benchmarks share: the workload, the pipeline and the clock."""

import os
import platform
import time

from sklearn.pipeline import FeatureUnion, Pipeline

import eegwork as ew
from eegwork.adaptation import LogisticRegression


def workload(n_subjects=13):
    """Return X, y and groups: 2 sessions of 12 minutes, 8 channels, 250 Hz, windows of 5 s."""
    return ew.make_windows(ew.datasets.make_nback_study(n_subjects), duration=5.0, overlap=0.5)


def all_features():
    stages = {"power": ew.BandPower, "plv": ew.PLV, "coherence": ew.Coherence, "pac": ew.PAC}
    return FeatureUnion([(name, stage()) for name, stage in stages.items()])


def pipeline():
    steps = [
        ("filter", ew.Filter()),
        ("ica", ew.ICACleaner()),
        ("epoch", ew.Epocher(5.0)),
        ("features", all_features()),
        ("norm", ew.SubjectZScore()),
        ("clf", LogisticRegression(C=0.01, max_iter=1000)),
    ]
    return Pipeline(steps).set_output(transform="pandas")


def seconds(function, repeats=1):
    """Return the shortest wall time of some calls, each from a cold cache."""
    times = []
    for _ in range(repeats):
        ew.clear_cache()
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_time(function, *arguments, **options):
    """Return the CPU seconds of one call, and its result."""
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def print_machine():
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
