"""Runs each release's examples, and the code of its manual, against today's package.

Signatures do not show that an attribute has gone, or that a call now raises. These tests read the
git history, so they stand apart from the others. A program may warn, but must end well.
"""

import runpy
import subprocess
from pathlib import Path

import pytest

from tests.support.manual import run, run_steps, steps_of
from tests.support.user_files import write_user_files

ROOT = Path(__file__).parents[1]
RELEASES = runpy.run_path(str(ROOT / ".ci" / "released.py"))["RELEASES"]


def git(*words):
    return subprocess.check_output(["git", *words], cwd=ROOT, encoding="utf-8")


def released(suffix, read, *folders):
    """Yield each program once, and none that today's manual or gallery runs as it is."""
    seen = set()
    for commit in ("HEAD", *RELEASES):
        for name in git("ls-tree", "-r", "--name-only", commit, *folders).splitlines():
            program = name.endswith(suffix) and read(git("show", f"{commit}:{name}"))
            if program and program not in seen:
                seen.add(program)
                if commit != "HEAD":
                    yield pytest.param(program, id=f"{commit}:{name}")


@pytest.fixture(scope="module")
def user_files(tmp_path_factory):
    write_user_files(folder := tmp_path_factory.mktemp("user_files"))
    return folder


@pytest.mark.parametrize("steps", list(released(".md", steps_of, "README.md", "docs")))
def test_a_released_page_runs(steps, user_files, tmp_path):
    run_steps(steps, user_files, tmp_path, warnings="default")


@pytest.mark.parametrize("code", list(released(".py", str, "examples")))
def test_a_released_example_runs(code, tmp_path):
    (tmp_path / "example.py").write_text(code, "utf-8")
    run(tmp_path, "example.py", warnings="default")
