"""Windows on epochs that stand end to end in a made-up recording, with a gap after each."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eegwork._validation import check_number
from eegwork.data._arrays import check_epoch_array, check_finite
from eegwork.data._flat import FlatSpan, flat_runs, flat_share
from eegwork.data._recording import Recording
from eegwork.data._slots import Slots
from eegwork.data._spans import BadSpan
from eegwork.data._windows import Windows

EpochFunction = Callable[[np.ndarray], np.ndarray]


def stack_epochs(
    data: Any,
    sfreq: float,
    ch_names: Sequence[str] | None,
    subject: Any = None,
    session: Any = None,
    block: Any = None,
    unit: str = "uV",
    tmin: float = 0.0,
) -> Windows:
    """Do the work of `Windows.from_array`."""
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
        own = epochs.data[rows]
        recording = Recording(
            _end_to_end(own),
            epochs.sfreq,
            epochs.ch_names,
            unit=unit,
            subject=people[rows[0]][0],
            session=people[rows[0]][1],
            bad_spans=_gaps(len(rows), n_times, epochs.sfreq),
        )
        flat = []
        for row, first, stop in flat_runs(own.reshape(-1, n_times), epochs.sfreq):
            epoch, channel = divmod(row, len(epochs.ch_names))
            edges = (epoch * n_times + np.array([first, stop])) / epochs.sfreq
            flat.append(FlatSpan(epochs.ch_names[channel], *edges.tolist()))
        sources.append(recording._replace(flat=tuple(flat)))
    tmin = check_number("tmin", tmin)
    slots = replace(slots, onset=start / epochs.sfreq - tmin)
    return Windows._lay(sources, slots, n_times, tmin=tmin)


def map_rows(X: Windows, plan: Callable[[Recording], tuple[EpochFunction, Any]]) -> Windows:
    """Change each row on its own, calibration windows too, lazily and with the same `meta`.

    `plan(recording)` gives a function that pickles and maps (epochs, channels, samples) to the
    same shape, and a key of plain values that determines it. Neighbouring rows no longer share
    their samples afterwards, so later signal stages see each row alone. EOG and ECG are carried.
    """
    slots = Slots.join([X._slots, X._calibration])
    start, sources, n_times = slots.start.copy(), list(X._sources), X.shape[2]
    for position, rows in slots.by_source():
        source = sources[position]
        starts, place = np.unique(slots.start[rows], return_inverse=True)
        start[rows] = place * n_times
        function, key = plan(source)
        flat = []
        for channel in dict.fromkeys(span.channel for span in source._flat):
            shares = flat_share(source._flat, channel, starts / X.sfreq, X.duration)
            flat += [
                FlatSpan(channel, row * X.duration, (row + shares[row]) * X.duration)
                for row in np.flatnonzero(shares)
            ]
        # The calibration block becomes the stretch that its windows now fill.
        calibration = start[rows[rows >= len(X)]] / X.sfreq
        blocks = [
            source.blocks[0]._replace(onset=float(onset), duration=X.duration)
            for onset in np.unique(calibration)
        ]
        sources[position] = source._derive(
            partial(_map_and_stack, function, starts, n_times),
            ("rows", key, starts, n_times),
            n_times=len(starts) * n_times,
            bad_spans=_gaps(len(starts), n_times, X.sfreq),
            blocks=tuple(blocks),
            flat=tuple(flat),
        )
    return X._with_sources(sources)._replace(
        slots=X._slots.moved(start[: len(X)]), calibration=X._calibration.moved(start[len(X) :])
    )


def cut(signal: np.ndarray, starts: np.ndarray, n_times: int) -> np.ndarray:
    """Copy epochs (epochs, channels, samples) out of a signal (channels, samples)."""
    view = np.lib.stride_tricks.sliding_window_view(signal, n_times, axis=1)
    return np.ascontiguousarray(view.transpose(1, 0, 2)[starts])


def _map_and_stack(
    function: EpochFunction, starts: np.ndarray, n_times: int, source: Recording
) -> np.ndarray:
    epochs = cut(source._samples.load(), starts, n_times)
    n_eeg = len(source.ch_names)
    epochs[:, :n_eeg] = function(epochs[:, :n_eeg])
    return _end_to_end(epochs)


def _end_to_end(epochs: np.ndarray) -> np.ndarray:
    return epochs.transpose(1, 0, 2).reshape(epochs.shape[1], -1)


def _gaps(n_rows: int, n_times: int, sfreq: float) -> tuple[BadSpan, ...]:
    return tuple(BadSpan(row * n_times / sfreq, 0.0, "epoch edge") for row in range(1, n_rows))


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
