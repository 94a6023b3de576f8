import numpy as np
import pytest
from scipy.signal import butter, hilbert, lfilter, sosfiltfilt

from eegwork import dsp
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine
from tests.support.timefreq import coupled

across_trials = pytest.mark.parametrize("test", [dsp.plv_test, dsp.coherence_test])
BANDS = ["theta", "alpha", "beta"]


def brown(*shape, seed=0):
    return lfilter([1], [1, -0.95], noise(*shape, seed=seed))


def rhythms(phases):
    """10 Hz in noise, with the phases (trials, channels)."""
    waves = [[sine(10, 2, 128, phase=phase) for phase in trial] for trial in phases]
    return waves + noise(*np.shape(waves))


@across_trials
@pytest.mark.parametrize("n_trials", [10, 40])
def test_independent_noise_is_significant_one_time_in_twenty(test, n_trials):
    results = [
        test(brown(n_trials, 8, 256, seed=seed), 128, BANDS, n_permutations=59, random_state=seed)
        for seed in range(25)
    ]
    _, _, z, p = np.stack(results, axis=1)
    assert np.mean(p <= 0.05) == pytest.approx(0.05, abs=0.017)
    assert z.mean() == pytest.approx(0, abs=0.1)
    assert z.std() == pytest.approx(1, abs=0.1)


def test_over_time_p_is_corrected_for_the_samples():
    options = {"over_time": True, "n_permutations": 39}
    p = [dsp.plv_test(brown(12, 8, 128, seed=s), 128, BANDS, **options).p for s in range(15)]
    assert np.mean(np.min(p, axis=-1) <= 0.05) == pytest.approx(0.05, abs=0.02)


@across_trials
def test_coupling_is_found_in_its_band_and_pair(test):
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (30, 3))
    phases[:, 2] = phases[:, 0] + 1
    result = test(rhythms(phases), 128, ["alpha", "gamma"], pairs=[(1, 2), (2, 0)])
    assert result.p[0, 1] == 1 / 500
    assert result.z[0, 1] > 5
    assert np.delete(result.z, 1).max() < 3


def test_a_response_that_every_trial_repeats_is_no_coupling():
    result = dsp.plv_test(rhythms(np.zeros((30, 8))), 128, ["alpha"], n_permutations=99)
    assert result.chance.min() > 0.85
    assert np.mean(result.p <= 0.05) < 0.2


def test_over_time_finds_when():
    data = noise(30, 2, 384)
    data[:, 1, 192:] = data[:, 0, 192:]
    result = dsp.plv_test(data, 128, ["beta"], over_time=True, n_permutations=99)
    assert result.p.shape == (1, 1, 384)
    assert result.p[0, 0, 210:].max() == 0.01
    assert result.p[0, 0, :170].min() > 0.01


def test_the_values_follow_mne_connectivity(shared_data):
    from mne_connectivity import spectral_connectivity_epochs

    data = eegmat_epochs(shared_data, count=40, seconds=2)
    pairs = np.triu_indices(8, 1)
    options = {"indices": pairs, "sfreq": 500, "verbose": "error"}
    fourier = {"mode": "fourier", "fmin": 8, "fmax": 12.75}
    theirs = spectral_connectivity_epochs(data, method="coh", **fourier, **options).get_data()
    ours = dsp.coherence_test(data, 500, ["alpha"], n_permutations=19).value[0]
    np.testing.assert_allclose(ours, (theirs**2).mean(axis=1), atol=1e-3)
    morlet = {"mode": "cwt_morlet", "cwt_freqs": np.array([10.5]), "cwt_n_cycles": 5}
    theirs = spectral_connectivity_epochs(data, method="plv", **morlet, **options).get_data()
    ours = dsp.plv_test(data, 500, ["alpha"], n_permutations=19).value[0]
    np.testing.assert_allclose(ours, theirs.mean(axis=(1, 2)), atol=0.04)


@pytest.mark.parametrize("method", ["tort", "mvl"])
def test_pac_in_noise_is_significant_one_time_in_twenty(method):
    result = dsp.pac_test(brown(1200, 640), 128, method=method, n_permutations=59)
    assert np.mean(result.p <= 0.05) == pytest.approx(0.05, abs=0.02)
    assert result.z.mean() == pytest.approx(0, abs=0.15)
    assert result.z.std() == pytest.approx(1.1, abs=0.15)


def test_true_pac_is_found_in_its_direction():
    data = np.stack([coupled(30), coupled(30, depth=0, seed=1)])
    pairs = [(0, 0), (1, 1), (1, 0)]
    result = dsp.pac_test(data, 250, (4, 8), (30, 50), pairs=pairs, n_permutations=199)
    np.testing.assert_allclose(result.value, dsp.pac(data, 250, (4, 8), (30, 50), pairs=pairs))
    assert result.z[0] > 4
    assert result.p[0] <= 0.02
    assert result.p[1:].min() > 0.05


@pytest.mark.filterwarnings("ignore::DeprecationWarning:tensorpac")
@pytest.mark.filterwarnings("ignore::SyntaxWarning", "ignore:invalid escape")  # on compiling it
def test_the_comodulogram_equals_tensorpac_on_scipy_s_filters():
    from tensorpac.methods import modulation_index

    data = coupled(30)[None]

    def analytic(centre, reach):
        sos = butter(4, [centre - reach, centre + reach], "bandpass", fs=250, output="sos")
        return hilbert(sosfiltfilt(sos, data))[None]

    def index(slow, fast):
        return modulation_index(np.angle(analytic(slow, 1)), np.abs(analytic(fast, slow + 2)))

    slow, fast, ours = dsp.comodulogram(data, 250, [3, 6, 9], range(24, 70, 8))
    assert np.unravel_index(ours[0].argmax(), (6, 3)) == (2, 1)
    theirs = [[index(one, other).item() for one in slow] for other in fast]
    np.testing.assert_allclose(ours[0], theirs, rtol=0.05, atol=5e-4)


def test_the_comodulogram_leaves_out_bands_that_overlap():
    _, _, values = dsp.comodulogram(noise(2, 1000), 250, [4, 12], [20, 40], pairs=[(0, 1)])
    assert np.isnan(values).tolist() == [[[False, True], [False, False]]]
    assert not np.isnan(dsp.comodulogram(noise(1, 256), 128)[2]).any()


@pytest.mark.parametrize("test", [dsp.plv_test, dsp.coherence_test, dsp.pac_test])
def test_the_seed_decides(test):
    data = noise(8, 2, 256)
    one, same, other = (test(data, 128, n_permutations=19, random_state=s).z for s in (1, 1, 2))
    np.testing.assert_array_equal(one, same)
    assert not np.array_equal(one, other)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: dsp.plv_test(x[:3], 128), "8 trials or more"),
        (lambda x: dsp.plv_test(x[0], 128), r"\(trials, channels, samples\)"),
        (lambda x: dsp.coherence_test(x, 128, n_permutations=10), "at least 19"),
        (lambda x: dsp.coherence_test(x, 128, pairs=[("Fz", "Pz")]), "channel positions"),
        (lambda x: dsp.pac_test(x[..., :128], 128), "Use 1.5 s or more"),
        (lambda x: dsp.comodulogram(x, 128, [10], [60]), "above the Nyquist"),
        (lambda x: dsp.comodulogram(x, 128, [10], [15]), "overlaps every phase band"),
    ],
)
def test_wrong_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(noise(8, 2, 256))
