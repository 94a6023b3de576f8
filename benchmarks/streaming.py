"""Time a StreamScorer, and compare its predictions with the offline ones, on eegmat.

    python benchmarks/streaming.py FOLDER [--recipes default riemann] [--access online] [--folds 4]

Each subject's two files are replayed in chunks of 0.1 s to a model that was fitted on other
subjects. The calibration is the first 30 s of the rest file: taken from the stream for that file,
and given as a recording for the task file. A time is the CPU time of a push that scored a window;
under "online", every other one also moves the running reference.
"""

import argparse
import time

import numpy as np
import pandas as pd
from _speed import print_machine
from sklearn.model_selection import GroupKFold
from threadpoolctl import threadpool_limits

import eegwork as ew


def replay(model, recording, calibration):
    """Return the stream's predictions, and the seconds that each scored one took."""
    scorer = ew.StreamScorer(model, recording.sfreq, recording.ch_names, calibration=calibration)
    predictions, seconds, size = [], [], round(0.1 * recording.sfreq)
    for first in range(0, recording.n_times, size):
        start = time.process_time()
        found = scorer.push(recording.data[:, first : first + size])
        seconds += [time.process_time() - start for p in found if p.status == "ok"]
        predictions += found
    return pd.DataFrame(predictions), seconds


def compare(recordings, recipe, access, folds):
    X, y, groups = ew.make_windows(recordings, calibration="baseline")
    pairs, seconds = [], []
    for train, test in GroupKFold(folds).split(X, y, groups):
        model = ew.make_workload_pipeline(recipe, access, random_state=0).fit(X[train], y[train])
        for subject in np.unique(groups[test]):
            rest, task = (recording for recording in recordings if recording.subject == subject)
            for recording, live, offline in ((rest, 30.0, None), (task, rest, rest)):
                if access == "none":
                    live = offline = None
                streamed, times = replay(model, recording, live)
                table = ew.live.score_recording(model, recording, calibration=offline)
                pairs.append(table.merge(streamed, on="time", suffixes=("", "_live")))
                seconds += times
    both = pd.concat(pairs).query("status == 'ok'")
    return {
        "recipe": recipe,
        "access": access,
        "windows": len(both),
        "agreement": (both["level"] == both["level_live"]).mean(),
        "mean difference": (both["workload"] - both["workload_live"]).abs().mean(),
        "median ms": 1000 * np.median(seconds),
        "99 % ms": 1000 * np.quantile(seconds, 0.99),
        "most ms": 1000 * max(seconds),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="of eegmat's EDF files")
    parser.add_argument("--recipes", nargs="+", default=["default"])
    parser.add_argument("--access", nargs="+", default=["none", "calibration", "online"])
    parser.add_argument("--folds", type=int, default=4)
    parser.add_argument("--subjects", type=int, help="use only the first so many")
    arguments = parser.parse_args()
    study = ew.datasets.load_eegmat(arguments.folder)
    study = study[: 2 * arguments.subjects] if arguments.subjects else study
    print_machine()
    with threadpool_limits(1):
        lines = [
            compare(study, recipe, access, arguments.folds)
            for recipe in arguments.recipes
            for access in arguments.access
        ]
    print(pd.DataFrame(lines).round(4).to_string(index=False))
