"""The steps of a model that clean the continuous signal, for whatever measures that signal."""

from itertools import takewhile
from typing import Any

from sklearn.base import clone

from eegwork._core._stage import SignalStage
from eegwork._core.model._containers import IN_TURN, Role, children
from eegwork._warnings import silenced
from eegwork.data._windows import Windows
from eegwork.preprocessing._epocher import Epocher


def preprocessing_of(estimator: Any) -> list[tuple[str, Any]]:
    """List the steps that work on the continuous signal, before the epochs are cut."""
    while inner := children(estimator, Role.TUNED, Role.WRAPPED):
        estimator = inner[0].estimator
    steps = [(child.name, child.estimator) for child in children(estimator, *IN_TURN)]
    return list(takewhile(lambda named: _is_continuous(named[1]), steps))


def _is_continuous(step: Any) -> bool:
    return isinstance(step, SignalStage) and not isinstance(step, Epocher)


def preprocessed(steps: list[tuple[str, Any]], X: Windows) -> Windows:
    """Put X through copies of these steps. No samples are computed until they are read."""
    with silenced(UserWarning):  # the evaluation gives the same
        for _, step in steps:
            X = clone(step).fit_transform(X)
    return X
