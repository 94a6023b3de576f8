"""Handing sample weights to the predictor, however deep in a model it lies."""

from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import is_classifier, is_regressor
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.utils.metadata_routing import MetadataRouter, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from eegwork._core._people import one_per_row
from eegwork._core.model._containers import ANSWERING, Role, children, is_estimator, is_search
from eegwork._core.model._parts import grids_of, settings_of
from eegwork._errors import UnsuitableDataError

# Under a name of their own, the weights reach no scaler or scorer that did not ask for them.
_ALIAS = "row_weight"


def check_weights(sample_weight: Any, n_rows: int) -> np.ndarray:
    """Return one weight for each row, or raise."""
    weights = one_per_row("sample_weight", sample_weight, n_rows)
    if weights.dtype.kind not in "biuf" or not np.isfinite(weights).all() or weights.min() < 0:
        raise ValueError("sample_weight must hold finite numbers of at least 0.")
    if not weights.any():
        raise ValueError("Every sample_weight is zero, which leaves no row to learn from.")
    return weights.astype(float)


def fit_weighted(model: Any, X: Any, y: Any, weights: np.ndarray | None, owner: str) -> Any:
    """Fit `model`, which is the caller's own clone, with weights for its final predictors."""
    if weights is None:
        return model.fit(X, y)
    with config_context(enable_metadata_routing=True):
        takers = _takers(model, owner)
        for taker in takers:
            for child in children(taker, Role.WRAPPED):
                _decline(child.estimator)
        for taker in takers:
            if taker is not model:
                taker.set_fit_request(sample_weight=_ALIAS)
            elif hasattr(taker, "set_fit_request"):  # a wrapper around it may have declined them
                taker.set_fit_request(sample_weight=True)
        names = {"sample_weight" if taker is model else _ALIAS for taker in takers}
        try:
            return model.fit(X, y, **dict.fromkeys(names, weights))
        except UnsetMetadataPassedError as error:
            raise TypeError(
                f"{owner} cannot hand weights through this {type(model).__name__}, since they "
                "would also reach a part that has not asked for them, such as the scorer of a "
                "search inside a calibrator. Put the search outside, or leave out the weights."
            ) from error


def _takers(model: Any, owner: str) -> list[Any]:
    """List the parts that have to be given the weights, or raise."""
    if children(model, Role.STACKED):
        raise TypeError(
            f"{owner} cannot hand weights to {type(model).__name__}, which would give its final "
            "estimator whatever is meant for its members. Use a vote, or leave out the weights."
        )
    for sampler in children(model, Role.SAMPLER):
        raise UnsuitableDataError(
            f"{type(sampler.estimator).__name__} changes the rows and not their weights, so "
            f"{owner} cannot weigh them. Leave out the sampler, and weigh the classes instead."
        )
    inner = [child.estimator for child in children(model, Role.LAST, *ANSWERING)]
    if inner and not isinstance(get_routing_for_object(model), MetadataRouter):
        inner = []  # our own wrappers see to their children themselves
    if is_search(model):
        tried = [part for _, part in settings_of(grids_of(model)) if is_estimator(part)]
        inner += [part for part in tried if is_classifier(part) or is_regressor(part)]
    own = [model] if _takes_weights(model) else []
    if not inner and not own:
        raise TypeError(
            f"{owner} needs a model whose fit takes sample_weight, and {model!r} does not. Take "
            "another model."
        )
    return own + [taker for part in inner for taker in _takers(part, owner)]


def _decline(model: Any) -> None:
    """Keep from a model the weights that a calibrator around it hands on under their usual name."""
    if _takes_weights(model) and hasattr(model, "set_fit_request"):
        model.set_fit_request(sample_weight=False)
    for child in children(model):
        if child.role is not Role.FROZEN:  # that one is the user's own object, and no clone
            _decline(child.estimator)


def _takes_weights(part: Any) -> bool:
    return hasattr(part, "fit") and has_fit_parameter(part, "sample_weight")
