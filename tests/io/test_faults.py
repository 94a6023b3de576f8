"""Files as real headsets and their users write them, against the reading that is documented."""

from collections import Counter

import mne
import numpy as np
import pytest

import eegwork as ew


@pytest.fixture
def faults(shared_data):
    return shared_data / "faults"


@pytest.fixture
def read(faults):
    return lambda name, **options: ew.read_recording(faults / name, **options)


def gap_rows(recording):
    return [round(span.onset * recording.sfreq) for span in recording.bad_spans]


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(
    ("name", "sfreq", "shape", "gaps"),
    [
        ("brainflow-cyton-bursts.csv", 250, (8, 1000), [255]),
        ("openbci-gui-bursts.txt", 250, (8, 1700), []),
        ("cyton-bursts-markers.xdf", 250, (4, 5000), []),
        ("bitbrain-uptime-us.csv", 256, (16, 1600), []),
        ("crown.csv", 250, (8, 1500), []),
        ("openbci-sd.TXT", 250, (16, 1500), []),
        ("enobio.easy", 500, (8, 3000), []),
        ("muse-unnamed-marker-column.csv", 256, (4, 2560), []),
    ],
)
def test_rate_size_and_gaps(read, name, sfreq, shape, gaps, given):
    recording = read(name, sfreq=sfreq if given else None)
    assert (recording.sfreq, recording.data.shape, gap_rows(recording)) == (sfreq, shape, gaps)


def test_counters_of_packets(read):
    bitbrain = read("bitbrain-lost-packets.csv")
    assert (bitbrain.sfreq, len(gap_rows(bitbrain))) == (256, 45)
    assert gap_rows(bitbrain)[:3] == [88, 144, 184]
    assert sum(round(256 * length) for _, length in bitbrain.notes["gaps"]) == 424
    assert read("ganglion-lost-packets.csv").notes["bridged_samples"] == 6
    assert gap_rows(read("ganglion-lost-packets.csv", max_bridge=0)) == [195, 439, 1379]


def test_a_label_after_a_daisys_columns(read, faults):
    with pytest.warns(UserWarning, match="not the nominal 125 Hz"):  # it lost 4 samples in 10
        recording = read("brainflow-daisy-plus-label.csv")
    rows = np.loadtxt(faults / "brainflow-daisy-plus-label.csv", delimiter=",")
    np.testing.assert_allclose(recording.data, rows[:, 1:17].T)
    assert not recording.events


def test_a_transposed_table_and_its_advice(read, faults, tmp_path):
    with pytest.raises(ValueError, match="each row seems to be a channel.*numpy.save"):
        read("brainflow-transposed.csv")
    rows = np.loadtxt(faults / "brainflow-transposed.csv", delimiter=",")
    np.save(tmp_path / "a.npy", rows)
    np.savetxt(tmp_path / "a.csv", rows.T, "%.4f", ",")
    for name in ("a.npy", "a.csv"):
        recording = ew.read_recording(tmp_path / name, max_bridge=0)
        assert (recording.sfreq, gap_rows(recording)) == (200, [195, 439])
        np.testing.assert_allclose(recording.data, rows[1:5])


def test_events(read, faults, shared_data):
    def events(name):
        return [(round(time, 1), text) for time, text in read(name).events]

    assert events("emotiv-lsl.xdf") == [(2, "10"), (6, "11"), (8, "20"), (12, "21")]
    assert [time for time, _ in events("biosemi-lsl-trigger.xdf")] == [2]
    assert events("analog-trigger.bdf") == []
    bursts = [time for time, _ in read("cyton-bursts-markers.xdf").events]
    np.testing.assert_allclose(bursts, 2.1 + 2.03 * np.arange(8), atol=0.005)
    muse = [(round(256 * t), text) for t, text in read("muse-unnamed-marker-column.csv").events]
    assert muse == [(300, "1"), (600, "2"), (900, "1"), (1500, "2")]
    epoc = ew.read_recording(shared_data / "originals/nback-epocx/a_nback_2.edf")
    assert sorted(Counter(text for _, text in epoc.events).values()) == [3, 60]
    assert ew.io.read_markers(faults / "mentalab-Marker.csv")[0] == (163508.1198, "sw_8")
    labelled = read("dsi24.edf", blocks="emotiv-intervalMarker.csv")
    assert labelled.blocks == ((0.5, 3, "rest"), (4, 3, "task"))


