"""One entry in the table of devices is all that a new headset takes."""

import numpy as np
import pytest

import eegwork as ew
from eegwork.io._devices._device import Board, Device, Stream, has_labels
from eegwork.io._devices._known import DEVICES
from eegwork.io._devices._streams import is_eeg_stream
from tests.support.device_files import noise, write_edf, write_table, write_xdf, xdf_stream

CAP = ["Fp1", "Fp2", "Cz"]
HEADER = ["ch1", "ch2", "ch3", "Counter", "HaloFit"]
HALO = Device(
    "Halo",
    300.0,
    cap="Fp1 Fp2 Cz",
    unit="mV",
    labels=has_labels("HaloFit"),
    stream=Stream("^halo", columns=tuple(HEADER), type="Raw"),
    boards=(Board(10, 3),),
)
EEG = noise(3, 900) * 20  # so loud that, in millivolts, its size would pass for microvolts
COLUMNS = np.vstack([EEG / 1000, np.arange(900), np.ones(900)])


@pytest.fixture
def register():
    yield lambda: DEVICES.append(HALO)
    DEVICES.remove(HALO)


def test_its_table(register, tmp_path):
    path = write_table(tmp_path / "a.csv", COLUMNS, HEADER, fmt="%.6f")
    with pytest.raises(ValueError, match="states no sampling rate"):
        ew.read_recording(path)
    register()
    recording = ew.read_recording(path)
    assert (recording.ch_names, recording.sfreq, recording.notes["format"]) == (CAP, 300, "Halo")
    np.testing.assert_allclose(recording.data, EEG, atol=1e-3)


@pytest.mark.parametrize(("sfreq", "names"), [(300, CAP), (100, HEADER[:3])])
def test_its_edf_file_unless_that_has_another_rate(sfreq, names, register, tmp_path):
    path = write_edf(tmp_path / "a.edf", np.vstack([EEG, COLUMNS[3:]]), HEADER, sfreq)
    register()
    assert ew.read_recording(path).ch_names == names


@pytest.mark.parametrize(
    ("width", "about"), [(5, {"name": "Halo-7"}), (5, {"type": "Raw"}), (3, {"name": "Halo-7"})]
)
def test_its_stream_without_labels(width, about, register, tmp_path):
    stream = xdf_stream(COLUMNS[:width], np.arange(900) / 300, sfreq=300, **about)
    path = write_xdf(tmp_path / "a.xdf", stream)
    assert ew.read_recording(path).ch_names[:3] == HEADER[:3]
    register()
    recording = ew.read_recording(path)
    assert (recording.ch_names, recording.notes["format"]) == (CAP, "XDF (Halo)")
    np.testing.assert_allclose(recording.data, EEG, atol=1e-3)


def test_live_scoring_takes_its_stream_for_eeg(register):
    assert not is_eeg_stream("Raw", 5, 300)
    register()
    assert is_eeg_stream("Raw", 5, 300)


def test_its_array_from_brainflow(register, tmp_path):
    rows = np.zeros((10, 900))
    rows[0], rows[1:4], rows[8] = np.arange(900), EEG, 1.7e9 + np.arange(900) / 300
    np.save(tmp_path / "a.npy", rows)
    register()
    recording = ew.read_recording(tmp_path / "a.npy")
    assert (recording.ch_names, recording.notes["format"]) == (CAP, "BrainFlow (Halo)")
    np.testing.assert_array_equal(recording.data, EEG)
