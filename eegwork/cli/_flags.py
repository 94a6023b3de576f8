"""The library's messages in the words of the command line."""

import argparse
from typing import Any

from eegwork._errors import Option, Part, Remedy, message_of
from eegwork.cli._shell import quote

_NO_FLAGS = ("folder", "file", "model", "path", "run")


def as_flags(message: str, arguments: argparse.Namespace) -> str:
    """Turn ``channels=['Fz', 'Pz']`` into ``--channels Fz,Pz``, if the command has that flag.

    A recording that a stage knows only by its id gets its file's name.
    """
    from eegwork.data._origins import with_file_names

    return "".join(_worded(part, arguments) for part in with_file_names(message).parts)


def one_line(problem: BaseException, arguments: argparse.Namespace) -> str:
    """Word an error or a warning, with its notes, for the terminal."""
    messages = [message_of(problem), *getattr(problem, "__notes__", ())]
    return " ".join(word for one in messages for word in as_flags(one, arguments).split())


def _worded(part: Part, arguments: argparse.Namespace) -> str:
    if isinstance(part, Remedy):
        return as_flags(part.in_shell, arguments)
    if not isinstance(part, Option):
        return part
    if part.name not in vars(arguments) or part.name in _NO_FLAGS:
        return part.in_python
    return " ".join([f"--{part.name.replace('_', '-')}", *_values(part.name, part.value)])


def _values(name: str, value: Any) -> list[str]:
    if value is ... or value is True:
        return []
    if not isinstance(value, list | tuple):
        return [quote(f"{value:g}" if isinstance(value, float) else str(value))]
    if name == "markers":  # the one flag that takes two words
        return [quote(str(marker)) for marker in value]
    return [quote(",".join(map(str, value)))]
