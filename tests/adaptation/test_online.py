import gc
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import eegwork as ew
from benchmarks.planted import planted_recordings
from eegwork.adaptation import LogisticRegression
from eegwork.live import score_recording
from tests.support.signals import CHANNELS, SFREQ, noise, sine, toy_study

ONLINE = {"access": "online", "half_life": 20.0}
STAGES = {
    "tangent": lambda: [ew.RiemannTangent(["theta", "beta"], **ONLINE)],
    "alignment": lambda: [ew.EuclideanAlignment(**ONLINE), ew.BandPower(["theta"])],
    "zscore": lambda: [ew.BaselineRelative(ew.BandPower(["theta"]), method="zscore", **ONLINE)],
    "union": lambda: [
        ew.IndexedUnion([("a", ew.RiemannTangent(["theta"], **ONLINE)), ("b", ew.BandPower())])
    ],
}
every_stage = pytest.mark.parametrize("name", STAGES)
*STUDY, NEW = toy_study(3)


def model(name, *first, calibration="baseline", duration=None):
    rows = ew.make_windows(STUDY, 3, labels=["low", "high"], calibration=calibration)[:2]
    steps = (*first, ew.Epocher(duration), *STAGES[name](), LogisticRegression(C=0.1))
    return make_pipeline(*steps).fit(*rows)


def remade(data, **options):
    return ew.Recording(data, SFREQ, CHANNELS, subject="new", **options)


def log_power(recording, **options):
    X = ew.make_windows(recording, 3, 0, **options)[0]
    return X, ew.BandPower(["theta"]).fit_transform(X)


def test_the_baseline_is_pandas_running_mean_from_the_training_people():
    train, features = log_power(STUDY)
    X, own = log_power(NEW.with_blocks([]))
    stage = ew.BaselineRelative(ew.BandPower(["theta"]), method="zscore", **ONLINE).fit(train)
    start = features.groupby("subject").mean().mean()
    series = pd.DataFrame([start.to_numpy(), *own.to_numpy()])
    running = series.ewm(halflife=20 / 3, adjust=False)
    left = 0.5 ** (np.arange(len(series))[:, None] * 3 / 20)  # of the training people's variance
    variance = running.var(bias=True) + left * features.groupby("subject").var(ddof=0).mean().values
    expected = (series - running.mean()) / np.sqrt(variance)
    np.testing.assert_allclose(stage.transform(X), expected[1:], atol=1e-9)


def test_the_centre_walks_pyriemanns_geodesic_from_the_calibration():
    recording = NEW.with_blocks([(0, 12, "baseline")])
    X = ew.make_windows(recording, 3, 0, calibration="baseline")[0]
    stage = ew.RiemannTangent(["beta"], **ONLINE).fit(ew.make_windows(STUDY, 3)[0])
    center, expected = mean_riemann(stage._values(X.calibration)[:, 0]), []
    for matrix in stage._values(X)[:, 0]:
        center = geodesic_riemann(center, matrix, 1 - 0.5 ** (3 / 20))
        expected.append(tangent_space(matrix, center))
    np.testing.assert_allclose(stage.transform(X), expected, atol=1e-5)


@pytest.mark.parametrize(("start", "label"), [("calibration", "baseline"), ("none", None)])
@pytest.mark.parametrize("kind", [ew.RiemannTangent, ew.EuclideanAlignment])
def test_an_endless_half_life_stays_at_the_start(kind, start, label):
    train, test = (
        ew.make_windows(some, 3, labels=["low", "high"], calibration=label)[0]
        for some in (STUDY, NEW)
    )
    slow = kind(access="online", half_life=1e15).fit(train).transform(test)
    fixed = kind(access=start).fit(train).transform(test)
    np.testing.assert_allclose(np.asarray(slow), np.asarray(fixed), atol=1e-7)


