"""Reading one file."""

from collections.abc import Sequence
from typing import Any

from eegwork._files import PathLike
from eegwork.data._recording import Recording


def read_recording(
    path: PathLike,
    *,
    subject: str | int | None = None,
    session: str | int | None = None,
    label: Any = None,
    channels: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
) -> Recording:
    """Read one EEG file in a format that MNE knows."""
    import mne

    raw = mne.io.read_raw(path, verbose="error")
    if sfreq is not None and sfreq != raw.info["sfreq"]:
        raise ValueError(f"{path} has {raw.info['sfreq']:g} Hz, not sfreq={sfreq:g}.")
    recording = Recording.from_raw(
        raw, subject=subject, session=session, name=str(path), unit=unit or "V"
    )
    if label is not None:
        recording = recording.with_blocks([(0.0, recording.duration, label)])
    return recording if channels is None else recording.pick(channels)
