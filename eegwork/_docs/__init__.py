"""Text that several docstrings share, and the decorator that puts it into them."""

import re
import textwrap
from typing import TypeVar

from eegwork._docs._notes import NOTES
from eegwork._docs._parameters import PARAMETERS
from eegwork._docs._references import REFERENCES

_T = TypeVar("_T")
_PLACEHOLDER = re.compile(r"^( *)%\((.+)\)s$", re.MULTILINE)


def fill_doc(documented: _T) -> _T:
    """Replace each line ``%(key)s`` of a docstring with that parameter, note or reference.

    An unknown key raises a KeyError on import.
    """
    if documented.__doc__:  # python -OO drops them
        documented.__doc__ = _PLACEHOLDER.sub(_shared_text, documented.__doc__)
    return documented


def _shared_text(match: re.Match[str]) -> str:
    indent, key = match.groups()
    if key in REFERENCES:
        text = textwrap.fill(
            f"- {REFERENCES[key]}", 92, subsequent_indent="  ", break_on_hyphens=False
        )
    else:
        text = textwrap.dedent(NOTES[key] if key in NOTES else PARAMETERS[key]).strip()
    return textwrap.indent(text, indent)
