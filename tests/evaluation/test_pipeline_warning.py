"""A stock pipeline warns when it is asked about the neighbours of its training windows."""

import warnings

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    LeaveOneGroupOut,
    TunedThresholdClassifierCV,
    cross_val_score,
    train_test_split,
)
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import eegwork as ew
from eegwork._cache._store import arrays_in
from eegwork._core.model._parts import fitted_parts
from eegwork.evaluation import LeakageWarning
from tests.support.cut_epochs import RATE, cut, filtered, mne_epochs
from tests.support.signals import CHANNELS, toy_study, toy_windows
from tests.support.tables import Nearest, run

SHUFFLED = KFold(2, shuffle=True, random_state=0)
STARTS, Y = np.arange(16) * 100, np.arange(16) // 4 % 2


def union():
    return make_union(ew.BandPower(["theta"]), ew.PLV(["theta"]))


def spread():
    return ew.KeepIndex(FunctionTransformer(np.std, kw_args={"axis": 2}))


def leaks(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    assert {one.category for one in caught} <= {LeakageWarning}
    assert {one.filename for one in caught} <= {__file__}
    return len(caught)


@pytest.mark.parametrize(
    "steps",
    [
        [ew.Filter(), ew.Epocher(), union()],
        [union()],
        [ew.RiemannTangent(["theta"])],
        [ew.Filter(), ew.BaselineRelative(union(), access="online")],
        [ew.BaselineRelative(union())],
        [ew.Filter(), spread()],
        [spread()],
    ],
)
def test_it_warns_once_a_call_and_only_of_neighbours(steps):
    X, y, groups = toy_windows(2)
    train, test, y_train, _ = train_test_split(X, y, random_state=0)
    pipe = clone(make_pipeline(*steps, Nearest()))
    for _ in range(2):
        assert leaks(pipe.fit, train, y_train) == 0
        assert [leaks(pipe.predict, rows) for rows in (test, test, X)] == [1, 1, 1]
        assert [leaks(pipe.predict, rows) for rows in (train, train[:3])] == [0, 0]
    assert leaks(pipe.fit(X[groups == "01"], y[groups == "01"]).predict, X) == 0


def test_with_memory(tmp_path):
    X, y, _ = toy_windows(1)
    pipe = make_pipeline(ew.Filter(), union(), Nearest(), memory=str(tmp_path))
    assert leaks(pipe.fit(X[::2], y[::2]).predict, X[1::2]) == 1


def test_searches_warn_of_shuffled_splits_and_of_no_honest_one():
    X, y, groups = toy_windows(2)
    pipe = make_pipeline(ew.Filter(), union(), Nearest())
    assert leaks(GridSearchCV(pipe, {"nearest__sharpness": [1]}, cv=SHUFFLED).fit, X, y) == 2
    inner = GridSearchCV(pipe[1:], {"nearest__sharpness": [1]}, cv=SHUFFLED)
    assert leaks(make_pipeline(ew.Filter(), inner).fit, X, y) == 2
    for cv in (LeaveOneGroupOut(), ew.BlockKFold(), ew.PurgedKFold(3)):
        assert leaks(cross_val_score, pipe, X, y, groups=groups, cv=cv) == 0


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: CalibratedClassifierCV(model, cv=SHUFFLED, ensemble=False),
        lambda model: CalibratedClassifierCV(model, cv=SHUFFLED),
        lambda model: StackingClassifier([("a", model), ("b", model)], cv=SHUFFLED),
        lambda model: TunedThresholdClassifierCV(model, cv=SHUFFLED),
        lambda model: VotingClassifier([("a", model), ("b", model)], voting="soft"),
        OneVsRestClassifier,
        lambda model: Own(model),
    ],
    ids=["calibrator", "calibrators", "stack", "threshold", "vote", "one-vs-rest", "with cv"],
)
@pytest.mark.parametrize("first", [[], [ew.Filter()]], ids=["round", "after a filter"])
def test_a_wrapper_warns_once_and_not_of_its_inner_folds(wrap, first):
    X, y, _ = toy_windows(2)
    model = clone(make_pipeline(*first, wrap(make_pipeline(union(), LogisticRegression()))))
    assert leaks(model.fit, X[::2], y[::2]) == 0
    assert [leaks(model.predict, rows) for rows in (X[1::2], X[1::2], X[::2])] == [1, 1, 0]


class Own(ClassifierMixin, BaseEstimator):
    """Somebody's wrapper, which has a `cv` and may score a split while it is fitted."""

    def __init__(self, estimator, cv=None):
        self.estimator = estimator
        self.cv = cv

    def fit(self, X, y):
        if self.cv:
            train, test = next(self.cv.split(X))
            self.score_ = clone(self.estimator).fit(X[train], y[train]).score(X[test], y[test])
        self.estimator_ = clone(self.estimator).fit(X, y)
        return self

    def predict(self, X):
        return self.estimator_.predict(X)


def test_a_caller_with_a_cv_is_warned_of_its_own_split():
    X, y, _ = toy_windows(2)
    assert leaks(Own(make_pipeline(ew.Filter(), union(), Nearest()), SHUFFLED).fit, X, y) == 1


def test_each_of_two_models_warns():
    X, y, _ = toy_windows(1)
    one, other = (make_pipeline(union(), Nearest()).fit(X[::2], y[::2]) for _ in range(2))
    assert leaks(one.predict, X[1::2]) == 1
    assert leaks(other.predict, X[1::2]) == 1


