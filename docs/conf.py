"""Builds the manual, the gallery and the reference: ``sphinx-build -W docs site``.

The build runs the examples, and fails if one warns. ``-D plot_gallery=0`` leaves them unrun.
"""

import importlib
import inspect
import logging
import re
import shutil
import warnings
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import mne
from sphinx.addnodes import pending_xref

import eegwork

DOCS = Path(__file__).parent

project = "eegwork"
author = copyright = "The eegwork developers"
release = eegwork.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_examples"]
html_theme = "furo"
default_role = "code"
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types, with units and shapes
add_module_names = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

# MOABB's example changes settings of the whole process, so tests/test_docs.py runs it apart.
_NOT_RUN = ["moabb_benchmark"] + ([] if find_spec("torch") else ["seen_and_new_recordings"])
_FIRST = ["tutorial", "signal_figures", "result_figures", "time_frequency", "erp_study"]
_FIRST += ["seen_and_new_recordings", "pipeline"]
_ARGUMENTS = {"erp_study": ["--iclabel=1"]}  # each further recording takes three slow ICAs
_example = ExitStack()


def _around_an_example(gallery_conf: Any, fname: str, when: str) -> None:
    """Make warnings errors while an example runs, and keep its settings from the next one."""
    _example.close()
    eegwork.clear_cache()
    if when == "before" and Path(fname).stem not in _NOT_RUN:
        _example.enter_context(mne.use_log_level("warning"))
        _example.enter_context(warnings.catch_warnings(action="error"))
        warnings.filterwarnings("ignore", ".* is non-interactive")  # from plt.show()


sphinx_gallery_conf = {
    "examples_dirs": "_examples",  # a copy, since an example writes its files where it lies
    "gallery_dirs": "gallery",
    "filename_pattern": rf"[/\\](?!({'|'.join(_NOT_RUN)})\.py)\w+\.py$",
    "within_subsection_order": lambda name: (
        [*_FIRST, Path(name).stem].index(Path(name).stem),
        name,
    ),
    "reset_argv": lambda _, script: _ARGUMENTS.get(Path(script["src_file"]).stem, []),
    "reset_modules": ("matplotlib", _around_an_example),
    "reset_modules_order": "both",
    "run_stale_examples": True,  # the package may have changed, though the example has not
    "abort_on_example_error": True,
    "capture_repr": (),
    "remove_config_comments": True,
    "download_all_examples": False,
    "write_computation_times": False,  # that page loads scripts from the network
}
suppress_warnings = ["config.cache"]  # functions in the settings above cannot be pickled

logging.getLogger("fontTools").setLevel("WARNING")  # it would log each step of saving a PDF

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


def _adapt_page(app: Any, name: str, source: list[str]) -> None:
    """Put the README on the first page, and point links to examples at their gallery pages."""
    if name == "index":
        app.env.note_dependency(readme := DOCS.parent / "README.md")
        source[0] = readme.read_text("utf-8").replace("](docs/", "](") + "\n" + source[0]
    source[0] = re.sub(
        r"\]\((?:\.\./)?examples/(?:(\w+)\.py)?\)",
        lambda link: f"](gallery/{link[1] or 'index'}.rst)",
        source[0],
    )


def _unlink_plain_words(app: Any, doctree: Any) -> None:
    """Keep a word in a type, such as "shape", from linking to some property of that name."""
    for link in list(doctree.findall(pending_xref)):
        if link["reftype"] == "class" and link["reftarget"].islower():
            link.replace_self(link.children)


def _publish_the_tutorials_report(app: Any, error: Exception | None) -> None:
    study = DOCS / "_examples/tutorial/study"
    if study.exists() and not error and app.builder.name == "html":
        target = Path(app.outdir) / "gallery/study"
        shutil.copytree(study, target, ignore=shutil.ignore_patterns("kept"), dirs_exist_ok=True)


def setup(app: Any) -> None:
    """Write the pages that are made from the code, and connect the hooks."""
    _write_reference(DOCS / "api")
    shutil.rmtree(DOCS / "_examples", ignore_errors=True)
    (DOCS / "_examples").mkdir()
    for path in (DOCS.parent / "examples").glob("*.*"):
        shutil.copy(path, DOCS / "_examples")
    app.connect("source-read", _adapt_page)
    app.connect("doctree-read", _unlink_plain_words)
    app.connect("build-finished", _publish_the_tutorials_report)
