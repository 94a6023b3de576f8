"""Cutting rows from a signal, moving them, and changing each on its own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from eegwork.data._flat import FlatSpan, flat_share
from eegwork.data._recording import Recording
from eegwork.data._slots import Slots
from eegwork.data._stacking import end_to_end, epoch_edges
from eegwork.data._windows import Windows

EpochFunction = Callable[[np.ndarray], np.ndarray]


def map_rows(
    X: Windows, plan: Callable[[Recording, np.ndarray], tuple[EpochFunction, Any]]
) -> Windows:
    """Change each row on its own, calibration windows too, lazily and with the same `meta`.

    `plan(recording, rows)` gives a function that pickles and maps (epochs, channels, samples) to
    the same shape, and a key of plain values that determines it. `rows` are the positions of those
    epochs among X's rows and then its calibration windows. Neighbouring rows no longer share their
    samples afterwards, so later signal stages see each row alone. EOG and ECG are carried.
    """
    slots = Slots.join([X._slots, X._calibration])
    start, sources, n_times = slots.start.copy(), list(X.recordings), X.shape[2]
    for position, rows in slots.by_source():
        source = sources[position].bridged()
        starts, first, place = np.unique(slots.start[rows], return_index=True, return_inverse=True)
        start[rows] = place * n_times
        function, key = plan(source, rows[first])
        flat = []
        for channel in dict.fromkeys(span.channel for span in source.flat_spans):
            shares = flat_share(source.flat_spans, channel, starts / X.sfreq, X.duration)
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
            bad_spans=epoch_edges(len(starts), n_times, X.sfreq),
            blocks=tuple(blocks),
            flat=tuple(flat),
            stacked=True,
        )
    return X.with_recordings(sources)._replace(
        slots=X._slots.moved(start[: len(X)]), calibration=X._calibration.moved(start[len(X) :])
    )


def move_rows(
    X: Windows, move: Callable[[np.ndarray], np.ndarray], n_times: int, tmin: float
) -> Windows:
    """Give every row, calibration windows too, a new first sample by one rule, and a new length."""
    return X._replace(
        slots=X._slots.moved(move(X._slots.start)),
        calibration=X._calibration.moved(move(X._calibration.start)),
        n_times=n_times,
        tmin=tmin,
    )


def without_unit(X: Windows) -> Windows:
    """Mark rows that a stage has scaled, so that their size is not taken for a wrong unit."""
    return X._replace(in_microvolts=False)


def in_microvolts(X: Any) -> bool:
    """Tell whether X may be expected to have the size of EEG."""
    return not isinstance(X, Windows) or X._in_microvolts


def drop_rows(X: Windows, reasons: np.ndarray) -> Windows:
    """Keep the rows whose reason is "", and list the others in `left_out`."""
    lines = X.meta.assign(duration=X.duration, reason=reasons, rows=1)[reasons != ""]
    listed = lines[X.left_out.columns].itertuples(index=False, name=None)
    return X[reasons == ""]._replace(left_out=(*X._left_out, *listed))


def cut(signal: np.ndarray, starts: np.ndarray, n_times: int) -> np.ndarray:
    """Copy epochs (epochs, channels, samples) out of a signal (channels, samples)."""
    view = np.lib.stride_tricks.sliding_window_view(signal, n_times, axis=1)
    return np.ascontiguousarray(view.transpose(1, 0, 2)[starts])


def _map_and_stack(
    function: EpochFunction, starts: np.ndarray, n_times: int, source: Recording
) -> np.ndarray:
    epochs = cut(source.all_data, starts, n_times)
    n_eeg = len(source.ch_names)
    epochs[:, :n_eeg] = function(epochs[:, :n_eeg])
    return end_to_end(epochs)
