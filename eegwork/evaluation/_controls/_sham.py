"""Two parts of one class that lie as far apart as the real classes do."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._rows import TOLERANCE, Rows
from eegwork._errors import UnsuitableDataError
from eegwork.evaluation._confounds import distance_to

_ENOUGH = 0.6  # of the real classes' distance, which the parts must reach
_LEFT_OUT = -1
Scheme = Callable[[np.ndarray], np.ndarray]  # from units in order of time to 0, 1 or _LEFT_OUT


@dataclass(frozen=True)
class Sham:
    """Rows of one class, and whether each stands in for the highest class or for the lowest."""

    rows: np.ndarray
    high: np.ndarray
    description: str


def find_sham(
    rows: Rows,
    labels: np.ndarray,
    levels: list[Any],
    calibration: pd.DataFrame | None,
    whole_blocks: bool,
) -> Sham:
    """Copy how the lowest and the highest of `levels` lie; raise if the data do not allow it.

    With `whole_blocks`, no block is divided between the parts.
    """
    duration = rows.need_duration("A sham")
    table = rows.meta.assign(label=labels, block=rows.block).reset_index(drop=True)
    ends = table[table["label"].isin([levels[0], levels[-1]])]
    mixed = ends.groupby("recording")["label"].transform("nunique") > 1
    least = max(table["subject"].nunique() / 2, min(table["subject"].nunique(), 2))
    if ends["subject"][mixed].nunique() >= least:
        return _within_recordings(table, levels, duration, whole_blocks, least)
    calibrated = set() if calibration is None else set(calibration["recording"])
    return _between_recordings(table, levels, calibrated, least)


def _between_recordings(
    table: pd.DataFrame, levels: list[Any], calibrated: set[str], least: float
) -> Sham:
    """Set recordings of one class against each other, taking their order in X for that in time."""
    by = ["subject", "session"]
    if table.groupby(by)["label"].nunique().max() == 1:  # each class has sessions of its own
        by = ["subject"]
    best = pd.Series(dtype=bool)
    for host in levels:
        parts = []
        for number, (_, own) in enumerate(table.groupby(by)):
            place = pd.Series(pd.factorize(own["recording"])[0], own.index)
            low, high = (own["label"] == level for level in (levels[0], levels[-1]))
            recordings = own["recording"][own["label"] == host]
            if not low.any() or not high.any() or recordings.nunique() < 2:
                continue
            near = own["recording"].isin(calibrated)
            if near[low].any() != near[high].any():
                # The calibration favours one class, and must favour one part in the same way.
                second = near[recordings.index] == near[high].any()
            else:
                lag = place[high].mean() - place[low].mean()
                second = pd.Series(pd.factorize(recordings)[0] % 2 == 1, recordings.index)
                second = second == _runs_forwards(lag, place.max(), number)
            if second.nunique() == 2:
                parts.append(second)
        if parts and _n_subjects(table, found := pd.concat(parts)) > _n_subjects(table, best):
            best, words = found, f"recordings of {host!r} against other recordings of {host!r}"
    if _n_subjects(table, best) < least:
        raise UnsuitableDataError(
            "The classes lie in separate recordings, and too few subjects have two recordings of "
            "one class that lie as those do. Record one level twice."
        )
    return _sham(best, words)


def _within_recordings(
    table: pd.DataFrame, levels: list[Any], duration: float, whole_blocks: bool, least: float
) -> Sham:
    """Try each class and each way to divide it, and keep what is nearest to the real distances."""
    trials = table.groupby("block")["label"].nunique().max() > 1
    uncut = whole_blocks and not trials
    real = []
    recordings: list[tuple[pd.DataFrame, bool]] = []
    for _, own in table.sort_values("onset").groupby("recording"):
        low, high = (own["onset"][own["label"] == level] for level in (levels[0], levels[-1]))
        if len(low) and len(high):
            real.append(_distances(low.to_numpy(), high.to_numpy()))
            forwards = _runs_forwards(real[-1][1], np.ptp(own["onset"]), len(recordings))
            recordings.append((own, forwards))
    gap, lag = abs(np.mean(real, axis=0))
    # Whole blocks take turns; the ends of a class may also be cut from one block.
    schemes: list[tuple[str, Scheme, bool]] = [("alternate parts", _in_turns, not trials)]
    for share in (2, 3, 4):
        schemes.append(("early against late parts", partial(_ends, share), uncut))
    candidates = []
    for host in levels:
        for words, scheme, by_block in schemes:
            parts, distances = [], []
            for own, forwards in recordings:
                late = _divide(own[own["label"] == host], scheme, by_block, duration)
                if late.nunique() == 2:
                    onsets = own["onset"][late.index].to_numpy()
                    distances.append(_distances(onsets[~late], onsets[late]))
                    parts.append(late == forwards)
            if not parts or _n_subjects(table, found := pd.concat(parts)) < least:
                continue
            own_gap, own_lag = np.mean(np.abs(distances), axis=0)
            if own_gap >= _ENOUGH * gap and own_lag >= _ENOUGH * lag:
                text = f"{words} of {host!r}, {own_gap:.0f} s apart (the real classes: {gap:.0f} s)"
                # Of shams that are about as good, the one with the most rows is the surest.
                candidates.append((round(abs(np.log(own_gap / gap))), -len(found), text, found))
    if not candidates:
        raise UnsuitableDataError(
            f"The classes lie {max(gap, lag):.0f} s apart, and no class spans enough of a "
            "recording for two of its parts to do so. Repeat each level within a recording."
        )
    *_, text, found = min(candidates, key=lambda candidate: candidate[:2])
    return _sham(found, text)


def _divide(own: pd.DataFrame, scheme: Scheme, by_block: bool, duration: float) -> pd.Series:
    """Mark the second part among the rows that a scheme keeps; the parts share no sample."""
    if own.empty:
        return pd.Series(dtype=bool)
    part = scheme(pd.factorize(own["block"])[0] if by_block else np.arange(len(own)))
    onsets = own["onset"].to_numpy()
    overlaps = distance_to(onsets, onsets[part == 0]) < duration - TOLERANCE
    kept = (part == 0) | ((part == 1) & ~overlaps)
    return pd.Series(part == 1, own.index)[kept]


def _in_turns(units: np.ndarray) -> np.ndarray:
    return units % 2


def _ends(share: int, units: np.ndarray) -> np.ndarray:
    size = (units.max() + 1) // share
    return np.select([units < size, units > units.max() - size], [0, 1], _LEFT_OUT)


def _distances(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Give the mean time from a row to the other side's nearest, and how much later `second` is."""
    gap = (distance_to(first, second).mean() + distance_to(second, first).mean()) / 2
    return gap, second.mean() - first.mean()


def _runs_forwards(lag: float, span: float, number: int) -> bool:
    """Tell whether the higher class is the later one; where neither is, say so every other time."""
    return bool(lag > 0 if abs(lag) > 0.02 * span else number % 2)


def _n_subjects(table: pd.DataFrame, marks: pd.Series) -> int:
    return table["subject"][marks.index].nunique()


def _sham(high: pd.Series, description: str) -> Sham:
    high = high.sort_index()
    return Sham(high.index.to_numpy(), high.to_numpy(dtype=bool), description)
