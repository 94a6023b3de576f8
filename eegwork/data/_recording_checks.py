"""Checks of the samples and channel types from which a recording is made."""

from collections.abc import Sequence

import numpy as np

from eegwork._validation import check_option
from eegwork.data._spans import BadSpan, good_mask


def check_shape(array: np.ndarray, names: list[str]) -> np.ndarray:
    """Return `array`, or raise unless it has samples and one row for each name."""
    if array.ndim != 2:
        hint = " For epochs, use Windows.from_array." if array.ndim == 3 else ""
        raise ValueError(f"data must have the shape (channels, samples); got {array.shape}.{hint}")
    if len(array) != len(names):
        swapped = array.shape[1] == len(names)
        fix = "The axes look swapped: pass data.T." if swapped else "Give one name for each row."
        raise ValueError(
            f"data must have the shape (channels, samples), but it is {array.shape} and there "
            f"are {len(names)} ch_names. {fix}"
        )
    if not array.shape[1]:
        raise ValueError("data holds no samples.")
    return array


def check_types(ch_types: Sequence[str] | None, names: list[str]) -> list[str]:
    """Return each channel's kind, or raise unless all are known and one is EEG."""
    kinds = ["eeg"] * len(names) if ch_types is None else list(ch_types)
    if len(kinds) != len(names):
        raise ValueError(f"There are {len(kinds)} ch_types for {len(names)} ch_names.")
    for kind in kinds:
        check_option("ch_types", kind, ("eeg", "eog", "ecg", "motion"))
    if "eeg" not in kinds:
        raise ValueError(f"A recording needs an EEG channel, and none of {names} is one.")
    return kinds


def clear_nan(
    array: np.ndarray, names: list[str], bad_spans: tuple[BadSpan, ...], sfreq: float
) -> None:
    """Set NaN and infinity inside the bad spans to 0, in place, and refuse them elsewhere."""
    if np.isfinite(array).all():
        return
    missing = ~np.isfinite(array)
    unmarked = missing & good_mask(bad_spans, sfreq, array.shape[1])
    if unmarked.any():
        row, sample = np.unravel_index(unmarked.argmax(), unmarked.shape)
        raise ValueError(
            f"The data hold {unmarked.sum()} NaN or infinite values, the first in channel "
            f"{names[row]} at {sample / sfreq:g} s. Mark those stretches with "
            "bad_spans=[(onset_s, duration_s), ...], or leave the channel out."
        )
    array[missing] = 0.0
