import numpy as np
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.evaluation import BlockKFold, LeaveOneSessionOut, PurgedKFold
from tests.support.signals import noise, toy_windows
from tests.support.tables import Nearest, level, make_table, run


def numbered_study(seconds, sfreq, repeats):
    """Every sample holds a number of its own, so that rows show which samples they have."""
    n_times = int(np.ceil(2 * repeats * seconds * sfreq))
    blocks = [(i * seconds, seconds, "ab"[i % 2]) for i in range(2 * repeats)]
    visits = [(subject, session) for subject in "12" for session in ("lab", "cafe")]
    return [
        ew.Recording(
            np.arange(i * n_times, (i + 1) * n_times)[None],
            sfreq,
            ["Fz"],
            subject=subject,
            session=session,
            blocks=blocks,
        )
        for i, (subject, session) in enumerate(visits)
    ]


studies = st.builds(
    lambda seconds, sfreq, repeats, duration, overlap: ew.make_windows(
        numbered_study(seconds, sfreq, repeats), duration, overlap
    ),
    st.floats(6, 9),
    st.sampled_from([20.0, 25.6, 50.27]),
    st.integers(2, 3),
    st.floats(0.6, 2),
    st.floats(0, 0.8),
)


@given(studies, st.integers(2, 4), st.floats(0, 1), st.randoms(use_true_random=False))
def test_no_sample_ever_stands_on_both_sides(study, n_splits, gap, random):
    X, y, _ = study
    shuffled = np.random.default_rng(random.getrandbits(16)).permutation(len(X))
    X, y = X[shuffled], y[shuffled]
    samples = np.asarray(X)[:, 0]
    splitters = [PurgedKFold(n_splits, gap=gap), BlockKFold(n_splits, gap=gap), BlockKFold(by=None)]
    for cv in [*splitters, LeaveOneSessionOut(), LeaveOneSessionOut(by=None)]:
        splits = list(cv.split(X, y))
        assert len(splits) == cv.get_n_splits(X, y)
        assert sorted(np.concatenate([test for _, test in splits])) == list(range(len(X)))
        for train, test in splits:
            assert not np.intersect1d(samples[train], samples[test]).size
        assert ew.check_leakage(cv, X, y).shared_samples == 0


@given(studies, st.integers(2, 5))
def test_check_leakage_counts_the_samples_that_are_really_shared(study, n_splits):
    X, y, _ = study
    cv, samples = KFold(n_splits, shuffle=True, random_state=0), np.asarray(X)[:, 0]
    found = ew.check_leakage(cv, X, y).folds
    for fold, (train, test) in enumerate(cv.split(X)):
        shared = np.intersect1d(samples[train], samples[test])
        assert found["shared_samples"][fold] == len(shared)
        assert found["overlapping_rows"][fold] == np.isin(samples[test], shared).any(axis=1).sum()


@pytest.mark.parametrize(
    ("gap", "train"),
    [(0, [0, 1, 2, 9, 10, 11]), (1, [0, 1, 10, 11]), (1.01, [0, 11])],
)
def test_purging_drops_the_overlap_and_the_gap_and_no_more(gap, train):
    X, _, _ = ew.make_windows(ew.Recording(noise(1, 1300), 100, ["Fz"]), 2)
    middle = list(PurgedKFold(3, gap=gap).split(X))[1]
    assert [side.tolist() for side in middle] == [train, [4, 5, 6, 7]]


def test_a_feature_table_splits_like_its_windows_once_it_is_told_their_length():
    X, y, _ = toy_windows(2)
    table = ew.BandPower().fit_transform(X)
    with pytest.raises(ValueError, match="Give duration="):
        list(PurgedKFold().split(table))
    np.testing.assert_equal(
        list(PurgedKFold(duration=3).split(table)), list(PurgedKFold().split(X))
    )
    np.testing.assert_equal(list(BlockKFold().split(table, y)), list(BlockKFold().split(X, y)))
    with pytest.raises(ValueError, match="contradicts X"):
        list(PurgedKFold(duration=1).split(X))


@given(st.lists(st.integers(2, 5), min_size=2, max_size=4), st.none() | st.integers(2, 4))
def test_block_folds_keep_blocks_whole_and_every_class_in_training(counts, n_splits):
    X, y = make_table(2, levels=range(len(counts)), repeats=5, windows=2)
    rank = X.groupby([level(X, "subject"), y]).cumcount().to_numpy() // 2
    kept = rank < np.array(counts)[y]
    X, y = X[kept], y[kept]
    splits = list(BlockKFold(n_splits).split(X, y))
    assert len(splits) == 2 * (n_splits or min(counts))
    for train, test in splits:
        assert len(set(level(X, "subject")[np.r_[train, test]])) == 1
        assert not set(level(X, "block")[train]) & set(level(X, "block")[test])
        assert set(y[train]) == set(y)
        assert set(y[test]) == set(y) if n_splits is None else len(test)


def test_a_block_fold_tests_within_one_session():
    X, y = make_table(sessions=("lab", "cafe"))
    assert all(len(set(level(X, "session")[test])) == 1 for _, test in BlockKFold().split(X, y))
    for train, test in BlockKFold(by="session").split(X, y):
        assert len(set(level(X, "recording")[np.r_[train, test]])) == 1


def test_steady_drift_alone_does_not_beat_chance_within_subjects():
    X, y = make_table(150, repeats=4, windows=2)
    time = X.iloc[:, :1].assign(power_theta_Fz=level(X, "onset"))
    assert run(Nearest(), time, y, "within-subject").score == pytest.approx(0.5, abs=0.04)


