"""On mne.Epochs and arrays, `evaluate` predicts as scikit-learn does, whatever it converts."""

import mne
import numpy as np
import pandas as pd
import pytest
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import eegwork as ew
from eegwork._core import _inputs
from eegwork.adaptation import LogisticRegression
from tests.support.signals import CHANNELS, SFREQ, toy_study

ARRAY = {"sfreq": SFREQ, "ch_names": CHANNELS}
TANGENT = make_pipeline(Covariances(), TangentSpace())


@pytest.fixture(scope="module")
def study():
    """Epochs with an ECG, their labels, and their subjects."""
    X, y, groups = ew.make_windows(toy_study(3, seconds=8), 4.0, 0.0, calibration="baseline")
    periods = np.random.default_rng(0).integers(90, 120, len(X))
    beats = np.exp(-((np.arange(X.shape[2]) % periods[:, None] - 40) ** 2) / 4)
    data = np.concatenate([X, 1000 * beats[:, None] + 0.1 * np.asarray(X)[:, :1]], axis=1)
    info = mne.create_info([*CHANNELS, "ECG"], SFREQ, ["eeg"] * 4 + ["ecg"])
    meta = X.meta[["subject", "block"]].assign(who=groups)
    return mne.EpochsArray(1e-6 * data, info, tmin=-1, metadata=meta, verbose="error"), y, groups


def model_of(*steps):
    return make_pipeline(*steps, LogisticRegression(C=0.1, tol=1e-10, max_iter=1000))


def check(model, X, y, groups, cv=None):
    """Compare with scikit-learn."""
    cv = cv or list(GroupKFold(3).split(y, y, groups))
    result = ew.evaluate(model, X, y, cv, groups=groups, progress=False)
    expected = cross_val_predict(model, X, y, cv=cv, method="predict_proba")
    columns = [f"proba_{label}" for label in np.unique(y)]
    np.testing.assert_allclose(result.predictions[columns], expected, atol=1e-6)


def log_variance(parts):
    assert isinstance(parts, list)
    return np.log(np.concatenate([part.get_data("eeg", units="uV") for part in parts]).var(axis=2))


class ReadsEpochs(ew.BandPower):
    def transform(self, X):
        assert _inputs.mne_parts(X)
        return super().transform(X)


@pytest.mark.parametrize(
    "steps",
    [
        [ew.Filter(), ew.Epocher(), make_union(ew.BandPower(), ew.PLV())],
        [ew.Filter(), ew.Epocher(tmin=0, tmax=2), ew.BandPower(), ew.SubjectZScore()],
        [ew.Rereference(), ew.EpochScaler(), ew.ERPAmplitude(0.2, 0.5)],
        [ew.Epocher(baseline=(None, 0)), ew.RiemannTangent(access="batch")],
        [ew.EuclideanAlignment(), ew.Epocher(as_array=True), TANGENT],
        [ew.KeepIndex(TANGENT)],
        [ew.Epocher(2.0), ew.Filter(), ew.BandPower()],
        [ew.Resample(100.1), ew.Filter(), ew.BandPower()],
        [ew.ICACleaner(exclude=[0]), ew.BandPower()],
        [ew.InterpolateBadChannels(), ew.BandPower()],
        [ew.Filter(), make_union(ew.BandPower(), ew.HeartRate())],
        [ew.RiemannTangent(access="batch", by="who")],
        [ReadsEpochs()],
        [make_union(ew.BandPower(), FunctionTransformer(log_variance))],
    ],
    ids=lambda value: "-".join(type(s).__name__ for s in value),
)
@pytest.mark.filterwarnings("ignore:.*converge")
def test_epochs(steps, study):
    check(model_of(*steps), *study)


def first_columns(table):
    return table[:, :5]  # which no DataFrame allows


@pytest.mark.parametrize(
    "steps",
    [
        [ew.Filter(sfreq=SFREQ), make_union(ew.BandPower(**ARRAY), ew.PLV(**ARRAY))],
        [ew.BandPower(sfreq=SFREQ), FunctionTransformer(first_columns)],
        [ew.RiemannTangent(by=None, **ARRAY), FunctionTransformer(first_columns)],
        [make_union(ew.BandPower(**ARRAY), ew.BandPower(sfreq=2 * SFREQ))],
        [ew.Epocher(2.0, **ARRAY), ew.ERPAmplitude(0, 0.5, baseline=None, **ARRAY)],
        [ew.ICACleaner(exclude=[0], **ARRAY), ew.BandPower(**ARRAY)],
        [ew.ERPAmplitude(0, 0.5, baseline=None, **ARRAY)],
        [ew.ERPAmplitude(0, 0.5, input_tmin=-1, **ARRAY)],
        [TANGENT],
    ],
    ids=lambda value: "-".join(type(s).__name__ for s in value),
)
@pytest.mark.filterwarnings("ignore:.*converge")
def test_an_array(steps, study):
    X = study[0].get_data("eeg", units="uV")
    check(model_of(*steps), X, *study[1:])


