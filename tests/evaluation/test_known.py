"""A result says only what was checked: of shared samples, confounds and access."""

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.evaluation import LeakageWarning
from eegwork.evaluation._declared import reach_of
from eegwork.report._verdict import verdict_of
from tests.support.cut_epochs import LENGTH, RATE, cut, filtered, mne_epochs, signal
from tests.support.signals import CHANNELS, sine, toy_windows
from tests.support.tables import Nearest, make_table, run

STARTS = np.arange(24) * 50
Y = np.repeat([0, 1], 12)
SHUFFLED = KFold(3, shuffle=True, random_state=0)
ALL_CLEAR = "No sample stands on both sides"


def wrap(data, **options):
    return ew.Windows.from_array(data, RATE, CHANNELS, **options)


def power(X):
    return ew.BandPower(["alpha"]).fit_transform(X)


def model():
    return make_pipeline(ew.BandPower(["alpha"]), Nearest())


def onsets(table):
    return table.index.get_level_values("onset").tolist()


def test_features_of_mne_epochs_have_the_times_of_their_events():
    epochs = mne_epochs([0, 100, 200, 730], subject="a")
    assert onsets(power(epochs)) == [0, 1, 2, 7.3]
    assert onsets(power(epochs[[3, 1]])) == [7.3, 1]
    resampled = epochs.copy().resample(50, verbose="error")
    for given_as in (epochs, resampled):
        parts = [given_as[3], given_as[0], given_as[2]]
        assert onsets(power(parts)) == [7.3, 0, 2]
        assert onsets(power(ew.Epocher(1).fit_transform(parts))) == [7.3, 0, 2]
    other = mne_epochs([50, 100, 300], seed=1, subject="b")
    joined = onsets(power(mne.concatenate_epochs([epochs, other], verbose="error")))
    np.testing.assert_allclose(np.diff(joined)[[0, 1, 2, 4, 5]], [1, 1, 5.3, 0.5, 2])


def test_epochs_that_are_only_numbered_have_no_times():
    one = mne.EpochsArray(cut(STARTS[::4]) * 1e-6, mne_epochs([0]).info, verbose="error")
    two = mne.concatenate_epochs([one, one], verbose="error")
    for X in (one, one[[4, 1]], [one[4], one[1]], two, two[::2]):
        assert power(X).index.get_level_values("recording").str.endswith("-untimed").all()


def test_from_array_takes_onsets():
    X = wrap(cut(STARTS), onset=STARTS / RATE)
    assert X.meta["onset"].tolist() == (STARTS / RATE).tolist()
    for wrong in (3.0, [0, 1], np.full(len(STARTS), np.nan)):
        with pytest.raises(ValueError, match="finite time in seconds for each of the 24"):
            wrap(cut(STARTS), onset=wrong)


@given(st.lists(st.integers(0, 150), min_size=4, max_size=12))
def test_shared_samples_are_counted_from_the_data_as_from_the_times(places):
    starts = np.array(places) * 20  # so that any overlap is long enough to be seen
    train, test = np.arange(len(starts))[::2], np.arange(len(starts))[1::2]
    sides = [{s + i for s in starts[side] for i in range(LENGTH)} for side in (train, test)]
    rows = sum(abs(starts[train] - start).min() < LENGTH for start in starts[test])
    data = cut(starts)
    corrected = data - data[..., :30].mean(axis=-1, keepdims=True)
    for X in (wrap(data, onset=starts / RATE), wrap(data), wrap(corrected), data):
        found = ew.check_leakage([(train, test)], X)
        assert (found.overlapping_rows or 0) == rows
        assert (found.shared_samples or 0) == len(sides[0] & sides[1])


