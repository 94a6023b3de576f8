"""Finding lost samples, in a counter and in time stamps."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

CATCH_UP = 5.0  # seconds of samples in which a stalled link may deliver what it held back
RESET = 0.25  # seconds; a stamp that falls back by more is a clock reset
LARGEST_PACKET = 256  # rows that may share a number of the counter
_ROUND = {2**bits for bits in range(5, 33)} | {10**digits for digits in range(2, 10)}
_SURE_JUMP = 16  # samples; a longer jump of a counter that wraps may as well be a restart


class Steps(NamedTuple):
    """What time stamps say of the step from each row to the next."""

    period: float  # seconds, as measured
    lost: np.ndarray  # seconds that went by unrecorded; mostly 0
    reset: np.ndarray
    exact: bool  # the stamps have no jitter to speak of
    timely: np.ndarray | None = None  # if rows came in bursts: the last row of each
    lag: float = 0.0  # seconds from a burst's arrival to the stamp of its last row


def counter_losses(counter: np.ndarray) -> np.ndarray | None:
    """Count the samples lost after each row: -1 for a break whose length the counter cannot tell.

    The counter may count samples or packets, and wrap. Returns None for any other column.
    """
    if len(counter) < 2:
        return None
    whole = np.round(counter)
    # A file that stores the counter with less than its precision seems to repeat and skip.
    if np.mean(np.diff(whole) == 0) > 0.001 and not np.array_equal(whole, counter):
        return None
    return _packet_losses(whole) if counts_packets(whole) else _missing_numbers(whole, (1, 2))


def counts_packets(counter: np.ndarray) -> bool:
    """Tell whether a counter's rows come in runs of one number."""
    return bool(np.mean(np.diff(counter) == 0) > 0.4)


def _missing_numbers(numbers: np.ndarray, usual_steps: tuple[int, ...]) -> np.ndarray | None:
    """Count the numbers that are missing after each one. A Daisy's go up by 2."""
    steps = np.diff(numbers)
    step = next((step for step in usual_steps if np.mean(steps == step) > 0.1), 0)
    if not step or np.mean(steps == 0) > 0.2 or np.mean(steps < 0) > 0.2:
        return None
    erratic = np.sum(steps == 0) > max(5, len(steps) / 20)
    if (modulus := _modulus(numbers, step)) is not None:
        steps = np.where(steps < 0, steps + modulus, steps)
    known = steps == step if erratic else steps >= step
    return np.where(known, np.round(steps / step) - 1, -1).astype(np.int64)


def _modulus(numbers: np.ndarray, step: int) -> float | None:
    """Return the number by which a counter falls back when it wraps, if that can be told."""
    top, bottom = np.nanmax(numbers), np.nanmin(numbers)
    powers = [2**bits for bits in (7, 8, 15, 16, 24, 32)]
    power = next((power for power in powers if power - step <= top < power), None)
    if power is not None and bottom < 0:  # a signed integer
        return 2 * power
    turns = (numbers[:-1] == top) & (numbers[1:] == bottom)
    if step == bottom == 1 and turns.sum() > 1:  # it has no 0
        return top
    if power is not None:
        return power
    falls = np.diff(numbers) < 0
    if np.sum(numbers[:-1][falls] == top) > max(1, falls.sum() / 2):
        return top - bottom + step
    if top == 128:  # Emotiv's
        return top - min(bottom, 1) + step
    if bottom <= 1 and top - bottom + step in _ROUND:
        return top - bottom + step
    return None


def _packet_losses(counter: np.ndarray) -> np.ndarray | None:
    starts = np.flatnonzero(np.diff(counter, prepend=np.nan) != 0)
    numbers, sizes = counter[starts], np.diff(starts, append=len(counter))
    whole = sizes[1:-1]  # the file may begin and end within a packet
    if len(whole) < 2 or (size := int(np.median(whole))) > LARGEST_PACKET:
        return None
    lone_zero = 1 in whole[numbers[1:-1] == 0] or 101 in numbers[1:][numbers[:-1] == 0]
    if size == 2 and counter.max() <= 200 and lone_zero:
        # The Ganglion sends one sample as packet 0, and then pairs as 1 to 100 or 101 to 200.
        second = np.r_[sizes[0] == 1, np.diff(counter) == 0]
        index = np.where(counter == 0, 0, 2 * ((counter - 1) % 100) + 1 + second)
        return (np.diff(index) % 201 - 1).astype(np.int64)
    if (packets := _missing_numbers(numbers, (1, 2, size))) is None or np.mean(packets == 0) < 0.5:
        return None
    lost = np.zeros(len(counter) - 1, np.int64)
    if np.mean(whole == size) > 0.9:
        lost[starts[1:] - 1] = np.where(packets < 0, -1, packets * size)
        lost[starts[2:][whole < size] - 1] = -1
    else:
        lost[starts[1:] - 1] = np.where(packets, -1, 0)
    return lost


