import warnings

import numpy as np
import pandas as pd
import pytest

import eegwork as ew

BLOCKS = [(0, 10, "low"), (10, 10, "high"), (20, 10, "high"), (30, 10, "low")]


def recording(subject, session=None, blocks=BLOCKS, seed=0, **more):
    rng = np.random.default_rng([seed, *f"{subject}{session}".encode()])
    data = rng.normal(0, 10, (2, 4000))
    return ew.Recording(
        data, 100, ["Fz", "Pz"], subject=subject, session=session, blocks=blocks, **more
    )


def by_block(table, recordings, **options):
    """Join a table with the measure "m", and give each block's one value."""
    X, y, _ = ew.make_windows(recordings, **options)
    found = ew.read_measures(pd.DataFrame(table) if isinstance(table, dict) else table, X, y)
    assert found.index.equals(X.row_index())
    blocks = found["m"].groupby(level="block")
    assert (blocks.nunique(dropna=False) == 1).all()
    return blocks.first().fillna(-1).tolist()


@pytest.mark.parametrize(
    "names", [[1, 2], ["01", "02"], ["sub-01", "SUB-2"], [1.0, 2.0], ["1.0E+00", "\uff12"]]
)
@pytest.mark.parametrize("own", ["{:02}", "{}", "sub-{:02}"])
def test_an_id_matches_however_it_is_written(names, own):
    table = {"Participant": names[::-1], "m": [20, 10]}
    assert by_block(table, [recording(own.format(n)) for n in (1, 2)]) == [10] * 4 + [20] * 4


def test_ids_that_differ_only_in_zeros_are_kept_apart():
    people = [recording("1"), recording("01")]
    assert by_block({"subject": ["01", "1"], "m": [2, 1]}, people) == [1] * 4 + [2] * 4
    with pytest.raises(ValueError, match="Both 01 and 1 may be subject '001'"):
        by_block({"subject": ["001"], "m": [2]}, people)


def test_a_repetition_is_a_labels_block_in_time_or_its_file():
    table = {"label": ["high", "High", "low", "low"], "repetition": [2, 1, 1, 2], "m": [3, 2, 1, 4]}
    assert by_block(table, [recording("1")]) == [1, 2, 3, 4]
    files = [recording("1", blocks=[block], seed=n) for n, block in enumerate(BLOCKS)]
    assert by_block(table, files) == [1, 2, 3, 4]
    assert by_block({"repetition": [4, 3, 2, 1], "m": [4, 3, 2, 1]}, [recording("1")]) == [
        1,
        2,
        3,
        4,
    ]


def test_numbered_sessions_count_by_their_number_and_ten_files_are_not_guessed():
    names, table = sorted(map(str, range(1, 12))), {"trial": range(1, 12), "m": range(1, 12)}
    files = [recording("1", name, BLOCKS[:1]) for name in names]
    assert by_block(table, files) == list(map(int, names))
    with pytest.raises(ValueError, match="10 comes before 2"):
        by_block(table, [one.with_info(session=None) for one in files])


def test_a_lost_block_does_not_hand_its_rating_to_the_next():
    table = {"label": ["low", "low", "high", "high"], "repetition": [1, 2, 1, 2], "m": [1, 4, 2, 3]}
    with pytest.warns(UserWarning, match="ambiguous for subject 1, label high") as caught:
        assert by_block(table, [recording("1", blocks=[BLOCKS[0], *BLOCKS[2:]])]) == [1, -1, 4]
    assert len(caught) == 1


def test_repetitions_are_not_counted_through_places():
    table = {"label": ["low", "low"], "repetition": [1, 2], "m": [1, 2]}
    with pytest.raises(ValueError, match="Give the table a column 'session'"):
        by_block(table, [recording("1", "lab"), recording("1", "cafe")])


@pytest.mark.parametrize("length", [{}, {"duration": 10}, {"end": [40, 30, 20, 10]}])
@pytest.mark.parametrize("skip", [0, 2])
def test_an_onset_finds_its_block_though_the_first_windows_are_lost(length, skip):
    table = {"onset": [30, 20.2, 9.9, 0], **length, "m": [4, 3, 2, 1]}
    one = recording("1", bad_spans=[(12.1, 0.5)])
    assert by_block(table, [one], duration=2, skip=skip) == [1, 2, 3, 4]


@pytest.mark.parametrize("length", [{}, {"duration": 10}])
def test_an_onset_is_the_files_whatever_a_trim_and_a_gap_remove(tmp_path, length):
    stamps = np.r_[0:3000, 4000:7000] / 100
    eeg = {"timestamp": 7000 + stamps, "Fz": np.random.default_rng(0).normal(0, 9, 6000)}
    pd.DataFrame(eeg).to_csv(tmp_path / "eeg.csv", index=False)
    onsets = [10, 20, 40, 50, 60]
    with warnings.catch_warnings(action="ignore"):
        blocks = [(onset, 10, "task") for onset in onsets]
        one = ew.read_recording(tmp_path / "eeg.csv", blocks=blocks, trim=10)
    assert [round(block.onset) for block in one.blocks] == [0, 10, 20, 30, 40]
    assert by_block({"onset": onsets, **length, "m": onsets}, [one]) == onsets


def test_ratings_within_a_block_hold_until_the_next():
    X, y, _ = ew.make_windows(recording("1", blocks=[(0, 20, "low")]), overlap=0)
    table = pd.DataFrame({"Onset (ms)": [0, 10_000], "m": [1, 2]})
    assert ew.read_measures(table, X, y)["m"].tolist() == [1, 1, 2, 2]


