import numpy as np
import pytest

from eegwork import dsp
from tests.support.signals import sine


@pytest.mark.parametrize(("old", "new"), [(500, 128), (250, 100), (128, 250), (250.27, 250)])
def test_a_tone_keeps_its_amplitude_and_time_on_a_large_offset(old, new):
    result = dsp.resample(sine(39, 10, old) + 2e5, old, new)
    expected = sine(39, 10, new) + 2e5
    np.testing.assert_allclose(result[100:900], expected[100:900], rtol=0, atol=0.02)


@pytest.mark.parametrize("freq", [50.5, 60, 95])
def test_nothing_above_the_new_nyquist_frequency_folds_back(freq):
    assert dsp.resample(sine(freq, 10), 250, 100)[100:-100].std() < 1e-3 * sine(freq, 10).std()


def test_a_rate_that_makes_no_sense_is_named():
    with pytest.raises(ValueError, match="new sampling rate"):
        dsp.resample(sine(10, 1), 250, 0)
