import numpy as np
import pytest
from scipy.special import xlogy

from eegwork import dsp
from tests.support.signals import noise

TIME = np.arange(2500) / 250


def coupled(depth, slow=6.1):
    rhythm = np.sin(2 * np.pi * slow * TIME)
    return 20 * rhythm + 5 * (1 + depth * rhythm) * np.sin(2 * np.pi * 37.5 * TIME)


@pytest.mark.parametrize("depth", [0.0, 0.3, 0.9])
def test_known_modulation(depth):
    wide = (20, 70)  # passes both side bands whole
    data = coupled(depth)[None]
    assert dsp.pac(data, 250, (4, 8), wide, method="mvl") == pytest.approx(2.5 * depth, abs=0.02)
    shares = (1 + depth * np.sinc(1 / 18) * np.cos((np.arange(18) + 0.5) * np.pi / 9)) / 18
    index = 1 + xlogy(shares, shares).sum() / np.log(18)
    assert dsp.pac(data, 250, (4, 8), wide) == pytest.approx(index, rel=0.03, abs=1e-5)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:tensorpac")
@pytest.mark.filterwarnings("ignore::SyntaxWarning", "ignore:invalid escape")  # on compiling it
@pytest.mark.parametrize(("method", "code"), [("mvl", 1), ("tort", 2)])
def test_it_follows_tensorpac_over_coupling_strengths(method, code):
    from tensorpac import Pac

    data = np.stack([coupled(depth) for depth in np.linspace(0, 1, 21)]) + noise(21, 2500) / 4
    peer = Pac(idpac=(code, 0, 0), f_pha=[4, 8], f_amp=[30, 45], verbose="error")
    theirs = peer.filterfit(250, data, n_jobs=1, verbose="error").ravel()
    ours = dsp.pac(data[:, None], 250, method=method).ravel()
    assert np.corrcoef(ours, theirs)[0, 1] > 0.99
    assert ours[-1] > 10 * ours[0]


@pytest.mark.parametrize("slow", [4.0, 5.0, 6.0, 7.0, 8.0])
def test_a_steady_rhythm_that_visits_few_phases_is_no_coupling(slow):
    assert dsp.pac(coupled(0, slow)[None, :1000], 250) < 1e-4


def test_a_pair_takes_the_phase_from_its_first_channel():
    slow = 20 * np.sin(2 * np.pi * 6.1 * TIME)
    data = np.stack([slow, coupled(0.9) - slow]) + noise(2, 2500) / 10
    forwards, backwards = dsp.pac(data, 250, pairs=[(0, 1), (1, 0)])
    assert forwards > 10 * backwards


def test_bands_that_cannot_show_coupling():
    data = noise(1, 2500)
    with pytest.warns(UserWarning, match="side bands.*at least 12 Hz wide"):
        dsp.pac(data, 250, amplitude_band=(30, 40))
    with pytest.raises(ValueError, match="must lie above"):
        dsp.pac(data, 250, (30, 45), (4, 8))
    with pytest.raises(ValueError, match="Nyquist"):
        dsp.pac(data, 80)
