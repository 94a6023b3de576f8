"""BIDS, against its specification."""

import json
import zlib

import pytest

import eegwork as ew
from tests.support.device_files import noise, write_edf

TRIALS = [f"{2 * i} 1.5 {'target' if i % 3 == 0 else 'nontarget'}" for i in range(4, 10)]


@pytest.fixture
def add(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")

    def add(subject="01", task="a", events=(), about=None, **options):
        stem = f"{tmp_path}/sub-{subject}/eeg/sub-{subject}_task-{task}"
        data = noise(2, 5000, zlib.crc32(f"{subject}{task}".encode()))
        path = write_edf(tmp_path / f"{stem}_eeg.edf", data, ["Fz", "Pz"], **options)
        if events:
            text = "".join("\t".join(row.split()) + "\n" for row in events)
            (tmp_path / f"{stem}_events.tsv").write_text(text)
        if about:
            path.with_suffix(".json").write_text(json.dumps(about))
        return path

    return add


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("This system makes no links.")


def test_a_label_may_hold_a_plus(add, tmp_path):
    paths = [add("ctl+01", "n+back"), add("ctl+02", "rest")]
    found = [(one.subject, one.blocks[0].label) for one in ew.read_study(tmp_path)]
    assert found == [("ctl+01", "n+back"), ("ctl+02", "rest")]
    assert ew.read_recording(paths[1]).subject == "ctl+02"


def test_trials_do_not_displace_the_task(add, tmp_path):
    add(task="0back", events=["onset duration trial_type", *TRIALS])
    assert len(ew.read_study(tmp_path)[0].blocks) == 6  # one task alone tells nothing apart
    add(task="2back", events=["onset duration trial_type", "0 6 baseline", *TRIALS])
    easy, hard = study = ew.read_study(tmp_path)
    assert easy.blocks == ((0, 20, "0back"),)
    assert hard.blocks == ((0, 6, "baseline"), (6, 14, "2back"))
    assert len(ew.make_trials(study, ["target", "nontarget"])[0]) == 12
    assert len(ew.read_study(tmp_path, label_column="trial_type")[0].blocks) == 6


def test_trials_that_come_in_conditions_keep_their_labels(add, tmp_path):
    add(task="rest")
    rows = [f"{2 * i} 2 {i // 4}-back" for i in range(8)]
    add(task="nback", events=["onset duration trial_type", *rows])
    assert {block.label for block in ew.read_study(tmp_path)[0].blocks} == {"0-back", "1-back"}


def test_events_without_a_type_are_no_blocks(add, tmp_path):
    for events in (["onset duration", "1 2", "5 9"], ["onset duration trial_type", "1 2 n/a"]):
        add(events=events)
        (recording,) = ew.read_study(tmp_path)
        assert (recording.blocks, recording.events[0].onset) == (((0, 20, "a"),), 1)
    path = add(events=["onset duration load", "0 9 low", "10 9 high"])
    with pytest.warns(UserWarning, match="no trial_type.*column load.*label_column="):
        assert not ew.read_recording(path).blocks
    assert ew.read_recording(path, label_column="load").blocks == ((0, 9, "low"), (10, 9, "high"))


def test_what_the_json_says(add, tmp_path):
    (tmp_path / "task-a_eeg.json").write_text('{"PowerLineFrequency": 60, "EpochLength": 5}')
    recording = ew.read_recording(add(about={"RecordingType": "epoched", "SamplingFrequency": 250}))
    assert [span.onset for span in recording.bad_spans] == [5, 10, 15]
    assert recording.notes["mains_freq"] == 60
    for about, message in [
        ({"SamplingFrequency": 256}, "states a rate of 256 Hz"),
        ({"RecordingType": "discontinuous"}, "nothing says where the breaks are"),
        ([1], "cannot be read"),
    ]:
        with pytest.warns(UserWarning, match=message):
            ew.read_recording(add(about=about))


def test_the_table_of_channels_gives_a_unit_that_the_file_lacks(add, tmp_path):
    (tmp_path / "task-a_channels.tsv").write_text("name\ttype\tunits\nFz\tEEG\tnV\nPz\tEEG\tnV\n")
    assert ew.read_recording(add()).notes["unit"] == "uV"
    (tmp_path / "task-a_channels.tsv").write_text("name\ttype\tunits\nFz\tEEG\tmV\nPz\tEEG\tmV\n")
    with pytest.warns(UserWarning, match="In its unit, mV"):
        assert ew.read_recording(add(unit="")).notes["unit"] == "mV"


@pytest.mark.parametrize("suffix", ["eeg.edf", "events.tsv"])
def test_content_that_was_never_fetched(add, tmp_path, suffix):
    path = add(events=["onset duration", "1 0"]).with_name(f"sub-01_task-a_{suffix}")
    for pointer, fetch in [
        ("/annex/objects/MD5E-s1--0.edf\n", "datalad get"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ]:
        path.write_text(pointer)
        with pytest.raises(ValueError, match=f"{suffix} is a link .*{fetch}"):
            ew.read_study(tmp_path)
    path.unlink()
    link(path, "../../.git/annex/objects/Xx/Yy/MD5E-s1--0.edf/MD5E-s1--0.edf")
    with pytest.raises(ValueError, match=f"{suffix} is a link of git-annex.*datalad get"):
        ew.read_study(tmp_path)


def test_annexed_content_is_read_again_with_its_sidecars(add, tmp_path):
    path = add()
    (tmp_path / "task-a_channels.tsv").write_text("name\ttype\nFz\tMISC\nPz\tEEG\n")
    (tmp_path / ".git/annex/objects").mkdir(parents=True)
    link(path, path.rename(tmp_path / ".git/annex/objects/MD5E.edf"))
    assert ew.read_study(tmp_path, preload=False)[0].data.shape == (1, 5000)