def test_a_class_with_one_block_stays_in_training():
    blocks = [(10 * i, 10, f"{n}-back") for i, n in enumerate([0, 3, 1, 2, 2, 1, 3])]
    X, y, _ = ew.make_windows(ew.Recording(noise(1, 700), 10, ["Fz"], subject=7, blocks=blocks))
    with pytest.warns(UserWarning, match=r"never tested: subject 7 \('0-back'\)"):
        splits = list(BlockKFold().split(X, y))
    assert [len(set(y[train])) for train, _ in splits] == [4, 4]
    assert [sorted(set(y[test])) for _, test in splits] == [["1-back", "2-back", "3-back"]] * 2


def test_single_epochs_are_split_in_stretches_of_time():
    X = ew.Windows.from_array(noise(12, 1, 10), 10, subject="1")
    tests = [test.tolist() for _, test in BlockKFold(3).split(X, np.arange(12) % 2)]
    assert tests == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]


def test_blocks_of_mixed_trials_are_left_out_one_at_a_time():
    X = ew.Windows.from_array(noise(12, 1, 10), 10, subject="1", block=np.arange(12) // 4)
    y = np.arange(12) % 4 == 0
    tests = sorted(test.tolist() for _, test in BlockKFold().split(X, y))
    assert tests == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]
    assert not ew.check_leakage(KFold(2), X, y).leaky
    assert ew.check_leakage(KFold(2), X, np.arange(12) // 4).leaky


def test_sessions_are_left_out_for_each_subject_or_for_all():
    X, y = make_table(2, sessions=("lab", "cafe"))
    names = level(X, "recording")
    for by, expected in {
        "subject": [(["1lab"], ["1cafe"]), (["1cafe"], ["1lab"]), (["2lab"], ["2cafe"])],
        None: [(["1lab", "2lab"], ["1cafe", "2cafe"]), (["1cafe", "2cafe"], ["1lab", "2lab"])],
    }.items():
        splits = LeaveOneSessionOut(by=by).split(X, y)
        assert [(sorted(set(names[a])), sorted(set(names[b]))) for a, b in splits][:3] == expected


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("with_groups", [False, True])
@pytest.mark.parametrize("cv", [BlockKFold(), PurgedKFold(3), LeaveOneSessionOut()], ids=repr)
def test_splitters_work_anywhere_in_scikit_learn(cv, with_groups, routing):
    X, y, groups = toy_windows(2, sessions=("lab", "cafe"), seconds=6.0)
    pipe = make_pipeline(ew.BandPower(["theta"]), Nearest())
    given = {"groups": groups} if with_groups else {}
    passed = {"params": given} if routing else given
    with sklearn.config_context(enable_metadata_routing=routing):
        scores = cross_val_score(pipe, X, y, cv=cv, scoring="accuracy", **passed)
        predicted = cross_val_predict(pipe, X, y, cv=cv, **passed)
        search = GridSearchCV(pipe, {"nearest__sharpness": [1]}, cv=cv, scoring="accuracy")
        search.fit(X, y, **given)
    assert search.best_score_ == pytest.approx(scores.mean())
    assert (predicted == y).mean() > 0.8


@pytest.mark.parametrize(
    ("cv", "options", "message"),
    [
        (BlockKFold(), {"repeats": 1}, "two blocks each.*subject 01"),
        (BlockKFold(9), {}, "subject 01 has only 4 blocks"),
        (BlockKFold(gap=1), {}, "Give duration="),
        (BlockKFold(gap=99, duration=2), {}, "nothing to train on"),
        (PurgedKFold(99, duration=2), {}, "no recording has that many rows"),
        (LeaveOneSessionOut(), {}, "needs a second session"),
        (LeaveOneSessionOut(by=None), {}, "needs a second session"),
    ],
)
def test_splits_that_cannot_be_made_are_explained(cv, options, message):
    X, y = make_table(**options)
    with pytest.raises(ValueError, match=message):
        list(cv.split(X, y))
    with pytest.raises(ValueError, match="does not carry them"):
        list(cv.split(X.to_numpy(), y))


@pytest.mark.parametrize(
    "make", [lambda: PurgedKFold(1), lambda: PurgedKFold(gap=-1), lambda: BlockKFold(by="block")]
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(ValueError, match="n_splits|gap|by"):
        make()


def test_a_new_person_in_a_new_place_shares_neither_with_training():
    X, y = make_table(3, sessions=("lab", "cafe"))
    result = run(Nearest(), X, y, "cross-subject-environment")
    subject, session = level(X, "subject"), level(X, "session")
    assert len(result.splits) == len(result.scores) == 6
    assert result.predictions["row"].tolist() == list(range(len(X)))
    for train, test in result.splits:
        others = (subject != subject[test[0]]) & (session != session[test[0]])
        np.testing.assert_array_equal(train, np.flatnonzero(others))
        assert len({*zip(subject[test], session[test], strict=True)}) == 1
    assert "own labelled data" not in str(result)


def test_a_new_person_in_a_new_place_needs_people_and_places():
    for subjects, sessions, words in [(3, ["lab"], "second session"), (1, "ab", "two subjects")]:
        with pytest.raises(ValueError, match=words):
            run(Nearest(), *make_table(subjects, sessions=sessions), "cross-subject-environment")
    X, y = make_table(2, sessions=("lab", "cafe"))
    kept = (level(X, "subject") == "01") | (level(X, "session") == "lab")
    with pytest.warns(UserWarning, match="nobody else has another session: subject 01, .*lab"):
        assert len(run(Nearest(), X[kept], y[kept], "cross-subject-environment").splits) == 2
