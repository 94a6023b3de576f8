"""Finding lost samples, in a packet counter and in time stamps."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 2000, 2048)
CATCH_UP = 5.0  # seconds of samples in which a stalled link may deliver what it held back
RESET = 0.25  # seconds; a stamp that falls back by more is a clock reset


class Steps(NamedTuple):
    """What time stamps say of the step from each sample to the next."""

    period: float  # seconds, as measured
    lost: np.ndarray  # seconds that went by unrecorded; mostly 0
    reset: np.ndarray
    exact: bool  # the stamps have no jitter to speak of


def counter_losses(counter: np.ndarray) -> np.ndarray | None:
    """Count the samples lost after each row: -1 where the counter restarts or stands still.

    Returns None for a column that does not count samples one by one, as the Ganglion's does not.
    """
    if len(counter) < 2:
        return None
    whole = np.round(counter)
    steps = np.diff(whole)
    step = next((step for step in (1, 2) if np.mean(steps == step) > 0.1), 0)  # 2 with a Daisy
    # A file that stores the counter with less than its precision seems to repeat and skip.
    repeats = 0.2 if np.array_equal(whole, counter, equal_nan=True) else 0.001
    if not step or np.mean(steps == 0) > repeats or np.mean(steps < 0) > 0.2:
        return None
    top, bottom = np.nanmax(whole), np.nanmin(whole)
    falls = steps < 0
    sizes = [2**bits for bits in (7, 8, 15, 16, 24, 32)]
    size = next((size for size in sizes if size - step <= top < size), None)
    if size is None and (top == 128 or np.sum(whole[:-1][falls] == top) > max(1, falls.sum() / 2)):
        size = top - min(bottom, 1) + step
    if size is not None:
        steps = np.where(falls, steps + size, steps)
    return np.where(steps >= step, np.round(steps / step) - 1, -1).astype(np.int64)


def stamp_steps(stamps: np.ndarray, advance: np.ndarray | None = None) -> Steps | None:
    """Tell lost time from jitter. `advance` is each step in samples by a counter; 0 is unknown.

    Samples that arrive late are followed by a burst, and the delay falls back to its floor. Lost
    samples raise that floor for good. Returns None if the stamps do not advance.
    """
    steps = np.diff(stamps)
    advance = np.ones(len(steps)) if advance is None else advance
    reset = steps < -RESET
    usable = ~reset & (advance > 0)
    if not (steps[usable] > 0).any():
        return None
    period = float(np.median(steps[usable] / advance[usable]))
    if period > 0:
        off = np.where(usable, steps / period - advance, 0.0)
        if np.mean(np.abs(off) < 0.35) > 0.6 and off.min() > -0.5:
            # Steps of one and a half samples show a sender that stumbles, and loses nothing.
            gap = off > (3 if (np.abs(off - 0.5) < 0.1).any() else 0.5)
            plain = usable & ~gap
            period = float(steps[plain].sum() / advance[plain].sum())
            return Steps(period, np.where(gap, steps - period * advance, 0.0), reset, True)

    longest = max(1.0, 2 * float(np.percentile(steps[usable & (steps > 0)], 90)))
    plain = usable & (steps <= longest)
    period = float(steps[plain].sum() / advance[plain].sum())
    lost = np.zeros(len(steps))
    for _ in range(3):
        if period <= 0:
            return None
        lost = _floor_rises(np.where(usable, steps - period * advance, 0.0), period)
        period = float((steps - lost)[usable].sum() / advance[usable].sum())
    # That period rests on the first and the last stamp alone; a fit averages the jitter out.
    x, y = (np.r_[0, np.cumsum(values * usable)] for values in (advance, steps - lost))
    x = x - x.mean()
    period = float(x @ y / (x @ x))
    return Steps(period, lost, reset, False) if period > 0 else None


def _floor_rises(excess: np.ndarray, period: float) -> np.ndarray:
    size = int(np.clip(CATCH_UP / period, 2, len(excess) + 1))
    delay = np.r_[0.0, np.cumsum(excess)]
    rises = np.diff(minimum_filter1d(delay, size, mode="nearest", origin=-(size // 2)))
    part = max(min(size // 5, len(excess) // 4), 1)

    def usual_peak(values: np.ndarray) -> float:
        return float(np.median(values[: len(values) // part * part].reshape(-1, part).max(axis=1)))

    jitter = usual_peak(excess)
    least = np.full(len(excess), max(3 * usual_peak(rises), jitter, 1.5 * period))
    least[-size:] = max(3 * jitter, RESET)  # no time is left there to catch up
    return np.where(rises > least, rises, 0.0)


def measured_rate(stamps: np.ndarray) -> float | None:
    """Return the rate in Hz at which the stamps advance, gaps aside."""
    steps = stamp_steps(stamps)
    return None if steps is None else 1 / steps.period


def nominal_rate(measured: float) -> float:
    """Round a measured rate to the one that the device was set to."""
    usual = min(USUAL_RATES, key=lambda rate: abs(measured / rate - 1))
    if abs(measured / usual - 1) < 0.01:
        return float(usual)
    return float(
        round(measured) if abs(round(measured) / measured - 1) < 5e-4 else f"{measured:.5g}"
    )
