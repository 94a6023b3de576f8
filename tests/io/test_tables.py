"""Text files: which device wrote them, and however they were saved."""

import itertools

import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from eegwork.io import _text
from tests.support.device_files import (
    CAP,
    SAVED,
    UNICORN_HEADER,
    noise,
    unicorn_columns,
    write_table,
)

GROUPS = [(8, 9, 10), (11, 12, 13), (14,), (15,), (16,), (17,), (18,)]


def brainflow(n_times, width, n_eeg, rate, step=1):
    columns = np.zeros((width, n_times))
    columns[0], columns[1 : n_eeg + 1] = np.arange(n_times) * step % 256, noise(n_eeg, n_times)
    columns[-2], columns[-1, 40] = 1.7e9 + np.arange(n_times) / rate, 3
    return columns


def clean_file(kind, path):
    if kind.startswith("unicorn"):
        columns = unicorn_columns(80)
        columns[18, 40] = 3
        return write_table(path, columns, UNICORN_HEADER if kind == "unicorn" else None)
    columns = brainflow(80, 24, 8, 250)
    if kind == "brainflow":
        return write_table(path, columns)
    if kind == "openbci":
        above = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz\n"
        return write_table(path, columns, above=above)
    if kind == "emotiv":
        above = "title:x,sampling:250,labels:COUNTER AF3 F7 GYROX MARKER,chan:5\n"
        return write_table(path, columns[[0, 1, 2, 3, 23]], above=above)
    return write_table(path, columns[[22, 23, 1, 2]], ["time", "marker", "Fz", "T3"])


@pytest.mark.parametrize(
    "kind", ["unicorn", "unicorn bare", "brainflow", "openbci", "emotiv", "plain"]
)
def test_however_a_file_was_saved(kind, tmp_path):
    path = clean_file(kind, tmp_path / "a.CSV")
    clean, text = ew.read_recording(path), path.read_text()
    assert (clean.sfreq, clean.n_times, clean.events) == (250, 80, ((pytest.approx(0.16), "3"),))
    for name, save in SAVED.items():
        path.write_bytes(save(text))
        saved = ew.read_recording(path)
        assert (saved.digest, saved.events) == (clean.digest, clean.events), name
    for cut in (3, 7, 12):
        path.write_text(text[:-cut])
        with pytest.warns(UserWarning, match="last line .* is cut short"):
            np.testing.assert_array_equal(ew.read_recording(path).data, clean.data[:, :-1])


def test_columns_may_differ_in_their_decimal_mark(tmp_path):
    eeg = noise(2, 300) + np.array([[0], [200]])
    rows = [
        f"{1.7e9 + i / 250:.3f};" + f"{a:.3f};{b:.3f}".replace(".", ",")
        for i, (a, b) in enumerate(eeg.T)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["time;Fz;Pz", *rows, ""]))
    recording = ew.read_recording(tmp_path / "a.csv")
    assert recording.sfreq == 250
    np.testing.assert_allclose(recording.data, eeg)


def test_a_file_of_many_blocks_keeps_its_line_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(_text.TextFile._blocks, "__defaults__", (300,))
    rows = [
        f"{i / 250},{x},{'' if i % 7 else chr(34) + 'a' + chr(10) + 'b' + chr(34)}"
        for i, x in enumerate(noise(1, 900)[0])
    ]
    path = tmp_path / "a.csv"
    path.write_text("time,Fz,marker\n" + "\n".join(rows) + "\n")
    recording = ew.read_recording(path)
    np.testing.assert_allclose(recording.data, noise(1, 900))
    assert [name for _, name in recording.events] == ["a b"] * 129
    path.write_text(path.read_text() + "3.6,oops,\n3.604,1,\n")
    with pytest.raises(ValueError, match="line 1031, the value 'oops' of column 'Fz'"):
        ew.read_recording(path)


@pytest.mark.parametrize("header", [True, False])
def test_unicorn_columns_may_be_switched_off(header, tmp_path):
    columns = unicorn_columns(40)
    columns[16, 20:23], columns[18, 10] = 0, 2
    for switches in list(itertools.product([0, 1], repeat=7))[::3]:
        kept = [
            *range(8),
            *(i for on, group in zip(switches, GROUPS, strict=True) for i in group if on),
        ]
        names = [UNICORN_HEADER[i] for i in kept] if header else None
        path = write_table(tmp_path / "a.csv", columns[kept], names)
        if not header and not {8, 14, 15, 16, 17} & set(kept):
            with pytest.raises(ValueError, match="sfreq="):
                ew.read_recording(path)
            continue
        recording = ew.read_recording(path)
        assert (recording.ch_names, recording.sfreq) == (CAP, 250), kept
        np.testing.assert_allclose(recording.data, columns[:8])
        assert recording.events == ((0.04, "2"),) * (18 in kept)
        assert recording.bad_spans == ((0.08, 0.012, "invalid samples"),) * (16 in kept)


