"""Telling a user's code from its next version, which a notebook gives the same name."""

import secrets
import sys
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any
from weakref import WeakKeyDictionary

_LIBRARIES = ("eegwork", "sklearn", "numpy", "scipy", "builtins")
# Code objects are equal if their content is, so a lambda keeps its token from call to call.
_TOKENS: WeakKeyDictionary[type | CodeType, str] = WeakKeyDictionary()


def code_version(code: Any) -> tuple[str, ...]:
    """Identify a class or function as it now is, with the user's functions that it calls by name.

    It changes when any of them is defined anew, or is patched in place as by IPython's autoreload.
    """
    seen: set[int] = set()
    return tuple(_versions(code, seen))


def installed_release(package: str) -> str | None:
    """Name an imported package with its version; None if its code can change under that."""
    module = sys.modules.get(package)
    version = getattr(module, "__version__", None)
    installed = _is_installed(getattr(module, "__file__", None) or "")
    return f"{package} {version}" if installed and version else None


def installed_name(function: Any) -> str | None:
    """Identify a library's function in any process; None for any other, and for a wrapper of it."""
    module, name = str(getattr(function, "__module__", "")), getattr(function, "__name__", "")
    release = installed_release(module.partition(".")[0])
    if not release or getattr(sys.modules.get(module), name, None) is not function:
        return None
    if isinstance(function, FunctionType) and not _is_installed(function.__code__.co_filename):
        return None  # patched into the library
    return f"{module}.{name} of {release}, {_written(function)}"


def _is_installed(file: str) -> bool:
    # A package that is installed in editable form lies elsewhere.
    return not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


@cache  # the file may change again while this function is still the one in use
def _written(function: Any) -> int:
    """Tell when a function's file was written, as one's own package is under the same version."""
    file = Path(getattr(sys.modules[function.__module__], "__file__", None) or "")
    return file.stat().st_mtime_ns if file.is_file() else 0


def _versions(code: Any, seen: set[int]) -> Iterator[str]:
    if id(code) in seen:
        return
    seen.add(id(code))
    inner: list[Any]
    if isinstance(code, partial):
        inner = [code.func, *filter(callable, (*code.args, *code.keywords.values()))]
    elif isinstance(code, property):
        inner = [code.fget]
    elif hasattr(code, "__func__"):  # a method: bound, static or of the class
        inner = [code.__func__]
    elif str(getattr(code, "__module__", "builtins")).partition(".")[0] in _LIBRARIES:
        return
    elif isinstance(code, type):
        yield _token(code)
        inner = [*code.__bases__, *filter(_is_code, vars(code).values())]
    elif isinstance(code, FunctionType):
        yield _token(code.__code__)
        defaults = [*(code.__defaults__ or ()), *(code.__kwdefaults__ or {}).values()]
        yield repr([value for value in defaults if isinstance(value, str | int | float)])
        called = (code.__globals__.get(name) for name in _names_in(code.__code__))
        inner = [one for one in called if _is_code(one) and _is_beside(one, code)]
    else:
        inner = [type(code)]
    for one in inner:
        yield from _versions(one, seen)


def _token(code: type | CodeType) -> str:
    return _TOKENS.setdefault(code, secrets.token_hex(8))


def _is_code(value: Any) -> bool:
    return isinstance(value, FunctionType | type | partial | property | staticmethod | classmethod)


def _is_beside(called: Any, caller: FunctionType) -> bool:
    """Tell the user's own code from an installed library's, which would be followed for long."""
    if isinstance(called, FunctionType):
        return not _is_installed(called.__code__.co_filename)
    return isinstance(called, partial) or called.__module__ == caller.__module__


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
