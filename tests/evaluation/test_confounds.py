import pickle
from dataclasses import replace

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier, DummyRegressor

import eegwork as ew
from benchmarks import studies
from eegwork.report._verdict import verdict_of
from tests.support.tables import Nearest, make_table, run

LABELS = {"c": "baseline", "a": "low", "b": "high", "m": "medium"}


def rows_of(*designs):
    """One subject a design: a letter is a block of 10 s, and a space starts a new recording."""
    rng, study = np.random.default_rng(0), []
    for subject, design in enumerate(designs):
        for letters in design.split():
            blocks = [(10 * i, 10, LABELS[letter]) for i, letter in enumerate(letters)]
            data = rng.normal(size=(1, 200 * len(letters)))
            study.append(ew.Recording(data, 20, ["Cz"], subject=subject, blocks=blocks))
    return ew.make_windows(study, 2, calibration="baseline" if "c" in designs[0] else None)[:2]


@pytest.mark.parametrize(
    ("designs", "expected"),
    [
        (["cab", "cba"] * 3, []),
        (["cabab", "cbaba", "cabba", "cbaab"], []),
        (["c ab", "c ba"] * 3, []),
        (["a b"] * 4, ["recording"]),
        (["c a a b b"] * 4, ["recording"]),
        (["ca cb"] * 4, ["recording"]),
        (["a mb", "a bm"] * 2, ["recording"]),
        (["ab", "ba"] * 4 + ["a b"], []),
        (["ca b"] * 4, ["recording", "calibration"]),
        (["ca b", "cb a"] * 2, ["recording", "calibration"]),
        (["cab", "bac"] * 3, ["calibration"]),
        (["cab"] * 3, ["calibration", "order"]),
        (["ab"] * 2, ["order"]),
        (["cababab"] * 4, ["order"]),
        (["abba"] * 4, ["order"]),
        (["acb ab ab"] * 4, ["order"]),
        (["ab"] * 11 + ["ba"], ["order"]),
    ],
)
def test_each_design_gets_its_confounds_and_no_warning(designs, expected):
    result = run(DummyClassifier(), *rows_of(*designs))
    assert list(result.confounds) == expected
    for name, sentence in result.confounds.items():
        assert f"\nConfound ({name}): {sentence}" in str(result)
    assert str(result).count("Confound") == len(expected)
    assert pickle.loads(pickle.dumps(result)).confounds == result.confounds


def test_a_subjects_own_model_is_misled_by_a_balanced_order_too():
    X, y = rows_of("aabb", "bbaa", "aabb", "bbaa")
    assert run(DummyClassifier(), X, y).confounds == {}
    assert "take turns" in run(DummyClassifier(), X, y, "within-subject").confounds["order"]
    assert run(DummyClassifier(), *rows_of("abba"), "within-subject").confounds == {}


TURNS = ["abab", "baba"] * 2
REMEDY = "let the levels take turns, in orders that are balanced across subjects."


@pytest.mark.parametrize("protocol", ["cross-subject", "within-subject"])
@pytest.mark.parametrize(
    ("name", "before", "remedy", "after"),
    [
        ("recording", ["aa bb"] * 4, f"within one recording, {REMEDY}", TURNS),
        ("recording", ["a b b a", "b a a b"] * 2, f"within one recording, {REMEDY}", TURNS),
        ("order", ["aabb"] * 4, REMEDY, TURNS),
        ("order", ["abab"] * 4, REMEDY, TURNS),
        ("calibration", ["caabb", "bbaac"] * 2, "recording of its own.", [f"c {t}" for t in TURNS]),
    ],
)
def test_following_a_remedy_ends_every_warning(name, before, remedy, after, protocol):
    assert run(DummyClassifier(), *rows_of(*before), protocol).confounds[name].endswith(remedy)
    assert run(DummyClassifier(), *rows_of(*after), protocol).confounds == {}


def test_several_recordings_of_each_class_are_acknowledged():
    for design, several in (("a b", False), ("a b b a", True)):
        text = run(DummyClassifier(), *rows_of(*[design] * 2)).confounds["recording"]
        assert ("their order cannot be checked" in text) == several


@pytest.mark.parametrize("access", ["none", "calibration"])
def test_the_calibration_confounds_only_a_model_that_is_given_it(access):
    result = replace(run(DummyClassifier(), *rows_of(*["cab", "bac"] * 3)), access=access)
    text = result.confounds["calibration"]
    assert ('"none"' in text) == ("hold for these figures" in str(result)) == (access != "none")
    assert ("does not use it" in text) == (access == "none")


def test_a_continuous_target():
    X, _ = rows_of(*["ab"] * 4)
    assert list(run(DummyRegressor(), X, X.meta["onset"]).confounds) == ["order"]
    assert run(DummyRegressor(), X, np.random.default_rng(0).normal(size=len(X))).confounds == {}


def test_random_orders_seldom_raise_an_alarm():
    found = [run(Nearest(), *make_table(6, seed=seed)).confounds for seed in range(40)]
    assert sum(map(bool, found)) <= 2


def test_a_plain_array_gets_no_all_clear():
    X, y = make_table()
    result = run(Nearest(), X.to_numpy(), y, groups=X.index.get_level_values("subject"))
    assert result.confounds == {}
    assert "no confound was looked for" in str(result)


def test_epochs_that_came_cut_get_no_all_clear():
    X, y = rows_of(*["a b"] * 2)
    stacked = ew.Windows.from_array(np.asarray(X), X.sfreq, subject=X.meta["subject"])
    assert "classes cannot be checked" in str(run(DummyClassifier(), stacked, y))
    assert "classes cannot be checked" not in str(run(DummyClassifier(), X, y))


def test_the_report_opens_with_them(tmp_path, monkeypatch):
    monkeypatch.setattr("eegwork.report._page.Page.draw", lambda *args, **kwargs: None)
    X, y = make_table(6)
    X["recording"] = X.index.get_level_values("recording") + y
    X = X.droplevel("recording").set_index("recording", append=True)
    result = run(Nearest(), X, y)
    top = result.report(tmp_path / "r.html").read_text("utf-8").partition("<nav")[0]
    assert result.confounds["recording"] in top
    assert "need not be workload" in top
    assert verdict_of(result, 0.05).tone == "weak"


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        ("eegmat", ["recording", "calibration"]),
        ("sam40", ["recording"]),
        ("seqlearn", []),
        ("nback-epocx", ["order"]),
    ],
)
def test_the_real_studies(shared_data, study, expected):
    X, y, _ = studies.load(study, shared_data)
    assert list(run(DummyClassifier(), X, y).confounds) == expected
