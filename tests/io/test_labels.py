import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwork as ew
from eegwork.io import blocks_from_markers, read_markers
from tests.support.device_files import SAVED, noise, write_table

TABLE = "onset,duration,label\n0.5,4.25,01\n5,10.5,02\n16,0,03\n"
TASK = [
    (1, "baseline_start"), (4, "baseline_end"), (5, "start_block"), (5, "n=2"),
    (6, "stimulus/target"), (6.5, "response/correct"), (9, "end_block"),
    (10, "start_block"), (10, "n=0"), (15, "end_block"),
]  # fmt: skip
BLOCKS = [(1, 3, "baseline"), (5, 4, "2-back"), (10, 5, "0-back")]


@pytest.fixture
def eeg(tmp_path):
    columns = [7000 + np.arange(2000) / 100, *noise(1, 2000)]
    return write_table(tmp_path / "eeg.csv", columns, ["timestamp", "Fz"])


def in_turn(*names):
    return list(enumerate(names))


def test_the_own_task_needs_no_options_however_its_log_was_saved(eeg):
    text = "marker,timestamp\n" + "".join(f"{name},{7000 + time:.6f}\n" for time, name in TASK)
    log = eeg.with_name("eeg_log.csv")
    for name, save in SAVED.items():
        log.write_bytes(save(text))
        recording = ew.read_recording(eeg, marker_log="{stem}_log.csv")
        assert list(recording.blocks) == BLOCKS, name
        assert [(time, marker.lower()) for time, marker in recording.events] == TASK, name
    for cut in (text + "start_bl", text + "start_block,70", text + "start_block,7016.1"):
        log.write_text(cut)
        with pytest.warns(UserWarning, match="cut short"):
            assert len(read_markers(log)) == len(TASK)


def test_a_log_on_another_clock_is_refused(eeg):
    with pytest.raises(
        ValueError, match="from 1.0 to 15.0 s.*7000.0 to 7020.0 s.*not on one clock"
    ):
        ew.read_recording(eeg, marker_log=TASK)
    unstamped = write_table(eeg, noise(1, 2000), ["Fz"])
    assert list(ew.read_recording(unstamped, sfreq=100, marker_log=TASK).blocks) == BLOCKS


def test_a_level_may_be_announced_before_its_block():
    events = in_turn("N = 1", "Start_Block", "end_block", "n=3", "start_block", "end_block")
    assert blocks_from_markers(events) == [(1, 1, "1-back"), (4, 1, "3-back")]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["start_block", "n=3"], "'start_block' starts at 0.0 s is never closed"),
        (["baseline_start"], "never closed"),
        (["end_block"], "never started"),
        (["start_block", "end_block"], "no marker such as 'n=2'"),
        (["start_block", "n=2", "n=3", "end_block"], "levels 2, 3"),
        (["main_block_0_start", "sequence_A,B,C", "targets_1,2", "main_block_0_end"], "no level"),
    ],
)
def test_a_doubtful_block_is_reported_and_left_out(names, message):
    with pytest.warns(UserWarning, match=message):
        blocks = blocks_from_markers(in_turn(*names, "start_block", "n=1", "end_block"))
    assert blocks == [(len(names), 2, "1-back")]


def test_a_block_does_not_inherit_a_level():
    with pytest.warns(UserWarning, match="never closed|left out"):
        assert not blocks_from_markers(in_turn("start_block", "n=3", "start_block", "end_block"))


@given(st.integers(0, 4), st.integers(0, 9999))
def test_the_level_is_inferred_from_any_sequence(level, seed):
    rng = np.random.default_rng(seed)
    letters = list(rng.choice(list("BCDFGHJKLMNPQRST"), 48))
    targets = sorted(rng.choice(np.arange(4, 48), 15, replace=False))
    for i in targets:
        letters[i] = letters[i - level] if level else "X"
    about = ["sequence_" + ",".join(letters), "targets_" + ",".join(map(str, targets))]
    practice = ["practice_block_1_start", "sequence_A,A,B,B", "targets_1,3", "practice_block_1_end"]
    events = in_turn(*practice, "main_block_1_start", *about, "main_block_1_end")
    assert blocks_from_markers(events) == [(4, 3, f"{level}-back")]


def test_listed_targets_become_stimulus_events(eeg):
    trials = [f"main_block_0_trial_{i}_on" for i in range(4)]
    names = ["main_block_0_start", "sequence_A,A,B,B", "targets_1,3", *trials, "main_block_0_end"]
    recording = ew.read_recording(eeg, marker_log=list(enumerate(names, 7000)))
    assert [time for time, name in recording.events if name == "stimulus/target"] == [4, 6]


@pytest.mark.parametrize(
    ("patterns", "names", "expected"),
    [
        (("go_{label}", "stop*"), ["GO_a", "x", "stop!"], [(0, 2, "a")]),
        (
            ("{label}_on", "{label}_off"),
            ["a_on", "b_on", "a_off", "b_off"],
            [(0, 2, "a"), (1, 2, "b")],
        ),
        (("1?", "99"), ["11", "99", "12", "99"], [(0, 1, "11"), (2, 1, "12")]),
        (("{label}", "end"), ["rest", "end"], [(0, 1, "rest")]),
        (("go (1)", "end {label}"), ["go (1)", "end a"], [(0, 1, "a")]),
        (("go_{label}", "*"), ["go_a", "go_b", "x", "y"], [(0, 1, "a"), (1, 1, "b")]),
    ],
)
def test_a_pair_of_patterns(patterns, names, expected):
    assert blocks_from_markers(in_turn(*names), patterns) == expected