@every_stage
def test_the_future_changes_nothing_not_even_a_later_calibration(name):
    fitted = model(name)

    @given(st.integers(4 * 128, 60 * 128), st.sampled_from([0.0, 21.0, 45.0]))
    @settings(max_examples=6)
    def check(n_times, baseline):
        blocks = [(baseline, 12.0, "baseline")]
        whole = score_recording(fitted, remade(NEW.data, blocks=blocks))
        if n_times < (baseline + 12) * SFREQ:
            n_times, blocks = min(n_times, int(max(baseline, 4) * SFREQ)), []
        if baseline == 0 and n_times < 16 * SFREQ:
            return
        part = score_recording(fitted, remade(NEW.data[:, :n_times], blocks=blocks))
        assert (part["status"] == "ok").any()
        np.testing.assert_allclose(part["proba_high"], whole["proba_high"][: len(part)], atol=1e-9)

    check()


@every_stage
def test_another_future_changes_no_earlier_row(name):
    fitted = model(name, calibration=None)
    whole = fitted.predict_proba(remade(NEW.data))

    @given(st.integers(3 * 128, 59 * 128), st.floats(0.1, 30))
    @settings(max_examples=4)
    def check(cut, gain):
        data = NEW.data.copy()
        data[:, cut:] = gain * noise(4, data.shape[1] - cut, seed=cut)
        before = (cut - 384) // 192 + 1
        np.testing.assert_allclose(fitted.predict_proba(remade(data))[:before], whole[:before])

    check()


@pytest.mark.parametrize("name", ["tangent", "alignment", "zscore"])
def test_the_training_rows_do_not_tell_the_time_by_a_fading_offset(name):
    people = [
        remade(gain * noise(4, 128 * 120, seed=number)).with_info(subject=number)
        for number, gain in enumerate([0.2, 0.5, 2, 5])
    ]
    X = ew.make_windows(people, 3, 0)[0]
    pipeline = make_pipeline(*STAGES[name]())
    table = pipeline.fit_transform(X)
    np.testing.assert_allclose(pipeline.transform(X), table)
    spread = (table - table.mean()).abs().mean(axis=1).to_numpy()
    onset = X.meta["onset"].to_numpy()
    assert spread[onset < 30].mean() / spread[onset >= 90].mean() == pytest.approx(1, abs=0.2)


def test_a_forest_cannot_tell_early_from_late_in_real_rest_without_drift(shared_data):
    rng, people = np.random.default_rng(0), []
    blocks = [(0, 60, "early"), (110, 60, "late")]
    for one in planted_recordings(shared_data, n_subjects=16):
        pieces = rng.permutation(np.split(one.data, 34, axis=1))
        options = {"subject": one.subject, "blocks": blocks}
        people.append(ew.Recording(np.hstack(pieces), one.sfreq, one.ch_names, **options))
    X, y, subjects = ew.make_windows(people, 5, 0)
    stage = ew.BaselineRelative(ew.BandPower(), access="online", half_life=30)
    pipeline = make_pipeline(stage, RandomForestClassifier(50, min_samples_leaf=5, random_state=0))
    assert cross_val_score(pipeline, X, y, groups=subjects, cv=GroupKFold(4)).mean() < 0.57


@every_stage
def test_a_stream_starts_a_training_person_as_the_file_does(name):
    fitted, known = model(name, calibration=None), STUDY[0].with_blocks([])
    offline = score_recording(fitted, known)["proba_high"]
    scorer = ew.StreamScorer(fitted, subject=known.subject, session=known.session)
    np.testing.assert_allclose([p.probabilities["high"] for p in scorer.push(known.data)], offline)
    stranger = score_recording(fitted, known.with_info(subject="new"))["proba_high"]
    assert not np.allclose(stranger, offline)


def test_a_stage_that_a_release_fitted_starts_everybody_alike():
    X = ew.make_windows(STUDY, 3)[0]
    stage = ew.RiemannTangent(["theta"], **ONLINE).fit(X)
    del stage._resumes
    strangers = ew.make_windows([one.with_info(subject=f"new {one.subject}") for one in STUDY], 3)
    np.testing.assert_allclose(stage.transform(X), stage.transform(strangers[0]))


def test_behind_a_filter_only_its_edge_feels_the_cut():
    fitted = model("tangent", ew.Filter(), calibration=None)
    whole, part = (score_recording(fitted, remade(NEW.data[:, :n])) for n in (None, 39 * 128))
    change = (part["proba_high"] - whole["proba_high"][: len(part)]).abs()
    assert change[part["time"] <= 34].max() < 1e-9 < change.max() < 0.01


