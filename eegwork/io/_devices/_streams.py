"""What the channels of an LSL stream hold, live or in an XDF file."""

import re
from collections.abc import Sequence

import numpy as np

from eegwork.data._channel_names import bare_name
from eegwork.data._channels import numbered_names
from eegwork.io._devices._boards import board_columns
from eegwork.io._devices._columns import ColumnRoles, named_layout
from eegwork.io._devices._device import Device, Stream
from eegwork.io._devices._eeg_channels import NUMBERED, is_counter
from eegwork.io._devices._known import DEVICES
from eegwork.io._source import SignalOptions

_TYPES = {"": "eeg", "data": "eeg", "ekg": "ecg", "trigger": "stim", "trg": "stim"}
_UNNAMED = re.compile(r"(ch|chan|channel|eeg)\d+")

Texts = Sequence[str | None] | None


def is_eeg_stream(stream_type: str, n_channels: int, sfreq: float) -> bool:
    """Tell whether a stream says that it is EEG, or has the type and shape of a headset's."""
    if stream_type.casefold() in ("eeg", "exg"):
        return True
    return any(_has_type(stream, stream_type) for _, stream in _of_shape(n_channels, sfreq))


def stream_layout(
    name: str,
    stream_type: str,
    n_channels: int,
    sfreq: float,
    options: SignalOptions,
    labels: Texts = None,
    types: Texts = None,
    units: Texts = None,
    samples: np.ndarray | None = None,
) -> ColumnRoles:
    """Sort a stream's channels by what its description says, and else by the table of devices.

    `samples` (channels, samples), if at hand, show a device by its counter whatever the stream's
    name and type, and a BrainFlow board by its Unix time.
    """
    given = _one_each(labels, n_channels)
    names = [
        label if label and not label.isdigit() else number
        for label, number in zip(given, numbered_names(n_channels), strict=True)
    ]
    unnamed = all(_UNNAMED.fullmatch(bare_name(label)) for label in names)
    if unnamed and (found := _declared_columns(name, stream_type, n_channels, sfreq, samples)):
        return named_layout(found[1], options, sfreq=sfreq, device=found[0])
    if unnamed and samples is not None and (board := _board_layout(names, samples, sfreq, options)):
        return board
    device = next((one for one in DEVICES if one.stream and _has_name(one.stream, name)), None)
    if device and unnamed and n_channels == len(device.electrodes):
        names = [f"EEG {i + 1}" for i in range(n_channels)]
    elif not any(given):
        device = None  # one of its other streams, or not enough to name a channel by
    return named_layout(
        names,
        options,
        types=_mne_types(_one_each(types, n_channels)),
        units=_one_each(units, n_channels),
        sfreq=sfreq,
        device=device,
    )


def _one_each(texts: Texts, n_channels: int) -> list[str]:
    """Cut or fill up a field of the description, so that each channel has one text."""
    stripped = [(text or "").strip() for text in texts or ()]
    return (stripped + [""] * n_channels)[:n_channels]


def _mne_types(types: list[str]) -> list[str]:
    types = [kind.casefold() for kind in types]
    # Beside a cap's channels, BioSemi's of the type EXG are spare inputs.
    known = _TYPES | {"exg": "misc" if "eeg" in types else "eeg"}
    return [known.get(kind, kind) for kind in types]


def _of_shape(n_channels: int, sfreq: float) -> list[tuple[Device, Stream]]:
    return [
        (device, device.stream)
        for device in DEVICES
        if device.stream and len(device.stream.columns) == n_channels and device.runs_at(sfreq)
    ]


def _has_name(stream: Stream, name: str) -> bool:
    return bool(re.search(stream.name, name, re.IGNORECASE))


def _has_type(stream: Stream, stream_type: str) -> bool:
    return stream.type is not None and stream.type.casefold() == stream_type.casefold()


def _declared_columns(
    name: str, stream_type: str, n_channels: int, sfreq: float, samples: np.ndarray | None
) -> tuple[Device, list[str]] | None:
    """Find the device that sends this many channels without labels, and name them."""
    for device, stream in _of_shape(n_channels, sfreq):
        names = list(stream.columns)
        places = [names.index(column) for column in stream.may_swap]
        counting = [] if samples is None else [i for i in places if is_counter(samples[i])]
        if counting and counting == places[:1]:
            names[places[1]], names[places[0]] = stream.may_swap
        if counting or _has_name(stream, name) or _has_type(stream, stream_type):
            return device, names
    return None


def _board_layout(
    names: list[str], samples: np.ndarray, sfreq: float, options: SignalOptions
) -> ColumnRoles | None:
    found = board_columns(samples[:, :600], samples.__getitem__)
    if found is None:
        return None
    # A stream's unlabelled channels are numbered by their place in it.
    own = [
        old if NUMBERED.fullmatch(new) else new for old, new in zip(names, found[1], strict=True)
    ]
    layout = named_layout(own, options, sfreq=sfreq)
    layout.old_names = dict(zip(layout.names, (names[i] for i in layout.signals), strict=True))
    return layout
