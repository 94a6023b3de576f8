"""A feature of your own
=====================

One array function and one short class make a feature stage. For a function of one channel,
:doc:`FunctionFeature <entropy>` needs no class.
"""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

import eegwork as ew


def mobility(epochs, sfreq):
    """Return Hjorth's mobility in Hz, from (..., samples) to (...)."""
    return np.diff(epochs).std(axis=-1) / epochs.std(axis=-1) * sfreq / (2 * np.pi)


class Mobility(ew.EpochFeature):
    """The base class brings input handling, channel matching and chunking."""

    def __init__(self, *, channels=None, sfreq=None, ch_names=None):
        self.channels = channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _compute(self, epochs):
        return mobility(epochs, self.sfreq_)

    def _names(self):
        return [f"mobility_{name}" for name in self.ch_names_]


recordings = ew.datasets.make_nback_study(4, sessions=["lab"], block_duration=30)
X, y, groups = ew.make_windows(recordings, labels=["0-back", "3-back"])
pipe = make_pipeline(ew.Filter(4, 30), Mobility(), ew.SubjectZScore(), LogisticRegression())

print(pipe[:2].fit_transform(X).head(3))
scores = cross_val_score(pipe, X, y, groups=groups, cv=LeaveOneGroupOut())
print(f"Simulated data, one subject left out, access none: accuracy {scores.mean():.2f}")
