"""Which channels count as EEG, and which device's columns these are."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.data._channel_names import normalize_name
from eegwork.io._devices._known import DEVICES
from tests.support.device_files import CAP, noise, write_edf, write_table, write_xdf, xdf_stream

N = 1000
STAMPS = 100 + np.arange(N) / 250
BANKS = [f"{bank}{i}" for bank in "AB" for i in range(1, 17)]


def write(path, data, names):
    if path.suffix == ".edf":
        return write_edf(path, data, names)
    if path.suffix == ".xdf":
        return write_xdf(path, xdf_stream(data, STAMPS, channels=[(n, "EEG", "") for n in names]))
    return write_table(path, data, names, above="Sampling rate: 250\n")


@pytest.mark.parametrize("suffix", ["csv", "edf", "xdf"])
@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        (["AF3", "T7", "Pz"], ["HighBitFlex", "FwBufferSize", "EEG.Flag", "Light", "Sat2"]),
        (["Fz", "Cz"], ["BIP1", "BIP2", "BIP3", "X1", "EX1"]),
        (["Fz", "Cz", "CB1", "FFC1h", "T1", "E12"], ["Score"]),
        (BANKS, ["EXG1", "Erg1"]),
        (["ch1", "ch2", "ch3"], ["Light", "y1"]),
        (["X1", "X2", "X3"], []),
        (["left ear", "right ear"], []),
    ],
)
def test_a_channel_needs_the_evidence_that_its_company_has(eeg, others, suffix, tmp_path):
    data = noise(len(eeg) + len(others), N)
    path = write(tmp_path / f"a.{suffix}", data, eeg + others)
    recording = ew.read_recording(path)
    assert (recording.ch_names, recording.notes["ignored"]) == (eeg, others)
    np.testing.assert_allclose(ew.read_recording(path, channels=eeg + others).data, data, atol=0.01)


@pytest.mark.parametrize("unit", ["lx", "dB", "fT", "degC", "%"])
def test_what_is_no_voltage_is_no_eeg(unit, tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(3, N), ["ch1", "ch2", "ch3"])
    content = path.read_bytes()
    at = content.rindex(b"uV      ", 0, 1500)
    path.write_bytes(content[:at] + unit.encode().ljust(8) + content[at + 8 :])
    assert ew.read_recording(path).ch_names == ["ch1", "ch2"]


@pytest.mark.parametrize("suffix", ["csv", "xdf", "npy"])
@pytest.mark.parametrize(
    "content",
    [np.arange(N) * 2 % 256, 1.7e9 + STAMPS, 1 + (np.arange(N) > 800), np.arange(N) // 8],
    ids=["counter", "Unix time", "class", "packets"],
)
def test_content_that_cannot_be_eeg(content, suffix, tmp_path):
    data = np.vstack([noise(1, N), np.full(N, 187_500.02), noise(1, N, 1), content])
    path = tmp_path / f"a.{suffix}"
    np.save(path, data) if suffix == "npy" else write(path, data, ["ch1", "ch2", "ch3", "ch4"])
    recording = ew.read_recording(path, sfreq=250)
    assert (recording.ch_names, recording.notes["ignored"]) == (["ch1", "ch2", "ch3"], ["ch4"])


def test_a_constant_label_beside_unnamed_channels(tmp_path):
    path = write_table(tmp_path / "a.csv", np.vstack([noise(2, N), np.full(N, 2)]))
    assert ew.read_recording(path, sfreq=250).ch_names == ["ch1", "ch2"]


def test_naming_every_doubtful_channel_keeps_them(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(3, N), ["Fz", "Cz", "X1"])
    assert list(ew.read_recording(path, ch_names=["Fz", "Cz", "EOG"]).eog) == ["EOG"]


def board_descriptions():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about its own packaging
        from brainflow.board_shim import BoardIds, BoardShim

        described = [BoardShim.get_board_descr(board) for board in BoardIds if -1 < board <= 68]
    # BrainAlive has its marker before the time, and AAVAA's 50 Hz are too slow for the bands.
    odd = ("BrainAlive", "AAVAA V3")
    return [board for board in described if "eeg_channels" in board and board["name"] not in odd]


def board_rows(board, n_times=400):
    rows = np.zeros((board["num_rows"], n_times))
    rows[board["eeg_channels"]] = noise(len(board["eeg_channels"]), n_times)
    rows[board.get("accel_channels", [])] = noise(1, n_times, 1)
    rows[board["package_num_channel"]] = np.arange(n_times) % 256
    rows[board["timestamp_channel"]] = 1.7e9 + np.arange(n_times) / board["sampling_rate"]
    rows[board["marker_channel"], 100] = 7
    return rows


def test_the_boards_are_those_that_brainflow_describes(tmp_path):
    described, named = board_descriptions(), set()
    for board in described:
        rows, sfreq = board_rows(board), board["sampling_rate"]
        np.save(tmp_path / "a.npy", rows)
        recording = ew.read_recording(tmp_path / "a.npy")
        assert recording.sfreq == sfreq, board["name"]
        np.testing.assert_array_equal(recording.data, rows[board["eeg_channels"]], board["name"])
        assert [(round(time * sfreq), name) for time, name in recording.events] == [(100, "7")]
        assert len(recording.motion) == len(board.get("accel_channels", [])), board["name"]
        if recording.ch_names[0] != "ch1":
            assert recording.ch_names == list(map(normalize_name, board["eeg_names"].split(",")))
            named.add(board["name"])
    assert {"Muse2", "Muse2016", "CrownOSC", "BrainBit", "Unicorn", "Enophone"} <= named
    layouts = {(board["num_rows"], board["sampling_rate"]) for board in described}
    assert {(board.width, one.sfreq) for one in DEVICES for board in one.boards} <= layouts


def test_one_board_in_a_table_and_a_stream(tmp_path):
    rows = np.zeros((8, N))
    rows[0], rows[1:6], rows[6] = np.arange(N) // 12, noise(5, N), 1.7e9 + np.arange(N) / 256
    table = write_table(tmp_path / "a.csv", np.vstack([np.arange(N), rows]), fmt="%.6f")
    stream = write_xdf(tmp_path / "a.xdf", xdf_stream(rows, rows[6] - 1.7e9, sfreq=256))
    for path in (table, stream):
        assert ew.read_recording(path).ch_names == ["TP9", "AF7", "AF8", "TP10"]
        by_number = ew.read_recording(path, channels=["ch2" if path == table else "ch3"])
        np.testing.assert_allclose(by_number.data[0], rows[2])
        assert ew.read_recording(path, channels=CAP[:4]).ch_names == CAP[:4]


@pytest.mark.parametrize("ahead", [0, 7, -7])
def test_the_unicorns_split_streams(ahead, tmp_path):
    rows = np.arange(10 - ahead, N + 20)
    stamps = 100 + np.arange(N + 20) // 5 * 5 / 250
    counter, valid = rows + 20.0 * (rows >= 510), 1.0 * ((rows < 260) | (rows >= 285))
    path = write_xdf(
        tmp_path / "a.xdf",
        xdf_stream(noise(8, N), stamps[10 : N + 10], name="UN-2024.01.01_EEG"),
        xdf_stream(counter[None], stamps[rows] + 1e-5, name="UN-2024.01.01_CNT", type="CNT"),
        xdf_stream(valid[None], stamps[rows] + 2e-5, name="UN-2024.01.01_VALID", type="VALID"),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*not the nominal")  # its stamps lack the lost time
        recording = ew.read_recording(path)
    assert recording.ch_names == CAP
    assert recording.bad_spans == ((1, 0.1, "invalid samples"), (2, 0, "counter jump"))


@pytest.mark.parametrize("place", [0, 24])
@pytest.mark.parametrize("label", [2, "rest"])
@pytest.mark.parametrize("as_pandas_would", [False, True])
def test_a_label_beside_a_boards_columns(place, label, as_pandas_would, tmp_path):
    rows = np.zeros((24, 99))
    rows[0], rows[1:9], rows[22] = np.arange(99), noise(8, 99), 1.7e9 + np.arange(99) / 250
    table = pd.DataFrame(rows.T)
    table.insert(place, "label", label)
    table.to_csv(tmp_path / "a.csv", header=as_pandas_would, index=as_pandas_would)
    recording = ew.read_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(recording.data, rows[1:9])
    assert (recording.events, recording.bad_spans) == ((), ())


def test_a_model_that_knows_the_reference_in_its_names_takes_a_file_read_without(tmp_path):
    names = ["Fz-Pz", "Cz-Pz"]
    old = ew.Recording(noise(2, 2500), 250, names)
    new = ew.read_recording(write_edf(tmp_path / "a.edf", old.data, names))
    model = make_pipeline(ew.Filter(), ew.Epocher(), ew.BandPower()).fit(ew.make_windows(old)[0])
    tables = [model.transform(ew.make_windows(one)[0]) for one in (old, new)]
    assert new.ch_names == ["Fz", "Cz"]
    np.testing.assert_allclose(*tables, atol=1e-3)
