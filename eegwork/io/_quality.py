"""A verdict on each channel's signal."""

from typing import Any

import numpy as np
import pandas as pd

from eegwork.data._recording import Recording
from eegwork.data._spans import to_sample
from eegwork.data._study import as_recordings
from eegwork.dsp._spikes import find_spikes

SEGMENT = 2.0  # seconds
MOST_SEGMENTS = 300  # evenly spread; medians over more would not change a verdict
DEAD_SHARE = 0.1
LOWEST_RAIL = 400.0  # microvolts; no amplifier's range is smaller
FAINT, LOUD, OUTLIER_FLOOR = 0.1, 50.0, 20.0  # microvolts RMS
OUTLIER_RATIO = 4.0
COPY = 1 - 1e-6  # a correlation; an amplifier's own noise keeps even bridged electrodes below it
SPIKES_A_MINUTE = 1.0
MAINS = (50.0, 60.0)


def channel_quality(recordings: Any) -> pd.DataFrame:
    """Assess the signal quality of each EEG channel, outside the bad spans.

    The verdict is the first of these that applies.

    - "railed": for 10 % of the time it is stuck at its highest or lowest value, beyond 400 µV.
    - "flat": for 10 % of the time it repeats one value, or its amplitude is below 0.1 µV.
    - "noisy": its amplitude is above 50 µV, or above both 20 µV and four times the median
      channel's.
    - "mains hum": its line noise at 50 or 60 Hz is stronger than all it has from 1 to 40 Hz.
    - "duplicate": it is a copy of another channel, but for an offset or a factor.
    - "spikes": at least once a minute it leaps out by 50 µV and back within two samples.
    - "too short": no 2 s are free of bad spans, so that noise and hum cannot be judged.
    - "good".

    Parameters
    ----------
    recordings : Recording, mne.io.Raw, or a list of them
        Unfiltered: a filter hides hum, and makes a dead channel look like faint noise.

    Returns
    -------
    DataFrame
        One row for each channel of each recording, with the columns `recording` (its name, or
        else its id), `subject`, `session`, `channel`, `verdict`, `amplitude` (µV RMS from 1 to
        40 Hz, in the median 2 s), `mains` (µV RMS of the stronger line; NaN if the rate is too
        low to see one), `mains_freq` (Hz), `offset` (the median, in µV), `flat` and `railed`
        (shares of the time), and `spikes` (how many).

    See Also
    --------
    eegwork.preprocessing.InterpolateBadChannels : Find each recording's bad channels, and
        interpolate them by spherical splines.
    summarize : Describe each recording in one row, without touching its samples.
    """
    return pd.concat(
        [_quality_table(item) for item in as_recordings(recordings)], ignore_index=True
    )


def _quality_table(recording: Recording) -> pd.DataFrame:
    data, good = recording.data, recording.good_mask()
    flat, railed = _dead_shares(recording, data, good)
    amplitude, mains, mains_freq = _levels(recording, data, good)
    alive = amplitude[(flat + railed < DEAD_SHARE) & (amplitude >= FAINT)]
    typical = np.median(alive) if len(alive) >= 3 else np.inf
    spikes = _count_spikes(recording, data, good)
    verdicts = {
        "railed": (flat + railed >= DEAD_SHARE) & (railed >= flat),
        "flat": (flat + railed >= DEAD_SHARE) | (amplitude < FAINT),
        "noisy": amplitude > min(LOUD, max(OUTLIER_FLOOR, OUTLIER_RATIO * typical)),
        "mains hum": mains > amplitude,
        "duplicate": _are_copies(data, good),
        "spikes": spikes >= max(SPIKES_A_MINUTE * good.sum() / recording.sfreq / 60, 1),
        "too short": np.isnan(amplitude),
    }
    subject, session = recording.person
    return pd.DataFrame(
        {
            "recording": recording.name or recording.id,
            "subject": subject,
            "session": session,
            "channel": recording.ch_names,
            "verdict": np.select(list(verdicts.values()), list(verdicts), "good"),
            "amplitude": amplitude,
            "mains": mains,
            "mains_freq": mains_freq,
            "offset": [np.median(row[good] if good.any() else row) for row in data],
            "flat": flat,
            "railed": railed,
            "spikes": spikes,
        }
    )


