import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import morlet, tfr_array_morlet
from scipy.ndimage import gaussian_filter1d

from eegwork import dsp
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine
from tests.support.timefreq import STEPS, staircase

FREQS = np.array([4.0, 10.0, 25.0, 40.0])


@pytest.mark.parametrize("n_cycles", [None, 5, FREQS + 1])
def test_morlet_equals_mne_up_to_the_ends(shared_data, n_cycles):
    data = eegmat_epochs(shared_data, count=1)[:, :3]
    cycles = 7 if n_cycles is None else n_cycles
    centred = data - data.mean(axis=-1, keepdims=True)
    theirs = tfr_array_morlet(centred, 500, FREQS, cycles, zero_mean=True, verbose="error")
    for row, wavelet in enumerate(morlet(500, FREQS, cycles, zero_mean=True)):
        gain = np.abs(wavelet @ np.exp(-2j * np.pi * FREQS[row] * np.arange(len(wavelet)) / 500))
        theirs[:, :, row] *= 2 / gain
    np.testing.assert_allclose(dsp.cwt(data, 500, FREQS, n_cycles=n_cycles), theirs, atol=1e-3)


def test_the_mexican_hat_follows_pywavelets(shared_data):
    data = eegmat_epochs(shared_data, count=1)[0, 0]
    freqs = FREQS[:3]
    theirs, _ = pywt.cwt(data - data.mean(), np.sqrt(2) * 500 / (2 * np.pi * freqs), "mexh")
    ours = dsp.cwt(data, 500, freqs, wavelet="mexican_hat")
    assert ours.dtype == float
    # PyWavelets scales by energy, and may lag by half a sample.
    assert np.diag(np.corrcoef(ours, theirs), 3).min() > 0.99


@pytest.mark.parametrize("wavelet", ["morlet", "mexican_hat"])
@given(freq=st.floats(5, 80), phase=st.floats(-3, 3))
def test_a_sine_comes_out_as_it_went_in(wavelet, freq, phase):
    data = sine(freq, 8, phase=phase)
    row = dsp.cwt(data + 1e5, 250, freq, wavelet=wavelet)[0]
    np.testing.assert_allclose(row.real[500:-500], data[500:-500], atol=0.01)


def test_wavelets_track_the_staircase():
    freqs = np.arange(3, 50, 0.25)
    rows = dsp.cwt(staircase(), 256, freqs, n_cycles=np.maximum(freqs / 3, 3))
    np.testing.assert_allclose(freqs[np.abs(rows[:, 32::64]).argmax(axis=0)], STEPS, atol=1)


def test_the_cone_marks_where_the_ends_matter():
    cone = dsp.cone_of_influence(2000, 250, FREQS)
    np.testing.assert_array_equal(cone, cone[:, ::-1])
    for freq, inside in zip(FREQS, cone, strict=True):
        amplitude = np.abs(dsp.cwt(sine(freq, 8), 250, freq)[0])
        assert amplitude[~inside].min() == pytest.approx(9.2, abs=0.2)
        assert amplitude[0] < 6


def test_coherence_finds_when_where_and_who_leads():
    first, second = noise(2, 5000) / 2
    first[2500:] += sine(10, 10, phase=1)
    second[2500:] += sine(10, 10)
    coherence, phase = dsp.wavelet_coherence(first, second, 250, [10, 30])
    assert coherence[0, 2800:].min() > 0.9
    np.testing.assert_allclose(phase[0, 2800:-100], 1, atol=0.25)
    assert max(coherence[0, :2200].mean(), coherence[1].mean()) < 0.4
    swapped = dsp.wavelet_coherence(second * 1e-9, first + 1e5, 250, [10, 30])
    np.testing.assert_allclose(swapped, [coherence, -phase], atol=1e-6)


def test_coherence_equals_one_built_on_mne_and_scipy(shared_data):
    data = eegmat_epochs(shared_data, count=1)[0, [0, 5]]
    data -= data.mean(axis=-1, keepdims=True)
    a, b = tfr_array_morlet(data[None], 500, [10.0], 7, zero_mean=True, verbose="error")[0, :, 0]
    cross, one, other = (
        gaussian_filter1d(x, 300 / 2.35482, mode="constant", truncate=5)
        for x in (a * b.conj(), np.abs(a) ** 2, np.abs(b) ** 2)
    )
    coherence, phase = dsp.wavelet_coherence(*data, 500, 10)
    ours = np.sqrt(coherence[0]) * np.exp(1j * phase[0])
    np.testing.assert_allclose(ours, cross / np.sqrt(one * other), atol=1e-4)


def test_the_coherence_of_unrelated_signals():
    pair = noise(2, 40000)
    assert dsp.wavelet_coherence(*pair, 128, [20, 40])[0].mean() == pytest.approx(0.26, abs=0.02)
    assert dsp.wavelet_coherence(*pair, 128, 40, smoothing_cycles=24)[0].mean() < 0.1


