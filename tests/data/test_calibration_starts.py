"""Calibration from the start of a block."""

import numpy as np
import pytest

import eegwork as ew

SHARED = "shares its block"


def recording(blocks, seed=0, **who):
    data = np.random.default_rng(seed).normal(scale=10, size=(2, 12_800))
    return ew.Recording(data, 128, ["Fz", "Pz"], blocks=blocks, **{"subject": "a", **who})


def onsets(X):
    return X.meta["onset"].tolist()


@pytest.mark.parametrize(
    "calibration", ["low:10,high:5", "low:10.0, high:5", {"low": 10, "high": 5}]
)
def test_each_label_gives_its_first_seconds_once_a_session(calibration):
    blocks = [(0, 20, "low"), (20, 20, "high"), (40, 10, "low")]
    study = [recording(blocks), recording(blocks, 1), recording(blocks, 2, session="2")]
    with pytest.warns(UserWarning, match=SHARED):
        X, y, _ = ew.make_windows(study, 5, 0, calibration=calibration)
    assert onsets(X.calibration) == [0, 5, 20] * 2
    rest = [10, 15, 25, 30, 35, 40, 45]
    assert onsets(X) == [*rest, *range(0, 50, 5), *rest]
    assert y[:7].tolist() == ["low"] * 2 + ["high"] * 3 + ["low"] * 2
    assert X.calibration_label == "low:10,high:5"


def test_no_overlapping_window_touches_the_stretch():
    with pytest.warns(UserWarning, match=SHARED):
        X, _, _ = ew.make_windows(recording([(2, 30, 0)]), 5, 0.9, calibration="0:11")
    assert (max(onsets(X.calibration)) + 5, min(onsets(X))) == (13, 13)


def test_it_runs_on_through_short_blocks_and_shares_none():
    blocks = [(10 * n, 5, ["low", "high"][n % 2]) for n in range(6)]
    X, _, _ = ew.make_windows(recording(blocks), calibration="low:10")
    assert (onsets(X.calibration), onsets(X)) == ([0, 20], [10, 30, 40, 50])


def test_a_block_that_is_not_scored_gives_no_warning_unless_it_is_short():
    one = recording([(0, 20, "rest"), (20, 10, "task")])
    X, _, _ = ew.make_windows(one, 5, 0, labels=["task"], calibration="rest:10")
    assert onsets(X.calibration) == [0, 5]
    with pytest.warns(UserWarning, match="shorter than asked: 20 s of 'rest' for subject a"):
        ew.make_windows(one, calibration="rest:30")


@pytest.mark.parametrize("label", ["rest:10", "eyes: open, still", "a:1,b", "a:1,b:2"])
def test_labels_may_hold_colons_and_commas(label):
    one = recording([(0, 15, label), (20, 10, "rest"), (30, 10, "a")])
    for calibration, expected in ((label, [0, 5, 10]), (f"{label}:5", [0])):
        X, _, _ = ew.make_windows(one, 5, 0, labels=["rest", "a"], calibration=calibration)
        assert (onsets(X.calibration), onsets(X)) == (expected, [20, 25, 30, 35])


@pytest.mark.parametrize(
    ("calibration", "words"),
    [
        ("rst:10", "Did you mean 'rest'"),
        ("rest:0", "above 0"),
        ("rest:-3", "above 0"),
        ("rest:5,rest:5", "twice"),
        ("rest:20", "takes all of 'rest'"),
        ({}, "empty"),
    ],
)
def test_mistakes_are_named(calibration, words):
    one = recording([(0, 20, "rest"), (20, 10, "task")])
    with pytest.raises(ValueError, match=words):
        ew.make_windows(one, labels=["rest", "task"], calibration=calibration)


def test_no_trial_touches_it():
    one = recording([(0, 20, "low")], events=[(t, "go") for t in (2, 5.1, 8)])
    with pytest.warns(UserWarning, match=SHARED):
        assert onsets(ew.make_trials(one, ["go"], calibration="low:5")[0]) == [8]


@pytest.mark.filterwarnings(f"ignore:The calibration {SHARED}")
def test_a_saved_model_takes_the_same_stretches(tmp_path):
    blocks = [(0, 30, "low"), (30, 30, "high")]
    *known, new, other = (recording(blocks, seed, subject=seed) for seed in range(4))
    X, y, _ = ew.make_windows(known, calibration="low:10,high:10")
    ew.save_model(
        ew.make_workload_pipeline("riemann", "calibration").fit(X, y), tmp_path / "m.skops"
    )
    model = ew.load_model(tmp_path / "m.skops")
    rows = ew.make_windows(new, calibration="low:10,high:10")[0]
    expected = model.predict_proba(rows)[:, list(model.classes_).index("high")]

    np.testing.assert_allclose(model.predict_proba(new), model.predict_proba(rows))
    table = ew.live.score_recording(model, new).set_index("onset")
    np.testing.assert_allclose(table["workload"][onsets(rows)], expected)
    assert set(table["status"][[0, 5, 30, 35]]) == {"calibrating"}
    windows = ew.measure_workload(model, [new, other]).windows.query("subject == '2'")
    np.testing.assert_allclose(windows["workload"], expected)

    routes = [one.with_blocks([(0, 30, "low"), (30, 30, "B")]) for one in (new, other)]
    with pytest.raises(ValueError, match="no block 'high'"):
        ew.measure_workload(model, routes)
    with pytest.raises(ValueError, match="no block 'low:10,high:10'"):
        ew.live.score_recording(model, routes[0])
    ew.live.score_recording(model, routes[0], calibration="low:10,B:10")
    with pytest.warns(UserWarning, match="between low and high"):
        ew.live.score_recording(model, new, calibration=(0, 20))
    with pytest.warns(UserWarning, match="between low and high"):
        ew.StreamScorer(model)
