import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegwork import deep
from eegwork.deep import _augment
from tests.support.signals import noise, sine

STRENGTHS = pytest.mark.parametrize("strength", [1, 2, 3])
NAMES = ["time_shift", "time_mask", "band_stop", "add_noise", "frequency_shift", "augment"]


def apply(name, epochs, sfreq=250, **options):
    rate = () if name == "add_noise" else (sfreq,)
    return getattr(deep, name)(epochs, *rate, **{"random_state": 0} | options)


def copies(signal, count=600):
    return np.tile(signal, (count, 1, 1))


def assert_fills(values, low, high):
    slack = 0.03 * (high - low)
    assert low - 1e-9 <= values.min() < low + slack
    assert high - slack < values.max() <= high + 1e-9


@STRENGTHS
def test_time_shift(strength):
    ramp = np.arange(500.0)
    shifted = apply("time_shift", copies([ramp, -ramp]), strength=strength)
    shifts = (250 - shifted[:, 0, 250]).astype(int)
    assert_fills(np.abs(shifts) / 250, 0.04, 0.24 * strength)
    assert 0.4 < (shifts > 0).mean() < 0.6
    for epoch, shift in zip(shifted[:20], shifts, strict=False):
        expected = np.pad(ramp, 200, mode="reflect")[200 - shift : 700 - shift]
        np.testing.assert_array_equal(epoch, [expected, -expected])


@STRENGTHS
def test_time_mask(strength):
    epoch = np.random.default_rng(0).uniform(2, 4, (2, 1000))
    epoch[0, :2] = 1, 9
    masked = apply("time_mask", copies(epoch), strength=strength)
    changed = masked != epoch
    assert set(masked[changed]) == {5}
    np.testing.assert_array_equal(changed[:, 0], changed[:, 1])
    assert set(np.diff(changed[:, 0], prepend=False, append=False).sum(axis=1)) == {2}
    assert_fills(changed[:, 0].sum(axis=1) / 250, 0.08, 0.72 * strength)


def test_a_mask_never_takes_the_whole_epoch():
    epochs = noise(300, 1, 500)
    assert_fills((apply("time_mask", epochs, strength=3) != epochs).mean(axis=2), 0.04, 0.9)


@STRENGTHS
@pytest.mark.parametrize(("sfreq", "top"), [(250, 83), (128, 64)])
def test_band_stop(strength, sfreq, top):
    impulse = np.eye(1, 4 * sfreq)
    gain = np.fft.rfft(apply("band_stop", copies(impulse), sfreq, strength=strength))[:, 0]
    stopped = np.abs(gain) < 1e-9
    np.testing.assert_allclose(gain[~stopped], 1)
    assert set(stopped.sum(axis=1) / 4) == {5 * strength}
    assert_fills(np.nonzero(stopped)[1] / 4, 3, top - 0.25)


@STRENGTHS
def test_noise_follows_the_range(strength):
    epochs = copies(np.linspace(-20, 30, 4000), 300)
    sigma = (apply("add_noise", epochs, strength=strength) - epochs).std(axis=2) / 50
    assert sigma.min() == pytest.approx(0.02, abs=0.006)
    assert sigma.max() == pytest.approx(0.2 * strength, rel=0.04)


@STRENGTHS
def test_frequency_shift_moves_a_sine_and_leaves_the_offset(strength):
    shifted = apply("frequency_shift", copies(sine(20, 2) + 7), strength=strength)[:, 0] - 7
    freqs = np.arcsin(shifted[:, 1] / 10) * 250 / (2 * np.pi)
    assert_fills(freqs, 20 - 2 * strength, 20 + 2 * strength)
    np.testing.assert_allclose(shifted, [sine(freq, 2) for freq in freqs], atol=1e-6)


def test_augment_picks_two_different_changes_evenly(monkeypatch):
    for power, name in enumerate(["_shift", "_mask", "_stop", "_noise", "_detune"]):
        monkeypatch.setattr(_augment, name, lambda epochs, *_, mark=10**power: epochs + mark)
    marks, counts = np.unique(apply("augment", np.zeros((2000, 1, 1))), return_counts=True)
    assert set(marks) == {10**a + 10**b for a in range(5) for b in range(a)}
    assert counts.min() > 150


@given(st.sampled_from(NAMES), st.integers(40, 300), st.integers(1, 3), st.integers(0, 99))
def test_seeded_and_harmless(name, n_times, strength, seed):
    epoch = noise(2, n_times)
    epoch.flags.writeable = False
    first, again = (apply(name, epoch, 64, strength=strength, random_state=seed) for _ in range(2))
    assert first.shape == epoch.shape
    assert np.isfinite(first).all()
    assert not np.allclose(first, epoch)
    np.testing.assert_array_equal(first, again)


@pytest.mark.parametrize(
    ("name", "epochs", "options", "message"),
    [
        ("augment", noise(2, 500), {"strength": 4}, "strength=4"),
        ("augment", noise(500), {}, "must have the shape"),
        ("augment", noise(2, 500) * np.nan, {}, "NaN"),
        ("time_shift", noise(2, 500), {"sfreq": 0}, "sfreq"),
        ("time_mask", noise(500, 8), {}, "too short"),
        ("band_stop", noise(2, 500), {"sfreq": 30, "strength": 3}, "no band 15 Hz wide"),
    ],
)
def test_bad_input(name, epochs, options, message):
    with pytest.raises(ValueError, match=message):
        apply(name, epochs, **options)
