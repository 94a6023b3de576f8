"""The library's messages in the words of the command line."""

import argparse
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_VALUE = r"""\[[^\]]*\]|"[^"]*"|'[^']*'|True|-?\d+(?:\.\d+)?"""
_KEYWORD = re.compile(rf"(?<![\w(.'/-])([a-z_]+)=({_VALUE})?")
_IN_PYTHON = (
    (r"Resample them first: recordings = Resample\((.*?)\)\.fit_\w+\(recordings\)",
     r"Give --resample \1"),
    (r", or use Recording\.pick\.( For trials, .*? lacks\.)?", "."),
    (r"put InterpolateBadChannels\(\) first in the pipeline", "--interpolate"),
    (r"Label it \(label= when reading, or with_blocks\)", "Label it"),
    (r"make_windows\(\.\.\., (\w+)=[^)]*\)", r"\1="),
    (r"\(subject=, or \{subject\} in the pattern\), or give groups=.*? metadata",
     "({subject} in --pattern)"),
    (r"\((\w+)=, or \{\1\} in the pattern\)", r"({\1} in --pattern)"),
    (r", or subject=\.", "."),
    (r'protocol="([\w-]+)" or "([\w-]+)"', r"--protocol \1 or \2"),
    (r"^(duration|overlap|skip|tmin|tmax|trim|sfreq) must", r"--\1 must"),
    (r"picks them when reading, and in a feature stage", "picks them"),
    (r" X\.left_out gives the reasons\.", ""),
)  # fmt: skip


@contextmanager
def in_flags(arguments: argparse.Namespace) -> Iterator[None]:
    """Reword the library's errors and warnings, so that they name flags in place of keywords."""
    show = warnings.showwarning
    try:
        warnings.showwarning = lambda text, *rest: show(as_flags(text, arguments), *rest)
        yield
    except (ValueError, TypeError) as error:
        text = " ".join([str(error), *getattr(error, "__notes__", ())])
        raise ValueError(as_flags(text, arguments)) from error
    finally:
        warnings.showwarning = show


def as_flags(message: Any, arguments: argparse.Namespace) -> str:
    """Turn ``channels=['Fz', 'Pz']`` into ``--channels Fz,Pz``, if the command has that flag."""

    def flag(match: re.Match[str]) -> str:
        if match[1] not in vars(arguments) or match[1] in ("folder", "run"):
            return match[0]
        value = re.sub(r"""['"]|^\[|\]$|(?<=,) |^True$""", "", match[2] or "")
        value = f"'{value}'" if re.search(r"[\s{*]", value) else value
        return f"--{match[1].replace('_', '-')} {value}".strip()

    text = " ".join(str(message).split())
    for python, shell in _IN_PYTHON:
        text = re.sub(python, shell, text)
    return _KEYWORD.sub(flag, text)
