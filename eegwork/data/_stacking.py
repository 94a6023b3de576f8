"""Epochs that are already cut, laid end to end as recordings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegwork.data._arrays import check_epoch_array, check_finite
from eegwork.data._dropouts import with_dropouts
from eegwork.data._flat import FlatSpan, flat_runs
from eegwork.data._recording import TIMED, UNTIMED, Recording
from eegwork.data._samples import HeldSamples
from eegwork.data._slots import Slots
from eegwork.data._spans import BadSpan
from eegwork.data._units import microvolts_per, real_array


def stack_epochs(
    data: Any,
    sfreq: float,
    ch_names: Sequence[str] | None,
    subject: Any,
    session: Any,
    block: Any,
    onset: Any,
    unit: str,
    tmin: float,
) -> tuple[list[Recording], Slots, int]:
    """Return the recordings, the slots and the rows' length for `Windows.from_array`."""
    epochs = check_epoch_array(data, sfreq, ch_names, "Windows.from_array")
    check_finite(epochs.data, epochs.ch_names)
    n_rows, _, n_times = epochs.shape
    people = list(
        zip(_per_row("subject", subject, n_rows), _per_row("session", session, n_rows), strict=True)
    )
    blocks = range(n_rows) if block is None else _per_row("block", block, n_rows)
    source = pd.factorize(pd.Series(people))[0]
    numbers = pd.factorize(pd.Series(list(zip(source, blocks, strict=True))))[0]
    start = np.zeros(n_rows, dtype=np.int64)
    slots = Slots(source.astype(np.int64), start, numbers.astype(np.int64), np.zeros(n_rows))
    sources = []
    for _, rows in slots.by_source():
        start[rows] = np.arange(len(rows)) * n_times
        in_one_piece = rows[-1] - rows[0] + 1 == len(rows)
        own = epochs.data[slice(rows[0], rows[-1] + 1) if in_one_piece else rows]
        signal = np.multiply(own.transpose(1, 0, 2), microvolts_per(unit), order="C")
        # Given all epochs, a Recording would copy them and look for dead stretches across edges.
        who, when = people[rows[0]]
        head = Recording(signal[:, 0], epochs.sfreq, epochs.ch_names, subject=who, session=when)
        recording = head._replace(
            samples=HeldSamples(signal.reshape(len(signal), -1)),
            bad_spans=epoch_edges(len(rows), n_times, epochs.sfreq),
        )
        runs = []
        for row, first, stop in flat_runs(own.reshape(-1, n_times), epochs.sfreq):
            epoch, channel = divmod(row, len(epochs.ch_names))
            runs.append((channel, epoch * n_times + first, epoch * n_times + stop))
        runs = with_dropouts(runs, recording.data, recording.good_mask(), epochs.sfreq)
        flat = [
            FlatSpan(epochs.ch_names[c], a / epochs.sfreq, b / epochs.sfreq) for c, a, b in runs
        ]
        name = recording.id + (UNTIMED if onset is None else TIMED)
        sources.append(recording._replace(flat=tuple(flat), stacked=True, id=name))
    onset = start / epochs.sfreq - tmin if onset is None else _onsets(onset, n_rows)
    return sources, replace(slots, onset=onset), n_times


def end_to_end(epochs: np.ndarray) -> np.ndarray:
    return epochs.transpose(1, 0, 2).reshape(epochs.shape[1], -1)


def epoch_edges(n_rows: int, n_times: int, sfreq: float) -> tuple[BadSpan, ...]:
    return tuple(BadSpan(row * n_times / sfreq, 0.0, "epoch edge") for row in range(1, n_rows))


def _onsets(onset: Any, n_rows: int) -> np.ndarray:
    seconds = real_array(onset, "onset")
    if seconds.shape != (n_rows,) or not np.isfinite(seconds).all():
        raise ValueError(
            f"onset must give a finite time in seconds for each of the {n_rows} epochs; got the "
            f"shape {seconds.shape}, with {np.sum(~np.isfinite(seconds))} not finite."
        )
    return seconds.copy()


def _per_row(name: str, value: Any, n_rows: int) -> list[str | None]:
    if value is None or np.ndim(value) == 0:
        return [None if value is None else str(value)] * n_rows
    if np.shape(value) != (n_rows,):
        raise ValueError(
            f"{name} must be one value, or one for each of the {n_rows} epochs; "
            f"got the shape {np.shape(value)}."
        )
    if pd.isna(np.asarray(value, dtype=object)).any():
        raise ValueError(f"{name} is missing for some epochs. Give a value for each.")
    return [str(item) for item in value]
