import mne
import numpy as np
import pytest

import eegwork as ew
from tests.support.signals import sine, toy_windows


def test_a_sine_has_the_same_power_in_microvolts_and_in_volts():
    data = sine(10, 5)[None]
    inputs = [
        ew.make_windows(ew.Recording(data, 250, ["Oz"]))[0],
        ew.make_windows(ew.Recording(data * 1e-6, 250, ["Oz"], unit="V"))[0],
        mne.EpochsArray(data[None] * 1e-6, mne.create_info(["Oz"], 250, "eeg"), verbose="error"),
    ]
    for X in inputs:
        assert ew.BandPower(log=False).fit_transform(X)["power_alpha_Oz"].item() == pytest.approx(
            50
        )
        assert ew.BandPower().fit_transform(X)["power_alpha_Oz"].item() == pytest.approx(
            np.log10(50)
        )


@pytest.mark.parametrize(
    ("stage", "function", "column"),
    [
        (ew.BandPower(log=False), lambda x: ew.dsp.band_power(x, 128), "power_theta_Pz"),
        (
            ew.BandPower(log=False, relative=True, segment=1),
            lambda x: ew.dsp.band_power(x, 128, relative=True, segment=1),
            "power_theta_Pz",
        ),
        (ew.BandRatio(log=False), lambda x: ew.dsp.band_ratio(x, 128), "ratio_beta/alpha_Pz"),
        (ew.PeakFrequency(), lambda x: ew.dsp.peak_frequency(x, 128), "peak_theta_Pz"),
    ],
)
def test_columns_hold_what_they_name(stage, function, column):
    X, _, _ = toy_windows(1)
    np.testing.assert_allclose(stage.fit_transform(X)[column], function(np.asarray(X))[:, 2, 1])


def test_a_region_is_the_mean_power_of_its_channels():
    X, _, _ = toy_windows(1)
    single = ew.BandPower(["alpha"], log=False).fit_transform(X)
    table = ew.BandPower(["alpha"], channels=["Fz"], regions={"back": ["pz", "Oz"]}).fit_transform(
        X
    )
    assert list(table) == ["power_alpha_Fz", "power_alpha_back"]
    expected = np.log10(single[["power_alpha_Pz", "power_alpha_Oz"]].mean(axis=1))
    np.testing.assert_allclose(table["power_alpha_back"], expected)
    with pytest.raises(ValueError, match="regions must map"):
        ew.BandPower(regions=["Pz"]).fit(X)


def test_a_band_above_the_shared_spectrum():
    power = ew.BandPower({"high": (70, 90)}, log=False, sfreq=250)
    assert power.fit_transform(sine(80, 5)[None, None]) == pytest.approx(50)


def test_nan_for_no_peak_must_be_asked_for():
    X, _, _ = toy_windows(1)
    assert ew.PeakFrequency(prominence=60, no_peak=np.nan).fit_transform(X).isna().all(axis=None)
    assert ew.PeakFrequency(prominence=60).fit_transform(X)["peak_alpha_Fz"].between(8, 13).all()
