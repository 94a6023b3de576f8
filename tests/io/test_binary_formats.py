import gzip
import struct

import mne
import numpy as np
import pytest

import eegwork as ew
from tests.support.device_files import (
    CAP,
    noise,
    unicorn_columns,
    write_edf,
    write_xdf,
    xdf_markers,
    xdf_stream,
)

STAMPS = 100 + np.arange(1000) / 250
NAMES = ["EEG FZ", "T3", "EOG1", "ECG", "ACC X", "Battery"]


def exported(path):
    if path.suffix == ".bdf":
        pytest.importorskip("mne", minversion="1.11", reason="older releases cannot write BDF")
    raw = mne.io.RawArray(
        noise(6, 1000) * 1e-6, mne.create_info(NAMES, 250, "eeg"), verbose="error"
    )
    raw.set_annotations(mne.Annotations([0.5, 1, 3], [0, 2, 0.4], ["beep", "task", "BAD_cough"]))
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


@pytest.mark.parametrize("suffix", ["edf", "bdf", "set", "vhdr", "fif"])
def test_mne_formats_give_one_reading(suffix, tmp_path):
    path = exported(tmp_path / f"a.{suffix}")
    recording = ew.read_recording(path)
    assert (recording.ch_names, recording.sfreq) == (["Fz", "T7"], 250)
    assert (list(recording.eog), list(recording.ecg)) == (["EOG1"], ["ECG"])
    np.testing.assert_allclose(recording.data, noise(6, 1000)[:2], atol=0.01)
    assert recording.blocks == ((1, 2, "task"),)
    assert recording.events[0] == (0.5, "beep")
    assert recording.bad_spans == ((3, pytest.approx(0.4), "cough"),)

    data = path.with_suffix(".eeg") if suffix == "vhdr" else path
    data.write_bytes(data.read_bytes()[: data.stat().st_size * 2 // 3 + 1])
    with pytest.raises(ValueError, match=f"a.{suffix}: .*truncated"):
        ew.read_recording(path)
    if suffix in ("edf", "bdf", "vhdr"):
        with pytest.warns(UserWarning, match="truncated|Omitted"):
            rest = ew.read_recording(path, salvage=True)
        np.testing.assert_array_equal(rest.data, recording.data[:, : rest.n_times])


@pytest.mark.parametrize("suffix", ["edf", "bdf", "set", "vhdr", "fif", "xdf"])
@pytest.mark.parametrize("content", [b"0", b"<html>404</html>\n" * 99, bytes(5000)], ids=len)
def test_a_wrong_file_is_named(suffix, content, tmp_path):
    (tmp_path / f"wrong.{suffix}").write_bytes(content)
    with pytest.raises(ValueError, match=f"wrong.{suffix}: "):
        ew.read_recording(tmp_path / f"wrong.{suffix}")


@pytest.mark.parametrize("suffix", [".set", ".vhdr"])
def test_a_suffix_in_capitals(suffix, tmp_path):
    path = exported(tmp_path / f"a{suffix}")
    expected = ew.read_recording(path).digest
    assert ew.read_recording(path.rename(path.with_suffix(suffix.upper()))).digest == expected


def test_names_are_normalised_and_spare_inputs_are_no_eeg(tmp_path):
    names = ["EEG FP1-REF", "EEG T3-T5", "Cz..", "EEG A2-A1", "EXG1", "GSR1"]
    recording = ew.read_recording(write_edf(tmp_path / "a.edf", noise(6, 250), names))
    assert recording.ch_names == ["Fp1", "T7-P7", "Cz"]


def test_a_missing_data_file_is_named(tmp_path):
    exported(tmp_path / "a.vhdr").with_suffix(".eeg").unlink()
    with pytest.raises(ValueError, match="a.vhdr: .*missing.*a.eeg"):
        ew.read_recording(tmp_path / "a.vhdr")


@pytest.mark.parametrize(
    ("offset", "field"), [(236, b"99999999"), (244, b"1e-9    "), (252, b"9999")]
)
def test_an_absurd_edf_header_is_refused(offset, field, tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(2, 500), ["Fz", "Pz"])
    content = path.read_bytes()
    path.write_bytes(content[:offset] + field + content[offset + len(field) :])
    with pytest.raises(ValueError, match="claims.*limit"):
        ew.read_recording(path)


@pytest.mark.parametrize(
    ("unit", "factor"), [("mV", 1e-3), ("nV", 1e3), ("UV", 1), ("?V", 1), ("", 1e-6)]
)
def test_edf_units(unit, factor, tmp_path):
    path = write_edf(tmp_path / "a.EDF", noise(2, 500) * factor, ["Fz", "Pz"], unit=unit)
    recording = ew.read_recording(path)
    np.testing.assert_allclose(recording.data, noise(2, 500), atol=0.01)
    np.testing.assert_allclose(
        ew.read_recording(path, unit="mV").data, recording.data * factor * 1e3
    )


def test_a_faster_channel_does_not_change_the_rate(tmp_path):
    data = [noise(1, 500)[0], noise(1, 2000)[0]]
    recording = ew.read_recording(write_edf(tmp_path / "a.edf", data, ["Fz", "Audio"], [250, 1000]))
    assert (recording.sfreq, recording.notes["ignored"]) == (250, ["Audio"])


def test_a_discontinuous_edf(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(1, 1000), ["Fz"], annotations=[(3.5, None, "go")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for old, new in [(b"+2\x14", b"+7\x14"), (b"+3\x14", b"+8\x14"), (b"+3.5\x14", b"+8.5\x14")]:
        content = content.replace(old, new)
    path.write_bytes(content)
    recording = ew.read_recording(path)
    assert (recording.bad_spans, recording.events) == (((2, 0, "gap"),), ((3.5, "go"),))


def test_a_bids_folder(tmp_path):
    from mne_bids import BIDSPath, write_raw_bids

    for seed, (subject, task) in enumerate([("01", "rest"), ("01", "nback"), ("02", "rest")]):
        notes = [(1, 2, "2-back")] * (task == "nback")
        edf = write_edf(tmp_path / "a.edf", noise(2, 1000, seed), ["Fz", "Pz"], annotations=notes)
        raw = mne.io.read_raw(edf, verbose="error").set_channel_types({"Pz": "eog"})
        where = BIDSPath(subject, task=task, datatype="eeg", root=tmp_path / "bids")
        write_raw_bids(raw, where, verbose="error")
    write_edf(
        tmp_path / "bids/derivatives/x/sub-01/eeg/sub-01_task-rest_eeg.edf", noise(1, 500), ["Fz"]
    )
    study = ew.read_study(tmp_path / "bids")
    found = [(one.subject, one.blocks[0].label, one.ch_names) for one in study]
    assert found == [("01", "2-back", ["Fz"]), ("01", "rest", ["Fz"]), ("02", "rest", ["Fz"])]


def test_the_unicorn_stream_among_empty_twins(tmp_path):
    columns = unicorn_columns(1000)[:17]
    columns[16, 250:275], columns[15, 500:] = 0, columns[15, 500:] + 50
    stamps = STAMPS + 0.2 * (np.arange(1000) >= 500)
    about = {"name": "my headset", "type": "Data"}
    twin = xdf_stream(np.zeros((17, 0)), [], **about)
    sound = xdf_stream(noise(1, 1000), STAMPS, name="mic", type="Audio")
    markers = xdf_markers([(53.2, "x")], type="markers", offsets=[(50, 50), (55, 50)])
    path = write_xdf(
        tmp_path / "a.xdf", twin, sound, xdf_stream(columns, stamps, **about), twin, markers
    )
    recording = ew.read_recording(path)
    assert (recording.ch_names, recording.events) == (CAP, ((pytest.approx(3), "x"),))
    np.testing.assert_array_equal(recording.data, columns[:8])
    assert recording.bad_spans == ((1, 0.1, "invalid samples"), (2, 0, "counter jump"))


def test_an_xdf_describes_its_channels(tmp_path):
    channels = [
        ("FP1", "EEG", "volts"),
        ("left", "EOG", "volts"),
        ("Right AUX", "EEG", ""),
        ("a", "ACC", "g"),
    ]
    eeg = xdf_stream(noise(4, 1000) * 1e-6, STAMPS, channels=channels)
    codes = xdf_stream(np.array([[7.0]]), [101.0], type="Markers", sfreq=0)
    path = write_xdf(tmp_path / "a.xdf", eeg, codes)
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(path.read_bytes()))
    for recording in map(ew.read_recording, (path, tmp_path / "a.xdfz")):
        assert (recording.ch_names, list(recording.eog)) == (["Fp1"], ["left"])
        assert recording.events == ((1, "7"),)
        np.testing.assert_allclose(recording.data, noise(4, 1000)[:1])


def test_two_eeg_streams_are_listed(tmp_path):
    streams = [xdf_stream(noise(n, 1000), STAMPS, name=name) for n, name in [(2, "Ann"), (3, "Bo")]]
    path = write_xdf(tmp_path / "a.xdf", *streams)
    with pytest.raises(ValueError, match="stream=.*1: 'Ann'.*2: 'Bo'"):
        ew.read_recording(path)
    assert [len(ew.read_recording(path, stream=s).ch_names) for s in ("ann", 2, "2")] == [2, 3, 3]
    with pytest.raises(ValueError, match="stream='Cy'"):
        ew.read_recording(path, stream="Cy")


def test_a_damaged_xdf(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", xdf_stream(noise(2, 1000), STAMPS))
    content = path.read_bytes()
    path.write_bytes(content[:-1000])
    with pytest.raises(ValueError, match="truncated.*salvage=True"):
        ew.read_recording(path)
    with pytest.warns(UserWarning, match="truncated"):
        rest = ew.read_recording(path, salvage=True)
    np.testing.assert_array_equal(rest.data, noise(2, 1000)[:, :875])
    for old, new in [
        (struct.pack("<BI", 4, 125), struct.pack("<BI", 4, 4 * 10**9)),
        (content[4:13], struct.pack("<BQ", 8, 2**60)),
        (
            b"<name>amp</name><type>EEG</type><channel_count>2",
            b"<type>EEG</type><channel_count>9" + b"9" * 16,
        ),
    ]:
        path.write_bytes(content.replace(old, new, 1))
        with pytest.raises(ValueError, match="a.xdf: .*claims"):
            ew.read_recording(path)
