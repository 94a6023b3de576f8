"""The models of a study: the user's own, and the recipes that it is set against."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sklearn.base import clone, is_regressor

from eegwork._errors import UnsuitableDataError
from eegwork.adaptation import BaselineRelative
from eegwork.data._windows import Windows
from eegwork.evaluation import access_of
from eegwork.evaluation._preprocessing import preprocessed, preprocessing_of
from eegwork.features import PLV, BandPower, IndexedUnion
from eegwork.features._regions import neighbourhoods
from eegwork.preprocessing import Rereference
from eegwork.recipes import make_workload_pipeline
from eegwork.recipes._workload import as_ridge

BASELINE = "theta-alpha"
_MOST_PAIRED = 20  # channels


@dataclass(frozen=True)
class NamedModel:
    """An unfitted model, and what the page calls it."""

    name: str
    estimator: Any

    @cached_property
    def access(self) -> str:
        """What it sees of the test subject."""
        return access_of(self.estimator)

    @property
    def label(self) -> str:
        """Its name with its access, as in "default (batch)"."""
        return f"{self.name} ({self.access})"

    @property
    def words(self) -> str:
        """The same within a sentence."""
        return f"“{self.name}” with the access “{self.access}”"


def rivals_of(estimator: Any) -> tuple[str, ...]:
    """Name the recipes that a model is set against; the first stands in if the baseline cannot."""
    return ("regression", BASELINE) if is_regressor(estimator) else ("default", "classic", BASELINE)


def rival(recipe: str, access: str, like: Any, seed: Any) -> NamedModel:
    """Build a recipe on the preprocessing of `like`, with those of its own steps that that lacks.

    So a notch at 60 Hz or the repair of channels, which the data need, holds for all models.
    Beside a regressor, a recipe's logistic regression becomes a ridge regression.
    """
    pipeline = make_workload_pipeline(recipe, access, seed)
    if is_regressor(like) and not is_regressor(pipeline):
        pipeline.set_params(clf=as_ridge(pipeline["clf"]))
    own = preprocessing_of(pipeline)
    steps = [(name, clone(step)) for name, step in preprocessing_of(like)]
    for place, (name, step) in enumerate(own):
        kinds = [type(other) for _, other in steps]
        if type(step) not in kinds:
            end = kinds.index(Rereference) if Rereference in kinds else len(steps)
            steps.insert(end if place else 0, (name, step))
    pipeline.steps[: len(own)] = steps
    return NamedModel(recipe, pipeline)


def with_plain_measures(like: Any, X: Windows, seed: Any) -> Any:
    """Build a linear model of band power and PLV, with the preprocessing and access of `like`."""
    access, names = access_of(like), preprocessed(preprocessing_of(like), X).ch_names
    if len(names) < 2:
        raise UnsuitableDataError("There is only one channel, and so no connectivity.")
    # Of a large cap, one channel stands for each region: a region's mean would feel their gains.
    paired = list(neighbourhoods(tuple(names), min(len(names), _MOST_PAIRED)))
    features = IndexedUnion([("power", BandPower()), ("plv", PLV(channels=paired))])
    pipeline = rival("riemann", access, like, seed).estimator
    if access == "none":
        return pipeline.set_params(features=features)
    return pipeline.set_params(features=BaselineRelative(features, access=access))
