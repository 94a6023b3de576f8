"""Feature tables with the index of real ones, and estimators that record what they are given."""

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin

import eegwork as ew

DURATION = 2.0
COLUMNS = ["power_theta_Fz", "power_alpha_Pz", "plv_theta_Fz-Pz", "plv_alpha_Fz-Oz"]


def make_table(
    n_subjects=4,
    *,
    sessions=("lab",),
    levels=("low", "high"),
    repeats=2,
    windows=8,
    effect=3.0,
    drift=0.5,
    seed=0,
):
    """Half-overlapping windows of 2 s in shuffled blocks. Load raises the first column."""
    rng = np.random.default_rng(seed)
    lines, codes = [], []
    for subject in range(1, n_subjects + 1):
        for session in sessions:
            who = (f"{subject:02d}", session, f"{subject}{session}")
            for place, code in enumerate(rng.permutation(np.tile(range(len(levels)), repeats))):
                onsets = place * (windows + 1.0) + np.arange(windows)
                lines += [(*who, len(codes), onset) for onset in onsets]
                codes.append(code)
    values = rng.normal(scale=drift, size=(len(codes), len(COLUMNS)))
    values[:, 0] += effect * np.array(codes)
    values = values.repeat(windows, axis=0) + rng.normal(size=(len(lines), len(COLUMNS)))
    names = ["subject", "session", "recording", "block", "onset"]
    index = pd.MultiIndex.from_tuples(lines, names=names)
    return pd.DataFrame(values, index, COLUMNS), np.array(levels)[codes].repeat(windows)


def level(X, name):
    return X.index.get_level_values(name).to_numpy()


def run(estimator, X, y, protocol="cross-subject", **options):
    if isinstance(X, pd.DataFrame):
        options.setdefault("duration", DURATION)
    return ew.evaluate(estimator, X, y, protocol, progress=False, **options)


class Nearest(ClassifierMixin, BaseEstimator):
    """The nearest class mean, with no input checks, so that a fit takes next to no time."""

    def __init__(self, sharpness=1.0, access="none"):
        self.sharpness = sharpness
        self.access = access

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        self.means_ = np.array([np.asarray(X)[y == label].mean(axis=0) for label in self.classes_])
        return self

    def predict_proba(self, X):
        distances = ((np.asarray(X)[:, None] - self.means_) ** 2).sum(axis=2)
        odds = np.exp(-self.sharpness * (distances - distances.min(axis=1, keepdims=True)))
        return odds / odds.sum(axis=1, keepdims=True)

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class FirstColumn(ClassifierMixin, BaseEstimator):
    """Learns nothing: the first column is the probability of the second class."""

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        second = np.asarray(X)[:, 0]
        return np.column_stack([1 - second, second])

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]