def reconcile(
    stamps: np.ndarray, counted: np.ndarray | None, expected: float | None
) -> tuple[Steps | None, np.ndarray | None]:
    """Read the stamps with the counter's help. Return also which of its jumps they bear out."""
    if counted is None:
        return stamp_steps(stamps, None, expected), None
    sure = (counted >= 0) & (counted < _SURE_JUMP)
    if (steps := stamp_steps(stamps, (counted + 1) * sure, expected)) is None:
        return None, None
    delay = stamps - np.r_[0, np.cumsum(counted.clip(0) + 1)] * steps.period
    regular = np.median(np.abs(np.diff(delay))) < 0.35 * steps.period
    reach = int(CATCH_UP / steps.period) + 1
    edges = np.r_[0, np.flatnonzero(~sure) + 1, len(stamps)]
    confirmed = sure.copy()
    for low, row, high in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = delay[max(low, row - reach) : row], delay[row : min(high, row + reach)]
        slack = (2 if regular else 0.1 / steps.period) + counted[row - 1] / 100  # in samples
        agrees = abs(after.min() - before.min()) < slack * steps.period
        confirmed[row - 1] = agrees and counted[row - 1] > 0
    if (confirmed & ~sure).any():
        steps = stamp_steps(stamps, (counted + 1) * confirmed, expected)
    return steps, confirmed


def stamp_steps(
    stamps: np.ndarray, advance: np.ndarray | None = None, expected: float | None = None
) -> Steps | None:
    """Tell lost time from jitter. `advance` is each step in samples by a counter; 0 is unknown.

    A stamp may be the time at which a row arrived. Rows that arrive late are followed by a burst,
    and the delay falls back to its floor. Lost samples raise that floor for good. `expected` is
    the nominal rate in Hz, if one is known. Returns None if the stamps tell no rate.
    """
    steps = np.diff(stamps)
    advance = np.ones(len(steps)) if advance is None else advance
    reset = _resets(steps, advance, expected)
    usable = ~reset & (advance > 0)
    if not (steps[usable] > 0).any():
        return None
    if (ends := _burst_ends(steps, advance, usable, expected)) is not None:
        return _burst_steps(stamps, advance, usable, reset, ends, expected)
    period = float(np.median(steps[usable] / advance[usable]))
    if period > 0:
        off = np.where(usable, steps / period - advance, 0.0)
        if np.mean(np.abs(off) < 0.35) > 0.6 and off.min() > -0.5:
            # Steps of one and a half samples show a sender that stumbles, and loses nothing.
            gap = off > (3 if (np.abs(off - 0.5) < 0.1).any() else 0.5)
            plain = usable & ~gap
            period = float(steps[plain].sum() / advance[plain].sum())
            return Steps(period, np.where(gap, steps - period * advance, 0.0), reset, True)
    period, lost = _through_jitter(steps, advance, usable, expected)
    return Steps(period, lost, reset, False) if period > 0 else None


