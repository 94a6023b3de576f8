import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne_connectivity import spectral_connectivity_time
from scipy import signal

from eegwork import dsp
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine

FIRST, SECOND = np.triu_indices(8, 1)


@pytest.mark.parametrize("name", ["Subject03_1.edf", "Subject10_2.edf", "Subject27_2.edf"])
@pytest.mark.parametrize("band", ["theta", "alpha", "beta", "gamma"])
def test_plv_follows_scipy_on_real_eeg(shared_data, name, band):
    data = eegmat_epochs(shared_data, name, 12)
    sos = signal.butter(4, dsp.BANDS[band], "bandpass", fs=500, output="sos")
    phase = np.exp(1j * np.angle(signal.hilbert(signal.sosfiltfilt(sos, data))))
    expected = np.abs((phase[:, FIRST] * phase[:, SECOND].conj()).mean(-1))
    ours = dsp.plv(data, 500, [band])[:, 0]
    assert np.corrcoef(ours.ravel(), expected.ravel())[0, 1] >= 0.98
    assert np.abs(ours - expected).mean() < 0.025


def test_plv_follows_mne_connectivity_on_real_eeg(shared_data):
    data = eegmat_epochs(shared_data, count=6)
    theirs = spectral_connectivity_time(
        data, [10.5], "plv", indices=(FIRST, SECOND), sfreq=500, n_cycles=5, verbose="error"
    ).get_data()
    assert np.corrcoef(dsp.plv(data, 500, ["alpha"]).ravel(), theirs.ravel())[0, 1] > 0.97


@given(st.floats(-np.pi, np.pi))
def test_a_constant_lag_locks_and_the_imaginary_part_is_its_sine(lag):
    data = np.stack([sine(10, 5), sine(10, 5, amplitude=1, phase=lag) + 2e5])
    assert dsp.plv(data, 250, ["alpha"]) == pytest.approx(1, abs=2e-3)
    assert dsp.plv(data, 250, ["alpha"], imaginary=True) == pytest.approx(
        abs(np.sin(lag)), abs=0.01
    )


def test_a_shared_drift_is_not_coupling():
    data = noise(60, 2, 1250)
    drift = np.linspace(0, 5000, 1250)
    np.testing.assert_allclose(dsp.plv(data + drift, 250), dsp.plv(data, 250), atol=2e-3)
    assert dsp.plv(data, 250)[:, 1:].mean() < 0.2


def test_width_keeps_to_the_centre_of_the_band():
    data = sine(21.5, 5) + np.stack([sine(16, 5, amplitude=30), sine(27, 5, amplitude=30)])
    assert dsp.plv(data, 250, ["beta"]) < 0.2
    assert dsp.plv(data, 250, ["beta"], width=2) > 0.99


@given(st.integers(0, 1000), st.floats(1e-3, 1e3))
def test_scale_and_the_order_in_a_pair_do_not_matter(seed, gain):
    data = noise(3, 512, seed=seed)
    scaled = data * np.array([[gain], [-1], [1]])
    for function in (dsp.plv, dsp.coherence):
        values = function(data, 128)
        assert ((values >= 0) & (values <= 1)).all()
        reverse = function(scaled, 128, pairs=[(1, 0), (2, 0), (2, 1)])
        np.testing.assert_allclose(reverse, values, atol=1e-3)


@pytest.mark.parametrize(("summary", "reduce"), [("mean", np.mean), ("peak", np.max)])
@pytest.mark.parametrize("imaginary", [False, True])
def test_coherence_equals_scipy_on_real_eeg(shared_data, summary, reduce, imaginary):
    data = eegmat_epochs(shared_data, count=3)
    a, b = data[:, FIRST], data[:, SECOND]
    freqs, values = signal.coherence(a, b, 500, nperseg=500)
    if imaginary:
        values = np.sqrt(values) * np.abs(np.sin(np.angle(signal.csd(a, b, nperseg=500)[1])))
    expected = [reduce(values[..., low:high], axis=-1) for low, high in [(1, 4), (13, 30)]]
    assert freqs[1] == 1
    ours = dsp.coherence(data, 500, ["delta", "beta"], summary=summary, imaginary=imaginary)
    np.testing.assert_allclose(ours, np.stack(expected, axis=1), rtol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: dsp.coherence(x, 250, segment=4), "only one segment"),
        (lambda x: dsp.coherence(x, 250, summary="max"), "summary"),
        (lambda x: dsp.plv(x * [[1], [0]], 250), r"index \(1,\) is flat"),
        (lambda x: dsp.plv(x[:1], 250), "two channels"),
        (lambda x: dsp.plv(x[0], 250), "channels, samples"),
        (lambda x: dsp.plv(x, 250, pairs=[(0, 2)]), "from 0 to 1"),
        (lambda x: dsp.plv(x, 250, width=5), "at most 3"),
        (lambda x: dsp.plv(x, 250, {"a": (10.05, 10.1)}), "narrower than the 0.2 Hz"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(noise(2, 1250))
