"""Finding a file's dead samples as a stream would, so that later samples change no status.

A `Recording` judges each channel as a whole: by its extremes, its usual step and the share of it
that is clipped. All of these depend on what comes after a window.
"""

import numpy as np

from eegwork.data._dropouts import with_dropouts
from eegwork.data._flat import FlatSpan, flat_runs
from eegwork.data._recording import Recording
from eegwork.data._spans import to_sample, true_runs


def judged_in_turn(
    recording: Recording, starts: np.ndarray, n_window: int, n_history: int
) -> Recording:
    """Find the dead samples anew, judging each window by itself and the samples just before it.

    `starts` are the windows' first samples. A channel that is alive in one of them stays so there,
    whatever an overlapping window finds.
    """
    data, sfreq, good = recording.data, recording.sfreq, recording.good_mask()
    own = [span for span in recording.flat_spans if span.channel in recording.ch_names]
    if _as_runs(own, recording) != _dead_runs(data, good, sfreq):
        return recording  # they were declared, or found before a filter that now hides them

    # Adjoining windows reach the samples between those that are scored.
    last = recording.n_times - n_window
    starts = np.unique([*starts, *range(0, last, n_window), last])
    dead, alive = np.zeros((2, *data.shape), dtype=bool)
    for start in starts[(starts >= 0) & (starts <= last)].tolist():
        first, stop = max(start - n_history, 0), start + n_window
        if len(lost := np.flatnonzero(~good[first:start])):  # a stream starts anew after a gap
            first += lost[-1] + 1
        found = np.zeros((len(data), stop - first), dtype=bool)
        for channel, begin, end in _dead_runs(data[:, first:stop], good[first:stop], sfreq):
            found[channel, begin:end] = True
        found = found[:, -n_window:]
        dead[:, start:stop] |= found
        alive[~found.any(axis=1), start:stop] = True

    spans = [
        FlatSpan(name, begin / sfreq, end / sfreq)
        for name, mask in zip(recording.ch_names, dead & ~alive, strict=True)
        for begin, end in true_runs(mask).tolist()
    ]
    beside_eeg = [span for span in recording.flat_spans if span not in own]
    return recording.with_info(flat_spans=spans + beside_eeg)


def _dead_runs(data: np.ndarray, good: np.ndarray, sfreq: float) -> list[tuple[int, int, int]]:
    return with_dropouts(flat_runs(data, sfreq), data, good, sfreq)


def _as_runs(spans: list[FlatSpan], recording: Recording) -> list[tuple[int, int, int]]:
    names, sfreq = recording.ch_names, recording.sfreq
    return sorted(
        (names.index(name), to_sample(start, sfreq), to_sample(stop, sfreq))
        for name, start, stop in spans
    )