def test_a_bare_unicorn_file_with_idle_sensors_or_fewer_electrodes(tmp_path):
    columns = unicorn_columns(50)
    fewer = ew.read_recording(write_table(tmp_path / "a.csv", columns[4:]))
    assert (fewer.ch_names, fewer.sfreq) == (["E1", "E2", "E3", "E4"], 250)
    columns[8:15] = 0
    assert ew.read_recording(write_table(tmp_path / "a.csv", columns)).ch_names == CAP


def test_stamps_in_whole_seconds_and_rows_out_of_order(tmp_path):
    columns = np.array([1.7e9 + np.arange(9990) // 250, *noise(1, 9990)])
    assert ew.read_recording(write_table(tmp_path / "a.csv", columns, ["time", "Fz"])).sfreq == 250
    write_table(tmp_path / "a.csv", columns[:, columns[1].argsort()], ["time", "Fz"])
    with pytest.raises(ValueError, match="Sort the rows"):
        ew.read_recording(tmp_path / "a.csv")


def test_unicorn_electrodes_keep_their_places_and_can_be_renamed(tmp_path):
    kept = [0, 4, 7, 15, 14]
    path = write_table(
        tmp_path / "a.csv", unicorn_columns(20)[kept], [UNICORN_HEADER[i] for i in kept]
    )
    assert ew.read_recording(path).ch_names == ["Fz", "Pz", "PO8"]
    renamed = ew.read_recording(path, ch_names=["VEOG", "f3", "T4"], channels=["T8", "F3"])
    assert (renamed.ch_names, list(renamed.eog)) == (["T8", "F3"], ["VEOG"])
    np.testing.assert_allclose(renamed.data, unicorn_columns(20)[[7, 4]])
    with pytest.raises(ValueError, match="2 names for its 3 EEG"):
        ew.read_recording(path, ch_names=["F3", "F4"])


@pytest.mark.parametrize(
    ("width", "n_eeg", "rate", "step"), [(32, 16, 125, 2), (15, 4, 200, 0.5), (8, 4, 256, 1)]
)
def test_other_brainflow_boards(width, n_eeg, rate, step, tmp_path):
    columns = brainflow(700, width, n_eeg, rate, step)
    columns[0] = np.floor(columns[0])
    path = write_table(tmp_path / "a.csv", columns, separator="\t", fmt="%.6f")
    recording = ew.read_recording(path)
    assert (recording.sfreq, recording.bad_spans) == (rate, ())
    np.testing.assert_allclose(recording.data, noise(n_eeg, 700))


def test_brainflow_with_a_unicorn(tmp_path):
    columns = unicorn_columns(50)
    columns[17] = 1.7e9 + np.arange(50) / 250
    recording = ew.read_recording(write_table(tmp_path / "a.csv", columns, separator="\t"))
    assert (recording.ch_names, recording.notes["format"]) == (CAP, "BrainFlow (Unicorn)")


def test_an_unknown_board_is_read_once_its_columns_are_named(tmp_path):
    path = write_table(tmp_path / "a.csv", brainflow(300, 7, 2, 250))
    with pytest.raises(ValueError, match="Name all 7 with ch_names="):
        ew.read_recording(path)
    names = ["counter", "O1", "O2", "other", "other", "timestamp", "marker"]
    recording = ew.read_recording(path, ch_names=names)
    assert (recording.ch_names, recording.sfreq, len(recording.events)) == (["O1", "O2"], 250, 1)


def test_unnamed_channels_are_numbered_or_named(tmp_path):
    path = write_table(tmp_path / "a.txt", noise(3, 50), separator=" ")
    assert ew.read_recording(path, sfreq=100).ch_names == ["ch1", "ch2", "ch3"]
    assert ew.read_recording(path, sfreq=100, channels=["Fz", "cz", "Pz"]).ch_names[1] == "Cz"
    with pytest.raises(ValueError, match="Fz is missing.*ch_names="):
        ew.read_recording(path, sfreq=100, channels=["Fz"])
    pd.DataFrame(noise(3, 50).T).to_csv(path)
    np.testing.assert_allclose(ew.read_recording(path, sfreq=100).data, noise(3, 50))


def test_the_oldest_openbci_layout_runs_past_midnight(tmp_path):
    times = pd.Timestamp("2020-01-01 23:59:59.5") + pd.to_timedelta(5 * np.arange(600), "ms")
    table = pd.DataFrame(np.c_[np.arange(600) % 201, noise(4, 600).T, np.zeros((600, 3))])
    rows = table.assign(time=times.strftime("%H:%M:%S.%f")).to_csv(header=False, index=False)
    (tmp_path / "a.txt").write_text(f"%OpenBCI Raw EEG Data\n%\n%Sample Rate = 200.0 Hz\n{rows}")
    recording = ew.read_recording(tmp_path / "a.txt")
    assert (recording.data.shape, recording.sfreq, recording.bad_spans) == ((4, 600), 200, ())


def test_emotiv_pro(tmp_path):
    n = np.arange(600)
    filled = (n == 50) | ((n >= 128) & (n < 192))
    table = pd.DataFrame({"Timestamp": 1.6e9 + n / 128, "EEG.Counter": n % 128})
    table["EEG.Interpolated"] = filled * 1
    table[["EEG.AF3", "EEG.T7", "EEG.RawCq", "EEG.Battery", "CQ.AF3"]] = noise(5, 600).T + 4200
    table.loc[256, ["MarkerIndex", "MarkerType", "MarkerValueInt", "POW.AF3.Theta"]] = 1, 1, 22, 0.5
    first = (
        "title:a, start timestamp:1600000000.0, sampling rate:eeg_128;mot_32;pow_8, samples:600\n"
    )
    (tmp_path / "a.csv").write_text(first + table.to_csv(index=False))
    recording = ew.read_recording(tmp_path / "a.csv")
    assert (recording.ch_names, recording.sfreq) == (["AF3", "T7"], 128)
    assert (recording.events, recording.bad_spans) == (((2, "22"),), ((1, 0.5, "lost samples"),))
    assert recording.notes["bridged_samples"] == 1


def test_mind_monitor_at_the_full_rate(tmp_path):
    times = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(2560) // 12 * 12 / 256, "s")
    stamps = times.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3]
    rows = [f"{t},0.5,{a},{b},800" for t, (a, b) in zip(stamps, noise(2, 2560).T, strict=True)]
    rows.insert(256, f"{stamps[256]},,,,,/muse/elements/blink")
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,Elements"
    (tmp_path / "a.csv").write_text("\n".join([header, *rows, ""]))
    recording = ew.read_recording(tmp_path / "a.csv")
    assert (recording.ch_names, recording.sfreq, recording.n_times) == (["TP9", "AF7"], 256, 2560)
    assert (recording.events, recording.bad_spans) == (((1, "/muse/elements/blink"),), ())


def test_only_channels_of_a_plain_table_become_eeg(tmp_path):
    channels = ["EEG Fz", "CZ", "Pz-REF", "T3", "E12"]
    others = ["ECG", "EOG left", "AccX", "gyro_y", "Battery", "AUX1", "CQ_Fz", "score", "X"]
    table = pd.DataFrame(noise(14, 500).T, columns=channels + others)
    table = table.assign(subject="01", condition=["rest"] * 200 + ["task"] * 300)
    table.to_csv(tmp_path / "a.csv")
    recording = ew.read_recording(tmp_path / "a.csv", sfreq=100)
    assert recording.ch_names == ["Fz", "Cz", "Pz", "T7", "E12"]
    assert (list(recording.eog), list(recording.ecg)) == (["EOG left"], ["ECG"])
    assert recording.blocks == ((0, 2, "rest"), (2, 3, "task"))
    assert np.isfinite(recording.to_raw().info["chs"][3]["loc"][:3]).all()
    assert ew.read_recording(tmp_path / "a.csv", sfreq=100, channels=["score"]).n_times == 500
    with pytest.raises(ValueError, match="Battery is missing"):
        ew.read_recording(tmp_path / "a.csv", sfreq=100, channels=["Battery"])


@pytest.mark.parametrize("rate", [128, 250, 256, 300, 500, 512])
@pytest.mark.parametrize(
    ("name", "start", "scale"),
    [("Time (s)", 0, 1), ("time", 0, 1e3), ("time_ms", 0, 1e3), ("Timestamp", 1.7e9, 1e3)],
)
def test_the_rate_comes_from_stamps_rounded_to_milliseconds(rate, name, start, scale, tmp_path):
    stamps = (start + np.arange(1500) / rate).round(3) * scale
    path = write_table(tmp_path / "a.csv", [stamps, *noise(1, 1500)], [name, "Fz"])
    recording = ew.read_recording(path)
    assert (recording.sfreq, recording.n_times, recording.bad_spans) == (rate, 1500, ())


def test_a_rate_is_never_guessed_or_contradicted(tmp_path):
    path = write_table(tmp_path / "a.csv", [np.arange(300), *noise(1, 300)], ["time", "Fz"])
    with pytest.raises(ValueError, match="1 Hz.*sfreq="):
        ew.read_recording(path)
    assert ew.read_recording(path, sfreq=250).duration == 1.2
    write_table(path, [np.arange(300) / 250, *noise(1, 300)], ["time", "Fz"])
    with pytest.raises(ValueError, match="stamps give 250 Hz, not sfreq=500"):
        ew.read_recording(path, sfreq=500)
    write_table(path, noise(1, 300), ["Fz"], above="# Sampling rate: 200 Hz\n")
    assert ew.read_recording(path).sfreq == 200
    with pytest.raises(ValueError, match="states a rate of 200 Hz"):
        ew.read_recording(path, sfreq=250)


def test_units_are_stated_or_told_by_size(tmp_path):
    def read(factor, header=("Fz", "Pz"), **options):
        path = write_table(tmp_path / "a.csv", noise(2, 500) * factor, header, fmt="%.9g")
        data = ew.read_recording(path, sfreq=250, **options).data
        np.testing.assert_allclose(data, noise(2, 500))

    read(1)
    read(1e-6)
    read(1e-3, ["Fz (mV)", "Pz_mV"])
    read(1e-3, ["Fz", "Pz\nmV", "mV"])
    read(1e3, unit="nV")
    with pytest.warns(UserWarning, match="taken for mV"):
        read(1e-3)
    with pytest.warns(UserWarning, match="cannot be. It was read as uV"):
        read(1, ["Fz [V]", "Pz [V]"])
    with pytest.raises(ValueError, match="unit="):
        read(1e7)


def test_missing_values_become_bad_spans_and_an_empty_channel_is_reported(tmp_path):
    table = pd.DataFrame(noise(3, 100).T, columns=["Fz", "Cz", "Pz"]).assign(Pz=np.nan)
    table.loc[50:59, "Cz"] = np.nan
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match="Pz holds no values"):
        recording = ew.read_recording(tmp_path / "a.csv", sfreq=100)
    assert recording.bad_spans == ((0.5, 0.1, "missing values"),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\n \n", "empty"),
        (b"Fz,Pz\n", "holds no samples"),
        (b"Dear all,\nthe data follow.\n", "no rows of numbers"),
        (b"PK\x03\x04" + bytes(50), "spreadsheet"),
        (bytes(range(256)) * 9, "neither text"),
        (b"Fz,Pz\n1.5,2.5\n#DIV/0!,1.5\n1.5,2.5\n", "line 3, the value '#DIV/0!'"),
        (b"Fz,Pz,Cz\n1,2,3\n1,2,3\n1,2\n1,2,3\n1,2,3\n", "Line 4 has 2 cells"),
        (b"Fz,Pz\n" + b"1,5,2,5\n" * 9, "semicolons"),
        (b"Fz;Pz\n0,5;2,25\n1.234;1,5\n0,5;2,25\n", "'1.234' of column 'Fz' is ambiguous"),
        ((b"1.5,-2.5," * 50 + b"\n") * 4, "each row seems to be a channel"),
        (b"Fz,FZ\n1,2\n3,5\n", "twice"),
        (b"battery,counter\n1,2\n3,5\n", "none of its columns is a channel"),
        (b"onset,duration,label\n0,5,rest\n", "label table.*blocks="),
        (b"%OpenBCI\n%Number of channels = 999999999\n1,2,3\n4,5,6\n", "limit"),
        (b"1," * 5000 + b"1\n", "limit"),
        pytest.param(b"1" * 5_000_000, "longer than the limit", id="endless line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_file_is_named_with_the_cause(content, message, tmp_path):
    (tmp_path / "wrong.csv").write_bytes(content)
    with pytest.raises(ValueError, match=f"wrong.csv: .*{message}"):
        ew.read_recording(tmp_path / "wrong.csv", sfreq=250)
