import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwork as ew
from tests.support.signals import noise, sine, toy_study


@given(new=st.sampled_from([64, 100, 125, 300]), gap=st.integers(600, 4000), n=st.integers(50, 500))
def test_rows_keep_their_time_and_their_side_of_a_gap(new, gap, n):
    clock = np.arange(5000) / 250
    clock[gap:] += 1000
    recording = ew.Recording(clock[None], 250, ["Fz"], bad_spans=[(gap / 250, 0)])
    X, _, _ = ew.make_windows(recording, n / 250, 0.5)
    result = ew.Resample(new).fit_transform(X)
    assert (result.sfreq, result.shape) == (new, (len(X), 1, n * new // 250))
    expected = np.asarray(X)[..., :1] + np.arange(result.shape[2]) / new
    np.testing.assert_allclose(np.asarray(result), expected, rtol=0, atol=1 / new + 0.005)


def test_blocks_and_events_stay():
    recording = toy_study(1)[0]
    result = ew.Resample(100).fit_transform(recording)
    assert (result.duration, result.blocks) == (recording.duration, recording.blocks)
    raw = ew.Resample(100).fit_transform(recording.to_raw())
    np.testing.assert_allclose(raw.get_data(units="uV"), result.data, atol=1e-9)


def test_arrays_and_epochs():
    data = np.tile(sine(10, 1.004), (3, 2, 1))
    result = ew.Resample(100, input_sfreq=250).fit_transform(data)
    np.testing.assert_allclose(result, np.tile(sine(10, 1, 100), (3, 2, 1)), atol=0.05)
    epochs = mne.EpochsArray(
        data * 1e-6, mne.create_info(2, 250, "eeg"), tmin=-0.2, verbose="error"
    )
    new = ew.Resample(100).fit_transform(epochs)
    assert (new.info["sfreq"], new.tmin) == (100, -0.2)
    np.testing.assert_allclose(new.get_data(units="uV"), result, atol=1e-9)
    with pytest.raises(ValueError, match=r"Resample\(input_sfreq="):
        ew.Resample(100).fit(noise(3, 2, 500))
