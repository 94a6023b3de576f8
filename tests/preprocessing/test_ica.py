import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import find_peaks
from sklearn.base import clone

import eegwork as ew
from eegwork.preprocessing import _ica_plan
from tests.support.blinks import blinking, error_left, remade
from tests.support.signals import noise


def clean(X, **options):
    return ew.ICACleaner(**options).fit_transform(X)


def report(X, **options):
    return ew.ICACleaner(**options).fit(X).report(X)


def power(data, sfreq, band):
    return ew.dsp.band_power(data, sfreq, bands={"band": band})[..., 0]


@pytest.fixture
def given():
    return blinking()[0]


@pytest.fixture
def truth():
    return blinking(clean=True)[0].data


@pytest.fixture
def fits(monkeypatch):
    """One entry for each ICA that is fitted."""
    calls, fit_ica = [], _ica_plan.fit_ica
    monkeypatch.setattr(_ica_plan, "fit_ica", lambda *a, **k: calls.append(1) or fit_ica(*a, **k))
    return calls


@pytest.mark.parametrize("method", [None, "picard"])
def test_blinks_go_and_frontal_theta_stays(given, truth, method):
    if method == "picard":
        pytest.importorskip("picard")
    fz = clean(given, method=method).data[0]
    assert error_left(fz, given.data[0], truth[0]) < 0.35
    assert power(fz, 128, (4, 8)) == pytest.approx(power(truth[0], 128, (4, 8)), rel=0.15)


@pytest.mark.parametrize("eog", [True, False])
@pytest.mark.parametrize(
    ("montage", "during"),
    [
        ("Fpz Fz C3 Cz C4 Pz O1 O2", "blinks"),
        ("Fpz Fz C3 Cz C4 Pz O1 O2", "always"),
        ("F3 Fz F4 C3 C4 Pz O1 O2", "blinks"),
        ("Fz C3 Cz C4 Pz PO7 Oz PO8", "blinks"),
    ],
)
def test_real_blinks_go_and_alpha_stays(shared_data, montage, during, eog):
    whole = ew.read_recording(shared_data / "devices" / "eeglab_data.set")
    whole = ew.Filter().fit_transform(whole)
    blinks, _ = find_peaks(whole.pick(["Fpz"]).data[0], height=100, distance=64)
    before = (whole if eog else remade(whole)).pick(montage.split())
    after = clean(before, during=during)
    assert len(blinks) > 10
    assert abs(after.data[0, blinks].mean()) < 0.2 * before.data[0, blinks].mean()
    alpha = [power(recording.data[-2:], 128, (8, 13)) for recording in (before, after)]
    np.testing.assert_allclose(*alpha, rtol=0.1)
    np.testing.assert_equal(after.eog, before.eog)


def test_real_data_that_are_already_clean_stay(shared_data):
    study = ew.datasets.load_eegmat(shared_data / "eegmat", subjects=[0, 1, 3, 4, 6, 7])
    assert not report(study)["removed"].any()


def test_real_unfiltered_unnamed_channels(shared_data):
    data = pd.read_csv(shared_data / "devices" / "openbci-v6.txt", comment="%").iloc[:, 1:9]
    lines = report(ew.Recording(data.T, 250, [f"ch{i}" for i in range(8)])).query("removed")
    assert len(lines) == 1
    assert lines["amplitude"].item() > 100


@pytest.mark.parametrize("seconds", [0.1, 1.5, 5, 150])
def test_with_nothing_to_remove_the_output_is_the_input(truth, seconds):
    recording = remade(blinking()[0], truth[:, : round(seconds * 128)], blocks=())
    np.testing.assert_array_equal(clean(recording).data, recording.data)
    assert (report(recording)["reason"] == "no usable signal").all() == (seconds < 1)


