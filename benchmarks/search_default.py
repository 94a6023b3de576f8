"""Choose the default recipe among a fixed list of candidates, on eegmat, and score the choosing.

    python benchmarks/search_default.py FOLDER [--access none calibration batch]

A candidate averages the probabilities of one or more linear models, each on one view of the
signal. Every candidate is scored leaving one subject out. The best of those figures flatters, so
the nested figure follows: the subjects form eight groups, and each subject is scored with the
candidate that did best in a cross-validation of the other seven groups alone.

Nesting covers the choice from the list, and not the making of it. The list grew in rounds, each
drawn up with these subjects' earlier scores in view, and exploratory tries may be missing from it.
So the nested figure is still somewhat optimistic. Add candidates; never take a loser out.
"""

import argparse
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.neighbors import kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork.adaptation._self_training import _refine
from eegwork.recipes._workload import EIGHT_BANDS

N_GROUPS = 8


class Model(NamedTuple):
    view: str
    C: float | None = 0.01  # of logistic regression; None takes a shrunk linear discriminant
    scaling: str = "pooled"
    dense: bool = False  # trains on windows that overlap by 75 %


class Candidate(NamedTuple):
    models: tuple[Model, ...]
    then: Callable | None = None  # from a person's features and probabilities to better ones
    stacked: bool = False  # learns the models' weights, in place of averaging


def one(view, then=None, **options):
    return Candidate((Model(view, **options),), then)


def neighbours(table, prior):
    """Spread the probabilities over the graph of each row's ten nearest neighbours."""
    graph = kneighbors_graph(table, 10).toarray()
    graph += graph.T
    graph /= graph.sum(axis=1, keepdims=True)
    return np.linalg.solve(np.eye(len(table)) - 0.8 * graph, 0.2 * prior)


def by_likeness(table, prior):
    """Self-train on inner products with the class means, which slights a middle class."""
    z = StandardScaler().fit_transform(table)
    products, p = z @ z.T, prior
    np.fill_diagonal(products, 0)
    for _ in range(10):
        own = products @ p / (p.sum(axis=0) - p)
        p = prior * np.exp(2 * own / own.std())
        p /= p.sum(axis=1, keepdims=True)
    return p


def by_distance(table, prior):
    """Self-train as SelfTrainer does."""
    return _refine(StandardScaler().fit_transform(table), prior, 2.0, 10)


JOINED = (Model("imaginary"), Model("power"), Model("plv"))
COMMON = {
    "tangent": one("tangent"),
    "relative": one("relative"),
    "relative, eight bands": one("fine"),
    "relative, imaginary": one("imaginary"),
    "relative, average reference": one("average"),
    "relative, shrinkage 0.1": one("shrunk"),
    "relative, C=0.001": one("relative", C=0.001),
    "power": one("power"),
    "power + plv": Candidate(JOINED[1:]),
    "imaginary + power + plv": Candidate(JOINED),
}
THIRD_ROUND = {
    "power, slope removed": one("slope"),
    "power, bands by alpha peak": one("alpha peak"),
    "imaginary + power + plv, stacked": Candidate(JOINED, stacked=True),
    "relative, more overlap in training": one("relative", dense=True),
}
DISTANCE = Model("distance", C=0.1)
CANDIDATES = {
    "none": COMMON
    | {
        "relative, training people centred": one("relative", scaling="centred"),
        # The second round.
        "imaginary, shrinkage 0.1 + power + plv": Candidate((Model("both"), *JOINED[1:])),
        "imaginary + power + plv + peak": Candidate((*JOINED, Model("peak"))),
        "relative, shrinkage LDA": one("relative", C=None),
    }
    | THIRD_ROUND,
    "calibration": COMMON
    | {
        "relative + distance": Candidate((Model("relative"), DISTANCE)),
        "imaginary + power + plv + distance": Candidate((*JOINED, DISTANCE)),
        # The second round.
        "distance": Candidate((DISTANCE,)),
        "eight bands + distance": Candidate((Model("fine"), Model("fine distance", C=0.1))),
        "relative + scaled distance": Candidate(
            (Model("relative"), Model("scaled distance", C=0.1))
        ),
    }
    | THIRD_ROUND,
    "batch": COMMON
    | {
        "relative, z-scored": one("relative", scaling="person"),
        "relative, neighbours": one("relative", neighbours),
        "relative, self-trained by likeness": one("relative", by_likeness),
        "imaginary + power + plv, neighbours": Candidate(JOINED, neighbours),
        # The second round.
        "eight bands, neighbours": one("fine", neighbours),
        "eight bands, self-trained by likeness": one("fine", by_likeness),
        # Added after the form above proved unfair to the middle classes of simulated data.
        "eight bands, self-trained by distance": one("fine", by_distance),
    }
    | THIRD_ROUND,
}


