"""Checks of the arrays and seeds given to the public functions."""

from numbers import Integral
from typing import Any

import numpy as np

from eegwork._errors import UnsuitableDataError

Seed = int | np.random.RandomState | np.random.Generator | None


def check_signal(data: Any, ndim: int = 1) -> np.ndarray:
    """Return `data` as finite doubles with at least `ndim` axes, copying only if needed."""
    if np.iscomplexobj(data):
        raise ValueError("The signal must be real, not complex.")
    array = np.asarray(data, dtype=np.float64)
    if array.ndim < ndim or not array.size:
        axes = "(..., samples)" if ndim == 1 else "(..., channels, samples)"
        raise ValueError(f"The signal must have the shape {axes}; got {array.shape}.")
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"The signal holds NaN or infinity, first at {where}. Cut that part out.")
    return array


def check_live_signal(data: Any, ndim: int = 1) -> np.ndarray:
    """Do as `check_signal`, and refuse a constant channel, which has no phase and no spectrum."""
    array = check_signal(data, ndim)
    flat = (array == array[..., :1]).all(axis=-1)
    if flat.any():
        where = tuple(np.argwhere(np.atleast_1d(flat))[0].tolist())
        raise UnsuitableDataError(f"The channel at index {where} is flat. Leave it out.")
    return array


def check_pairs(pairs: Any, n_channels: int) -> np.ndarray:
    """Return channel positions of shape (pairs, 2); None stands for every pair, row by row."""
    if pairs is None:
        if n_channels < 2:
            raise UnsuitableDataError("A pair needs two channels, and there is only one.")
        return np.column_stack(np.triu_indices(n_channels, 1))
    array = np.asarray(pairs)
    is_table = array.ndim == 2 and array.shape[1] == 2 and array.dtype.kind in "iu"
    if not is_table or array.min() < 0 or array.max() >= n_channels:
        raise ValueError(
            f"pairs must list pairs of channel positions from 0 to {n_channels - 1}; got {pairs!r}."
        )
    return array


def check_seed(random_state: Any) -> Any:
    """Return a `random_state` as scikit-learn takes it: of a Generator, a seed that it draws."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**32))
    is_seed = isinstance(random_state, Integral) and 0 <= int(random_state) < 2**32
    is_source = isinstance(random_state, np.random.RandomState) or random_state is np.random
    if not (random_state is None or is_seed or is_source):
        raise ValueError(
            "random_state must be a whole number from 0 to 2**32 - 1, a RandomState, a Generator "
            f"or None; got {random_state!r}."
        )
    return random_state
