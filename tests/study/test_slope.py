"""What the study says of theta and alpha once the 1/f slope is removed."""

import re

import pytest
from sklearn.pipeline import make_pipeline

import eegwork as ew
from benchmarks.planted import planted_study
from eegwork.adaptation import LogisticRegression
from eegwork.report import _page
from tests.support.signals import toy_windows

NO, YES, STILL = "is not shown to differ", "differs", "still differs"


def signal_part(X, y, folder, monkeypatch, l_freq=1.0):
    monkeypatch.setattr(_page, "render", lambda *_: {"svg": b"", "pdf": b"", "png": b""})
    model = make_pipeline(ew.Filter(l_freq), ew.BandPower(["beta"]), LogisticRegression())
    report = ew.run_study(X, y, folder, estimator=model, parts=["signal"], progress=False)
    assert not report.failed
    return report, report.findings["The signal by load"]


def conclusions(text):
    """Of theta and alpha, of both without the slope, and of the exponent."""
    return re.findall(f"and ({NO}|{YES}|{STILL}) by load", text)


@pytest.mark.parametrize(
    ("causes", "expected"),
    [
        ([], [NO, NO, NO, NO, NO]),
        (["slope"], [YES, YES, NO, NO, YES]),
        (["wide_alpha"], [NO, YES, NO, STILL, NO]),
        (["theta", "slope"], [YES, YES, STILL, NO, YES]),
        # A steeper slope raises alpha as much as the rhythm falls, and so hides that fall.
        (["wide_alpha", "slope", "slope"], [YES, NO, NO, YES, YES]),
    ],
    ids=str,
)
def test_a_cause_that_is_planted_in_real_rest(causes, expected, shared_data, tmp_path, monkeypatch):
    _, text = signal_part(*planted_study(shared_data, *causes), tmp_path, monkeypatch)
    assert conclusions(text) == expected
    change = float(re.search(r"exponent is (\S+)", text)[1])
    assert change == pytest.approx(0.3 * causes.count("slope"), abs=0.05)


def test_blinks_pass_for_a_slope_and_the_text_warns_of_it(shared_data, tmp_path, monkeypatch):
    _, text = signal_part(*planted_study(shared_data, "blinks"), tmp_path, monkeypatch)
    assert conclusions(text)[2:] == [YES, NO, YES]
    assert re.search(r"removed, frontal theta is \S+ dB lower", text)
    assert "Blinks and muscle move the slope too" in text
    assert "(compare Donoghue et al., 2020)" in (tmp_path / "methods.txt").read_text("utf-8")


def test_one_subject_gets_the_changes_and_no_test(tmp_path, monkeypatch):
    _, text = signal_part(*toy_windows(1)[:2], tmp_path, monkeypatch)
    assert re.search(
        r"slope is removed, frontal theta is \S+ dB higher at high than at low\.", text
    )
    assert not conclusions(text)


def test_a_filter_that_hides_the_slope_leaves_only_this_out(tmp_path, monkeypatch):
    report, text = signal_part(*toy_windows(3)[:2], tmp_path, monkeypatch, l_freq=4.0)
    assert "filtered out" in report.left_out["Theta and alpha without the 1/f slope"]
    assert len(conclusions(text)) == 2
    assert "Donoghue" not in (tmp_path / "methods.txt").read_text("utf-8")
