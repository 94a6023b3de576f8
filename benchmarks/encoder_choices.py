"""Four choices for an encoder, on new people: low-pass, augmentation, head and number of labels.

    OMP_NUM_THREADS=1 python benchmarks/encoder_choices.py DATA [--out scores.csv]

DATA is as for studies.py, whose blocks are cut into windows of 2 s here. All variants share the
folds of whole subjects and each fold's seed. Every model has batch access: the networks through
Euclidean alignment. A score is the mean of the subjects' balanced accuracies, and chance is 0.5.
Intervals are over subjects, so they leave out how much another seed would change.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, stats
from sklearn.base import clone
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GroupKFold
from statsmodels.stats.multitest import multipletests

import eegwork as ew

MAINS = {"eegmat": 50.0, "seqlearn": 60.0}
LABELS = (10, 50, 200)  # windows of each class
PASSES = {"triplet": 20, "self-supervised": 10}  # at most; fewer than the recipes', to save time
CONTRASTS = [
    ("triplet, 55 Hz", "triplet"),
    ("self-supervised, strength 2", "self-supervised"),
    ("self-supervised, strength 3", "self-supervised"),
    ("triplet, MLP", "triplet"),
    ("self-supervised, MLP", "self-supervised"),
    ("triplet, 10 labels", "triplet"),
    ("self-supervised, 10 labels", "triplet, 10 labels"),
]


def load(study, data):
    if study == "eegmat":
        recordings = ew.datasets.load_eegmat(data / study)
        return ew.make_windows(recordings, 2, step=1, calibration="baseline")
    recordings = ew.read_study(
        data / study, "sub-{subject}.edf", blocks="{stem}_blocks.csv", session="1", progress=False
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No window of 2 s fits")  # a few turns are flat or railed
        return ew.make_windows(recordings, 2, step=1, labels=["span-3", "span-9"], drop_flat=True)


def level_above_45(X):
    """Compare 52-55 Hz with 37-40 Hz in dB: a study that came filtered has nothing there."""
    freqs, power = signal.welch(np.asarray(X[::10]), X.sfreq, nperseg=round(X.sfreq))
    high, low = (np.median(power[..., abs(freqs - middle) < 2]) for middle in (53.5, 38.5))
    return 10 * np.log10(high / low)


def predict_fold(X, y, train, test, mains, seed):
    """Yield each variant's name, and its predictions for the test rows."""
    rng = np.random.default_rng(seed)
    shuffled = [rng.permutation(np.flatnonzero(y[train] == label)) for label in np.unique(y)]
    few = {f", {n} labels": np.sort(np.r_[*[own[:n] for own in shuffled]]) for n in LABELS}
    labelled = {"": np.arange(len(train)), **few}

    def prepare(recipe, **changes):
        """Return a recipe's encoder, and the epochs that reach it. No label is read."""
        pipe = ew.make_workload_pipeline(recipe, "batch", seed)
        pipe.set_params(encoder__progress=False, encoder__max_epochs=PASSES[recipe])
        front = pipe.set_params(filter__notch=mains, **changes)[:-2]
        return pipe["encoder"], front.fit_transform(X[train]), front.transform(X[test])

    def heads(name, known, labels, new):
        for head, suffix in (("knn", ""), ("mlp", ", MLP")):
            model = ew.deep.make_head(head, random_state=seed).fit(known, labels)
            yield name + suffix, model.predict(new)

    encoder, known, new = prepare("triplet", filter__h_freq=55.0)
    embedded = encoder.fit_transform(known, y[train])
    yield from heads("triplet, 55 Hz", embedded, y[train], encoder.transform(new))

    encoder, known, new = prepare("triplet")
    for suffix, rows in labelled.items():
        # Few labels leave none to validate on. The fewest get more passes, of one or two steps.
        options = {"validation": None, "max_epochs": 40 if len(rows) < 200 else 20}
        own = clone(encoder).set_params(**options if suffix else {})
        embedded = own.fit_transform(known[rows], y[train][rows])
        yield from heads(f"triplet{suffix}", embedded, y[train][rows], own.transform(new))

    for strength in (1, 2, 3):
        encoder, known, new = prepare("self-supervised", encoder__strength=strength)
        embedded, unseen = encoder.fit_transform(known), encoder.transform(new)
        subsets = labelled if strength == 1 else {f", strength {strength}": labelled[""]}
        for suffix, rows in subsets.items():
            name = f"self-supervised{suffix}"
            yield from heads(name, embedded.iloc[rows], y[train][rows], unseen)

    pipe = ew.make_workload_pipeline("riemann", "batch", seed).set_params(filter__notch=mains)
    known, new = pipe[:-1].fit_transform(X[train]), pipe[:-1].transform(X[test])
    for suffix, rows in labelled.items():
        yield f"riemann{suffix}", pipe["clf"].fit(known.iloc[rows], y[train][rows]).predict(new)


def score(X, y, groups, mains, n_folds):
    """Return the balanced accuracy of each subject (rows) under each variant (columns)."""
    scores = {}
    for seed, (train, test) in enumerate(GroupKFold(n_folds).split(y, y, groups)):
        for name, predicted in predict_fold(X, y, train, test, mains, seed):
            for subject in np.unique(groups[test]):
                own = groups[test] == subject
                value = balanced_accuracy_score(y[test][own], predicted[own])
                scores.setdefault(name, {})[subject] = value
    return pd.DataFrame(scores).rename_axis("subject")


def describe(values, against):
    test = stats.ttest_1samp(values, against)
    low, high = test.confidence_interval()
    return {"mean": values.mean(), "low": low, "high": high, "p": test.pvalue}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds the studies' folders")
    parser.add_argument("--studies", nargs="+", choices=MAINS, default=list(MAINS))
    parser.add_argument("--folds", type=int, default=4)
    parser.add_argument("--out", type=Path, help="a CSV file for each subject's scores")
    args = parser.parse_args()
    tables = {}
    for study in args.studies:
        X, y, groups = load(study, args.data)
        print(
            f"\n{study}: {X}\n52-55 Hz lies at {level_above_45(X):.0f} dB re 37-40 Hz", flush=True
        )
        tables[study] = scores = score(X, y, groups, MAINS[study], args.folds)
        means = pd.DataFrame({name: describe(scores[name], 0.5) for name in scores}).T
        print("Scores, with 95 % intervals", means.drop(columns="p").round(3).to_string(), sep="\n")
        pairs = {f"{a} − {b}": describe(scores[a] - scores[b], 0) for a, b in CONTRASTS}
        contrasts = pd.DataFrame(pairs).T
        contrasts["p (Holm)"] = multipletests(contrasts["p"], method="holm")[1]
        print("Paired differences", contrasts.round(3).to_string(), sep="\n", flush=True)
        if args.out:
            pd.concat(tables, names=["study"]).to_csv(args.out)
    print(f"{time.process_time() / 60:.1f} CPU minutes in all")


if __name__ == "__main__":
    main()
