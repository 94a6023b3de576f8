"""The benchmark's protocols, and the converter that makes its folders."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import eegwork as ew
from benchmarks import convert_studies, studies
from benchmarks.convert_studies import convert


def assert_same_signal(made, shared):
    """Equal but for EDF's 16 bits, over as much as was converted."""
    made, shared = ew.read_recording(made), ew.read_recording(shared)
    assert (made.ch_names, made.sfreq) == (shared.ch_names, shared.sfreq)
    step = np.ptp(shared.data, axis=1, keepdims=True) / 2**16
    assert (abs(made.data - shared.data[:, : made.n_times]) < 2 * step).all()
    return made.duration


def assert_same_table(made, shared, rows=None):
    expected = pd.read_csv(shared, nrows=rows)
    pd.testing.assert_frame_equal(pd.read_csv(made), expected, check_dtype=False, rtol=0, atol=1e-6)


def test_converting_sam40(shared_data, tmp_path):
    missing = convert("sam40", shared_data / "originals/sam40", tmp_path)
    assert (len(missing), missing[0]) == (26, 3)
    name = "sam40/sub-01_relax_1.edf"
    assert assert_same_signal(tmp_path / name, shared_data / name) == 25


def test_converting_stroop_takes_only_that_task(tmp_path):
    for task in ("Stroop", "Relax"):
        signal = np.random.default_rng(0).normal(size=(32, 128))
        savemat(tmp_path / f"{task}_sub_1_trial2.mat", {"Clean_data": signal})
    convert("sam40-stroop", tmp_path, tmp_path)
    assert [path.name for path in (tmp_path / "sam40-stroop").iterdir()] == ["sub-01_stroop_2.edf"]


def test_a_transfer_shares_neither_people_nor_tasks(shared_data):
    X, y, splits = studies.TRANSFERS["arithmetic-to-stroop"](shared_data)
    subjects, recordings = X.meta["subject"].to_numpy(), X.meta["recording"].to_numpy()
    assert len(splits) == 27
    assert not any(set(subjects[train]) & set(subjects[test]) for train, test in splits)
    trained, tested = (np.concatenate(side) for side in zip(*splits, strict=True))
    assert set(y[np.intersect1d(trained, tested)]) == {"rest"}
    stroop = shared_data / "sam40-stroop/sub-01_stroop_2.edf"
    assert ew.read_recording(stroop, channels=X.ch_names).id in recordings[splits[0][1]]


def test_converting_nback(shared_data, tmp_path):
    assert convert("nback-epocx", shared_data / "originals/nback-epocx", tmp_path) == [2, 3, 4, 5]
    signal, blocks = "nback-epocx/sub-1_run-2.edf", "nback-epocx/sub-1_run-2_blocks.csv"
    assert assert_same_signal(tmp_path / signal, shared_data / signal) == 201
    assert_same_table(tmp_path / blocks, shared_data / blocks)


def test_only_the_first_pause_of_run_1_is_the_baseline(shared_data, tmp_path):
    for path in (shared_data / "originals/nback-epocx").iterdir():
        shutil.copyfile(path, tmp_path / path.name.replace("_2", "_1"))
    convert("nback-epocx", tmp_path, tmp_path)
    labels = pd.read_csv(tmp_path / "nback-epocx/sub-1_run-1_blocks.csv")["label"]
    assert labels.tolist() == ["0-back", "baseline", "2-back", "rest", "3-back"]


def test_converting_seqlearn(shared_data, tmp_path):
    # The sample ends after the first of the turns in its log, which must not pass unnoticed.
    sample, session = shared_data / "originals/seqlearn", tmp_path / "user_6/session_1"
    with pytest.raises(FileNotFoundError, match="robot_2"):
        convert("seqlearn", sample, tmp_path)
    assert not (tmp_path / "seqlearn").exists()
    session.mkdir(parents=True)
    for path in (sample / "user_6/session_1").iterdir():
        lines = path.read_text().splitlines(keepends=True)
        (session / path.name).write_text("".join(lines[:1] if path.name == "logfile" else lines))

    convert("seqlearn", tmp_path, tmp_path)
    made, shared = tmp_path / "seqlearn", shared_data / "seqlearn"
    assert assert_same_signal(made / "sub-06.edf", shared / "sub-06.edf") == 72
    assert_same_table(made / "sub-06_blocks.csv", shared / "sub-06_blocks.csv", rows=2)
    assert_same_table(made / "sub-06_turns.csv", shared / "sub-06_turns.csv", rows=1)


def test_converting_eegmat_takes_the_manuals_subjects(tmp_path):
    names = ["Subject01_1.edf", "Subject02_1.edf"]
    for name in names:
        (tmp_path / name).write_text(name)
    for everybody, expected in ((False, names[:1]), (True, names)):
        convert("eegmat", tmp_path, tmp_path, everybody=everybody)
        assert [path.read_text() for path in sorted((tmp_path / "eegmat").iterdir())] == expected


def test_the_converter_names_a_wrong_source(tmp_path):
    with pytest.raises(FileNotFoundError, match="no files of sam40"):
        convert("sam40", tmp_path, tmp_path)
    savemat(tmp_path / "Relax_sub_1_trial1.mat", {"Data": np.zeros((32, 128))})
    with pytest.raises(ValueError, match="cleaned files"):
        convert("sam40", tmp_path, tmp_path)
    with pytest.raises(ValueError, match="written over"):
        convert("sam40", tmp_path / "sam40", tmp_path)


@pytest.mark.parametrize(
    ("study", "shape", "classes"),
    [
        ("sam40", (972, 8, 640), ["arithmetic", "relax"]),
        ("seqlearn", (355, 4, 880), ["span-3", "span-9"]),
        ("nback-epocx", (450, 14, 640), ["0-back", "3-back"]),
    ],
)
def test_a_protocol(shared_data, study, shape, classes):
    X, y, subjects = studies.load(study, shared_data)
    assert (X.shape, sorted(set(y))) == (shape, classes)
    assert set(map(int, subjects)) == set(map(int, convert_studies.SUBJECTS[study].split()))
    assert set(X.calibration.meta["subject"]) == set(subjects)


def test_the_sham_shares_its_calibration_file_with_one_class(shared_data):
    X, y, _ = studies.load("sham", shared_data)
    shared = X.meta["recording"].isin(X.calibration.meta["recording"])
    assert (shared == (y == "same file")).all()
    assert X.meta["onset"].min() == 12.5
    first, second = (f"sam40/sub-{name}.edf" for name in ("01_relax_3", "03_relax_2"))
    for row, name in ((0, first), (8, second)):
        expected = ew.read_recording(shared_data / name, channels=X.ch_names).data[:, 1600:2240]
        np.testing.assert_allclose(np.asarray(X[[row]])[0], expected)
