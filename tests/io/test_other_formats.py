"""Arrays, BIDS's sidecars, and the formats that are handed to MNE."""

import struct
import sys
import zipfile
import zlib

import mne
import numpy as np
import pytest
from scipy.io import savemat

import eegwork as ew
from tests.support.device_files import noise, write_edf

DATA, NAMES = noise(3, 1000), ["Fz", "Cz", "Pz"]


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("suffix", ["npy", "npz", "mat"])
def test_an_array_in_either_orientation(suffix, turned, tmp_path):
    path, array = tmp_path / f"a.{suffix}", DATA.T if turned else DATA
    content = {"eeg": array, "y": np.arange(1000) // 500, "positions": np.ones((3, 3))}
    {"npy": lambda: np.save(path, array), "npz": lambda: np.savez(path, **content)}.get(
        suffix, lambda: savemat(path, content)
    )()
    with pytest.raises(ValueError, match="sfreq="):
        ew.read_recording(path)
    recording = ew.read_recording(path, sfreq=250, ch_names=NAMES, preload=False)
    assert recording.ch_names == NAMES
    np.testing.assert_array_equal(recording.data, DATA)
    assert len(ew.read_study(tmp_path, sfreq=250)) == 1
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(ValueError, match=f"a.{suffix}: It is truncated"):
        ew.read_recording(path, sfreq=250)


def test_structs_bring_their_rate_and_names(tmp_path):
    places = np.array([(name,) for name in NAMES], [("labels", "O")])
    runs = np.array([{"X": DATA.T, "fs": 100}, {"X": 2 * DATA.T, "fs": 200}])
    savemat(tmp_path / "a.mat", {"EEG": {"data": DATA, "srate": 128, "chanlocs": places}})
    savemat(tmp_path / "b.mat", {"runs": runs, "channels": np.array(NAMES, object)})
    first = ew.read_recording(tmp_path / "a.mat")
    assert (first.sfreq, first.ch_names, first.notes["key"]) == (128, NAMES, "EEG.data")
    with pytest.raises(ValueError, match="key=.*'runs.0.X' .*'runs.1.X'"):
        ew.read_recording(tmp_path / "b.mat")
    second = ew.read_recording(tmp_path / "b.mat", key="runs.1.X")
    assert (second.sfreq, second.ch_names, second.data[0, 0]) == (200, NAMES, 2 * DATA[0, 0])
    with pytest.raises(ValueError, match="no array key='X'"):
        ew.read_recording(tmp_path / "b.mat", key="X")


def test_matlab_7_3(tmp_path, monkeypatch):
    import h5py

    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"eeg": DATA.T, "Fs": [[250.0]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_array_equal(ew.read_recording(path).data, DATA)
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    with pytest.raises(ImportError, match="pymatreader"):
        ew.read_recording(path)
    with pytest.raises(ImportError, match="pip install pymatreader"):
        ew.read_recording(path.rename(tmp_path / "a.set"))


def test_epochs_and_pickles_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.stack([DATA, DATA]))
    np.save(tmp_path / "b.npy", np.array({"eeg": DATA}))
    epochs = mne.EpochsArray(DATA[None] * 1e-6, mne.create_info(NAMES, 250, "eeg"), verbose="error")
    epochs.save(tmp_path / "c-epo.fif", verbose="error")
    for name, message in [
        ("a.npy", "holds epochs.*Windows.from_array"),
        ("b.npy", "Python objects"),
        ("c-epo.fif", r"holds epochs.*mne.read_epochs\("),
    ]:
        with pytest.raises(ValueError, match=message):
            ew.read_recording(tmp_path / name, sfreq=250)


def write_nedf(path):
    montage = "".join(f"<Channel{i}>{name}</Channel{i}>" for i, name in enumerate(NAMES))
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3"
        "</NumberOfChannelsOfAccelerometer><EEGSettings><TotalNumberOfChannels>3"
        "</TotalNumberOfChannels><EEGSamplingRate>500</EEGSamplingRate><NumberOfRecordsOfEEG>1000"
        f"</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    counts = np.round(DATA.T * 1e-6 / (2.4 / 6 / 8388607)).astype(">i4", order="C")
    rows = np.c_[
        counts.view("u1").reshape(1000, 3, 4)[..., 1:].reshape(1000, 9), np.zeros((1000, 4))
    ]
    rows[500, -1] = 3
    rows = np.c_[np.zeros((200, 6)), rows.reshape(200, -1)]  # five samples follow each of motion
    path.write_bytes(header.encode().ljust(10240, b"\0") + rows.astype("u1").tobytes())
    return path


def test_a_vendors_format_goes_to_mne(tmp_path, monkeypatch):
    path = write_nedf(tmp_path / "a.nedf")
    (recording,) = ew.read_study(tmp_path)
    assert (recording.ch_names, recording.sfreq, recording.events) == (NAMES, 500, ((1, "3"),))
    np.testing.assert_allclose(recording.data, DATA, atol=0.03)
    write_edf(tmp_path / "a.edf", DATA, NAMES)
    assert [one.notes["format"] for one in ew.read_study(tmp_path)] == ["EDF"]
    monkeypatch.setitem(sys.modules, "defusedxml", None)
    with pytest.raises(ImportError, match="NEDF file: pip install defusedxml"):
        ew.read_recording(path)


def test_a_missing_package_is_named_for_a_folder_too(tmp_path, monkeypatch):
    (tmp_path / "a.cnt").write_bytes(b"RIFF" + bytes(999))
    (tmp_path / "b.mff").mkdir()
    for name, package in {"a.cnt": "antio", "b.mff": "defusedxml|mffpy"}.items():
        for module in package.split("|"):
            monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=f"pip install ({package})"):
            ew.read_recording(tmp_path / name)


