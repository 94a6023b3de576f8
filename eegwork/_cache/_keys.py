"""Digests of samples and settings, from which cache keys are made."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

_PLAIN = (str, bytes, int, float, complex, type(None), np.generic)
_SKLEARN_STATE = ("_sklearn", "_skl_", "_metadata_request", "_parent_callback")


def digest(*parts: Any) -> str:
    """Hash numbers, text and arrays, nested in sequences and mappings whose order counts.

    Raises TypeError for anything else: a function or an object can change behind its name.
    """
    return hashlib.sha256(repr(_freeze(parts)).encode()).hexdigest()[:32]


def settings_digest(estimator: Any) -> str | None:
    """Hash an estimator's class name, parameters and fitted state; None if they are not plain."""
    kind = type(estimator)
    state = {k: v for k, v in sorted(vars(estimator).items()) if not k.startswith(_SKLEARN_STATE)}
    try:
        return digest(kind.__module__, kind.__qualname__, state)
    except TypeError:
        return None


def _freeze(value: Any) -> Any:
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, tuple | list):
        return [item if isinstance(item, _PLAIN) else _freeze(item) for item in value]
    if isinstance(value, Mapping):
        return ("mapping", _freeze(list(value.items())))
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biufc":
            return _freeze(value.tolist())
        content = hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
        return ("array", value.dtype.str, value.shape, content)
    raise TypeError(f"A {type(value).__name__} has no stable digest.")
