import argparse
import io
import shlex
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from eegwork._errors import option
from eegwork.cli import _results, evaluate, main
from eegwork.cli._flags import as_flags
from eegwork.cli._study import add_study_options, load_study
from eegwork.report._page import Page
from tests.support.tables import Nearest, make_table, run

UNICORN = [f"EEG {n}" for n in range(1, 9)]
READ = ["--pattern", "{subject}/eeg.csv", "--blocks", "{subject}/blocks.csv"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three subjects as the Unicorn Recorder writes them, each with a table of blocks."""
    folder = tmp_path_factory.mktemp("study")
    options = {"block_duration": 10, "n_repeats": 1, "baseline_duration": 10, "effect": 4}
    for one in ew.datasets.make_nback_study(3, sessions=["lab"], **options):
        (folder / one.subject).mkdir()
        table = pd.DataFrame(one.data.T + 210_000, columns=UNICORN)
        trigger = np.zeros(one.n_times)
        for onset, name in one.events:
            trigger[round(onset * 250)] = 2 if name.endswith("/target") else 1
        table = table.assign(BAT=66.667, CNT=table.index + 1, VALID=1, DT=4.0, TRIG=trigger)
        table.to_csv(folder / one.subject / "eeg.csv", index=False, float_format="%.2f")
        pd.DataFrame(one.blocks).to_csv(folder / one.subject / "blocks.csv", index=False)
    return folder


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    """The report's own tests draw them."""
    monkeypatch.setattr(Page, "draw", lambda *args, **options: None)


def load(folder, *words):
    parser = argparse.ArgumentParser()
    add_study_options(parser)
    arguments = parser.parse_args([str(folder), *words])
    return load_study(arguments)


def scores_in(folder):
    return pd.read_csv(folder / "report_scores.csv", dtype={"subject": str})


def test_a_folder_of_unicorn_files_scores_as_it_does_from_python(folder, tmp_path, capsys):
    words = ["--labels", "0-back=low,3-back=high", "--duration", "2", "--recipe", "riemann"]
    words += ["--access", "calibration", "--set", "clf__C=0.1", "--importance", "family"]
    assert main(["evaluate", str(folder), *READ, *words, "--out", str(tmp_path / "a" / "b")]) == 0
    recordings = ew.read_study(folder, READ[1], blocks=READ[3])
    labels = {"0-back": "low", "3-back": "high"}
    X, y, _ = ew.make_windows(recordings, 2, labels=labels, calibration="baseline")
    result = run(ew.make_workload_pipeline("riemann", "calibration").set_params(clf__C=0.1), X, y)
    pd.testing.assert_frame_equal(scores_in(tmp_path / "a" / "b"), result.scores, check_dtype=False)
    assert result.score > 0.8
    out, err = capsys.readouterr()
    assert "Fz C3 Cz C4 Pz PO7 Oz PO8\n54 windows of 2 s: low (27), high (27)" in out
    assert result.summary() in out
    assert "cross-subject" not in err  # no progress bar goes into a pipe
    assert "eeg.csv" in (tmp_path / "a" / "b" / "report_quality.csv").read_text()
    assert (tmp_path / "a" / "b" / "report_importance.csv").exists()


def test_controls_are_printed_and_reported(folder, tmp_path, capsys):
    words = ["--labels", "0-back,3-back", "--duration", "2", "--recipe", "riemann", "--controls"]
    assert main(["evaluate", str(folder), *READ, *words, "--out", str(tmp_path)]) == 0
    out, table = capsys.readouterr().out, pd.read_csv(tmp_path / "report_controls.csv")
    assert table["score"][0] == pytest.approx(scores_in(tmp_path)["balanced_accuracy"].mean())
    assert f"muscle  {table['score'][4]:.3f}" in out
    assert "Is it workload? " in out
    assert "The recordings have no motion sensors." in out
    assert " --controls" in (tmp_path / "report.html").read_text("utf-8")


def test_a_search_leaves_alone_what_was_set(folder, tmp_path, capsys):
    words = ["--recipe", "riemann", "--search", "--set", "features__shrinkage=0.2", "--no-progress"]
    words += ["--labels", "0-back,3-back", "--channels", "Fz,Pz", "--out", str(tmp_path)]
    assert main(["evaluate", str(folder), *READ, *words]) == 0
    chosen = pd.read_csv(tmp_path / "report_folds.csv")["best_params"]
    assert chosen.str.fullmatch(r"\{'clf__C': [\d.]+\}").all()
    assert not capsys.readouterr().err


@pytest.mark.filterwarnings("always::UserWarning")
def test_real_files_need_only_a_pattern(shared_data, tmp_path, capsys):
    for subject in ("00", "03", "04"):
        for name in (f"Subject{subject}_1.edf", f"Subject{subject}_2.edf"):
            (tmp_path / name).symlink_to(shared_data / "eegmat" / name)
    words = ["--pattern", "Subject{subject}_{label}.edf", "--recipe", "riemann", "--overlap", "0"]
    assert main(["evaluate", str(tmp_path), *words, "--out", str(tmp_path / "out")]) == 0
    assert "2 of 6 recordings have more channels" in capsys.readouterr().err
    assert scores_in(tmp_path / "out")["subject"].tolist() == ["00", "03", "04"]


def test_a_baseline_is_set_aside_unless_it_is_asked_for(folder, capsys):
    study = load(folder, *READ)
    assert (study.calibration, len(set(study.y)), len(study.X.calibration)) == ("baseline", 4, 9)
    assert "set aside for calibration" in capsys.readouterr().err
    study = load(folder, *READ, "--labels", "baseline,3-back=hard", "--order", "baseline,hard")
    assert (study.calibration, set(study.y)) == (None, {"baseline", "hard"})
    assert study.order == ["baseline", "hard"]


def test_labels_order_the_classes_where_nothing_else_does(folder):
    labels = ["--labels", "0-back=reading,1-back=driving,2-back=flying,3-back=driving"]
    assert load(folder, *READ, *labels).order == ["reading", "driving", "flying"]
    given = load(folder, *READ, *labels, "--order", "flying,driving,reading")
    assert given.order == ["flying", "driving", "reading"]
    assert load(folder, *READ, "--labels", "3-back,0-back").order is None


def test_the_options_of_rows_take_effect(folder):
    words = ["--duration", "4", "--overlap", "0.75", "--skip", "2", "--resample", "125"]
    assert load(folder, *READ, *words).X.shape == (3 * 4 * 5, 8, 500)
    by_block = load(folder, *READ, "--events", "1,2", "--tmin", "0", "--tmax", "0.4")
    assert (len(set(by_block.y)), by_block.X.shape[2]) == (4, 101)
    assert set(load(folder, *READ, "--events", "1=standard,2=target").y) == {"standard", "target"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (READ[:2], "has a labelled block. Put {label} in --pattern"),
        ([*READ, "--labels", "0-back,4-back"], "--labels names '4-back', which no recording has"),
        ([*READ, "--labels", "0-back"], "needs two classes or more"),
        ([*READ, "--overlap", "50"], "--overlap must be a number"),
        ([*READ, "--protocol", "cross-session"], "({session} in --pattern)"),
        ([*READ, "--labels", "baseline,1-back", "--access", "calibration"], "with --calibration"),
        (["--recipe", "forrest"], "--recipe forrest is not known. Did you mean 'forest'?"),
        (["--recipe", "erp"], "--events"),
        (["--tmax", "1"], "--tmax is for trials"),
        (["--set", "notch=60"], "Did you mean filter__notch?"),
        (["--out", f"{__file__}/x"], "is a file"),
        (["--out", "report.html"], "--out is the folder"),
    ],
)
def test_an_error_is_one_line(folder, words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["evaluate", str(folder), "--no-progress", *words]) == 1
    lines = [line for line in capsys.readouterr().err.splitlines() if "set aside" not in line]
    assert len(lines) == 1
    assert lines[0].startswith("eegwork: error: ")
    assert message in lines[0]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [["--labels", "a="], ["--set", "C"], ["--n-jobs", "0"]])