def test_overlap_is_found_in_every_form():
    epochs = mne_epochs(STARTS)
    invented = np.c_[np.arange(24) * LENGTH, np.zeros(24, int), np.ones(24, int)]
    forms = [
        filtered(epochs),
        [epochs[row] for row in range(24)],
        power(filtered(epochs)),
        mne.EpochsArray(epochs.get_data(), epochs.info, verbose="error"),
        mne.EpochsArray(epochs.get_data(), epochs.info, invented, verbose="error"),
    ]
    for X in forms:
        found = ew.check_leakage(SHUFFLED, X, Y, duration=2)
        assert (found.leaky, found.overlapping_rows) == (True, 8)


def test_what_is_not_found_is_not_ruled_out():
    hidden = wrap(filtered(mne_epochs(STARTS)).get_data(), unit="V")
    for X in (hidden, power(wrap(cut(STARTS)))):
        found = ew.check_leakage(SHUFFLED, X, Y, duration=2)
        assert (found.overlapping_rows, found.shared_blocks) == (None, None)
        assert "Shared samples cannot be checked: X carries no times" in str(found)
    with pytest.warns(LeakageWarning, match="may leak"):
        assert "Do not report" in str(run(model(), hidden, Y, SHUFFLED))
    assert "cannot be checked" in str(run(model(), hidden, Y, "within-subject"))


def test_tables_of_two_slices_without_times_are_not_cleared():
    data = cut(STARTS)
    table = pd.concat([power(wrap(data[::2])), power(wrap(data[1::2]))])
    assert ew.check_leakage(KFold(2), table, duration=2).overlapping_rows is None


def test_epochs_with_times_or_of_other_subjects_are_cleared():
    apart = np.arange(12) * LENGTH
    assert ALL_CLEAR in str(ew.check_leakage(SHUFFLED, filtered(mne_epochs(apart))))
    data, groups = np.vstack([cut(STARTS[:12]), cut(STARTS[:12], seed=1)]), Y
    for X in (wrap(data, subject=groups), wrap(data)):
        assert ALL_CLEAR in str(ew.check_leakage(LeaveOneGroupOut(), X, groups=groups))


def test_tones_and_flat_stretches_are_no_shared_samples():
    tones = np.tile(sine(10, 2, RATE), (6, 1, 1))
    padded = cut(np.arange(6) * 300)
    padded[..., :17] = 0
    for X in (tones, padded):
        assert not ew.check_leakage(SHUFFLED, X).leaky


def test_the_purging_splitters_purge_what_the_samples_show():
    for train, test in ew.PurgedKFold(3).split(wrap(cut(STARTS))):
        assert abs(STARTS[train][:, None] - STARTS[test]).min() == LENGTH


def test_the_order_of_an_array_is_no_time():
    data = np.vstack([cut(np.arange(8) * LENGTH, seed) for seed in range(3)])
    options = {"subject": np.repeat(list("abc"), 8), "block": np.arange(24) // 4}
    y = np.arange(24) // 4 % 2
    result = run(model(), wrap(data, **options), y)
    assert not result.confounds
    assert "whether order or separate recordings confound" in str(result)
    result = run(model(), wrap(data, onset=np.arange(24) * 2, **options), y)
    assert "order" in result.confounds
    assert "lie in separate ones cannot be checked" in str(result)


def test_an_id_of_epochs_names_them_with_or_without_its_mark():
    X = wrap(cut(np.arange(12) * LENGTH))
    name = X.meta["recording"][0]
    for key in (name, name.removesuffix("-untimed")):
        assert ew.InterpolateBadChannels({key: ["Cz"]}, detect=False).fit(X).report(X)[
            "channel"
        ].tolist() == ["Cz"]
        assert ew.ICACleaner(exclude={key: [1]}).fit(X)._policy(X.recordings[0]).exclude == (1,)


def test_the_access_of_a_ready_table_is_unknown():
    X, y = make_table()
    for table in (X, X.to_numpy()):
        groups = X.index.get_level_values("subject")
        result = run(Nearest(), table, y, groups=groups)
        assert result.access == "unknown"
        assert "Access: unknown. X is a ready table" in str(result)
        assert "never seen" not in verdict_of(result, 0.05).headline
    assert run(Nearest(access="batch"), X, y).access == "batch"


class Own(ew.SignalStage):
    def _derive(self, recording):
        return recording


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([ew.Rereference(), ew.Epocher()], "than the window it scores."),
        ([ew.Filter()], "and the signal next to it (Filter)."),
        ([ew.InterpolateBadChannels()], "is read, without labels, by InterpolateBadChannels."),
        ([Own()], "may be read, without labels, by Own."),
    ],
)
def test_the_stages_that_read_more_are_named(steps, words):
    X, y, _ = toy_windows(2)
    result = run(make_pipeline(*steps, ew.BandPower(["theta"]), Nearest()), X, y)
    (line,) = [line for line in str(result).splitlines() if line.startswith("Access: none")]
    assert line.endswith(words)
    assert ("sees no other data" in line) == ("labels" not in words)
    assert ("whole" in verdict_of(result, 0.05).tiles[-1][2]) == ("labels" in words)


