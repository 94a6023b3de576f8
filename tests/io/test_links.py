"""Whatever a wireless link does to the stamps, the rate, the losses and the markers come back."""

import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from tests.support.device_files import write_xdf, xdf_markers, xdf_stream
from tests.support.links import transmit

TIME_NAMES = ["time", "Timestamp", "host_time", "ArrivalTime", "uptime", "ts", "Zeit", "clock"]
ORIGINS = [0.0, 2205.047, 561_470.2, 1.7e9]  # seconds: uptimes, and Unix time


def saved(link, markers, folder):
    """Return a file of the link's rows, and the options that give it the markers."""
    origin, rng = link.rng.choice(ORIGINS), link.rng
    markers = [(origin + time, "go") for time in markers]
    columns = {"Fz": link.signal} | ({} if link.counter == "none" else {"counter": link.counts})
    if rng.random() < 0.3:
        channels = [(name, "", "") for name in columns]
        values = np.array(list(columns.values()), float)
        eeg = xdf_stream(values, origin + link.stamps, sfreq=link.sfreq, channels=channels)
        return write_xdf(folder / "a.xdf", eeg, xdf_markers(markers)), {}
    per_second = rng.choice([1, 1e3, 1e6])
    columns[rng.choice(TIME_NAMES)] = ((origin + link.stamps) * per_second).round(
        6 if per_second == 1 else 0
    )
    pd.DataFrame(columns).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv", {"marker_log": markers}


@pytest.mark.parametrize("seed", range(60))
def test_a_known_signal_comes_back(seed, tmp_path):
    link = transmit(seed)
    rows = np.sort(link.rng.choice(np.arange(link.sfreq, len(link.index) - link.sfreq), 12))
    edges = np.searchsorted(link.index, list(link.losses))
    rows = rows[np.abs(rows[:, None] - np.r_[edges, 0]).min(axis=1) > 0.1 * link.sfreq]
    path, options = saved(link, link.index[rows] / link.true_rate, tmp_path)
    recording = ew.read_recording(path, **options)

    assert recording.sfreq == link.sfreq
    np.testing.assert_allclose(recording.data[0], link.signal)
    # A constant delay cannot be known, and an average one of `jitter` is such.
    slack = 3 * link.jitter + 2 / link.sfreq
    gaps = np.reshape(recording.notes["gaps"], (-1, 2)).astype(float)
    exact = link.counter != "none"
    np.testing.assert_allclose(gaps[:, 0], edges / link.sfreq, 0, 1e-9 if exact else 2 * slack)
    np.testing.assert_allclose(gaps[:, 1], np.array([*link.losses.values()]) / link.sfreq, 0, slack)
    np.testing.assert_allclose([time for time, _ in recording.events], rows / link.sfreq, 0, slack)
