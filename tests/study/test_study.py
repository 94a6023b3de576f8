import html
import re
from functools import partial, wraps

import numpy as np
import pandas as pd
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork._cache import _folder
from eegwork._docs import REFERENCES
from eegwork._errors import option
from eegwork.cli import main
from eegwork.report import _figures, _page
from eegwork.study import _jobs, _plan, _run
from eegwork.study._models import rival
from eegwork.study._run import set_up
from eegwork.study._sections import SECTIONS, _models
from eegwork.study._wording import Mentions, model_in_words
from tests.support.device_files import write_edf
from tests.support.signals import toy_windows
from tests.support.tables import Nearest

LOW, HIGH = "<b>low", "=high$"
ORDER = [LOW, HIGH]
OPTIONS = {"order": ORDER, "progress": False}


def simulate(count=3, sessions=("lab", "cafeteria")):
    size = {"block_duration": 8, "baseline_duration": 8, "sfreq": 100, "effect": 4}
    study = ew.datasets.make_nback_study(count, sessions=sessions, **size)
    return [recording.pick(["Fz", "Cz", "Pz"]) for recording in study]


def lay(study, **options):
    return ew.make_windows(study, 2, 0, labels={"0-back": LOW, "3-back": HIGH}, **options)[:2]


def small():
    features = ew.IndexedUnion(
        [("power", ew.BandPower(["theta", "alpha"])), ("plv", ew.PLV(["alpha"]))]
    )
    return make_pipeline(
        ew.Filter(), ew.Epocher(), features, StandardScaler(), LogisticRegression()
    )


def text_of(report):
    page = report.path.read_text("utf-8").partition("<main>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def rows():
    return lay(simulate(), calibration="baseline")


@pytest.fixture(scope="module")
def whole(rows, tmp_path_factory):
    """Every part, with a forest of few trees and coarse pictures."""

    def quick(*arguments):
        model = rival(*arguments)
        if model.name == "classic":
            model.estimator.set_params(clf__n_estimators=4)
        return model

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_models, "rival", quick)
        patch.setattr(_figures, "_PRINT_DPI", 20)
        out = tmp_path_factory.mktemp("whole")
        return ew.run_study(*rows, out, estimator=small(), title="<i>A & B", **OPTIONS)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(_page, "render", lambda *_: {"svg": b"", "pdf": b"", "png": b""})


@pytest.fixture
def scored(monkeypatch):
    """The protocols that are evaluated. Add an error under one's name to raise it there."""
    calls, errors, score = [], {}, _jobs.score

    @wraps(score)
    def counting(study, model, protocol):
        if protocol in errors:
            raise errors.pop(protocol)
        calls.append(protocol)
        return score(study, model, protocol)

    monkeypatch.setattr(_jobs, "score", counting)
    return calls, errors


def test_every_part_is_there_with_its_files(whole):
    page, out = whole.path.read_text("utf-8"), whole.path.parent
    assert not whole.failed
    assert list(whole.left_out) == ["The recipe classic with access online", "Mains hum by session"]
    headings = SECTIONS | {"places": "Sessions side by side"}  # nobody has said what they are
    assert list(whole.findings)[1:] == list(headings.values())
    assert whole.findings["Places and sessions"] == whole.findings[headings["places"]]
    for kind in ("Figure", "Table"):
        numbers = [int(n) for n in re.findall(rf"<strong>{kind} (\d+)\.", page)]
        assert numbers == list(range(1, len(numbers) + 1))
        assert len(numbers) > 15
    for section in page.split("<section")[2:10]:
        assert 0 < section.rindex("<figure") < section.index("<table")
    starts = {".pdf": b"%PDF", ".png": b"\x89PNG", ".csv": b"", ".txt": b"Methods"}
    linked = {out / name for name in re.findall(r'href="\./([^"]+)"', page)}
    assert linked == {*out.glob("figures/*"), *out.glob("tables/*"), out / "methods.txt"}
    assert all(path.read_bytes().startswith(starts[path.suffix]) for path in linked)
    assert "<b>low" not in page
    assert "<i>A" not in page
    assert "<script" not in page
    assert "'=high$" in (out / "tables" / "predictions.csv").read_text()
    assert not re.search(
        r"\w__\w|(power|plv)_|\bnan\b", text_of(whole).partition("Every setting")[0]
    )


