"""The estimators that hold other estimators, and what each does with them.

`children` is the one way into a model. To teach eegwork another library's wrapper, add a line to
`CONTAINERS`; one of our own declares its ``_slots``.
"""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.ensemble import (
    StackingClassifier,
    StackingRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import FunctionTransformer


class Role(Enum):
    """What a child is given, and what becomes of its output."""

    STEP = auto()  # of a pipeline: its output is the next step's X
    SAMPLER = auto()  # a step that changes the training rows, and that test rows skip
    LAST = auto()  # the step whose output is the pipeline's
    BRANCH = auto()  # gets X, and its columns are joined with the other branches'
    COLUMNS = auto()  # a branch that gets only some columns of X
    VOTER = auto()  # gets X, and its answers are averaged with the others'
    STACKED = auto()  # gets X, and its answers are features of another model
    TUNED = auto()  # gets X, and a search chooses its settings
    WRAPPED = auto()  # gets X; it or its copies answer, and the wrapper converts the answers
    FROZEN = auto()  # gets X, and is never fitted
    OTHER = auto()  # gets something else, or nobody has told us what


IN_TURN = frozenset({Role.STEP, Role.SAMPLER, Role.LAST})
ENSEMBLE = frozenset({Role.VOTER, Role.STACKED})
# The model's answers are made of theirs, and they read what reaches the model.
ANSWERING = ENSEMBLE | {Role.TUNED, Role.WRAPPED}


class Slot(NamedTuple):
    """Where a container keeps children of one role, before and after it is fitted."""

    role: Role
    parameter: str
    fitted: str


CONTAINERS: dict[tuple[type, ...], list[Slot]] = {
    (Pipeline,): [Slot(Role.STEP, "steps", "steps")],  # imbalanced-learn's is a subclass
    (FeatureUnion,): [Slot(Role.BRANCH, "transformer_list", "transformer_list")],
    (ColumnTransformer,): [Slot(Role.COLUMNS, "transformers", "transformers_")],
    (VotingClassifier, VotingRegressor): [Slot(Role.VOTER, "estimators", "estimators_")],
    (StackingClassifier, StackingRegressor): [
        Slot(Role.STACKED, "estimators", "estimators_"),
        Slot(Role.OTHER, "final_estimator", "final_estimator_"),
    ],
    (CalibratedClassifierCV,): [Slot(Role.WRAPPED, "estimator", "calibrated_classifiers_")],
    (FixedThresholdClassifier, TunedThresholdClassifierCV): [
        Slot(Role.WRAPPED, "estimator", "estimator_")
    ],
    (OneVsRestClassifier,): [Slot(Role.WRAPPED, "estimator", "estimators_")],
    (TransformedTargetRegressor,): [
        Slot(Role.WRAPPED, "regressor", "regressor_"),
        Slot(Role.OTHER, "transformer", "transformer_"),
    ],
    (FrozenEstimator,): [Slot(Role.FROZEN, "estimator", "estimator")],
}
_SEARCH = [Slot(Role.TUNED, "estimator", "best_estimator_")]  # many libraries have one: `is_search`

# Their fit predicts inner folds to learn from the answers, and reports no score of them.
LEARN_FROM_FOLDS = (
    StackingClassifier,
    StackingRegressor,
    CalibratedClassifierCV,
    TunedThresholdClassifierCV,
)

Place = tuple[str, int | None]  # an attribute, and the position in it if it is a list


class Child(NamedTuple):
    """An estimator inside another. `name` is its part of a parameter's path."""

    name: str
    estimator: Any
    role: Role
    place: Place
    weight: float = 1.0  # in a fitted model's answers, beside its siblings'; NaN if not known


def is_estimator(value: Any) -> bool:
    """Tell an estimator from a class, a splitter or a plain value."""
    return hasattr(value, "get_params") and not isinstance(value, type)


def is_search(estimator: Any) -> bool:
    """Tell GridSearchCV and its kin."""
    if not (is_estimator(estimator) and hasattr(estimator, "error_score")):  # get_params is slow
        return False
    parameters = estimator.get_params(deep=False)
    return {"estimator", "cv", "scoring", "refit", "error_score"} <= parameters.keys()


def children(model: Any, *roles: Role, fitted: bool = False) -> list[Child]:
    """List the estimators directly inside a model, in the order in which the data meet them.

    With `roles`, only those that have one of them. They are the parameters or, with `fitted`, the
    copies that the model has fitted, where it has any.
    """
    if not is_estimator(model):
        return []
    slots = _slots_of(model)
    found = [child for slot in slots for child in _children_in(model, slot, fitted)]
    if not slots and (not roles or Role.OTHER in roles):
        found = _children_of_unknown(model, fitted)
    return [child for child in found if not roles or child.role in roles]


def with_children(model: Any, new: Mapping[Place, Any]) -> Any:
    """Copy a fitted model, with other estimators in these places."""
    model = copy.copy(model)
    for (attribute, position), estimator in new.items():
        if position is None:
            setattr(model, attribute, estimator)
            continue
        items = list(getattr(model, attribute))
        items[position] = _holding(items[position], estimator)
        setattr(model, attribute, items)
    if named := children(model, *ENSEMBLE, fitted=True):  # which list their members twice
        model.named_estimators_ = copy.copy(model.named_estimators_)
        model.named_estimators_.update({child.name: child.estimator for child in named})
    return model


def _slots_of(model: Any) -> Sequence[Slot]:
    for kinds, slots in CONTAINERS.items():
        if isinstance(model, kinds):
            return slots
    return _SEARCH if is_search(model) else getattr(type(model), "_slots", [])


def _children_in(model: Any, slot: Slot, fitted: bool) -> Iterator[Child]:
    attribute = slot.fitted if fitted and hasattr(model, slot.fitted) else slot.parameter
    held = getattr(model, attribute, None)
    if not isinstance(held, list | tuple):
        if is_estimator(held):
            yield Child(slot.parameter, held, slot.role, (attribute, None))
    elif held and isinstance(held[0], list | tuple):
        yield from _named(held, slot.role, attribute)
    else:
        yield from _copies(model, slot, held)


def _named(items: Any, role: Role, attribute: str) -> Iterator[Child]:
    """Read a list of (name, estimator), in which text or None may stand for an estimator."""
    for position, (name, part, *_) in enumerate(items):
        own = role
        if role is Role.STEP and position == len(items) - 1:
            own = Role.LAST
        elif role is Role.STEP and hasattr(part, "fit_resample"):
            own = Role.SAMPLER
        elif role is not Role.STEP and part == "passthrough":
            part = FunctionTransformer()  # this branch has columns too
        if is_estimator(part):
            yield Child(name, part, own, (attribute, position))


def _copies(model: Any, slot: Slot, fitted: Any) -> Iterator[Child]:
    """Read a list of fitted copies: one of each member of an ensemble, or several of one model."""
    labels = [(slot.parameter, 1.0)] * len(fitted)
    if slot.role in ENSEMBLE:
        members = getattr(model, slot.parameter)
        weights = model.weights if slot.role is Role.VOTER else [math.nan] * len(members)
        weights = [1.0] * len(members) if weights is None else weights
        pairs = zip(members, weights, strict=False)
        labels = [(name, weight) for (name, part), weight in pairs if part != "drop"]
    for position, item in enumerate(fitted):
        # Parameters that were set after the fit may no longer match the copies.
        name, weight = labels[position] if position < len(labels) else (str(position), math.nan)
        part = item if is_estimator(item) else item.estimator  # a calibrator's pair
        yield Child(name, part, slot.role, (slot.fitted, position), weight)


def _holding(item: Any, estimator: Any) -> Any:
    """Put another estimator into one item of a container's list."""
    if isinstance(item, list | tuple):
        return (item[0], estimator, *item[2:])
    if is_estimator(item):
        return estimator
    pair = copy.copy(item)
    pair.estimator = estimator
    return pair


def _children_of_unknown(model: Any, fitted: bool) -> list[Child]:
    """Search the attributes, so that no stage goes unseen inside a wrapper that we do not know."""
    found = [
        Child(name, part, Role.OTHER, (name, None))
        for name, value in vars(model).items()
        for part in _estimators_in(value)
    ]
    copies = [child for child in found if child.name.endswith("_")]
    given = [child for child in found if not child.name.endswith("_")]
    return copies if fitted and copies else given


def _estimators_in(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [found for item in value for found in _estimators_in(item)]
    return [value] if is_estimator(value) else []
