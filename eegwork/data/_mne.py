"""Conversion from and to MNE's containers."""

import re
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from eegwork._validation import listing
from eegwork.data._channel_names import classify_channels, normalize_name, standard_montage

if TYPE_CHECKING:
    from eegwork.data._recording import Recording

SHORTEST_BLOCK = 1.0  # seconds; many formats give each marker a length of one sample
_BAD = re.compile(r"bad|edge|boundary", re.IGNORECASE)


def is_raw(X: Any) -> bool:
    """Tell whether X is an ``mne.io.Raw``, without importing MNE for the answer."""
    return "mne" in sys.modules and isinstance(X, sys.modules["mne"].io.BaseRaw)


def is_epochs(X: Any) -> bool:
    """Tell whether X is an ``mne.Epochs``, without importing MNE for the answer."""
    return "mne" in sys.modules and isinstance(X, sys.modules["mne"].BaseEpochs)


def event_times(parts: Sequence[Any]) -> np.ndarray | None:
    """Return the seconds of the events of some ``mne.Epochs``; None if these are no times."""
    samples = np.concatenate([part.events[:, 0] for part in parts]).astype(np.int64)
    numbers = np.concatenate([part.selection for part in parts])
    order = np.argsort(samples)
    steps = np.diff(samples[order])
    # An EpochsArray without events numbers its epochs. They may since have been selected, or
    # joined to others with an offset.
    counted = len(steps) and np.mean(steps == np.diff(numbers[order])) >= 0.5
    if counted or np.array_equal(samples, numbers) or not steps.all():
        return None
    return samples / event_rate(parts[0])


def event_rate(epochs: Any) -> float:
    """Return the rate of the Raw, whose samples the events keep counting after resampling."""
    return float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])


def channels_of(instance: Any, kinds: Sequence[str]) -> tuple[list[int], list[str], list[str]]:
    """Return the rows, standard names and kinds of a Raw's or Epochs' channels of some kinds."""
    found = classify_channels(instance.ch_names, instance.get_channel_types())
    if "eeg" not in found:
        raise ValueError(
            f"None of the channels {listing(instance.ch_names)} is EEG. "
            "Mark the EEG channels with set_channel_types()."
        )
    rows = [row for row, kind in enumerate(found) if kind in kinds]
    names = [normalize_name(instance.ch_names[row]) for row in rows]
    return rows, names, [str(found[row]) for row in rows]


def marked_bad(instance: Any) -> list[str]:
    """Return the standard names of a Raw's or Epochs' EEG channels in ``info["bads"]``."""
    if not (bads := instance.info["bads"]):
        return []
    rows, names, _ = channels_of(instance, ("eeg",))
    return [name for row, name in zip(rows, names, strict=True) if instance.ch_names[row] in bads]


def bad_span_reason(text: Any) -> str | None:
    """Return the reason that an annotation gives for a bad span, or None if it marks none."""
    return str(text).removeprefix("BAD_") or "bad" if _BAD.match(str(text)) else None


def raw_arguments(raw: Any) -> dict[str, Any]:
    """Read the arguments of `Recording` off a Raw."""
    if not is_raw(raw):
        raise TypeError(f"from_raw takes an mne.io.Raw; got {type(raw).__name__}.")
    rows, names, kinds = channels_of(raw, ("eeg", "eog", "ecg"))
    length = raw.n_times / raw.info["sfreq"]
    blocks, events, bad_spans = [], [], []
    marks = raw.annotations
    onsets = np.clip(marks.onset - raw.first_time, 0, length)
    for onset, duration, text in zip(onsets, marks.duration, marks.description, strict=True):
        text, duration = str(text), min(duration, length - onset)
        if reason := bad_span_reason(text):
            # EEGLAB's "boundary" marks a cut: its duration is that of the data taken out.
            cut = text.lower().startswith("boundary")
            bad_spans.append((onset, 0.0 if cut else duration, reason))
            continue
        events.append((onset, text))
        if duration >= SHORTEST_BLOCK:
            blocks.append((onset, duration, text))
    return {
        "data": raw.get_data(picks=rows),
        "sfreq": raw.info["sfreq"],
        "ch_names": names,
        "ch_types": kinds,
        "unit": "V",
        "blocks": blocks,
        "events": events,
        "bad_spans": bad_spans,
        "bad_channels": marked_bad(raw),
    }


def make_info(ch_names: Sequence[str], sfreq: float, ch_types: Any = "eeg") -> Any:
    """Make an ``mne.Info`` with the standard position of each channel that has one."""
    import mne

    info = mne.create_info(list(ch_names), sfreq, ch_types)
    standard = set(standard_montage().ch_names)
    if any(normalize_name(name) in standard for name in ch_names):
        aliases = {name: normalize_name(name) for name in ch_names}
        info.set_montage(
            standard_montage(), match_alias=aliases, on_missing="ignore", verbose="error"
        )
    return info


def recording_to_raw(recording: "Recording") -> Any:
    """Make a RawArray of a recording."""
    import mne

    others = {name: kind for name, kind in recording._aux if kind != "motion"}
    names = [*recording.ch_names, *others]
    kinds = ["eeg"] * len(recording.ch_names) + list(others.values())
    info = make_info(names, recording.sfreq, kinds)
    info["bads"] = recording.bad_channels
    raw = mne.io.RawArray(recording._samples.load()[: len(names)] * 1e-6, info, verbose="error")
    marks = [(onset, duration, str(label)) for onset, duration, label in recording.blocks]
    starts = {(onset, label) for onset, _, label in marks}
    marks += [(t, 0.0, str(name)) for t, name in recording.events if (t, str(name)) not in starts]
    marks += [(onset, duration, f"BAD_{why}") for onset, duration, why in recording.bad_spans]
    if marks:
        raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)), verbose="error")
    return raw


def with_eeg(instance: Any, data: np.ndarray, ch_names: Sequence[str], sfreq: float) -> Any:
    """Copy a Raw or Epochs with its EEG replaced by `data`, in microvolts; other channels stay."""
    new = instance.copy()
    if not new.preload:
        import mne

        with mne.use_log_level("error"):
            new.load_data()
    if sfreq != new.info["sfreq"]:
        new.resample(sfreq, verbose="error")
    rows, names, _ = channels_of(new, ("eeg",))
    own_name = {normalize_name(name): new.ch_names[r] for r, name in zip(rows, names, strict=True)}
    kept = [own_name.pop(normalize_name(name)) for name in ch_names]
    new.drop_channels(list(own_name.values()))
    # MNE may round a resampled length the other way, by one sample.
    n_times = min(data.shape[-1], len(new.times))
    if n_times < len(new.times):
        new.crop(tmax=new.times[n_times - 1], verbose="error")

    def replace(volts: np.ndarray) -> np.ndarray:
        volts[..., [new.ch_names.index(name) for name in kept], :] = data[..., :n_times] * 1e-6
        return volts

    # Older releases of MNE pass every channel of Epochs, whatever the picks.
    every = np.arange(len(new.ch_names))
    return new.apply_function(replace, picks=every, channel_wise=False, verbose="error")
