"""Telling that two spellings name one subject or session."""

import re
import unicodedata
from decimal import Decimal

from eegwork._validation import listing

_NUMBER = re.compile(r"\d+(\.0*)?|\d\.\d+e\+\d\d?")


def matching_ids(present: list[str], value: str, role: str) -> list[str]:
    """List those of the subjects or sessions `present` that stand for `value`."""
    same = [name for name in present if _plain(name, role) == _plain(value, role)]
    if not same:
        same = [name for name in present if id_key(name, role) == id_key(value, role)]
        if len(same) > 1:
            raise ValueError(f"Both {listing(sorted(same), 2, ' and ')} may be {role} {value!r}.")
    return same


def id_key(name: str, role: str) -> Decimal | str:
    """Read 01, 1 and 1.0 alike, since a spreadsheet saves one as another."""
    name = _plain(name, role)
    return Decimal(name) if _NUMBER.fullmatch(name) else name


def _plain(name: str, role: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold().removeprefix(f"{role[:3]}-")
