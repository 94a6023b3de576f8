"""The text files of OpenSignals (BITalino, biosignalsplux), whose header describes each column."""

import json
from itertools import islice
from typing import Any, NamedTuple

from eegwork.io._devices._writers import Writer
from eegwork.io._source import SignalOptions
from eegwork.io._text import TextFile


class _Amplifier(NamedTuple):
    """The converter's range in volts, and the gain of each sensor."""

    volts: float
    gains: dict[str, float]


_BITALINO = _Amplifier(3.3, {"eeg": 41_782, "ecg": 1100, "eog": 2040})
_PLUX = _Amplifier(3.0, {"eeg": 40_000, "ecg": 1019, "eog": 2040})
_CONVERTED = {"eeg": 1.0, "ecg": 1000.0, "eog": 1000.0}  # µV in a number that OpenSignals converted
_UNSPECIFIED = ("raw", "custom")


class _Column(NamedTuple):
    name: str
    sensor: str | None = None  # in lower case; None for the counter and the digital lines
    scale: tuple[float, float] | None = None  # µV = number * scale[0] + scale[1]


def is_opensignals(text: TextFile) -> bool:
    return any("opensignals text file" in " ".join(row.cells).casefold() for row in text.head[:5])


def opensignals_writer(text: TextFile, width: int, options: SignalOptions) -> Writer:
    """Name and scale the columns. Those of several devices stand side by side."""
    try:
        line = next(line for line in islice(text.lines(), 10) if "{" in line)
        header = json.loads(line[line.index("{") : line.rindex("}") + 1])
        devices = sorted(header.values(), key=lambda device: device.get("position", 0))
        columns = [one for i, device in enumerate(devices) for one in _columns(device, i)]
        sfreq = float(devices[0]["sampling rate"])
    except (StopIteration, ValueError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(
            "Its OpenSignals header, which says what each column holds, is damaged. Export the "
            "file again, and do not save it from a spreadsheet."
        ) from error
    if len(columns) != width:
        raise ValueError(f"Its header describes {len(columns)} columns, but its rows have {width}.")
    writer = Writer("OpenSignals", [column.name for column in columns], sfreq, unit="uV")
    writer.scales = {i: column.scale for i, column in enumerate(columns) if column.scale}
    analogue = [i for i, column in enumerate(columns) if column.sensor]
    writer.types = {i: _type(columns[i], columns) for i in analogue}
    writer.old_names = {columns[i].name: f"ch{number}" for number, i in enumerate(analogue, 1)}
    if not any(column.scale for column in columns if str(column.sensor).startswith("eeg")):
        writer.unit = None
        writer.unit_doubts = ["its header names no EEG sensor, so its numbers are raw counts"]
    _take_users_names(writer, analogue, options.ch_names or ())
    return writer


def _columns(device: dict[str, Any], position: int) -> list[_Column]:
    sensors = [sensor.casefold() for sensor in device["sensor"]]
    others = device["column"][: len(device["column"]) - len(sensors)]
    labels = (device.get("label") or device["column"])[-len(sensors) :]
    bits = device["resolution"][-len(sensors) :]  # some list the other columns' too
    # Only the first device's counter and digital lines are used.
    names = ["counter" if name == "nSeq" else "marker" for name in others]
    columns = [_Column("" if position else name) for name in names]
    for label, sensor, n_bits in zip(labels, sensors, bits, strict=True):
        name = f"{label} of {position + 1}" if position else label
        columns.append(_Column(name, sensor or "raw", _scale(device, sensor[:3], n_bits)))
    return columns


def _scale(device: dict[str, Any], kind: str, n_bits: int) -> tuple[float, float] | None:
    if kind not in _CONVERTED:
        return None
    if device.get("convertedValues"):
        return _CONVERTED[kind], 0.0
    amplifier = _BITALINO if "bitalino" in device["device"].casefold() else _PLUX
    span = 1e6 * amplifier.volts / amplifier.gains[kind]
    return span / 2.0**n_bits, -span / 2


def _type(column: _Column, columns: list[_Column]) -> str:
    """Take an input without a sensor's name for EEG only if no other is."""
    sensor = str(column.sensor)
    if column.scale:
        return sensor[:3]
    has_eeg = any(str(other.sensor).startswith("eeg") for other in columns)
    return "eeg" if sensor.startswith(_UNSPECIFIED) and not has_eeg else "misc"


def _take_users_names(writer: Writer, analogue: list[int], names: tuple[str, ...]) -> None:
    """Let `ch_names` name all columns or all inputs, as in any table without a header."""
    for places in (range(len(writer.names)), analogue):
        if len(names) == len(places):
            for place, name in zip(places, names, strict=True):
                writer.names[place] = name
            writer.named_by_user = True
            return
