"""A recording, handed out as if it were arriving."""

import time

import numpy as np

from eegwork.data._recording import Recording
from eegwork.data._spans import sample_edges
from eegwork.live._lsl import Chunk

_PIECE = 0.1  # seconds of signal in a chunk


class ReplaySource:
    """Plays a recording at `speed` times its own pace; `read` raises EOFError at its end."""

    connected = True
    max_jitter = 0.02

    def __init__(self, recording: Recording, speed: float) -> None:
        self.sfreq = recording.sfreq
        self.ch_names = [*recording.ch_names, *(name for name, _ in recording.aux_channels)]
        self.ch_types = ["eeg"] * len(recording.ch_names) + [
            kind for _, kind in recording.aux_channels
        ]
        self._data, self._good = recording.all_data, recording.good_mask()
        # The samples that a gap lost are not in the recording, so the one after it stands for them.
        for span in recording.bad_spans:
            if 0 < (first := sample_edges(span, self.sfreq)[0]) < recording.n_times:
                self._good[first] = False
        self._speed, self._first = speed, 0
        self._start: float | None = None

    def read(self) -> Chunk:
        """Wait until the next chunk is due, and return it."""
        if self._first == len(self._good):
            raise EOFError
        if self._start is None:
            self._start = time.monotonic()
        first = self._first
        self._first = stop = min(first + max(round(_PIECE * self.sfreq), 1), len(self._good))
        time.sleep(max(self._start + stop / self.sfreq / self._speed - time.monotonic(), 0))
        data = np.where(self._good[first:stop], self._data[:, first:stop], np.nan)
        return Chunk(data, np.arange(first, stop) / self.sfreq, 0.0)

    def close(self) -> None:
        """Do nothing: there is nothing to let go of."""
