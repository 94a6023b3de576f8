import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegwork.dsp import erp_amplitude
from tests.support.signals import noise


@pytest.mark.parametrize(("polarity", "mode"), [("positive", "pos"), ("negative", "neg")])
def test_equals_mne(polarity, mode):
    data = noise(5, 251) + 40
    evoked = mne.EvokedArray(data, mne.create_info(5, 250, "eeg"), -0.2, verbose="error")
    evoked.apply_baseline((None, 0), verbose="error").crop(0.3, 0.5)
    found = erp_amplitude(data, 250, input_tmin=-0.2, polarity=polarity)
    np.testing.assert_allclose(found.mean, evoked.data.mean(axis=1))
    peaks = [evoked.copy().pick([i]).get_peak(mode=mode, return_amplitude=True) for i in range(5)]
    np.testing.assert_allclose(np.transpose([found.latency, found.peak]), [p[1:] for p in peaks])


@given(st.integers(30, 50), st.floats(0.1, 50), st.floats(-1e4, 1e4))
def test_a_spike_is_found_on_any_offset(sample, size, offset):
    wave = np.full(101, offset)
    wave[20 + sample] += size
    wave[[49, 71]] += 100  # just outside the window
    found = erp_amplitude(wave, 100, input_tmin=-0.2)
    np.testing.assert_allclose(found, [size / 21, size, sample / 100], atol=1e-9)
    raw = erp_amplitude(wave, 100, input_tmin=-0.2, baseline=None)
    assert raw.peak == offset + size


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tmin": 300, "tmax": 500}, "in seconds"),
        ({"tmin": 0.5, "tmax": 0.3}, "run forwards"),
        ({"baseline": (-0.5, 0)}, "The baseline"),
        ({"input_tmin": 0}, "single sample"),
        ({"polarity": "pos"}, "'positive'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        erp_amplitude(noise(101), 100, **{"input_tmin": -0.2, **options})