def test_the_numbers_are_those_of_evaluate(whole, rows):
    table = whole.tables["protocols"].set_index("name")["score"]
    results = {name: ew.evaluate(small(), *rows, name, **OPTIONS) for name in table.index}
    assert table.to_dict() == {name: pytest.approx(one.score) for name, one in results.items()}
    assert len(table) == 5
    transfer = whole.tables["transfer"].set_index("name")["score"]
    scores = results["cross-session"].scores.query("train_sessions == 'lab'")
    assert transfer["own model, lab → cafeteria"] == pytest.approx(
        scores["balanced_accuracy"].mean()
    )
    baseline = ew.evaluate(ew.make_workload_pipeline("theta-alpha", "batch"), *rows, **OPTIONS)
    models = whole.tables["models"].set_index("name")["score"]
    assert models["theta-alpha (batch)"] == pytest.approx(baseline.score)
    assert len(models) == 12
    assert len(whole.tables["models_tests"]) == 16
    assert whole.tables["training_people"]["name"].tolist() == ["1 subject", "2 subjects"]
    assert whole.tables["ablation_groups_tests"]["p_mcnemar_adjusted"].between(0, 1).all()
    means = results["cross-subject"].predictions.groupby("label")["workload"].mean()
    assert whole.tables["predicted_workload"][HIGH].mean() == pytest.approx(means[HIGH])
    hum = whole.tables["quality_by_place"].set_index("session")
    assert hum.loc["cafeteria", "muscle"] > hum.loc["lab", "muscle"]


def test_fewer_training_people_never_include_the_test_subject(rows):
    study = set_up(*rows, small(), None, ORDER, 0, 0.05, None, False)
    result = _jobs.train_on(study, small(), 1, 0)
    assert result.folds["n_train_subjects"].tolist() == [1, 1, 1]
    assert result.leakage.shared_subjects == 0


def test_the_methods_name_what_ran_and_list_what_they_cite(whole, rows, tmp_path, no_figures):
    few = ew.run_study(*rows, tmp_path, estimator=small(), parts=["methods"], **OPTIONS)
    more = ("ICA", "random forest", "McNemar", "ANOVA", "cross-session", "sham", "Holm", "shuffled")
    for report, has_more in ((whole, True), (few, False)):
        methods, references = text_of(report).split(" Methods Data. ")[1].split(" References ")
        methods = methods.partition("Every setting")[0]
        assert [word in methods for word in more] == [has_more] * len(more)
        assert "notch" not in methods  # at 100 Hz there is none
        for citation, reference in REFERENCES.items():
            assert (citation in methods) == (reference in references)
    assert "Not asked for: Protocols side by side;" in text_of(few)


def test_the_words_follow_the_settings(rows):
    X = ew.Resample(250).fit_transform(rows[0])
    model = ew.make_workload_pipeline("theta-alpha")
    model.set_params(filter__l_freq=None, filter__notch=60, norm="passthrough", clf__tol=0.1)
    model.steps.insert(1, ("reference", ew.Rereference("Fz")))
    model.set_params(features__frontal=["Cz"])
    words = model_in_words(model, X, Mentions())
    assert "low-pass at 45 Hz" in words[0]
    assert "notch at 60 Hz and its multiples" in words[0]
    assert words[1] == "a reference to Fz"
    assert words[2].startswith("log theta power at Cz, log alpha power at Pz")
    assert words[3].startswith("LogisticRegression (")
    assert "tol=0.1" in words[3]
    assert len(words) == 4


