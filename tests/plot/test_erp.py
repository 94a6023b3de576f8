import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import eegwork as ew
from tests.support.trials import toy_trials


def waves(X):
    pooled = np.asarray(X)[:, [X.ch_names.index("Cz"), X.ch_names.index("Pz")]].mean(axis=1)
    return pooled - pooled[:, :21].mean(axis=1, keepdims=True)


def check_class(ax, position, label, cases):
    (line,) = [line for line in ax.lines if line.get_label() == label]
    np.testing.assert_allclose(line.get_xdata(), np.arange(-200, 801, 10), atol=1e-9)
    np.testing.assert_allclose(line.get_ydata(), cases.mean(axis=0), atol=1e-9)
    x, band = ax.collections[position].get_paths()[0].vertices.T
    interval = stats.ttest_1samp(cases[:, 58], 0).confidence_interval(0.9)
    np.testing.assert_allclose(np.unique(band[np.isclose(x, 380)]), interval)


def test_each_subject_counts_once():
    X, y, groups = toy_trials()
    X, y, groups = X[15:], y[15:], groups[15:]
    ax = ew.plot.grand_average(X, y, confidence=0.9, order=["target", "standard"])
    means = [waves(X)[(groups == who) & (y == "target")].mean(axis=0) for who in set(groups)]
    check_class(ax, 0, "target", np.array(means))
    (window,) = ax.patches
    assert (window.get_x(), window.get_width()) == (300, 200)
    assert "90 % bands over 4 subjects" in ax.get_title("left")
    ax = ew.plot.grand_average(X[y == "target"], y[y == "target"], confidence=0.9)
    check_class(ax, 0, "target", np.array(means))


def test_one_subject_has_bands_over_trials():
    X, y, _ = toy_trials(1)
    _, given = plt.subplots()
    assert ew.plot.grand_average(X, y, confidence=0.9, ax=given) is given
    check_class(given, 1, "target", waves(X)[y == "target"])
    assert "24 trials of one subject" in given.get_title("left")


def test_a_missing_channel_needs_a_policy_and_labels_stay_text():
    X, y, _ = toy_trials(2, without_cz=["01"])
    with pytest.raises(ValueError, match="subject 01.*Give grand_average"):
        ew.plot.grand_average(X, y)
    ax = ew.plot.grand_average(X, np.where(y == "target", "$\\x$", "_b"), missing="omit")
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 2


def test_bad_input_is_named():
    X, y, _ = toy_trials(1)
    with pytest.raises(TypeError, match="Windows.from_array"):
        ew.plot.grand_average(np.asarray(X), y)
    with pytest.raises(ValueError, match="one value for each"):
        ew.plot.grand_average(X, y[1:])
    with pytest.raises(ValueError, match="'target' has one trial"):
        ew.plot.grand_average(X[:3], y[:3])
    with pytest.raises(ValueError, match="two subjects"):
        ew.plot.grand_average(X, y, within=True)
    with pytest.raises(ValueError, match="in seconds"):
        ew.plot.grand_average(X, y, tmin=300, tmax=500)
