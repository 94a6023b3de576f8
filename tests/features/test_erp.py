import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

import eegwork as ew
from tests.support.signals import noise, toy_windows
from tests.support.trials import CHANNELS, SIZES, oddball_study, topography, toy_trials


def test_the_p300_that_was_put_in_comes_out():
    X, y, _ = toy_trials(1, noise=1e-4)
    table = ew.ERPAmplitude().fit_transform(X)
    peak = np.array([SIZES[label] for label in y]) * topography(["Cz", "Pz"]).mean()
    shape = np.exp(-(((np.arange(30, 51) / 100 - 0.38) / 0.08) ** 2)).mean()
    expected = np.column_stack([peak * shape, peak, np.full(len(y), 0.38)])
    np.testing.assert_allclose(table, expected, atol=1e-3)
    assert ew.features.describe_features(table)["channels"].iloc[0] == ("Cz", "Pz")


def test_columns_for_each_channel_are_in_order():
    X, _, _ = toy_trials(1)
    stage = ew.ERPAmplitude(channels=["oz", "Fz"], measures=["latency", "mean"], average=False)
    table = stage.fit_transform(X)
    for name in ("Oz", "Fz"):
        alone = ew.dsp.erp_amplitude(X[:, CHANNELS.index(name)], 100, input_tmin=-0.2)
        np.testing.assert_allclose(table[f"erp_latency_{name}"], alone.latency)
        np.testing.assert_allclose(table[f"erp_mean_{name}"], alone.mean)


def test_times_count_from_the_event_whatever_the_rows_start():
    study = oddball_study(1)
    stage = ew.ERPAmplitude(baseline=(-0.1, 0)).fit(ew.make_trials(study, ["target"])[0])
    short, long = (ew.make_trials(study, ["target"], tmin)[0] for tmin in (-0.1, -0.4))
    pd.testing.assert_frame_equal(stage.transform(short), stage.transform(long))


@pytest.mark.parametrize("channels", [["Cz", "Pz"], ["CPz", "Pz"]])
def test_an_array_says_when_it_starts(channels):
    X, _, _ = toy_trials(1)
    stage = ew.ERPAmplitude(channels=channels, missing="omit" if "CPz" in channels else "error")
    expected = stage.fit_transform(X)
    stage.set_params(sfreq=100, ch_names=CHANNELS)
    with pytest.raises(ValueError, match="for a plain array"):
        stage.fit(np.asarray(X))
    stage.set_params(input_tmin=-0.2).fit(np.asarray(X))
    np.testing.assert_allclose(stage.transform(np.asarray(X)), expected)


def test_a_missing_channel_names_the_subjects_and_the_policies():
    X, _, groups = toy_trials(without_cz=["01", "03"])
    message = 'Cz is missing.* 48 trials, of subject 01, 03.*missing="omit"'
    with pytest.raises(ValueError, match=message):
        ew.ERPAmplitude().fit(X)
    with pytest.raises(ValueError, match=message):
        ew.ERPAmplitude().fit(X[groups == "02"]).transform(X)


def test_omit_uses_the_rest_only_where_it_must():
    X, _, groups = toy_trials(without_cz=["01", "03"])
    whole = toy_trials()[0]
    stage = ew.ERPAmplitude(missing="omit")
    both, pz = (ew.ERPAmplitude(channels=c).fit_transform(whole) for c in (["Cz", "Pz"], ["Pz"]))
    expected = np.where(np.isin(groups, ["01", "03"])[:, None], pz, both)
    np.testing.assert_allclose(stage.fit_transform(X), expected)
    assert stage.missing_ == {"Cz": ["01", "03"]}


