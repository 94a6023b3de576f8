import numpy as np
import pytest
from scipy import fft, signal
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork._errors import UnsuitableDataError
from tests.support.signals import noise, sine

OFFSET = 1.3


def coloured(exponent=1.5, sfreq=128, gain=lambda freqs: 1, seconds=1000):
    """Four channels of noise with the density 10**OFFSET / f**exponent, times `gain`."""
    n_times = seconds * sfreq
    freqs = np.maximum(fft.rfftfreq(n_times, 1 / sfreq), 0.2)
    density = 10**OFFSET / freqs**exponent * gain(freqs)
    white = np.random.default_rng(0).normal(size=(4, n_times))
    return fft.irfft(fft.rfft(white) * np.sqrt(density * sfreq / 2))


def rows(data, sfreq=128, duration=5):
    return ew.make_windows(ew.Recording(data, sfreq, ["Fz", "Cz", "Pz", "Oz"]), duration, 0)[0]


def means(X, *steps, **options):
    """The mean exponent, offset and power above the line, over rows and channels."""
    table = make_pipeline(*steps, ew.Aperiodic(**options)).fit_transform(X)
    return table.to_numpy().reshape(len(X), -1, 4).mean(axis=(0, 2))


def peak(centre, height, width):
    return lambda freqs: 10 ** (height * np.exp(-0.5 * ((freqs - centre) / width) ** 2))


@pytest.mark.parametrize("exponent", [0, 1, 2])
@pytest.mark.parametrize("duration", [2, 5, 20])
def test_known_spectra_at_any_length(exponent, duration):
    # Without the correction, the offset would be 0.25 too low at 2 s, and 0.08 at 5 s.
    found = means(rows(coloured(exponent), duration=duration))
    np.testing.assert_allclose(found, [exponent, OFFSET, 0, 0, 0], atol=0.035)


@pytest.mark.parametrize(
    ("centre", "height", "width"),
    [(10, 1.5, 1), (8, 1, 1.2), (12.5, 1, 2), (6, 0.5, 0.7), (19, 0.5, 2)],
)
def test_a_peak_does_not_pull_it_and_is_measured(centre, height, width):
    gain = peak(centre, height, width)
    change = means(rows(coloured(gain=gain))) - means(rows(coloured()))
    np.testing.assert_allclose(change[:2], 0, atol=0.01)
    freqs = np.arange(0, 40, 0.4)
    bands = [(freqs >= low) & (freqs < high) for low, high in [(4, 8), (8, 13), (13, 30)]]
    np.testing.assert_allclose(
        change[2:], [np.log10(gain(freqs[b]).mean()) for b in bands], atol=0.04
    )


def test_a_tilt_and_a_gain_move_nothing_but_the_line():
    gain = peak(10, 1, 1)
    change = means(rows(10 * coloured(2, gain=gain))) - means(rows(coloured(1, gain=gain)))
    np.testing.assert_allclose(change, [1, 2, 0, 0, 0], atol=0.015)


@pytest.mark.parametrize("sfreq", [128, 250])
@pytest.mark.parametrize(
    "steps",
    [
        [ew.Filter()],
        [ew.Filter(0.1, 45)],
        [ew.Filter(1, 30)],
        [ew.Filter(2, 28, method="fir")],
        [ew.Filter(2.5, 27, method="fft")],
        [ew.Filter(notch=25)],
        [ew.Filter(1, 35), ew.Resample(100), ew.Filter(2, None), ew.Epocher()],
    ],
    ids=repr,
)
def test_no_edge_or_notch_of_a_filter_pulls_it(steps, sfreq):
    X = rows(coloured(sfreq=sfreq, seconds=500), sfreq)
    np.testing.assert_allclose(means(X, *steps), means(X), atol=0.03)


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("notched", [False, True])
def test_neither_hum_nor_an_unknown_notch_pulls_a_wide_fit(mains, notched):
    data = coloured(sfreq=250, seconds=200)
    spoilt = data + sine(mains + 0.07, 200, amplitude=100)
    if notched:
        spoilt = ew.dsp.filter_signal(spoilt, 250, None, None, mains)
    found, expected = (means(rows(one, 250), freq_range=(2, 90)) for one in (spoilt, data))
    np.testing.assert_allclose(found, expected, atol=0.02)


@pytest.mark.parametrize(
    ("sfreq", "gain", "pull"),
    [
        (250, lambda freqs: np.sinc(freqs / 250) ** 6, 0.05),  # a converter's sinc³ filter
        (128, lambda freqs: 1 / (1 + (freqs / 43) ** 10), 0.005),  # a headset's edge at 43 Hz
        (250, lambda freqs: 1 / (1 + (freqs / 40) ** 4), 0.08),  # a gentle analogue one
    ],
)
def test_an_amplifiers_own_low_pass_pulls_it_little(sfreq, gain, pull):
    behind, plain = (coloured(sfreq=sfreq, seconds=200, **own) for own in ({"gain": gain}, {}))
    assert means(rows(behind, sfreq))[0] - means(rows(plain, sfreq))[0] == pytest.approx(
        pull, abs=0.01
    )


