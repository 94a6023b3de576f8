"""Events from a trigger line, and their names."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from eegwork.data._mne import SHORTEST_BLOCK
from eegwork.io._source import Mark

_SAYS_NOTHING = re.compile(r"stim(ulus|uli)?|response|event|trigger|marker", re.IGNORECASE)


def code_text(code: Any) -> str:
    """Spell a numeric marker: 2.0 is "2"."""
    number = float(code)
    return str(int(number)) if number.is_integer() else f"{number:.7g}"


def is_analogue(values: np.ndarray) -> bool:
    """Tell whether a line changes far too often, and too freely, to carry codes."""
    values = np.nan_to_num(values)
    changes = np.flatnonzero(np.diff(values))
    if len(changes) < 50:
        return False
    restless = np.mean((values[changes] != 0) & (values[changes + 1] != 0)) > 0.8
    return bool(len(changes) > len(values) * (0.05 if restless else 0.4))


def from_rest(codes: np.ndarray) -> np.ndarray:
    """Return the codes with the line's resting value as 0."""
    codes = np.nan_to_num(codes)
    runs = codes[np.flatnonzero(np.diff(codes, prepend=np.nan) != 0)]
    rest = np.median(codes)
    if rest == 0 or np.mean(codes == rest) < 0.5:
        return codes
    if abs(rest) > 0xFFFF and (runs == np.round(runs)).all() and abs(rest) <= 2**24:
        # BioSemi keeps its own state above 16 bits, and lines that are not in use stay high.
        return (codes.astype(np.int64) ^ int(rest)) & 0xFFFF
    # A code that is merely held for long, such as a condition's, is no resting value.
    pulses = np.mean(codes == rest) > 0.9 and np.sum(runs == rest) > max(2, len(runs) / 2.5)
    if rest < 0 or rest in (0xFF, 0xFF00, 0xFFFF) or (pulses and runs.all()):
        return np.where(codes == rest, 0, codes)
    return codes


def trigger_marks(codes: np.ndarray) -> list[Mark]:
    """Mark each row at which a trigger line changes to a value other than its resting one."""
    codes = from_rest(codes)
    if is_analogue(codes):
        return []
    rows = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return [Mark(row, 0, code_text(codes[row])) for row in rows.tolist()]


def typed_marks(rows: list[tuple[float, float, str, str]]) -> list[Mark]:
    """Name the marks (time, duration, type, value) by their type, or else by their value.

    A block's type is its label. A short event, or one whose type says nothing, is "type/value" if
    the type comes with several values.
    """
    values = defaultdict(set)
    for _, _, kind, value in rows:
        values[kind].add(value)
    marks = []
    for time, duration, kind, value in rows:
        is_event = duration < SHORTEST_BLOCK or _SAYS_NOTHING.fullmatch(kind)
        split = kind and len(values[kind]) > 1 and is_event
        marks.append(Mark(time, duration, f"{kind}/{value or 'na'}" if split else kind or value))
    return marks
