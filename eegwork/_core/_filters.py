"""Which filters a recording has been through, for a stage that measures a spectrum's shape."""

from typing import Any

import numpy as np

from eegwork._core._inputs import Epochs
from eegwork._errors import UnsuitableDataError
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.dsp._filter import design_filter
from eegwork.dsp._response import gain_of


def noting_filter(recording: Recording, options: tuple[Any, ...]) -> Recording:
    """Note that a recording is the output of the filter with these options of `design_filter`."""
    return recording._replace(filters=(*recording._filters, (recording.sfreq, *options)))


def filter_gain(epochs: Epochs, freqs: np.ndarray) -> np.ndarray:
    """Give the factor by which the noted filters have changed the amplitude at `freqs` (Hz)."""
    recordings = epochs.recordings if isinstance(epochs, Windows) else ()
    histories = {recording._filters for recording in recordings} or {()}
    if len(histories) > 1:
        raise UnsuitableDataError(
            "These recordings have been through different filters, so the shapes of their spectra "
            "cannot be compared. Give all of them the same Filter."
        )
    gain = np.ones(len(freqs))
    for sfreq, *options in histories.pop():
        gain *= gain_of(design_filter(sfreq, *options), np.minimum(freqs, sfreq / 2))
    return gain
