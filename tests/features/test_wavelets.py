import numpy as np
import pytest

import eegwork as ew
from eegwork import dsp
from eegwork.features import WaveletCoherence, WaveletEnergy
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, toy_windows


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
