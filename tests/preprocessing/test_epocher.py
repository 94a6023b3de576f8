import mne
import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import eegwork as ew
from tests.support.signals import noise, toy_study, toy_windows


def test_it_takes_the_end_of_each_slot():
    X, _, _ = toy_windows(1)
    epochs = ew.Epocher(1).fit_transform(X)
    np.testing.assert_array_equal(np.asarray(epochs), np.asarray(X)[..., -128:])
    np.testing.assert_array_equal(
        np.asarray(epochs.calibration), np.asarray(X.calibration)[..., -128:]
    )
    assert (epochs.tmin, epochs.duration) == (2, 1)
    array = ew.Epocher(as_array=True).fit_transform(X)
    assert type(array) is np.ndarray
    np.testing.assert_array_equal(array, np.asarray(X))


def test_times_and_baseline_equal_mne():
    info = mne.create_info(["Fz", "Pz"], 250, "eeg")
    epochs = mne.EpochsArray(noise(4, 2, 400) * 1e-6, info, tmin=-0.4, verbose="error")
    result = ew.Epocher(tmin=-0.2, tmax=0.8, baseline=(None, 0)).fit_transform(epochs)
    expected = epochs.copy().crop(-0.2, 0.8).apply_baseline((None, 0), verbose="error")
    np.testing.assert_allclose(result.times, expected.times)
    np.testing.assert_allclose(result.get_data(), expected.get_data(), atol=1e-15)


def test_a_whole_recording_gets_the_windows_that_training_had():
    labelled = toy_study(1)[0]
    X, _, _ = ew.make_windows(labelled, 4, step=3, calibration="baseline")
    epocher = ew.Epocher(2).fit(X)
    laid = epocher.transform(labelled)
    assert laid.meta.equals(X.meta)
    np.testing.assert_array_equal(np.asarray(laid), np.asarray(epocher.transform(X)))
    assert epocher.transform(labelled.with_blocks([])).meta["onset"].tolist() == [*range(0, 57, 3)]
    calibrated = epocher.transform(labelled.with_blocks([(0, 30, "baseline")]))
    assert (calibrated.meta["onset"].min(), len(calibrated.calibration)) == (30, 9)


def test_fitted_on_a_recording_it_uses_its_own_overlap():
    raw = toy_study(1)[0].with_blocks([]).to_raw()
    assert ew.Epocher(10, 0.75).fit_transform(raw).meta["onset"].tolist()[:3] == [0, 2.5, 5]
    assert ew.Epocher().fit_transform(raw).shape == (23, 4, 640)


def test_the_whole_slot_can_be_asked_for_after_resampling():
    X, _, _ = ew.make_windows(toy_study(1), 2.5)
    assert make_pipeline(ew.Resample(125), ew.Epocher(2.5)).fit_transform(X).shape[2] == 312


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 3.1}, r"make_windows\(recordings, duration=3.1\)"),
        ({"overlap": 0.75}, "contradicts"),
        ({"duration": 1, "tmin": 0}, "not both"),
        ({"duration": 0.001}, "fewer than 2 samples"),
        ({"tmin": -0.2}, "inside the rows"),
        ({"baseline": (1, 0.5)}, "run forwards"),
        ({"duration": -0.2, "overlap": 0.8}, "by keyword"),
        ({"baseline": (None, 0)}, "single sample"),
        ({"baseline": 0.5}, "start, stop"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ew.Epocher(**options).fit(toy_windows(1)[0])


def test_overlap_is_never_ignored():
    X, _, _ = toy_windows(1)
    assert len(ew.Epocher(2, overlap=0.5).fit_transform(X)) == len(X)
    with pytest.raises(ValueError, match="already cut"):
        ew.Epocher(overlap=0.5, sfreq=128).fit(np.asarray(X))


def test_fitting_on_recordings_with_labels_points_to_make_windows():
    with pytest.raises(ValueError, match="make_windows"):
        ew.Epocher().fit(toy_study(2), ["a", "b"])


def _two_blocks():
    data = np.random.default_rng(0).normal(scale=10, size=(2, 4000))
    return ew.Recording(data, 100, ["Fz", "Pz"], blocks=[(0, 20, "low"), (20, 20, "high")])


def test_a_whole_recording_is_cut_with_the_skip_of_training():
    for recording in (_two_blocks(), _two_blocks().with_blocks([])):
        X = ew.make_windows(recording, skip=3)[0]
        found = ew.Epocher().fit(X[:2]).transform(recording)
        assert found.meta["onset"].tolist() == X.meta["onset"].tolist()
        assert found.meta["onset"][0] == 3


@pytest.mark.parametrize("stage", [ew.Epocher(), ew.BandPower(), ew.RiemannTangent()], ids=repr)
def test_windows_of_another_length_warn(stage):
    from sklearn.base import clone

    fitted = clone(stage).fit(ew.make_windows(_two_blocks(), 5)[0])
    for seconds in (2, 8):
        with pytest.warns(UserWarning, match=f"windows of 5 s, and these have {seconds} s"):
            fitted.transform(ew.make_windows(_two_blocks(), seconds)[0])


def test_slots_may_differ_where_the_epochs_do_not():
    fitted = ew.Epocher(2).fit(ew.make_windows(_two_blocks(), 5)[0])
    assert fitted.transform(ew.make_windows(_two_blocks(), 3)[0]).duration == 2


@pytest.mark.parametrize("unit", ["nV", "mV", "V"])
def test_a_whole_recording_in_the_wrong_unit_warns(unit):
    recording = _two_blocks()
    fitted = ew.Epocher().fit(ew.make_windows(recording)[0])
    with pytest.warns(UserWarning, match="which EEG does not have"):
        fitted.transform(ew.Recording(recording.data, 100, recording.ch_names, unit=unit))
