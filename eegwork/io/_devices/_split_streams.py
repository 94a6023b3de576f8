"""A headset that sends its counter and its validation flag as streams of their own."""

import numpy as np

COMPANIONS = ("CNT", "VALID")


def companion_role(eeg_name: str, name: str, n_channels: int) -> str | None:
    """Return "CNT" or "VALID" if the stream `name` is that of the stream "..._EEG"."""
    stem, _, role = name.upper().rpartition("_")
    is_own = eeg_name.upper() == f"{stem}_EEG" and n_channels == 1
    return role if is_own and role in COMPANIONS else None


def rows_ahead(stamps: np.ndarray, own: np.ndarray) -> int:
    """Count the rows by which a companion with the stamps `own` began before the EEG."""
    if len(own) == len(stamps) and abs(own[0] - stamps[0]) < 0.002:
        return 0
    # Each row is sent just after the EEG's. Where many have one stamp, the first of each counts.
    rows = np.flatnonzero(np.diff(stamps, prepend=-np.inf) > 0.002)[:2000]
    rows = rows[(stamps[rows] > own[0] - 0.001) & (stamps[rows] < own[-1] + 0.001)]
    if not len(rows):
        return len(own) if own[-1] < stamps[0] else -len(stamps)
    found = np.searchsorted(np.maximum.accumulate(own), stamps[rows] - 0.001) - rows
    return int(np.percentile(found, 50, method="nearest"))


def aligned(values: np.ndarray, ahead: int, n_rows: int) -> np.ndarray:
    """Return a companion's value for each of the EEG's rows; NaN where it has none."""
    index = np.arange(n_rows) + ahead
    inside = (index >= 0) & (index < len(values))
    return np.where(inside, values[index.clip(0, len(values) - 1)], np.nan)
