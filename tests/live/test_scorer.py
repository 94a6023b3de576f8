import gc
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.adaptation import LogisticRegression
from eegwork.live import score_recording
from eegwork.preprocessing import InterpolateBadChannels
from tests.support.models import SFREQ, fitted, new_person, small, study, training, with_samples

DATA = new_person().data


def until(seconds, data=DATA):
    return data[:, : round(seconds * SFREQ)]


def shares(predictions):
    return np.array([list(p.probabilities.values()) for p in predictions])


def marked(predictions):
    return {p.time: (p.status, p.detail) for p in predictions if p.status != "ok"}


def unfiltered(*steps, last=None):
    """With no filter, nothing looks beyond the window, and a stream must equal the file."""
    last = LogisticRegression(C=0.1, max_iter=1000) if last is None else last
    return make_pipeline(ew.Epocher(), *(steps or [ew.BandPower()]), last).fit(*training())


@pytest.mark.parametrize(
    "model",
    [
        lambda: unfiltered(),
        lambda: unfiltered(last=RandomForestClassifier(5, random_state=0)),
        lambda: unfiltered(ew.BaselineRelative(ew.BandPower())),
        lambda: unfiltered(ew.RiemannTangent(access="calibration")),
    ],
)
def test_a_stream_equals_the_pipeline_where_nothing_looks_ahead(model):
    model = model()
    recording = new_person(blocks=[(0, 20, "baseline"), (20, 40, "task")])
    options = {"calibration": 20} if ew.evaluation.access_of(model) == "calibration" else {}
    found = [p for p in ew.StreamScorer(model, **options).push(DATA) if p.time >= 25]
    assert [p.time for p in found] == np.arange(25, 60.1, 2.5).tolist()
    np.testing.assert_allclose(shares(found), model.predict_proba(recording), atol=1e-9)
    assert [p.level for p in found] == model.predict(recording).tolist()
    np.testing.assert_allclose([p.workload for p in found], shares(found) @ [0, 1, 2, 3] / 3)


@pytest.fixture(scope="module")
def eventful():
    """A model, 30 s with a jump, missing samples and a dead channel, and their predictions."""
    data, stamps = np.array(until(30)), 7000 + np.arange(3840) / SFREQ
    data[:, 2000:2003], data[2, 3500:3600] = np.nan, 5.0
    stamps[2600:] += 1.3
    model = unfiltered(ew.Filter(), ew.BaselineRelative(ew.BandPower(["theta"])))

    def run(cuts):
        scorer = ew.StreamScorer(model, calibration=8, step=1.1, smoothing=3)
        chunks = zip(np.split(data, cuts, axis=1), np.split(stamps, cuts), strict=True)
        return [p for chunk in chunks for p in scorer.push(*chunk)]

    whole = run([])
    assert {p.status for p in whole} == {"ok", "calibrating", "gap", "dead channel"}
    return run, repr(whole)


@settings(max_examples=10)
@given(st.lists(st.sampled_from([640, 1024, 2600]) | st.integers(0, 3840), max_size=30))
def test_the_chunk_size_changes_nothing(eventful, cuts):
    run, whole = eventful
    assert repr(run(sorted(cuts))) == whole


def test_sample_by_sample(eventful):
    run, whole = eventful
    assert repr(run(np.arange(1, 3840))) == whole


def test_the_future_changes_nothing():
    first, second = (
        ew.StreamScorer(fitted()).push(until(15, data))
        for data in (DATA, with_samples(0, 10, 10.1, 900).data)
    )
    assert first[:3] == second[:3]
    assert first[3] != second[3]


