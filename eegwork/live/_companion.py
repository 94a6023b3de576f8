"""The counter or the validation flag that a headset sends beside its EEG's stream."""

import time
from typing import Any

import numpy as np

from eegwork.io._devices._split_streams import aligned, rows_ahead
from eegwork.live._stream_clock import PATIENCE


class Companion:
    """A stream with one value, such as a counter, for each sample of the EEG's stream."""

    def __init__(self, inlet: Any) -> None:
        self._inlet = inlet
        self._rows = np.empty((2, 0))  # the stamps and values that are not yet used
        self._in_step = False

    def values_at(self, stamps: np.ndarray) -> np.ndarray:
        """Return its values for the EEG's next samples, or raise a TimeoutError."""
        deadline = time.monotonic() + PATIENCE
        while not self._reaches(stamps):
            if time.monotonic() > deadline:
                raise TimeoutError
            values, own = self._inlet.pull_chunk(0.005, 8192)
            self._rows = np.hstack([self._rows, [own, np.reshape(values, -1)]])
        ahead = 0 if self._in_step else rows_ahead(stamps, self._rows[0])
        values = aligned(self._rows[1], ahead, len(stamps))
        self._in_step = 0 < len(stamps) + ahead <= self._rows.shape[1]
        self._rows = self._rows[:, max(len(stamps) + ahead, 0) :]
        return values

    def _reaches(self, stamps: np.ndarray) -> bool:
        own = self._rows[0]
        if self._in_step:
            return len(own) >= len(stamps)
        if not len(own) or own[-1] < stamps[-1] - 0.001:
            return False
        return len(own) >= len(stamps) + rows_ahead(stamps, own)