def test_levels_are_named_by_the_band_that_they_hold():
    assert list(dsp.wavelet_bands(250))[-2:] == ["3.91to7.81Hz", "0to3.91Hz"]
    for name, (low, high) in dsp.wavelet_bands(250).items():
        bands, share = dsp.wavelet_energy(sine((low + high) / 2, 16), 250, relative=True)
        assert share[list(bands).index(name)] > 0.8


@given(st.integers(256, 700), st.sampled_from(["haar", "db4", "sym4", "coif1"]))
def test_levels_add_up(n_times, wavelet):
    data = noise(2, n_times) + 1e4
    bands, energy = dsp.wavelet_energy(data, 128, wavelet=wavelet)
    np.testing.assert_allclose(energy.sum(axis=-1), data.var(axis=-1) * n_times / 128)
    parts = [dsp.wavelet_reconstruct(data, 128, [name], wavelet=wavelet) for name in bands]
    np.testing.assert_allclose(sum(parts), data, atol=1e-6)


def test_discrete_wavelets_equal_pywavelets(shared_data):
    data = eegmat_epochs(shared_data, count=1)[0, 0, :2048]
    theirs = pywt.mra(data, "sym4", 5, transform="swt")  # the approximation, then level 5 to 1
    ours = dsp.wavelet_reconstruct(data, 500, [4, "7.81to15.6Hz"], wavelet="sym4")
    np.testing.assert_allclose(ours[250:-250], (theirs[1] + theirs[2])[250:-250], atol=1e-8)
    data = np.pad(data - data.mean(), 512)  # so that the treatment of the ends cannot matter
    levels = pywt.wavedec(data, "db4", "zero", level=6)[::-1]
    np.testing.assert_allclose(dsp.wavelet_energy(data, 500)[1], [x @ x / 500 for x in levels])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: dsp.cwt(x, 250, [125]), "Nyquist"),
        (lambda x: dsp.cwt(x, 250, [0, 10]), "above 0 Hz"),
        (lambda x: dsp.cwt(x, 250, 0.2), "shorter than one cycle"),
        (lambda x: dsp.cwt(x, 250, 10, wavelet="mexh"), "Choose from 'morlet', 'mexican_hat'"),
        (lambda x: dsp.cwt(x, 250, 10, wavelet="mexican_hat", n_cycles=5), "'morlet' only"),
        (lambda x: dsp.cwt(x, 250, [5, 10], n_cycles=[3, 4, 5]), "one for each of the 2"),
        (lambda x: dsp.wavelet_coherence(x, x[1:], 250, 10), "one shape"),
        (lambda x: dsp.wavelet_coherence(x, 0 * x, 250, 10), "flat"),
        (lambda x: dsp.wavelet_coherence(x, x, 250, 10, smoothing_cycles=0), "at least 1"),
        (lambda x: dsp.wavelet_energy(x, 250, wavelet="bior2.2"), "no orthogonal wavelet"),
        (lambda x: dsp.wavelet_energy(x, 250, n_levels=9), "holds 6 levels"),
        (lambda x: dsp.wavelet_reconstruct(x, 250, [0]), "no detail level 0"),
        (lambda x: dsp.wavelet_reconstruct(x, 250, ["8to16Hz"]), "7.81to15.6Hz"),
        (lambda x: dsp.wavelet_reconstruct(x, 250, []), "levels is empty"),
    ],
)
def test_wrong_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(noise(500))


@pytest.mark.parametrize(
    "call",
    [
        lambda x, top: dsp.cwt(x, 100, top),
        lambda x, top: dsp.wavelet_coherence(x[0], x[1], 100, top),
        lambda x, top: dsp.band_power(x, 100, {"b": (20, top)}, method="multitaper"),
        lambda x, top: dsp.power_over_time(x, 100, {"b": (20, top)}),
        lambda x, top: dsp.erd(x, 100, {"b": (20, top)}, baseline=(0, 1)),
        lambda x, top: dsp.plv_test(x, 100, {"b": (20, top)}, n_permutations=19),
        lambda x, top: dsp.coherence_test(x, 100, {"b": (20, top)}, n_permutations=19),
        lambda x, top: dsp.pac_test(x, 100, (4, 8), (20, top), n_permutations=19),
        lambda x, top: dsp.comodulogram(x, 100, 6, top - 8),
    ],
)
def test_a_rate_under_two_and_a_half_times_the_frequency_warns(call):
    data = noise(8, 2, 300)
    call(data, 40)
    with pytest.warns(UserWarning, match="100 Hz is under 2.5 times.*41 Hz") as caught:
        call(data, 41)
    assert [warning.filename for warning in caught] == [__file__]
