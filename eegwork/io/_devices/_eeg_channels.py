"""Which channels are EEG: by their names, their units, their company and their content."""

import re
from collections.abc import Collection, Sequence
from enum import Enum, auto

import numpy as np

from eegwork.data._channel_names import channel_key, is_electrode, normalize_name
from eegwork.io._numbers import unix_scale
from eegwork.io._timing._gaps import counter_losses, counts_packets

# Places that the 10-05 montage lacks, and the banks A to H of BioSemi's caps.
_ON_THE_HEAD = re.compile(
    r"(n|fp|af|f|fc|ft|c|t|tp|cp|p|po|o|i|oi|cb|sp|pg|m|[afctpo]{3})(\d\d?h?|z)|[a-h]\d\d?"
    r"|[lr](m|pa|mas[a-z]*)"
)
NUMBERED = re.compile(r"(eeg|exg|raw)?(ch|chan|channel|e|eeg|exg|electrode)\d+")
_SPARE = re.compile(r"(x|ex|bip|bipolar|ext|in|input|sensor|dc)\d*|cm")
_NO_VOLTAGE = re.compile(
    r"lx|lux|db[a-z]?|[fpnuµm]?t(/[cm]+)?|m?g|[cm]?m(/s.{0,2})?|%|percent|[muµ]?s|sec\w*|k?hz|bpm"
    r"|(°|deg\w*) ?([cf]|/s)?|celsius|rad\w*(/s)?|[km]?(ohms?|ω)|[uµm]?(siemens|mho)|mmhg|cmh2o"
    r"|k?pa|l/min|bool\w*"
)


def unlikely_eeg(
    labels: Sequence[str],
    units: Sequence[str | None],
    vouched: Collection[str] = (),
    *,
    strict: bool = False,
) -> list[bool]:
    """Tell which of the channels that may be EEG lack the evidence that their company calls for.

    `vouched` are labels that the file itself places on the head. With `strict`, as in a table,
    one channel with a telling name is enough to doubt those without.
    """
    kinds = [
        "other unit"
        if _NO_VOLTAGE.fullmatch((unit or "").strip().casefold())
        else _label_kind(label)
        for label, unit in zip(labels, units, strict=True)
    ]
    if set(kinds) == {"other unit"}:  # so the unit is wrong, if they have electrodes' names
        return [not is_electrode(label) for label in labels]
    count = kinds.count
    placed, sure = count("placed"), count("placed") + count("numbered")
    doubted = {"other unit"}
    if placed or sure > count("spare"):
        doubted.add("spare")
    if sure > count("lettered"):
        doubted.add("lettered")
    if placed > count("says eeg"):
        doubted.add("says eeg")
    telling = sure + count("lettered") + count("says eeg") + count("spare")
    if telling and (strict or telling >= count("plain") or placed > 2):
        doubted.add("plain")
    return [
        kind in doubted and (kind in ("spare", "other unit") or label not in vouched)
        for kind, label in zip(kinds, labels, strict=True)
    ]


def _label_kind(label: str) -> str:
    first, _, reference = channel_key(label).partition("-")
    bare = re.sub(r"[\W_]+", "", first if is_electrode(reference or "?") else channel_key(label))
    if _SPARE.fullmatch(bare):
        return "spare"
    if NUMBERED.fullmatch(bare) or bare.isdecimal():
        return "numbered"
    if is_electrode(label) or _ON_THE_HEAD.fullmatch(bare):
        return "placed"
    words = re.findall(r"[^\W_]+", label)
    if any(is_electrode(word) for word in words):
        return "lettered" if len(words) > 1 else "placed"
    if re.fullmatch(r"[a-z]{1,10}\d+", bare):
        return "lettered"
    return "says eeg" if "eeg" in label.casefold() else "plain"


def without_reference(names: list[str]) -> list[str]:
    """Turn "Fz-Pz", "Cz-Pz" and so on into Fz and Cz, if all have that one reference."""
    pairs = [normalize_name(name).partition("-")[::2] for name in names]
    references = {reference for _, reference in pairs}
    places = [place for place, _ in pairs]
    if len(pairs) < 2 or len(references) > 1 or references & {"", *places}:
        return names
    return places if all(map(is_electrode, names)) else names


class Content(Enum):
    """What a channel holds that is no EEG."""

    COUNTER = auto()
    CLOCK = auto()
    CODES = auto()
    CONSTANT = auto()


def other_content(values: np.ndarray) -> Content | None:
    """Say what a channel holds if that cannot be EEG."""
    start = values[:200]
    steps = np.diff(start)
    if len(values) < 50 or (np.mean(steps < 0) > 0.2 and len(np.unique(start)) > 10):
        return None
    if not len(values := values[np.isfinite(values)]):
        return None
    distinct = np.unique(values)
    small = bool((distinct == np.round(distinct)).all()) and np.abs(distinct).max() < 1000
    if len(distinct) <= 10:
        if not small:
            return None
        return Content.CODES if len(distinct) > 1 else Content.CONSTANT
    if is_counter(values[:5000]):
        return Content.COUNTER
    rising = np.mean(np.diff(values) >= 0)
    if (rising > 0.999 and len(values) >= 200) or (rising > 0.8 and unix_scale(values[-1])):
        return Content.CLOCK
    return Content.CODES if small and np.mean(np.diff(values) == 0) > 0.95 else None


def is_counter(values: np.ndarray) -> bool:
    """Tell whether a column counts its rows, or packets of them."""
    if len(values) < 3:
        return False
    if np.mean(np.diff(values) == 1) > 0.6:
        return True
    if not (values == np.round(values)).all() or (lost := counter_losses(values)) is None:
        return False
    moves = np.diff(values) != 0 if counts_packets(values) else np.ones(len(lost), bool)
    return bool(moves.sum() > 10 and np.mean(lost[moves] == 0) > 0.6)


def is_time(column: np.ndarray) -> bool:
    """Tell whether a column rises and never falls, but is no counter."""
    steps = np.diff(column)
    return len(steps) > 2 and not is_counter(column) and steps.min() >= 0 < steps.max()


def is_trigger(column: np.ndarray) -> bool:
    """Tell whether a column is empty, or holds whole numbers that are mostly 0."""
    known = column[~np.isnan(column)]
    return not len(known) or bool((known == np.round(known)).all() and np.mean(known == 0) > 0.5)
