import pickle

import joblib
import mne
import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from tests.support.signals import noise, toy_study, toy_windows


@pytest.mark.parametrize(
    "key",
    [
        3,
        -1,
        np.s_[2:9:3],
        np.s_[[5, 40, 5]],
        np.s_[np.array([50, 1]), ...],
        np.s_[np.arange(56) % 3 == 0],
        np.s_[4, :, :],
        np.s_[:, 1, 10:20],
        np.s_[..., 7],
        np.s_[:0],
    ],
)
def test_it_indexes_like_its_array(key):
    X, _, _ = toy_windows(2)
    np.testing.assert_array_equal(np.asarray(X[key]), np.asarray(X)[key])


def test_meta_follows_the_rows():
    X, _, _ = toy_windows(2)
    rows = [40, 2, 2]
    pd.testing.assert_frame_equal(X[rows].meta, X.meta.iloc[rows].reset_index(drop=True))
    with pytest.raises(TypeError, match=r"X.meta\['subject'\]"):
        X["subject"]
    with pytest.raises(IndexError):
        X[len(X)]


def test_a_fold_holds_only_its_own_subjects():
    X, _, groups = toy_windows(4)
    assert len(pickle.dumps(X[groups == "02"])) < 0.3 * len(pickle.dumps(X))


def test_joblib_hash_sees_the_rows_and_the_subject_and_nothing_else():
    recording = toy_study(1)[0]
    X, _, _ = ew.make_windows(recording)
    other = ew.Recording(recording.data, 128, recording.ch_names, blocks=recording.blocks)
    assert len({joblib.hash(x) for x in (X[:3], X[1:4], ew.make_windows(other)[0][:3])}) == 3
    filtered = ew.Filter().fit_transform(X)
    before = joblib.hash(filtered)
    np.asarray(filtered)
    assert joblib.hash(filtered) == before


def test_from_array_keeps_the_order_and_the_people():
    data = noise(5, 2, 100)
    X = ew.Windows.from_array(
        data * 1e-6, 100, subject=["b", "a", "b", 1, "a"], block=[0, 0, 0, 0, 1], unit="V"
    )
    np.testing.assert_allclose(np.asarray(X), data)
    assert X.ch_names == ["ch1", "ch2"]
    assert X.meta["subject"].tolist() == ["b", "a", "b", "1", "a"]
    assert X.meta["block"].tolist() == [0, 1, 0, 2, 3]
    with pytest.raises(ValueError, match="each of the 5 epochs"):
        ew.Windows.from_array(data, 100, subject=["a", "b"])


def test_subjects_come_from_the_metadata_of_mne_epochs():
    info = mne.create_info(["Fz", "EOG"], 128, ["eeg", "eog"])
    table = pd.DataFrame({"subject": ["a", "b", "a"]})
    epochs = mne.EpochsArray(noise(3, 2, 256) * 1e-6, info, metadata=table, verbose="error")
    with mne.use_log_level("error"):
        inputs = (epochs, [epochs[i] for i in range(3)])
    for given in inputs:
        power = ew.BandPower(["theta"]).fit_transform(given)
        assert list(power.columns) == ["power_theta_Fz"]
        assert power.index.get_level_values("subject").tolist() == ["a", "b", "a"]


def test_mne_epochs_that_would_lose_rows_on_reading_are_refused():
    raw = toy_study(1)[0].to_raw()
    events = np.array([[500, 0, 1], [raw.n_times - 10, 0, 1]])
    epochs = mne.Epochs(raw, events, tmin=0, tmax=2, baseline=None, verbose="error")
    with pytest.raises(ValueError, match="rejects 1 of these 2.*drop_bad"):
        ew.BandPower().fit(epochs)
    assert len(epochs.events) == 2


def test_workers_map_the_samples_instead_of_receiving_them_with_each_task():
    X, _, _ = ew.make_windows(ew.Recording(noise(8, 20_000), 250, list("abcdefgh")))

    def file_behind(X):
        return X._sources[0]._samples.load().base.filename

    files = joblib.Parallel(2)(joblib.delayed(file_behind)(X) for _ in range(4))
    assert len(set(files)) == 1


def test_joined_windows_are_those_of_the_joined_studies():
    study = toy_study(3)
    study[2] = study[2].pick(study[2].ch_names[::-1])
    whole = ew.make_windows(study, 3, calibration="baseline")[0]
    apart = [ew.make_windows(some, 3, calibration="baseline")[0] for some in (study[:1], study[1:])]
    for parts in (apart, [whole[:10], whole[10:]]):
        X = ew.Windows.concatenate(parts)
        pd.testing.assert_frame_equal(X.meta, whole.meta)
        np.testing.assert_array_equal(np.asarray(X), np.asarray(whole))
        np.testing.assert_array_equal(np.asarray(X.calibration), np.asarray(whole.calibration))
    by_label = [ew.make_windows(study, 3, labels=[label])[0] for label in ("low", "high")]
    assert ew.Windows.concatenate(by_label).meta["block"].nunique() == 12


def test_what_cannot_be_joined_is_named():
    X = ew.make_windows(toy_study(1), 3)[0]
    with pytest.raises(ValueError, match="differ in their length in seconds: 3.0, 4.0"):
        ew.Windows.concatenate([X, ew.make_windows(toy_study(1), 4)[0]])
    with pytest.raises(ValueError, match="different channels"):
        ew.Windows.concatenate([X, X.match_channels(["Fz"])])
    with pytest.raises(TypeError, match="list of Windows"):
        ew.Windows.concatenate(X)
    with pytest.warns(UserWarning, match="Subject 01 has different recordings"):
        ew.Windows.concatenate([X, ew.make_windows(toy_study(1, seed=1), 3)[0]])