@every_stage
def test_the_grid_does_not_follow_the_rows(name):
    fitted, recording = model(name), remade(NEW.data)
    dense = score_recording(fitted, recording, step=0.5).set_index("onset")["proba_high"]
    X = ew.make_windows(recording.with_blocks([(17.5, 9, "a"), (50, 4, "b")]), 3)[0]
    np.testing.assert_allclose(fitted.predict_proba(X)[:, 0], dense[X.meta["onset"]], atol=1e-9)


@every_stage
@pytest.mark.parametrize("calibration", [None, 12.0])
def test_a_stream_equals_the_file_through_a_gap_and_a_dead_channel(name, calibration):
    fitted, data = model(name, duration=2.0), NEW.data.copy()
    data[:, 20 * 128 : 22 * 128] = np.nan
    data[1, 40 * 128 : 43 * 128] = 5.0
    stretch = None if calibration is None else (0, calibration)
    offline = score_recording(
        fitted, remade(data, bad_spans=[(20, 2)]), calibration=stretch, step=1.25
    )
    scorer = ew.StreamScorer(fitted, calibration=calibration, step=1.25)
    live = [p for chunk in np.array_split(data, 37, axis=1) for p in scorer.push(chunk)]
    assert [p.status for p in live] == offline["status"].tolist()
    assert {"ok", "gap", "dead channel"} <= set(offline["status"])
    np.testing.assert_allclose([p.probabilities["high"] for p in live], offline["proba_high"])


def test_a_stream_takes_constant_memory():
    scorer, rng = ew.StreamScorer(model("tangent"), step=3.0), np.random.default_rng(0)

    def after(steps):
        assert len(scorer.push(rng.normal(scale=10, size=(4, 384 * steps)))) == steps
        gc.collect()
        return tracemalloc.get_traced_memory()[0], ew.cache_info().entries

    after(5)
    tracemalloc.start()
    try:
        (early, entries), (late, later_entries) = after(3), after(30)
    finally:
        tracemalloc.stop()
    assert late - early < 60_000  # the samples of those 30 windows are 370 kB
    assert later_entries == entries


def test_a_lasting_load_halves_with_each_half_life():
    gain = np.where(np.arange(128 * 132) < 128 * 12, 1, 10)
    recording = remade(noise(4, len(gain)) / 1e3 + gain * sine(6, 132, SFREQ))
    recording = recording.with_blocks([(0, 12, "baseline"), (12, 120, "load")])
    X = ew.make_windows(recording, 3, 0, calibration="baseline")[0]
    stage = ew.BaselineRelative(ew.BandPower(["theta"]), access="online", half_life=30)
    change = stage.fit_transform(X).iloc[:, 0].to_numpy()
    np.testing.assert_allclose(change[[9, 19, 39]], [1, 0.5, 0.125], atol=1e-3)


def test_evaluate_notes_recordings_of_one_class():
    pipeline = ew.make_workload_pipeline("riemann", "online")
    apart = [
        remade(one.data[:, start * 128 : (start + 12) * 128], blocks=[(0, 12, label)]).with_info(
            subject=one.subject
        )
        for one in STUDY
        for start, label in ((12, "low"), (24, "high"))
    ]
    for recordings, noted in ((apart, True), (STUDY, False)):
        X, y, _ = ew.make_windows(recordings, 3, labels=["low", "high"])
        result = ew.evaluate(pipeline, X, y, progress=False)
        assert result.access == "online"
        assert any("fades into the reference" in note for note in result.notes) == noted


def test_what_has_no_past_says_what_to_use():
    X = ew.make_windows(STUDY, 3)[0]
    with pytest.raises(ValueError, match=r"BaselineRelative\(features, method='zscore', access"):
        ew.SubjectZScore(access="online").fit(ew.BandPower().fit_transform(X))
    cut = ew.Windows.from_array(np.asarray(X), SFREQ, subject="01")
    for rows in (cut, ew.EpochScaler().fit_transform(X)):
        with pytest.raises(ValueError, match="no continuous recording"):
            ew.RiemannTangent(access="online").fit(rows)
    with pytest.raises(ValueError, match="half_life"):
        ew.RiemannTangent(access="online", half_life=0).fit(X)
