"""Epochs that come as a plain array."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegwork._validation import check_number
from eegwork.data._channels import check_names, find_channels, numbered_names
from eegwork.data._units import real_array


@dataclass(frozen=True)
class ArrayEpochs:
    """A validated array (epochs, channels, samples) in microvolts; `data` may be the user's own."""

    data: np.ndarray
    sfreq: float
    ch_names: list[str]
    tmin: float = 0.0

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    @property
    def duration(self) -> float:
        return self.data.shape[2] / self.sfreq

    def __len__(self) -> int:
        return len(self.data)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.data, dtype=dtype)

    def check_finite(self, ch_names: Sequence[str]) -> None:
        """Raise on NaN or infinity in these channels."""
        for row in find_channels(ch_names, self.ch_names, "the array"):
            check_finite(self.data[:, row : row + 1], [self.ch_names[row]])


def check_epoch_array(
    X: Any,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    owner: str,
    rate_name: str = "sfreq",
) -> ArrayEpochs:
    """Validate the shape, rate and names of an array of epochs; `check_finite` is separate."""
    data = real_array(X, f"The input of {owner}")
    if data.ndim != 3:
        raise ValueError(
            f"{owner} takes Windows, mne.Epochs or a 3-D array (epochs, channels, samples); got "
            f"the shape {data.shape}. Reshape your data: one epoch is data[np.newaxis], a "
            "continuous signal is Recording(data, sfreq, ch_names), and a table of features "
            "belongs after the feature stages."
        )
    if not data.size:
        raise ValueError(f"{owner} got an empty array, of shape {data.shape}.")
    if sfreq is None:
        raise ValueError(
            f"An array does not carry its sampling rate. Give it in Hz: {owner}({rate_name}=...)."
        )
    rate = check_number(rate_name, sfreq, above=0)
    _, n_channels, n_times = data.shape
    names = numbered_names(n_channels) if ch_names is None else check_names(ch_names)
    miscounted = len(names) != n_channels
    if (miscounted and len(names) == n_times) or (ch_names is None and n_channels > n_times):
        raise ValueError(
            f"The axes look swapped: {owner} takes (epochs, channels, samples), and got "
            f"{data.shape}. Pass X.transpose(0, 2, 1), or give ch_names if there really are "
            f"{n_channels} channels."
        )
    if miscounted:
        raise ValueError(
            f"{owner} has {len(names)} ch_names, but the array of shape {data.shape} has "
            f"{n_channels} channels. Its axes must be (epochs, channels, samples)."
        )
    return ArrayEpochs(data, rate, names)


def check_finite(epochs: np.ndarray, ch_names: Sequence[str], first: int = 0) -> None:
    """Raise on NaN or infinity in (epochs, channels, samples), whose first epoch is `first`."""
    finite = np.isfinite(epochs)
    if not finite.all():
        epoch, channel, _ = np.unravel_index(finite.argmin(), finite.shape)
        raise ValueError(
            f"Epoch {first + epoch} holds NaN or infinite values in channel {ch_names[channel]}. "
            "Leave out those epochs (from y too), or that channel."
        )
