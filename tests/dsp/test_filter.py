import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from eegwork import dsp
from tests.support.signals import noise, sine

every_method = pytest.mark.parametrize("method", ["iir", "fir", "fft"])
MIDDLE = slice(2500, -2500)


def gain(freq, sfreq=250, **options):
    tone = sine(freq, 40, sfreq)
    return dsp.filter_signal(tone, sfreq, **options)[MIDDLE].std() / tone[MIDDLE].std()


@every_method
@pytest.mark.parametrize(
    ("l_freq", "h_freq", "kept"), [(7, 13, [10]), (7, None, [10, 30]), (None, 13, [2, 10])]
)
def test_the_right_tones_stay_with_no_shift(method, l_freq, h_freq, kept):
    data = sum(sine(freq, 40) for freq in (2, 10, 30))
    result = dsp.filter_signal(data, 250, l_freq, h_freq, None, method=method)
    expected = sum(sine(freq, 40) for freq in kept)
    np.testing.assert_allclose(
        result[MIDDLE], expected[MIDDLE], atol=1.7 if method == "iir" else 0.1
    )


def test_iir_equals_scipy_and_fir_equals_mne_away_from_the_ends():
    data = noise(2, 10_000)
    scipy_result = signal.sosfiltfilt(signal.butter(4, (1, 45), "band", fs=250, output="sos"), data)
    ours = dsp.filter_signal(data, 250, notch=None)
    np.testing.assert_allclose(ours[:, MIDDLE], scipy_result[:, MIDDLE], atol=1e-6)
    mne_result = mne.filter.filter_data(data, 250, 1, 45, verbose="error")
    ours = dsp.filter_signal(data, 250, notch=None, method="fir")
    np.testing.assert_allclose(ours[:, MIDDLE], mne_result[:, MIDDLE], atol=1e-3)


@every_method
@pytest.mark.parametrize("mains", [50, 60])
def test_the_notch_takes_the_hum_and_its_harmonics_only(method, mains):
    options = {"sfreq": 500, "h_freq": None, "notch": mains, "method": method}
    for harmonic in (1, 2, 4):
        assert gain(harmonic * mains, **options) < 1e-3
    assert gain(mains + 0.05, **options) < 0.01
    assert gain(mains - 8, **options) > 0.98
    assert gain(2 * mains, **options, harmonics=False) > 0.99


@every_method
def test_an_offset_of_200_millivolts_changes_nothing_even_at_the_ends(method):
    data = noise(2, 2500)
    plain = dsp.filter_signal(data, 250, method=method)
    np.testing.assert_allclose(dsp.filter_signal(data + 2e5, 250, method=method), plain, atol=1e-6)
    low = dsp.filter_signal(data + 2e5, 250, None, method=method)
    np.testing.assert_allclose(
        low - 2e5, dsp.filter_signal(data, 250, None, method=method), atol=1e-6
    )


@given(st.integers(0, 1000), st.floats(-5, 5))
def test_it_is_linear_and_the_same_backwards(seed, weight):
    a, b = noise(2, 1000, seed=seed)
    np.testing.assert_allclose(
        dsp.filter_signal(a + weight * b, 250),
        dsp.filter_signal(a, 250) + weight * dsp.filter_signal(b, 250),
        atol=1e-8,
    )
    backwards = dsp.filter_signal(a[::-1], 250)[::-1]
    np.testing.assert_allclose(backwards, dsp.filter_signal(a, 250), atol=0.02)


def test_the_default_notch_above_nyquist_is_no_error():
    data = noise(1000)
    np.testing.assert_array_equal(
        dsp.filter_signal(data, 100, 1, 40), dsp.filter_signal(data, 100, 1, 40, None)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h_freq": 50}, "h_freq=50 Hz is not below the Nyquist"),
        ({"notch": 60}, "notch=None"),
        ({"l_freq": 45, "h_freq": 1}, "must be below"),
        ({"l_freq": 0}, "unless it is None"),
        ({"l_freq": 0.1}, "longer than the signal: it needs 10 s"),
        ({"method": "fir"}, "longer than the signal.*method='iir'"),
        ({"method": "butter"}, "'iir', 'fir', 'fft'"),
        ({"method": "fft", "order": 2}, "order applies"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        dsp.filter_signal(noise(300), 100, **options)