def test_a_part_of_a_stages_output_is_a_new_split():
    X, y, _ = toy_windows(1)
    filtered = ew.Filter().fit_transform(X, y)
    pipe = make_pipeline(union(), Nearest()).fit(filtered[::2], y[::2])
    assert leaks(pipe.predict, filtered[1::2]) == 1


def test_windows_that_only_touch_are_no_neighbours_and_one_sample_is():
    recording = toy_study(1)[0]
    X, y, _ = ew.make_windows(recording, 3, overlap=0)
    pipe = make_pipeline(union(), Nearest()).fit(X[::2], y[::2])
    assert leaks(pipe.predict, X[1::2]) == 0
    late = recording.with_blocks([(3 + 1 / 128, 3, "low")])
    assert leaks(pipe.predict, ew.make_windows(late, 3)[0]) == 1


def test_a_stage_that_saw_no_labels_is_quiet():
    X, y, _ = toy_windows(1)
    assert leaks(union().fit(X[::2], y[::2]).fit(X[::2]).transform, X[1::2]) == 0


def test_evaluate_warns_alone():
    X, y, _ = toy_windows(2)
    with pytest.warns(LeakageWarning) as caught:
        run(make_pipeline(ew.Filter(), union(), Nearest()), X, y, SHUFFLED)
    assert len(caught) == 1


@pytest.mark.parametrize("access", ["none", "calibration", "online"])
def test_a_timeline_of_a_training_recording_is_no_score(access):
    recording = toy_study(1)[0]
    X, y, _ = ew.make_windows(recording, 3, calibration="baseline")
    features = ew.BaselineRelative(union(), access=access)
    pipe = make_pipeline(ew.Filter(), ew.Epocher(), features, Nearest()).fit(X[::2], y[::2])
    assert leaks(pipe.predict, recording) == 0
    assert leaks(ew.live.score_recording, pipe, recording, step=2.2) == 0


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: mne_epochs(STARTS, seed),
        lambda seed: filtered(mne_epochs(STARTS, seed)),
        lambda seed: ew.Windows.from_array(cut(STARTS, seed), RATE, CHANNELS),
        lambda seed: (data := cut(STARTS, seed)) - data.mean(axis=-1, keepdims=True),
    ],
    ids=["mne", "mne, filtered", "from_array", "array, baseline"],
)
def test_epochs_that_came_cut(make):
    train, test, y_train, _ = train_test_split(make(0), Y, random_state=0)
    first = ew.Filter(5, 30, sfreq=RATE, ch_names=CHANNELS)
    pipe = make_pipeline(first, ew.BandPower(["alpha"], sfreq=RATE), Nearest()).fit(train, y_train)
    assert [leaks(pipe.predict, X) for X in (test, train, make(1))] == [1, 0, 0]


def test_another_recording_with_other_events_is_no_neighbour():
    pipe = make_pipeline(union(), Nearest()).fit(mne_epochs(STARTS, subject="a"), Y)
    assert leaks(pipe.predict, mne_epochs(STARTS + 30, seed=1, subject="a")) == 0


def test_a_network_warns_too():
    pytest.importorskip("torch")
    X, y, _ = toy_windows(1)
    network = ew.deep.EEGNetClassifier(max_epochs=1, validation=None, progress=False)
    assert leaks(network.fit(X[::2], y[::2]).predict, X[1::2]) == 1


def test_one_stage_keeps_three_numbers_a_row_and_a_file_keeps_them(tmp_path):
    X, y, _ = toy_windows(2)
    pipe = make_pipeline(ew.Filter(), ew.Epocher(), union(), LogisticRegression())
    pipe.fit(X[::2], y[::2])
    kept = [getattr(part, "_training_rows", None) for part in fitted_parts(pipe)]
    assert sum(array.size for array in arrays_in(kept)) == 3 * len(X[::2])
    ew.save_model(pipe, tmp_path / "model.eegwork")
    loaded = ew.load_model(tmp_path / "model.eegwork")
    assert leaks(loaded.predict, X[1::2]) == 1
    del loaded[0]._training_rows  # as in a file of an earlier release
    assert leaks(loaded.predict, X[1::2]) == 0


def test_folds_still_share_their_features():
    X, y, _ = toy_windows(1)
    ew.BandPower().fit_transform(X, y)
    misses = ew.cache_info().misses
    ew.BandPower().fit_transform(X[:9], y[:9])
    assert ew.cache_info().misses == misses


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(ew.SubjectZScore(), LogisticRegression()),
        ew.SubjectWeighted(LogisticRegression()),
    ],
)
def test_a_model_of_a_ready_table_warns_of_a_shuffled_split_alone(model):
    study = ew.datasets.make_nback_study(2, sessions=["lab"], block_duration=30, sfreq=128)
    X, y, groups = ew.make_windows(study, labels=["0-back", "3-back"])
    table = ew.BandPower(["theta"]).fit_transform(X)
    with pytest.warns(LeakageWarning, match="next to a training row"):
        cross_val_score(model, table, y, cv=SHUFFLED, error_score="raise")
    for cv in (LeaveOneGroupOut(), ew.BlockKFold(), ew.PurgedKFold(3, duration=5)):
        splits = list(cv.split(table, y, groups))
        cross_val_score(model, table, y, cv=splits, error_score="raise")
    clone(model).fit(table, y).predict(table)