def test_interpolation_agrees_with_mne_and_with_the_truth():
    X, _, groups = toy_trials(2, noise=0.01, without_cz=["01"])
    whole = toy_trials(2, noise=0.01)[0]
    stage = ew.ERPAmplitude(channels=["Cz"], measures=["mean"], missing="interpolate")
    found, truth = stage.fit_transform(X).to_numpy(), stage.fit_transform(whole).to_numpy()
    np.testing.assert_array_equal(found[groups == "02"], truth[groups == "02"])
    np.testing.assert_allclose(found, truth, rtol=0.1)
    info = oddball_study(1)[0].to_raw().info
    epochs = mne.EpochsArray(np.asarray(whole[:24]) * 1e-6, info, tmin=-0.2, verbose="error")
    epochs.info["bads"] = ["Cz"]
    epochs.interpolate_bads(origin=(0, 0.015, 0.045), verbose="error")
    np.testing.assert_allclose(found[:24], stage.fit_transform(epochs), rtol=0.01)


def test_a_channel_that_dies_is_missing_from_then_on():
    (source,) = oddball_study(1)
    data = source.data.copy()
    data[CHANNELS.index("Cz"), 2400:] = 0
    X, _, _ = ew.make_trials(ew.Recording(data, 100, CHANNELS, events=source.events), list(SIZES))
    found = ew.ERPAmplitude(missing="omit").fit_transform(X).to_numpy()
    np.testing.assert_allclose(found[:12], ew.ERPAmplitude().fit_transform(X[:12]))
    np.testing.assert_allclose(found[12:], ew.ERPAmplitude(channels=["Pz"]).fit_transform(X[12:]))


@pytest.mark.parametrize("missing", ["omit", "interpolate"])
def test_a_study_in_which_some_lack_cz_runs_to_the_end(missing):
    study = oddball_study(without_cz=["01", "03"])
    X, y, _ = ew.make_trials(study, list(SIZES), pad_channels=True)
    pipe = make_pipeline(
        ew.Filter(0.5, 30, None),
        ew.Resample(80),
        ew.Epocher(tmin=-0.1, tmax=0.6, baseline=(None, 0)),
        ew.ERPAmplitude(missing=missing),
        LinearDiscriminantAnalysis(),
    )
    assert ew.evaluate(pipe, X, y, progress=False).scores["balanced_accuracy"].min() > 0.85
    pipe.fit(X, y)
    assert (pipe.predict(study) == y).mean() > 0.9
    assert (pipe.predict(study[0]) == y[:24]).mean() > 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": "omit"}, "nothing to measure"),
        ({"missing": "interpolate"}, "within 9 cm of Cz, Pz"),
        ({"missing": "omit", "channels": ["TP9", "TP1O"]}, "TP1O is missing"),
        ({"missing": "omit", "average": False}, "columns of its own"),
        ({"missing": "ignore"}, "Choose from"),
        ({"measures": ["means"]}, "Did you mean 'mean'"),
        ({"measures": []}, "one or more"),
        ({"tmax": 0.9}, "inside the rows"),
        ({"input_tmin": -0.5}, "only describes a plain array"),
    ],
)
def test_bad_options_are_named(options, message):
    X = ew.Windows.from_array(noise(3, 4, 101), 100, ["TP9", "AF7", "AF8", "TP10"], tmin=-0.2)
    with pytest.raises(ValueError, match=message):
        ew.ERPAmplitude(**options).fit(X)


def test_windows_are_refused():
    with pytest.raises(ValueError, match="make_trials"):
        ew.ERPAmplitude().fit(toy_windows(1)[0])


def test_a_padded_channel_never_serves_as_a_reference():
    X, _, _ = toy_trials(2, without_cz=["01"])
    for reference in ("average", "Cz"):
        with pytest.raises(ValueError, match="includes Cz, which .*subject 01.* lacks"):
            ew.Rereference(reference).fit_transform(X)
    mend = ew.preprocessing.InterpolateBadChannels(detect=False)
    result = make_pipeline(mend, ew.Rereference()).fit_transform(X)
    np.testing.assert_allclose(np.asarray(result).sum(axis=1), 0, atol=1e-9)
