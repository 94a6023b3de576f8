"""Accelerometers and gyroscopes, which are kept beside the EEG and at its rate."""

import re
from collections.abc import Sequence

import numpy as np

from eegwork.data._channel_names import channel_key
from eegwork.io._source import Sensor, Source

_SENSOR = r"acc(el(erometer|eration)?)?|gyro?(scope)?"
_NAME = re.compile(
    rf"(mot|motion|imu|head|eeg)?(({_SENSOR})(channel|ch|axis)?([xyz]|\d)|[xyz](axis)?({_SENSOR}|dir)"
    r"|[ag][xyz])(m?g|ms2|mms2|degs|dps|rads)?"
)
_TYPE = re.compile(rf"(?<![a-z])({_SENSOR})(?![a-z])", re.IGNORECASE)


def motion_columns(labels: Sequence[str], types: Sequence[str] | None = None) -> list[int]:
    """Return the positions of the motion sensors' axes, by their names or declared types."""
    bare = [re.sub(r"[\W_]+", "", label).casefold() for label in labels]
    lone = {"x", "y", "z"} if {"x", "y", "z"} <= set(bare) else set()
    return [
        i
        for i, name in enumerate(bare)
        if _NAME.fullmatch(name) or name in lone or (types and sensor_in(types[i]))
    ]


def sensor_in(text: str) -> str | None:
    """Return "ACC" or "GYR" if a stream's or channel's type names such a sensor."""
    return match[1][:3].upper() if (match := _TYPE.search(text)) else None


def at_samples(source: Source, rows: np.ndarray, positions: np.ndarray) -> dict[str, np.ndarray]:
    """Interpolate each axis that moves to every sample; `rows` became the samples `positions`."""
    grid = np.arange(positions[-1] + 1)
    taken = set(map(channel_key, source.names))
    signals = {}
    for sensor in source.motion:
        values, at = _placed(sensor, source, rows, positions)
        # OpenBCI's boards write zeros between the readings of their slower accelerometer.
        read = (np.abs(values) > 0).any(axis=0) | (len(values) < 3)
        for name, axis in zip(sensor.names, values, strict=True):
            known = read & np.isfinite(axis)
            if known.any() and np.ptp(axis[known]) and channel_key(name) not in taken:
                whole = at is positions and len(at) == len(grid) and known.all()
                signals[name.upper()] = axis if whole else np.interp(grid, at[known], axis[known])
                taken.add(channel_key(name))
            else:
                source.notes["ignored"].append(name)
    return signals


def _placed(
    sensor: Sensor, source: Source, rows: np.ndarray, positions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a sensor's readings, and the sample at which each was taken."""
    if sensor.stamps is None or source.stamps is None:
        every = len(rows) == sensor.values.shape[1]
        return sensor.values if every else sensor.values[:, rows], positions
    own, eeg = (np.maximum.accumulate(stamps) for stamps in (sensor.stamps, source.stamps[rows]))
    during = (own >= eeg[0]) & (own <= eeg[-1])
    return sensor.values[:, during], np.interp(own[during], eeg, positions)
