import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwork as ew
from tests.support.signals import noise, toy_study


def counter(seconds=60, sfreq=100, **options):
    """A recording whose every sample holds its own position."""
    return ew.Recording(np.arange(seconds * sfreq)[None], sfreq, ["Fz"], **options)


def test_windows_lie_on_a_grid_inside_each_block():
    recording = counter(subject="01", session="a", blocks=[(1, 10, "low"), (20, 7.6, "high")])
    X, y, groups = ew.make_windows(recording)
    assert X.shape == (5, 1, 500)
    assert X.meta["onset"].tolist() == [1, 3.5, 6, 20, 22.5]
    assert X.meta["block"].tolist() == [0, 0, 0, 1, 1]
    assert set(X.meta["recording"]) == {recording.id}
    assert np.asarray(X)[:, 0, 0].tolist() == [100, 350, 600, 2000, 2250]
    assert (y.tolist(), groups.tolist()) == (["low"] * 3 + ["high"] * 2, ["01"] * 5)
    assert X.left_out.empty


def test_a_fractional_step_does_not_drift():
    X, _, _ = ew.make_windows(counter(600, 125), 5, 0.5)
    np.testing.assert_allclose(X.meta["onset"], 2.5 * np.arange(239), atol=0.5 / 125 + 1e-9)


@given(
    edges=st.lists(st.integers(0, 6000), min_size=2, max_size=6, unique=True).map(sorted),
    bad=st.lists(st.tuples(st.integers(0, 5900), st.integers(0, 100)), max_size=4),
    length=st.integers(20, 400),
    step=st.integers(10, 400),
    skip=st.integers(0, 200),
)
@pytest.mark.filterwarnings("ignore:No window of")
def test_exactly_the_clean_windows_are_laid_and_the_rest_is_counted(edges, bad, length, step, skip):
    spans = list(pairwise(edges))
    recording = counter(
        blocks=[(a / 100, (b - a) / 100, i) for i, (a, b) in enumerate(spans)],
        bad_spans=[(a / 100, n / 100) for a, n in bad],
    )
    expected = [
        (start, label)
        for label, (a, b) in enumerate(spans)
        for start in range(a + skip, b - length + 1, step)
        if not any(start < first + n and first < start + length for first, n in bad)
    ]
    options = {"duration": length / 100, "step": step / 100, "skip": skip / 100}
    if not expected:
        with pytest.raises(ValueError, match="No row"):
            ew.make_windows(recording, **options)
        return
    X, y, _ = ew.make_windows(recording, **options)
    assert list(zip(np.asarray(X)[:, 0, 0], y, strict=True)) == expected
    possible = sum(len(range(a, b - length + 1, step)) for a, b in spans)
    assert len(X) + X.left_out["rows"].sum() == possible


def test_left_out_gives_the_reasons():
    recording = counter(
        blocks=[(0, 20, "a"), (20, 3, "a"), (30, 10, "b")], bad_spans=[(12, 0, "dropout")]
    )
    with pytest.warns(UserWarning, match="block at 20 s"):
        X, _, _ = ew.make_windows(recording, 5, 0, labels=["a"], skip=5)
    assert X.left_out[["onset", "reason", "rows"]].to_numpy().tolist() == [
        [0, "start of block", 1],
        [10, "bad span: dropout", 1],
        [20, "block shorter than a window", 0],
        [30, "block not selected", 2],
    ]
    assert "4 rows left out" in repr(X)


def test_drop_flat():
    data = noise(2, 3000)
    data[1, 1200:1400] = 187_500
    X, _, _ = ew.make_windows(ew.Recording(data, 100, ["Fz", "Pz"]), 5, 0, drop_flat=True)
    assert X.meta["onset"].tolist() == [0, 5, 15, 20, 25]
    assert X.left_out["reason"].tolist() == ["flat or railed channel"]


def test_a_dropout_of_all_channels_is_left_out_unasked():
    data = noise(2, 3000)
    data[:, -90:] = 0
    X, _, _ = ew.make_windows(ew.Recording(data, 100, ["Fz", "Pz"]), 5, 0)
    assert X.left_out[["onset", "reason"]].to_numpy().tolist() == [[25, "all channels flat"]]


def test_labels_are_selected_and_renamed():
    _, y, _ = ew.make_windows(toy_study(1), 12, labels={"low": 0, "high": 1})
    assert y.tolist() == [0, 1, 0, 1]


