"""Joining an interpolated stretch to the living signal on both sides of it."""

import numpy as np

from eegwork.data._spans import to_sample, true_runs

FADE = 0.25  # seconds beside a dead stretch, in which the channel gives way to its estimate
CALM = 2.0  # times the channel's own larger departures from its estimate


def patch(
    signal: np.ndarray,
    estimate: np.ndarray,
    dead: np.ndarray,
    joined: tuple[bool, bool],
    usual: float,
    sfreq: float,
) -> np.ndarray:
    """Return a dropout with its margins, made from the other channels' `estimate` (samples,).

    `joined` tells whether signal goes on before and after it. A margin keeps the channel's own
    waves, unless it departs from the estimate by far more than the `usual` µV RMS: then the
    electrode was drifting off or settling.
    """
    difference, own = signal - estimate, np.zeros(len(signal))
    fade = max(to_sample(FADE, sfreq), 1)
    for start, stop in true_runs(~dead).tolist():
        if stop - start < 2 * fade:
            continue
        if _detrended(difference[start:stop]).std() > CALM * usual:
            if start and stop < len(signal):
                continue
            # Its outer end still fades in, since a sudden change of the hum would click.
            start, stop = (stop - 2 * fade, stop) if start else (0, 2 * fade)
        waves = _detrended(difference[start:stop])
        ramp = np.sin(np.linspace(0, np.pi / 2, fade)) ** 2
        waves[:fade] *= ramp if start else 1
        waves[-fade:] *= ramp[::-1] if stop < len(signal) else 1
        own[start:stop] = waves
    # Offsets differ between electrodes, so the patch is tilted to meet the channel's ends.
    ends = [end for end, is_joined in zip((0, len(signal) - 1), joined, strict=True) if is_joined]
    tilt = np.interp(range(len(signal)), ends, (difference - own)[ends]) if ends else 0
    return estimate + own + tilt


def usual_departure(difference: np.ndarray, alive: np.ndarray, size: int) -> float:
    """Return the µV RMS that nine in ten living pieces of `size` samples stay below; 0 if none."""
    starts = [i for start, stop in true_runs(alive) for i in range(start, stop - size + 1, size)]
    levels = [_detrended(difference[start : start + size]).std() for start in starts]
    return float(np.quantile(levels, 0.9)) if levels else 0.0


def _detrended(values: np.ndarray) -> np.ndarray:
    times = np.linspace(-1, 1, len(values))
    return values - values.mean() - times * (times @ values) / (times @ times)