def test_report(given):
    lines = report(given)
    assert lines["component"].tolist() == list(range(8))
    assert set(zip(lines["subject"], lines["session"], lines["recording"], strict=True)) == {
        ("01", "lab", given.id)
    }
    assert lines["variance"].sum() == pytest.approx(1, abs=0.01)
    (gone,) = lines.query("removed").itertuples()
    assert (gone.label, gone.during) == ("eye", "blinks")
    assert f"{gone.blinks:.0f} blinks" in gone.reason
    pd.testing.assert_frame_equal(report(ew.make_windows(given)[0]), lines)


def test_the_rank_after_an_average_reference(given):
    referenced = ew.Rereference().fit_transform(given)
    assert len(report(referenced)) == 7
    cleaned = clean(referenced, during="always").data
    assert np.linalg.matrix_rank(cleaned, tol=1e-6) == 6
    np.testing.assert_allclose(cleaned.mean(axis=0), 0, atol=1e-9)


def test_between_blinks_nothing_changes(given):
    assert 0.4 < (clean(given).data == given.data).all(axis=0).mean() < 0.95


@pytest.mark.parametrize("polarity", [1, -1])
def test_unfiltered_input_with_offsets_and_either_polarity(truth, polarity):
    raw = blinking(filtered=False)[0]
    offsets = np.linspace(-2e5, 2e5, 8)[:, np.newaxis]
    cleaned = clean(remade(raw, polarity * raw.data + offsets))
    np.testing.assert_allclose(cleaned.data.mean(axis=1, keepdims=True), offsets, atol=100)
    fz = polarity * ew.Filter().fit_transform(cleaned).data[0]
    assert error_left(fz, blinking()[0].data[0], truth[0]) < 0.35


def test_eye_movements_are_found_by_the_eog(truth, given):
    gaze = ew.dsp.filter_signal(np.repeat(noise(150) * 4, 128), 128)
    data = np.vstack([truth + np.outer([0, 1, 0, -1, 0, 0.3, 0, -0.3], gaze), 3 * gaze])
    recording = remade(
        given, data, ch_names=[*given.ch_names, "HEOG"], ch_types=["eeg"] * 8 + ["eog"]
    )
    assert error_left(clean(recording).data[1], data[1], truth[1]) < 0.4
    assert not report(remade(given, data[:8]))["removed"].any()


def test_muscle_is_an_option_and_the_number_is_limited(given):
    bursts = ew.dsp.filter_signal(noise(given.n_times), 128, 20, 45) * 3
    bursts *= np.repeat(np.arange(150) % 7 == 0, 128)
    recording = remade(given, given.data + np.outer([0.2, 1, 0.2, 0, 0, 0.5, 0, 0], bursts))
    both = {"artifacts": ["eye", "muscle"]}
    assert report(recording).query("removed")["label"].tolist() == ["eye"]
    assert sorted(report(recording, **both).query("removed")["label"]) == ["eye", "muscle"]
    assert abs(np.corrcoef(clean(recording, **both).data[1], bursts)[0, 1]) < 0.1
    limited = report(recording, max_remove=1, **both)
    assert limited["removed"].sum() == limited["reason"].str.contains("max_remove").sum() == 1


def test_three_components_remain(given):
    lines = report(given.pick(["Fz", "Cz", "Pz"]))
    assert not lines["removed"].any()
    assert lines["reason"].str.contains("must remain").any()


def test_an_electrode_pop_at_the_back_is_no_blink(given, truth):
    data = truth.copy()
    data[6] += given.data[0] - truth[0]
    assert not report(remade(given, data))["removed"].any()


def test_override():
    study = blinking()
    X = ew.make_windows(study)[0]
    kept = clean(study, exclude={study[0].id: []})
    np.testing.assert_array_equal(kept[0].data, study[0].data)
    np.testing.assert_array_equal(kept[1].data, clean(study[1]).data)
    cleaner = ew.ICACleaner(exclude={study[1].id: [7, 5, 6]}).fit(X[:5])  # a fold that lacks it
    assert cleaner.report(X).query("removed and subject == '02'")["component"].tolist() == [5, 6, 7]
    assert np.linalg.matrix_rank(cleaner.transform(X)[-1], tol=1e-6) == 5
    with pytest.warns(UserWarning, match=f"{study[1].id}, which is not in these data"):
        cleaner.report(X[:5])
    with pytest.warns(UserWarning, match="not in these data"):
        cleaner.fit(study[0])
    with pytest.raises(ValueError, match="which has 8"):
        clean(study[0], exclude={study[0].id: [8]})


