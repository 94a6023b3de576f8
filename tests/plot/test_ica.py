import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from eegwork.plot import ica_components, iclabel_classes
from eegwork.preprocessing._iclabel_network import CLASSES
from tests.support.blinks import blinking, remade


def draw(recording, **options):
    ax = ica_components(ew.ICACleaner().fit(recording), recording, **options)
    ax.figure.canvas.draw()
    return ax, [label.get_text() for label in ax.get_yticklabels()]


def test_the_lines_are_the_signal_before_and_after():
    recording, own = blinking()[0], plt.subplots()[1]
    ax, labels = draw(recording, channels=["fz"], tmin=20, tmax=40, ax=own)
    assert ax is own
    assert labels[0].endswith("eye\nremoved")
    assert labels[1:] == ["Fz"]
    assert len(ax.child_axes[0].images) == 1
    cleaned = ew.ICACleaner().fit_transform(recording)
    for line, expected in zip(ax.lines[1:3], (recording, cleaned), strict=True):
        assert line.get_xdata()[0] == 20
        assert np.ptp(line.get_ydata() - expected.data[0, 2560:5120]) < 1e-9


def test_by_default_it_shows_blinks():
    ax, _ = draw(blinking()[0])
    assert np.ptp(ax.get_xlim()) == pytest.approx(10, abs=0.01)
    assert np.abs(ax.lines[1].get_ydata() - ax.lines[2].get_ydata()).max() > 50


def test_nothing_removed_and_unknown_places():
    ax, labels = draw(blinking(clean=True)[0])
    assert ax.get_title("left") == "None of 8 components removed"
    assert len(labels) == 8
    unnamed = remade(blinking()[0], ch_names=[f"$_{i}^^$" for i in range(8)])
    ax, labels = draw(unnamed, components="all")
    assert len(labels) == 16
    assert [len(inset.patches) for inset in ax.child_axes] == [8] * 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"components": [8]}, "no component 8"),
        ({"components": "kept"}, "not known"),
        ({"channels": ["T7"]}, "T7 is missing"),
        ({"tmin": 10, "tmax": 5}, "tmin"),
        ({"tmax": 1000}, "tmax"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        draw(blinking()[0], **options)


def test_one_recording_only():
    for X in (blinking(), ew.make_windows(blinking())[0]):
        with pytest.raises(TypeError, match="one Recording"):
            draw(X)


def test_bars_are_means_in_the_order_of_the_stages():
    table = pd.DataFrame(np.arange(21).reshape(3, 7), columns=list(CLASSES))
    ax = iclabel_classes(table.assign(stage=["raw", "raw", "corrected"]))
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    np.testing.assert_array_equal(heights, [np.arange(7) + 3.5, np.arange(7) + 14])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["raw", "corrected"]
    with pytest.raises(ValueError, match="lacks the columns stage"):
        iclabel_classes(table)
