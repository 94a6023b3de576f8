"""A column, unit or header field that could change the meaning is understood, or is warned of."""

import json

import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from eegwork.io._unit import unit_text
from tests.support.device_files import noise, write_edf, write_table, write_xdf, xdf_stream

N = 1000
EEG = noise(2, N)
HALVES = np.repeat(["easy", "hard"], N // 2)


@pytest.fixture
def read(tmp_path):
    def read(columns, above="", **options):
        table = pd.DataFrame({"Fz": EEG[0], "Pz": EEG[1], **columns})
        (tmp_path / "a.csv").write_text(above + table.to_csv(index=False))
        return ew.read_recording(tmp_path / "a.csv", sfreq=100, **options)

    return read


def test_a_column_of_units(read):
    recording = read({"Fz": EEG[0] / 10, "Pz": EEG[1] / 10, "Unit": "mV"})
    np.testing.assert_allclose(recording.data, EEG * 100)
    assert unit_text(recording.notes) == "mV in the file"
    scale = np.where(HALVES == "easy", 1, 1e-3)
    units = np.where(HALVES == "easy", "µV", "mV")
    mixed = read({"Fz": EEG[0] * scale, "Pz": EEG[1] * scale, "units": units})
    np.testing.assert_allclose(mixed.data, EEG)


@pytest.mark.parametrize(
    ("columns", "above", "named"),
    [
        ({"unit": "counts"}, "", "column 'unit' says 'counts'"),
        ({"gain": 24}, "", "column 'gain'"),
        ({}, "Units: ADC counts\n", "unit ADC counts"),
        ({}, "Scale factor: 0.02235\n", "Scale factor: 0.02235"),
    ],
)
def test_numbers_that_may_be_no_voltages(read, columns, above, named):
    with pytest.warns(UserWarning, match=f"taken for uV, but .*{named}"):
        read(columns, above)
    assert read(columns, above, unit="uV").notes["unit_from"] == "option"


def test_so_in_other_formats(tmp_path):
    write_edf(tmp_path / "a.edf", EEG, ["Fz", "Pz"], unit="counts")
    np.savez(tmp_path / "a.npz", data=EEG, fs=250, unit="counts")
    write_table(tmp_path / "a.csv", EEG, ["counts", "counts"], above="Rate: 250 Hz\nFz,Pz\n")
    for name in ("a.edf", "a.npz", "a.csv"):
        with pytest.warns(UserWarning, match="states the unit 'counts'"):
            ew.read_recording(tmp_path / name)


def test_a_unit_is_in_the_file_only_if_the_file_states_it(read, tmp_path):
    def origin(path):
        return ew.read_recording(path).notes["unit_from"]

    assert "in the file" not in unit_text(read({}).notes)
    assert read({}, "Unit: uV\nGain: 24\n").notes["unit_from"] == "file"
    assert origin(write_edf(tmp_path / "a.edf", EEG, ["Fz", "Pz"])) == "file"
    assert origin(write_edf(tmp_path / "a.edf", EEG, ["Fz", "Pz"], unit="")) == "amplitude"
    stamps = np.arange(N) / 250
    assert origin(write_xdf(tmp_path / "a.xdf", xdf_stream(EEG, stamps))) == "amplitude"
    assert origin(write_table(tmp_path / "b.csv", [stamps, *EEG], ["t", "RAW_TP9", "RAW_AF7"])) == (
        "format"
    )


@pytest.mark.parametrize("name", ["index", "frame", "Frame No", "n", "Unnamed: 0"])
def test_a_counter_under_any_name(read, name):
    counts = np.arange(N) + 50 * (np.arange(N) >= 700)
    assert read({name: counts}).notes["gaps"] == [(7.0, 0.5)]
    with pytest.warns(UserWarning, match=f"column '{name}' counts the rows, but starts anew"):
        assert not read({name: np.r_[np.arange(700), np.arange(300)]}).bad_spans


@pytest.mark.parametrize("name", ["Comment", "Tag", "notes"])
def test_remarks_are_events(read, name):
    cells = np.full(N, "", dtype=object)
    cells[[100, 900]] = "eyes closed", "door, loud"
    marker = np.arange(N) == 500
    recording = read({name: cells, "Marker": marker * 3})
    assert recording.events == ((1, "eyes closed"), (5, "3"), (9, "door, loud"))


@pytest.mark.parametrize(
    ("name", "cells"),
    [("phase", HALVES), ("who", HALVES), ("nback", np.repeat([0, 2], N // 2)), ("y", HALVES)],
)
def test_a_column_that_divides_the_rows(read, name, cells):
    with pytest.warns(UserWarning, match=f"column '{name}' is not read.*label_column='{name}'"):
        assert not read({name: cells}).blocks
    labels = [str(cells[0]), str(cells[-1])]
    assert read({name: cells}, label_column=name).blocks == ((0, 5, labels[0]), (5, 5, labels[1]))
    assert read({name: cells}, drop_channels=[name]).ch_names == ["Fz", "Pz"]
    assert len(read({name: cells, "label": HALVES}).blocks) == 2  # it says the same again


def test_trials_in_a_row_warn_unless_time_shows_the_breaks(read):
    trials = np.arange(N) // 250
    with pytest.warns(UserWarning, match="column 'trial' is not read"):
        read({"trial": trials})
    assert len(read({"trial": trials, "time": np.arange(N) / 100 + trials}).bad_spans) == 3


def test_columns_that_change_nothing_are_passed_over_in_silence(read):
    quiet = {"device": "Halo", "battery": np.repeat([90, 89], N // 2), "gain": 1, "score": EEG[0]}
    recording = read(quiet | {"comment": "checked"})
    assert (recording.ch_names, recording.events) == (["Fz", "Pz"], ())


def test_t1_is_an_electrode_or_a_thermometer(read):
    assert read({"T1": noise(1, N, 1)[0] + 30}).ch_names == ["Fz", "Pz", "T1"]
    for degrees in (36.5 + noise(1, N)[0] / 500, np.linspace(97, 98, N).round(1), 21.5):
        with pytest.warns(UserWarning, match="T1 stays between .* thermometer"):
            assert read({"T1": degrees}).ch_names == ["Fz", "Pz"]
    assert read({"T1": 21.5}, channels=["Fz", "T1"]).ch_names == ["Fz", "T1"]


def test_summaries_and_long_tables_are_refused(tmp_path):
    def read(**columns):
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
        return ew.read_recording(tmp_path / "a.csv", sfreq=100)

    bands = dict(zip(["lowAlpha", "highbeta", "theta"], np.abs(noise(3, N)), strict=True))
    with pytest.raises(ValueError, match="each row sums up .*lowAlpha"):
        read(eegRawValue=EEG[0], **bands)
    with pytest.raises(ValueError, match="each row sums up .*Fz_mean"):
        read(Fz_mean=EEG[0], Fz_std=np.abs(EEG[1]))
    with pytest.warns(UserWarning, match="band powers .* new in every row"):
        read(Fz=EEG[0], **bands)
    held = {name: np.repeat(values[:10], 100) for name, values in bands.items()}
    assert read(Raw=EEG[0], **held).ch_names == ["Raw"]
    with pytest.raises(ValueError, match="column 'channel', each row is of one channel"):
        read(channel=np.resize(["Fz", "Pz"], N), value=EEG[0])


@pytest.mark.parametrize("preload", [True, False])
@pytest.mark.parametrize("name", ["subject", "Participant ID"])
def test_a_table_of_several_people_and_sessions(tmp_path, monkeypatch, name, preload):
    monkeypatch.setattr("eegwork.io._text.TextFile._blocks.__defaults__", (2000,))
    who = np.repeat(["01", "02", "01", "01"], 250).astype(object)
    who[1:250] = ""  # as in a spreadsheet
    table = {name: who, "Session": np.repeat([1, 1, 1, 2], 250), "Fz": EEG[0], "label": "rest"}
    pd.DataFrame(table).to_csv(tmp_path / "all.csv", index=False)
    study = ew.read_study(tmp_path, sfreq=100, preload=preload)
    assert [one.person for one in study] == [("01", "1"), ("02", "1"), ("01", "2")]
    for one, rows in zip(study, [np.r_[:250, 500:750], np.r_[250:500], np.r_[750:N]], strict=True):
        np.testing.assert_array_equal(one.data[0], EEG[0, rows])
    assert study[0].bad_spans == ((2.5, 0, "boundary"),)
    assert ew.read_recording(tmp_path / "all.csv", sfreq=100, subject=2).id == study[1].id
    with pytest.raises(ValueError, match="column 'Session', it holds the sessions 1, 2"):
        ew.read_recording(tmp_path / "all.csv", sfreq=100, subject="01")
    with pytest.raises(ValueError, match="none is 'all'"):
        ew.read_study(tmp_path, "{subject}.csv", sfreq=100)
    assert [one.subject for one in ew.read_study(tmp_path, sfreq=100, exclude="01")] == ["02"]


def test_a_path_outranks_a_column_with_one_subject(read):
    assert read({"subject": 7}).subject == "7"
    assert read({"subject": 7}, subject="anna").subject == "anna"


def test_openvibes_dates_durations_and_repeats(tmp_path):
    cells = np.full((3, N), "", dtype=object)
    cells[:, 100] = "768:769", "1.0:1.005", "0:4"
    cells[:, [700, 701]] = [["5", "5"], ["7.0", "7.01"], ["0", "0"]]
    events = dict(zip(["Event Id", "Event Date", "Event Duration"], cells, strict=True))
    table = pd.DataFrame({"Time:100Hz": np.arange(N) / 100, "Epoch": np.arange(N) // 32})
    table.assign(Fz=EEG[0], **events).to_csv(tmp_path / "a.csv", index=False)
    recording = ew.read_recording(tmp_path / "a.csv")
    assert recording.events == ((1, "768"), (1.005, "769"), (7, "5"), (7.01, "5"))
    assert recording.blocks == ((1.005, 4, "769"),)


@pytest.mark.parametrize("fill", [b"\0", b"\xff"])
@pytest.mark.parametrize("size", [100, 3_500_000])
def test_the_filling_of_a_card_is_no_content(tmp_path, fill, size):
    path = write_table(tmp_path / "a.csv", EEG, ["Fz", "Pz"])
    text = path.read_bytes()
    rows = "".join(f"{i % 256:02X}" + f",{1000 + i % 7 * 500:06X}" * 8 + "\n" for i in range(300))
    for content, shape in ((text, (2, N)), (rows.encode(), (8, 300))):
        path.write_bytes(content + fill * size)
        assert ew.read_recording(path, sfreq=250).data.shape == shape
    path.write_bytes(text + b"\0" * size + text[6:])
    with pytest.raises(ValueError, match="zero bytes among its text"):
        ew.read_recording(path, sfreq=250)


def opensignals(path, columns, *devices):
    header = {
        f"00:0{i}": {
            "position": i,
            "sampling rate": 100,
            "column": ["nSeq", "DI", *device["label"]],
            **device,
        }
        for i, device in enumerate(devices)
    }
    above = f"# OpenSignals Text File Format\n# {json.dumps(header)}\n# EndOfHeader\n"
    return write_table(path / "a.txt", columns, above=above, separator="\t", fmt="%g")


def test_opensignals_of_other_devices(tmp_path):
    lines, counts = [np.arange(N), np.zeros(N)], np.round(noise(3, N) * 100 + 2**15)
    plux = {"device": "biosignalsplux", "resolution": [16] * 3, "label": ["CH1", "CH2", "CH3"]}
    plux["sensor"] = ["EDA", "EEG", "EOG"]
    path = opensignals(tmp_path, [*lines, *counts], plux)
    recording = ew.read_recording(path)
    np.testing.assert_allclose(recording.data, (counts[1:2] / 2**16 - 0.5) * 75)
    assert (list(recording.eog), recording.notes["unit_from"]) == (["CH3"], "format")
    for options in ({"ch_names": ["Fz"]}, {"ch_names": ["AUX", "Fz", "EOG"]}, {"channels": "Fz"}):
        assert ew.read_recording(path, **options).ch_names == ["Fz"]
    two = ew.read_recording(opensignals(tmp_path, [*lines, *counts] * 2, plux, plux))
    assert two.ch_names == ["CH2", "CH2 of 2"]
    path = opensignals(tmp_path, [*lines, *noise(3, N)], plux | {"convertedValues": 1})
    np.testing.assert_allclose(ew.read_recording(path).data, noise(3, N)[1:2])
    with pytest.warns(UserWarning, match="names no EEG sensor"):
        ew.read_recording(opensignals(tmp_path, [*lines, *counts], plux | {"sensor": ["RAW"] * 3}))
    with pytest.raises(ValueError, match="none of its columns is a channel"):
        ew.read_recording(opensignals(tmp_path, [*lines, *counts], plux | {"sensor": ["EMG"] * 3}))
