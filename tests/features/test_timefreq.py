import numpy as np
import pytest
import skops.io
from sklearn.pipeline import make_union

import eegwork as ew
from eegwork import dsp
from eegwork.features import ERD, PowerOverTime, WaveletCoherence, WaveletEnergy
from tests.support.signals import noise, sine


def trials(tmin=-2.0):
    """At Pz, 10 Hz has half its amplitude for 3 s from each event."""
    time = np.arange(10000) / 250
    data = np.stack([sine(10, 40), sine(10, 40) * np.where(time % 8 // 1 >= 5, 0.5, 1)])
    events = [(onset, "go") for onset in (5, 13, 21, 29)]
    recording = ew.Recording(data + noise(2, 10000) / 100, 250, ["Fz", "Pz"], events=events)
    return ew.make_trials(recording, {"go": 1}, tmin, tmin + 4)[0]


def test_erd_of_each_trial():
    stage = ERD(["alpha"], baseline=(-1.5, -0.5), tmin=0.5, tmax=1.5)
    table = stage.fit_transform(trials())
    assert list(table) == ["erd_alpha_Fz", "erd_alpha_Pz"]
    np.testing.assert_allclose(table, [[0, -75]] * 4, atol=2)
    np.testing.assert_array_equal(
        stage.set_params(sfreq=250, ch_names=["Fz", "Pz"]).transform(np.asarray(trials())), table
    )
    table = ERD(db=True).fit_transform(trials())
    np.testing.assert_allclose(table["erd_alpha_Pz"], -6, atol=0.6)


def test_power_over_time_is_named_by_the_time_from_the_event():
    X = trials()
    table = PowerOverTime(["alpha", "beta"], log=False, smoothing=0.4, step=0.6).fit_transform(X)
    assert table.shape == (4, 2 * 2 * 7)
    np.testing.assert_allclose(table["power@-1.2s_alpha_Pz"], 50, rtol=0.02)
    np.testing.assert_allclose(table["power@1.2s_alpha_Pz"], 12.5, rtol=0.02)
    course = dsp.power_over_time(np.asarray(X), 250, ["alpha", "beta"], smoothing=0.4)
    np.testing.assert_allclose(table["power@0s_beta_Fz"], course[:, 0, 1, 500])
    shares = PowerOverTime(relative=True).fit_transform(X)
    np.testing.assert_allclose(shares["power@1.25s_alpha_Fz"], 0, atol=0.01)


@pytest.mark.parametrize("smoothing", [0.25, 0.15, 0.1])
def test_stretches_of_no_whole_number_of_samples_fill_the_epoch(smoothing):
    stage = PowerOverTime(["beta"], smoothing=smoothing, sfreq=250)
    assert stage.fit_transform(noise(1, 1, 750)).shape == (1, round(3 / smoothing))


@pytest.mark.parametrize("stage", [ERD(), PowerOverTime()])
def test_other_times_than_in_fit_are_refused(stage):
    stage.fit(trials())
    with pytest.raises(ValueError, match="start at -2 s, and these last 4.004 s from -1 s"):
        stage.transform(trials(-1.0))
    with pytest.raises(ValueError, match="these last 3.004 s"):
        stage.transform(ew.Epocher(tmin=-2, tmax=1).fit_transform(trials()))


@pytest.mark.parametrize("sfreq", [128, 160, 250, 500])
def test_the_defaults_work_on_two_seconds_and_survive_skops(sfreq):
    X = ew.Windows.from_array(noise(3, 2, 2 * sfreq), sfreq, ["Fz", "Pz"])
    union = make_union(PowerOverTime(), WaveletEnergy(), WaveletCoherence(), ERD(baseline=(0, 1)))
    expected = union.fit_transform(X)
    dump = skops.io.dumps(union)
    loaded = skops.io.loads(dump, trusted=skops.io.get_untrusted_types(data=dump))
    ew.clear_cache()
    np.testing.assert_array_equal(loaded.transform(X), expected)


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (ERD(), "baseline, from None to 0.0 s.*negative tmin"),
        (ERD(baseline=(0, 1), tmax=3), r"\(tmin, tmax\), from 1.0 to 3 s"),
        (PowerOverTime(step=0), "step, in seconds"),
        (PowerOverTime(smoothing=3), "at most 2"),
        (WaveletEnergy("db44"), "Did you mean 'db4'"),
        (WaveletEnergy(levels=["alpha"]), "8to16Hz"),
        (WaveletCoherence(["delta"]), "wholly in the cone"),
        (WaveletCoherence({"all": (0, 30)}), "cannot reach 0 Hz"),
        (WaveletCoherence(smoothing_cycles=0), "smoothing_cycles"),
    ],
)
def test_wrong_options_fail_in_fit(stage, message):
    with pytest.raises(ValueError, match=message):
        stage.set_params(sfreq=128).fit(noise(2, 2, 256))


@pytest.mark.parametrize("stage", [ERD(baseline=(0, 1)), PowerOverTime(), WaveletCoherence()])
def test_a_low_rate_warns(stage):
    with pytest.warns(UserWarning, match="under 2.5 times"):
        stage.set_params(sfreq=128, bands={"high": (30, 60)}).fit(noise(2, 2, 256))
