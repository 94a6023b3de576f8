"""The two recipes that papers and theses compare a model with."""

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from eegwork._core._stage import ACCESS
from eegwork.adaptation import BaselineRelative, LogisticRegression
from eegwork.features import ThetaAlphaIndex
from eegwork.preprocessing import ICACleaner, Rereference
from eegwork.recipes._recipe import Recipe
from eegwork.recipes._workload import _forest, _forest_grid, _pipeline


def _classic(access: str, random_state: Any) -> Pipeline:
    """Put ICA and the average reference before the features and the z-score of "forest"."""
    pipeline = _forest(access, random_state)
    # Without a fixed seed, every fold would decompose every recording anew.
    ica = ICACleaner(random_state=random_state if isinstance(random_state, int) else 0)
    pipeline.steps[1:1] = [("ica", ica), ("reference", Rereference())]
    # Neighbouring windows overlap by half, so half of them tell a tree nearly all.
    return pipeline.set_params(
        clf__max_features="sqrt",
        clf__max_samples=0.5,
        clf__min_samples_leaf=3,
        clf__oob_score=False,
    )


def _theta_alpha(access: str, random_state: Any) -> Pipeline:
    index = ThetaAlphaIndex()
    features = index if access == "none" else BaselineRelative(index, access=access)
    return _pipeline(features, StandardScaler(), LogisticRegression(class_weight="balanced"))


def _theta_alpha_grid(access: str) -> dict[str, list[Any]]:
    return {"clf__C": [0.01, 1.0]}


RECIPES = {
    # Its ICA reads the whole recording, so it cannot claim to see only the past.
    "classic": Recipe(_classic, _forest_grid, ("none", "calibration", "batch")),
    "theta-alpha": Recipe(_theta_alpha, _theta_alpha_grid, ACCESS),
}