def test_a_malformed_option_has_status_two(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["evaluate", ".", *words])
    assert f"argument {words[0]}: give" in capsys.readouterr().err


def test_only_the_commands_own_flags_are_reworded():
    arguments = argparse.Namespace(channels=None, drop_flat=False, labels=None)
    text = "Use " + option("channels", ["Fz", "EEG 1"]) + " or " + option("drop_flat", True)
    text += ", not " + option("h_freq", 3) + ", in labels=x.edf."
    assert as_flags(text, arguments) == (
        'Use --channels "Fz,EEG 1" or --drop-flat, not h_freq=3, in labels=x.edf.'
    )


def test_the_command_in_the_report_parses_to_the_same_options():
    parser = argparse.ArgumentParser()
    evaluate.add_arguments(parser)
    words = ["my data", *READ, "--markers", "go {label}", "end*", "--labels", "a,1=b c", "--search"]
    words += ["--set", "a=None", "--set", "b=fir", "--set", "c=(1, 0)", "--channels", "Fz,EEG 1"]
    arguments = parser.parse_args([*words, "--events", "1,2", "--tmin", "-0.1", "--skip", "0"])
    again = shlex.split(_results.command_line("evaluate", arguments))
    assert again[:3] == ["eegwork", "evaluate", "my data"]
    assert parser.parse_args(again[2:]) == arguments