def test_the_words_name_regions_only_where_there_are_any(rows):
    model = ew.make_workload_pipeline()
    assert "regions" not in " ".join(model_in_words(model, rows[0], Mentions()))
    model.set_params(features__plv__max_channels=2)
    assert " ".join(model_in_words(model, rows[0], Mentions())).count("into 2 regions") == 1


@pytest.mark.parametrize("wrap", [CalibratedClassifierCV, partial(GridSearchCV, param_grid={})])
def test_the_preprocessing_is_found_inside_a_wrapper(rows, wrap):
    model = wrap(small().set_params(filter__h_freq=30))
    assert rival("default", "none", model, 0).estimator["filter"].h_freq == 30
    words = model_in_words(model, rows[0], Mentions())
    assert ["1–30 Hz" in phrase for phrase in words] == [True] + [False] * (len(words) - 1)
    assert len(words) > 1


def test_the_other_models_take_over_the_preprocessing():
    own = ew.make_workload_pipeline().set_params(filter__notch=60)
    own.steps[1:1] = [("reference", ew.Rereference("Cz"))]
    own.steps[:0] = [("repair", ew.InterpolateBadChannels())]
    classic = rival("classic", "batch", own, 0).estimator
    assert list(classic.named_steps)[:5] == ["repair", "filter", "ica", "reference", "epoch"]
    assert (classic["filter"].notch, classic["reference"].reference) == (60, "Cz")
    rows = lay(simulate(1))
    for change, name in (({}, "default"), ({"clf__weights": None}, "changed default")):
        setup = set_up(*rows, own.set_params(**change), "default", None, 0, 0.05, None, False)
        assert setup.model.name == name


def test_an_interrupted_run_goes_on(rows, tmp_path, no_figures, scored, monkeypatch, capsys):
    (calls, errors), options = scored, {"estimator": small(), "parts": "protocols", "order": ORDER}
    errors["cross-environment"] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        ew.run_study(*rows, tmp_path, **options)
    assert capsys.readouterr().err.startswith("The study has 5 steps:")
    first = ew.run_study(*rows, tmp_path, **options).path.read_text()
    assert "of which 3 are kept" in capsys.readouterr().err
    assert sorted(calls) == sorted(_plan.ALL_PROTOCOLS)
    assert ew.run_study(*rows, tmp_path, **options).path.read_text() == first
    assert len(calls) == 5

    (tmp_path / "figures" / "mine.png").touch()
    options["parts"], (X, y) = [], rows
    ew.run_study(X, np.where(y == LOW, HIGH, LOW), tmp_path, **options)
    ew.run_study(X, y, tmp_path, **options | {"estimator": small().set_params(filter__h_freq=30)})
    monkeypatch.setattr(_folder, "_versions", lambda: "another release")
    ew.run_study(X, y, tmp_path, **options)
    assert len(calls) == 8
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["mine.png"]


def test_any_kind_of_seed_is_fixed_once(rows):
    def seed_of(random_state):
        return _run.set_up(*rows, None, None, ORDER, random_state, 0.05, None, False).seed

    assert seed_of(7) == 7
    assert isinstance(seed_of(None), int)
    for make in (np.random.RandomState, np.random.default_rng):
        assert seed_of(make(1)) == seed_of(make(1)) != seed_of(make(2))


def test_a_step_that_fails_costs_no_other(rows, tmp_path, no_figures, scored):
    (calls, errors), options = scored, {"estimator": small(), "parts": "protocols", **OPTIONS}
    errors["cross-subject"] = MemoryError("out of memory")
    with pytest.warns(UserWarning, match="MemoryError: out of memory"):
        report = ew.run_study(*rows, tmp_path, **options)
    assert len(report.tables["protocols"]) == 4
    assert "The main score could not be computed" in text_of(report)
    assert "(cross-subject)" not in text_of(report)
    assert not ew.run_study(*rows, tmp_path, **options).failed
    assert len(calls) == 5


