"""Other spellings and layouts of rates, counters, markers and units, each with a known reading."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import eegwork as ew
from tests.support.device_files import noise, write_edf, write_table

DATA, NAMES, ROWS = noise(2, 1000), ["Fz", "Pz"], np.arange(1000)
WITH_A_LOSS = np.r_[0:500, 600:1100]
CODES = np.where(ROWS % 400 == 250, 7, 0)


def table(folder, above="", data=DATA, **columns):
    frame = pd.DataFrame(dict(zip(NAMES, data, strict=True)) | columns)
    (folder / "a.csv").write_text(above + frame.to_csv(index=False), "utf-8")
    return folder / "a.csv"


@pytest.mark.parametrize(
    "above",
    [
        "# Sampling rate: 4 ms",
        "# Sampling rate (s): 0.004",
        "# Sampling rate: 250 S/s",
        "# SampFreq: 250",
        "# GSR sample rate: 128\n# EEG sample rate: 250",
        "# Original sampling rate: 1000 Hz\n# Sampling rate: 250 Hz",
        "# Subject: SR 45\n# fs: 250",
        "# SR-1 headset\n# fs: 250",
        "# Frequency: 40 Hz\n# fs: 250",
        "# sampling: 24 bit, 250 Hz",
    ],
)
def test_the_eegs_rate_among_other_numbers(above, tmp_path):
    assert ew.read_recording(table(tmp_path, above + "\n")).sfreq == 250


def test_an_implausible_rate_warns_and_yields_to_sfreq(tmp_path):
    path = table(tmp_path, "# Sample rate: 0.004\n")
    with pytest.warns(UserWarning, match="too low for raw EEG.*sfreq="):
        ew.read_recording(path)
    assert ew.read_recording(path, sfreq=250).sfreq == 250
    with pytest.warns(UserWarning, match="15000 Hz, which is no usual rate"):
        ew.read_recording(table(tmp_path, time=ROWS / 250 / 60))


def test_the_way_past_a_wrong_header(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA, NAMES, 500)
    with pytest.raises(
        ValueError, match=r"ew.Recording\(recording.data, 250, recording.ch_names\)"
    ):
        ew.read_recording(path, sfreq=250)
    recording = ew.read_recording(path)
    assert ew.Recording(recording.data, 250, recording.ch_names).duration == 4


@pytest.mark.parametrize("per_second", [32768, 1e7, 1 / 86400])
def test_a_clock_in_a_unit_of_its_own(per_second, tmp_path):
    path = table(tmp_path, timestamp=WITH_A_LOSS / 250 * per_second)
    with pytest.raises(ValueError, match="sfreq="):
        ew.read_recording(path)
    with pytest.warns(UserWarning, match=f"units of {1 / per_second:.3g} s".replace("+", ".")):
        recording = ew.read_recording(path, sfreq=250)
    assert recording.notes["gaps"] == [(2.0, 0.4)]


@pytest.mark.parametrize("counter", [ROWS % 255 + 1, ROWS % 256 - 128])
def test_a_counters_turn_is_no_loss(counter, tmp_path):
    recording = ew.read_recording(table(tmp_path, counter=counter), sfreq=250)
    assert (recording.n_times, recording.bad_spans) == (1000, ())


@pytest.mark.parametrize("name", ["Packet Seq", "pkg_num", "package_num_channel"])
def test_other_names_of_a_counter(name, tmp_path):
    recording = ew.read_recording(table(tmp_path, **{name: WITH_A_LOSS % 256}), sfreq=250)
    assert recording.notes["gaps"] == [(2.0, 0.4)]


@pytest.mark.parametrize(
    "columns",
    [
        {"EventMarker": CODES},
        {"trigger_code": CODES},
        {"TTL": CODES},
        {"MarkerType": CODES * 2, "MarkerValueInt": CODES},
        {"marker": CODES > 0},
        {"marker": np.where(CODES, "[7]", "[]")},
        {"marker": np.where(CODES, "go", "-1")},
    ],
)
def test_other_columns_of_markers(columns, tmp_path):
    recording = ew.read_recording(table(tmp_path, **columns), sfreq=250)
    assert [event.onset for event in recording.events] == [1.0, 2.6]


def test_a_unit_above_the_header_or_beside_an_array(tmp_path):
    savemat(tmp_path / "a.mat", {"eeg": DATA * 1000, "unit": "nV"})
    for path in (table(tmp_path, "# Units: nV\n", DATA * 1000), tmp_path / "a.mat"):
        np.testing.assert_allclose(ew.read_recording(path, sfreq=250).data, DATA, atol=0.01)


@pytest.mark.parametrize("ch_names", [None, NAMES])
@pytest.mark.parametrize(
    "content",
    [
        {"eeg": DATA, "timestamps": WITH_A_LOSS / 250, "marker": CODES},
        {"eeg": DATA.T, "times": WITH_A_LOSS * 4.0, "srate": 250, "trig": CODES},
        {"eeg": np.vstack([WITH_A_LOSS / 250, DATA, CODES])},
        {"Fz": DATA[0], "Pz": DATA[1], "t": WITH_A_LOSS / 250, "marker": CODES},
    ],
)
def test_the_times_and_markers_of_an_array(content, ch_names, tmp_path):
    savemat(tmp_path / "a.mat", content)
    recording = ew.read_recording(tmp_path / "a.mat", ch_names=ch_names)
    assert (recording.sfreq, recording.notes["gaps"]) == (250, [(2.0, 0.4)])
    assert list(recording.events) == [(1.0, "7"), (2.6, "7")]
    np.testing.assert_allclose(recording.data, DATA, atol=0.01)


def test_a_structured_array(tmp_path):
    np.save(tmp_path / "a.npy", np.rec.fromarrays([ROWS / 250, *DATA], names=["time", *NAMES]))
    recording = ew.read_recording(tmp_path / "a.npy")
    assert (recording.sfreq, list(recording.ch_names)) == (250, NAMES)


def test_bids_tables_are_not_passed_over_in_silence(tmp_path):
    path = write_edf(tmp_path / "sub-01/eeg/sub-01_task-a_eeg.edf", DATA, NAMES)
    events = path.with_name("sub-01_task-a_events.tsv")
    write_table(events, [[1], [0], [7]], ["onset", "duration", "value"], separator="\t", fmt="%d")
    with pytest.warns(UserWarning, match="events.tsv.*dataset_description.json"):
        ew.read_recording(path)
    (tmp_path / "dataset_description.json").write_text("{}")
    assert list(ew.read_recording(path).events) == [(1.0, "7")]


def test_rows_without_a_stamp_may_hold_zero(tmp_path):
    path = table(tmp_path, timestamp=np.where(ROWS % 10, 0, 1.7e9 + ROWS / 250))
    recording = ew.read_recording(path)
    assert (recording.sfreq, recording.n_times, recording.bad_spans) == (250, 1000, ())