@pytest.mark.parametrize(("edges", "end"), [((4, 45), "lower"), ((1, 20), "upper")])
def test_a_filter_inside_the_range_is_refused_if_known_and_else_noticed(edges, end):
    data = coloured(seconds=100)
    with pytest.raises(UnsuitableDataError, match="which is filtered out"):
        means(rows(data), ew.Filter(*edges))
    with pytest.warns(UserWarning, match=f"At the {end} end"):
        means(rows(ew.dsp.filter_signal(data, 128, *edges)))


def test_other_frequencies_serve_behind_a_narrow_filter():
    found = means(rows(coloured()), ew.Filter(4, 30), freq_range=(4, 30), skip=(7, 14))
    np.testing.assert_allclose(found, [1.5, OFFSET, 0, 0, 0], atol=0.05)


def test_without_skip_it_is_a_plain_fit_to_scipys_spectrum():
    data = noise(3, 2, 640)
    freqs, psd = signal.welch(data.reshape(6, -1), 128, nperseg=320)
    inside = (freqs >= 2) & (freqs < 30)
    slopes = np.polyfit(np.log10(freqs[inside]), np.log10(psd[:, inside]).T, 1)[0]
    found = ew.Aperiodic(skip=None, sfreq=128).fit_transform(data)
    np.testing.assert_allclose(found[:, :2].ravel(), -slopes)


def test_a_saved_model_keeps_the_gain_and_takes_another_length(tmp_path):
    data = coloured(seconds=500)
    model = make_pipeline(ew.Filter(1, 30), ew.Aperiodic(["alpha"], channels=["Fz"])).fit(
        rows(data)
    )
    ew.save_model(model, tmp_path / "slope.skops")
    with pytest.warns(UserWarning, match="fitted on windows of 5 s"):
        table = ew.load_model(tmp_path / "slope.skops").transform(rows(data, duration=2))
    assert list(table) == ["exponent_Fz", "offset_Fz", "periodic_alpha_Fz"]
    assert table["exponent_Fz"].mean() == pytest.approx(1.5, abs=0.06)
    labels = [
        "Aperiodic exponent, Fz",
        "Aperiodic offset, Fz",
        "Power above the 1/f fit, alpha, Fz",
    ]
    assert ew.features.describe_features(table)["label"].tolist() == labels
    assert ew.features.feature_label("offset_ms") == "offset_ms"


def test_what_cannot_be_fitted_says_why():
    data = coloured(seconds=20)
    with pytest.raises(UnsuitableDataError, match="Segments of 1 s are too short"):
        means(rows(data, duration=1))
    with pytest.raises(UnsuitableDataError, match="Most of the band 'gamma'"):
        means(rows(data), ew.Filter(1, 30), bands=["gamma"])
    with pytest.raises(ValueError, match="leaves nothing of freq_range"):
        means(rows(data), freq_range=(5, 20))
    one, other = rows(data).recordings[0], rows(2 * data).recordings[0]
    with pytest.raises(UnsuitableDataError, match="different filters"):
        means(ew.make_windows([one, ew.Filter().fit_transform(other)])[0])


@pytest.mark.needs("specparam")
def test_it_agrees_with_specparam_on_real_rest(shared_data):
    from specparam import SpectralGroupModel

    ours, spectra = [], []
    for path in sorted((shared_data / "eegmat").glob("Subject*_1.edf")):
        recording = ew.read_recording(path, channels=["Fz", "O1"])
        X = ew.make_windows(recording.with_blocks([(0, 60, "rest")]))[0]
        ours.append(ew.Aperiodic().fit_transform(X).mean().to_numpy()[:4].reshape(2, 2).T)
        freqs, psd = signal.welch(recording.data[:, : 60 * 500], 500, nperseg=1250)
        spectra.append(psd)
    peer = SpectralGroupModel(
        peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.1, verbose=False
    )
    peer.fit(freqs, np.concatenate(spectra), [2, 30])
    # Our offset is a mean of the windows' logarithms, which is the lower where the power varies.
    for found, name, most in zip(
        np.concatenate(ours).T, ("exponent", "offset"), (0.06, 0.1), strict=True
    ):
        theirs = peer.get_params("aperiodic", name)
        assert np.corrcoef(found, theirs)[0, 1] > 0.94
        assert np.median(np.abs(found - theirs)) < most