@pytest.fixture
def bids(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    return tmp_path / "sub-01/eeg/sub-01_task-nback_eeg.edf"


def sidecar(path, suffix, *rows):
    text = "".join("\t".join(row.split()) + "\n" for row in rows)
    path.with_name(path.name.replace("eeg.edf", f"{suffix}.tsv")).write_text(text)


def test_bids_events_of_a_discontinuous_edf(bids):
    content = write_edf(bids, DATA, NAMES, annotations=[(0.5, None, "old")]).read_bytes()
    for old, new in [(b"EDF+C", b"EDF+D"), (b"+2\x14", b"+7\x14"), (b"+3\x14", b"+8\x14")]:
        content = content.replace(old, new)
    bids.write_bytes(content)
    rows = ["0 1 0-back 1", "0.2 0 stim 1", "0.4 n/a stim 2", "7.5 1.5 0-back 3", "n/a 0 lost 1"]
    sidecar(bids, "events", "onset duration trial_type value", *rows)
    with pytest.warns(UserWarning, match="Line 6 of .*events.tsv has no onset"):
        recording = ew.read_recording(bids)
    assert recording.blocks == ((0, 1, "0-back"), (2.5, 1.5, "0-back"))
    assert [name for _, name in recording.events] == ["0-back", "stim/1", "stim/2", "0-back"]


def test_bids_types_keep_the_eegs_rate_and_are_inherited(bids):
    names = ["left", "right", "leg"]
    write_edf(bids, [*DATA[:2], noise(1, 4000)[0]], names, [250, 250, 1000])
    top = bids.parents[2] / "task-nback_eeg.edf"
    sidecar(top, "channels", "name type status", "left EEG good", "right EEG bad", "leg EMG good")
    sidecar(top, "events", "onset duration value", "1 2 7", "9 0 8", "-1 0 8")
    sidecar(bids.with_name("sub-01_task-rest_eeg.edf"), "events", "onset duration value", "0 1 9")
    recording = ew.read_recording(bids)
    assert (recording.sfreq, recording.ch_names, recording.blocks) == (
        250,
        names[:2],
        ((1, 2, "7"),),
    )
    assert (recording.events, recording.notes["events_outside"]) == (((1, "7"),), 2)
    assert (recording.notes["marked_bad"], recording.notes["ignored"]) == (["right"], ["leg"])


def test_an_sd_cards_restart_footer_and_cut_line(tmp_path):
    counts = np.round(noise(8, 600).T / (4.5e6 / 24 / (2**23 - 1))).astype(int) % 2**24
    rows = [
        ",".join([f"{i % 256:02X}", *(f"{x:06X}" for x in row)]) for i, row in enumerate(counts)
    ]
    lines = ["%START AT", "000B123D", *rows[:256], "%STOP AT", "000C0000", "%START AT", "000D0000"]
    text = "\n".join([*lines, *rows[256:], "58,0288", "%Total time mS:", "00005F53", rows[0], ""])
    (tmp_path / "OBCI_01.TXT").write_text(text)
    with pytest.warns(UserWarning, match="cut short"):
        recording = ew.read_recording(tmp_path / "OBCI_01.TXT")
    np.testing.assert_allclose(recording.data, noise(8, 600), atol=0.02)
    assert recording.bad_spans == ((1.024, 0, "boundary"),)


@pytest.mark.parametrize("kind", ["npz", "mat", "packed struct"])
def test_a_header_that_claims_gigabytes(kind, tmp_path):
    from scipy.io import savemat

    path = tmp_path / ("a.npz" if kind == "npz" else "a.mat")
    if kind == "npz":
        with zipfile.ZipFile(path, "w") as archive, archive.open("eeg.npy", "w") as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": (8, 50_000_000)}
            np.lib.format.write_array_header_1_0(member, header)
    elif kind == "mat":
        savemat(path, {"eeg": DATA})
        shape, false = struct.pack("<2i", *DATA.shape), struct.pack("<2i", 8, 50_000_000)
        path.write_bytes(path.read_bytes().replace(shape, false, 1))
    else:
        savemat(path, {"EEG": {"data": DATA}})
        content = path.read_bytes()
        packed = zlib.compress(struct.pack("<2I", 14, 3_200_000_000) + content[136:])
        path.write_bytes(content[:128] + struct.pack("<2I", 15, len(packed)) + packed)
    with pytest.raises(ValueError, match="claims 3,200,000,000 bytes; the limit .* 268,435,456"):
        ew.read_recording(path, sfreq=250)


def test_an_edf_that_is_too_slow(tmp_path):
    content = write_edf(tmp_path / "a.edf", DATA, NAMES).read_bytes()
    (tmp_path / "a.edf").write_bytes(content[:244] + b"2.5e8   " + content[252:])
    with pytest.raises(ValueError, match="rate of 1e-06 Hz; the lower limit is 1 Hz"):
        ew.read_recording(tmp_path / "a.edf")
    with pytest.warns(UserWarning, match="10 Hz, which is too low for raw EEG"):
        ew.read_recording(write_edf(tmp_path / "a.edf", DATA, NAMES, 10))
