"""What both pages do with refusals, failures, files in use, and new controls and sections."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import Ridge
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork._attempts import Attempts, FailureWarning
from eegwork._errors import UnsuitableDataError, option
from eegwork._files import FileInUseWarning
from eegwork._warnings import warn
from eegwork.cli import main
from eegwork.evaluation._controls import _artefacts
from eegwork.evaluation._controls._table import CONTROLS, Control
from eegwork.report import _sections as report_sections
from eegwork.report._sections import _signal, _tables
from eegwork.study import _sections as study_sections
from eegwork.study._sections import _signal as study_signal
from tests.support.device_files import write_edf
from tests.support.locks import contents, open_in_excel
from tests.support.tables import Nearest, make_table, run

pytestmark = pytest.mark.usefixtures("undrawn")
QUIET = {"progress": False}
SHAPES = "ValueError: operands could not be broadcast"


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *args, **options: None)


def shape_error(*args, **options):
    return np.ones(2) + np.ones(3)


def simulate(count=2, channels=("Fz", "Pz")):
    size = {"block_duration": 8, "baseline_duration": 0, "sfreq": 100, "effect": 4}
    study = ew.datasets.make_nback_study(count, sessions=["lab"], **size)
    return [one.pick(list(channels)) for one in study]


def cut(study):
    return ew.make_windows(study, 2, 0, labels=["0-back", "3-back"])[:2]


def model():
    return make_pipeline(ew.BandPower(["theta", "alpha"]), GaussianNB())


def failed_box(path):
    page = path.read_text("utf-8")
    return page.partition('id="failed"')[2].partition("</div>")[0]


def test_an_attempt_sorts_by_class_and_keeps_the_options():
    attempts, advice = Attempts(), "Give " + option("order") + "."
    with attempts.attempt("refused"):
        warn(advice)
        raise UnsuitableDataError(advice)
    with attempts.attempt("needed", essential=True):
        raise UnsuitableDataError(advice)
    with attempts.attempt("broken"):
        np.log(0)
    assert (list(attempts.left_out), list(attempts.failed)) == (["refused"], ["needed", "broken"])
    for text in (attempts.left_out["refused"], attempts.failed["needed"], *attempts.remarks):
        assert [part.name for part in text.parts if not isinstance(part, str)] == ["order"]


def test_a_fault_in_a_control_is_a_failure_and_gives_no_all_clear(tmp_path, monkeypatch):
    monkeypatch.setattr(_artefacts, "eyes", shape_error)
    X, y = cut(simulate(4))
    with pytest.warns(FailureWarning, match=f"The control “eyes”. {SHAPES}"):
        found = ew.evaluation.controls(model(), X, y, **QUIET)
    assert (list(found.failed), list(found.not_run)) == (["eyes"], ["motion", "cleaned"])
    assert found._reading.doubt() == "1 control failed"
    assert "failed" in [text.get_text() for text in found.plot(ax=Figure().add_subplot()).texts]
    with pytest.warns(FailureWarning):
        assert SHAPES in failed_box(found.result.report(tmp_path / "r.html", analyses=[found]))


def test_a_study_names_a_failed_control_and_section_and_tries_again(tmp_path, monkeypatch):
    X, y = cut(simulate())
    options = {"estimator": model(), "parts": ["signal", "controls"], **QUIET}
    monkeypatch.setattr(_artefacts, "eyes", shape_error)
    with monkeypatch.context() as patch:
        patch.setattr(study_signal, "clean", shape_error)
        with pytest.warns(FailureWarning):
            report = ew.run_study(X, y, tmp_path, **options)
    assert list(report.failed) == ["The signal by load", "The control “eyes”"]
    assert not report.left_out
    assert failed_box(report.path).count(SHAPES) == 2
    assert report.tables["controls"]["score"].notna().sum() == 4
    monkeypatch.setattr(_artefacts, "eyes", _artefacts.muscle)
    assert not ew.run_study(X, y, tmp_path, **options).failed


def test_a_fault_in_a_section_costs_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(_tables, "against_chance", shape_error)
    with pytest.warns(FailureWarning, match=f"Tables. {SHAPES}"):
        path = run(Nearest(), *make_table()).report(tmp_path / "r.html")
    assert SHAPES in failed_box(path)
    assert 'alt="Confusion matrix"' in path.read_text("utf-8")
    assert "is left out" not in path.read_text("utf-8")
    assert {"r_scores.csv", "r_predictions.csv"} < set(contents(tmp_path))


@pytest.mark.parametrize(
    ("where", "name", "flags"),
    [
        (_artefacts, "eyes", ["--controls"]),
        (_signal, "rm_anova", []),
        (ew.evaluation, "permutation_importance", ["--importance", "band"]),
    ],
)
def test_the_command_writes_its_report_and_fails(where, name, flags, tmp_path, monkeypatch, capsys):
    for one in simulate():
        write_edf(tmp_path / f"{one.subject}.edf", one.data, one.ch_names, 100)
        pd.DataFrame(one.blocks).to_csv(tmp_path / f"{one.subject}_blocks.csv", index=False)
    words = ["evaluate", str(tmp_path), "--pattern", "{subject}.edf", "--no-progress"]
    words += ["--blocks", "{stem}_blocks.csv", "--recipe", "theta-alpha", *flags]
    monkeypatch.setattr(where, name, shape_error)
    assert main([*words, "--out", str(tmp_path / "out")]) == 1
    assert SHAPES in capsys.readouterr().out.partition("Failed: ")[2]
    assert SHAPES in failed_box(tmp_path / "out" / "report.html")
    assert len(pd.read_csv(tmp_path / "out" / "report_scores.csv")) == 2


def odd_rows(kind):
    if kind == "one subject, one channel that is not frontal, a low rate":
        (one,) = simulate(1, ["Oz"])
        return (*cut(ew.Resample(40).fit_transform(one)), "within-subject")
    X, y = cut(simulate())
    if kind == "no times and no names":
        X = ew.Windows.from_array(np.asarray(X), X.sfreq, subject=X.meta["subject"])
    if kind == "short rows":
        X = ew.Epocher(0.3).fit_transform(X)
    return X, y, "cross-subject"


@pytest.mark.parametrize(
    "kind",
    [
        "one subject, one channel that is not frontal, a low rate",
        "no times and no names",
        "short rows",
    ],
)
def test_odd_data_are_no_failure(kind, tmp_path):
    X, y, protocol = odd_rows(kind)
    assert not ew.run_study(
        X,
        y,
        tmp_path,
        estimator=model(),
        parts=["protocols", "features", "curves", "signal"],
        **QUIET,
    ).failed
    regressor = make_pipeline(ew.BandPower(["theta", "alpha"]), Ridge())
    found = ew.evaluation.controls(regressor, X, 1.0 * (y == "3-back"), protocol, **QUIET)
    assert found.not_run
    assert not failed_box(found.result.report(tmp_path / "r.html", X, analyses=[found]))


@pytest.mark.parametrize("table", ["report_scores.csv", "tables/predictions.csv"])
def test_a_table_that_is_open_leaves_the_old_page_whole(table, tmp_path, monkeypatch):
    def write(X, y):
        if table == "report_scores.csv":
            return run(model(), X, y).report(tmp_path / "report.html", X)
        return ew.run_study(X, y, tmp_path, estimator=model(), parts=[], **QUIET).path

    write(*cut(simulate(2)))
    before = contents(tmp_path)
    open_in_excel(monkeypatch, tmp_path / table)
    with pytest.warns(FileInUseWarning, match="report-2"):
        path = write(*cut(simulate(3)))
    assert path == tmp_path / "report-2" / "report.html"
    assert before.items() <= contents(tmp_path).items()
    assert set(contents(path.parent)) == {name for name in before if not name.startswith("kept/")}
    assert pd.read_csv(path.parent / table)["subject"].nunique() == 3


def test_a_new_control_takes_one_entry(tmp_path, monkeypatch):
    def offset(X):
        return np.asarray(X).mean(axis=2), "each channel's mean"

    entry = Control(
        "offset alone",
        "the offset alone",
        lambda study: study.alone(offset),
        "the offset gives the class away",
    )
    monkeypatch.setitem(CONTROLS, "offset", entry)
    X, y = cut(simulate(3))
    samples = np.asarray(X) + 500 * (y == "3-back")[:, None, None]
    X = ew.Windows.from_array(samples, X.sfreq, X.ch_names, subject=X.meta["subject"])
    found = ew.evaluation.controls(model(), X, y, **QUIET)
    assert "offset" in found.suspects
    assert "The offset gives the class away (1.00" in found.paragraph
    labels = found.plot(ax=Figure().add_subplot()).get_yticklabels()
    assert labels[-1].get_text() == "offset alone"
    report = found.result.report(tmp_path / "r.html", analyses=[found])
    study = ew.run_study(X, y, tmp_path, estimator=model(), parts="controls", **QUIET).path
    for page in (report.read_text("utf-8"), study.read_text("utf-8")):
        assert "Of the lower six, those that were run should lie at chance" in page
        assert "each channel&#39;s mean" in page
    assert "muscle alone; the offset alone." in page  # in the Methods


def write_counts(page, result):
    counts = result.predictions.groupby("subject", as_index=False).size()
    page.table("counts", counts, {"subject": "Subject", "size": "Rows"}, title="Rows")
    page.draw("Rows", "By subject.", lambda ax: counts.plot.bar(ax=ax))


def test_a_new_section_of_the_report_takes_one_entry(tmp_path, monkeypatch):
    module = SimpleNamespace(
        write=lambda page, report: write_counts(page, report.result), __spec__=None
    )
    result = run(Nearest(), *make_table())
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "eegwork.report._sections._counts", module)
        patch.setitem(report_sections.SECTIONS, "counts", ("How many rows", "Counts"))
        page = result.report(tmp_path / "r.html").read_text("utf-8")
    for text in ('<a href="#counts">Counts</a>', "<h2>How many rows</h2>", 'alt="Rows"'):
        assert text in page
    assert pd.read_csv(tmp_path / "r_counts.csv")["size"].sum() == len(result.predictions)
    result.report(tmp_path / "r.html")
    assert not (tmp_path / "r_counts.csv").exists()


def test_a_new_section_of_the_study_takes_one_entry(tmp_path, monkeypatch, capsys):
    module = SimpleNamespace(
        add_jobs=lambda plan: None,
        write=lambda page, plan: write_counts(page, plan.main),
        __spec__=None,
    )
    monkeypatch.setitem(sys.modules, "eegwork.study._sections._counts", module)
    monkeypatch.setitem(study_sections.SECTIONS, "counts", "How many rows")
    X, y = cut(simulate())
    report = ew.run_study(X, y, tmp_path, estimator=model(), parts="counts", **QUIET)
    for text in ('href="#counts"', "<h2>1. How many rows</h2>", "Figure 1. Rows", "Table 1. Rows"):
        assert text in report.path.read_text("utf-8")
    assert report.tables["counts"]["size"].sum() == len(y)
    with pytest.raises(SystemExit):
        main(["study", "--help"])
    assert "controls,counts" in "".join(capsys.readouterr().out.split())
