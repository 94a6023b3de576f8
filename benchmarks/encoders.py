"""The three networks beside the default recipe, on new people of eegmat.

    OMP_NUM_THREADS=1 python benchmarks/encoders.py FOLDER_OF_EEGMAT
    OMP_NUM_THREADS=1 python benchmarks/encoders.py --speed

All recipes get the same windows and the same folds of whole subjects. For a network, access
"calibration" and "batch" mean Euclidean alignment. The networks' defaults were tried out on the
first half of the subjects, so the score of the second half is printed too.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GroupKFold

import eegwork as ew
from eegwork.evaluation import recording_identifiability

RECIPES = ["default", "eegnet", "triplet", "self-supervised"]
DURATION, STEP = 2.0, 1.0


def run_fold(recipe, access, X, y, train, test, seed):
    """Return the test rows' predictions by head, and what else was measured."""
    pipe = ew.make_workload_pipeline(recipe, access, seed)
    pipe.set_params(**{name: False for name in pipe.get_params() if name.endswith("__progress")})
    start = time.process_time()
    pipe.fit(X[train], y[train])
    facts = {"fit CPU s": time.process_time() - start}
    predictions = {"score": pipe.predict(X[test])}
    if recipe == "eegnet":
        return predictions, facts | {"passes": len(pipe["clf"].history_["epoch"])}
    table = pipe[:-1].transform(X[test])
    facts["identifiability"] = recording_identifiability(table, y[test], duration=DURATION).score
    if recipe == "default":
        return predictions, facts
    encoder, epochs = pipe["encoder"], pipe[:-2].transform(X[test])
    head = ew.deep.make_head("mlp", random_state=seed).fit(pipe[:-1].transform(X[train]), y[train])
    predictions["MLP head"] = head.predict(table)
    untrained = clone(encoder).set_params(max_epochs=1, learning_rate=1e-12, validation=None)
    return predictions, facts | {
        "passes": len(encoder.history_["epoch"]),
        "triplets": encoder.triplet_accuracy(epochs, y[test]),
        "untrained": untrained.fit(epochs, y[test]).triplet_accuracy(epochs, y[test]),
    }


def run(recipe, access, X, y, groups, n_splits):
    predicted, facts = {}, []
    for seed, (train, test) in enumerate(GroupKFold(n_splits).split(y, y, groups)):
        predictions, measured = run_fold(recipe, access, X, y, train, test, seed)
        facts.append(measured)
        for head, values in predictions.items():
            predicted.setdefault(head, np.empty_like(y))[test] = values
    people = [groups == subject for subject in np.unique(groups)]
    scores = pd.DataFrame(
        {
            head: [balanced_accuracy_score(y[own], values[own]) for own in people]
            for head, values in predicted.items()
        }
    )
    spread = {
        "SE": scores["score"].sem(),
        "second half": scores["score"][len(people) // 2 :].mean(),
    }
    return {**scores.mean(), **spread, **pd.DataFrame(facts).mean()}


def speed():
    """Time a training step of our network, and of the same one from PyTorch's stock layers."""
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from eegwork.deep._network import EEGNet
    from eegwork.deep._weights import initial_weights
    from tests.support.eegnet import plain_eegnet

    def seconds(forward, *args, **kwargs):
        start = time.process_time()
        forward(*args, **kwargs).square().mean().backward()
        return time.process_time() - start

    rng = np.random.default_rng(0)
    for sfreq in (128, 250):
        weights = initial_weights(8, 2 * sfreq, sfreq, 64, rng)
        ours, plain = EEGNet(weights, "cpu", dropout=0.5, seed=0), plain_eegnet(weights, 0.5)
        epochs = rng.random((64, 8, 2 * sfreq), dtype=np.float32)
        times = [
            (seconds(ours, epochs, training=True), seconds(plain, ours.tensor(epochs[:, None])))
            for _ in range(15)
        ]
        fast, slow = 1000 * np.median(times, axis=0)
        print(f"{sfreq} Hz: {fast:.1f} ms a step, stock layers {slow:.1f} ms, {slow / fast:.1f}×")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("folder", nargs="?", help="the folder with Subject00_1.edf and so on")
    what.add_argument("--speed", action="store_true", help="time a training step instead")
    parser.add_argument("--folds", type=int, default=4)
    parser.add_argument("--recipes", nargs="+", choices=RECIPES, default=RECIPES)
    parser.add_argument("--access", nargs="+", default=["none", "batch", "calibration"])
    args = parser.parse_args()
    if args.speed:
        return speed()
    recordings = ew.datasets.load_eegmat(args.folder)
    X, y, groups = ew.make_windows(recordings, DURATION, step=STEP, calibration="baseline")
    print(f"{X}, {args.folds} folds of whole subjects, mean of the subjects' balanced accuracies")
    lines = {}
    for access in args.access:
        for recipe in args.recipes:
            lines[recipe, access] = line = run(recipe, access, X, y, groups, args.folds)
            print(recipe, access, *(f"| {k} {v:.3f}" for k, v in line.items()), flush=True)
    print(pd.DataFrame(lines).T.round(3).to_string(na_rep=""))
    print(f"{time.process_time() / 60:.0f} CPU minutes in all")


if __name__ == "__main__":
    main()
