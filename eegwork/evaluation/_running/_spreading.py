"""Sharing out the work on the recordings before the folds, which would each do all of it."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from joblib.parallel import LokyBackend, get_active_backend
from sklearn.base import clone

from eegwork._cache._config import Settings, config_context
from eegwork._cache._folder import FolderWarning
from eegwork._cache._keys import is_ours
from eegwork._core._adapting import SignalAdapter
from eegwork._core._people import people_in
from eegwork._core._stage import Stage
from eegwork._core.model._containers import ANSWERING, IN_TURN, Role, children
from eegwork._core.model._parts import settings_of, untuned
from eegwork._warnings import noting_warnings
from eegwork.data._windows import Windows


@contextmanager
def shared_cache(n_jobs: int | None) -> Iterator[Settings | None]:
    """Yield the settings under which the workers share a cache; None if they cannot, or need not.

    Processes on this machine get a temporary folder, unless the user has named one.
    """
    if effective_n_jobs(n_jobs) == 1:
        yield None
        return
    settings, backend = Settings.now(), get_active_backend()[0]
    with ExitStack() as stack:
        if settings.cache_bytes and not settings.cache_dir and isinstance(backend, LokyBackend):
            with suppress(OSError):  # without it, each worker computes for itself
                folder = tempfile.TemporaryDirectory(prefix="eegwork-", ignore_cleanup_errors=True)
                settings = replace(settings, cache_dir=stack.enter_context(folder))
        shared = settings.cache_dir or getattr(backend, "uses_threads", False)
        yield settings if settings.cache_bytes and shared else None


@contextmanager
def one_cache(n_jobs: int | None) -> Iterator[None]:
    """Let this process and the workers of several evaluations share one folder."""
    with ExitStack() as stack:
        if settings := stack.enter_context(shared_cache(n_jobs)):
            stack.enter_context(config_context(cache_dir=settings.cache_dir))
        yield


def shares_of(estimator: Any, X: Any, n_jobs: int | None) -> list[np.ndarray]:
    """Divide the rows by session, or by recording if that is too coarse; largest first."""
    if not isinstance(X, Windows) or not any(_is_cached(p) for _, p in settings_of(estimator)):
        return []
    shares = list(people_in(X, "session", "evaluate").values())
    if len(shares) < effective_n_jobs(n_jobs):
        shares = [rows for _, rows, _ in X.by_recording()]
    return sorted(shares, key=len, reverse=True)


def fill_cache(estimator: Any, X: Windows, rows: np.ndarray) -> None:
    """Send some rows through the first stages, without labels, and keep only what they cache.

    The folds give any warning or error again, and can say where it arose.
    """
    with noting_warnings(give=FolderWarning), suppress(Exception):
        signals = _first_stages(estimator, X[rows])
        for recording in signals.recordings if isinstance(signals, Windows) else ():
            recording.load()  # no feature has asked for the samples, and so for an ICA


def _first_stages(model: Any, X: Windows) -> Any:
    """Run what treats the rows of X as it would in any fold, and return the last result."""
    model = untuned(model)
    if steps := children(model, *IN_TURN):
        for step in steps:
            result = _first_stages(step.estimator, X)
            if result is X or not isinstance(result, Windows):
                return result
            X = result
    elif branches := children(model, Role.BRANCH, *ANSWERING):
        for branch in branches:
            _first_stages(branch.estimator, X)
        return None
    elif _is_cached(model):
        return clone(model).fit_transform(X)
    return X


def _is_cached(step: Any) -> bool:
    """Tell our stages, but for those that change the signal by what all training people share."""
    pooled = isinstance(step, SignalAdapter) and step.access in ("none", "online")
    return isinstance(step, Stage) and is_ours(step) and not pooled
