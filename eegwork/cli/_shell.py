"""Command lines that bash, PowerShell and cmd.exe read alike."""

import os
import re
import shlex
from collections.abc import Iterable, Sequence

_PLAIN = re.compile(r"[\w+=:,./-]+")
_SPECIAL_IN_BASH = re.compile(r'["$`\\!]')  # even between double quotes


def join(words: Iterable[str]) -> str:
    """Write a command to paste into a shell."""
    return " ".join(map(quote, words))


def quote(word: str) -> str:
    """Put double quotes round a word that needs any, since cmd.exe knows no single ones."""
    if _PLAIN.fullmatch(word):
        return word
    if not _SPECIAL_IN_BASH.search(word):
        return f'"{word}"'
    if not _on_windows():
        return shlex.quote(word)
    # A backslash is an escape there only before a quote, the closing one too.
    escaped = re.sub(r'(\\*)("|\Z)', lambda end: end[1] * 2 + ('\\"' if end[2] else ""), word)
    return f'"{escaped}"'


def _on_windows() -> bool:
    return os.name == "nt"


def kept_quotes(words: Sequence[str]) -> str | None:
    """Say so if a value has arrived with the single quotes that a shell should have removed."""
    for first, word in enumerate(words):
        value = word.partition("=")[2] if word.startswith("--") else word
        if not value.startswith("'"):
            continue
        # cmd.exe has also split the value at its spaces.
        rest = " ".join([value[1:], *words[first + 1 :]])
        if inside := re.match(r"(.*?)'( |$)", rest):
            return (
                f"'{inside[1]}' has arrived with its single quotes, which cmd.exe keeps as part "
                f'of the value. Use double quotes: "{inside[1]}".'
            )
    return None