def test_neither_memory_nor_the_cache_grows():
    model = unfiltered(ew.Filter(), ew.BaselineRelative(ew.BandPower(["theta"])))
    before, held = joblib.hash(model), ew.cache_info().entries
    scorer, rng = ew.StreamScorer(model, calibration=10), np.random.default_rng(0)

    def after(steps):
        for _ in range(steps):
            scorer.push(rng.normal(scale=10, size=(8, 320)))
        gc.collect()
        return tracemalloc.get_traced_memory()[0], ew.cache_info()

    after(8)
    tracemalloc.start()
    try:
        (early, cache), (late, later_cache) = after(3), after(30)
    finally:
        tracemalloc.stop()
    assert late - early < 60_000  # one window's samples are 40 kB
    assert held < later_cache.entries == cache.entries < held + 10
    assert later_cache.bytes == cache.bytes
    assert later_cache.hits - cache.hits >= 30  # the calibration is not computed again
    assert joblib.hash(model) == before


def test_a_jump_of_the_timestamps_is_a_gap():
    stamps = np.arange(3840) / SFREQ + np.random.default_rng(0).uniform(0, 0.015, 3840)
    assert not marked(ew.StreamScorer(fitted()).push(until(30), stamps))
    stamps = np.arange(3840) / SFREQ
    stamps[round(11 * SFREQ) :] += 10
    scorer = ew.StreamScorer(fitted())
    found = scorer.push(until(30), stamps)
    assert [p.time for p in found] == [5, 7.5, 10, *np.arange(22.5, 40.1, 2.5)]
    assert marked(found) == dict.fromkeys([22.5, 25], ("gap", "samples are missing"))
    assert found[3].level is None
    assert np.isnan([found[3].workload, *found[3].probabilities.values()]).all()
    assert scorer.time == 40
    for jump in (-100, 1e9):
        found = scorer.push(until(10), stamps[-1] + jump + stamps[:1280])
        assert (found[0].status, found[-1].status) == ("gap", "ok")


def test_a_filter_does_not_reach_across_a_gap():
    data = np.array(until(20))
    data[:, 1279] = np.nan
    expected = ew.StreamScorer(fitted()).push(data)
    data[:, :1279] += 1e5
    assert list(marked(expected)) == [10, 12.5]
    assert ew.StreamScorer(fitted()).push(data)[4:] == expected[4:]


@pytest.mark.parametrize("value", [0.0, 750_000.0])
def test_a_dead_channel_is_named(value):
    data = until(25, with_samples([1, 4], 11, 12, value).data)
    found = ew.StreamScorer(fitted()).push(data)
    assert marked(found) == dict.fromkeys([12.5, 15], ("dead channel", "C3 Pz"))
    # One that the model does not read does no harm.
    model = unfiltered(ew.Filter(), ew.BandPower(channels=["Fz", "Oz"]))
    assert not marked(ew.StreamScorer(model, ch_names=new_person().ch_names).push(data))


def test_a_channel_of_nan_is_dead():
    data = np.array(until(5))
    data[0] = np.nan
    assert marked(ew.StreamScorer(fitted()).push(data)) == {5: ("dead channel", "Fz")}


def test_calibration_comes_first_and_is_never_scored():
    scorer = ew.StreamScorer(fitted("riemann", "calibration"))
    assert scorer.calibrating
    found = scorer.push(until(40))
    assert [p.status for p in found] == ["calibrating"] * 12 + ["ok"] * 3
    assert not scorer.calibrating
    rest = new_person(data=until(30), subject="other name", blocks=(), events=())
    given = ew.StreamScorer(fitted("riemann", "calibration"), calibration=rest).push(until(40))
    assert not marked(given)
    np.testing.assert_allclose(shares(given[12:]), shares(found[12:]))


def test_calibration_waits_for_a_clean_signal():
    scorer = ew.StreamScorer(fitted("riemann", "calibration"), calibration=15)
    found = scorer.push(until(40, with_samples(0, 0, 20, 0.0).data))
    assert "dead: Fz" in marked(found)[20][1]
    # Three of the five windows from 15 to 30 s are clean.
    assert [p.time for p in found if p.status == "ok"] == [35, 37.5, 40]


