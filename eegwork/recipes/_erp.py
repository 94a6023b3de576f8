"""The recipes for trials, which take the X of make_trials."""

from typing import Any

from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from eegwork.adaptation import LogisticRegression, SubjectZScore
from eegwork.features import BandPower, ERPAmplitude
from eegwork.preprocessing import Epocher, Filter, InterpolateBadChannels
from eegwork.recipes._recipe import Recipe

TMIN, TMAX = -0.2, 0.8


def _lda() -> LinearDiscriminantAnalysis:
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")


def _erp(access: str, random_state: Any) -> Pipeline:
    theta = BandPower({"theta": (4.0, 7.0)}, channels=["Fz", "FCz", "Pz"])
    features = FeatureUnion(
        [("p300", ERPAmplitude()), ("theta", theta)], verbose_feature_names_out=False
    )
    steps = [
        ("filter", Filter(0.5, 30.0)),
        # Few caps have FCz, and Cz is often the reference. Fz and Pz have to be recorded.
        ("interpolate", InterpolateBadChannels(restore=["FCz", "Cz"], detect=False)),
        ("epoch", Epocher(tmin=TMIN, tmax=TMAX)),
        ("features", features),
        ("norm", SubjectZScore("session", access) if access == "batch" else StandardScaler()),
        ("clf", _lda()),
    ]
    return Pipeline(steps).set_output(transform="pandas")


def _erp_grid(access: str) -> dict[str, list[Any]]:
    return {
        "features__p300__measures": [("mean",), ("mean", "peak", "latency")],
        "clf": [_lda(), LinearSVC(class_weight="balanced", dual=False, random_state=0)],
    }


def _xdawn(access: str, random_state: Any) -> Pipeline:
    # Shrinkage keeps the covariances regular with few channels, and after ICA or a new reference.
    covariances = XdawnCovariances(nfilter=2, estimator="oas", xdawn_estimator="oas")
    steps = [
        ("filter", Filter(1.0, 30.0)),
        ("epoch", Epocher(tmin=TMIN, tmax=TMAX, as_array=True)),
        ("xdawn", covariances),
        ("tangent", TangentSpace()),
        ("clf", LogisticRegression(class_weight="balanced", max_iter=1000)),
    ]
    return Pipeline(steps)


def _xdawn_grid(access: str) -> dict[str, list[Any]]:
    return {"xdawn__nfilter": [1, 2, 4], "clf__C": [0.1, 1.0, 10.0]}


RECIPES = {
    "erp": Recipe(_erp, _erp_grid, ("none", "batch")),
    "xdawn": Recipe(_xdawn, _xdawn_grid, ("none",)),
}
