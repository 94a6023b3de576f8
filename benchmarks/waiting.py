"""What a user waits for, beside another checkout.

python benchmarks/waiting.py [demo] [report] [epochs] [jobs] [--against CHECKOUT] [--subjects N]

`jobs` is wall time, needs a quiet machine, and runs only if it is named. The others are CPU time.
Each run is a new process with a cold cache. The sides of a ratio take turns, and the best counts.
"""

import argparse
import json
import os
import pkgutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]
# What the pages have gained since version 0.2, by the functions that do the work. None of these
# calls another.
NEW = {
    "patterns": ["report._sections._patterns:write", "study._sections._patterns:write"],
    "within-person results": [
        "evaluation._result:within_person",
        "report._sections._figures:draw_within",
    ],
    "the controls' second half": [
        "evaluation._controls._run:by_subject",
        "evaluation._controls._run:over_all",
    ],
    "the aperiodic part": [
        "study._sections._signal:_without_slope",
        "study._sections._signal:_add_slope",
    ],
}
N_EPOCHS = 3000


def time_new_sections():
    """Return a counter of the CPU seconds in each new section; empty in another checkout."""
    import eegwork

    spent = Counter()

    def timed(section, function, *arguments):
        start = time.process_time()
        result = function(*arguments)
        spent[section] += time.process_time() - start
        return result

    for section, places in NEW.items() if Path(eegwork.__file__).parents[1] == HERE else ():
        for place in places:
            module, name = place.split(":")
            owner = pkgutil.resolve_name(f"eegwork.{module}")
            setattr(owner, name, partial(timed, section, getattr(owner, name)))
    return spent


def study(n_subjects, n_jobs):
    """Run the whole command, imports included."""
    from eegwork.cli import main

    start, new = time.perf_counter(), time_new_sections()
    size = ["--subjects", str(n_subjects)] if n_subjects else []
    if main(["demo", "--study", "--no-progress", "--out", ".", "--n-jobs", str(n_jobs), *size]):
        raise RuntimeError("A part of the study has failed.")
    wall, cpu = time.perf_counter() - start, time.process_time()
    return {"seconds": cpu, "wall": wall, "new": new, "scores": scores_in("tables/models.csv")}


def report(n_subjects):
    """Write the report of `eegwork demo`, with its libraries loaded."""
    import eegwork as ew

    new = time_new_sections()
    pkgutil.resolve_name("eegwork.report._write")
    recordings = ew.datasets.make_nback_study(
        n_subjects or 13, block_duration=30, baseline_duration=30
    )
    X, y, _ = ew.make_windows(recordings, calibration="baseline")
    result = ew.evaluate(ew.make_workload_pipeline("default", "none", 0), X, y, progress=False)
    start = time.process_time()
    result.report("report.html", recordings=recordings)
    return {"seconds": time.process_time() - start, "new": new, "scores": [result.score]}


def epochs(as_mne):
    """Evaluate the default recipe on the same rows, as Windows or cut out as `mne.Epochs`."""
    import mne
    import numpy as np

    import eegwork as ew

    recordings = ew.datasets.make_nback_study(6, block_duration=82.5, baseline_duration=0)
    X, y, _ = ew.make_windows(recordings)  # 3,072 of them
    rows = np.linspace(0, len(X) - 1, N_EPOCHS).astype(int)
    X, y = X[rows], y[rows]
    if as_mne:
        info, meta = mne.create_info(X.ch_names, X.sfreq, "eeg"), X.meta[["subject", "session"]]
        X = mne.EpochsArray(1e-6 * np.asarray(X), info, metadata=meta, verbose="error")
    model, evaluate = ew.make_workload_pipeline("default", "none", 0), ew.evaluate
    start = time.process_time()
    result = evaluate(model, X, y, progress=False)
    return {"seconds": time.process_time() - start, "scores": [result.score]}


def scores_in(path):
    import pandas as pd

    return pd.read_csv(path)["score"].tolist()


def run_once(checkout, job, *arguments):
    environment = {**os.environ, "PYTHONPATH": str(checkout), "EEGWORK_CACHE_DIR": ""}
    environment.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    task = json.dumps([job.__name__, *arguments])
    command = [sys.executable, str(Path(__file__).resolve()), "--run", task]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{task} has failed in {checkout}:\n{done.stderr}")
    return json.loads(done.stdout)


def best_of(repeats, sides, clock="seconds"):
    """Run each (checkout, job, *arguments) in turn, and return the fastest run of each."""
    rounds = [[run_once(*side) for side in sides] for _ in range(repeats)]
    return [min(runs, key=lambda run: run[clock]) for runs in zip(*rounds, strict=True)]


def score_gap(first, second):
    gap = max(abs(a - b) for a, b in zip(first["scores"], second["scores"], strict=True))
    return f"scores differ by {gap:.2g}"


def show_gain(title, own, other=None):
    new = sum(own["new"].values())
    print(f"{title}: {own['seconds']:.1f} s, of which {new:.1f} s for new sections")
    for section, seconds in own["new"].items():
        print(f"  {section}: {seconds:.2f} s")
    if other:
        whole, old = (other["seconds"] / (own["seconds"] - less) for less in (0, new))
        print(
            f"  the other checkout: {other['seconds']:.1f} s. This is {whole:.2f} times as fast, "
            f"or {old:.2f} without the new sections (aim 2); {score_gap(own, other)}"
        )


def main(parts, checkouts, n_subjects, repeats):
    if "demo" in parts:
        sides = [(checkout, study, n_subjects, 1) for checkout in checkouts]
        show_gain("demo --study", *best_of(repeats, sides))
    if "report" in parts:
        sides = [(checkout, report, n_subjects) for checkout in checkouts]
        show_gain("one report", *best_of(repeats, sides))
    if "epochs" in parts:
        sides = [(checkout, epochs, as_mne) for checkout in checkouts for as_mne in (False, True)]
        found = best_of(repeats, sides)
        for checkout, windows, cut in zip(checkouts, found[::2], found[1::2], strict=True):
            print(
                f"{N_EPOCHS} mne.Epochs in {checkout}: {cut['seconds']:.1f} s, "
                f"{cut['seconds'] / windows['seconds']:.2f} times Windows (aim 2 at most); "
                f"score {cut['scores'][0]:.6f}"
            )
    if "jobs" in parts:
        print(f"load before: {os.getloadavg()[0]:.1f}")
        sides = [(checkout, study, n_subjects, n) for checkout in checkouts for n in (1, 2)]
        found = best_of(repeats, sides, "wall")
        for checkout, one, two in zip(checkouts, found[::2], found[1::2], strict=True):
            print(
                f"a study in {checkout}: {one['wall']:.1f} s; --n-jobs 2 {two['wall']:.1f} s, "
                f"{one['wall'] / two['wall']:.2f} times as fast (aim 1.7); {score_gap(one, two)}"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["demo", "report", "epochs"])
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--subjects", type=int, help="by default the demos' own 6 and 13")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--run", type=json.loads, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if unknown := set(given.parts) - {"demo", "report", "epochs", "jobs"}:
        parser.error(f"there is no part {unknown.pop()}")
    if given.against and not (given.against / "eegwork").is_dir():
        parser.error(f"{given.against} is no checkout of eegwork")
    if given.run:
        with redirect_stdout(sys.stderr):
            figures = globals()[given.run[0]](*given.run[1:])
        print(json.dumps(figures))
    else:
        from _speed import print_machine  # which the other checkout may be too old to import

        print_machine()
        others = [given.against.resolve()] if given.against else []
        main(given.parts, [HERE, *others], given.subjects, given.repeats)