def test_a_function_sees_real_time_and_blocks_are_cut_to_the_signal(eeg):
    def cued(events):
        return [(time, 8, name) for time, name in events]

    log = [(6997, "early"), (7006, "a"), (7015, "b"), (7030, "late")]
    with pytest.warns(UserWarning, match="no sample of the block 'late'|part of the block 'early'"):
        recording = ew.read_recording(eeg, marker_log=log, markers=cued)
    assert recording.blocks == ((0, 5, "early"), (6, 8, "a"), (15, 5, "b"))


def test_a_label_table_however_it_was_saved(eeg):
    table = eeg.with_name("labels.csv")
    forms = [save(TABLE) for save in SAVED.values()]
    forms += [b"Condition,Start (ms),End (ms)\n01,500,4750\n02,5000,15500\n03,16000,16000\n"]
    forms += [b"onset\tduration\ttrial_type\n0.5\t4.25\t01\n5\t10.5\t02\n16\tn/a\t03\n"]
    for content in forms:
        table.write_bytes(content)
        recording = ew.read_recording(eeg, blocks=table)
        assert recording.blocks == ((0.5, 4.25, "01"), (5, 10.5, "02")), content
        assert recording.events == ((16, "03"),)
    frame = pd.DataFrame({"Label": [2], "onset": [1], "duration": [3]})
    assert ew.read_recording(eeg, blocks=frame).blocks == ((1, 3, 2),)


@pytest.mark.parametrize(
    ("rows", "message", "labels"),
    [
        ("0,1,Zählen\n", "code page 1252", ["Zählen"]),
        ("0,1,rest\n2,1,Rest\n4,1,rest\n", "letter case", ["rest"] * 3),
        ("0,1,2-back\n2,1,2-ba", "may be cut short", ["2-back", "2-ba"]),
    ],
)
def test_doubtful_labels_get_a_warning(eeg, rows, message, labels):
    eeg.with_name("labels.csv").write_text(f"onset,duration,label\n{rows}", "cp1252")
    with pytest.warns(UserWarning, match=message):
        recording = ew.read_recording(eeg, blocks="labels.csv")
    assert [block.label for block in recording.blocks] == labels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE + "17,1", r"last line \(5\) is cut short"),
        (TABLE + "17,-1,a\n", "Line 5 has a negative duration"),
        (TABLE + "17,1,\n", "Line 5 has no label"),
        (TABLE + "17,,01\n", "Line 5 has no duration"),
        (TABLE + "soon,1,a\n", "line 5, the value 'soon'"),
        (TABLE + "17,5,1,5,a\n", "semicolons"),
        (TABLE + "17000,1000,a\n", "milliseconds"),
        ("0,5,rest\n", "needs a header"),
        ("marker,timestamp\na,1\n", "marker_log="),
        ("subject,onset,duration,label\n10,0,5,a\n", "no row for subject '01', only for '10'"),
        ("subject,onset,duration,label\n1,0,5,a\n001,6,5,a\n", "001 and 1 may be subject '01'"),
    ],
)
def test_a_wrong_table(eeg, text, message):
    eeg.with_name("labels.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        ew.read_recording(eeg, subject="01", blocks="labels.csv")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"label": "a", "blocks": []}, ValueError, "no block to which the label 'a'"),
        ({"label": "a", "markers": ("a", "b")}, ValueError, "one source"),
        ({"label": "a", "label_column": "b"}, ValueError, "one source"),
        ({"label_column": "level"}, ValueError, "no column label_column='level', only timestamp"),
        ({"blocks": [(0, 1)]}, ValueError, "needs the columns onset, duration, label"),
        ({"markers": "log.csv"}, TypeError, "marker_log="),
        ({"markers": ("a", "b")}, ValueError, "No marker matches 'a'"),
        ({"markers": ("{lable}", "b")}, ValueError, "Did you mean 'label'"),
        ({"markers": lambda events: None}, TypeError, "must return"),
        ({"blocks": "{subject}.csv"}, ValueError, "{subject}.* is not known"),
        ({"blocks": "none.csv"}, FileNotFoundError, "none.csv"),
        ({"stream": 1}, ValueError, "no XDF"),
        ({"unit": "uv"}, ValueError, "'uV'"),
        ({"trim": -1}, ValueError, "trim must be"),
    ],
)
def test_wrong_options(eeg, options, error, message):
    with pytest.raises(error, match=message):
        ew.read_recording(eeg, **options)


def test_one_table_for_a_study_from_a_german_excel(eeg):
    text = (
        "VP;Beginn;Dauer;Bedingung\r\n1;0,5;4;Ruhe\r\n10;1;5;Ruhe\r\n2;2;6;Ruhe\r\n02;3;7;Ruhe\r\n"
    )
    eeg.with_name("labels.csv").write_bytes(f"{text};;;\r\n".encode())
    for subject, block in {"01": (0.5, 4), "10": (1, 5), "02": (3, 7)}.items():
        recording = ew.read_recording(eeg, subject=subject, blocks="labels.csv")
        assert recording.blocks == ((*block, "Ruhe"),)
    with pytest.raises(ValueError, match="write VP{subject} in the pattern"):
        ew.read_recording(eeg, subject="VP01", blocks="labels.csv")


def test_a_column_of_subjects_under_an_unknown_name_gets_a_warning(eeg):
    table = eeg.with_name("labels.csv")
    table.write_text("who,onset,duration,label\nA,0,5,a\nA,6,5,b\nB,1,5,a\nB,7,5,b\n")
    with pytest.warns(UserWarning, match="column 'who' .* name it subject"):
        ew.read_recording(eeg, subject="A", blocks=table)
    table.write_text("run,onset,duration,label\nA,0,2,a\nA,2,2,a\nB,4,2,a\nB,6,2,b\n")
    assert len(ew.read_recording(eeg, subject="A", blocks=table).blocks) == 4