def test_channels(read):
    assert read("emotiv-lsl.xdf").ch_names == ["AF3", "T7", "Pz", "T8", "AF4"]
    assert read("biosemi-lsl-trigger.xdf").ch_names == ["A1", "A2", "A3", "A4"]
    assert read("biosemi-lsl-trigger.xdf", channels=["EX1"]).ch_names == ["EX1"]
    dsi = read("dsi24.edf")
    assert dsi.ch_names == ["P3", "C3", "F3", "Fz", "F4", "Cz", "T7"]
    assert {"CM", "EEG X1-Pz"} <= set(dsi.notes["ignored"])
    for name in ("Fz", "Fz-Pz"):
        assert read("dsi24.edf", channels=[name]).ch_names == [name]
        np.testing.assert_array_equal(dsi.pick([name]).data[0], dsi.data[3])
    with pytest.raises(ValueError, match="Fz-Cz is missing"):
        dsi.pick(["Fz-Cz"])
    assert len(read("dsi24.edf", channels=["Cz", "CM", "EEG X1-Pz"]).ch_names) == 3


def test_units(read):
    enobio, card = read("enobio.easy"), read("openbci-sd.TXT")
    assert (enobio.ch_names[:2], enobio.data[0, 0]) == (["Fp1", "Fp2"], pytest.approx(-9.614))
    assert card.data[0, 0] == pytest.approx(0x0288FE * 0.02235, rel=1e-3)
    assert card.data[0, -1] < 0


def test_files_that_mne_cannot_read_are_not_called_damaged(read, faults):
    with pytest.raises(ValueError, match="MNE cannot read it as continuous NEDF"):
        read("neuroelectrics.nedf")
    with pytest.raises(ValueError, match="holds epochs.*mne.read_epochs_eeglab"):
        read("epoched.set")
    epochs = mne.read_epochs_eeglab(faults / "epoched.set", verbose="error")
    data, sfreq = epochs.get_data(units="uV"), epochs.info["sfreq"]
    for X in (epochs, ew.Windows.from_array(data, sfreq, epochs.ch_names, subject="01")):
        assert len(ew.BandPower().fit_transform(X)) == len(epochs)


def test_a_published_matlab_file_equals_its_edf(shared_data):
    path = shared_data / "originals/sam40/Relax_sub_1_trial1.mat"
    with pytest.raises(ValueError, match="sfreq="):
        ew.read_recording(path)
    edf = ew.read_recording(shared_data / "sam40/sub-01_relax_1.edf")
    array = ew.read_recording(path, sfreq=128, ch_names=edf.ch_names)
    np.testing.assert_allclose(array.data, edf.data, atol=0.01)


def test_bitalinos_counts_and_sensors(read, faults):
    recording = read("opensignals-ecg-and-eeg.txt")
    counts = np.loadtxt(faults / "opensignals-ecg-and-eeg.txt")[:, 6]
    assert (recording.ch_names, list(recording.ecg), recording.sfreq) == (["A4"], ["A2"], 1000)
    np.testing.assert_allclose(recording.data[0], (counts / 1024 - 0.5) * 3.3e6 / 41782)


def test_one_table_of_three_people(read, faults):
    study = ew.read_study(faults, "all-subjects.csv", sfreq=128)
    assert [one.subject for one in study] == ["1", "2", "3"]
    assert [[block.duration for block in one.blocks] for one in study] == [[6, 6]] * 3
    with pytest.raises(ValueError, match="column 'subject', it holds the subjects 1, 2, 3"):
        read("all-subjects.csv", sfreq=128)


@pytest.mark.parametrize("sfreq", [None, 512])
def test_summaries_are_no_raw_eeg(read, sfreq):
    with pytest.raises(ValueError, match="no raw EEG: each row sums up"):
        read("mindwave-summary.csv", sfreq=sfreq)


def test_openvibes_joined_events(read):
    events = read("openvibe-joined-events.csv").events
    assert len(events) == 6
    assert [time for time, name in events if name in ("769", "770")] == [2, 5, 8, 10]


def test_a_card_that_was_stopped_early(read, faults):
    lines = (faults / "openbci-sd-stopped-early.TXT").read_bytes().split(b"\n")
    with pytest.warns(UserWarning, match="cut short"):
        recording = read("openbci-sd-stopped-early.TXT")
    assert recording.data.shape == (8, len(lines) - 3)
