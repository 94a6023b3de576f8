import numpy as np
import pytest
import skops.io
from sklearn.pipeline import make_union

import eegwork as ew
from eegwork import dsp
from eegwork.features import ERD, PowerOverTime, WaveletCoherence, WaveletEnergy
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine, toy_windows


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


def test_wavelet_energy_by_level():
    X, y, _ = toy_windows(1)
    table = WaveletEnergy(levels=["4to8Hz", 3], relative=True).fit_transform(X)
    assert list(table)[3:5] == ["dwt_8to16Hz_Oz", "dwt_4to8Hz_Fz"]
    _, shares = dsp.wavelet_energy(np.asarray(X), X.sfreq, relative=True)
    np.testing.assert_allclose(10 ** table["dwt_4to8Hz_Fz"], shares[:, 0, 3])
    assert table["dwt_4to8Hz_Fz"][y == "high"].min() > table["dwt_4to8Hz_Fz"][y == "low"].max()


@pytest.mark.parametrize("seconds", [2, 5])
def test_wavelet_coherence_is_the_mean_of_the_full_map(shared_data, seconds):
    data = eegmat_epochs(shared_data, count=4, seconds=seconds)
    stage = WaveletCoherence({"low": (4, 8)}, pairs=["ch1-ch6"], sfreq=500)
    freqs = 4 * 2 ** (np.arange(0.5, 4) / 4)
    coherence, _ = dsp.wavelet_coherence(data[:, 0], data[:, 5], 500, freqs)
    outside = ~dsp.cone_of_influence(data.shape[-1], 500, freqs)
    expected = coherence.mean(axis=-1, where=outside).mean(axis=-1)
    np.testing.assert_allclose(stage.fit_transform(data)[:, 0], expected, atol=0.01)


def test_the_phase_is_positive_where_the_first_channel_leads():
    rhythm = dsp.filter_signal(noise(1255), 250, 9, 11, None)
    X = ew.Windows.from_array([[rhythm[5:], rhythm[:-5]]], 250, ["Fz", "Pz"])
    table = WaveletCoherence(["alpha"], phase=True, pairs=["Fz-Pz", "Pz-Fz"]).fit_transform(X)
    assert list(table) == ["wphase_alpha_Fz-Pz", "wphase_alpha_Pz-Fz"]
    np.testing.assert_allclose(table, [[0.4 * np.pi, -0.4 * np.pi]], atol=0.08)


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
