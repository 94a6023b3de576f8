import mne
import numpy as np
import pytest
from autoreject import AutoReject

import eegwork as ew
from eegwork.data._mne import make_info
from eegwork.preprocessing import AutoRejectRepair
from tests.support.blinks import blinking, error_left, remade
from tests.support.signals import noise, toy_study

POPS, WRECK = {22: 2, 31: 4, 47: 6}, 40  # seconds, and the channel that pops


def recording(gain=1.0, faults=True, **options):
    whole = blinking(clean=True)[0]
    data = whole.data[:, : 128 * 60].copy()
    for second, row in [*POPS.items(), (WRECK, slice(None))] if faults else ():
        part = data[row, 128 * second + 30 : 128 * second + 60]
        part += 30 * noise(*part.shape, seed=second)
    return remade(whole, gain * data, blocks=[(0, 20, "baseline"), (20, 40, "task")], **options)


def windows(*recordings):
    return ew.make_windows(list(recordings) or recording(), 1, 0, calibration="baseline")[0]


def test_pops_are_repaired_and_a_wreck_is_marked():
    X, true = windows(), np.asarray(windows(recording(faults=False)))
    stage = AutoRejectRepair().fit(X)
    given, repaired = np.asarray(X), np.asarray(stage.transform(X))
    lines = stage.report(X).set_index("onset")
    for second, row in POPS.items():
        assert X.ch_names[row] in lines["interpolated"][second].split()
        assert error_left(*(data[second - 20, row] for data in (repaired, given, true))) < 0.1
    assert lines["verdict"][WRECK] == "beyond repair"
    assert ((repaired != given).any(axis=(1, 2)) == (lines["verdict"] == "repaired")).all()


def test_real_epochs_as_autoreject_itself_treats_them(shared_data):
    whole = ew.read_recording(shared_data / "devices" / "eeglab_data.set")
    names = ["Fpz", "F3", "F4", "C3", "Cz", "C4", "P3", "P4", "Oz"]
    data = np.asarray(ew.make_windows(ew.Filter().fit_transform(whole.pick(names)), 1, 0)[0][:60])
    data -= data.mean(axis=-1, keepdims=True)
    stage = AutoRejectRepair(n_interpolate=2, sfreq=128, ch_names=names).fit(data)
    with mne.use_log_level("error"):
        epochs = mne.EpochsArray(data * 1e-6, make_info(names, 128))
        model = AutoReject([2], cv=5, random_state=0, verbose=False)
        theirs, log = model.fit_transform(epochs, return_log=True)
    lines, kept = stage.report(data), ~log.bad_epochs
    assert (lines["verdict"] != "beyond repair").tolist() == kept.tolist()
    expected = [" ".join(np.compress(labels == 2, names)) for labels in log.labels[kept]]
    assert lines["interpolated"][kept].tolist() == expected
    assert any(expected)
    # autoreject does not centre its sphere on the head, so the splines differ a little.
    assert error_left(stage.transform(data)[kept], data[kept], theirs.get_data(units="uV")) < 0.4


@pytest.mark.parametrize("access", ["calibration", "batch"])
def test_own_thresholds_follow_a_loud_subject(access):
    X = windows(recording(), recording(4.0, subject="02"))
    stage = AutoRejectRepair(access=access).fit(X[:40])
    repaired = np.asarray(stage.transform(X))
    np.testing.assert_allclose(repaired[40:], 4 * repaired[:40], atol=1e-6)
    assert np.ptp(repaired[2]) < 0.3 * np.ptp(X[2])
    assert (stage.thresholds_, ew.evaluation.access_of(stage)) == (None, access)
    if access == "calibration":
        np.testing.assert_array_equal(stage.transform(X[[42]])[0], repaired[42])
    else:
        with pytest.raises(ValueError, match="there are 1 in the rows of subject 02"):
            stage.transform(X[[42]])


def test_a_new_subject_gets_the_training_thresholds():
    stage = AutoRejectRepair(max_rows=20).fit(windows())
    assert set(stage.report(windows(recording(10.0)))["verdict"]) == {"beyond repair"}
    with pytest.raises(ValueError, match="epochs of 128 samples"):
        stage.transform(ew.Epocher(0.5).fit_transform(windows()))
    data = recording().data.copy()
    data[2] = 0
    with pytest.raises(ValueError, match="Cz is flat or railed"):
        stage.transform(windows(remade(recording(), data)))


def test_bad_input():
    X = windows()
    for given, options, message in [
        (X, {"access": "all"}, "access"),
        (X, {"n_interpolate": 6}, "5 at most"),
        (X, {"max_rows": 3}, "max_rows"),
        (X[:9], {}, "10 epochs or more"),
        (X.match_channels(["Fz", "Cz", "Pz"]), {}, "4 channels or more"),
        (np.asarray(X), {"sfreq": 128}, "ch_names="),
        (
            ew.make_windows(recording())[0],
            {"access": "calibration"},
            "no calibration block for subject 01",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            AutoRejectRepair(**options).fit(given)
    with pytest.raises(TypeError, match="works on epochs"):
        AutoRejectRepair().fit(recording())


def test_another_sessions_baseline_is_borrowed_with_a_warning():
    lab, cafe = toy_study(1, sessions=("lab", "cafe"), seconds=6.0)
    X = ew.make_windows([lab, cafe.with_blocks(cafe.blocks[1:])], 1.0, calibration="baseline")[0]
    with pytest.warns(UserWarning, match="block for subject 01, session cafe, and borrows"):
        repaired = np.asarray(AutoRejectRepair(access="calibration").fit_transform(X))
    borrowing = AutoRejectRepair(access="calibration", by="subject").fit(X)
    assert len(borrowing.report(X)) == len(X)
    np.testing.assert_array_equal(repaired, np.asarray(borrowing.transform(X)))
    stranger = cafe.with_blocks(cafe.blocks[1:]).with_info(subject="02")
    X = ew.make_windows([lab, stranger], 1.0, calibration="baseline")[0]
    with pytest.raises(ValueError, match="no calibration block for subject 02"):
        AutoRejectRepair(access="calibration").fit(X)
