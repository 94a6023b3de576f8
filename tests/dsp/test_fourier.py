import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import psd_array_multitaper
from scipy import signal

from eegwork import dsp
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine
from tests.support.timefreq import STEPS, staircase

WINDOWS = {"rectangular": "boxcar", "triangular": "triang", "hann": "hann", "hamming": "hamming"}


@pytest.mark.parametrize("window", WINDOWS)
def test_amplitude_and_phase_of_a_sine_on_an_offset(window):
    freqs, amplitude, phase = dsp.spectrum(sine(9, 4, phase=1) + 2e5, 250, window=window)
    assert freqs[36] == 9
    assert amplitude[[0, 36]] == pytest.approx([2e5, 10], rel=1e-3)
    assert phase[36] == pytest.approx(1 - np.pi / 2, abs=1e-3)
    assert amplitude[1:20].max() < 0.05


@given(st.integers(8, 300))
def test_the_spectrum_rebuilds_the_signal(n_times):
    data = noise(n_times) - 3
    freqs, amplitude, phase = dsp.spectrum(data, 100)
    waves = np.cos(2 * np.pi * np.arange(n_times)[:, None] / 100 * freqs + phase)
    np.testing.assert_allclose(waves @ amplitude, data, atol=1e-9)


def test_padding_interpolates_and_resolves_nothing():
    def peaks(seconds):
        time = np.arange(seconds * 250) / 250 - seconds / 2
        data = np.cos(2 * np.pi * 10 * time) + np.cos(2 * np.pi * 10.5 * time)
        freqs, amplitude, _ = dsp.spectrum(data, 250, pad_to=32)
        np.testing.assert_allclose(
            amplitude[:: 32 // seconds], dsp.spectrum(data, 250)[1], atol=1e-12
        )
        return freqs[signal.find_peaks(amplitude, height=0.7)[0]]

    assert peaks(1) == pytest.approx([10.25], abs=0.04)
    assert peaks(8) == pytest.approx([10, 10.5], abs=0.04)


def test_psd_in_decibels_equals_scipy_and_mne(shared_data):
    data = eegmat_epochs(shared_data, count=1)[0]
    freqs, theirs = signal.welch(data, 500, nperseg=500)
    ours = dsp.psd(data, 500, segment=1, db=True)
    np.testing.assert_allclose(ours[0], freqs)
    np.testing.assert_allclose(ours[1], 10 * np.log10(theirs), atol=1e-6)
    theirs, freqs = psd_array_multitaper(
        data, 500, bandwidth=2, normalization="full", verbose="error"
    )
    ours = dsp.psd(data, 500, method="multitaper", bandwidth=2)
    np.testing.assert_allclose(ours[0], freqs)
    np.testing.assert_allclose(ours[1], theirs, rtol=1e-6)


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize(("overlap", "pad_to"), [(0, None), (0.29, 1.0), (0.9, 0.402)])
def test_stft_equals_scipy(shared_data, window, overlap, pad_to):
    data = eegmat_epochs(shared_data, count=1)[0, :2]
    options = {"noverlap": round(100 * overlap), "nfft": pad_to and round(500 * pad_to)}
    freqs, times, theirs = signal.spectrogram(
        data, 500, WINDOWS[window], 100, scaling="spectrum", mode="complex", **options
    )
    ours = dsp.stft(data, 500, segment=0.2, overlap=overlap, window=window, pad_to=pad_to)
    np.testing.assert_allclose(ours[0], freqs)
    np.testing.assert_allclose(ours[1], times)
    np.testing.assert_allclose(ours[2][:, 1:-1], 2 * theirs[:, 1:-1], atol=1e-9)


@pytest.mark.parametrize("window", WINDOWS)
def test_stft_tracks_the_staircase(window):
    freqs, times, bins = dsp.stft(staircase(), 256, segment=0.25, window=window, pad_to=4)
    np.testing.assert_allclose(times[::2], 0.125 + 0.25 * np.arange(8))
    np.testing.assert_allclose(freqs[np.abs(bins).argmax(axis=0)][::2], STEPS, atol=0.75)


@pytest.mark.parametrize("method", ["iir", "fir", "fft"])
def test_of_three_tones_the_filter_leaves_one(method):
    tones = sine(4, 20) + sine(9, 20) + sine(17, 20)
    filtered = dsp.filter_signal(tones, 250, 7, 10, None, method=method)[1000:-1000]
    freqs, amplitude, _ = dsp.spectrum(filtered, 250)
    assert freqs[amplitude > 0.1].tolist() == [9]
    np.testing.assert_allclose(filtered, sine(9, 20)[1000:-1000], atol=0.1)


@pytest.mark.parametrize("method", ["iir", "fir", "fft"])
def test_the_response_is_what_the_filter_does(method):
    tones = [0.5, 1, 2, 10, 45, 49, 50, 53, 60, 100]
    data = np.stack([sine(freq, 40, amplitude=1) for freq in tones])
    filtered = dsp.filter_signal(data, 250, method=method)[:, 2500:-2500]
    _, gain = dsp.filter_response(250, method=method, freqs=tones)
    np.testing.assert_allclose(gain, np.sqrt(2) * filtered.std(axis=1), atol=2e-3)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (dsp.spectrum, {"window": "hanning"}, "Did you mean 'hann'"),
        (dsp.spectrum, {"pad_to": 1}, "shorter than the 2 s to be padded"),
        (dsp.stft, {"segment": 256}, "It is in seconds"),
        (dsp.stft, {"overlap": 50}, "overlap must be.*below 1"),
        (dsp.psd, {"method": "morlet"}, "Choose from 'welch', 'multitaper'"),
        (dsp.psd, {"bandwidth": 2}, "applies to method='multitaper'"),
    ],
)
def test_wrong_options(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(noise(500), 250, **options)


def test_a_flat_line_has_no_decibels_and_no_filter_a_gain_above_nyquist():
    with pytest.raises(ValueError, match="flat"):
        dsp.psd(np.ones(500), 250, db=True)
    with pytest.raises(ValueError, match="from 0 to 125 Hz"):
        dsp.filter_response(250, freqs=[130])
