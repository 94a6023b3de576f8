import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwork as ew
from eegwork.cli import main
from eegwork.study._person_table import Variable, person_table

LABELS = ["0-back", "2-back"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for one in ew.datasets.make_nback_study(4, sessions=["lab"], block_duration=10, sfreq=128):
        one.to_raw().save(folder / f"{one.subject}_eeg.fif", verbose="error")
    lines = [
        (subject, label, repetition, -subject - 3 * level * subject + repetition / 2)
        for subject in (1, 2, 3, 4)
        for level, label in enumerate(LABELS)
        for repetition in (1, 2)
    ]
    table = pd.DataFrame(lines, columns=["subject", "label", "repetition", "Mood (-5..5)"])
    table.to_csv(folder / "mood.csv", index=False)
    return folder


def words(command, folder, out):
    reading = [str(folder), "--pattern", "{subject}_eeg.fif", "--labels", "0-back=low,2-back=high"]
    others = ["--measures", str(folder / "mood.csv"), "--recipe", "riemann", "--out", str(out)]
    return [command, *reading, *others]


def test_a_study_writes_each_persons_means_and_its_section_on_measures(folder, tmp_path, capsys):
    assert main([*words("study", folder, tmp_path), "--parts", "methods"]) == 0
    assert "Mood (-5..5): Its mean is -1.75 at low, -9.25 at high" in capsys.readouterr().out
    path = tmp_path / "tables" / "person_by_condition.csv"
    assert "'" not in path.read_text()
    table = pd.read_csv(path, index_col="subject")
    assert table["Mood_5_5_high"].tolist() == [-3.25, -7.25, -11.25, -15.25]
    recordings = ew.read_study(folder, "{subject}_eeg.fif")
    X, y, subjects = ew.make_windows(recordings, labels=LABELS)
    theta = 10 * ew.BandPower(["theta"]).fit_transform(ew.Filter().fit_transform(X)).mean(axis=1)
    expected = theta.groupby([subjects, y]).mean().unstack()
    np.testing.assert_allclose(table[["theta_low", "theta_high"]], expected, atol=1e-5)
    predictions = pd.read_csv(tmp_path / "tables" / "predictions.csv")
    expected = predictions.groupby(["subject", "label"])["workload"].mean().unstack()
    np.testing.assert_allclose(table["workload_high"], expected["high"], atol=1e-6)
    key = pd.read_csv(tmp_path / "tables" / "person_by_condition_variables.csv")
    assert key["variable"].tolist() == list(table)


def test_evaluate_reports_the_measures_and_train_does_not_ignore_them(folder, tmp_path, capsys):
    assert main(words("evaluate", folder, tmp_path)) == 0
    assert "Measure (Mood (-5..5)): Its mean is -1.75 at low" in capsys.readouterr().out
    assert "Ratings and performance" in (tmp_path / "report.html").read_text("utf-8")
    written = pd.read_csv(tmp_path / "report_measure_correlations.csv")
    assert written["df"].tolist() == [11, 7]
    assert main(words("train", folder, tmp_path / "model.skops")) == 1
    assert "only for --target" in capsys.readouterr().err


NAMES = st.lists(st.text("aA1_-. äß负=", max_size=80), min_size=1, max_size=4, unique=True)


@given(NAMES, NAMES)
def test_every_variable_has_a_name_that_spss_and_r_take(names, levels):
    means = pd.DataFrame([range(len(levels))], ["01"], levels, dtype=float)
    table, key = person_table([Variable(name, name, means) for name in names], ["01"], levels)
    assert len({name.lower() for name in table}) == 1 + len(names) * len(levels)
    assert all(re.fullmatch(r"[A-Za-z]\w{0,62}[A-Za-z0-9]", name, re.ASCII) for name in table)
    assert table.iloc[0, 1:].tolist() == [levels.index(level) for level in key["condition"]]
