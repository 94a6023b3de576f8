"""Imports on first use: of the public names, and of the packages that only an extra installs."""

import difflib
import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import lazy_loader


def import_extra(module: str, extra: str, needed_for: str) -> Any:
    """Import `module`, or raise an ImportError that names the extra which brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{needed_for} needs the package {module.partition('.')[0]!r}, which could not be "
            f"imported ({error}). It comes with the extra eegwork[{extra}]: in eegwork's folder, "
            f'run pip install ".[{extra}]".'
        ) from error


def attach(
    package: str, file: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Return a package's ``__getattr__``, ``__dir__`` and ``__all__``, from its stub.

    A misspelt name is answered with the closest ones, whatever the letter case.
    """
    load, listed, names = lazy_loader.attach_stub(package, file)
    spelling = {name.casefold(): name for name in names}

    def find(name: str) -> Any:
        if name in names:
            return load(name)
        key = name.casefold()
        close = [key] if key in spelling else [own for own in spelling if own.startswith(key)]
        close = close or difflib.get_close_matches(key, spelling, n=1, cutoff=0.7)
        offer = " or ".join(repr(spelling[own]) for own in close[:3])
        hint = f" Did you mean {offer}?" if close else ""
        # Given a name, Python's traceback adds no second suggestion of its own.
        raise AttributeError(f"{package} has no attribute {name!r}.{hint}", name=name)

    return find, listed, names


def forward(home: str, *names: str) -> Callable[[str], Any]:
    """Return a ``__getattr__`` that finds `names` in the module `home`."""

    def find(name: str) -> Any:
        if name not in names:
            raise AttributeError(name)
        return getattr(importlib.import_module(home), name)

    return find


def keep_importable(package: str, moved: dict[str, tuple[str, str]]) -> None:
    """Let pickles find classes in the modules that held them in a release.

    `moved` gives, for each former module of `package`, the class and its present module:
    within `package`, or by its full name.
    """
    for former, (name, home) in moved.items():
        module = sys.modules[f"{package}.{former}"] = ModuleType(f"{package}.{former}")
        full_name = home if home.startswith("eegwork.") else f"{package}.{home}"
        vars(module)["__getattr__"] = forward(full_name, name)
