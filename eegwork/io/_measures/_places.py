"""Where each row lies, in the terms of a table of measures."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._levels import find_order
from eegwork._core._rows import Rows
from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._study import file_seconds
from eegwork.data._windows import Windows
from eegwork.io._ids import matching_ids

_NEAR_TRIAL, _NEAR_WINDOW = 0.05, 0.5  # seconds by which an onset may have been rounded
_FILES_IN_ORDER = 9  # beyond that, the alphabet puts "10" before "2"


def spelt_as(cells: pd.Series, known: Iterable[Any], role: str) -> pd.Series:
    """Spell a table's names as the rows do; NaN for one that no row has.

    The nearest spelling wins, so "01" and "1" stay two subjects if the rows have both.
    """
    known, spelling = list(dict.fromkeys(map(str, known))), {}
    for cell in cells.unique():
        same = [cell] if cell in known else matching_ids(known, cell, role)
        if len(same) > 1:
            raise ValueError(f"Both {listing(sorted(same), 2, ' and ')} may be {role} {cell!r}.")
        if same:
            spelling[cell] = same[0]
    return cells.map(spelling).astype(object)


def repetitions(
    places: pd.DataFrame, keys: pd.DataFrame, problems: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each row the number of its block among those that the other `keys` do not tell apart.

    Where that cannot be told it is NaN. Also marks the rows, and the lines, that are so in doubt.
    """
    by = ["subject", *(name for name in ("session", "label") if name in keys)]
    shared = [name for name in by if name in keys]
    numbers = np.full(len(places), np.nan)
    doubted_rows, doubted_lines = np.zeros(len(places), bool), np.zeros(len(keys), bool)
    doubts: dict[str, list[str]] = {}
    for _, own in places.groupby(by, sort=False):
        its = (keys[shared] == own[shared].iloc[0]).all(axis=1).to_numpy()
        if not its.any():
            continue
        blocks = own.drop_duplicates("block")
        if doubt := _doubt(blocks, keys["repetition"][its].max(), "label" in keys):
            doubts.setdefault(doubt, []).append(describe(own[by].iloc[0]))
            doubted_rows[own.index] = doubted_lines[its] = True
            continue
        sessions = find_order(blocks["session"])[0]
        blocks = blocks.assign(rank=blocks["session"].map(sessions.index))
        in_turn = blocks.sort_values(["rank", "number", "block"])["block"].tolist()
        numbers[own.index] = own["block"].map(in_turn.index) + 1
    for doubt, names in doubts.items():
        problems.append(
            f"Which block is which repetition is ambiguous for {listing(names, 12, '; ')}, so "
            "their measures are NaN. " + doubt
        )
    return numbers, doubted_rows, doubted_lines


def _doubt(blocks: pd.DataFrame, highest: float, has_label: bool) -> str:
    """Say why counting these blocks may not give the table's repetitions."""
    by_session = "Put {session} for the file's number in " + option("pattern", text="the pattern")
    files = blocks.groupby("session")["recording"].nunique().max()
    if highest > len(blocks):
        return (
            "The table counts more repetitions than there are blocks with rows, as when a file is "
            "missing or a block was lost. Delete that block's line and count anew, or give onsets."
        )
    sessions, in_order = find_order(blocks["session"])
    if len(sessions) > 1 and not (in_order and highest == len(blocks)):
        return "The blocks lie in several sessions. Give the table a column 'session'."
    if files > 1 and not has_label and blocks["label"].nunique() > 1:
        return "The order of their files is not known. Give the table a column 'label'."
    if files > _FILES_IN_ORDER:
        return "Files are read by the alphabet, in which 10 comes before 2. " + by_session + "."
    return ""


def times(X: Any, rows: Rows) -> pd.DataFrame:
    """Give each row's `onset` and `middle`, and the `earliest` and `latest` onset of its line.

    Those two are for a line with no duration. It stands for one trial, or for a block's windows
    from its onset on.
    """
    onset = pd.Series(rows.onset)
    if rows.cut or (isinstance(X, Windows) and X.step is None):
        start, near, half = onset, _NEAR_TRIAL, _NEAR_TRIAL
    else:
        start, near = onset.groupby(rows.block).transform("min"), _NEAR_WINDOW
        if isinstance(X, Windows) and X.step is not None:
            near = min(near, X.step / 2)
            start = _before_lost(start, rows.meta["recording"], X.left_out, X.step) - X.skip
        half = rows.duration / 2 if rows.duration else near
    onsets = _in_file(X, onset)
    ends = {"earliest": _in_file(X, start) - near, "latest": onsets + near}
    return pd.DataFrame({"onset": onsets, "middle": onsets + half, **ends})


def _in_file(X: Any, times: pd.Series) -> np.ndarray:
    """Give the rows' times as a label table does, whatever a trim and gaps have removed."""
    seconds = times.to_numpy(dtype=float, copy=True)
    for recording, own, _ in X.by_recording() if isinstance(X, Windows) else ():
        seconds[own] = file_seconds(recording, seconds[own])
    return seconds


def _before_lost(
    start: pd.Series, recording: pd.Series, left_out: pd.DataFrame, step: float
) -> pd.Series:
    """Move each block's start back over the windows that were lost before its first row."""
    start = start.copy()
    lost = left_out[left_out["rows"] == 1].sort_values("onset", ascending=False)
    for name, onset in zip(lost["recording"], lost["onset"], strict=True):
        start[(recording == name) & np.isclose(start - onset, step, rtol=0.02)] = onset
    return start


def describe(place: pd.Series) -> str:
    """Write "subject 01, label rest, repetition 2"."""
    return ", ".join(
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in place.items()
    )
