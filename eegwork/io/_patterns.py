"""Patterns with fields and wildcards, for paths and for markers."""

import re
from collections.abc import Collection

from eegwork._validation import did_you_mean, listing

_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+|\?)")


def compile_pattern(pattern: str, fields: Collection[str], *, is_path: bool) -> re.Pattern[str]:
    """Translate `{field}`, `*`, `?` and for paths `**/`. Letter case does not count."""
    one = "[^/]" if is_path else "."
    parts, seen = [], set()
    for i, token in enumerate(_TOKEN.split(pattern)):
        if i % 2 == 0:
            parts.append(re.escape(token))
        elif token == "**/":
            parts.append("(?:.*/)?")
        elif token[0] != "{":
            parts.append(one if token == "?" else f"{one}*")
        elif (name := token[1:-1]) in fields:
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{one}+?)")
            seen.add(name)
        else:
            raise ValueError(
                f"{token} in {pattern!r} is not known.{did_you_mean(name, fields)} The fields are "
                f"{listing('{' + field + '}' for field in fields)}; * stands for any other text."
            )
    return re.compile("".join(parts), re.IGNORECASE | re.DOTALL)


def literal_length(pattern: str) -> int:
    """Count the characters that stand for themselves: the more, the more specific."""
    return len(_TOKEN.sub("", pattern))