def spectra(epochs, sfreq):
    freqs, density = welch(epochs, sfreq, nperseg=round(2 * sfreq))
    return freqs[(freqs >= 1) & (freqs < 40)], density[..., (freqs >= 1) & (freqs < 40)]


def band_means(values, freqs, bands):
    return np.stack([values[..., (freqs >= a) & (freqs < b)].mean(axis=-1) for a, b in bands], -1)


class SlopeRemoved(ew.EpochFeature):
    """Each band's log power above a straight line through the log-log spectrum, and its slope."""

    def _compute(self, epochs):
        freqs, density = spectra(epochs, self.sfreq_)
        line = np.vander(np.log(freqs), 2)
        fit = np.log(density) @ np.linalg.pinv(line).T
        above = band_means(np.log(density) - fit @ line.T, freqs, EIGHT_BANDS.values())
        return np.concatenate([above, fit[..., :1]], axis=-1)

    def _names(self):
        return [f"{band}_{name}" for name in self.ch_names_ for band in [*EIGHT_BANDS, "slope"]]


def by_alpha_peak(X, access):
    """Return relative log power, with the edges from 4 to 13 Hz moved with the alpha peak."""
    back = [X.ch_names.index(name) for name in ("Pz", "O1", "O2")]
    edges = np.array(list(EIGHT_BANDS.values()))

    def powers(density, reference):
        alpha = (freqs >= 8) & (freqs <= 12.5)
        peak = freqs[alpha][reference[:, back].mean(axis=(0, 1))[alpha].argmax()]
        bands = edges + (peak - 10) * ((edges >= 4) & (edges <= 13))
        relative = band_means(density, freqs, bands) / density.sum(axis=-1, keepdims=True)
        return np.log(relative).reshape(len(density), -1)

    subjects, table = X.meta["subject"].to_numpy(), np.empty((len(X), X.shape[1] * len(edges)))
    for subject in np.unique(subjects):
        rows = subjects == subject
        freqs, own = spectra(np.asarray(X[rows]), X.sfreq)
        if access == "none":
            table[rows] = np.vstack([powers(window, window) for window in own[:, None]])
        elif access == "calibration":
            _, baseline = spectra(np.asarray(X[rows].calibration), X.sfreq)
            table[rows] = powers(own, baseline) - powers(baseline, baseline).mean(axis=0)
        else:
            table[rows] = StandardScaler().fit_transform(powers(own, own))
    return table


def make_view(name, access):
    """Return the stage from filtered windows to one table of features."""
    plain = {
        "power": ew.BandPower(EIGHT_BANDS, relative=True),
        "plv": ew.PLV(),
        "peak": ew.PeakFrequency(),
        "slope": SlopeRemoved(),
    }
    if name in plain and access == "calibration":
        return ew.BaselineRelative(plain[name])
    if name in plain and access == "batch":
        return make_pipeline(plain[name], ew.SubjectZScore(access="batch"))
    if name in plain:
        return plain[name]
    options = {
        "tangent": {"relative": False},
        "fine": {"bands": EIGHT_BANDS},
        "imaginary": {"imaginary": True},
        "shrunk": {"shrinkage": 0.1},
        "both": {"shrinkage": 0.1, "imaginary": True},
        "fine distance": {"bands": EIGHT_BANDS},
    }
    stage = ew.RiemannTangent(access=access, relative=True, distance="distance" in name)
    stage.set_params(**options.get(name, {}))
    if name == "scaled distance":
        return ew.BaselineRelative(stage)
    return make_pipeline(ew.Rereference(), stage) if name == "average" else stage


