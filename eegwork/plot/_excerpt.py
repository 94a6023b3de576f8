"""The stretch of signal that a time-frequency figure shows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eegwork._core._inputs import as_epochs, as_windows, is_array, is_continuous
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, listing
from eegwork.data._channels import check_names, find_channels
from eegwork.data._recording import Recording
from eegwork.data._study import as_recordings
from eegwork.dsp._checks import check_signal


class Excerpt(NamedTuple):
    """One or two channels, over one or more rows."""

    data: np.ndarray  # (rows, channels, samples)
    sfreq: float
    start: float  # the time of the first sample
    names: list[str]  # empty for an array
    recording: Recording | None

    @property
    def stop(self) -> float:
        return self.start + self.data.shape[-1] / self.sfreq

    @property
    def bad_spans(self) -> list[tuple[float, float]]:
        """The start and stop of each bad span that reaches into the excerpt."""
        spans = () if self.recording is None else self.recording.bad_spans
        edges = ((span.onset, span.onset + span.duration) for span in spans)
        return [(start, stop) for start, stop in edges if start < self.stop and stop > self.start]

    @property
    def title(self) -> str:
        rows = f"mean of {len(self.data)} epochs" if len(self.data) > 1 else ""
        return ", ".join(filter(None, [" and ".join(self.names), rows]))


def excerpt(
    signal: Any,
    channels: str | Sequence[str] | None,
    count: int,
    sfreq: float | None,
    tmin: float | None,
    tmax: float | None,
) -> Excerpt:
    """Take `count` channels from `tmin` to `tmax` out of any kind of input."""
    if is_array(signal):
        whole = _of_array(signal, channels, count, sfreq)
    elif sfreq is not None:
        raise ValueError("sfreq only describes a plain array. Leave it out.")
    elif is_continuous(signal):
        recording, *others = as_recordings(signal)
        if others:
            raise ValueError(f"Give one recording, not a list of {len(others) + 1}.")
        signals = dict(zip(recording.ch_names, recording.data, strict=True))
        signals |= recording.eog | recording.ecg
        names = _pick(channels, count, list(signals), recording.describe())
        data = np.stack([signals[name] for name in names])[None]
        whole = Excerpt(data, recording.sfreq, 0.0, names, recording)
    else:
        X = as_windows(as_epochs(signal, "The figure"))
        names = _pick(channels, count, X.ch_names, "the epochs")
        whole = Excerpt(np.asarray(X.match_channels(names)), X.sfreq, X.tmin, names, None)

    slack = 1 / whole.sfreq
    bounds = {"at_least": whole.start - slack, "at_most": whole.stop + slack}
    start = whole.start if tmin is None else check_number("tmin", tmin, **bounds)
    stop = whole.stop if tmax is None else check_number("tmax", tmax, **bounds)
    first, last = (max(round((time - whole.start) * whole.sfreq), 0) for time in (start, stop))
    data = whole.data[..., first:last]
    if data.shape[-1] < 2:
        raise ValueError(f"tmin={start:g} s must lie before tmax={stop:g} s.")
    if (flat := np.ptp(data, axis=-1) == 0).any():
        row, column = np.argwhere(flat)[0]
        what = f"Channel {whole.names[column]}" if whole.names else "The signal"
        raise UnsuitableDataError(f"{what} is flat{f' in epoch {row}' if len(data) > 1 else ''}.")
    return whole._replace(data=data, start=whole.start + first / whole.sfreq)


def _of_array(signal: Any, channels: Any, count: int, sfreq: float | None) -> Excerpt:
    if isinstance(signal, str) or not np.iterable(signal):
        raise TypeError(
            "signal must be a Recording, Windows, an mne.io.Raw or Epochs, or an array; got "
            f"{type(signal).__name__}. Read files with read_recording."
        )
    if channels is not None or sfreq is None:
        raise ValueError("An array needs sfreq= in Hz, and has no channel names: pass those rows.")
    data = check_signal(signal)
    own = () if count == 1 else (count,)
    if data.shape[:-1] != own and data.shape[1:-1] != own:
        axes = "samples" if count == 1 else f"{count}, samples"
        raise ValueError(f"The array must be ({axes}) or (epochs, {axes}); got {data.shape}.")
    rate = check_number("sfreq", sfreq, above=0)
    return Excerpt(data.reshape(-1, count, data.shape[-1]), rate, 0.0, [], None)


def _pick(channels: Any, count: int, available: list[str], where: str) -> list[str]:
    if count == 2 and isinstance(channels, str):
        channels = channels.split("-")
    wanted = available if channels is None else check_names(channels, "The choice of channels")
    if len(wanted) != count:
        what = "one channel" if count == 1 else "a pair of channels"
        raise ValueError(f"Name {what} to draw, out of {listing(available, 32)}.")
    return [available[row] for row in find_channels(wanted, available, where)]
