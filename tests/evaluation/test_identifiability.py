import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsClassifier

import eegwork as ew
from eegwork.evaluation import recording_identifiability
from tests.support.signals import noise

# Four recordings of one class each, in windows of 2 s that overlap by 90 %.
STUDY = [
    ew.Recording(noise(1, 3000, seed=i), 50, ["Fz"], blocks=[(0, 60, i % 2)]) for i in range(4)
]
X, y, _ = ew.make_windows(STUDY, 2, overlap=0.9)
RECORDING = pd.factorize(X.meta["recording"])[0]


def table(values):
    return pd.DataFrame(values, index=pd.MultiIndex.from_frame(X.meta))


def test_a_fingerprint_scores_one_and_noise_nothing():
    found = recording_identifiability(table(np.eye(4)[RECORDING]), duration=2)
    assert (found.score, found.chance, found.n_recordings, found.n_rows) == (1, 0.25, 4, len(X))
    assert "among 4 recordings" in str(found)
    assert abs(recording_identifiability(table(noise(len(X), 5)), duration=2).score) < 0.06


def test_workload_alone_is_no_fingerprint_once_y_is_given():
    features = table(100 * y[:, None] + noise(len(X), 2))
    assert recording_identifiability(features, duration=2).accuracy == pytest.approx(0.5, abs=0.05)
    found = recording_identifiability(features, y, duration=2)
    assert found.chance == 0.5
    assert abs(found.score) < 0.1


def test_overlap_does_not_give_the_recording_away():
    # Neighbouring windows have nearly the same features, and the recordings do not differ.
    features = table(np.sort(np.asarray(X)[:, 0])[:, 5::5])
    options = {"duration": 2, "estimator": KNeighborsClassifier(1)}
    shuffled = np.random.default_rng(0).random(len(X)) < 0.8
    leaky = KNeighborsClassifier(1).fit(features[shuffled], RECORDING[shuffled])
    assert leaky.score(features[~shuffled], RECORDING[~shuffled]) > 0.6
    assert recording_identifiability(features, **options).accuracy < 0.35


def test_real_band_power_gives_recordings_away(shared_data):
    recordings = ew.datasets.load_eegmat(shared_data / "eegmat", subjects=["03", "04", "06", "07"])
    windows, labels, _ = ew.make_windows(recordings, 2, calibration="baseline")
    power = ew.BandPower().fit_transform(windows)
    assert recording_identifiability(power, labels, duration=2).score > 0.8


def test_bad_input():
    features = table(noise(len(X), 2))
    for error, message, data, options in [
        (ValueError, "with its index", features.to_numpy(), {}),
        (TypeError, "takes a feature table", X, {}),
        (ValueError, "X has one", features[RECORDING == 0], {}),
        (ValueError, "share a class", features, {"y": RECORDING}),
        (ValueError, "too few rows", features[: (RECORDING < 3).sum() + 2], {}),
        (TypeError, "must be a classifier", features, {"estimator": Ridge()}),
    ]:
        with pytest.raises(error, match=message):
            recording_identifiability(data, duration=2, **options)
