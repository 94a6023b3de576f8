"""Subtracting components from a recording, whole or only round blinks."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from eegwork.data._recording import Recording
from eegwork.preprocessing._usable_signal import dead_mask, runs

THRESHOLD = 3.0  # how far a blink rises above its surroundings, in deviations of the background
NEAR, FAR = 0.15, 0.7  # seconds around it, for the blink and for the swing that a high-pass adds


class Removal(NamedTuple):
    """Components to subtract."""

    unmixing: np.ndarray  # (components, channels)
    mixing: np.ndarray  # (channels, components)
    scale: np.ndarray  # 0 to subtract one whole, else its background, with the sign of its blinks

    def __call__(self, recording: Recording) -> np.ndarray:
        """Return all rows of the recording, cleaned.

        While a channel that the components draw on is dead, they are unknown. A straight line
        bridges that time, so that neither the rail nor a step reaches the other channels.
        """
        samples = recording.all_data
        if not len(self.unmixing):
            return samples
        names, stretches = recording.ch_names, recording.stretches()
        sources = self.unmixing @ samples[: len(names)]
        dead = dead_mask(recording, np.compress(self.unmixing.any(axis=0), names).tolist())
        any_dead = dead.any()
        firsts, lasts = map(set, zip(*stretches, strict=True))
        for source, scale in zip(sources, self.scale, strict=True):
            for start, stop in runs(recording, dead) if any_dead else ():
                ends = [start - 1] * (start not in firsts) + [stop] * (stop not in lasts)
                source[start:stop] = (
                    np.interp(range(start, stop), ends, source[ends]) if ends else 0
                )
            for start, stop in stretches if scale else ():
                source[start:stop] = scale * _blinks(source[start:stop] / scale, recording.sfreq)
        result = samples.copy()
        for row, name in enumerate(names):
            result[row] -= np.dot(self.mixing[row], sources)
            if any_dead:
                np.copyto(result[row], samples[row], where=dead_mask(recording, [name], 0.0))
        return result


def _blinks(source: np.ndarray, sfreq: float) -> np.ndarray:
    """Keep the blinks of a source whose background is 1, and set the rest to 0.

    Close to a blink that is the whole source, and further out only its slow part, which spares
    theta. Each blink is measured from a line between its ends, so offset and drift stay.
    """

    def width(seconds: float) -> int:
        return 2 * round(seconds * sfreq / 2) + 1

    def smooth(signal: np.ndarray, seconds: float) -> np.ndarray:
        once = ndimage.uniform_filter1d(signal, width(seconds))
        return ndimage.uniform_filter1d(once, width(seconds))

    peaks = smooth(source, 0.04) - smooth(source, 1.0) > THRESHOLD
    if not peaks.any():
        return np.zeros_like(source)
    near = ndimage.maximum_filter1d(peaks, width(2 * NEAR))
    far = ndimage.maximum_filter1d(peaks, width(2 * FAR))
    slow = smooth(source, 0.17)  # nothing is left at 6 Hz
    anchors = np.flatnonzero(~far)
    level = (
        np.interp(np.arange(len(slow)), anchors, slow[anchors]) if len(anchors) else np.median(slow)
    )
    return (slow - level + smooth(near.astype(float), 0.05) * (source - slow)) * far
