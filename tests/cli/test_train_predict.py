import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from sklearn.linear_model import Ridge

import eegwork as ew
from eegwork.cli import main
from eegwork.persistence import describe_model
from tests.support.models import (
    fitted,
    new_person,
    shares,
    small,
    study,
    training,
    with_samples,
    write,
)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(*recipe):
    ew.save_model(fitted(*recipe), "model.skops")
    return "model.skops"


def test_train_then_predict(capsys):
    for recording in study()[:-1]:
        write(recording, f"study/{recording.subject}_raw.fif")
    order = ["3-back", "2-back", "1-back", "0-back"]
    words = ["--pattern", "{subject}_raw.fif", "--recipe", "riemann", "--order", ",".join(order)]
    assert main(["train", "study", *words, "--out", "models/m.skops"]) == 0
    assert "2 subjects" in capsys.readouterr().out
    assert describe_model("models/m.skops")["order"] == order

    recording = with_samples(1, 31, 32, 0.0, bad_spans=[(51, 1, "bad cough")])
    assert main(["predict", "models/m.skops", write(recording, "new_raw.fif")]) == 0
    assert "19 of 23 rows scored; marked: dead channel (2), gap (2)" in capsys.readouterr().out
    table = pd.read_csv("new_raw_workload.csv")
    assert list(table) == [
        *("onset", "time", "level", "workload"),
        *(f"proba_{level}" for level in order),
        *("status", "detail", "label", "quality", "artefacts"),
    ]
    assert table["time"].tolist() == np.arange(5, 60.1, 2.5).tolist()
    X = ew.make_windows(recording.with_blocks([]), drop_flat=True)[0]
    expected = fitted().predict_proba(X)[:, ::-1]
    np.testing.assert_allclose(shares(pd.read_csv("new_raw_workload.csv")), expected, atol=1e-5)
    np.testing.assert_allclose(table["workload"].dropna(), expected @ [0, 1, 2, 3] / 3, atol=1e-5)
    assert imread("new_raw_workload.png").std() > 0.05


def test_naming_the_calibration(capsys):
    model = saved("riemann", "calibration")
    labelled = write(new_person(), "labelled_raw.fif")
    bare = write(new_person(blocks=(), events=()), "bare_raw.fif")
    rest = write(new_person(blocks=[(0, 20, "rest")], events=()), "rest_raw.fif")
    expected = ew.live.score_recording(fitted("riemann", "calibration"), new_person())
    for words in (
        [labelled],
        [rest, "--calibration", "rest"],
        [bare, "--calibration", "20"],
        [bare, "--calibration", "0:20"],
        [bare, "--calibration-file", labelled],
        [bare, "--calibration-file", rest, "--calibration", "rest"],
        [bare, "--calibration-file", bare, "--calibration", "20"],
    ):
        assert main(["predict", model, *words, "--out", "t.csv", "--no-figure"]) == 0
        np.testing.assert_allclose(
            shares(pd.read_csv("t.csv"))[-15:], expected.filter(like="proba_")[8:], 1e-4
        )
    for words, message in (
        ([], "no block 'baseline'. Its blocks are: none. Name a block"),
        (["--calibration", "30:10"], "must run forwards"),
        (["--calibration-file", rest, "--calibration", "calm"], "no block 'calm'"),
    ):
        assert main(["predict", model, bare, *words]) == 1
        assert message in capsys.readouterr().err


def test_a_subject_in_a_bids_path_is_a_stranger_unless_named():
    from mne_bids import BIDSPath, write_raw_bids

    where = BIDSPath("01", task="nback", datatype="eeg", root="bids")
    options = {"allow_preload": True, "format": "EDF", "verbose": "error"}
    file = str(write_raw_bids(new_person(blocks=(), events=()).to_raw(), where, **options))
    model = small(ew.SubjectZScore()).fit(*training())
    ew.save_model(model, "m.skops")
    found = {}
    for subject, words in ((None, []), ("01", ["--subject", "01"])):
        assert main(["predict", "m.skops", file, *words, "--out", "t.csv", "--no-figure"]) == 0
        found[subject] = shares(pd.read_csv("t.csv"))
        expected = ew.live.score_recording(model, new_person(subject=subject))
        np.testing.assert_allclose(found[subject], shares(expected), atol=2e-3)
    assert abs(found[None] - found["01"]).max() > 0.05


def test_a_network_that_diverges_is_one_line(capsys):
    pytest.importorskip("torch")
    for recording in study()[:-1]:
        write(recording, f"study/{recording.subject}_raw.fif")
    words = ["--pattern", "{subject}_raw.fif", "--recipe", "eegnet", "--out", "m.skops"]
    words += ["--set", "clf__learning_rate=1e30", "--set", "clf__progress=False"]
    assert main(["train", "study", *words]) == 1
    assert "Lower learning_rate" in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("kind", ["no order", "numbers", "regressor"])
def test_other_labels_are_drawn_and_stay_text(kind):
    X, y = training()
    model = ew.make_workload_pipeline("riemann")
    if kind == "no order":
        y = np.where(y < "2", "=1+1", "$drive")
    else:
        y = np.array([int(label[0]) for label in y])
    if kind == "regressor":
        model.set_params(clf=Ridge())
    ew.save_model(model.fit(X, y), "m.skops")
    file = write(with_samples(0, 31, 32, 0.0), "new_raw.fif")
    assert main(["predict", "m.skops", file, "--out", "t.csv", "--figure", "t.svg"]) == 0
    levels = set(pd.read_csv("t.csv", dtype=str)["level"].dropna())
    assert levels <= {"no order": {"'=1+1", "$drive"}, "numbers": set("0123")}.get(kind, set())
    assert levels or kind == "regressor"


@pytest.mark.filterwarnings("default:No window")
def test_a_file_with_nothing_to_score_fails_and_still_gives_its_table(capsys):
    file = write(with_samples(0, 0, 60, 0.0), "new_raw.fif")
    assert main(["predict", saved(), file, "--out", "t.csv"]) == 1
    assert "dead channel Fz" in capsys.readouterr().err
    assert set(pd.read_csv("t.csv")["detail"]) == {"Fz"}


def test_wrong_input(capsys):
    model, file = saved(), write(new_person(), "new_raw.fif")
    faster = write(ew.Resample(256).fit_transform(new_person()), "fast_raw.fif")
    for words, message in (
        (["predict", file, model], "no eegwork model"),
        (["predict", model, faster], "give --resample"),
        (["predict", model, file, "--channels", "Fz,Cz"], "name them with --ch-names"),
        (["predict", model, file, "--calibration", "20"], "Leave out --calibration"),
        (["predict", model, file, "--out", file], "would replace a file that is read"),
        (["predict", model, file, "--figure", "a.doc"], "must end in .png"),
        (["train", ".", "--out", file], "exists, and is no model"),
        (["train", ".", "--out", "."], "is a folder"),
    ):
        assert main(words) == 1
        assert message in capsys.readouterr().err
    assert main(["predict", model, faster, "--resample", "--no-figure"]) == 0
