"""Handing sample weights to the predictor, however deep in a model it lies."""

from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import is_classifier, is_regressor
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from eegwork._core._people import one_per_row
from eegwork._core.model._parts import fitted_parts, is_estimator, is_search, members, settings_of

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
    """Fit `model`, which is the caller's own clone, with weights for its final predictor."""
    if weights is None:
        return model.fit(X, y)
    with config_context(enable_metadata_routing=True):
        _request(model, owner)
        direct = not (is_search(model) or members(model))
        model.fit(X, y, **{"sample_weight" if direct else _ALIAS: weights})
    # The requests served this one fit, and a model file cannot hold them.
    for part in fitted_parts(model):
        for _, one in settings_of(part):
            request = getattr(one, "_metadata_request", None) if is_estimator(one) else None
            if request is not None and _ALIAS in request.fit.requests.values():
                del one._metadata_request
    return model


def _request(model: Any, owner: str) -> None:
    if is_search(model):
        grid = getattr(model, "param_grid", None) or getattr(model, "param_distributions", ())
        candidates = [part for _, part in settings_of(grid) if is_estimator(part)]
        inner = [model.estimator, *(c for c in candidates if is_classifier(c) or is_regressor(c))]
    else:
        inner = members(model)[-1:] if isinstance(model, Pipeline) else members(model)
    for part in inner:
        _request(part, owner)
    if inner:
        return
    if not hasattr(model, "fit") or not has_fit_parameter(model, "sample_weight"):
        raise TypeError(
            f"{owner} needs a model whose fit takes sample_weight, and {model!r} does not. Take "
            "another model."
        )
    model.set_fit_request(sample_weight=_ALIAS)
