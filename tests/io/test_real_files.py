"""Every real file, against the reading that its source documents."""

from collections import Counter

import numpy as np
import pytest
import pyxdf

import eegwork as ew
from tests.support.device_files import CAP


@pytest.fixture
def read(shared_data):
    return lambda name, **options: ew.read_recording(shared_data / "devices" / name, **options)


def names(recording):
    return Counter(event.name for event in recording.events)


def test_the_unicorn_csv_and_bdf_agree(read):
    csv, bdf = read("unicorn-recorder.csv"), read("unicorn-recorder.bdf")
    for recording in (csv, bdf):
        assert (recording.ch_names, recording.sfreq, recording.n_times) == (CAP, 250, 18481)
        assert recording.data[0, 5000] == pytest.approx(125_278, abs=0.1)
        assert recording.events == ((7066 / 250, "4"),)
        assert not recording.bad_spans
    np.testing.assert_allclose(csv.data, bdf.data, atol=0.2)
    np.testing.assert_array_equal(read("unicorn-recorder.bdf", unit="uV").data, bdf.data)


def test_the_unicorn_csv_without_its_header(read, shared_data, tmp_path):
    lines = (shared_data / "devices/unicorn-recorder.csv").read_text().splitlines(True)
    (tmp_path / "bare.csv").write_text("".join(lines[1:8000]))
    bare = ew.read_recording(tmp_path / "bare.csv")
    assert (bare.ch_names, bare.events) == (CAP, ((7066 / 250, "4"),))
    np.testing.assert_array_equal(bare.data, read("unicorn-recorder.csv").data[:, :7999])


def test_the_unicorn_long_header(read):
    recording = read("unicorn-long-header.csv")
    assert recording.ch_names == ["Fp1", "Fp2", "C3", "C4", "Pz", "O1", "O2", "Fz"]
    assert (recording.sfreq, recording.n_times) == (250, 37)
    gaps = [round(span.onset * 250) for span in recording.bad_spans]
    assert gaps == [13, 14, 15, 16, 17, 19, 30, 35, 36]


def test_the_three_openbci_layouts_agree(read):
    full = read("openbci-v6.txt")
    assert (full.data.shape, full.sfreq, full.data[0, 0]) == ((8, 22490), 250, 61379.36)
    assert set(ew.io.channel_quality(full)["verdict"]) == {"mains hum"}
    for name in ("openbci-v5.txt", "openbci-old.txt"):
        recording = read(name)
        np.testing.assert_array_equal(recording.data, full.data[:, :2500])
        assert recording.bad_spans == recording.events == full.bad_spans == ()


def test_openbci_markers_land_where_pyxdf_puts_them(read, shared_data):
    recording = read("openbci-markers.xdf")
    assert (recording.data.shape, recording.sfreq, recording.bad_spans) == ((8, 66950), 250, ())
    assert recording.notes["measured_sfreq"] == pytest.approx(250.27, abs=0.005)
    eeg, markers = pyxdf.load_xdf(shared_data / "devices/openbci-markers.xdf")[0]
    expected = np.interp(markers["time_stamps"], eeg["time_stamps"], np.arange(66950))
    np.testing.assert_allclose([250 * time for time, _ in recording.events], expected, atol=0.5)
    assert list(ew.io.channel_quality(recording)["verdict"]) == ["good"] * 7 + ["railed"]


def test_brainflow(read, shared_data):
    recording = read("brainflow-cyton.csv")
    rows = np.loadtxt(shared_data / "devices/brainflow-cyton.csv")[:, 1:9].T
    assert (recording.sfreq, recording.bad_spans) == (250, ((3 / 250, 0, "counter jump"),))
    assert recording.notes["bridged_samples"] == 1
    np.testing.assert_allclose(np.delete(recording.data, 2148, 1), np.delete(rows, 3, 1))
    np.testing.assert_allclose(recording.data[:, 2148], rows[:, 2148:2150].mean(axis=1))


