"""Digests of samples and settings, from which cache keys are made."""

import hashlib
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from eegwork._cache._code import code_version

_PLAIN = (str, bytes, int, float, complex, type(None), np.generic)
# Attributes on which no result depends: scikit-learn's own, and where the training rows lay.
_NO_SETTINGS = ("_sklearn", "_skl_", "_metadata_request", "_parent_callback", "_training_rows")
_THIS_RUN = secrets.token_hex(16)

KEYS_HOLD: ContextVar[bool] = ContextVar("keys_hold", default=True)
_USERS_STAGE: ContextVar[tuple[str, ...]] = ContextVar("users_stage", default=())


def digest(*parts: Any) -> str:
    """Hash numbers, text and arrays, nested in sequences and mappings whose order counts.

    Raises TypeError for anything else: a function or an object can change behind its name.
    """
    return hashlib.sha256(repr(_freeze(parts)).encode()).hexdigest()[:32]


def lasting_digest(key: Any) -> str | None:
    """Hash a key so that it holds in other processes, with our classes and functions by name.

    None if it holds anybody else's, which may be edited between two runs.
    """
    try:
        return digest(_by_name(key))
    except TypeError:
        return None


def key_for(compute: Any, key: Any) -> Any:
    """Limit the key of somebody else's code, and so of all that follows it, to this run.

    Within the run it holds for one version of that code, and of the stage that gave the key.
    """
    stage = _USERS_STAGE.get()
    if is_ours(compute) and not stage:
        return key
    return (key, _THIS_RUN, stage, code_version(compute))


def is_ours(code: Any) -> bool:
    """Tell whether a class, an object or a function is of this package."""
    code = code.func if isinstance(code, partial) else code
    return str(getattr(code, "__module__", "")).startswith("eegwork.")


def is_cacheable(estimator: Any) -> bool:
    """Tell whether a class is ours, or itself sets ``_cacheable = True``.

    Any other may read a helper, a global or a class attribute that changes behind the key. So may
    a subclass, which therefore does not inherit the promise.
    """
    kind = type(estimator)
    return bool(vars(kind).get("_cacheable", is_ours(kind)))


@contextmanager
def keys_of(estimator: Any) -> Iterator[None]:
    """Enclose a stage's calls of `Recording.derive`, whose keys hold only if it is cacheable."""
    token = KEYS_HOLD.set(is_cacheable(estimator))
    stage = _USERS_STAGE.set(code_version(type(estimator)) if KEYS_HOLD.get() else ())
    try:
        yield
    finally:
        _USERS_STAGE.reset(stage)
        KEYS_HOLD.reset(token)


def settings_digest(estimator: Any) -> str | None:
    """Hash an estimator's class name, parameters and fitted state; None if they are not plain."""
    kind = type(estimator)
    state = {k: v for k, v in sorted(vars(estimator).items()) if not k.startswith(_NO_SETTINGS)}
    try:
        return digest(kind.__module__, kind.__qualname__, state)
    except TypeError:
        return None


def _by_name(key: Any) -> Any:
    if isinstance(key, tuple):
        return [_by_name(item) for item in key]
    if isinstance(key, type | FunctionType) and is_ours(key) and "<" not in key.__qualname__:
        return ("code", key.__module__, key.__qualname__)
    return key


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
