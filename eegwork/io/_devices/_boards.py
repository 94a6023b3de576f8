"""Knowing a device by BrainFlow's columns, in a table, an array or a stream without labels."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from eegwork.data._channels import numbered_names
from eegwork.io._devices._device import MOTION, Board, Device
from eegwork.io._devices._eeg_channels import is_counter
from eegwork.io._devices._known import DEVICES
from eegwork.io._numbers import unix_scale
from eegwork.io._timing._rate import measured_rate

# Where the board's columns may start, and whether its counter must count: some boards' stand still.
_STARTS = ((2, True), (1, True), (0, True), (0, False))


class _Candidate(NamedTuple):
    device: Device
    board: Board


def board_columns(
    head: np.ndarray, whole: Callable[[list[int]], np.ndarray]
) -> tuple[Device, list[str]] | None:
    """Find the device by where the Unix time stands, and name all the columns.

    `head` is the first rows as (columns, rows), and `whole` reads columns to their end. Others,
    such as an index or a class label, may stand before and after the board's columns.
    """
    width = len(head)
    unix = [i for i in range(2, width) if unix_scale(head[i, -1])]
    for time, (start, must_count) in product(reversed(unix), _STARTS):
        candidates = _candidates(head[start:], time - start, must_count)
        if not candidates:
            continue
        device, board = candidates[0]
        electrodes = []
        if len(candidates) > 1 or (device.cap and not board.names):
            alike = _at_measured_rate(candidates, *whole([start, time]))
            device, board = (alike or candidates)[0]
            has_marker = time + 1 < width
            if alike and has_marker:  # a wrong name would be worse than none
                electrodes = device.electrodes
        other = [f"other (column {i + 1})" for i in range(width)]
        names = other[:start] + _names(board, electrodes) + other[start + board.width :]
        return device, names[:width]
    return None


def _candidates(head: np.ndarray, time: int, must_count: bool) -> list[_Candidate]:
    """List the boards that fit: first, that with most EEG columns that vary, and fewest in all."""
    fitting = [
        _Candidate(device, board)
        for device in DEVICES
        for board in device.boards
        if board.time == time and _fits(board, head, must_count)
    ]
    if not fitting:
        return []
    varies = np.ptp(head, axis=1) > 0
    return sorted(fitting, key=lambda one: (-varies[one.board.eeg].sum(), one.board.n_eeg))


def _fits(board: Board, head: np.ndarray, must_count: bool) -> bool:
    counter = np.nan_to_num(head[board.counter])
    if (counter != np.round(counter)).any() or (must_count and not is_counter(counter)):
        return False
    if board.is_common:
        return bool(np.mean(np.diff(counter) < 0) <= 0.2)
    alive = head[board.eeg].any(axis=1).mean() > 0.5
    return bool(len(head) >= board.width and alive and (must_count or not counter.any()))


def _at_measured_rate(
    candidates: list[_Candidate], counter: np.ndarray, stamps: np.ndarray
) -> list[_Candidate]:
    known = np.isfinite(counter + stamps)
    scale = unix_scale(stamps[known][-1]) if known.any() else None
    rate = measured_rate(stamps[known] * scale, counter[known]) if scale else None
    if not rate:
        return []
    return [one for one in candidates if abs(rate / (one.device.sfreq or rate) - 1) < 0.012]


def _names(board: Board, electrodes: list[str]) -> list[str]:
    """Name a board's columns; an empty name is of no interest."""
    names = list(board.names)
    if not names:
        names = ["counter", *[""] * (board.first - 1)]
        names += electrodes or numbered_names(board.n_eeg)
        names += MOTION[: board.n_motion]
    return [*names, *[""] * (board.time - len(names)), "timestamp", "marker"]
