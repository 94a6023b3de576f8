"""The warnings of cached work, which are noted so that each later use can give them again."""

import copy
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, NamedTuple


class Warned(NamedTuple):
    """One warning, and where it arose."""

    message: Warning
    filename: str
    lineno: int


_LOG: ContextVar[list[Warned] | None] = ContextVar("log", default=None)
_SHOWN: dict[Any, Any] = {}  # where Python notes what it has shown already


class _Diversion:
    """Sends warnings to the log of their thread, for as long as any thread keeps one.

    Python's filters belong to the process, so threads that each saved and restored them would
    undo each other.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._saved = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._saved.enter_context(warnings.catch_warnings(action="always"))
                warnings.showwarning = partial(_divert, warnings.showwarning)
            self._users += 1

    def __exit__(self, *error: Any) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._saved.close()


_DIVERSION = _Diversion()


@contextmanager
def noting_warnings(*, give: type[Warning] = Warning) -> Iterator[list[Warned]]:
    """List the warnings of a block, whatever the filters say.

    Each of the category `give` is given once, at its end.
    """
    log: list[Warned] = []
    token = _LOG.set(log)
    try:
        with _DIVERSION:
            yield log
    finally:
        _LOG.reset(token)
        warn_again(one for one in log if isinstance(one.message, give))


def warn_again(log: Iterable[Warned]) -> None:
    """Give noted warnings, subject to the present filters."""
    for message, filename, lineno in log:
        # A copy, since one that is raised as an error holds on to the frames and their data.
        own = copy.copy(message)
        warnings.warn_explicit(own, type(own), filename, lineno, _module_at(filename), _SHOWN)


def _divert(
    show: Any, message: Any, category: type, filename: str, lineno: int, *rest: Any
) -> None:
    log = _LOG.get()
    if log is None:
        show(message, category, filename, lineno, *rest)
    elif not any(type(old) is category and str(old) == str(message) for old, *_ in log):
        log.append(Warned(message, filename, lineno))


@cache
def _module_at(filename: str) -> str:
    """Name the module, by which a filter may select the warning."""
    for name, module in list(sys.modules.items()):
        if getattr(module, "__dict__", {}).get("__file__") == filename:
            return name
    return "__main__"
