import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegwork import dsp
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine
from tests.support.timefreq import ecg, real_ecg

BEATS = np.arange(0.4, 20, 0.8)


def matched(times, others):
    return np.mean(np.abs(times[:, None] - others).min(axis=1) < 0.05)


@given(
    rate=st.floats(32, 200),
    sfreq=st.sampled_from([128, 250, 250.27, 512, 1000]),
    scale=st.sampled_from([1, -1, 0.05]),
)
def test_every_beat_is_found_through_drift_hum_and_noise(rate, sfreq, scale):
    beats = np.cumsum(60 / rate * (1 + 0.04 * np.sin(np.arange(60))))
    beats = beats[beats < 14.8]
    clean = ecg(beats, 15, sfreq)
    data = clean + sine(0.3, 15, sfreq, 1500) + sine(50, 15, sfreq, 200) + 2 * noise(len(clean))
    np.testing.assert_allclose(dsp.heartbeats(scale * data + 1e5, sfreq), beats, atol=0.005)


@pytest.mark.parametrize("t_wave", [1.0, 1.5])
def test_a_tall_t_wave_is_no_beat(t_wave):
    beats = np.arange(0.4, 19.5, 1.2)
    np.testing.assert_allclose(dsp.heartbeats(ecg(beats, 20, 250, t_wave), 250), beats, atol=0.005)


def test_a_weak_beat_a_fading_lead_and_a_dropout():
    data = ecg(BEATS, 20) * np.geomspace(1, 0.25, 5000)
    data[1040:1220] *= 0.4
    data[2800:3400] = 0
    expected = BEATS[(BEATS < 11.2) | (BEATS > 13.6)]
    np.testing.assert_allclose(dsp.heartbeats(data, 250), expected, atol=0.005)


def test_one_large_artefact_hides_no_other_beat():
    data = ecg(BEATS, 20)
    data[2595:2605] += 2e4
    assert matched(BEATS, dsp.heartbeats(data, 250)) >= 1 - 1 / len(BEATS)


@pytest.mark.parametrize("name", ["00_1", "00_2", "01_1", "01_2"])
def test_real_beats_agree_with_mne_and_with_the_ecg_s_period(shared_data, name):
    data = real_ecg(shared_data, name)
    ours = dsp.heartbeats(data, 500)
    raw = mne.io.RawArray(data[None] * 1e-6, mne.create_info(1, 500, "ecg"), verbose="error")
    theirs = mne.preprocessing.find_ecg_events(raw, verbose="error")[0][:, 0] / 500
    assert matched(theirs, ours) > 0.97
    if name != "01_2":  # in this noisy one, MNE misses many
        assert matched(ours, theirs) > 0.97
    intervals = np.diff(ours)
    assert np.mean(np.abs(np.log(intervals[1:] / intervals[:-1])) < 0.2) > 0.95
    slope = np.diff(dsp.filter_signal(data, 500, 8, 30, None)) ** 2
    freqs, power = dsp.psd(np.sqrt(slope), 500, segment=20)
    pulse = (freqs > 0.8) & (freqs < 2.4)
    assert 1 / np.median(intervals) == pytest.approx(freqs[pulse][power[pulse].argmax()], abs=0.07)


def test_what_is_no_ecg_is_refused(shared_data):
    for data in (
        noise(5000),
        sine(10, 10, 500),
        *eegmat_epochs(shared_data, count=1, seconds=20)[0],
    ):
        with pytest.raises(ValueError, match="No heartbeats stand out"):
            dsp.heartbeats(data, 500)


def test_wrong_input():
    data = ecg(BEATS, 20)
    with pytest.raises(ValueError, match="one channel"):
        dsp.heartbeats(np.stack([data, data]), 250)
    with pytest.raises(ValueError, match="too short"):
        dsp.heartbeats(data[:250], 250)
    with pytest.raises(ValueError, match="sfreq must be a number above 45"):
        dsp.heartbeats(data, 32)
    with pytest.raises(ValueError, match="flat"):
        dsp.heartbeats(0 * data, 250)