def test_bad_spans_and_huge_transients_are_left_out(given, truth):
    results = []
    for seed in (1, 2):
        data = given.data.copy()
        data[:, 1280:2560] = 10 * noise(8, 1280, seed=seed)
        results.append(clean(remade(given, data, bad_spans=[(10, 10)])).data[:, 2560:])
    np.testing.assert_array_equal(*results)
    data[:, 1280:1500] *= 1000
    data[:, 1500:2560] = given.data[:, 1500:2560]
    fz = clean(remade(given, data)).data[0, 2560:]
    assert error_left(fz, data[0, 2560:], truth[0, 2560:]) < 0.35


@pytest.mark.parametrize("dead", [slice(None), slice(5000, 6000)])
def test_a_dead_channel_does_not_spread(truth, dead):
    data = blinking(filtered=False)[0].data.copy()
    data[2, dead] = 187_500
    given = ew.Filter().fit_transform(remade(blinking()[0], data))
    cleaned = clean(given).data
    np.testing.assert_array_equal(cleaned[2, dead], given.data[2, dead])
    assert np.abs(np.delete(cleaned, 2, axis=0)).max() < 200
    assert error_left(cleaned[0], given.data[0], truth[0]) < 0.55


def test_all_channels_dead(given):
    flat = remade(given, np.zeros_like(given.data))
    assert not clean(flat).data.any()
    assert report(flat)["reason"].tolist() == ["no usable signal"]
    with pytest.raises(ValueError, match="no usable signal"):
        clean(flat, fit_on="calibration", calibration="baseline")


def test_calibration_alone_is_fitted_on(given, truth):
    options = {"fit_on": "calibration", "calibration": "baseline"}
    other = remade(given, np.hstack([given.data[:, :6400], noise(8, given.n_times - 6400)]))
    same = [report(r, **options).drop(columns="recording") for r in (given, other)]
    pd.testing.assert_frame_equal(*same)
    assert error_left(clean(given, **options).data[0], given.data[0], truth[0]) < 0.35
    assert ew.evaluation.access_of(ew.ICACleaner(**options)) == "calibration"


def test_calibration_in_a_sibling_recording(given, fits):
    rest = remade(given, given.data[:, :6400], blocks=[(0, 50, "baseline")])
    task = remade(given, given.data[:, 6400:], blocks=[(0, 100, "task")])
    X = ew.make_windows([rest, task], calibration="baseline")[0]
    cleaner = ew.ICACleaner(fit_on="calibration").fit(X)
    expected = cleaner.transform([rest, task])[1].data
    assert not np.array_equal(expected, task.data)
    np.testing.assert_array_equal(cleaner.transform(X[[0]])[0], expected[:, :640])
    assert len(fits) == 1
    with pytest.raises(ValueError, match="needs a block 'baseline' in .*cafeteria"):
        cleaner.transform([rest, remade(task, session="cafeteria")])
    with pytest.raises(ValueError, match="contradicts"):
        ew.ICACleaner(fit_on="calibration", calibration="rest").fit(X)


def test_folds_and_choices_share_one_ica_a_recording(fits):
    X, _, groups = ew.make_windows(blinking())
    lazy = clean(X)
    assert not fits
    np.asarray(lazy)
    np.asarray(clean(X[groups == "01"], during="always", max_remove=1))
    assert len(fits) == 2
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(lazy)), lazy)


