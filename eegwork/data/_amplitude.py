"""The size of a signal, at a glance, to tell whether it is in the right unit."""

import numpy as np

from eegwork._warnings import warn

PIECES = 16  # of a second each, which is all that is read
FAINTEST, LOUDEST = 0.2, 3000.0  # microvolts; even a headset that is badly put on stays within


def amplitude(data: np.ndarray, sfreq: float, starts: np.ndarray | None = None) -> float:
    """Return the deviation within a second, in the median channel; NaN if all is flat.

    `data` is (channels, samples). The seconds are spread over it, or over `starts`.
    """
    size = int(np.clip(sfreq, 1, data.shape[1]))
    last = data.shape[1] - size
    if starts is None:
        starts = np.linspace(0, last, PIECES).astype(int)
    chosen = np.minimum(starts[:: -(-len(starts) // PIECES)], last)
    pieces = np.stack([data[:, start : start + size] for start in chosen])
    alive = np.ptp(pieces, axis=-1) > 0
    return float(np.median(pieces[alive].std(axis=-1))) if alive.any() else np.nan


def warn_unless_volts(microvolts: float, what: str, fix: str) -> None:
    """Warn if the amplitude of one of MNE's objects is too large for it to hold volts."""
    if microvolts > LOUDEST:
        unit = "microvolts" if microvolts > 100 * LOUDEST else "millivolts"
        warn(
            f"MNE keeps EEG in volts, and so {what} has an amplitude of {microvolts:.2g} µV. It "
            f"seems to hold {unit}. {fix}",
            stacklevel=3,
        )
