"""Where the training rows lie, and which of them early stopping holds out."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from eegwork._core._inputs import Epochs
from eegwork._core._rows import near
from eegwork._errors import UnsuitableDataError
from eegwork.data._windows import Windows

UNITS = ("subject", "recording", "block")
VALIDATIONS = ("auto", *UNITS, "time", None)
# Epochs that came already cut may overlap without our knowing. Rows this many places apart do not,
# if they are in order of time and overlap by 75 % at most.
BLIND_REACH = 4


class Places(NamedTuple):
    """Each row's subject, recording and block as codes from 0, and its onset in seconds."""

    subject: np.ndarray
    recording: np.ndarray
    block: np.ndarray
    onset: np.ndarray
    duration: float
    reach: float  # rows whose onsets are closer than this may share samples

    @classmethod
    def of(cls, epochs: Epochs) -> Self:
        """Read the rows. Those of an array count as one recording, cut end to end."""
        duration = epochs.duration
        if not isinstance(epochs, Windows):
            one, each = np.zeros(len(epochs), dtype=int), np.arange(len(epochs))
            return cls(one, one, each, each * duration, duration, BLIND_REACH * duration)
        meta = epochs.meta
        subject, recording, block = (pd.factorize(meta[unit])[0] for unit in UNITS)
        reach = epochs.slot_duration * (BLIND_REACH if epochs.step is None else 1)
        return cls(subject, recording, block, meta["onset"].to_numpy(), duration, reach)

    def apart_from(self, held: np.ndarray) -> np.ndarray:
        """Select the rows that share no sample with any row of the mask `held`."""
        taken = (self.recording[held], self.onset[held])
        return np.flatnonzero(~near((self.recording, self.onset), taken, self.reach))


class Holdout(NamedTuple):
    """The positions of the rows on either side, and what was held out."""

    train: np.ndarray
    valid: np.ndarray
    unit: str | None


def hold_out(
    places: Places,
    codes: np.ndarray,
    unit: str | None,
    fraction: float,
    can_train: Callable[[np.ndarray], bool],
    rng: np.random.Generator,
) -> Holdout:
    """Set aside about `fraction` of the rows, with every class in `codes`, for early stopping.

    "auto" takes the widest unit that does not cost far more rows than that, else the cheapest
    unit, and a stretch of time only where no unit will do.
    """
    if unit is None:
        return Holdout(np.arange(len(codes)), np.arange(0), None)
    found: list[Holdout] = []
    for name in (*UNITS, "time") if unit == "auto" else (unit,):
        if name == "time":
            held = None if found else _last_stretches(places, codes, fraction)
        elif name == "block" and places.block.max() + 1 == len(codes):
            held = None  # each row is a block of its own, and its neighbours would give it away
        else:
            held = _whole_groups(getattr(places, name), codes, fraction, can_train, rng)
        if held is not None and can_train(train := places.apart_from(held)):
            found.append(Holdout(train, np.flatnonzero(held), name))
            if held.mean() <= 1.75 * fraction:
                return found[-1]
    if not found:
        what = {"auto": "subject, recording, block or stretch of time", "time": "stretch of time"}
        raise UnsuitableDataError(
            f"No {what.get(unit, unit)} can be held out of these {len(codes)} rows for early "
            "stopping, so that both sides have every class and enough is left to train on. Give "
            "more data, change validation=, or train for max_epochs with validation=None."
        )
    return min(found, key=lambda holdout: len(holdout.valid))


def _whole_groups(
    groups: np.ndarray,
    codes: np.ndarray,
    fraction: float,
    can_train: Callable[[np.ndarray], bool],
    rng: np.random.Generator,
) -> np.ndarray | None:
    """Add groups at random while they bring a missing class, or the classes nearer their share."""
    totals = np.bincount(codes)
    held, shares = np.zeros(len(codes), dtype=bool), np.zeros(len(totals))
    for group in rng.permutation(groups.max() + 1):
        own = groups == group
        wider = shares + np.bincount(codes[own], minlength=len(totals)) / totals
        nearer = np.abs(wider - fraction).sum() < np.abs(shares - fraction).sum()
        if (nearer or wider[shares == 0].any()) and can_train(np.flatnonzero(~held & ~own)):
            held, shares = held | own, wider
    return held if shares.all() else None


def _last_stretches(places: Places, codes: np.ndarray, fraction: float) -> np.ndarray:
    """Mark the last rows of each class in each recording."""
    onsets = pd.Series(places.onset).groupby([places.recording, codes])
    from_end = onsets.rank(method="min", ascending=False)
    return (from_end <= np.ceil(fraction * onsets.transform("size") - 1e-9)).to_numpy()
