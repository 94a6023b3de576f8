"""Turning the user's numbers into microvolts."""

from typing import Any

import numpy as np

from eegwork._validation import check_option

MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "µV": 1.0, "\u03bcV": 1.0, "nV": 1e-3}


def microvolts_per(unit: str) -> float:
    """Return the factor from `unit` to microvolts."""
    check_option("unit", unit, MICROVOLTS_PER)
    return MICROVOLTS_PER[unit]


def real_array(data: Any, what: str) -> np.ndarray:
    """View or convert `data` as doubles, or raise an error that says what it holds."""
    try:
        array = np.asarray(data)
        if array.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{what} must be a rectangular, non-sparse array of real numbers, and this "
            f"{type(data).__name__} is not ({error})."
        ) from error
