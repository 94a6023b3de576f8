import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.quiver import Quiver

import eegwork as ew
from eegwork import dsp, plot
from tests.support.signals import noise, sine, toy_study
from tests.support.timefreq import STEPS, coupled, staircase

power_maps = pytest.mark.parametrize("draw", [plot.spectrogram, plot.scalogram])


def drawn(ax):
    """The centres of the cells along x and y, and their values."""
    mesh = ax.collections[0]
    corners = np.asarray(mesh.get_coordinates())
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    return centres[0, :, 0], centres[:, 0, 1], mesh.get_array()


@pytest.mark.parametrize(
    ("draw", "options"),
    [(plot.spectrogram, {"segment": 0.25, "pad_to": 2}), (plot.scalogram, {"n_cycles": 4})],
)
def test_the_staircase_is_drawn_where_it_is(draw, options):
    times, freqs, values = drawn(draw(staircase(), sfreq=256, h_freq=50, **options))
    middles = values[:, np.searchsorted(times, 0.12 + 0.25 * np.arange(8))]
    np.testing.assert_allclose(freqs[middles.argmax(axis=0)], STEPS, atol=1)
    np.testing.assert_allclose(middles.max(axis=0)[1:], 10 * np.log10(50), atol=0.7)


def test_the_cone_is_that_of_the_wavelets():
    ax = plot.scalogram(toy_study(1)[0], "Fz", tmin=10, tmax=14)
    (left, freqs), (right, _) = (line.get_data() for line in ax.lines)
    seconds = dsp.cone_of_influence(512, 128, freqs).sum(axis=1) / 2 / 128
    np.testing.assert_allclose([left - 10, 14 - right], [seconds, seconds], atol=1 / 128)


@power_maps
def test_trials_are_averaged_against_a_baseline(draw):
    data = sine(10, 6) * np.repeat([1, 0.5], 750) + noise(3, 1, 1500) / 100
    X = ew.Windows.from_array(data, 250, ["Pz"])._replace(tmin=-3.0)
    ax = draw(X, baseline=(-2, -1))
    times, freqs, values = drawn(ax)
    row = values[np.abs(freqs - 10).argmin()]
    np.testing.assert_allclose(np.interp([-1.5, 1.5], times, row), [0, -6], atol=0.1)
    assert ax.get_title() == "Pz, mean of 3 epochs"


@power_maps
def test_a_recording_shows_its_blocks_and_bad_spans(draw):
    data = noise(1, 60 * 128)
    data[:, 1280:2560] = np.nan
    blocks = [(0, 30, "rest"), (30, 30, "$2$-back^^")]
    recording = ew.Recording(data, 128, ["Fz"], blocks=blocks, bad_spans=[(10, 10)])
    ax = draw(recording, "fz", baseline=(0, 30), ax=plt.subplots()[1])
    ax.figure.canvas.draw()
    assert [t.get_text() for t in ax.child_axes[0].get_xticklabels()] == ["rest", r"\$2\$-back^^"]
    assert [(patch.get_x(), patch.get_width()) for patch in ax.patches] == [(10, 10)]
    times, _, values = drawn(ax)
    assert len(times) <= 1500
    assert 10 ** (values[:, times > 30] / 10).mean() < 1.15  # the zeros are not in the baseline
    assert ax.collections[0].get_clim()[1] < 30


def test_a_raw_gives_the_same_as_its_recording():
    recording = toy_study(1)[0]
    one, other = (drawn(plot.spectrogram(x, "Cz"))[2] for x in (recording, recording.to_raw()))
    np.testing.assert_allclose(one, other)


def test_arrows_point_up_where_the_first_channel_leads():
    data = np.stack([sine(10, 6, phase=np.pi / 2), sine(10, 6)]) + noise(2, 1500) / 20
    recording = ew.Recording(data, 250, ["Fz", "Pz"])
    ax = plot.wavelet_coherence(recording, "Fz-Pz", l_freq=9, h_freq=11)
    assert drawn(ax)[2].min() > 0.9
    (arrows,) = (artist for artist in ax.collections if isinstance(artist, Quiver))
    assert arrows.V.min() > 0.99
    ax = plot.wavelet_coherence(data[::-1], sfreq=250, l_freq=9, h_freq=11)
    assert ax.collections[-1].V.max() < -0.99


def test_the_comodulogram_peaks_at_the_coupling():
    slow, fast, values = drawn(plot.comodulogram(coupled(20), sfreq=250))
    row, column = np.unravel_index(values.argmax(), values.shape)
    assert (slow[column], fast[row]) == pytest.approx((6, 40), abs=1)


def test_filter_responses_share_axes():
    ax = plot.filter_response(ew.Filter(7, 10, None), 250)
    plot.filter_response(ew.Filter(method="fir").fit(toy_study(1)), ax=ax)
    band, wide = (line.get_data() for line in ax.lines)
    np.testing.assert_allclose(np.interp([7, 8.5, 10], *band), [-6.02, 0, -6.02], atol=0.01)
    assert wide[0][-1] == 64
    assert np.interp(50, *wide) < -80
    assert [t.get_text() for t in ax.get_legend().get_texts()] == ["IIR, 7–10 Hz", "FIR, 1–45 Hz"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: plot.spectrogram(r), "Name one channel.*Fz, Cz"),
        (lambda r: plot.spectrogram(r, "F9"), "F9 is missing"),
        (lambda r: plot.spectrogram([r, r], "Fz"), "one recording"),
        (lambda r: plot.spectrogram("rest.edf", "Fz"), "read_recording"),
        (lambda r: plot.spectrogram(r.data[0]), "needs sfreq"),
        (lambda r: plot.spectrogram(r, "Fz", sfreq=128), "only describes a plain array"),
        (lambda r: plot.spectrogram(r, "Fz", tmax=1), "gives 1 segments"),
        (lambda r: plot.spectrogram(r, "Fz", baseline=(0, 0.2)), "holds none"),
        (lambda r: plot.scalogram(r, "Fz", tmax=600), "tmax must be"),
        (lambda r: plot.scalogram(r, "Fz", tmin=5, tmax=2), "must lie before"),
        (lambda r: plot.scalogram(r, "Fz", h_freq=100), "at most 64"),
        (lambda r: plot.scalogram(r, "Fz", l_freq=0), "l_freq must"),
        (lambda r: plot.scalogram(np.ones(500), sfreq=128), "flat"),
        (lambda r: plot.wavelet_coherence(r, "Fz"), "Name a pair"),
        (lambda r: plot.wavelet_coherence(r.data, sfreq=128), r"\(2, samples\)"),
        (lambda r: plot.comodulogram(r, "Fz", tmax=5, phase_freqs=[6]), "two or more rising"),
        (lambda r: plot.filter_response(ew.Filter()), "Give sfreq"),
        (lambda r: plot.filter_response(250), "must be a Filter"),
    ],
)
def test_wrong_input_leaves_no_figure(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(toy_study(1)[0])
    assert not plt.get_fignums()


def test_bad_spans_and_low_rates():
    recording = ew.Recording(noise(1, 1280), 128, ["Fz"], bad_spans=[(2, 4)])
    with pytest.raises(ValueError, match="bad span at 2 s"):
        plot.comodulogram(recording)
    with pytest.raises(ValueError, match="whole stretch is marked as bad"):
        plot.scalogram(recording, tmin=3, tmax=5)
    with pytest.warns(UserWarning, match="under 2.5 times") as caught:
        plot.spectrogram(recording, h_freq=60)
    assert caught[0].filename == __file__
