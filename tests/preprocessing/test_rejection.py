import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.preprocessing import InterpolateBadChannels, reject_epochs
from tests.support.blinks import blinking, remade
from tests.support.signals import CHANNELS, noise, toy_study


def study(change):
    """Two subjects with 8 rows of 3 s in each class; `change` alters the second's samples."""
    first, second = toy_study(2)
    data = second.data.copy()
    change(data)
    return ew.make_windows([first, remade(second, data)], 3, 0, calibration="baseline")


def spikes(data):
    data[1, [128 * 13, 128 * 16, 128 * 25]] = 400


def test_rows_leave_together_and_are_counted():
    X, y, groups = study(spikes)
    kept, labels, subjects, table = reject_epochs(X, y, groups)
    rows = np.delete(np.arange(32), [16, 17, 20])
    np.testing.assert_array_equal(kept, X[rows])
    pd.testing.assert_frame_equal(kept.meta, X[rows].meta)
    assert (labels.tolist(), subjects.tolist()) == (y[rows].tolist(), groups[rows].tolist())
    assert table.to_numpy().tolist() == [
        ["01", "high", 8, 0, 0],
        ["01", "low", 8, 0, 0],
        ["02", "high", 8, 1, 0.125],
        ["02", "low", 8, 2, 0.25],
    ]
    assert kept.left_out["onset"].tolist() == [12, 15, 24]
    assert set(kept.left_out["reason"]) == {"rejected: over 150 µV at Cz"}
    assert X.left_out.empty
    assert len(kept.calibration) == len(X.calibration)
    pd.testing.assert_frame_equal(reject_epochs(X, pd.Series(y, index=range(32, 0, -1)))[3], table)
    assert len(reject_epochs(X, y, channels=["fz", "Pz"])[0]) == 32


@settings(max_examples=8)
@given(st.floats(55, 90), st.integers(0, 100))
def test_drops_what_mne_drops(threshold, seed):
    data = noise(40, 4, 64, seed=seed)
    epochs = mne.EpochsArray(data * 1e-6, mne.create_info(CHANNELS, 64, "eeg"), verbose="error")
    expected = epochs.copy().drop_bad({"eeg": threshold * 1e-6}, verbose="error").selection
    y, options = np.zeros(40), {"threshold": threshold}
    np.testing.assert_array_equal(reject_epochs(data, y, sfreq=64, **options)[0], data[expected])
    np.testing.assert_array_equal(reject_epochs(epochs, y, **options)[0].selection, expected)
    assert len(epochs) == 40


def test_a_list_of_one_epoch_objects():
    X, y, groups = study(spikes)
    info = mne.create_info(CHANNELS, 128, "eeg")
    epochs = mne.EpochsArray(np.asarray(X) * 1e-6, info, verbose="error")
    assert len(reject_epochs([epochs[i] for i in range(32)], y, groups)[0]) == 29


def test_a_preprocessor_judges_and_the_rows_come_back_as_they_were():
    def drift(data):
        spikes(data)
        data += np.arange(data.shape[1]) * 0.5

    X, y, groups = study(drift)
    with pytest.warns(UserWarning, match="No epoch is left of the class 'high' of subject 02"):
        reject_epochs(X, y, groups)
    stages = make_pipeline(ew.Filter(), ew.Epocher())
    kept = reject_epochs(X, y, groups, preprocessor=stages)[0]
    np.testing.assert_array_equal(kept, np.delete(X, [16, 17, 20], axis=0))
    assert not hasattr(stages[0], "sfreq_")


def test_dead_stretches_go_unless_they_are_mended():
    X, y, _ = study(lambda data: data[2, 128 * 13 : 128 * 15].fill(0))
    kept = reject_epochs(X, y, preprocessor=ew.Filter())[0]
    assert kept.left_out["reason"].tolist() == ["rejected: flat or railed channel Pz"]
    assert len(reject_epochs(X, y, preprocessor=InterpolateBadChannels())[0]) == 32


def test_autoreject_learns_for_each_subject():
    data = np.stack(np.split(blinking(clean=True)[0].data[:, :3840], 30, axis=1))
    data[7, :, 40:80] += 30 * noise(8, 40)
    options = {"sfreq": 128, "ch_names": blinking()[0].ch_names, "method": "autoreject"}
    groups = ["a"] * 30 + ["b"] * 30
    X, _, _, table = reject_epochs(np.vstack([data, 8 * data]), [0] * 60, groups, **options)
    first, second = np.split(X, 2)
    np.testing.assert_array_equal(second, 8 * first)
    assert np.abs(first).max() < 100
    assert 0 < table["share"][0] < 0.3


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"threshold": 150e-6}, ValueError, "Every epoch would be rejected.*microvolts"),
        ({"threshold": -1}, ValueError, "threshold"),
        ({"method": "auto"}, ValueError, "method"),
        ({"method": "autoreject", "threshold": 100}, ValueError, "Leave threshold out"),
        ({"groups": ["01"]}, ValueError, "each of the 32 rows"),
        ({"channels": ["T7"]}, ValueError, "T7 is missing"),
        ({"preprocessor": ew.BandPower()}, TypeError, "Windows into Windows"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        reject_epochs(*study(spikes)[:2], **options)