@pytest.mark.filterwarnings("ignore:.*converge")
def test_an_arrays_ica_is_that_of_the_training_epochs_also_where_a_stage_needs_groups(study):
    epochs, y, groups = study
    model = model_of(ew.ICACleaner(exclude=[0], **ARRAY), ew.BandPower(), ew.SubjectZScore())
    model.set_output(transform="pandas")
    X = epochs.get_data("eeg", units="uV")
    result = ew.evaluate(model, X, y, groups=groups, progress=False)
    expected = cross_val_predict(model, epochs, y, cv=result.splits, method="predict_proba")
    np.testing.assert_allclose(result.predictions[["proba_high", "proba_low"]], expected, atol=1e-6)


def test_an_unused_channel_of_an_array_may_hold_nan(study):
    X = study[0].get_data("eeg", units="uV")
    X[0, 3, 0] = np.nan
    check(model_of(ew.BandPower(channels=["Fz"], **ARRAY)), X, *study[1:])


def test_a_split_inside_each_subject_aligns_on_the_training_rows_alone(study):
    epochs, y, _ = study
    cv = list(GroupKFold(2).split(y, y, epochs.metadata["block"] // 2 % 2))
    model = model_of(ew.Filter(), ew.EuclideanAlignment(), ew.BandPower())
    check(model, epochs, y, None, cv)


def test_marked_channels_warn_and_are_rebuilt(study):
    epochs = study[0].copy()
    epochs.info["bads"] = ["Cz"]
    with pytest.warns(UserWarning, match="also measures Cz"):
        ew.evaluate(model_of(ew.Filter(), ew.BandPower()), epochs, study[1], progress=False)
    check(model_of(ew.InterpolateBadChannels(), ew.BandPower()), epochs, *study[1:])


def test_short_epochs_keep_the_high_pass_that_they_have_had(study):
    epochs = study[0].copy().filter(0.2, None, method="iir", verbose="error")
    check(model_of(ew.Filter(0.2), ew.BandPower()), epochs, *study[1:])


def test_dead_stretches_are_judged_as_in_scikit_learn(study):
    epochs = study[0].copy()
    epochs.get_data(copy=False)[3, 1, 100:180] = 0.0
    check(model_of(ew.Filter(), ew.BandPower()), epochs, *study[1:])


def test_a_searchs_candidates_count(study):
    grid = {"bandpower": [FunctionTransformer(log_variance)]}
    search = GridSearchCV(model_of(ew.BandPower()), grid, cv=2)
    found = ew.evaluate(search, *study[:2], progress=False)
    expected = ew.evaluate(model_of(*grid["bandpower"]), *study[:2], progress=False)
    np.testing.assert_allclose(found.probabilities, expected.probabilities)


def test_a_nested_search_scores_as_on_windows(study):
    search = GridSearchCV(model_of(ew.BandPower()), {"bandpower__relative": [False, True]}, cv=2)
    result = ew.evaluate(search, *study[:2], progress=False)
    windows = _inputs.as_epochs(study[0], "this test")
    expected = ew.evaluate(search, windows, study[1], progress=False)
    pd.testing.assert_frame_equal(result.predictions, expected.predictions)


@pytest.mark.parametrize("as_array", [False, True])
def test_kept_models_take_what_the_user_gave(as_array, study):
    epochs, y, groups = study
    X = epochs.get_data("eeg", units="uV") if as_array else epochs
    model = model_of(ew.Filter(sfreq=SFREQ), ew.BandPower(**ARRAY))
    result = ew.evaluate(model, X, y, groups=groups, keep_models=True, progress=False)
    train, test = result.splits[0]
    expected = clone(model).fit(X[train], y[train]).predict_proba(X[test])
    np.testing.assert_allclose(result.models[0].predict_proba(X[test]), expected, atol=1e-6)


def test_splitting_applies_no_projector_that_the_user_has_left_off(study):
    epochs = study[0].copy().set_eeg_reference(projection=True, verbose="error")
    whole = ew.BandPower().fit_transform(epochs)
    parts = ew.BandPower().fit_transform([epochs[row] for row in range(len(epochs))])
    np.testing.assert_allclose(parts, whole)
