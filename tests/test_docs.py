"""Runs the docstrings' examples, and the code in the README and the manual.

The scripts in examples/ run in the docs' build, where a warning fails too; MOABB's alone runs here.
"""

import ast
import doctest
import importlib
from pathlib import Path

import pytest

import eegwork
from tests.support.manual import run, run_steps, steps_of
from tests.support.user_files import write_user_files

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
EXTRAS = {
    "encoders.md": "torch",
    "ica.md": "mne_icalabel",
    "new-person.md": "imblearn",
    "scale.md": "distributed",
}


@pytest.fixture(scope="module")
def user_files(tmp_path_factory):
    write_user_files(folder := tmp_path_factory.mktemp("user_files"))
    return folder


def pages_with_code():
    for page in PAGES:
        if steps := steps_of(page.read_text("utf-8")):
            marks = [pytest.mark.needs(EXTRAS[page.name])] if page.name in EXTRAS else []
            yield pytest.param(steps, id=page.name, marks=marks)


@pytest.mark.parametrize("steps", list(pages_with_code()))
def test_a_page_runs(steps, user_files, tmp_path):
    run_steps(steps, user_files, tmp_path)


@pytest.mark.needs("moabb")
def test_the_example_that_the_gallery_leaves_out_runs(tmp_path):
    run(tmp_path, ROOT / "examples" / "moabb_benchmark.py")


def test_the_gallery_shows_every_figure():
    called = {
        ast.unparse(node.func).removeprefix("ew.")
        for path in EXAMPLES
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
    }
    assert [name for name in eegwork.plot.__all__ if f"plot.{name}" not in called] == []


def modules_with_examples():
    package = Path(eegwork.__file__).parent
    for path in sorted(package.rglob("*.py")):
        if ">>> " in path.read_text("utf-8"):
            parts = path.relative_to(package.parent).with_suffix("").parts
            marks = [pytest.mark.needs("torch")] if "deep" in parts else []
            yield pytest.param(".".join(parts).removesuffix(".__init__"), marks=marks)


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_a_docstrings_examples_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried
    assert not failed