def test_a_trial_without_a_line_does_not_take_its_neighbours():
    one = recording("1", events=[(2, "go"), (4, "go"), (6, "go")])
    X, y, _ = ew.make_trials(one, ["go"], label_from="block")
    table = pd.DataFrame({"trial": [7, 9], "onset": [2.004, 6], "m": [0.4, 0.6]})
    with pytest.warns(UserWarning, match="no line for 1 row of the 3.*onset 4"):
        found = ew.read_measures(table, X, y)
    np.testing.assert_array_equal(found, [[0.4], [np.nan], [0.6]])


def test_all_that_does_not_match_is_named(tmp_path):
    (path := tmp_path / "tlx.csv").write_text(
        "subject;condition;m;note\n1;low;1,5;ok\n1;high;;\n2;low;3;\n3;low;4;\n1;other;5;\n"
    )
    with pytest.warns(UserWarning, match="measure") as caught:
        found = by_block(path, [recording("01"), recording("02")])
    assert found == [1.5, -1, -1, 1.5, 3, -1, -1, 3]
    text = "\n".join(str(one.message) for one in caught)
    for words in ("'note'", "the subject 3; those of the label other", "'m' is empty in line 3"):
        assert words in text
    assert "6 rows of the 24, whose measures are NaN: subject 02, label high." in text


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"label": ["low", "LOW"], "m": [1, 2]}, "line 0, line 1 claim the same rows"),
        ({"onset": [0, 4], "duration": 10, "m": [1, 2]}, "claim the same rows"),
        ({"subject": ["P1"], "m": [1]}, "As subject it has P1, and the rows have 1"),
        ({"label": ["low", None], "m": [1, 2]}, "Line 1 has no label"),
        ({"label": ["low"], "repetition": [0], "m": [1]}, "not one of 1, 2, 3"),
        ({"label": ["low", "high"], "m": [1, "7?"]}, r"line 1, the value '7\?'"),
        ({"label": ["low"], "m": [np.inf]}, "infinite m"),
        ({"label": ["low"], "m": ["hard"]}, "no column of numbers"),
        ({"session": ["a", "b"], "m": [1, 2]}, "the recordings name none"),
        ({"who": [1], "m": [1]}, "needs the columns subject"),
    ],
)
def test_a_faulty_table_is_refused(table, words):
    with pytest.raises(ValueError, match=words):
        by_block(table, [recording("1")])


def test_an_onset_must_say_which_recording_it_is_in():
    with pytest.raises(ValueError, match="several recordings"):
        by_block({"onset": [0], "m": [1]}, [recording("1"), recording("1", seed=1)])


def test_each_subject_may_have_a_table(tmp_path):
    people = [recording("01"), recording("02"), recording("03")]
    for number in (1, 2):
        (tmp_path / f"0{number}.csv").write_text(f"label,m\nlow,{number}\nhigh,9\n")
    with pytest.warns(UserWarning, match="03.csv|all of the subject 03"):
        assert by_block(tmp_path / "{subject}.csv", people) == [1, 9, 9, 1, 2, 9, 9, 2] + [-1] * 4
    with pytest.warns(UserWarning, match="all 3 subjects get the same values"):
        by_block(tmp_path / "01.csv", people)


def test_switches_and_percentages_are_numbers_and_a_feature_table_serves_as_X():
    X, y, _ = ew.make_windows(recording("1", blocks=BLOCKS[:2]), duration=10)
    table = pd.DataFrame({"onset": [0, 10], "right": [True, False], "hits": ["85 %", "60%"]})
    found = ew.read_measures(table, ew.BandPower().fit_transform(X), y)
    assert found.to_dict("list") == {"right": [1, 0], "hits": [85, 60]}


def test_sam40s_ratings_go_to_the_files_of_their_trials(shared_data):
    path = shared_data / "behaviour" / "sam40.csv"
    files = ew.read_study(shared_data / "sam40", "sub-{subject}_{label}_*.edf", channels=["Fz"])
    files += ew.read_study(shared_data / "sam40-stroop", "sub-{subject}_{label}_*", channels=["Fz"])
    X, y, _ = ew.make_windows(files)
    with pytest.warns(UserWarning, match="NaN: all of the label relax.$"):
        found = ew.read_measures(path, X, y)["stress"].groupby(level="recording").first()
    truth = pd.read_csv(path)
    named = {one.name.rpartition("sub-")[2]: one.id for one in files}
    for subject, label, trial, stress in truth.itertuples(index=False):
        assert found[named[f"{subject:02}_{label}_{trial}.edf"]] == stress
    assert found.count() == len(truth)


def test_seqlearns_reaction_times_go_to_their_turns(shared_data):
    path = shared_data / "behaviour" / "seqlearn.csv"
    files = ew.read_study(shared_data / "seqlearn", "sub-{subject}.edf", blocks="{stem}_blocks.csv")
    with warnings.catch_warnings(action="ignore"):
        X, y, _ = ew.make_windows(files, 4, calibration="baseline", drop_flat=True)
        found = ew.read_measures(path, X, y)
    truth = pd.read_csv(path, dtype={"subject": str}).sort_values("onset")
    rows = X.meta.astype({"subject": str}).reset_index().sort_values("onset")
    expected = pd.merge_asof(rows, truth, "onset", by="subject", direction="nearest")
    np.testing.assert_array_equal(found, expected.sort_values("index")[list(found)])
    assert list(found) == ["correct", "reaction_time"]
