"""The command line.

Each module here without a leading underscore is one command, named like the module. Its
docstring is the command's help; it defines ``add_arguments(parser)`` and ``run(arguments)``, and
imports the library inside ``run``, so that ``--help`` answers at once. The few options that most
people need go on the parser itself, which lists them first, and the others into groups.
"""

import argparse
import importlib
import io
import pkgutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from typing import Any, NoReturn

from eegwork import __version__
from eegwork.cli._flags import one_line
from eegwork.cli._shell import kept_quotes

__all__ = ["main"]

_NOTHING_TO_CACHE = ("live", "nback")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"eegwork: error: {message} (see '{self.prog} --help')\n")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    """Shows only what is required in the line of usage, which would otherwise fill the screen."""

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: Any = None) -> None:
        required = [action for action in actions if action.required]
        words = [word for one in required for word in (*one.option_strings, one.metavar)]
        super().add_usage(" ".join(["%(prog)s", *words, "[options]"]), actions, groups, prefix)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command.

    Parameters
    ----------
    argv : sequence of str, optional
        The words after ``eegwork``; by default those of this process.

    Returns
    -------
    int
        The exit status.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    with _any_letters(sys.stdout), _any_letters(sys.stderr):
        if problem := kept_quotes(words):
            print(f"eegwork: warning: {problem}", file=sys.stderr)
        return _run(_make_parser().parse_args(words))


def _run(arguments: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings(), _cache(arguments.cache):
            warnings.showwarning = partial(_show_once, arguments, set())
            return arguments.run(arguments) or 0
    except KeyboardInterrupt:
        return 130
    except (ValueError, TypeError, OSError, ImportError, FloatingPointError) as error:
        if arguments.traceback:
            raise
        print(f"eegwork: error: {one_line(error, arguments)}", file=sys.stderr)
        return 1
    except MemoryError:
        if arguments.traceback:
            raise
        advice = "Use fewer recordings or channels, a lower rate, or less overlap."
        print(f"eegwork: error: There is not enough memory. {advice}", file=sys.stderr)
        return 1


@contextmanager
def _any_letters(stream: Any) -> Iterator[None]:
    """Have a stream escape the letters that its code page lacks, where it would raise."""
    if not isinstance(stream, io.TextIOWrapper) or stream.errors == "backslashreplace":
        yield
        return
    before = stream.errors
    stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        with suppress(OSError):  # it flushes, and the reader of a pipe may have gone
            stream.reconfigure(errors=before)


def _cache(folder: str | None) -> AbstractContextManager[None]:
    if folder is None:
        return nullcontext()
    from eegwork.data import config_context

    return config_context(cache_dir=folder)


def _make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="eegwork",
        description="Mental workload from EEG. Start with demo. Then inspect your own files, and "
        "evaluate a classifier on them, or train one and measure a new experiment with it.",
    )
    parser.add_argument("--version", action="version", version=f"eegwork {__version__}")
    parser.add_argument("--traceback", action="store_true", help="show where an error arose")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{__name__}.{found.name}")
            text = module.__doc__ or ""
            command = commands.add_parser(
                found.name,
                help=text.split("\n")[0],
                description=text,
                formatter_class=_Formatter,
            )
            module.add_arguments(command)
            if found.name not in _NOTHING_TO_CACHE:
                command.add_argument_group("for the next run").add_argument(
                    "--cache",
                    metavar="FOLDER",
                    help="keep features here (default: $EEGWORK_CACHE_DIR, "
                    "or none); they are derived from people's EEG",
                )
            command.set_defaults(run=module.run, cache=None)
    return parser


def _show_once(
    arguments: argparse.Namespace, shown: set[str], warning: Any, *_: Any, **__: Any
) -> None:
    # Python forgets what it has shown whenever a library changes the filters.
    if (text := one_line(warning, arguments)) not in shown:
        shown.add(text)
        print(f"eegwork: warning: {text}", file=sys.stderr)