def _resets(steps: np.ndarray, advance: np.ndarray, expected: float | None) -> np.ndarray:
    reset = steps < -RESET
    if expected and reset.any():  # a late chunk, dated back by its length, overlaps the next
        delay = np.r_[0.0, np.cumsum(steps - advance / expected)]
        size = int(CATCH_UP * expected) + 2
        floor = minimum_filter1d(delay, size, mode="nearest", origin=(size - 1) // 2)
        reset &= (delay[1:] < floor[:-1] - RESET / 2) | (steps < -CATCH_UP)
    return reset


def _burst_ends(
    steps: np.ndarray, advance: np.ndarray, usable: np.ndarray, expected: float | None
) -> np.ndarray | None:
    """Return the last row of each burst, or None if the stamps advance as the samples do."""
    brief = usable & (steps <= CATCH_UP)
    if not steps[brief].sum() > 0:
        return None
    period = steps[brief].sum() / advance[brief].sum()
    quick = (steps >= 0) & (steps < 0.5 * period)
    if quick.mean() < 0.3:
        return None
    # Steady stretches between long pauses are no bursts: they last, or have a headset's rate.
    pace = np.median(steps[quick])
    if pace > 0 and np.mean(np.abs(steps[quick] / pace - 1) < 0.35) > 0.6:
        lasting = steps[quick].sum() / max(np.count_nonzero(~quick), 1) > 0.25
        if abs(pace * expected - 1) < 0.3 if expected else lasting or pace > 1 / 600:
            return None
    ends = np.flatnonzero(~quick)
    for _ in range(3):  # a pause that is too short for the rows that follow it lies within a burst
        sizes = np.diff(ends, append=len(steps))
        real = (steps[ends] < 0) | (steps[ends] > 0.25 * period * sizes)
        ends = ends[real] if real.any() else ends
    return ends


def _burst_steps(
    stamps: np.ndarray,
    advance: np.ndarray,
    usable: np.ndarray,
    reset: np.ndarray,
    ends: np.ndarray,
    expected: float | None,
) -> Steps | None:
    """Go by the last row of each burst alone, which has waited least."""
    last = len(stamps) - 1
    sizes = np.diff(ends, prepend=-1)
    if last - ends[-1] >= 0.9 * np.median(sizes):  # else the recording ends within a burst
        ends = np.r_[ends, last]
    counts, faults = (np.diff(np.r_[0, np.cumsum(x)][ends]) for x in (advance, ~usable))
    lost = np.zeros(last)
    if (faults == 0).any():
        period, lost[ends[:-1]] = _through_jitter(
            np.diff(stamps[ends]), counts, faults == 0, expected, in_bursts=True
        )
    else:
        period = 1 / expected if expected else 0.0
    if ends[-1] < last and usable[ends[-1]]:
        pause = stamps[last] - stamps[ends[-1]] - advance[ends[-1] :].sum() * period
        lost[ends[-1]] = pause if pause > sizes.max() * period + RESET else 0.0
    # Bursts of one size are a buffer, which arrives at once however long its rows take to stamp.
    is_buffer = len(ends) > 2 and np.mean(np.abs(sizes / np.median(sizes) - 1) < 0.05) > 0.7
    lag = float(np.median(stamps[ends[1:]] - stamps[ends[:-1] + 1])) if is_buffer else 0.0
    return Steps(period, lost, reset, False, ends, max(lag, 0.0)) if period > 0 else None


def _through_jitter(
    steps: np.ndarray,
    advance: np.ndarray,
    usable: np.ndarray,
    expected: float | None,
    *,
    in_bursts: bool = False,
) -> tuple[float, np.ndarray]:
    """Return the period, which is 0 if there is none, and the time lost at each step."""
    lost = np.zeros(len(steps))
    if not (steps[usable] > 0).any():
        return 0.0, lost
    longest = max(1.0, 2 * float(np.percentile(steps[usable & (steps > 0)], 90)))
    plain = usable & (steps <= longest)
    period = float(steps[plain].sum() / advance[plain].sum())
    if expected and abs(period * expected - 1) < 0.25:
        period = 1 / expected
    for _ in range(4):
        if period <= 0:
            return 0.0, lost
        before = period
        excess = np.where(usable, steps - period * advance, 0.0)
        lost = _floor_rises(excess, period, period * advance[usable].mean(), in_bursts)
        period = _slope(advance, steps, usable & (lost == 0))
        if abs(period / before - 1) < 1e-4:
            break
    return period, lost


def _slope(advance: np.ndarray, steps: np.ndarray, joined: np.ndarray) -> float:
    """Fit parallel lines to the stretches between the steps that are not `joined`."""
    stretch = np.r_[0, np.cumsum(~joined)]
    x, y = (np.r_[0, np.cumsum(values * joined)] for values in (advance, steps))
    stretch, x, y = (values[:: len(x) // 100_000 + 1] for values in (stretch, x, y))
    slope = 0.0
    for _ in range(4):  # each time without the rows that a stall has held up
        counts = np.bincount(stretch).clip(1)
        x, y = (values - (np.bincount(stretch, values) / counts)[stretch] for values in (x, y))
        if not x.any():
            break
        slope = float(x @ y / (x @ x))
        late = y - slope * x
        late -= np.median(late)
        if (usual := late <= 5 * np.median(np.abs(late)) + max(abs(slope), 0.05)).all():
            break
        stretch, x, y = stretch[usual], x[usual], y[usual]
    return slope


def _floor_rises(excess: np.ndarray, period: float, each: float, in_bursts: bool) -> np.ndarray:
    """Find where the least delay of the next seconds rises; a step takes `each` seconds."""
    fewest = 10 if in_bursts else 1  # steps from which to judge the floor and the jitter
    size = int(np.clip(max(CATCH_UP / each, fewest), 2, len(excess) + 1))
    delay = np.r_[0.0, np.cumsum(excess)]
    rises = np.diff(minimum_filter1d(delay, size, mode="nearest", origin=-(size // 2)))
    part = max(min(max(size // 5, fewest), len(excess) // 4), 1)

    def usual_peak(values: np.ndarray) -> float:
        return float(np.median(values[: len(values) // part * part].reshape(-1, part).max(axis=1)))

    jitter = usual_peak(excess)
    least = np.full(len(excess), max(3 * usual_peak(rises), jitter * (1 + in_bursts), 1.5 * period))
    least[-size:] = max(3 * jitter, RESET)  # no time is left there to catch up
    lost = np.where(rises > least, rises, 0.0)
    for step, following in pairwise(np.flatnonzero(lost)):
        # The last rows before a loss cannot show that they were merely late.
        if (following - step) * each < 1 and lost[step] < min(3 * least[step], lost[following]):
            lost[step], lost[following] = 0.0, lost[step] + lost[following]
    return lost
