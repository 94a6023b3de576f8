import pickle

import numpy as np
import pytest
from meegkit.asr import asr_process, yulewalk_filter

import eegwork as ew
from eegwork.preprocessing import ASRCleaner, _asr_model
from tests.support.blinks import blinking, error_left, remade
from tests.support.signals import noise

BURSTS = [slice(128 * second, 128 * second + 64) for second in (33, 41, 52)]


@pytest.fixture
def truth():
    whole = blinking(clean=True)[0]
    return remade(whole, whole.data[:, : 128 * 60], blocks=[(0, 30, "baseline"), (30, 30, "task")])


@pytest.fixture
def given(truth):
    data = truth.data.copy()
    for seed, burst in enumerate(BURSTS):
        data[:, burst] += np.outer(noise(8, seed=seed), 3 * noise(64, seed=seed) * np.hanning(64))
    return remade(truth, data)


def clean(X, **options):
    return ASRCleaner(**options).fit_transform(X)


def test_bursts_go_and_the_rest_stays(given, truth):
    cleaned = clean(given).data
    assert error_left(cleaned, given.data, truth.data) < 0.15
    same = (cleaned == given.data).all(axis=0)
    assert same.mean() > 0.9
    line = ASRCleaner().fit(given).report(given).iloc[0]
    assert line["changed"] == pytest.approx(1 - same.mean())
    assert line["removed"] == pytest.approx(np.sqrt(np.mean((cleaned - given.data)[:, ~same] ** 2)))
    assert 30 < line["reference"] < 59
    np.testing.assert_array_equal(clean(truth).data, truth.data)


@pytest.mark.filterwarnings("ignore:numpy.fix is deprecated")  # in this test's own call of meegkit
def test_equals_meegkits_rule_on_every_window(given):
    reference = _asr_model.ASRJob(5.0).reference(given)
    piece = reference.basis @ given.data
    weighted, _ = yulewalk_filter(piece, 128)
    state, blocks, start = {"M": reference.mixing, "T": reference.thresholds, "R": None}, [], 0
    for stop in [*range(1, given.n_times, 16), given.n_times]:
        window = weighted[:, min(max(stop - 32, 0), given.n_times - 64) :][:, :64]
        cov = window @ window.T / 64
        block, state = asr_process(piece[:, start:stop], None, state, cov, method="euclid")
        blocks.append(block)
        start = stop
    np.testing.assert_allclose(
        piece - reference._artefacts(piece, 128), np.hstack(blocks), atol=1e-8
    )


def test_real_blinks_shrink_and_alpha_stays(shared_data):
    whole = ew.read_recording(shared_data / "devices" / "eeglab_data.set")
    before = ew.Filter().fit_transform(whole).pick(["Fpz", "Fz", "C3", "C4", "Pz", "O1", "O2"])
    after = clean(before)
    peaks = before.data[0] > 200
    assert abs(after.data[0, peaks].mean()) < 0.2 * before.data[0, peaks].mean()
    alpha = [ew.dsp.band_power(r.data[-2:], 128, bands=["alpha"]) for r in (before, after)]
    np.testing.assert_allclose(*alpha, rtol=0.05)
    np.testing.assert_equal(after.eog, before.eog)


def test_average_reference_and_offsets(given, truth):
    offsets = np.linspace(-2e5, 2e5, 8)[:, np.newaxis]
    given, truth = (r.data - r.data.mean(axis=0) for r in (given, truth))
    cleaned = clean(ew.Recording(given + offsets, 128, list("abcdefgh"))).data - offsets
    assert error_left(cleaned, given, truth) < 0.15
    np.testing.assert_allclose(cleaned.mean(axis=0), 0, atol=1e-6)


def test_dead_channels_and_bad_spans_are_left_alone(given, truth):
    data = given.data.copy()
    data[2] = 187_500
    data[5, 128:384] = 187_500
    cleaned = clean(remade(given, data, bad_spans=[(40, 3)])).data
    np.testing.assert_array_equal(cleaned[2], data[2])
    for untouched in (slice(0, 700), BURSTS[1]):
        np.testing.assert_array_equal(cleaned[:, untouched], data[:, untouched])
    late = np.s_[3:, BURSTS[2]]
    assert error_left(cleaned[late], data[late], truth.data[late]) < 0.15


def test_calibration_alone_is_learnt_from_and_only_once(given, monkeypatch):
    calls, calibrate = [], _asr_model._calibrate
    monkeypatch.setattr(_asr_model, "_calibrate", lambda *a: calls.append(1) or calibrate(*a))
    rest = remade(given, given.data[:, :3840], blocks=[(0, 30, "baseline")])
    loud = remade(given, 10 * given.data[:, 3840:], blocks=[(0, 30, "task")])
    X = ew.make_windows([rest, loud], calibration="baseline")[0]
    cleaner = ASRCleaner(fit_on="calibration").fit(X)
    lazy = cleaner.transform(X)
    assert not calls
    assert np.std(np.asarray(pickle.loads(pickle.dumps(lazy)))) < 0.7 * np.std(np.asarray(X))
    assert cleaner.report(X)["changed"].max() > 0.9
    assert len(calls) == 1
    assert ew.evaluation.access_of(cleaner) == "calibration"


def test_epochs_share_one_calibration(given, truth):
    data, true = (np.stack(np.split(r.data, 15, axis=1)) for r in (given, truth))
    cleaner = ASRCleaner(sfreq=128).fit(data)
    cleaned = cleaner.transform(data)
    assert error_left(cleaned, data, true) < 0.2
    np.testing.assert_allclose(cleaner.transform(data[8:9]), cleaned[8:9])


def test_freeze(given):
    cleaner = ASRCleaner().fit(given)
    frozen = cleaner.freeze(given)
    np.testing.assert_array_equal(frozen.transform(given).data, cleaner.transform(given).data)
    short = remade(given, given.data[:, 4096:4480], blocks=())
    assert np.ptp(frozen.transform(short).data) < 0.3 * np.ptp(short.data)
    with pytest.raises(ValueError, match="has 3.0 s that are usable"):
        cleaner.transform(short)
    with pytest.raises(ValueError, match="fitted at 128 Hz"):
        frozen.transform(ew.Resample(200).fit_transform(given))


def test_a_high_rate():
    data = noise(3, 1000 * 20)
    data[0, 9000:9300] *= 50
    cleaned = clean(ew.Recording(data, 1000, list("abc"))).data
    assert np.abs(cleaned).max() < 100


def test_bad_input(given):
    for X, options, message in [
        (given, {"cutoff": 0}, "cutoff must be"),
        (given, {"fit_on": "rest"}, "fit_on"),
        (given, {"fit_on": "calibration"}, r"ASRCleaner\(calibration=...\)"),
        (given.pick(["Fz"]), {}, "only Fz"),
        (ew.Resample(64).fit_transform(given), {}, "100 Hz or more"),
        (remade(given, 0 * given.data), {}, "0.0 s that are usable"),
    ]:
        with pytest.raises(ValueError, match=message):
            clean(X, **options)
    with pytest.raises(TypeError, match="Windows.from_array"):
        ASRCleaner(sfreq=128).fit(given).transform(noise(2, 8, 256))
