"""Runs the docstrings' examples, and the code in the README and the manual.

A page's blocks run in order, in a folder of small files. Those fenced as `python` run as one
script. Of those fenced as `sh`, each `eegwork` command runs, unless it waits for a person or a
headset: then it must parse. A block fenced as `py` needs the network, and must compile.

The scripts in examples/ run in the docs' build, where a warning fails too; MOABB's alone runs here.
"""

import ast
import doctest
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import eegwork
from eegwork.cli import _make_parser
from tests.support.user_files import write_user_files

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
NEED_TORCH = {"encoders.md"}
INTERACTIVE = {"live", "nback"}


@pytest.fixture(scope="module")
def user_files(tmp_path_factory):
    write_user_files(folder := tmp_path_factory.mktemp("user_files"))
    return folder


def run(folder, *arguments):
    settings = {"MPLBACKEND": "Agg", "BROWSER": "true", "PYTHONWARNINGS": "error"}
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, f"{shlex.join(map(str, arguments))}\n{done.stderr[-4000:]}"


def blocks_of(page):
    found = re.findall(r"(?ms)^```([^\n]*)\n(.*?)^```$", page.read_text("utf-8"))
    return [(language, code) for language, code in found if not language.startswith("{")]


def commands_in(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines())
    return [words[words.index("eegwork") + 1 :] for words in lines if "eegwork" in words]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks_of(p)], ids=lambda page: page.name)
def test_a_page_runs(page, user_files, tmp_path):
    if page.name in NEED_TORCH:
        pytest.importorskip("torch")
    folder = shutil.copytree(user_files, tmp_path / "user")
    blocks = blocks_of(page)
    script = "\n".join(code for language, code in blocks if language == "python")
    for language, code in blocks:
        assert language in ("python", "sh", "py", "text")
        if language == "python" and script:
            (tmp_path / "page.py").write_text(script, "utf-8")
            run(folder, tmp_path / "page.py")
            script = ""
        elif language == "py":
            compile(code, page.name, "exec")
        elif language == "sh":
            for words in commands_in(code):
                _make_parser().parse_args(words)
                if words[0] not in INTERACTIVE:
                    fewer = ["--subjects", "3"] if words[0] == "demo" else []
                    run(folder, "-m", "eegwork", *words, *fewer)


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
            yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_a_docstrings_examples_hold(name, tmp_path, monkeypatch):
    if name.startswith("eegwork.deep"):
        pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert tried
    assert not failed
