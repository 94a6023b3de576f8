"""Changing the reference."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork.dsp._checks import check_signal


@fill_doc
def rereference(data: ArrayLike, channels: Sequence[int] | None = None) -> np.ndarray:
    """Re-reference: subtract the mean of some channels from every channel.

    Parameters
    ----------
    data : array-like of shape (..., channels, samples)
        The signal.
    channels : sequence of int, optional
        The positions of the reference channels; by default all, for the average reference.

    Returns
    -------
    ndarray of the same shape

    See Also
    --------
    eegwork.preprocessing.Rereference : Re-reference the EEG: subtract the average of all channels,
        or of named ones.

    Notes
    -----
    %(reference_notes)s
    """
    signal = check_signal(data, 2)
    if channels is not None and not len(channels):
        raise ValueError("channels is empty. Give None for the average reference.")
    reference = signal if channels is None else signal[..., list(channels), :]
    return signal - reference.mean(axis=-2, keepdims=True)
