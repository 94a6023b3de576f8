"""Accelerometers and gyroscopes stay beside the EEG, and change nothing about it."""

import numpy as np
import pytest

import eegwork as ew
from eegwork.io._signal import on_demand
from eegwork.io._source import SignalOptions
from tests.support.device_files import (
    CAP,
    UNICORN_HEADER,
    noise,
    unicorn_columns,
    write_edf,
    write_table,
    write_xdf,
    xdf_stream,
)


def test_motion_is_not_scaled_flat_exported_or_part_of_the_id():
    data = np.vstack([np.ones((1, 500)), noise(2, 500) * 1e-6])
    kinds = ["motion", "eog", "eeg"]
    moving = ew.Recording(data, 250, ["ACC X", "EOG", "Fz"], ch_types=kinds, unit="V")
    still = ew.Recording(data[1:], 250, ["EOG", "Fz"], ch_types=kinds[1:], unit="V")
    np.testing.assert_array_equal(moving.motion["ACC X"], 1)
    assert (moving.id, moving.to_raw().ch_names) == (still.id, ["Fz", "EOG"])
    assert len(ew.make_windows(moving, duration=1, overlap=0, drop_flat=True)[0]) == 2
    filtered = [ew.Filter().fit_transform(one).data for one in (moving, still)]
    np.testing.assert_array_equal(*filtered)


@pytest.mark.parametrize("preload", [True, False])
def test_motion_follows_the_eeg_through_trim_and_losses(preload, tmp_path):
    columns = unicorn_columns(500)
    columns[8], columns[13] = np.arange(500), 0
    path = write_table(tmp_path / "a.csv", np.delete(columns, [300, 301], 1), UNICORN_HEADER)
    recording = ew.read_recording(path, trim=1, preload=preload)
    assert (recording.ch_names, list(recording.motion)) == (CAP, UNICORN_HEADER[8:13])
    np.testing.assert_allclose(recording.motion["ACC X"], np.arange(250, 500))
    assert "GYR Z" in recording.notes["ignored"]


def test_zeros_and_empty_cells_between_readings_are_no_movement(tmp_path):
    columns = np.vstack([noise(1, 101), np.zeros((3, 101))])
    columns[1:, ::10] = np.arange(1, 102, 10)
    for filler in (0, np.nan):
        columns[1:, 5::10] = filler
        path = write_table(tmp_path / "a.csv", columns, ["Fz", "MOT.AccX", "accel_y", "GyroZ"])
        recording = ew.read_recording(path, sfreq=250)
        np.testing.assert_allclose(list(recording.motion.values()), [np.arange(1, 102)] * 3)
        assert not recording.bad_spans


def test_motion_in_an_edf_keeps_its_numbers(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(4, 500), ["Fz", "X", "Y", "Z"])
    np.testing.assert_allclose(ew.read_recording(path).motion["Z"], noise(4, 500)[3], atol=0.01)


def test_a_stream_of_motion_is_placed_by_its_stamps(tmp_path):
    stamps, slow = 100 + np.arange(1000) / 250, 99 + np.arange(300) / 50
    eeg = xdf_stream(noise(2, 1000), stamps)
    sensor = xdf_stream(np.tile(slow, (3, 1)), slow, name="Muse", type="ACC", sfreq=50)
    recording = ew.read_recording(write_xdf(tmp_path / "a.xdf", eeg, sensor))
    np.testing.assert_allclose(recording.motion["ACC Y"], stamps, atol=0.02)
    other = xdf_stream(noise(2, 1000, 1), stamps, name="other")
    assert not ew.read_recording(write_xdf(tmp_path / "a.xdf", eeg, other, sensor), stream=1).motion


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("unicorn-recorder.csv", 6),
        ("unicorn-recorder.bdf", 6),
        ("openbci-old.txt", 3),
        ("openbci-v5.txt", 3),
        ("brainflow-cyton.csv", 3),
        ("emotiv-epoc.csv", 2),
    ],
)
def test_real_sensors(shared_data, name, count):
    axes = list(ew.read_recording(shared_data / "devices" / name).motion.values())
    assert len(axes) == count
    if name.startswith(("unicorn", "brainflow")):
        assert np.median(np.linalg.norm(axes[:3], axis=0)) == pytest.approx(1, abs=0.1)  # gravity


def test_a_recording_that_was_left_on_disk_before_motion_was_read(tmp_path):
    columns = unicorn_columns(500, seed=41)
    path = write_table(tmp_path / "a.csv", columns, UNICORN_HEADER)
    eeg = ew.read_recording(path).data
    released = on_demand(ew.Recording(eeg, 250, CAP), path, SignalOptions())
    np.testing.assert_allclose(released.all_data, columns[:8])