def test_emotiv(read):
    recording = read("emotiv-epoc.csv")
    assert " ".join(recording.ch_names) == "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"
    assert (recording.sfreq, recording.n_times, recording.bad_spans) == (128, 2560, ())
    assert recording.data[0, 0] == pytest.approx(4271.692383)


def test_eeglab(read):
    recording = read("eeglab_data.set")
    assert (len(recording.ch_names), recording.ch_names[0], recording.sfreq) == (30, "Fpz", 128)
    assert list(recording.eog) == ["EOG1", "EOG2"]
    assert names(recording) == {"square": 80, "rt": 74}
    assert 10 < recording.data.std() < 50


def test_the_status_channel(read):
    recording = read("status-channel.bdf")
    assert (recording.ch_names, recording.duration) == (["C3", "C4", "Cz"], 10)
    assert names(recording) == {"1": 7, "2": 1, "4": 1}


def test_bids(shared_data):
    (recording,) = ew.read_study(shared_data / "devices/bids-tiny")
    assert (recording.subject, recording.session, len(recording.ch_names)) == ("01", "eeg", 64)
    assert (list(recording.eog), list(recording.ecg)) == (["HEOG", "VEOG"], ["ECG"])
    assert recording.events == ((0, "start_experiment"), (0.2, "show_stimulus"))
    assert recording.blocks == ((0, 2, "rest"),)


def test_the_xdf_examples(read):
    minimal = read("xdf-minimal.xdf")
    assert (minimal.data.shape, list(minimal.data[:, 1])) == ((3, 9), [12, 22, 32])
    assert minimal.events[1] == (pytest.approx(0.2), "Hello")
    with pytest.warns(UserWarning, match="not the nominal 100 Hz"):
        resets = read("xdf-clock-resets.xdf")
    assert (resets.n_times, len(resets.events), len(resets.bad_spans)) == (27815, 175, 1)
    assert resets.notes["gaps"] == [(128.76, pytest.approx(273.5, abs=0.1))]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("unicorn-no-samples.xdf", "EEG streams hold no samples"),
        ("xdf-empty-streams.xdf", "no EEG stream.*'ctrl'"),
        ("mind-monitor-1hz.csv", "no raw EEG.*1 Hz"),
        ("eeglab_data.fdt", "Give eeglab_data.set"),
    ],
)
def test_refusals(read, name, message):
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        read(name)


def test_the_muse_runs(shared_data):
    runs = ew.read_study(shared_data / "muse-p300", "run-{session}.csv", subject="1")
    assert [run.session for run in runs] == list("123456")
    for run in runs:
        assert (run.ch_names, run.sfreq) == (["TP9", "AF7", "AF8", "TP10"], 256)
        assert (run.n_times, run.bad_spans) == (30732, ())
    marker = np.loadtxt(shared_data / "muse-p300/run-1.csv", delimiter=",", skiprows=1)[:, -1]
    assert [round(256 * time) for time, _ in runs[0].events] == list(np.flatnonzero(marker))
    assert sum(names(run)["2"] for run in runs) == 185


@pytest.mark.parametrize(("log", "levels"), [(1, "0312213"), (2, "0231312"), (3, "0311223")])
def test_the_levels_of_the_nback_logs(shared_data, log, levels):
    events = ew.io.read_markers(shared_data / f"nback-markers/log-{log}.csv")
    blocks = ew.io.blocks_from_markers(events)
    assert [block.label for block in blocks] == [f"{level}-back" for level in levels]
    assert all(130 < block.duration < 150 for block in blocks)


def test_the_markers_of_the_failed_recording_keep_their_baseline(shared_data):
    with pytest.warns(UserWarning, match="truncated"):
        events = ew.io.read_markers(shared_data / "devices/unicorn-no-samples.xdf")
    blocks = ew.io.blocks_from_markers(events)
    assert (len(events), len(blocks), blocks[0].label) == (1465, 8, "baseline")
