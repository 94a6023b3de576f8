"""Filling the samples that a channel has lost, so that a filter finds no edge to ring on."""

from collections.abc import Sequence

import numpy as np

CONTEXT = 2.0  # seconds on each side, from which the lost samples are predicted
ORDER = 32  # of the autoregressive model
JUMP = 5.0  # standard deviations; a larger change of offset across a short loss is taken out


def bridge(signal: np.ndarray, lost: Sequence[Sequence[int]], sfreq: float, level: bool) -> None:
    """Overwrite the ascending, separate (start, stop) ranges of `signal` (samples,), in place.

    Each side is continued by linear prediction, and one fades into the other. A straight line
    would break the drift and the mains hum, which are often far larger than the EEG. With
    `level`, an electrode that comes back at another offset is moved to the earlier one for good.
    """
    context = max(round(CONTEXT * sfreq), 1)
    next_starts = [start for start, _ in lost[1:]] + [len(signal)]
    for (start, stop), next_start in zip(lost, next_starts, strict=True):
        before = signal[max(start - context, 0) : start]
        after = signal[stop : min(stop + context, next_start)][::-1]
        count = stop - start
        if len(before) and len(after):
            forward, left = _predict(before, count, sfreq)
            backward, right = _predict(after, count, sfreq)
            backward = backward[::-1]
            # The longer the loss, the larger the change that the fade can take up smoothly.
            shift = np.mean(backward - forward)
            if level and abs(shift) > JUMP * max(left, right) * (1 + (count / sfreq) ** 2):
                signal[stop:] -= shift
                backward -= shift
            weight = _cosine_taper(count)
            signal[start:stop] = weight * forward + (1 - weight) * backward
        elif len(before):
            signal[start:stop] = _predict(before, count, sfreq)[0]
        elif len(after):
            signal[start:stop] = _predict(after, count, sfreq)[0][::-1]
        else:
            signal[:] = signal.mean()


def _predict(past: np.ndarray, count: int, sfreq: float) -> tuple[np.ndarray, float]:
    """Return the `count` samples that follow `past`, and the size of its slow waves and noise."""
    from scipy.signal import lfilter, lfiltic

    if len(past) < ORDER:  # too few to tell a drift from a wave
        return np.full(count, past.mean()), float(past.std())
    times = np.arange(-len(past), count)
    line = np.polyval(np.polyfit(times[: len(past)], past, 1), times)
    wave, future = past - line[: len(past)], line[len(past) :]
    model = _burg(wave, min(ORDER, len(past) // 3))
    if len(model) > 1:
        reach, peak = min(count, len(past)), 2 * np.abs(wave).max()
        state = lfiltic([1.0], model, wave[::-1])
        ahead = lfilter([1.0], model, np.zeros(reach), zi=state)[0]
        future[:reach] += ahead.clip(-peak, peak) * _cosine_taper(len(past))[:reach]
    width = min(max(round(0.1 * sfreq), 1), len(wave) // 2)  # whole periods of the mains
    slow = np.convolve(wave, np.ones(width) / width, "valid")
    return future, float(slow.std() + np.convolve(wave, model, "valid").std())


def _burg(wave: np.ndarray, order: int) -> np.ndarray:
    """Fit an all-pole filter by Burg's method, which keeps it stable; return its denominator."""
    model, forward, backward = np.ones(1), wave, wave
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        energy = forward @ forward + backward @ backward
        if energy <= 1e-12 * (wave @ wave):
            break
        reflection = -2 * (forward @ backward) / energy
        forward, backward = forward + reflection * backward, backward + reflection * forward
        model = np.append(model, 0.0)
        model = model + reflection * model[::-1]
    return model


def _cosine_taper(count: int) -> np.ndarray:
    """Fall from 1 to 0 along half a cosine."""
    return 0.5 + 0.5 * np.cos(np.pi * np.arange(1, count + 1) / (count + 1))