def test_a_z_score_is_calibrated_on_a_copy():
    model = unfiltered(ew.BandPower(), ew.SubjectZScore(access="calibration"))
    found = ew.StreamScorer(model, calibration=20).push(DATA)[8:]
    X = ew.make_windows(new_person(blocks=[(0, 20, "b"), (20, 40, "t")]), calibration="b")[0]
    rest, task = (model[:2].transform(rows) for rows in (X.calibration, X))
    expected = model[-1].predict_proba((task - rest.mean()) / rest.std(ddof=0))
    np.testing.assert_allclose(shares(found), expected, atol=1e-9)
    assert len(model[2].people_) == 2


def test_an_ica_is_fitted_once_on_the_calibration():
    model = unfiltered(ew.BandPower())
    steps = [("ica", ew.ICACleaner(during="always").fit(training()[0])), *model.steps]
    model = type(model)(steps)
    found = ew.StreamScorer(model, calibration=30).push(DATA)[12:]
    matrix = model[0].cleaning_matrix(new_person(data=until(30), blocks=(), events=()))
    assert not np.allclose(matrix, np.eye(8))
    cleaned = new_person(data=matrix @ DATA, blocks=[(30, 30, "task")])
    np.testing.assert_allclose(shares(found), model[1:].predict_proba(cleaned), atol=1e-6)
    with pytest.raises(ValueError, match="ICACleaner .* cannot be reached inside FrozenEstimator"):
        ew.StreamScorer(FrozenEstimator(model))


def test_a_model_that_mends_channels_goes_on_without_one():
    model = make_pipeline(InterpolateBadChannels(), *dict(small().steps).values()).fit(*training())
    found = ew.StreamScorer(model, calibration=10).push(until(20, with_samples(2, 0, 60, 0.0).data))
    assert [p.status for p in found[4:]] == ["ok"] * 3


def test_smoothing_is_a_mean_of_the_past():
    data = with_samples(0, 21, 22, 0.0).data
    plain, smooth = (ew.StreamScorer(fitted(), smoothing=s).push(until(35, data)) for s in (0, 7.5))
    table = pd.DataFrame(shares(plain))
    expected = table.rolling(3, min_periods=1).mean().where(table.notna())
    np.testing.assert_allclose(shares(smooth), expected)
    assert smooth[-1].level == max(smooth[-1].probabilities, key=smooth[-1].probabilities.get)


def test_channels_by_name_other_units_and_other_rates():
    expected = shares(ew.StreamScorer(fitted()).push(until(15)))
    names = ["battery", *(name.upper() for name in new_person().ch_names[::-1])]
    data = np.vstack([np.full(1920, np.nan), until(15)[::-1] * 1e-6])
    found = ew.StreamScorer(fitted(), SFREQ, names, unit="V").push(data)
    np.testing.assert_allclose(shares(found), expected, atol=1e-9)
    faster = ew.dsp.resample(until(16), SFREQ, 250)[:, :3750]
    found = ew.StreamScorer(fitted(), 250, resample=True).push(faster)
    np.testing.assert_allclose(shares(found), expected, atol=0.02)


