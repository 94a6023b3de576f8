"""Leaving things out, and labels that come from more than one place."""

import pandas as pd
import pytest

import eegwork as ew
from eegwork._errors import Option, message_of
from tests.support.device_files import noise, write_edf

PATTERN = "{subject}/day{session}_{label}.edf"
FILES = ["1/day1_rest", "1/day2_task", "2/day1_rest", "anna/day1_task"]


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate(FILES):
        names = ["Fz", "Pz", "T7", "ECG"][: 2 if seed == 3 else 4]
        data = noise(len(names), 2500 if seed % 2 else 5000, seed)
        write_edf(tmp_path / f"{name}.edf", data, names)
    return tmp_path


@pytest.mark.parametrize(
    ("exclude", "gone"),
    [
        ("Anna", [3]),
        (["sub-1", "anna"], [0, 1, 3]),
        ("ses-2", [1]),
        ("sub-1/ses-1", [0]),
        ("*_task.edf", [1, 3]),
        ("day1_rest", [0, 2]),
        ("2\\day1_rest.edf", [2]),
        ("1/*", [0, 1]),
        ([], []),
    ],
)
def test_exclude(study, exclude, gone):
    for i in gone:
        (study / f"{FILES[i]}.edf").write_bytes(b"never opened")
    recordings = ew.read_study(study, PATTERN, exclude=exclude)
    kept = [str(study / f"{name}.edf") for i, name in enumerate(FILES) if i not in gone]
    assert [one.name for one in recordings] == kept
    for one in recordings:
        noted = [record["file"] for record in one.notes.get("excluded", [])]
        assert noted == [f"{FILES[i]}.edf" for i in gone]


def test_the_record_of_an_exclusion(study):
    recording = ew.read_study(study, PATTERN, exclude=study / "anna")[0]
    record = {"file": "anna/day1_task.edf", "subject": "anna", "session": "1"}
    assert recording.notes["excluded"] == [record | {"by": (study / "anna").as_posix()}]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": "01"}, "exclude='01' matches nothing. There are the subjects 1, 2, anna"),
        ({"exclude": 2}, "a subject or a session. Write sub-2 or ses-2"),
        ({"exclude": "*.edf"}, "leaves none"),
        ({"exclude": [None]}, "takes subjects"),
        ({"drop_channels": ["Cz"]}, "names Cz, but there is no such channel, only Fz, Pz, T7"),
        ({"drop_channels": ["Fz", "Pz"]}, "leaves none of its EEG"),
    ],
)
def test_mistakes(study, options, message):
    with pytest.raises(ValueError, match=message):
        ew.read_study(study, PATTERN, **options)


@pytest.mark.parametrize("preload", [True, False])
def test_drop_channels_that_only_some_files_have(study, preload):
    recordings = ew.read_study(study, PATTERN, drop_channels=["t3", "ECG"], preload=preload)
    assert [(one.ch_names, one.ecg) for one in recordings] == [(["Fz", "Pz"], {})] * 4
    assert [one.notes["dropped_channels"] for one in recordings] == [["T7", "ECG"]] * 3 + [[]]
    assert (recordings[0].data == ew.read_recording(recordings[0].name).data[:2]).all()
    with pytest.raises(ValueError, match="names T7, but"):
        ew.read_recording(recordings[3].name, drop_channels="T7")


def test_all_short_files_are_named_with_two_ways_through(study):
    blocks = [(0, 5, "a"), (12, 5, "b")]
    pattern = PATTERN.replace("{label}", "*")
    with pytest.raises(ValueError, match="2 of 4") as caught:
        ew.read_study(study, pattern, blocks=blocks)
    text = str(caught.value)
    assert text.count("(it ends at 10 s, and 'b' starts at 12 s)") == 2
    assert "millisecond" not in text
    ways = {p.name: p.value for p in message_of(caught.value).parts if isinstance(p, Option)}
    assert ways == {"salvage": True, "exclude": ["1/day2_task.edf", "anna/day1_task.edf"]}
    assert len(ew.read_study(study, pattern, blocks=blocks, exclude=ways["exclude"])) == 2
    with pytest.warns(UserWarning, match="no sample of the block 'b'"):
        salvaged = ew.read_study(study, pattern, blocks=blocks, salvage=True)
    assert [len(one.blocks) for one in salvaged] == [2, 1, 2, 1]


@pytest.mark.parametrize(
    "table",
    [
        "onset,duration\n1,2\n5,3\n",
        "start,end,label\n1,3,trial\n5,8,trial\n",
        "onset,duration,label\n1,2,rest\n5,3,Rest\n9,1,other\n1,2,task\n5,3,task\n",
        [(1, 2), (5, 3)],
        pd.DataFrame({"Onset": [1, 5], "duration": [2, 3]}),
    ],
)
def test_the_table_says_when_and_the_path_what(study, table):
    if isinstance(table, str):
        (study / "times.csv").write_text(table)
        table = "times.csv"
    found = [one.blocks for one in ew.read_study(study, PATTERN, blocks=table)]
    assert found == [((1, 2, label), (5, 3, label)) for label in ["rest", "task"] * 2]


def test_labels_that_the_path_replaces_are_named(study):
    path, table = study / "1/day1_rest.edf", study / "times.csv"
    table.write_text("onset,duration,label\n0,2,intro\n2,5,main\n8,1,bad_cough\n9,0,bell\n")
    with pytest.warns(UserWarning, match="tells 'intro', 'main' apart"):
        recording = ew.read_recording(path, label=2, blocks=table)
    assert recording.blocks == ((0, 2, 2), (2, 5, 2))
    assert (len(recording.bad_spans), recording.events) == (1, ((9, "bell"),))
    table.write_text("subject,onset,duration,label\n1,0,2,task\n2,0,2,rest\n")
    with pytest.raises(ValueError, match="label 'rest', but none of this recording"):
        ew.read_recording(path, subject=1, label="rest", blocks=table)


def test_the_label_column_of_a_table(study):
    path, table = study / "1/day1_rest.edf", study / "times.csv"
    table.write_text("onset,duration,N back\n0,2,0\n2,5,3\n")
    with pytest.raises(ValueError, match="label_column="):
        ew.read_recording(path, blocks=table)
    for blocks in (table, pd.read_csv(table, dtype={"N back": str})):
        recording = ew.read_recording(path, blocks=blocks, label_column="n_back")
        assert recording.blocks == ((0, 2, "0"), (2, 5, "3"))
    with pytest.raises(ValueError, match="has none of these"):
        ew.read_recording(path, label_column="n_back")
