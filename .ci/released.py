"""Checks that the public names of every release are still there: ``python .ci/released.py``.

griffe compares the public names and signatures. The commands' flags and the recipes' parameter
names exist only at run time, so each version lists its own, with its defaults and base classes.
"""

import argparse
import inspect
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
RELEASES = ("9ec0f6c", "b9e9edc")  # the latest first
# A changed constant, such as a longer list of recipes, breaks no program. Of bases and defaults,
# griffe compares the source text, so their values are compared at run time instead.
HARMLESS = (
    griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE,
    griffe.BreakageKind.CLASS_REMOVED_BASE,
    griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT,
)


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
    """Yield the flags, recipes' parameters, defaults and bases of the eegwork on the path."""
    import eegwork as ew
    from eegwork.cli import _make_parser

    yield from _flags(_make_parser())
    for package in (ew, *filter(inspect.ismodule, (getattr(ew, name) for name in ew.__all__))):
        for name in package.__all__:
            yield from _values(f"{package.__name__}.{name}", getattr(package, name))
    for name in ew.recipes.RECIPE_NAMES:
        for access in ew.recipes.find_recipe(name).access:
            parameters = ew.make_workload_pipeline(name, access).get_params()
            yield from (f"recipe {name}, {access}: {parameter}" for parameter in parameters)


def _values(name: str, member: object) -> Iterator[str]:
    if inspect.isclass(member):
        bases = (base for base in member.__mro__ if not base.__module__.startswith("eegwork"))
        yield from (f"the base {base.__name__} of {name}" for base in bases)
        for method, function in inspect.getmembers(member, inspect.isroutine):
            if method == "__init__" or not method.startswith(("_", "set_")):
                yield from _values(f"{name}.{method}", function)
    elif callable(member) and str(getattr(member, "__module__", "")).startswith("eegwork"):
        for parameter in inspect.signature(member).parameters.values():
            if parameter.default is not parameter.empty and not parameter.name.startswith("_"):
                yield f"the default {parameter.name}={parameter.default!r} of {name}"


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
    sys.exit(max(map(main, RELEASES)))
