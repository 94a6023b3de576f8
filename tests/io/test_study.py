import pickle
import shutil

import numpy as np
import pytest

import eegwork as ew
from tests.support.device_files import noise, unicorn_columns, write_edf, write_table

PATTERN = "sub-{subject}/ses-{session}/{label}.edf"


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate(["01/ses-1/rest", "01/ses-1/task", "1/ses-02/rest"]):
        write_edf(tmp_path / f"sub-{name}.edf", noise(2, 5000, seed), ["Fz", "Pz"])
    (tmp_path / "sub-01/ses-1/._rest.edf").write_bytes(b"left by macOS")
    return tmp_path


def test_the_pattern_gives_text(study):
    for pattern in (
        PATTERN,
        "SUB-{subject}/Ses-{session}/{label}.EDF",
        "*-{subject}/**/s??-{session}/{label}.*",
    ):
        found = [(one.subject, one.session, one.blocks) for one in ew.read_study(study, pattern)]
        rest, task = ((0, 20, "rest"),), ((0, 20, "task"),)
        assert found == [("01", "1", rest), ("01", "1", task), ("1", "02", rest)]


def test_without_a_pattern_other_files_are_passed_over(study):
    (study / "README.txt").write_text("Our pilot.\n")
    with pytest.warns(UserWarning, match="passed over: README.txt"):
        recordings = ew.read_study(study)
    assert [one.person for one in recordings] == [("01", "1"), ("01", "1"), ("1", "02")]
    (study / "sub-01/ses-1").rename(study / "flat")
    with pytest.warns(UserWarning, match="do not say whose"):
        assert ew.read_study(study / "flat")[0].subject is None


def test_one_table_labels_a_study(tmp_path):
    for seed, name in enumerate(["01", "1"]):
        write_table(tmp_path / f"{name}.CSV", unicorn_columns(500, seed))
    (tmp_path / "labels.csv").write_text("subject,onset,duration,label\n01,0,1,a\n1,1,1,b\n")
    recordings = ew.read_study(tmp_path, "{subject}.csv", blocks="labels.csv")
    assert [one.blocks for one in recordings] == [((0, 1, "a"),), ((1, 1, "b"),)]


def test_all_bad_files_are_reported_at_once(study):
    (study / "sub-01/ses-1/rest.edf").write_bytes(b"")
    path = study / "sub-1/ses-02/rest.edf"
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(
        ValueError, match="(?s)2 of 3 files.*1/rest.edf.*empty.*02/rest.edf.*truncated"
    ):
        ew.read_study(study, PATTERN)


@pytest.mark.parametrize("preload", [True, False])
def test_a_copy_gets_a_warning(study, preload):
    shutil.copy(study / "sub-01/ses-1/task.edf", study / "sub-1/ses-02/Task.edf")
    with pytest.warns(UserWarning, match="identical|letter case") as caught:
        recordings = ew.read_study(study, PATTERN, preload=preload)
    assert "subject 01" in str(caught[0].message)
    assert "(subject 1, session 02) hold identical data" in str(caught[0].message)
    assert {one.blocks[0].label for one in recordings} == {"rest", "task"}


@pytest.mark.parametrize(
    ("pattern", "options", "error", "message"),
    [
        ("{subject}.edf", {}, FileNotFoundError, "It holds sub-01/ses-1/rest.edf"),
        ("{subjet}.edf", {}, ValueError, "Did you mean 'subject'"),
        (PATTERN, {"channels": ["Q"]}, ValueError, r"3 of 3 .*\n- .*edf, .*edf, .*edf: Channel Q"),
        (PATTERN, {"label": "x"}, ValueError, "Keep one"),
        (PATTERN, {"chanels": ["Fz"]}, TypeError, "Did you mean 'channels'"),
    ],
)
def test_mistakes(study, pattern, options, error, message):
    with pytest.raises(error, match=message):
        ew.read_study(study, pattern, **options)


def test_on_demand_gives_the_same_and_holds_nothing(study, monkeypatch):
    options = {"channels": ["Pz"], "trim": 1}
    held = ew.read_study(study, PATTERN, **options)
    monkeypatch.chdir(study)
    lazy = ew.read_study(".", PATTERN, preload=False, **options)
    monkeypatch.chdir(study.parent)
    assert [one.digest for one in lazy] == [one.digest for one in held]
    assert ew.cache_info().bytes == 0
    with ew.config_context(cache_bytes=0):
        tables = [
            ew.BandPower().fit_transform(ew.Filter().fit_transform(ew.make_windows(both)[0]))
            for both in (held, lazy)
        ]
    assert tables[0].equals(tables[1])
    content = pickle.dumps(lazy[0])
    assert len(content) < 2000
    np.testing.assert_array_equal(pickle.loads(content).data, held[0].data)


def test_on_demand_notices_a_change_but_not_a_mere_copy(tmp_path):
    data = noise(2, 300)
    data[0, 5] = np.nan
    path = write_table(tmp_path / "a.csv", data, ["Fz", "Pz"])
    recording = ew.read_recording(path, sfreq=100, preload=False)
    write_table(path, data, ["Fz", "Pz"])
    np.testing.assert_allclose(recording.data, np.nan_to_num(data))
    ew.clear_cache()
    write_table(path, data[::-1], ["Fz", "Pz"])
    with pytest.raises(ValueError, match="a.csv has changed"):
        np.asarray(recording.data)
    path.unlink()
    with pytest.raises(FileNotFoundError, match="a.csv is gone"):
        np.asarray(recording.data)


def test_in_parallel(study):
    from joblib import parallel_config

    with parallel_config("threading"):
        parallel = ew.read_study(study, PATTERN, n_jobs=2)
    assert [one.digest for one in parallel] == [one.digest for one in ew.read_study(study, PATTERN)]
