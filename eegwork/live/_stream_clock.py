"""The times of a stream's samples: by its rate and its counter, and last by its stamps.

These are the readers' rules, for samples whose future is not yet known.
"""

from collections import deque

import numpy as np

from eegwork.io._timing._gaps import CATCH_UP, counter_losses

PATIENCE = 1.0  # seconds for which late samples wait for the rest of their burst
_MEMORY = 2000  # values of the counter from which its packets and its wrap are told
_FEWEST = 32


class StreamClock:
    """Numbers samples as the device did, and holds back those that may follow a loss.

    A sample's delay is its stamp minus the time at which it is due. A delay that stays more than
    `tolerance` seconds above its floor shows a loss; one that falls back was a burst. A break of
    unknown length takes `shortest_gap` seconds.
    """

    def __init__(self, sfreq: float, tolerance: float, shortest_gap: float) -> None:
        self._sfreq, self._tolerance, self._shortest_gap = sfreq, tolerance, shortest_gap
        self._counts = np.empty(0)
        self._time: float | None = None  # of the latest sample
        self._stamp = 0.0  # of the latest sample that is settled
        self._floors: deque[tuple[float, float]] = deque()  # (time, least delay) of recent chunks
        self._held: list[np.ndarray] = []  # each with the rows time, stamp, and then the data

    def push(self, data: np.ndarray, stamps: np.ndarray, counter: np.ndarray | None) -> None:
        """Take samples (channels, samples)."""
        lost = np.zeros(len(stamps))
        if counter is not None:
            counts = np.r_[self._counts, counter]
            counted = counter_losses(counts) if len(counts) >= _FEWEST else None
            if counted is not None:
                lost = np.r_[0, counted][-len(stamps) :]
            self._counts = counts[-_MEMORY:]
        steps = np.where(lost < 0, self._shortest_gap, lost / self._sfreq) + 1 / self._sfreq
        start = -steps[0] if self._time is None else self._time
        times = start + np.cumsum(steps)
        self._time = float(times[-1])
        self._held.append(np.vstack([times, stamps, data]))

    def pull(self, *, everything: bool = False) -> tuple[np.ndarray, np.ndarray, float] | None:
        """Return the samples whose time is settled, those times, and the last one's stamp."""
        if not self._held:
            return None
        rows, first = np.hstack(self._held), 0
        while first < rows.shape[1]:
            count = self._settle(rows[0, first:], rows[1, first:], everything)
            if count is None:
                break
            first += count
        self._held = [rows[:, first:]] if first < rows.shape[1] else []
        self._time = float(rows[0, -1])
        return (rows[2:, :first], rows[0, :first], float(rows[1, first - 1])) if first else None

    def _settle(self, times: np.ndarray, stamps: np.ndarray, everything: bool) -> int | None:
        """Count the first samples that are on time, or move `times` past a gap; None is "wait"."""
        delay = stamps - times
        while self._floors and self._floors[0][0] < self._floors[-1][0] - CATCH_UP:
            self._floors.popleft()
        floor = min((least for _, least in self._floors), default=delay[0])
        # As far ahead as a live stream would have let us look.
        beyond = np.abs(stamps - stamps[0]) > PATIENCE
        ahead = int(beyond.argmax()) if beyond.any() else len(stamps)
        back = np.diff(stamps[:ahead], prepend=self._stamp if self._floors else stamps[0])
        reset = (back < -self._tolerance) & (delay[:ahead] < floor - self._tolerance)
        ahead = int(reset.argmax()) if reset.any() else ahead
        floors = np.minimum(np.minimum.accumulate(delay[:ahead]), floor)
        if len(on_time := np.flatnonzero(delay[:ahead] <= floors + self._tolerance)):
            count = int(on_time[-1]) + 1
            self._floors.append((times[count - 1], delay[:count].min()))
            self._stamp = stamps[count - 1]
            return count
        if not (everything or reset.any() or beyond.any()):
            return None
        times += max(delay[:ahead].min() - floor if ahead else 0.0, self._shortest_gap)
        self._floors.clear()
        return 0
