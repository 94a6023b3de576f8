"""The keys under which a study keeps its steps: a hash of the data, and one of the model.

The store adds the versions of our code and of the libraries.
"""

import pickle
import sys
from typing import Any

import joblib
import numpy as np
from sklearn.base import clone

from eegwork._cache._code import installed_release
from eegwork._cache._keys import digest
from eegwork._core.model._parts import settings_of
from eegwork.data._sessions import kind_of_sessions
from eegwork.data._windows import Windows


def data_key(X: Windows, y: np.ndarray, order: list[Any] | None) -> str:
    """Hash the samples, what is known of them, and where each row lies with which label."""
    recordings = [
        (one.digest, one.person, one.blocks, one.flat_spans, one.bad_channels)
        for one in X.recordings
    ]
    places = [rows.meta.to_numpy() for rows in (X, X.calibration)]
    laid = (X.shape, X.tmin, X.step, X.skip, X.drop_flat, X.slot_duration, X.event_names)
    words = (X.calibration_label, kind_of_sessions(X).many)  # a kept result holds its wording
    return digest(recordings, places, laid, words, X.left_out.to_numpy(), y, order)


def model_key(estimator: Any) -> str | None:
    """Hash the settings; None if there is code in them that could change without our knowing."""
    versions = set()
    for _, part in settings_of(estimator):
        if (version := _version_behind(part)) is None:
            return None
        versions.add(version)
    try:
        return digest(joblib.hash(clone(estimator)), sorted(versions))
    except pickle.PicklingError:
        return None


def _version_behind(part: Any) -> str | None:
    """Name the release that a class or function comes from; None for the user's own code."""
    if inner := getattr(part, "func", None) or getattr(part, "_score_func", None):
        return _version_behind(inner)  # a partial, a FunctionTransformer or a scorer
    owner = part if hasattr(part, "__qualname__") else type(part)
    package = (getattr(owner, "__module__", None) or type(part).__module__).partition(".")[0]
    if package in ("eegwork", *sys.stdlib_module_names):
        return package
    return installed_release(package)
