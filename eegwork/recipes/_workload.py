"""The recipes for windows of ongoing EEG."""

from typing import Any

from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import StandardScaler

from eegwork._base import ACCESS
from eegwork.adaptation import BaselineRelative, RiemannTangent, SubjectZScore
from eegwork.features import PAC, PLV, BandPower, BandRatio, Coherence, PeakFrequency
from eegwork.preprocessing import Epocher, Filter
from eegwork.recipes._recipe import Recipe


def _pipeline(features: Any, norm: Any, classifier: Any) -> Pipeline:
    steps = [("filter", Filter()), ("epoch", Epocher()), ("features", features)]
    return Pipeline([*steps, ("norm", norm), ("clf", classifier)]).set_output(transform="pandas")


def _forest(access: str, random_state: Any) -> Pipeline:
    features = FeatureUnion(
        [
            ("power", BandPower()),
            ("relative", BandPower(relative=True)),
            ("ratio", BandRatio()),
            ("peak", PeakFrequency()),
            ("plv", PLV()),
            ("coherence", Coherence()),
            ("pac", PAC()),
        ]
    )
    forest = RandomForestClassifier(
        200, class_weight="balanced", oob_score=True, random_state=random_state
    )
    if access == "calibration":
        return _pipeline(BaselineRelative(features), SubjectZScore(by=None), forest)
    return _pipeline(features, SubjectZScore(access=access), forest)


def _forest_grid(access: str) -> dict[str, list[Any]]:
    return {"clf__n_estimators": [100, 300, 500], "clf__min_samples_leaf": [1, 5]}


def _riemann(access: str, random_state: Any) -> Pipeline:
    classifier = LogisticRegression(C=0.01, class_weight="balanced", max_iter=1000)
    return _pipeline(RiemannTangent(access=access), StandardScaler(), classifier)


def _riemann_grid(access: str) -> dict[str, list[Any]]:
    return {"features__shrinkage": [0.01, 0.1], "clf__C": [0.001, 0.01, 0.1]}


RECIPES = {
    "default": Recipe(_riemann, _riemann_grid, ACCESS),
    "riemann": Recipe(_riemann, _riemann_grid, ACCESS),
    "forest": Recipe(_forest, _forest_grid, ACCESS),
}
