"""The recipes for windows of ongoing EEG. benchmarks/search_default.py chose the default."""

from typing import Any

from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import Ridge
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import StandardScaler

from eegwork._core._stage import ACCESS
from eegwork.adaptation import (
    BaselineRelative,
    LogisticRegression,
    RiemannTangent,
    RoutedVote,
    SelfTrainer,
    SubjectZScore,
)
from eegwork.features import PAC, PLV, BandPower, BandRatio, Coherence, PeakFrequency
from eegwork.preprocessing import Epocher, Filter
from eegwork.recipes._recipe import Recipe

# The usual bands, with theta, alpha and beta in halves, which respond differently to load.
EIGHT_BANDS = {
    "delta": (1.0, 4.0),
    "theta1": (4.0, 6.0),
    "theta2": (6.0, 8.0),
    "alpha1": (8.0, 10.0),
    "alpha2": (10.0, 13.0),
    "beta1": (13.0, 20.0),
    "beta2": (20.0, 30.0),
    "gamma": (30.0, 40.0),
}
_C = 0.01  # strong regularisation: there are hundreds of features, and only a dozen people
_SIGNALS = 20  # of a larger cap, pairs are taken between this many regions: 64 channels have 2,016


def _pipeline(features: Any, norm: Any, classifier: Any) -> Pipeline:
    steps = [("filter", Filter()), ("epoch", Epocher()), ("features", features)]
    return Pipeline([*steps, ("norm", norm), ("clf", classifier)]).set_output(transform="pandas")


def _linear() -> LogisticRegression:
    return LogisticRegression(C=_C, class_weight="balanced", max_iter=1000)


def as_ridge(logistic: LogisticRegression) -> Ridge:
    """Give the ridge regression that shrinks as much: the logistic loss has a curvature of 1/4."""
    return Ridge(alpha=4 / logistic.C)


def _vote(**weights: float) -> RoutedVote:
    """Average one linear model for each family of columns, with these weights."""
    models = []
    for family in weights:
        # Distances come from the tangent space, and go with it unless they have their own model.
        both = family == "tangent" and "distance" not in weights
        own = make_column_selector("^i?tangent_|^distance_" if both else f"^i?{family}_")
        columns = ColumnTransformer([("own", "passthrough", own)], verbose_feature_names_out=False)
        models.append((family, Pipeline([("columns", columns), ("model", _linear())])))
    names, values = tuple(weights), tuple(weights.values())
    optional = ("plv",) if "plv" in weights else ()  # one channel has no pairs
    return RoutedVote(models, voting="soft", weights=values, weight_names=names, optional=optional)


def _default(access: str, random_state: Any) -> Pipeline:
    tangent = RiemannTangent(access=access, relative=True, max_channels=_SIGNALS)
    if access == "none":
        features = FeatureUnion(
            [
                ("tangent", tangent),
                ("power", BandPower(dict(EIGHT_BANDS), relative=True)),
                ("plv", PLV(max_channels=_SIGNALS, optional=True)),
                ("peak", PeakFrequency()),
            ],
            verbose_feature_names_out=False,
        )
        return _pipeline(features, StandardScaler(), _vote(tangent=4, power=1, plv=1, peak=1))
    if access == "calibration":
        # An unsigned distance would recognise the baseline's file, and score on rest against rest.
        tangent.set_params(bands=dict(EIGHT_BANDS), relative=0.5, distance="signed")
        return _pipeline(tangent, StandardScaler(with_std=False), _vote(tangent=2, distance=1))
    if access == "online":
        return _pipeline(tangent.set_params(relative=0.5), StandardScaler(), _linear())
    return _pipeline(tangent, StandardScaler(), SelfTrainer(_linear(), strength="auto"))


def _default_grid(access: str) -> dict[str, list[Any]]:
    shrinkage, C = [0.01, 0.1], [0.001, 0.01, 0.1]
    if access == "none":
        return {"features__tangent__shrinkage": shrinkage, "clf__tangent__model__C": C}
    if access == "calibration":
        weights = [(2, 1), (1, 0)]  # with and without the model of the channels' power
        return {
            "features__shrinkage": shrinkage,
            "clf__tangent__model__C": C,
            "clf__weights": weights,
        }
    if access == "online":
        return {"features__half_life": [100.0, 300.0, 1000.0], "clf__C": C}
    return {"features__shrinkage": shrinkage, "clf__estimator__C": C, "clf__strength": [0.0, 2.0]}


def _riemann(access: str, random_state: Any) -> Pipeline:
    return _pipeline(RiemannTangent(access=access), StandardScaler(), _linear())


def _riemann_grid(access: str) -> dict[str, list[Any]]:
    return {"features__shrinkage": [0.01, 0.1], "clf__C": [0.001, 0.01, 0.1]}


def _regression(access: str, random_state: Any) -> Pipeline:
    return _pipeline(RiemannTangent(access=access), StandardScaler(), as_ridge(_linear()))


def _regression_grid(access: str) -> dict[str, list[Any]]:
    return {"features__shrinkage": [0.01, 0.1], "clf__alpha": [40.0, 400.0, 4000.0]}


def _forest(access: str, random_state: Any) -> Pipeline:
    features = FeatureUnion(
        [
            ("power", BandPower()),
            ("relative", BandPower(relative=True)),
            ("ratio", BandRatio()),
            ("peak", PeakFrequency()),
            ("plv", PLV(optional=True)),
            ("coherence", Coherence(optional=True)),
            ("pac", PAC()),
        ]
    )
    # Features and overlapping windows repeat each other, so coarse trees lose nothing. A limit
    # on max_samples would serve too, but scikit-learn refuses it beside bootstrap=False.
    coarse = {"max_features": "log2", "min_samples_leaf": 5}
    forest = RandomForestClassifier(
        class_weight="balanced", oob_score=True, random_state=random_state, **coarse
    )
    if access in ("calibration", "online"):
        # The baseline has already put people on one footing, so all share one z-score.
        return _pipeline(BaselineRelative(features, access=access), SubjectZScore(by=None), forest)
    by = "session" if access == "batch" else "subject"
    return _pipeline(features, SubjectZScore(by, access), forest)


def _forest_grid(access: str) -> dict[str, list[Any]]:
    return {"clf__n_estimators": [100, 300, 500], "clf__min_samples_leaf": [1, 5]}


RECIPES = {
    "default": Recipe(_default, _default_grid, ACCESS),
    "riemann": Recipe(_riemann, _riemann_grid, ACCESS),
    "forest": Recipe(_forest, _forest_grid, ACCESS),
    "regression": Recipe(_regression, _regression_grid, ACCESS),
}
