"""Builds the manual and the reference: ``sphinx-build -W docs site``."""

import importlib
import inspect
import shutil
from pathlib import Path
from types import ModuleType
from typing import Any

import eegwork

project = "eegwork"
author = copyright = "The eegwork developers"
release = eegwork.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "code"
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types, with units and shapes
add_module_names = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

_MODULES = (
    "data", "io", "datasets", "preprocessing", "features", "adaptation", "deep", "recipes",
    "evaluation", "stats", "plot", "report", "study", "persistence", "live", "dsp",
)  # fmt: skip


def _entry(name: str, value: Any) -> str:
    if not inspect.isclass(value):
        return f".. auto{'function' if callable(value) else 'data'}:: {name}"
    # Methods are listed where eegwork documents them; scikit-learn's manual has the rest.
    members = dict.fromkeys(
        member
        for base in value.__mro__
        if base.__module__.startswith("eegwork")
        for member, found in vars(base).items()
        if not member.startswith("_")
        and member not in getattr(base, "_fields", ())
        and not (member.startswith("set_") and member.endswith("_request"))
        and (inspect.isroutine(found) or isinstance(found, property))
        and getattr(found, "__doc__", None)
    )
    return f".. autoclass:: {name}" + (f"\n   :members: {', '.join(members)}" if members else "")


def _page(module: ModuleType, names: list[str], more: str = "") -> str:
    title = module.__name__
    head = [f"{title}\n{'=' * len(title)}", f".. automodule:: {title}", more]
    return "\n\n".join(head + [_entry(name, getattr(module, name)) for name in names]) + "\n"


def _write_reference(folder: Path) -> None:
    """Write one page for each public module, from its `__all__`."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    homes = {}
    for name in _MODULES:
        module = importlib.import_module(f"eegwork.{name}")
        moved = importlib.import_module("eegwork.adaptation._moved").__all__
        members = [one for one in module.__all__ if name != "adaptation" or one not in moved]
        (folder / f"{name}.rst").write_text(_page(module, sorted(members)), "utf-8")
        homes |= {member: f"eegwork.{name}.{member}" for member in members}
    top = [n for n in sorted(eegwork.__all__) if not isinstance(getattr(eegwork, n), ModuleType)]
    links = ", ".join(f":obj:`~{homes[name]}`" for name in top if name in homes)
    more = f"The top level offers {links}.\n\n.. toctree::\n   :maxdepth: 1\n\n"
    more += "\n".join(f"   {name}" for name in _MODULES)
    own = [name for name in top if name not in homes]
    (folder / "index.rst").write_text(_page(eegwork, own, more), "utf-8")


_write_reference(Path(__file__).parent / "api")