def test_calibration_yields_no_rows_and_follows_its_subject():
    recordings = [
        ew.Recording(noise(1, 1000, seed=i), 100, ["Fz"], subject=who, blocks=[(0, 10, label)])
        for i, (who, label) in enumerate([("1", "rest"), ("1", "a"), ("2", "rest"), ("2", "b")])
    ]
    X, y, groups = ew.make_windows(recordings, calibration="rest")
    assert set(y) == {"a", "b"}
    calibration = X[groups == "2"].calibration
    assert calibration.meta["subject"].tolist() == ["2"] * 3
    np.testing.assert_array_equal(calibration[0], recordings[2].data[:, :500])
    assert len(ew.make_windows(recordings)[0].calibration) == 0


def test_unlabelled_recordings_are_covered_whole():
    X, y, groups = ew.make_windows(counter(), 10, 0)
    assert (len(X), y.tolist(), set(groups)) == (6, [None] * 6, {"unknown"})
    X, _, _ = ew.make_windows(counter(blocks=[(10, 25, "rest")]), 10, 0, calibration="rest")
    assert X.meta["onset"].tolist() == [0, 35, 45]


def test_no_label_can_be_reached_through_x():
    recording = counter(
        blocks=[(0, 30, "SECRET-a"), (30, 30, "SECRET-b")],
        events=[(3, "SECRET-c")],
        name="SECRET-d.edf",
        notes={"file": "SECRET-e"},
    )
    X, _, _ = ew.make_windows(recording, labels=["SECRET-a"])
    assert b"SECRET" in pickle.dumps(recording)
    assert b"SECRET" not in pickle.dumps(ew.Filter(1, 20).fit_transform(X))


def test_channels_may_differ_in_order_and_case():
    data = noise(2, 1000)
    X, _, _ = ew.make_windows(
        [ew.Recording(data, 100, ["Fz", "Pz"]), ew.Recording(data[::-1], 100, ["PZ", "fz"])], 10
    )
    assert X.ch_names == ["Fz", "Pz"]
    np.testing.assert_array_equal(X[0], X[1])


def test_recordings_that_do_not_fit_together_are_named_with_the_fix():
    first = ew.Recording(noise(2, 1000), 100, ["Fz", "Pz"], name="a.edf")
    faster = ew.Recording(noise(2, 2000), 200, ["Fz", "Pz"], name="b.edf")
    wider = ew.Recording(noise(3, 1000), 100, ["Fz", "Pz", "Oz"], name="c.edf")
    with pytest.raises(ValueError, match=r"100 Hz in a.edf; 200 Hz in b.edf.*Resample\(100\)"):
        ew.make_windows([first, faster])
    with pytest.raises(ValueError, match=r"Oz in c.edf.*channels=\['Fz', 'Pz'\]"):
        ew.make_windows([first, wider])
    assert len(ew.make_windows(ew.Resample(100).fit_transform([first, faster]))[0]) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overlap": 50}, "overlap must be .* below 1"),
        ({"overlap": 0.8, "step": 2}, "contradicts"),
        ({"duration": 500}, "No row of 500 s.*shorter than a window"),
        ({"duration": 0.001}, "in seconds"),
        ({"labels": ["hihg"]}, "Did you mean 'high'"),
        ({"calibration": "rest"}, "calibration= names 'rest'"),
        ({"calibration": "low", "labels": ["low"]}, "never scored"),
        ({"labels": {"low": 0, "high": "high"}}, "mix text and numbers"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        ew.make_windows(toy_study(1), **options)


def test_bad_studies_are_named():
    with pytest.raises(ValueError, match="'a' and 'b' overlap"):
        ew.make_windows(counter(blocks=[(0, 20, "a"), (10, 20, "b")]))
    with pytest.raises(ValueError, match="bare.edf has none"):
        ew.make_windows([counter(blocks=[(0, 20, "a")]), counter(name="bare.edf")])
    with pytest.raises(TypeError, match="read_recording"):
        ew.make_windows("file.edf")
    with pytest.raises(ValueError, match="empty"):
        ew.make_windows([])


def test_the_limits_of_overlap_and_of_a_higher_rate():
    data = np.random.default_rng(0).normal(size=(2, 30_000))
    long, short = (ew.Recording(data[:, :n], 100, ["Fz", "Pz"]) for n in (30_000, 500))
    with pytest.raises(ValueError, match=r"would be 29,50\d. .* the limit is 20,000"):
        ew.make_windows(long, overlap=0.998)
    assert len(ew.make_windows(long, duration=1, step=0.01)[0]) == 29_901
    assert len(ew.make_windows(short, duration=4, step=0.01)[0]) == 101
    with pytest.raises(ValueError, match="54,000,000 values. The limit .* Hz 1,048,576"):
        ew.Resample(90_000).fit(long)
    assert ew.Resample(44_100).fit_transform(short).n_times == 220_500