def test_a_cleaner_counts_only_where_it_reads_the_test_recording():
    X = toy_windows(1)[0]
    assert reach_of(make_pipeline(ew.ICACleaner(), ew.ASRCleaner()), X).whole == (
        "ICACleaner",
        "ASRCleaner",
    )
    pipe = make_pipeline(ew.ICACleaner(fit_on="calibration"))
    assert not reach_of(pipe, X).whole
    assert reach_of(GridSearchCV(pipe, {"icacleaner__fit_on": ["recording"]}), X).whole
    assert not reach_of(make_pipeline(ew.ICACleaner()), mne_epochs(STARTS)).whole


def test_rows_that_were_adapted_beforehand_keep_that_access():
    X, y, _ = toy_windows(2)
    aligned = make_pipeline(ew.EuclideanAlignment(access="batch"), ew.Filter()).fit_transform(X)
    assert run(model(), aligned[::2], y[::2]).access == "batch"
    joined = ew.Windows.concatenate([X[:28], aligned[28:]])
    assert run(model(), joined, y).access == "batch"
    assert run(model(), X, y).access == "none"


def test_two_excerpts_of_one_file_under_two_subjects_leak():
    blocks = [(0, 10, "low"), (10, 10, "high")]
    excerpts = [
        ew.Recording(data, RATE, CHANNELS, subject=name, blocks=blocks)
        for name, data in zip("ab", (signal()[:, :2000], signal()[:, 1550:3550]), strict=True)
    ]
    X, y, _ = ew.make_windows(excerpts, 2)
    assert ew.check_leakage(LeaveOneGroupOut(), X, y).shared_samples == 450
    with pytest.warns(LeakageWarning, match="two excerpts of one"):
        assert "Do not report" in str(run(model(), X, y))


def test_one_person_under_two_spellings():
    X, y = make_table()
    for name in ("1", "sub-01", "01 "):
        with pytest.warns(UserWarning, match=f"'01' and '{name}' count as different people"):
            run(Nearest(), X.rename(index={"02": name}, level="subject"), y)
    run(Nearest(), X.rename(index={"02": "10", "03": "101", "04": "11"}, level="subject"), y)


def test_tables_joined_from_slices_of_one_epochs_are_not_cleared():
    epochs = mne_epochs(STARTS, subject="a")
    table, y = pd.concat([power(epochs[::2]), power(epochs[1::2])]), np.r_[Y[::2], Y[1::2]]
    found = ew.check_leakage(KFold(2), table, y, duration=2)
    assert (found.overlapping_rows, found.shared_blocks) == (None, None)
    assert "slices of one recording" in str(found)
    with pytest.warns(LeakageWarning, match="may leak"):
        ew.evaluate(Nearest(), table, y, KFold(2), duration=2, progress=False)
    people = pd.concat([power(epochs), power(mne_epochs(STARTS, 1, subject="b"))])
    assert ALL_CLEAR in str(ew.check_leakage(KFold(2), people, duration=2))
