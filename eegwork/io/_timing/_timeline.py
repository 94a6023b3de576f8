"""Placing a file's rows in time: what was lost, what is bridged, and when each sample was."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegwork._errors import option
from eegwork.data._spans import BadSpan, to_sample, true_runs
from eegwork.io._source import SignalOptions, Source, check_size
from eegwork.io._timing._gaps import RESET, Steps, counter_losses, counts_packets, reconcile
from eegwork.io._timing._rate import FASTEST, settle_rate

_KNOT = 30.0  # seconds over which jitter is averaged, where a clock wanders


@dataclass
class FileTimeline:
    """Converts to a recording's seconds, which count its samples at the nominal rate.

    "Elapsed" seconds are real ones since the file's first sample. They include gaps and the
    trimmed start, and follow the time stamps where there are any.
    """

    sfreq: float
    period: float  # the real time from sample to sample
    clock: np.ndarray  # the elapsed time of each sample, and of the end
    rows: np.ndarray  # the rows of the file that are samples
    positions: np.ndarray  # the sample that each of those became
    first: int  # the first sample after the trim
    epochs: list[tuple[float, float, float]]  # between clock resets: first stamp, last, elapsed

    @property
    def duration(self) -> float:
        return (len(self.clock) - 1 - self.first) / self.sfreq

    def leads(self) -> list[tuple[float, float]]:
        """Pair some of the recording's seconds with what the elapsed ones are ahead by then."""
        clock = self.clock[self.first :]
        jumps = np.flatnonzero(np.diff(clock) > 1.5 * self.period)
        steady = np.arange(0, len(clock), max(round(_KNOT * self.sfreq), 1))
        knots = np.unique(np.r_[steady, jumps, jumps + 1, len(clock) - 1])
        times = knots / self.sfreq
        return list(zip(times.tolist(), (clock[knots] - times).tolist(), strict=True))

    def from_rows(self, rows: np.ndarray) -> np.ndarray:
        """Return the elapsed time of rows of the file, which may be fractions."""
        index = np.searchsorted(self.rows, np.floor(rows))
        outside = np.floor(rows) - np.floor(rows).clip(0, self.rows[-1] + 1)
        return self.clock[np.r_[self.positions, -1][index]] + (rows % 1 + outside) * self.period

    def from_stamps(self, stamps: np.ndarray) -> np.ndarray:
        """Return the elapsed time of stamps, given in the order in which they were made."""
        elapsed = np.empty(len(stamps))
        k, previous = 0, -np.inf
        for i, stamp in enumerate(stamps.tolist()):
            if k + 1 < len(self.epochs):
                low, high, _ = self.epochs[k]
                next_low, next_high, _ = self.epochs[k + 1]
                moved_on = not low <= stamp <= high and next_low <= stamp <= next_high
                k += moved_on or stamp < previous - RESET
            elapsed[i] = stamp - self.epochs[k][0] + self.epochs[k][2]
            previous = stamp
        return elapsed

    def place(self, elapsed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the recording's seconds, and whether a sample was being recorded then."""
        index = (np.searchsorted(self.clock, elapsed, "right") - 1).clip(0, len(self.clock) - 2)
        since = elapsed - self.clock[index]
        step = self.clock[index + 1] - self.clock[index]
        position = index + (since / np.minimum(step, 1.5 * self.period)).clip(0, 1) - self.first
        in_gap = (since > 1.5 * self.period) & (step - since > self.period / 2)
        after_start = elapsed >= self.clock[self.first] - self.period / 2
        recorded = ~in_gap & after_start & (elapsed <= self.clock[-1] + 1e-9)
        return np.round(position / self.sfreq, 9).clip(0, self.duration), recorded


@dataclass
class _Grid:
    """Where the rows lie among the samples, once short losses are bridged."""

    lost: np.ndarray  # the samples lost after each row; -1 for a break of unknown length
    bridged: np.ndarray  # those of them that are interpolated

    def __post_init__(self) -> None:
        self.positions = np.r_[0, np.cumsum(self.bridged + 1)]  # the sample of each row
        self.n_times = int(self.positions[-1]) + 1
        self.gaps = np.flatnonzero(self.lost != self.bridged)  # the rows that a gap follows
        self.after_gaps = self.positions[self.gaps + 1]

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Give each sample a value, from one for each row."""
        return np.interp(np.arange(self.n_times), self.positions, values)


def place_in_time(
    source: Source, options: SignalOptions
) -> tuple[np.ndarray, FileTimeline, list[BadSpan]]:
    """Return the samples with short losses bridged, their timeline, and the bad spans."""
    rows = _sample_rows(source)
    n_skipped = source.data.shape[1] - len(rows)
    data = source.data[:, rows] if n_skipped else source.data
    stamps = None if source.stamps is None else source.stamps[rows]
    counted = None if source.counter is None else counter_losses(source.counter[rows])
    steps = confirmed = None
    if stamps is not None and len(rows) > 1:
        expected = options.sfreq or source.sfreq or source.usual_sfreq
        steps, confirmed = reconcile(stamps, counted, expected)
    sfreq, period = settle_rate(source, steps, len(rows), options.sfreq)
    if steps is not None and steps.exact and steps.period < min(1 / FASTEST, period / 2):
        steps = None  # all the rows came in one burst

    lost, reasons = _losses(len(rows) - 1, counted, confirmed, steps, period)
    most = int(options.max_bridge * sfreq + 1e-6)
    grid = _Grid(lost, np.where((lost > 0) & (lost <= most), lost, 0))
    check_size(len(data), grid.n_times, sfreq)
    if grid.bridged.any():
        data = np.array([grid.interpolate(signal) for signal in data])
    clock, epochs = _clock(grid, stamps, steps, sfreq, period)
    first = _first_sample(options.trim, sfreq, grid.n_times)
    clock = np.r_[clock, clock[-1] + period]
    line = FileTimeline(sfreq, period, clock, rows, grid.positions, first, epochs)

    gaps, lengths = _gap_spans(grid, reasons, line)
    flagged, n_filled = _flagged_spans(source, data, grid, line, most)
    n_bridged = int(grid.bridged[grid.positions[1:] > first].sum())
    source.notes |= {"bridged_samples": n_bridged + n_filled, "gaps": lengths}
    if n_skipped:
        source.notes["skipped_rows"] = n_skipped
    return data[:, first:], line, gaps + flagged


def _first_sample(trim: float, sfreq: float, n_times: int) -> int:
    first = to_sample(trim, sfreq)
    if first >= n_times:
        given = option("trim", trim, text=f"trim={trim:g}")
        raise ValueError(given + f" leaves nothing of its {n_times / sfreq:g} s.")
    return first


def _clock(
    grid: _Grid, stamps: np.ndarray | None, steps: Steps | None, sfreq: float, period: float
) -> tuple[np.ndarray, list[tuple[float, float, float]]]:
    """Return the elapsed time of each sample, and the stretches between clock resets."""
    ticks = np.ones(grid.n_times)
    ticks[grid.after_gaps] += grid.lost[grid.gaps].clip(0)
    ticks = np.cumsum(ticks) - 1
    if stamps is None:
        return ticks / sfreq, []
    if steps is None:
        return ticks / sfreq, [(stamps[0], stamps[-1], 0.0)]
    # Where stamps come in bursts, the counter knows a gap's length better than they do.
    breaks = grid.gaps if steps.timely is None else grid.gaps[grid.lost[grid.gaps] < 0]
    return _stamped_clock(stamps, grid.positions, ticks, breaks + 1, steps, period)


def _gap_spans(
    grid: _Grid, reasons: dict[int, str], line: FileTimeline
) -> tuple[list[BadSpan], list[tuple[float, float | None]]]:
    """Return a span for each gap, and each one's onset with its length in seconds, if known."""
    spans, lengths = [], []
    for gap, start in zip(grid.gaps.tolist(), grid.after_gaps.tolist(), strict=True):
        if start > line.first:
            onset = (start - line.first) / line.sfreq
            length = float(line.clock[start] - line.clock[start - 1] - line.period)
            spans.append(BadSpan(onset, 0.0, reasons[gap]))
            lengths.append((onset, round(length, 4) if length > line.period / 2 else None))
    return spans, lengths


def _flagged_spans(
    source: Source, data: np.ndarray, grid: _Grid, line: FileTimeline, most: int
) -> tuple[list[BadSpan], int]:
    """Mark what is missing or invalid, and what the device filled in for over `most` samples.

    Return also how many samples it filled in shorter runs, which count as bridged.
    """

    def runs(flags: np.ndarray | None) -> list[list[int]]:
        if flags is None:
            return []
        return true_runs(grid.interpolate(flags[line.rows])[line.first :] > 0).tolist()

    filled = runs(source.filled)
    by_reason = {
        "missing values": true_runs(~np.isfinite(data).all(axis=0)[line.first :]).tolist(),
        "invalid samples": runs(source.invalid),
        "lost samples": [[start, stop] for start, stop in filled if stop - start > most],
    }
    spans = [
        BadSpan(start / line.sfreq, (stop - start) / line.sfreq, reason)
        for reason, its_runs in by_reason.items()
        for start, stop in its_runs
    ]
    return spans, sum(stop - start for start, stop in filled if stop - start <= most)


def _sample_rows(source: Source) -> np.ndarray:
    """Leave out the rows that are no samples, and those written twice."""
    keep = np.ones(source.data.shape[1], bool) if source.no_sample is None else ~source.no_sample
    counter = source.counter
    if counter is not None and counter_losses(counter) is not None and not counts_packets(counter):
        again = np.flatnonzero(np.diff(counter) == 0) + 1
        keep[again[(source.data[:, again] == source.data[:, again - 1]).all(axis=0)]] = False
    return np.flatnonzero(keep)


def _losses(
    n_steps: int,
    counted: np.ndarray | None,
    confirmed: np.ndarray | None,
    steps: Steps | None,
    period: float,
) -> tuple[np.ndarray, dict[int, str]]:
    """Count the samples lost at each step, or give -1 for a break of unknown length."""
    lost = np.zeros(n_steps, np.int64) if counted is None else counted.copy()
    reasons = dict.fromkeys(np.flatnonzero(lost).tolist(), "counter jump")
    if steps is not None:
        if confirmed is not None:
            lost[~confirmed] = -1
        # A counter is exact, but blind to whole turns of itself.
        late = steps.lost > (0 if counted is None else RESET)
        countable = steps.exact and counted is None
        lost[late] = np.round(steps.lost[late] / period).clip(1, 2**53) if countable else -1
        lost[steps.reset] = -1
        reasons |= dict.fromkeys(np.flatnonzero(late).tolist(), "gap")
        reasons |= dict.fromkeys(np.flatnonzero(steps.reset).tolist(), "clock reset")
    return lost, reasons


def _stamped_clock(
    stamps: np.ndarray,
    positions: np.ndarray,
    ticks: np.ndarray,
    breaks: np.ndarray,
    steps: Steps,
    period: float,
) -> tuple[np.ndarray, list[tuple[float, float, float]]]:
    """Give each sample a time that is free of jitter and never runs backward.

    Between the rows `breaks`, `ticks` numbers each sample as the device did, lost ones included.
    """
    clock = np.empty(len(ticks))
    epochs: list[tuple[float, float, float]] = []
    timely = np.arange(len(stamps)) if steps.timely is None else steps.timely
    for start, stop in pairwise([0, *breaks.tolist(), len(stamps)]):
        low, high = positions[start], positions[stop - 1] + 1
        rows = timely[slice(*np.searchsorted(timely, [start, stop]))]
        rows = rows if len(rows) else np.array([stop - 1])
        grid = ticks[low:high] - ticks[low]
        x, y = grid[positions[rows] - low], stamps[rows] - stamps[start] - steps.lag
        times = np.interp(grid, x, y) if steps.exact else _smooth(grid, x, y, period)
        earliest = clock[low - 1] + period if start else 0.0
        if not start or steps.reset[start - 1]:
            epochs.append((stamps[start] + times[0], 0.0, earliest))
        origin, _, elapsed = epochs[-1]
        epochs[-1] = (origin, stamps[stop - 1], elapsed)
        times += stamps[start] - origin + elapsed
        clock[low:high] = np.maximum(times, earliest + np.arange(high - low) * period / 2)
    return clock, epochs


def _smooth(grid: np.ndarray, x: np.ndarray, y: np.ndarray, period: float) -> np.ndarray:
    """Fit a line to the stamps `y` of the samples `x`, and bend it where the clock wanders."""
    n_knots = min(int((x[-1] - x[0]) * period / _KNOT), len(x) // 10)
    if not n_knots:
        return grid * period + np.median(y - x * period)
    for _ in range(2):  # the second time without the rows that a stall held up
        slope = np.dot(centred := x - x.mean(), y) / np.dot(centred, centred)
        residual = y - slope * x
        late = residual - np.median(residual)
        usual = late <= 10 * np.median(np.abs(late)) + period
        x, y, residual = x[usual], y[usual], residual[usual]
    knots = [part.mean() for part in np.array_split(x, n_knots)]
    levels = np.array([np.median(part) for part in np.array_split(residual, n_knots)])
    if np.ptp(levels) > 2 * period:
        return np.maximum.accumulate(grid * slope + np.interp(grid, knots, levels))
    return grid * slope + residual.mean()
