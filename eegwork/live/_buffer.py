"""The bounded memory of a stream: its last samples, and what the last window computed."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

import numpy as np

from eegwork._cache._store import CACHE, memory_only


class Ring:
    """The last `size` samples of a stream. Those that never arrived are NaN."""

    def __init__(self, n_channels: int, size: int) -> None:
        self._data = np.full((n_channels, size), np.nan)
        self.count = 0  # of all samples so far, the missing ones included

    def write(self, chunk: np.ndarray) -> None:
        """Append (channels, samples)."""
        size = self._data.shape[1]
        self.count += chunk.shape[1]
        kept = chunk[:, -size:]
        self._data[:, np.arange(self.count - kept.shape[1], self.count) % size] = kept

    def skip(self, n_times: int) -> None:
        """Append missing samples."""
        n_channels, size = self._data.shape
        self.count += max(n_times - size, 0)
        self.write(np.full((n_channels, min(n_times, size)), np.nan))

    def last(self, n_times: int) -> np.ndarray:
        """Copy the newest samples, or all if there are fewer."""
        positions = np.arange(max(self.count - n_times, 0), self.count)
        return self._data.take(positions % self._data.shape[1], axis=1)


class ShortMemory:
    """Clears the cache of each window's work, unless the next window uses it too.

    What stays is the work on the calibration. No window is seen twice, so the cache would only
    fill up with them, and push out what it was holding.
    """

    def __init__(self) -> None:
        self._used: set[Hashable] = set()

    @contextmanager
    def window(self) -> Iterator[None]:
        """Enclose the work on one window."""
        start = CACHE.now()
        try:
            with memory_only():
                yield
        finally:
            used = CACHE.used_since(start)
            CACHE.discard(self._used - used)
            self._used = used
