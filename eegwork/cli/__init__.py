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
from typing import Any, NoReturn

from eegwork import __version__

__all__ = ["main"]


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
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return arguments.run(arguments) or 0
    except KeyboardInterrupt:
        return 130
    except (ValueError, TypeError, OSError, ImportError, FloatingPointError) as error:
        if arguments.traceback:
            raise
        print(f"eegwork: error: {_one_line(error)}", file=sys.stderr)
        return 1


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
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"eegwork: warning: {_one_line(message)}", file=sys.stderr)


def _one_line(message: Any) -> str:
    return " ".join(str(message).split())
