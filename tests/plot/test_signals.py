from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from scipy.spatial.distance import cdist

import eegwork as ew
from eegwork import plot
from eegwork.plot._scalp import _places

NAMES = ["Fz", "C3", "C4", "Pz", "Oz"]
SFREQ = 100


def make(n_subjects=6, names=NAMES):
    """Under high load, C3 is twice as large, and Fz and Pz share a theta rhythm."""
    rng = np.random.default_rng(0)
    y = np.tile(["high", "low"], 10 * n_subjects)
    subject = np.repeat(range(n_subjects), 20)
    data = rng.normal(size=(len(y), 5, 4 * SFREQ)) * (1 + subject[:, None, None])
    data[y == "high", 1] *= 2
    theta = signal.sosfiltfilt(signal.butter(4, (3, 9), "band", fs=SFREQ, output="sos"), data)
    data[y == "high", 3] += (theta[:, 0] - theta[:, 3])[y == "high"]
    return ew.Windows.from_array(data, SFREQ, names, subject=subject), y, data, subject


def test_spectra_are_scipys_in_decibels_with_each_subject_counting_once():
    X, y, data, subject = make()
    kept = (subject > 0) | (np.arange(len(y)) < 4)
    ax = plot.spectra(X[kept], y[kept], channels=["c3", "Oz"], l_freq=2, h_freq=30)
    freqs, psd = signal.welch(data[:, [1, 4]], SFREQ, nperseg=250)
    shown = (freqs >= 2) & (freqs <= 30)
    table = pd.DataFrame(10 * np.log10(psd.mean(axis=1))[:, shown])[kept]
    means = table.groupby([y[kept], subject[kept]]).mean()
    for line, level in zip(ax.lines, ["low", "high"], strict=False):
        np.testing.assert_allclose(line.get_xdata(), freqs[shown])
        np.testing.assert_allclose(line.get_ydata(), means.loc[level].mean())
    change = (means.loc["high"] - means.loc["low"]).iloc[:, 0]
    half = stats.t.ppf(0.975, 5) * change.sem() / np.sqrt(2)  # Cousineau-Morey, for two levels
    band = ax.collections[0].get_paths()[0].vertices
    assert np.ptp(band[band[:, 0] == freqs[shown][0], 1]) == pytest.approx(2 * half)
    assert "dB" in ax.get_ylabel()


def test_the_map_shows_six_decibels_on_the_left_where_the_amplitude_doubles():
    X, y, *_ = make()
    ax = plot.topomap(X, y, (15, 40))
    image = ax.images[0]
    left, right, bottom, top = image.get_extent()
    pixels = image.get_array()

    def at(name):
        across, up = _places()[name]
        row, column = (up - bottom) / (top - bottom), (across - left) / (right - left)
        return pixels[int(row * len(pixels)), int(column * len(pixels))]

    assert at("C3") == pytest.approx(20 * np.log10(2), abs=0.3)
    assert max(abs(at(name)) for name in ("Fz", "C4", "Pz", "Oz")) < 0.4
    dots, stars = ax.collections[-2:]
    np.testing.assert_allclose(stars.get_offsets(), [_places()["C3"]])
    assert len(dots.get_offsets()) == 4
    assert [text.get_text() for text in ax.texts if text.get_color() == "white"] == ["C3"]
    assert ax.child_axes[0].get_ylabel() == "high − low (dB)"
    turned = plot.topomap(X, y, (15, 40), levels=("high", "low")).images[0].get_array()
    np.testing.assert_allclose(turned, -pixels, atol=1e-4)


def test_the_places_are_those_of_the_textbooks():
    expected = {"Cz": (0, 0), "Fpz": (0, 0.8), "T7": (-0.8, 0), "C4": (0.4, 0), "Pz": (0, -0.4)}
    for name, place in expected.items():
        np.testing.assert_allclose(_places()[name], place, atol=0.06)


def test_the_graph_has_the_pair_that_locks_and_no_other():
    X, y, *_ = make()
    ax = plot.connectivity(X, y)
    (arc,) = ax.collections[1].get_segments()
    np.testing.assert_allclose(arc[[0, -1]], [_places()["Fz"], _places()["Pz"]])
    assert ax.collections[1].get_array()[0] > 0.4
    assert ax.get_xlabel().startswith("1 of 10 pairs")
    assert plot.connectivity(X, y, "gamma").get_xlabel().startswith("None of 10 pairs")


@pytest.mark.parametrize("cap", ["Fz C3 Cz C4 Pz PO7 Oz PO8", "F3 Fz F4 C3 C4 Pz O1 O2"])
def test_the_graph_draws_the_largest_pairs_and_no_line_touches_a_third_channel(cap):
    pairs = list(combinations(cap.split(), 2))
    y, groups = ["low", "high"] * 6, np.repeat(range(6), 2)
    values = np.outer([0, 1] * 6, range(1, 29)) + np.random.default_rng(0).normal(0, 0.01, (12, 28))
    table = pd.DataFrame(values, columns=[f"plv_theta_{a}-{b}" for a, b in pairs])
    ax = plot.connectivity(table, y, groups=groups)
    np.testing.assert_allclose(ax.collections[1].get_array(), range(19, 29), atol=0.05)
    assert ax.get_xlabel().startswith("28 of 28 pairs")
    assert ax.get_xlabel().endswith("28 up, 0 down; the largest 10 drawn")
    ax = plot.connectivity(table, y, groups=groups, n_pairs=None)
    ax.figure.draw_without_rendering()
    radius = np.sqrt(ax.collections[2].get_sizes()[0]) / 2 * ax.figure.dpi / 72  # in pixels
    for pair, arc in zip(pairs, ax.collections[1].get_segments(), strict=True):
        others = [_places()[name] for name in cap.split() if name not in pair]
        assert cdist(*map(ax.transData.transform, (arc, others))).min() > radius


