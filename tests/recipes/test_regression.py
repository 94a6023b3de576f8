"""The recipe for a continuous target: from Python, from the command line, saved and live."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import eegwork as ew
from eegwork.cli import main
from eegwork.recipes import find_recipe
from tests.support.device_files import write_edf

pytestmark = pytest.mark.filterwarnings("default:The measure", "default:.* without a value of")
READ = ["--pattern", "{subject}.edf", "--blocks", "{subject}.csv", "--duration", "2"]


@pytest.fixture(scope="module")
def study():
    size = {"block_duration": 6, "baseline_duration": 12, "sfreq": 128, "effect": 4}
    recordings = ew.datasets.make_nback_study(6, sessions=["lab"], **size)
    return [one.pick(["Fz", "Pz", "Oz"]) for one in recordings]


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    """Six subjects, whose rating follows the level. Subject 01 did not rate their last block."""
    folder, lines = tmp_path_factory.mktemp("rated"), []
    for number, one in enumerate(study):
        write_edf(folder / f"{one.subject}.edf", one.data, one.ch_names, one.sfreq)
        blocks = pd.DataFrame(one.blocks)
        blocks.to_csv(folder / f"{one.subject}.csv", index=False)
        rated = blocks[blocks["label"] != "baseline"].assign(subject=one.subject, age=20 + number)
        effort = 20 * rated["label"].str[0].astype(int) + np.linspace(0, 3, len(rated)) + number
        lines.append(rated.assign(effort=effort).drop(columns="label"))
    table = pd.concat(lines, ignore_index=True)
    table.loc[len(lines[0]) - 1, "effort"] = np.nan
    table.to_csv(folder / "ratings.txt", index=False)
    return folder


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *args, **options: None)


def command(name, folder, out, *words):
    measures = ["--measures", str(folder / "ratings.txt")]
    return main([name, str(folder), *READ, *measures, "--out", str(out), *words])


@pytest.mark.parametrize("access", find_recipe("regression").access)
def test_it_follows_the_level_of_a_new_person_saved_and_live(study, access, tmp_path):
    X, labels, groups = ew.make_windows(study, 2, calibration="baseline")
    y, new = np.array([float(label[0]) for label in labels]), groups == "06"
    model = ew.make_workload_pipeline("regression", access).fit(X[~new], y[~new])
    assert ew.evaluation.access_of(model) == access
    assert set(ew.make_search_grid("regression", access)) <= set(model.get_params())
    assert np.corrcoef(model.predict(X[new]), y[new])[0, 1] > 0.5
    ew.save_model(model, tmp_path / "model.skops")
    loaded = ew.load_model(tmp_path / "model.skops")
    np.testing.assert_array_equal(loaded.predict(X[new]), model.predict(X[new]))
    if access in ("none", "online"):
        scorer = ew.live.StreamScorer(loaded, study[-1].sfreq, study[-1].ch_names)
        last = scorer.push(study[-1].data[:, : 20 * 128])[-1]
        offline = ew.live.score_recording(loaded, study[-1].with_blocks([])).set_index("time")[
            "workload"
        ]
        assert (last.level, last.workload) == (None, pytest.approx(offline[last.time], abs=0.05))


@pytest.mark.usefixtures("undrawn")
def test_evaluate_scores_the_target_and_names_the_rows_without_one(folder, tmp_path, capsys):
    assert command("evaluate", folder, tmp_path, "--target", "effort") == 0
    printed = capsys.readouterr()
    assert "without a value of 'effort', of subject 01, are left out" in printed.err
    assert "correlation" in printed.out.partition("\nmean")[0]
    assert "That is better than chance" in printed.out
    predictions = pd.read_csv(tmp_path / "report_predictions.csv")
    ratings = pd.read_csv(folder / "ratings.txt")
    np.testing.assert_allclose(
        np.unique(predictions["label"]), np.unique(ratings["effort"].dropna())
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "no value of effort" in page
    assert "Prediction against target" in page
    assert "--recipe regression" in page


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("target", "parts", "words"),
    [
        ("effort", "models,signal", "The score is Pearson&#39;s correlation, computed for each"),
        ("age", "models,curves", "Correlation between subjects"),
    ],
)
def test_a_study_of_a_target(folder, tmp_path, target, parts, words):
    assert command("study", folder, tmp_path, "--target", target, "--parts", parts) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert words in page
    assert "Prediction against target" in page
    assert "ridge regression (alpha = 400.0)" in page
    models = pd.read_csv(tmp_path / "tables" / "models.csv").set_index("name")
    assert {"regression (batch)", "theta-alpha (none)"} <= set(models.index)
    assert models["score"].notna().all()


def test_a_trained_model_predicts_in_the_unit_of_the_target(folder, tmp_path):
    assert command("train", folder, tmp_path / "m.skops", "--target", "effort") == 0
    words = [str(tmp_path / "m.skops"), str(folder / "02.edf"), "--out", str(tmp_path / "p.csv")]
    assert main(["predict", *words]) == 0
    assert 15 < pd.read_csv(tmp_path / "p.csv")["workload"].mean() < 50


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--target", "efort"], "Did you mean 'effort'"),
        (["--target", "effort", "--recipe", "forest"], "predicts classes"),
        (["--target", "effort", "--order", "a,b"], "a regression has none"),
        (["--recipe", "regression"], "Name a column of --measures with --target"),
    ],
)
def test_what_contradicts_a_target_is_refused(folder, tmp_path, capsys, words, message):
    assert command("evaluate", folder, tmp_path / "out", *words) != 0
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