def test_the_table_suits_a_terminal_without_unicode(monkeypatch):
    X, y = make_table(2, effect=30)
    result = run(Nearest(), X.rename(index={"01": "é\x1b"}), y)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    _results.say(_results.score_table(result))
    lines = sys.stdout.buffer.getvalue().decode().splitlines()
    assert lines[2].split() == [
        "\\xe9?",
        "32",
        "1.000",
        "1.000",
        "1.000",
        "#" * 12 + "|" + "#" * 12,
    ]
    assert lines[0].index("chance") == lines[2].index("|")


def test_the_demo_says_that_it_is_simulated_and_writes_its_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    opened = []
    monkeypatch.setattr(_results.webbrowser, "open", lambda url: not opened.append(url))
    assert main(["demo", "--subjects", "2", "--open"]) == 0
    out, report = capsys.readouterr().out, tmp_path / "eegwork-demo" / "report.html"
    assert "simulated" in out.splitlines()[0]
    assert "These data are simulated" in report.read_text("utf-8")
    assert "eegwork demo --subjects 2 --recipe default" in report.read_text("utf-8")
    assert opened == [report.as_uri()]
    scores = scores_in(report.parent)
    assert scores["balanced_accuracy"].mean() > 0.3
    for subject, score in zip(scores["subject"], scores["balanced_accuracy"], strict=True):
        assert any(line.startswith(subject) and f"{score:.3f}" in line for line in out.split("\n"))


def test_the_demo_on_eegmat_gives_its_caveat(shared_data, tmp_path, monkeypatch, capsys):
    asked = []

    def fetch(subjects, progress):
        asked.append(subjects)
        return shared_data / "eegmat"

    monkeypatch.setattr(ew.datasets, "fetch_eegmat", fetch)
    words = ["--subjects", "2", "--recipe", "riemann", "--out", str(tmp_path)]
    assert main(["demo", "--eegmat", *words]) == 0
    assert asked == [range(2)]
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")):
        assert "Rest always came first" in text
        assert "Zyma" in text
        assert "simulated" not in text
    assert main(["demo", "--eegmat", str(tmp_path), *words]) == 1
    assert "no file like Subject00_1.edf" in capsys.readouterr().err


def test_a_railed_channel_in_one_subject_is_rebuilt_on_request(folder, tmp_path, capsys):
    study = shutil.copytree(folder, tmp_path / "study")
    path = max(study.glob("*/eeg.csv"))
    pd.read_csv(path).assign(**{"EEG 6": 750_000.0}).to_csv(path, index=False)
    words = ["evaluate", str(study), *READ, "--labels", "0-back,3-back", "--recipe", "riemann"]
    words += ["--access", "batch", "--out", str(tmp_path)]
    assert main(words) != 0
    assert "from the others (--interpolate)" in capsys.readouterr().err
    assert main([*words, "--interpolate"]) == 0
    scores = scores_in(tmp_path)["balanced_accuracy"]
    assert len(scores) == 3
    assert scores.min() > 0.8


@pytest.mark.parametrize(
    ("words", "steps", "reference"),
    [
        ("--ica --reference average", "filter ica reference", "average"),
        ("--reference Fz,Pz --interpolate", "repair filter reference", ["Fz", "Pz"]),
        ("--recipe classic --ica --reference Cz", "filter ica reference", ["Cz"]),
    ],
)
def test_ica_and_the_reference_come_between_the_filter_and_the_epochs(
    folder, words, steps, reference
):
    pipeline = load(folder, *READ, "--seed", "3", *words.split()).pipeline
    assert list(pipeline.named_steps)[:4] == [*steps.split(), "epoch"]
    assert pipeline["reference"].reference == reference
    assert "ica" not in steps or pipeline["ica"].random_state == 3


def test_the_help_leads_with_the_few_options_that_most_people_need(capsys):
    with pytest.raises(SystemExit):
        main(["evaluate", "--help"])
    first = capsys.readouterr().out.partition("\nreading:")[0]
    assert first.startswith("usage: eegwork evaluate FOLDER [options]\n")
    flags = [line.split()[0] for line in first.splitlines() if line.startswith("  --")]
    assert flags == ["--pattern", "--blocks", "--labels", "--access", "--out", "--controls"]
