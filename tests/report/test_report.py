import base64
import pickle
import re
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

import eegwork as ew
from eegwork import evaluation
from eegwork.evaluation._declared import seeds_of
from eegwork.report._steps import step_of
from eegwork.report._verdict import verdict_of
from tests.support.browser import chromium
from tests.support.tables import Nearest, make_table, run

LINES = "Each subject across the levels"
SUBJECTS = ["<b>x", "=1+1", "李 $a_$"]
SCRIPT = "<script>document.title = 'run'</script>"


def small_study(n_subjects=3, **options):
    options = {"sessions": ["lab"], "sfreq": 100, "baseline_duration": 0, "effect": 3} | options
    return ew.datasets.make_nback_study(n_subjects, block_duration=12, n_repeats=1, **options)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A full report on subjects, sessions and classes with awkward names."""
    recordings = [
        ew.Recording(
            np.vstack([one.data[:-1], one.data[-1] * (30 if i == 0 else 1)]),
            one.sfreq,
            one.ch_names,
            subject=SUBJECTS[i // 2],
            session=f"<i>{one.session}",
            blocks=one.blocks,
        )
        for i, one in enumerate(small_study(sessions=["lab", "cafeteria"]))
    ]
    X, y, _ = ew.make_windows(recordings, 2, labels={"0-back": "@low", "3-back": "<u>high"})
    model = make_pipeline(ew.Filter(1, 40), ew.BandPower(), DecisionTreeClassifier(random_state=7))
    result = run(model, X, y, order=["@low", "<u>high"])
    path = tmp_path_factory.mktemp("report") / "new" / "my #1.html"
    assert result.report(path, title=SCRIPT, notes="<b>note", command="a <b>") == path
    return result, path, path.read_text("utf-8")


@pytest.fixture
def undrawn(monkeypatch):
    """Call each figure, but skip its layout and rendering, which take most of the time."""
    monkeypatch.setattr(Figure, "savefig", lambda *args, **options: None)


def titles(html):
    return re.findall(r'<img src="[^"]*" alt="([^"]*)"', html)


def test_the_verdict_comes_first_and_every_part_follows(written):
    result, _, html = written
    parts = [
        "verdict",
        "patterns",
        "data",
        "pipeline",
        "protocol",
        "tables",
        "figures",
        "signal",
        "versions",
    ]
    assert re.findall(r'<section id="(\w+)"', html) == parts
    assert f"{result.score:.3f}" in html[: html.index('id="data"')]
    assert "Within subjects: the mean predicted workload" in html[: html.index('id="data"')]
    assert titles(html) == [
        "Scores by subject", "Patterns", LINES, "Confusion matrix", "ROC curve",
        "Scores by session",
        "Workload over time", "Decision time", "Top features", "Spectra", "Power in theta",
        "Power in alpha", "Phase locking in theta", "Phase locking in alpha", "Frontal theta",
        "Parietal alpha",
    ]  # fmt: skip
    for text in ("1 of 48 are flagged", "h_freq=40", "random_state=7", f"numpy {np.__version__}"):
        assert text in html
    assert "block not selected" in html
    assert 'id="remarks"' not in html
    assert not plt.get_fignums()


def test_the_csv_files_hold_the_numbers_and_no_formula(written):
    result, path, _ = written
    tables = {file.stem[6:]: pd.read_csv(file) for file in path.parent.glob("*.csv")}
    assert tables["scores"]["subject"].tolist() == ["<b>x", "'=1+1", SUBJECTS[2]]
    np.testing.assert_allclose(tables["scores"].iloc[:, 1:], result.scores.iloc[:, 1:])
    np.testing.assert_allclose(
        tables["within_person"]["difference"], result.within_person["difference"]
    )
    assert len(tables["predictions"]) == len(result.predictions)
    assert tables["tests"]["p_value"][0] == pytest.approx(ew.stats.against_chance(result).p_value)
    assert tables["quality"].query("verdict != 'good'")["channel"].tolist() == ["PO8"]
    for table in tables.values():
        texts = [cell for cell in [*table, *table.to_numpy().ravel()] if isinstance(cell, str)]
        assert not [text for text in texts if text.startswith(("=", "@", "+", "-"))]


def test_the_figures_are_well_formed_and_keep_names_as_text(written):
    sources = re.findall(r'svg\+xml;base64,([^"]*)"', written[2])
    figures = [ElementTree.fromstring(base64.b64decode(source)) for source in sources]
    assert set(SUBJECTS) <= set(figures[0].itertext())


def test_in_a_browser_it_loads_nothing_and_fits_a_phone(written):
    _, path, _ = written
    with chromium() as page:
        for width in (1200, 360):
            size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
            page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
            page.get(path.as_uri())

            def ask(expression):
                return page.execute_script(f"return {expression}")

            ask("document.querySelectorAll('details').forEach(part => part.open = true)")
            assert ask("document.documentElement.scrollWidth") <= width
            assert ask("[...document.images].filter(image => image.naturalWidth).length") == 16
            assert ask("document.images[0].currentSrc == document.images[0].src") == (width > 600)
        assert ask("document.querySelectorAll('script, b, i, u').length") == 0
        assert ask("document.querySelector('h1').textContent") == SCRIPT
        cells = "document.querySelectorAll('#scores-table td:first-child')"
        assert ask(f"[...{cells}].map(cell => cell.textContent)") == SUBJECTS
        assert ask("performance.getEntriesByType('resource').length") == 0
        assert not page.get_log("browser")
        links = set(ask("[...document.querySelectorAll('a.file')].map(link => link.href)"))
        assert links == {file.as_uri() for file in path.parent.glob("*.csv")}


def test_the_headline_follows_the_test_the_protocol_and_the_access():
    def verdict(X, y, protocol="cross-subject", **options):
        return verdict_of(run(Nearest(**options), X, y, protocol), 0.05)

    good = verdict(*make_table(6))
    assert good.tone == "good"
    assert "tells low from high better than chance, in a held-out person, from" in good.headline
    assert "given all their unlabelled" in verdict(*make_table(6), access="batch").headline
    assert "in people it has trained on" in verdict(*make_table(6), "within-subject").headline
    null = verdict(*make_table(6, effect=0))
    assert (null.tone, null.headline[:22]) == ("weak", "These data do not show")
    assert "at or below chance (subject" in null.meaning
    assert "too few to test" in verdict(*make_table(1), "within-subject").headline


@pytest.mark.usefixtures("undrawn")
def test_a_leaky_score_gets_no_test_and_replaces_all_earlier_tables(tmp_path):
    X, y = make_table()
    analyses = [
        evaluation.feature_ablation(Nearest(), X, y, duration=2, progress=False),
        evaluation.permutation_importance(Nearest(), X, y, duration=2, progress=False),
    ]
    path = run(Nearest(), X, y).report(tmp_path / "r.html", X, analyses=analyses)
    assert {"Feature families", "Top features", "Frontal theta"} <= set(titles(path.read_text()))
    assert (tmp_path / "r_tests.csv").exists()
    (tmp_path / "r_mine.csv").touch()
    with pytest.warns(evaluation.LeakageWarning):
        result = run(Nearest(), X, y, KFold(2, shuffle=True, random_state=0))
    html = result.report(path).read_text("utf-8")
    assert "<h2>Do not report this score" in html
    assert "better than chance" not in html
    assert "times in 100" not in html
    assert not (tmp_path / "r_tests.csv").exists()
    assert (tmp_path / "r_mine.csv").exists()


@pytest.mark.usefixtures("undrawn")
def test_arrays_regressors_and_searches_have_reports(tmp_path):
    X, y = make_table(3, levels=(0, 1, 2))
    groups = X.index.get_level_values("subject")
    search = GridSearchCV(Nearest(), {"sharpness": [1.0, 2.0]})
    html = (
        run(search, X.to_numpy(), y, groups=groups).report(tmp_path / "a.html").read_text("utf-8")
    )
    assert titles(html) == ["Scores by subject", LINES, "Confusion matrix", "ROC curve"]
    assert "sharpness = 1.0" in html
    assert "It was not judged" in html
    html = run(LinearRegression(), X, y).report(tmp_path / "b.html").read_text("utf-8")
    assert "follows the target" in html
    assert titles(html) == [
        "Scores by subject",
        "Prediction against target",
        "Workload over time",
        "Decision time",
    ]


@pytest.mark.usefixtures("undrawn")
def test_what_the_data_do_not_allow_is_named_and_ica_is_shown(tmp_path):
    (one,) = ew.datasets.make_nback_study(1, sessions=["cafeteria"], block_duration=12, sfreq=100)
    names = [*one.ch_names[:-1], "mine"]
    recording = ew.Recording(one.data, 100, names, blocks=one.blocks, notes=one.notes)
    X, y, _ = ew.make_windows(recording, 2, calibration="baseline")
    model = make_pipeline(ew.Filter(1, 40), ew.ICACleaner(), ew.BandPower(), Nearest())
    result = run(model, X, y, "within-subject")
    html = result.report(tmp_path / "r.html", recordings=[recording]).read_text("utf-8")
    assert "What ICA removed" in titles(html)
    assert "Power in theta is left out. A map needs each channel" in html
    assert "These data are simulated" in html
    assert pd.read_csv(tmp_path / "r_ica.csv")["removed"].any()


def test_a_result_finds_its_windows_but_does_not_hold_them():
    X, y, _ = ew.make_windows(small_study(2), 2)
    result = run(make_pipeline(ew.BandPower(["alpha"]), Nearest()), X, y)
    assert result._windows() is X
    assert pickle.loads(pickle.dumps(result))._windows() is None
    del X
    assert result._windows() is None


def test_wrong_input_is_named_and_writes_nothing(tmp_path):
    X, y = make_table()
    result, path = run(Nearest(), X, y), tmp_path / "r.html"
    curve = evaluation.decision_time_curve(result, [2, 4])
    for message, arguments in {
        "must name an HTML file": {"path": tmp_path},
        "other rows than the result": {"X": X[::-1]},
        "Give the X that was evaluated": {"X": X[:10]},
        "Recordings go to recordings=": {"X": []},
        "lacks what was tested of subject 01": {"recordings": small_study(1)},
        "one analysis of each kind": {"analyses": [curve, curve]},
        "got Evaluation": {"analyses": [result]},
        "alpha must be": {"alpha": 5},
    }.items():
        with pytest.raises((ValueError, TypeError), match=message):
            result.report(**{"path": path, **arguments})
    assert not list(tmp_path.iterdir())


def test_our_steps_list_their_defaults_and_others_only_their_changes():
    model = make_pipeline(ew.Filter(), "passthrough", DecisionTreeClassifier(max_depth=3))
    first, second, third = step_of(model).children
    assert dict(first.settings)["l_freq"] == "1.0"
    assert second.kind == "passthrough"
    assert third.settings == [("max_depth", "3")]


def test_a_pooled_z_score_is_not_described_as_per_person():
    assert "each subject" not in step_of(ew.SubjectZScore(by=None)).purpose
    assert "each subject" in step_of(ew.SubjectZScore()).purpose
    assert "all rows count as one" in step_of(ew.EuclideanAlignment(by=None)).purpose


@pytest.mark.parametrize("recipe", ew.recipes.RECIPE_NAMES)
def test_a_seeded_recipe_lists_no_unseeded_step(recipe):
    for access in ew.recipes.find_recipe(recipe).access:
        assert set(seeds_of(ew.make_workload_pipeline(recipe, access, 5), None).values()) <= {5}


@pytest.mark.usefixtures("undrawn")
def test_a_permutation_importance_stands_beside_the_forests_own(tmp_path):
    X, y = make_table(3)
    tree = DecisionTreeClassifier(random_state=0)
    shuffled = evaluation.permutation_importance(tree, X, y, duration=2, progress=False)
    result = run(tree, X, y)
    html = result.report(tmp_path / "r.html", analyses=[shuffled]).read_text("utf-8")
    assert titles(html)[-2:] == ["Top features by permutation", "Top features by impurity"]
    assert pd.read_csv(tmp_path / "r_impurity.csv")["mean"].sum() == pytest.approx(1)
    saved = pd.read_csv(tmp_path / "r_importance.csv")
    np.testing.assert_allclose(saved["mean"], shuffled.summary()["mean"])


def test_a_printed_result_of_the_first_release_opens():
    result = run(Nearest(), *make_table())
    printed = str(result)
    stored = pickle.dumps(result, protocol=2)  # in which names are plain lines
    for now, then in [
        (b"eegwork._core._rows\n", b"eegwork.data._rows\n"),
        (b"WeakReference\n", b"Reminder\n"),
    ]:
        assert now in stored
        stored = stored.replace(now, then)
    assert str(pickle.loads(stored)) == printed
