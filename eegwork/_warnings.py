"""The one way in which eegwork warns.

Python's filters belong to the whole process, so changing them for a block disturbs other threads.
Our own warnings therefore pass through `warn`, where a block can note or silence them for its own
thread. The cache notes them, so that each later use of a result gives them again.
"""

import copy
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple


class Warned(NamedTuple):
    """One warning, and where it arose."""

    message: Warning
    filename: str
    lineno: int


Handler = Callable[[Warned], None]
_HANDLER: ContextVar[Handler | None] = ContextVar("handler", default=None)
_SHOWN: dict[Any, Any] = {}  # where Python notes what it has shown already


def warn(
    message: str | Warning, category: type[Warning] = UserWarning, *, stacklevel: int = 1
) -> None:
    """Warn as :func:`warnings.warn` does."""
    warning = message if isinstance(message, Warning) else category(message)
    handler = _HANDLER.get()
    if handler is None:
        warnings.warn(warning, stacklevel=stacklevel + 1)
        return
    frame = sys._getframe()
    for _ in range(stacklevel):
        frame = frame.f_back or frame
    handler(Warned(warning, frame.f_code.co_filename, frame.f_lineno))


@contextmanager
def noting_warnings(
    *, give: type[Warning] | tuple[type[Warning], ...] = Warning
) -> Iterator[list[Warned]]:
    """List eegwork's warnings in a block, whatever the filters say.

    Each of the categories `give` is given once, at its end; ``give=()`` gives none.
    """
    log: list[Warned] = []

    def note(warned: Warned) -> None:
        if not any(_are_alike(warned.message, old.message) for old in log):
            log.append(warned)

    try:
        with _handled_by(note):
            yield log
    finally:
        warn_again(one for one in log if isinstance(one.message, give))


def silenced(*categories: type[Warning]) -> AbstractContextManager[None]:
    """Drop eegwork's warnings of these categories in a block."""
    outer = _HANDLER.get() or _give

    def pass_on(warned: Warned) -> None:
        if not isinstance(warned.message, categories):
            outer(warned)

    return _handled_by(pass_on)


def reworded(change: Callable[[Warning], None]) -> AbstractContextManager[None]:
    """Give eegwork's warnings in a block as copies, on which `change` has worked."""
    outer = _HANDLER.get() or _give

    def pass_on(warned: Warned) -> None:
        own = copy.copy(warned.message)  # the cache may hold the original
        change(own)
        outer(warned._replace(message=own))

    return _handled_by(pass_on)


def warn_again(log: Iterable[Warned]) -> None:
    """Give noted warnings, subject to the present filters."""
    handler = _HANDLER.get() or _give
    for warned in log:
        handler(warned)


@contextmanager
def _handled_by(handler: Handler) -> Iterator[None]:
    token = _HANDLER.set(handler)
    try:
        yield
    finally:
        _HANDLER.reset(token)


def _are_alike(one: Warning, other: Warning) -> bool:
    return type(one) is type(other) and str(one) == str(other)


def _give(warned: Warned) -> None:
    message, filename, lineno = warned
    # A copy, since one that is raised as an error holds on to the frames and their data.
    own = copy.copy(message)
    warnings.warn_explicit(own, type(own), filename, lineno, _module_at(filename), _SHOWN)


@cache
def _module_at(filename: str) -> str:
    """Name the module, by which a filter may select the warning."""
    for name, module in list(sys.modules.items()):
        if getattr(module, "__dict__", {}).get("__file__") == filename:
            return name
    return "__main__"