def test_the_graph_corrects_for_multiple_tests():
    rng = np.random.default_rng(0)
    columns = [f"plv_theta_e{a}-e{b}" for a in range(15) for b in range(a)]
    table = pd.DataFrame(rng.normal(size=(20, len(columns))), columns=columns)
    y, groups = ["low", "high"] * 10, np.repeat(range(10), 2)
    assert (stats.ttest_rel(table[::2], table[1::2]).pvalue < 0.05).sum() > 2
    assert not plot.connectivity(table, y, groups=groups).collections[1].get_segments()


def test_a_feature_by_load_is_the_same_from_the_signal_and_from_a_table():
    X, y, _, subject = make()
    table = ew.BandPower().fit_transform(X)
    ax = plot.feature_by_load(X, y, "power_alpha_C3")
    means = 10 * table["power_alpha_C3"].groupby([y, subject]).mean()
    np.testing.assert_allclose(
        ax.lines[-1].get_ydata(), [means["low"].mean(), means["high"].mean()]
    )
    interval = stats.t.interval(0.95, 5, means["high"].mean(), means["high"].sem())
    np.testing.assert_allclose(ax.collections[-1].get_segments()[1][:, 1], interval)
    assert ax.get_ylabel() == "Power, alpha, C3 (dB re 1 µV²)"
    other = plot.feature_by_load(10 * table["power_alpha_C3"], y, unit="dB")
    np.testing.assert_allclose(other.lines[-1].get_ydata(), ax.lines[-1].get_ydata())
    assert plot.feature_by_load(X, y, "plv_theta_Fz-Pz").get_ylabel() == "PLV, theta, Fz–Pz"


def test_one_subject_is_drawn_without_tests_and_one_who_lacks_a_level_is_named():
    X, y, _, subject = make(1)
    assert not plot.spectra(X, y).collections
    assert plot.topomap(X, y).get_xlabel() == "1 subject, so no test"
    with pytest.raises(ValueError, match="needs two or more"):
        plot.connectivity(X, y)
    X, y, _, subject = make(3)
    kept = (subject != 1) | (y == "low")
    with pytest.warns(UserWarning, match="lack of one of 'low', 'high': subject 1"):
        assert "2 subjects" in plot.spectra(X[kept], y[kept]).get_title("left")


def test_wrong_input_is_named():
    X, y, data, _ = make(2)
    table, unnamed = ew.BandPower().fit_transform(X), np.where(y == "low", "cat", "dog")
    cases = {
        "ch1, ch2, ch3, ch4, ch5 is no name": lambda: plot.topomap(make(2, None)[0], y),
        "three channels or more": lambda: plot.topomap(table.iloc[:, :2], y),
        "Choose with band=": lambda: plot.topomap(table, y),
        "Did you mean 'alpha'": lambda: plot.topomap(table, y, "alfa"),
        "named like 'plv_theta_Fz-Pz'": lambda: plot.connectivity(table, y),
        "Give order=": lambda: plot.topomap(X, unnamed),
        "levels='top' is not known": lambda: plot.topomap(X, y, levels=("low", "top")),
        "one value for each of the 40 rows": lambda: plot.spectra(X, y[:-1]),
        "at most 50": lambda: plot.spectra(X, y, h_freq=60),
        "Channel Cz is missing": lambda: plot.spectra(X, y, channels=["Cz"]),
        "Windows.from_array": lambda: plot.spectra(data, y),
        "Name one of the table's columns": lambda: plot.feature_by_load(table, y),
        "cannot be computed from its name": lambda: plot.feature_by_load(X, y, "theta"),
    }
    for message, call in cases.items():
        with pytest.raises((ValueError, TypeError), match=message):
            call()
    assert not plt.get_fignums()


def test_on_real_data_alpha_falls_with_arithmetic(shared_data):
    recordings = ew.datasets.load_eegmat(shared_data / "eegmat", subjects=[3, 4, 7, 9, 12])
    X, y, _ = ew.make_windows(recordings, calibration="baseline")
    rest, task = (line.get_xydata() for line in plot.spectra(X, y, channels=["Pz", "O2"]).lines[:2])
    alpha = (rest[:, 0] > 8) & (rest[:, 0] < 13)
    assert (rest - task)[alpha, 1].mean() > 1


def test_the_title_leaves_room_for_the_multiplier_of_small_values():
    table, y = pd.DataFrame({"power": 1e-12 * np.arange(8.0)}), ["low", "high"] * 4
    with plt.rc_context({"axes.titley": 1.0}):  # as on a page
        ax = plot.feature_by_load(table, y, groups=["a"] * 8)
    ax.figure.draw_without_rendering()
    multiplier = ax.yaxis.get_offset_text()
    assert multiplier.get_text()
    assert not multiplier.get_window_extent().overlaps(ax._left_title.get_window_extent())


def test_spectra_of_the_same_windows_follow_their_settings():
    X, y, _, _ = make(2)
    settings = [{}, {"l_freq": 2, "h_freq": 41}, {"segment": 1.0}, {"channels": ["C3"]}]
    drawn = [plot.spectra(X, y, **own).lines[0].get_ydata() for own in settings]
    with ew.config_context(cache_bytes=0):
        for own, values in zip(settings, drawn, strict=True):
            np.testing.assert_array_equal(plot.spectra(X, y, **own).lines[0].get_ydata(), values)
