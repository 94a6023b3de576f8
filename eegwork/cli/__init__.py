"""The command line.

Each module here without a leading underscore is one command, named like the module. Its
docstring is the command's help; it defines ``add_arguments(parser)`` and ``run(arguments)``, and
imports the library inside ``run``, so that ``--help`` answers at once.
"""

import argparse
import importlib
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NoReturn

from eegwork import __version__

__all__ = ["main"]

_NOTHING_TO_CACHE = ("live", "nback")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"eegwork: error: {message} (see '{self.prog} --help')\n")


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
    arguments = _make_parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), _cache(arguments.cache):
            warnings.showwarning = _show_warning
            return arguments.run(arguments) or 0
    except KeyboardInterrupt:
        return 130
    except (ValueError, TypeError, OSError, ImportError, FloatingPointError) as error:
        if arguments.traceback:
            raise
        print(f"eegwork: error: {_one_line(error)}", file=sys.stderr)
        return 1


def _cache(folder: str | None) -> AbstractContextManager[None]:
    if folder is None:
        return nullcontext()
    from eegwork.data import config_context

    return config_context(cache_dir=folder)


def _make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="eegwork", description="Mental workload from EEG.")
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
                formatter_class=argparse.RawDescriptionHelpFormatter,
            )
            module.add_arguments(command)
            if found.name not in _NOTHING_TO_CACHE:
                command.add_argument(
                    "--cache",
                    metavar="FOLDER",
                    help="keep features here, for the next run (default: $EEGWORK_CACHE_DIR, "
                    "or none); they are derived from people's EEG",
                )
            command.set_defaults(run=module.run, cache=None)
    return parser


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"eegwork: warning: {_one_line(message)}", file=sys.stderr)


def _one_line(message: Any) -> str:
    return " ".join(str(message).split())