@pytest.mark.parametrize("random_state", [None, np.random.RandomState(0)])
def test_the_cache_changes_nothing_without_a_fixed_seed(given, random_state):
    cleaner = ew.ICACleaner(random_state=random_state).fit(given)
    first = cleaner.transform(given).data
    with ew.config_context(cache_bytes=0):
        np.testing.assert_array_equal(cleaner.transform(given).data, first)
    assert not np.array_equal(cleaner.fit_transform(given).data, first)


def test_raw_in_raw_out(given):
    cleaned = clean(given.to_raw())
    np.testing.assert_allclose(cleaned.get_data(units="uV"), clean(given).data, atol=0.5)


@pytest.mark.parametrize("as_mne", [False, True])
def test_epochs_without_a_recording_share_one_ica(given, truth, fits, as_mne):
    data, true = (np.stack(np.split(signal, 30, axis=1)) for signal in (given.data, truth))
    info = mne.create_info(given.ch_names, 128, "eeg")
    X = mne.EpochsArray(data * 1e-6, info, verbose="error") if as_mne else data
    cleaner = ew.ICACleaner(sfreq=128, ch_names=given.ch_names).fit(X)
    together, alone = (cleaner.transform(rows) for rows in (X, X[3:5]))
    assert type(together) is type(X)
    if as_mne:
        together, alone = (epochs.get_data(units="uV") for epochs in (together, alone))
    assert error_left(together[:, 0], data[:, 0], true[:, 0]) < 0.4
    np.testing.assert_allclose(alone, together[3:5], atol=1e-9)
    assert cleaner.report(X)["removed"].sum() == len(fits) == 1
    assert clone(cleaner).set_params(exclude=[2, 3]).fit(X).report(X)["removed"].sum() == 2


def test_an_epoch_with_a_dead_channel_passes_unchanged(given):
    data = np.stack(np.split(given.data, 30, axis=1))
    cleaner = ew.ICACleaner(during="always", sfreq=128, ch_names=given.ch_names).fit(data)
    data[0, 2] = 187_500
    cleaned = cleaner.transform(data)
    assert (cleaned == data).all(axis=(1, 2)).tolist() == [True] + [False] * 29


def test_freeze_and_cleaning_matrix(given, fits):
    cleaner = ew.ICACleaner().fit(blinking()[1])
    frozen = cleaner.freeze(given)
    np.testing.assert_array_equal(frozen.transform(given).data, cleaner.transform(given).data)
    piece = remade(given, given.data[:, :2560], blocks=())
    inner = frozen.transform(piece).data[:, :2000]
    np.testing.assert_allclose(inner, frozen.transform(given).data[:, :2000], atol=1e-6)
    whole = cleaner.cleaning_matrix(given) @ given.data
    np.testing.assert_allclose(whole, clean(given, during="always").data, atol=1e-9)
    assert len(fits) == 1
    assert cleaner.unmixing_ is None
    np.testing.assert_array_equal(cleaner.cleaning_matrix(blinking(clean=True)[0]), np.eye(8))


def test_an_array_after_recordings_is_refused(given):
    with pytest.raises(TypeError, match="Windows.from_array"):
        ew.ICACleaner(sfreq=128).fit(given).transform(noise(2, 8, 256))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ica"}, "method='ica' is not known"),
        ({"artifacts": "heart"}, "Choose from 'eye', 'muscle'"),
        ({"during": "blink"}, "Did you mean 'blinks'"),
        ({"detector": "ICLabel"}, "detector"),
        ({"max_remove": -1}, "max_remove"),
        ({"min_probability": 0.5}, "applies to detector='iclabel'"),
        ({"fit_on": "baseline"}, "fit_on"),
        ({"fit_on": "calibration"}, r"ICACleaner\(calibration=...\)"),
        ({"calibration": "baseline"}, "only with fit_on='calibration'"),
        ({"exclude": [0]}, "exclude must be"),
        ({"exclude": {"01": [0]}}, "no recording's id"),
        ({"exclude": {"0123456789": 0}}, "list of component numbers"),
    ],
)
def test_bad_parameters(given, options, message):
    with pytest.raises(ValueError, match=message):
        ew.ICACleaner(**options).fit(given)