def test_one_subject_in_one_session_with_code_of_their_own(tmp_path, no_figures):
    model = Pipeline([("power", ew.BandPower()), ("clf", Nearest())])
    parts = ["protocols", "places", "curves", "signal"]
    rows = lay(simulate(1, ["lab"]))
    report = ew.run_study(*rows, tmp_path, estimator=model, parts=parts, progress=False)
    assert not report.failed
    assert report.tables["protocols"]["name"].tolist() == ["within-subject"]
    assert report.left_out["The protocol cross-subject"] == "There is only one subject."
    assert "one session" in report.left_out["Places and sessions"]
    assert "order of the classes" in report.left_out["The predicted workload by true level"]
    assert "t-test" not in text_of(report).split(" Methods Data. ")[1]
    assert "code of your own" in text_of(report)
    assert not any((tmp_path / "kept").iterdir())


def test_a_confound_stands_beside_the_scores_that_it_may_explain(whole, tmp_path, no_figures):
    X, y, _ = toy_windows(3)  # everybody has the same order of blocks
    model = ew.make_workload_pipeline("theta-alpha")
    report = ew.run_study(X, y, tmp_path, estimator=model, parts="protocols", progress=False)
    assert "confounded by “order”" in report.findings["Protocols side by side"]
    assert "confounded" not in whole.findings["Protocols side by side"]


def test_unnamed_channels_and_no_calibration_leave_models_out():
    study = [
        ew.Recording(r.data, 100, ["E1", "E2", "E3"], subject=r.subject, blocks=r.blocks)
        for r in simulate(2, ["lab"])
    ]
    setup = set_up(*lay(study), None, None, ORDER, 0, 0.05, None, False)
    plan = _run.make_plan(setup, ["models"], None)
    assert [model.label for model in plan.models] == [
        "default (none)", "default (online)", "default (batch)",
        "classic (none)", "classic (batch)",
    ]  # fmt: skip
    assert {"The access calibration", "The recipe theta-alpha"} < set(plan.attempts.left_out)


def test_bad_input_writes_nothing(rows, tmp_path):
    (X, y), out = rows, tmp_path / "out"
    for error, words, arguments, options in [
        (TypeError, "must be Windows", (np.asarray(X), y, out), {}),
        (TypeError, "must be a classifier", (X, y, out), {"estimator": ew.BandPower()}),
        (ValueError, "Did you mean 'models'", (X, y, out), {"parts": ["model"]}),
        (ValueError, "lacks some", (X, y, out), {"recordings": simulate(1)}),
        (ValueError, "is the folder", (X, y, out / "report.html"), {}),
        (ValueError, "allow no score", (X[y == LOW], y[y == LOW], out), {}),
    ]:
        with pytest.raises(error, match=words):
            ew.run_study(*arguments, **options)
    assert not out.exists()


def test_the_command(tmp_path, no_figures, scored, capsys):
    for one in simulate(2, ["lab"]):
        write_edf(tmp_path / f"{one.subject}.edf", one.data, one.ch_names, 100)
        pd.DataFrame(one.blocks).to_csv(tmp_path / f"{one.subject}_blocks.csv", index=False)
    words = ["study", str(tmp_path), "--pattern", "{subject}.edf", "--blocks", "{stem}_blocks.csv"]
    words += ["--recipe", "theta-alpha", "--parts", "protocols", "--out", str(tmp_path / "out")]
    scored[1]["within-subject"] = RuntimeError("Give " + option("calibration", "rest") + ".")
    assert main([*words, "--no-progress"]) == 1
    said = capsys.readouterr().out
    assert said.index("The study has 2 steps") < said.index("The main score")
    assert "Failed: within-subject. RuntimeError: Give --calibration rest." in said
    assert main(words) == 0
    assert "--parts protocols" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert main(["demo", "--parts", "models"]) == 1
