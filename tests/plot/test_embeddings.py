import sys
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.plot import _embeddings
from tests.support.signals import toy_study, toy_windows

X, y, _ = toy_windows(2)
TABLE = ew.BandPower().fit_transform(X)


def groups_in(ax):
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    return dict(zip(names, (points.get_offsets() for points in ax.collections), strict=True))


def test_both_panels_show_the_principal_components():
    by_class, by_recording = map(groups_in, ew.plot.embeddings(TABLE, y, method="pca"))
    left, sizes, _ = np.linalg.svd(TABLE - TABLE.mean(), full_matrices=False)
    expected = np.abs(left * sizes)[:, :2]
    assert list(by_class) == ["low", "high"]
    assert list(by_recording) == ["01, lab", "02, lab"]
    np.testing.assert_allclose(np.abs(by_class["high"]), expected[y == "high"])
    np.testing.assert_allclose(np.abs(by_recording["02, lab"]), expected[X.meta["subject"] == "02"])


def test_two_recordings_of_one_session_stay_apart():
    windows, _, _ = ew.make_windows([toy_study(1, seed=seed)[0] for seed in (0, 1)])
    ax = ew.plot.embeddings(ew.BandPower().fit_transform(windows), method="pca")
    assert list(groups_in(ax)) == ["01, lab (1)", "01, lab (2)"]


def test_an_array_on_given_axes_with_odd_labels():
    _, ax = plt.subplots()
    labels = np.where(y == "low", "_a", r"$\b$")
    assert ew.plot.embeddings(TABLE.to_numpy(), labels, method="pca", ax=ax) is ax
    assert len(groups_in(ax)) == 2
    ax.figure.canvas.draw()


def test_auto_takes_umap_only_where_it_is_installed(monkeypatch):
    # The real one takes half a minute to compile.
    fake = SimpleNamespace(UMAP=lambda **_: SimpleNamespace(fit_transform=lambda v: v[:, :2]))
    monkeypatch.setitem(sys.modules, "umap", fake)
    monkeypatch.setattr(_embeddings, "find_spec", lambda name: fake)
    ax = ew.plot.embeddings(TABLE, y, by="class")
    assert ax.get_xlabel() == "UMAP 1"
    np.testing.assert_array_equal(groups_in(ax)["low"], TABLE[y == "low"].iloc[:, :2])
    monkeypatch.undo()
    monkeypatch.setitem(sys.modules, "umap", None)
    assert ew.plot.embeddings(TABLE).get_xlabel().startswith("PC 1")
    with pytest.raises(ImportError, match=r"eegwork\[umap\]"):
        ew.plot.embeddings(TABLE, method="umap")


@pytest.mark.parametrize(
    ("args", "options", "message"),
    [
        ((X, y), {}, "encoder.transform"),
        ((TABLE, y[1:]), {}, "one value for each"),
        ((TABLE * np.nan, y), {}, "NaN"),
        ((TABLE.to_numpy(),), {}, "give y"),
        ((TABLE.to_numpy(), y), {"by": "recording"}, "with its index"),
        ((TABLE, y), {"by": "block"}, "by='block'"),
        ((TABLE, y), {"ax": [None]}, "one Axes for each panel"),
    ],
)
def test_bad_input(args, options, message):
    with pytest.raises(ValueError, match=message):
        ew.plot.embeddings(*args, **options)


def test_training_loss():
    pytest.importorskip("torch")
    encoder = ew.deep.TripletEncoder(max_epochs=3, progress=False, random_state=0)
    with pytest.raises(ValueError, match="no history"):
        ew.plot.training_loss(encoder)
    pipe = make_pipeline(FrozenEstimator(encoder.fit(X, y)), ew.deep.make_head())
    training, validation, kept = ew.plot.training_loss(pipe).lines
    np.testing.assert_array_equal(training.get_data(), [[1, 2, 3], encoder.history_["train_loss"]])
    np.testing.assert_array_equal(validation.get_ydata(), encoder.history_["valid_loss"])
    assert kept.get_xdata()[0] == encoder.best_epoch_
    assert len(ew.plot.training_loss(encoder.set_params(validation=None).fit(X, y)).lines) == 1
