"""Score each recipe at each level of access on eegmat, with the controls that qualify the scores.

    python benchmarks/recipes.py FOLDER [--parts table parts headsets] [--recipes ...]

Every figure is the mean of the subjects' balanced accuracies, leaving one subject out.

table     windows of 5 s, decisions of 30 s, the drift control, and test classes of 90 to 10
parts     the default without the part that gains most from drift
headsets  fewer channels, other rates and shorter windows, made from the same recordings
"""

import argparse
import time

import numpy as np
import pandas as pd
from sklearn.metrics import balanced_accuracy_score, recall_score

import eegwork as ew
from eegwork.evaluation import decision_time_curve
from eegwork.stats import confidence_interval

ACCESS = ("none", "calibration", "batch")
HEADSETS = {  # channels, rate in Hz, window in seconds
    "F3 F4 O1 O2, 256 Hz, 5 s": (["F3", "F4", "O1", "O2"], 256, 5.0),
    "all 8, 128 Hz, 2 s": (["F3", "Fz", "F4", "C3", "C4", "Pz", "O1", "O2"], 128, 2.0),
}


def lay(recordings, duration=5.0):
    return ew.make_windows(recordings, duration, calibration="baseline")[:2]


def middle_and_end(recordings):
    """Relabel each rest file that is long enough: the scored minute, and the minute before it."""
    relabelled = []
    for recording in recordings:
        blocks = {block.label: block for block in recording.blocks}
        if "rest" in blocks and blocks["rest"].onset - 60 >= blocks["baseline"].duration:
            onset, duration, _ = blocks["rest"]
            minutes = [(onset - 60, 60, "middle"), (onset, duration, "end")]
            relabelled.append(recording.with_blocks([blocks["baseline"], *minutes]))
    return relabelled


def run(pipeline, X, y, **options):
    return ew.evaluate(pipeline, X, y, progress=False, **options)


def cell(result):
    return "{:.3f} ({:.2f}–{:.2f})".format(*confidence_interval(result))


def ninety_to_ten(result, X, y):
    """Give each fold's model its subject's rest and a little of the task, and the reverse.

    The rare class is a run of three windows, and each such run has its turn. So every window
    counts as in the balanced test, and a model that scores each row alone keeps its score.
    """
    lines = []
    for model, (_, test) in zip(result.models, result.splits, strict=True):
        line = []
        for common, rare in (("rest", "task"), ("task", "rest")):
            many, few = test[y[test] == common], test[y[test] == rare]
            runs = np.array_split(few, round(9 * len(few) / len(many)))
            calls = [np.concatenate([many, run]) for run in runs]
            truth = y[np.concatenate(calls)]
            said = np.concatenate([model.predict(X[rows]) for rows in calls])
            line += [
                balanced_accuracy_score(truth, said),
                recall_score(truth, said, pos_label=common),
            ]
            line += [np.mean(truth == rare)]
        lines.append(line)
    names = [f"{c}: {what}" for c in ("rest", "task") for what in ("score", "recall", "rare share")]
    return dict(zip(names, np.mean(lines, axis=0), strict=True))


def show(title, lines):
    print(f"\n{title}\n{pd.DataFrame(lines).round(3).to_string(index=False)}", flush=True)


def table(recordings, recipes):
    (X, y), control = lay(recordings), middle_and_end(recordings)
    lines, skewed = [], []
    for recipe in recipes:
        for access in ACCESS:
            pipeline = ew.make_workload_pipeline(recipe, access, random_state=0)
            result = run(pipeline, X, y, keep_models=True)
            name = {"recipe": recipe, "access": access}
            lines.append(
                name
                | {
                    "5 s": cell(result),
                    "30 s": cell(decision_time_curve(result, [30]).results[30]),
                    "drift control": cell(run(pipeline, *lay(control))),
                    "at or below 0.5": (result.subject_scores() <= 0.5).sum(),
                    "lowest": result.subject_scores().min(),
                }
            )
            if access == "batch" or recipe == "default":
                skewed.append(name | {"even": result.score} | ninety_to_ten(result, X, y))
    n_subjects = len(result.subject_scores())
    show(f"{n_subjects} subjects, {len(control)} in the control; 95 % intervals", lines)
    show("90 to 10, by the common class; the recall is that of the common class", skewed)


def parts(recordings, recipes):
    (X, y), control = lay(recordings), lay(middle_and_end(recordings))
    lines = []
    for access, change in {
        "calibration": {"clf__weights": (1, 0)},
        "batch": {"clf__strength": 0},
    }.items():
        pipeline = ew.make_workload_pipeline("default", access).set_params(**change)
        result = run(pipeline, X, y, keep_models=True)
        line = {"5 s": cell(result), "drift control": cell(run(pipeline, *control))}
        lines.append({"access": access, "change": change} | line | ninety_to_ten(result, X, y))
    show("The default without the distance, and without self-training", lines)


def headsets(recordings, recipes):
    lines = []
    for name, (channels, sfreq, duration) in HEADSETS.items():
        picked = [recording.pick(channels) for recording in recordings]
        X, y = lay(ew.Resample(sfreq).fit_transform(picked), duration)
        for recipe in (recipe for recipe in recipes if recipe != "forest"):
            pipelines = {access: ew.make_workload_pipeline(recipe, access) for access in ACCESS}
            scores = {access: run(pipeline, X, y).score for access, pipeline in pipelines.items()}
            lines.append({"headset": name, "recipe": recipe} | scores)
    show("Other headsets, from the same recordings", lines)


PARTS = {"table": table, "parts": parts, "headsets": headsets}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", help="the folder with eegmat's EDF files")
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--recipes", nargs="+", default=["default", "riemann", "forest"])
    arguments = parser.parse_args()
    study = ew.datasets.load_eegmat(arguments.folder)
    for part in arguments.parts:
        PARTS[part](study, arguments.recipes)
    print(f"\n{time.process_time():.0f} s of CPU time")