def test_other_kinds_of_model():
    X, y = training()
    whole = new_person(blocks=())

    def streamed(model, **options):
        return pd.DataFrame(ew.StreamScorer(model, **options).push(DATA))

    def pipeline(last):
        return make_pipeline(ew.Epocher(), ew.BandPower(["theta"]), last)

    model = pipeline(RidgeClassifier()).fit(X, y)
    assert streamed(model)["level"].tolist() == model.predict(whole).tolist()
    assert not any(streamed(model)["probabilities"])
    model = pipeline(Ridge()).fit(X, [int(label[0]) for label in y])
    np.testing.assert_allclose(streamed(model)["workload"], model.predict(whole))
    model = pipeline(FixedThresholdClassifier(LogisticRegression(), threshold=0.02))
    model.fit(X, np.where(y == "3-back", "talk", "drive"))
    assert (model.predict(whole) != model.classes_[model.predict_proba(whole).argmax(axis=1)]).any()
    assert streamed(model)["level"].tolist() == model.predict(whole).tolist()
    assert streamed(model)["workload"].isna().all()
    ordered = streamed(model, order=["talk", "drive"])["workload"]
    np.testing.assert_allclose(ordered, model.predict_proba(whole)[:, 0])
    search = GridSearchCV(pipeline(LogisticRegression()), {"epocher__duration": [2]}, cv=2)
    assert streamed(search.fit(X, y))["level"].tolist() == search.predict(whole).tolist()
    bare = make_pipeline(ew.BandPower(), RidgeClassifier()).fit(X, y)
    with pytest.raises(ValueError, match="no Epocher.*duration="):
        ew.StreamScorer(bare)
    assert len(streamed(bare, duration=5)) == 23


def test_a_window_that_the_model_refuses_does_not_end_the_stream(monkeypatch):
    scorer = ew.StreamScorer(unfiltered())
    with monkeypatch.context() as patch:
        patch.setattr(ew.BandPower, "_values", lambda *_: np.full((1, 40), np.nan))
        (refused,) = scorer.push(until(5))
    assert refused.status == "failed"
    assert "no finite value" in refused.detail
    assert scorer.push(DATA[:, 640:960])[0].status == "ok"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sfreq": 250}, "fitted at 128 Hz.*resample=True"),
        ({"ch_names": ["Fz", "Cz"]}, "reads C3, C4.*has only Fz, Cz"),
        ({"calibration": 30}, "takes no calibration"),
        ({"duration": 2}, "contradicts the model"),
        ({"step": 0.001}, "shorter than a sample"),
        ({"smoothing": -1}, "smoothing must be"),
        ({"ch_types": ["eeg"]}, "1 ch_types for 8"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ValueError, match=message):
        ew.StreamScorer(fitted(), **options)


def test_wrong_models_and_chunks():
    with pytest.raises(ValueError, match="'batch'.*cannot score a stream"):
        ew.StreamScorer(fitted("riemann", "batch"))
    trials = ew.make_trials(study()[0], ["stimulus/target", "stimulus/nontarget"])[:2]
    with pytest.raises(ValueError, match="scores trials"):
        ew.StreamScorer(ew.make_workload_pipeline("xdawn").fit(*trials))
    with pytest.raises(ValueError, match="starts from a table"):
        ew.StreamScorer(fitted()[-1])
    with pytest.raises(TypeError, match="load_model"):
        ew.StreamScorer("model.skops")
    with pytest.raises(ValueError, match="at least 7.5"):
        ew.StreamScorer(fitted("riemann", "calibration"), calibration=5)
    scorer = ew.StreamScorer(fitted())
    for chunk, message in ((until(1).T, "chunk.T"), (DATA[:, 0], "one sample"), (DATA[1:], "Fz")):
        with pytest.raises(ValueError, match=message):
            scorer.push(chunk)
    with pytest.raises(ValueError, match="one finite time for each"):
        scorer.push(until(1), [0.0])
    assert scorer.push([], []) == []
    assert scorer.time == 0


@pytest.mark.parametrize("access", ["none", "calibration"])
def test_agreement_with_the_file_on_real_eeg(shared_data, access):
    *others, rest, task = ew.datasets.load_eegmat(shared_data / "eegmat", subjects=[3, 4, 6])
    X, y, _ = ew.make_windows(others, calibration="baseline")
    model = ew.make_workload_pipeline("default", access).fit(X, y)
    options = {"calibration": rest} if access == "calibration" else {}
    both = score_recording(model, task, **options).assign(
        live=pd.DataFrame(ew.StreamScorer(model, **options).push(task.data))["workload"]
    )
    assert (both["status"] == "ok").sum() == 23
    assert 0 < (both["live"] - both["workload"]).abs().max() < 0.03
