"""Checks that programs written against a release still work: ``python .ci/released.py COMMIT``.

griffe compares the public names and signatures. The commands' flags and the recipes' parameter
names exist only at run time, so each version lists its own.
"""

import argparse
import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import griffe

ROOT = Path(__file__).resolve().parents[1]
# A changed constant, such as a longer list of recipes, breaks no program.
HARMLESS = (griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE,)


def broken_signatures(old: Path, new: Path) -> Iterator[str]:
    """Describe each public object or parameter that has gone or changed."""
    before, after = (_load(folder) for folder in (old, new))
    for breakage in griffe.find_breaking_changes(before, after):
        if breakage.kind not in HARMLESS:
            yield breakage.explain(griffe.ExplanationStyle.ONE_LINE)


def _load(folder: Path) -> griffe.Module:
    package = griffe.load(
        "eegwork", search_paths=[folder], try_relative_path=False, allow_inspection=False
    )
    for module in (package, *package.modules.values()):
        # A stub lists the public names, which griffe would take for private imports.
        if not module.is_alias and not module.name.startswith("_") and not module.exports:
            for name, member in module.members.items():
                if member.is_alias and not name.startswith("_"):
                    member.public = member.target_path.startswith("eegwork.")
    return package


def run_time_names() -> Iterator[str]:
    """Yield the flags, their choices and the recipes' parameters, of the eegwork on the path."""
    import eegwork as ew
    from eegwork.cli import _make_parser

    yield from _flags(_make_parser())
    for name in ew.recipes.RECIPE_NAMES:
        for access in ew.recipes.find_recipe(name).access:
            parameters = ew.make_workload_pipeline(name, access).get_params()
            yield from (f"recipe {name}, {access}: {parameter}" for parameter in parameters)


def _flags(parser: argparse.ArgumentParser) -> Iterator[str]:
    for action in parser._actions:
        for flag in action.option_strings or [action.dest]:
            yield f"{parser.prog} {flag}"
            yield from (f"{parser.prog} {flag} {choice}" for choice in action.choices or ())
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                yield from _flags(command)


def _names_in(folder: Path) -> set[str]:
    code = (
        f"import json, runpy, sys; sys.path.insert(0, {str(folder)!r}); "
        f"print(json.dumps(list(runpy.run_path({__file__!r})['run_time_names']())))"
    )
    return set(json.loads(subprocess.check_output([sys.executable, "-c", code])))


def main(commit: str) -> int:
    """Print what has broken since `commit`, and return the exit status."""
    archive = subprocess.check_output(["git", "archive", commit, "eegwork"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(folder, filter="data")
        released = _names_in(Path(folder))
        broken = [f"{name} has gone" for name in sorted(released - _names_in(ROOT))]
        broken += broken_signatures(Path(folder), ROOT)
    print(*broken, f"{len(broken)} breaks since {commit}", sep="\n")
    return bool(broken)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
