"""Settling the unit: what the file says, checked against the size that EEG has."""

from typing import Any

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._units import microvolts_per
from eegwork.io._source import Source

# Amplitudes in µV: the standard deviation within a second, in the median channel and second.
POSSIBLE = (0.05, 200_000.0)  # a loose electrode swings over the amplifier's whole range
TYPICAL = (0.5, 500.0)
LOUD = 3000.0
LARGEST_OFFSET = 5e6  # µV; no amplifier runs on more
_FIX = (
    "Give the unit of its numbers with "
    + option("unit", text="unit= (--unit)")
    + ": 'uV', 'mV', 'V' or 'nV'."
)
_ORIGINS = {
    "file": "{} in the file",
    "format": "not stated; read as {}, as is usual for its device or format",
    "amplitude": "read as {}, to judge by the size of the signal",
    "option": "read as {}, as was given",
}


def to_microvolts(data: np.ndarray, source: Source, sfreq: float, unit: str | None) -> None:
    """Scale `data` (channels, samples) in place, and note the unit in `source`."""
    eeg = [row for row, kind in enumerate(source.kinds) if kind == "eeg"]
    units = source.units
    origin = "option"
    if unit is None:
        stated = next((units[row] for row in eeg if units[row]), None)
        scales = np.array([microvolts_per(units[row] or stated or "uV") for row in eeg])
        amplitude, offset = _size(data, eeg, scales, sfreq)
        if stated is None:
            unit = _guess(amplitude, offset, source.problems)
        else:
            unit = _verify(stated, amplitude, offset, source.problems)
        origin = "amplitude" if unit != stated else "file" if source.states_unit else "format"
        if source.unit_doubts and not all(units[row] for row in eeg):
            source.problems.append(
                f"Its numbers were taken for {unit}, but {listing(source.unit_doubts, 3, '; ')}. "
                "If they are no voltages, amplitudes and their limits are wrong: convert them. "
                "Else confirm the unit with " + option("unit", unit) + "."
            )
        # An ECG may have a unit of its own, which a wrong one for the EEG does not discredit.
        units = [unit if own in (None, stated) else own for own in units]
    else:
        units = [unit] * len(units)
    for row, own in enumerate(units):
        if (scale := microvolts_per(str(own))) != 1:
            data[row] *= scale
    source.notes |= {"unit": unit, "unit_from": origin}


def unit_text(notes: dict[str, Any]) -> str:
    """Say in which unit a recording's numbers were read, and on what grounds."""
    return _ORIGINS.get(notes.get("unit_from", ""), "read as {}").format(notes["unit"])


def _size(
    data: np.ndarray, rows: list[int], scales: np.ndarray, sfreq: float
) -> tuple[float | None, float]:
    """Return the amplitude (None if all is flat) and the offset, from some seconds of signal."""
    size = int(np.clip(sfreq, min(2, data.shape[1]), data.shape[1]))
    starts = np.unique(np.linspace(0, data.shape[1] - size, 40).astype(int))
    parts = np.stack([data[rows, start : start + size] for start in starts]) * scales[:, None]
    parts = parts[np.isfinite(parts).all(axis=-1)]
    parts = parts[np.ptp(parts, axis=-1) > 0]
    if not len(parts):
        return None, 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.median(parts.std(axis=-1))), float(np.median(np.abs(parts)))


def _possible(amplitude: float, offset: float) -> bool:
    return POSSIBLE[0] <= amplitude <= POSSIBLE[1] and offset <= LARGEST_OFFSET


def _guess(amplitude: float | None, offset: float, problems: list[str]) -> str:
    if amplitude is None or (amplitude >= 0.2 and _possible(amplitude, offset)):
        return "uV"
    if TYPICAL[0] <= amplitude * 1e6 <= TYPICAL[1]:
        return "V"
    if 2 <= amplitude * 1e3 <= 200:
        problems.append(
            f"It states no unit. Its signal's amplitude of {amplitude:.2g} was taken for mV, but "
            f"could be a very noisy one in V. " + _FIX
        )
        return "mV"
    raise ValueError(
        f"It states no unit, and the size of its signal (amplitude {amplitude:.2g}, offset "
        f"{offset:.2g}) does not tell one. " + _FIX
    )


def _verify(stated: str, amplitude: float | None, offset: float, problems: list[str]) -> str:
    if amplitude is None:
        return stated
    claim = f"In its unit, {stated}, the signal has an amplitude of {amplitude:.2g} µV"
    if _possible(amplitude, offset):
        if amplitude > LOUD and stated != "uV":
            problems.append(f"{claim}, far above EEG's. If the unit is wrong: " + _FIX)
        return stated
    for unit in ("uV", "V", "mV"):
        factor = microvolts_per(unit) / microvolts_per(stated)
        if TYPICAL[0] <= amplitude * factor <= TYPICAL[1] and offset * factor <= LARGEST_OFFSET:
            problems.append(
                f"{claim}, which cannot be. It was read as {unit}; "
                + option("unit")
                + " overrides."
            )
            return unit
    raise ValueError(f"{claim} and an offset of {offset:.2g} µV, which cannot be. " + _FIX)
