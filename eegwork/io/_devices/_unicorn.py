"""The signs of g.tec's Unicorn, whose Recorder can switch off the header and any column."""

import re

import numpy as np

from eegwork.data._channel_names import bare_name
from eegwork.io._devices._device import MOTION
from eegwork.io._devices._eeg_channels import is_counter, is_time, is_trigger

_EEG = tuple(f"EEG {i}" for i in range(1, 9))
_ACCELEROMETER, _GYROSCOPE = MOTION[:3], MOTION[3:]
COLUMNS = (*_EEG, *MOTION, "BAT", "CNT", "VALID")

_EXTRA = re.compile(
    r"(acc|accel|accelerometer|gyr|gyro|gyroscope)[xyz]|bat|battery(level)?|cnt|counter|valid"
    r"|validation(indicator)?|dt|deltatime|trig|trigger|status"
)
_TELLING = {"cnt", "bat", "batterylevel", "valid", "validationindicator"}


def has_its_labels(signals: list[str], others: list[str]) -> bool:
    """Tell the labels of its signals, and of the other columns."""
    extras = [name for name in map(bare_name, others) if _EXTRA.fullmatch(name)]
    telling = _TELLING & set(extras)
    if len(telling) >= 2:
        return True
    numbered = [re.fullmatch(r"(eeg|ch|channel)[1-8]", bare_name(label)) for label in signals]
    if not signals or not all(numbered):
        return False
    is_whole = len(signals) == len(_EEG)
    if is_whole and len(extras) >= 8:
        return True
    as_recorder = all(re.fullmatch(r"(?i)eeg \d", label) for label in signals)
    return as_recorder and (bool(telling) or (is_whole and len(extras) == len(others)))


def columns_by_content(values: np.ndarray) -> list[str] | None:
    """Name the Recorder's columns (columns, rows), or return None for another table."""
    width = len(values)
    if width > 19 or np.isnan(values).all(axis=1).any():
        return None
    if is_counter(values[0]) or is_time(values[0]):
        return None
    names = _leading_columns(values)
    first = len(names)
    names += [_trailing_column(values[i], i, width) for i in range(first, width)]
    if names[first : first + 3] == [""] * 3 and first < 14:
        names[first : first + 3] = _GYROSCOPE
    telling = {"ACC X", "BAT", "CNT", "VALID", "DT"} & set(names)
    return names if all(names) and telling else None


def _leading_columns(values: np.ndarray) -> list[str]:
    """Name the EEG, and the motion sensors that surely follow it."""
    if len(values) > 15 and (is_counter(values[14]) or is_counter(values[15])):
        return [*_EEG, *MOTION]
    n_eeg = next((i for i in (8, *range(1, 8)) if _is_gravity(values[i : i + 3])), None)
    if n_eeg is None:
        return list(_EEG)
    if n_eeg == len(_EEG):
        return [*_EEG, *_ACCELEROMETER]
    # There is no telling which electrodes are left.
    return [*(f"E{i + 1}" for i in range(n_eeg)), *_ACCELEROMETER]


def _trailing_column(column: np.ndarray, position: int, width: int) -> str:
    x = column[~np.isnan(column)]
    is_last = position == width - 1
    if is_counter(x):
        return "CNT"
    if np.isin(x, (0, 1)).all() and (x.mean() > 0.5 or (position == 16 and not is_last)):
        return "VALID"
    if position >= width - 2 and x.min() >= 0 and 3 < x.mean() < 6:
        return "DT"
    if is_last and is_trigger(x):
        return "TRIG"
    if len(np.unique(x)) <= 3 and x.min() >= 0 and x.max() <= 100:
        return "BAT"
    return ""


def _is_gravity(values: np.ndarray) -> bool:
    """Tell whether three columns are a vector of length 1."""
    return len(values) == 3 and np.mean(np.abs(np.linalg.norm(values, axis=0) - 1) < 0.25) > 0.8
