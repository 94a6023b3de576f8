"""Which rows become partners, and which are held out. None of this needs PyTorch."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwork as ew
from eegwork._core._inputs import as_epochs
from eegwork.deep._places import Places, hold_out
from eegwork.deep._triplets import DistantRows, partners_by_class, triplets_by_class
from tests.support.signals import noise, toy_study, toy_windows

seeds = st.integers(0, 999)


def test_every_allowed_partner_is_drawn_equally_often():
    codes, groups = np.array([0, 1, 0, 2, 0, 0, 1]), np.array([0, 0, 1, 1, 0, 2, 2])
    drawn = partners_by_class(
        np.zeros(6000, int), np.arange(7), codes, groups, np.random.default_rng(0)
    )
    shares = [np.bincount(side, minlength=7) / 6000 for side in drawn]
    np.testing.assert_allclose(shares[0], [0, 0, 1 / 2, 0, 0, 1 / 2, 0], atol=0.02)
    np.testing.assert_allclose(shares[1], [0, 1 / 3, 0, 1 / 3, 0, 0, 1 / 3], atol=0.02)


@given(seeds, st.integers(1, 20), st.booleans(), st.booleans())
def test_triplets_obey_the_rules_in_a_batch_of_any_size(seed, size, by_recording, among_anchors):
    rng = np.random.default_rng(seed)
    codes = np.r_[np.arange(54) % 2, [2] * 6]
    groups = np.arange(60) % 3 if by_recording else np.arange(60)
    anchors = rng.permutation(60)[:size]
    spare = np.array(partners_by_class(anchors, np.arange(60), codes, groups, rng))
    rows, near, far = triplets_by_class(
        anchors, spare, codes, groups, rng, among_anchors=among_anchors
    )
    np.testing.assert_array_equal(rows[:size], anchors)
    assert (codes[rows[near]] == codes[anchors, None]).all()
    assert (groups[rows[near]] != groups[anchors, None]).all()
    assert (codes[rows[far]] != codes[anchors, None]).all()
    assert among_anchors or np.isin(rows[np.r_[near, far]], spare).all()


def test_negatives_are_all_the_distant_rows_of_the_same_recording():
    recordings = [ew.Recording(noise(1, 64 * s), 64, ["Fz"]) for s in (20, 12, 5)]
    X, _, _ = ew.make_windows(recordings, 2, step=1)
    rng = np.random.default_rng(0)
    X = X[rng.permutation(len(X))]
    recording, onset = (X.meta[name].to_numpy() for name in ("recording", "onset"))
    allowed = (recording == recording[:, None]) & (np.abs(onset - onset[:, None]) >= 2 + 6)
    distant = DistantRows(np.arange(len(X)), np.arange(len(X)), Places.of(X), 6.0)
    drawn = np.zeros_like(allowed)
    for _ in range(300):
        drawn[distant.anchors, distant.draw(rng)] = True
    np.testing.assert_array_equal(drawn, allowed)


def split(X, y, unit="auto", seed=0):
    classes, codes = np.unique(y, return_inverse=True)

    def has_every_class(rows):
        return len(set(codes[rows])) == len(classes)

    places = Places.of(as_epochs(X, "test", 128))
    return hold_out(places, codes, unit, 0.2, has_every_class, np.random.default_rng(seed))


@given(seeds, st.sampled_from(["subject", "recording", "block", "time"]))
def test_held_out_rows_share_no_sample_and_have_every_class(seed, unit):
    X, y, _ = toy_windows(3, sessions=("a", "b"))
    order = np.random.default_rng(seed).permutation(len(X))
    X, y = X[order], y[order]
    train, valid, found = split(X, y, unit, seed)
    assert found == unit
    assert ew.check_leakage([(train, valid)], X).shared_samples == 0
    assert set(y[train]) == set(y[valid]) == {"low", "high"}
    assert 0.12 < len(valid) / len(X) < 0.35
    if unit != "time":
        assert not set(X.meta[unit][train]) & set(X.meta[unit][valid])
        assert len(train) + len(valid) == len(X)


@pytest.mark.parametrize(
    ("subjects", "sessions", "unit"),
    [(5, "a", "subject"), (2, "ab", "recording"), (2, "a", "block"), (1, "a", "block")],
)
def test_auto_takes_the_widest_unit_that_is_affordable(subjects, sessions, unit):
    assert split(*toy_windows(subjects, sessions=sessions)[:2]).unit == unit


def test_one_block_a_class_leaves_only_time():
    recording = toy_study(1)[0].with_blocks([(0, 30, "low"), (30, 30, "high")])
    X, y, _ = ew.make_windows(recording, 2, step=0.5)
    train, valid, unit = split(X, y)
    assert unit == "time"
    assert ew.check_leakage([(train, valid)], X).shared_samples == 0
    assert len(X) - len(train) - len(valid) == 6  # three overlap each held-out stretch
    with pytest.raises(ValueError, match="No block can be held out.*validation=None"):
        split(X, y, "block")


def test_an_array_of_overlapping_windows_does_not_leak_either():
    X, y, _ = ew.make_windows(toy_study(1), 2, overlap=0.75, labels=["low", "high"])
    for given_as in (np.asarray(X), ew.Windows.from_array(np.asarray(X), 128)):
        train, valid, unit = split(given_as, y)
        assert unit == "time"
        assert ew.check_leakage([(train, valid)], X).shared_samples == 0
