"""What every feature gets from its base class."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import eegwork as ew
from tests.support.signals import CHANNELS, noise, toy_study, toy_windows

FEATURES = [ew.BandPower, ew.BandRatio, ew.PeakFrequency, ew.PLV, ew.Coherence, ew.PAC]
every_feature = pytest.mark.parametrize("feature", FEATURES)


class Spread(ew.EpochFeature):
    def __init__(self, reduce=np.std, channels=None):
        self.reduce = reduce
        self.channels = channels

    def _compute(self, epochs):
        return self.reduce(epochs, axis=-1)

    def _names(self):
        return [f"spread_{name}" for name in self.ch_names_]


def test_a_feature_of_ones_own():
    X, _, _ = toy_windows(1)
    for reduce in (np.std, lambda x, axis: x.max(axis), lambda x, axis: x.min(axis)):
        table = Spread(reduce, ["oz", "Fz"]).fit_transform(X)
        assert list(table) == ["spread_Oz", "spread_Fz"]
        np.testing.assert_allclose(table, reduce(np.asarray(X)[:, [3, 0]], axis=-1))
    with pytest.raises(ValueError, match="no finite value for spread_Fz"):
        Spread(lambda x, axis: x.std(axis) * np.nan).fit_transform(X)
    with pytest.raises(ValueError, match="computed 1 columns and named 4"):
        Spread(lambda x, axis: x.std((1, 2))).fit_transform(X)


def test_a_class_redefined_under_its_name_gets_no_stale_results():
    X, _, _ = toy_windows(1)
    for constant in (1, 2):

        class Mine(ew.EpochFeature):
            def _compute(self, epochs, constant=constant):
                return np.full(len(epochs), constant)

            def _names(self):
                return ["mine"]

        assert set(Mine().fit_transform(X)["mine"]) == {constant}


@every_feature
@pytest.mark.parametrize("sfreq", [128, 250, 1000])
def test_the_defaults_work_on_two_seconds_with_no_warning(feature, sfreq):
    pipe = make_pipeline(ew.Filter(sfreq=sfreq), feature(sfreq=sfreq))
    assert np.isfinite(pipe.fit_transform(noise(3, 2, 2 * sfreq))).all()


@every_feature
@pytest.mark.parametrize("fault", ["flat", "railed", "railed for a while", "clipped"])
def test_a_dead_channel_is_named_even_after_cleaning_hides_it(feature, fault):
    data = noise(4, 128 * 20)
    if fault == "railed for a while":
        data[2, 1000:1500] = 187_500
    else:
        data[2] = {"flat": 0, "railed": 187_500, "clipped": np.clip(data[2], -1, 1)}[fault]
    X, _, _ = ew.make_windows(ew.Recording(data, 128, CHANNELS, subject="07"))
    with pytest.raises(ValueError, match="Pz is flat or railed.*subject 07.*drop_flat"):
        make_pipeline(ew.Filter(), ew.Rereference(), ew.Resample(100), feature()).fit_transform(X)
    with pytest.raises(ValueError, match="Pz is flat or railed in epoch"):
        feature(sfreq=128, ch_names=CHANNELS).fit_transform(np.asarray(X))
    assert len(feature(channels=["Fz", "Cz"]).fit_transform(X)) == len(X)


@every_feature
def test_a_dead_channel_is_named_after_an_array_was_filtered(feature):
    data = noise(3, 2, 512)
    data[:, 1] = 187_500.1
    with pytest.raises(ValueError, match="ch2 is flat or railed"):
        make_pipeline(ew.Filter(sfreq=128), feature(sfreq=128)).fit_transform(data)


@every_feature
def test_bad_input_is_named(feature):
    data = noise(3, 4, 512)
    with_nan = data.copy()
    with_nan[2, 1, 7] = np.nan
    X, _, _ = toy_windows(1)
    for stage, given, message in [
        (feature(), data, rf"{feature.__name__}\(sfreq="),
        (feature(sfreq=128), with_nan, "Epoch 2 holds NaN.*ch2"),
        (feature(sfreq=128), data.transpose(0, 2, 1), "swapped"),
        (feature(sfreq=128, ch_names=CHANNELS), data.transpose(0, 2, 1), "swapped"),
        (feature(sfreq=128, ch_names=CHANNELS), data.transpose(1, 0, 2), "epochs, channels"),
        (feature(sfreq=128), data[0], "3-D array"),
        (feature(sfreq=50), data, "Nyquist"),
        (feature(sfreq=128), data[..., :20], "shorter than one cycle"),
        (feature(channels=["Fz", "F3"]), X, "F3 is missing"),
        (feature(), X[:0], "no rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            stage.fit_transform(given)
    with pytest.raises(TypeError, match="whole recording.*make_windows.*Epocher"):
        feature().fit(toy_study(1)[0])


def test_other_data_than_in_fit_are_named():
    X, _, _ = toy_windows(1)
    power = ew.BandPower().fit(X)
    with pytest.raises(ValueError, match=r"fitted at 128 Hz.*Resample\(128\)"):
        power.transform(ew.Resample(100).fit_transform(X))
    with pytest.raises(ValueError, match="Oz is missing"):
        power.transform(ew.make_windows(toy_study(1)[0].pick(CHANNELS[:3]))[0])


def test_an_array_in_volts_gets_a_warning():
    with pytest.warns(UserWarning, match="looks like volts"):
        ew.BandPower(sfreq=128).fit_transform(noise(2, 2, 256) * 1e-6)
