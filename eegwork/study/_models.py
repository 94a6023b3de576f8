"""The models of a study: the user's own, and the recipes that it is set against."""

import warnings
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from eegwork._core._stage import SignalStage
from eegwork._core.model._parts import is_search
from eegwork.data._windows import Windows
from eegwork.evaluation import access_of
from eegwork.preprocessing import Epocher, Rereference
from eegwork.recipes import make_workload_pipeline

BASELINE = "theta-alpha"
RIVALS = ("default", "classic", BASELINE)


class NamedModel(NamedTuple):
    """An unfitted model, and what the page calls it."""

    name: str
    estimator: Any

    @property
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


def preprocessing_of(estimator: Any) -> list[tuple[str, Any]]:
    """List the steps that work on the continuous signal, before the epochs are cut."""
    while is_search(estimator):
        estimator = estimator.estimator
    steps = []
    for name, step in estimator.steps if isinstance(estimator, Pipeline) else ():
        if isinstance(step, SignalStage) and not isinstance(step, Epocher):
            steps.append((name, step))
        elif step not in (None, "passthrough"):
            break
    return steps


def rival(recipe: str, access: str, like: Any, seed: Any) -> NamedModel:
    """Build a recipe on the preprocessing of `like`, with those of its own steps that that lacks.

    So a notch at 60 Hz or the repair of channels, which the data need, holds for all models.
    """
    pipeline = make_workload_pipeline(recipe, access, seed)
    own = preprocessing_of(pipeline)
    steps = [(name, clone(step)) for name, step in preprocessing_of(like)]
    for place, (name, step) in enumerate(own):
        kinds = [type(other) for _, other in steps]
        if type(step) not in kinds:
            end = kinds.index(Rereference) if Rereference in kinds else len(steps)
            steps.insert(end if place else 0, (name, step))
    pipeline.steps[: len(own)] = steps
    return NamedModel(recipe, pipeline)


def preprocessed(steps: list[tuple[str, Any]], X: Windows) -> Windows:
    """Put X through copies of these steps. No samples are computed until they are read."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the evaluation gives the same
        for _, step in steps:
            X = clone(step).fit_transform(X)
    return X
