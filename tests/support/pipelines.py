"""Unfitted pipelines whose features have known names."""

from sklearn.pipeline import FeatureUnion, Pipeline

import eegwork as ew
from tests.support.tables import Nearest


def families():
    members = [(band, ew.BandPower([band])) for band in ("theta", "alpha", "beta")]
    return Pipeline([("features", FeatureUnion(members)), ("clf", Nearest())])