class Study:
    def __init__(self, folder, access):
        recordings = ew.datasets.load_eegmat(folder)
        X, y, self.subjects = ew.make_windows(recordings, calibration="baseline")
        self.X, self.y, self.access = ew.Filter().fit_transform(X), y == "task", access
        X, y, self.dense_subjects = ew.make_windows(recordings, 5, 0.75, calibration="baseline")
        self.dense_X, self.dense_y = ew.Filter().fit_transform(X), y == "task"
        self.alpha_table, self.tables = by_alpha_peak(self.X, access), {}

    def table(self, view, train, dense=False):
        """Only the common centre of "none" depends on who is in the training data."""
        if view == "alpha peak":
            return self.alpha_table
        if (view, dense) not in self.tables:
            stage = make_view(view, self.access).fit(self.X[train])
            table = stage.transform(self.dense_X if dense else self.X)
            table = table.filter(like="distance") if "distance" in view else table
            self.tables[view, dense] = table.to_numpy()
        return self.tables[view, dense]

    def fold(self, held_out):
        """Train on all others; return each candidate's balanced accuracy for each of these."""
        if self.access == "none":
            self.tables = {}
        test = np.isin(self.subjects, held_out)
        candidates = CANDIDATES[self.access]
        models = {model for candidate in candidates.values() for model in candidate.models}
        results = {model: self.predict(model, ~test) for model in models}
        scores = pd.DataFrame(index=list(held_out), columns=list(candidates), dtype=float)
        for name, candidate in candidates.items():
            each = [results[model] for model in candidate.models]
            joined = np.mean([p for _, p in each], axis=0)
            if candidate.stacked:
                joined = self.stack(each, ~test)
            for subject in held_out:
                rows = self.subjects == subject
                p = joined[rows]
                if candidate.then:
                    p = candidate.then(np.hstack([table[rows] for table, _ in each]), p)
                right, truth = p.argmax(axis=1) == self.y[rows], self.y[rows]
                scores.loc[subject, name] = (right[truth].mean() + right[~truth].mean()) / 2
        return scores

    def predict(self, model, train):
        table = self.table(model.view, train)
        own = pd.DataFrame(table).groupby(self.subjects)
        if model.scaling == "person":
            table = ((table - own.transform("mean")) / own.transform("std")).to_numpy()
        scaler = StandardScaler().fit(table[train])
        table = scaler.transform(table)
        seen = table
        if model.scaling == "centred":
            seen = table - pd.DataFrame(table).groupby(self.subjects).transform("mean").to_numpy()
        classifier = linear(model.C)
        if model.C is None:
            classifier = LinearDiscriminantAnalysis("lsqr", shrinkage=0.5)
        seen, y = seen[train], self.y[train]
        if model.dense:
            rows = np.isin(self.dense_subjects, self.subjects[train])
            seen = scaler.transform(self.table(model.view, train, dense=True)[rows])
            y = self.dense_y[rows]
        return table, classifier.fit(seen, y).predict_proba(table)

    def stack(self, each, train):
        """Weigh the models by what they say of training people whom they have not seen."""
        y = self.y[train]
        split = {"groups": self.subjects[train], "cv": GroupKFold(3), "method": "predict_proba"}
        unseen = [cross_val_predict(linear(0.01), table[train], y, **split) for table, _ in each]
        final = linear(1.0).fit(np.column_stack([p[:, 1] for p in unseen]), y)
        return final.predict_proba(np.column_stack([p[:, 1] for _, p in each]))


def linear(C):
    return LogisticRegression(C=C, class_weight="balanced", max_iter=1000)


def search(folder, access):
    study = Study(folder, access)
    subjects = np.unique(study.subjects)
    outer = pd.concat(study.fold([subject]) for subject in subjects)
    groups = [list(subjects[i::N_GROUPS]) for i in range(N_GROUPS)]
    inner = {i: [] for i in range(N_GROUPS)}
    for i, j in combinations(range(N_GROUPS), 2):
        scores = study.fold(groups[i] + groups[j])
        inner[i].append(scores.loc[groups[j]])
        inner[j].append(scores.loc[groups[i]])
    chosen = [pd.concat(inner[i]).mean().idxmax() for i in range(N_GROUPS)]
    nested = pd.concat(outer.loc[group, name] for group, name in zip(groups, chosen, strict=True))

    table = pd.DataFrame({"score": outer.mean(), "standard error": outer.sem()})
    table["chosen"] = [chosen.count(name) for name in table.index]
    print(f"\naccess={access}: {len(table)} candidates, {len(subjects)} subjects")
    print(table.round(3).to_string())
    print(f"nested: {nested.mean():.3f}, standard error {nested.sem():.3f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", help="the folder with eegmat's EDF files")
    parser.add_argument("--access", nargs="+", choices=list(CANDIDATES), default=list(CANDIDATES))
    arguments = parser.parse_args()
    for level in arguments.access:
        search(arguments.folder, level)