def _count_spikes(recording: Recording, data: np.ndarray, good: np.ndarray) -> np.ndarray:
    found = [
        channel
        for start, stop in recording.stretches()
        if good[start]
        for channel, _ in find_spikes(data[:, start:stop], recording.sfreq)
    ]
    return np.bincount(found, minlength=len(data))


def _are_copies(data: np.ndarray, good: np.ndarray) -> np.ndarray:
    """Compare the steps from sample to sample, which a shared drift or blink hardly enters."""
    usable = np.flatnonzero(good[1:] & good[:-1])
    usable = usable[:: 1 + len(usable) // 5000]
    if len(usable) < 50:
        return np.zeros(len(data), dtype=bool)
    steps = data[:, usable + 1] - data[:, usable]
    # A transient that all channels share would outweigh the rest.
    peaks = np.abs(steps).max(axis=0)
    steps = steps[:, peaks <= np.quantile(peaks, 0.9)]
    steps = steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-30)
    return (np.abs(steps @ steps.T) - np.eye(len(data))).max(axis=1) > COPY


def _dead_shares(recording: Recording, data: np.ndarray, good: np.ndarray) -> np.ndarray:
    """Return the share of the good samples in which each channel is flat, and railed."""
    shares = np.zeros((2, len(data)))
    for row, name in enumerate(recording.ch_names):
        dead = np.zeros(recording.n_times, dtype=bool)
        for span in recording.flat_spans:
            if span.channel == name:
                dead[
                    to_sample(span.start, recording.sfreq) : to_sample(span.stop, recording.sfreq)
                ] = True
        if not good.any():
            continue
        signal, dead = data[row, good], dead[good]
        on_rail = np.isin(signal, [signal.min(), signal.max()]) & (np.abs(signal) >= LOWEST_RAIL)
        repeated = np.r_[False, signal[1:] == signal[:-1]]
        on_rail &= dead | repeated
        clipped = dead.all() and on_rail.mean() >= DEAD_SHARE  # then the rest is not flat
        shares[:, row] = 0.0 if clipped else (dead & ~on_rail).mean(), on_rail.mean()
    return shares


def _levels(recording: Recording, data: np.ndarray, good: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each channel's RMS from 1 to 40 Hz, and the RMS and frequency of its mains line."""
    from scipy.signal import periodogram

    sfreq = recording.sfreq
    size = max(to_sample(SEGMENT, sfreq), 2)
    starts = [
        first
        for start, stop in recording.stretches()
        if good[start]
        for first in range(start, stop - size + 1, size)
    ]
    unknown = np.full(len(data), np.nan)
    if not starts:
        return unknown, unknown, unknown
    starts = starts[:: -(-len(starts) // MOST_SEGMENTS)]
    segments = np.stack([data[:, start : start + size] for start in starts], axis=1)
    freqs, density = periodogram(segments, sfreq, window="hann", detrend="linear")
    power = density * freqs[1]
    amplitude = np.sqrt(np.median(power[..., (freqs >= 1) & (freqs <= 40)].sum(axis=-1), axis=1))
    visible = [freq for freq in MAINS if freq + 3 <= sfreq / 2]
    if not visible:
        return amplitude, unknown, unknown
    lines = []
    for freq in visible:
        away = np.abs(freqs - freq)
        floor = power[..., (away > 1.5) & (away <= 3)].mean(axis=-1, keepdims=True)
        lines.append(np.median((power[..., away <= 1] - floor).sum(axis=-1), axis=1))
    strongest = np.argmax(lines, axis=0)
    return amplitude, np.sqrt(np.max(lines, axis=0).clip(0)), np.array(visible)[strongest]
