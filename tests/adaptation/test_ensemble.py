import numpy as np
import pytest
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

import eegwork as ew
from eegwork.adaptation import FewShotSplit, LogisticRegression, SubjectWeighted
from tests.support.signals import toy_windows
from tests.support.tables import Nearest, level, make_table


@pytest.fixture(scope="module")
def table():
    X, y = make_table(4)
    return X, y, level(X, "subject")


def each_persons_answer(X, y, groups, test):
    models = [LogisticRegression().fit(X[groups == g], y[groups == g]) for g in np.unique(groups)]
    return np.array([model.predict_proba(test) for model in models])


def test_the_ensemble_is_the_mean_of_each_persons_model(table):
    X, y, groups = table
    train, test = groups != "04", X[groups == "04"]
    expected = each_persons_answer(X[train], y[train], groups[train], test).mean(axis=0)
    for own_weight in (None, 0.9):  # a stranger has no model of their own
        ensemble = ew.SubjectEnsemble(LogisticRegression(), own_weight=own_weight)
        np.testing.assert_allclose(ensemble.fit(X[train], y[train]).predict_proba(test), expected)


def test_a_class_that_a_person_lacks_gets_nothing_from_them():
    X, y = make_table(2, levels=("a", "b", "c"))
    kept = (level(X, "subject") == "01") | (y != "a")
    ensemble = ew.SubjectEnsemble(DummyClassifier()).fit(X[kept], y[kept])
    np.testing.assert_allclose(ensemble.predict_proba(X[:1]), [[1 / 6, 5 / 12, 5 / 12]])


def test_adapt_adds_a_model_and_bars_its_windows(table):
    X, y, groups = table
    new = np.flatnonzero(groups == "04")
    shots = np.concatenate([new[y[new] == label][:3] for label in ("low", "high")])
    test, seen = X.iloc[np.setdiff1d(new, shots)], np.union1d(np.arange(new[0]), shots)
    ensemble = ew.SubjectEnsemble(LogisticRegression(), own_weight=0.7)
    ensemble.fit(X[: new[0]], y[: new[0]]).adapt(X.iloc[shots], y[shots])
    each = each_persons_answer(X.iloc[seen], y[seen], groups[seen], test)
    expected = np.tensordot([0.1, 0.1, 0.1, 0.7], each, axes=1)
    np.testing.assert_allclose(ensemble.predict_proba(test), expected, atol=1e-9)
    with pytest.raises(ValueError, match="6 of these windows were given to adapt"):
        ensemble.predict(X.iloc[new])
    with pytest.raises(ValueError, match=r"subject 04 have the classes \['low'\]"):
        ensemble.adapt(X.iloc[shots[:3]], y[shots[:3]])
    assert len(ensemble.fit(X, y).predict(X.iloc[new])) == len(new)


def test_a_few_labels_rescue_a_person_who_responds_the_other_way():
    X, y, groups = toy_windows(4, seconds=15)
    y = np.where((groups == "04") == (y == "low"), "high", "low")
    ensemble = ew.SubjectEnsemble(make_pipeline(ew.BandPower(["theta"]), Nearest(10)))
    split = list(FewShotSplit(3).split(X, y))[-1:]
    assert cross_val_score(ensemble, X, y, cv=split)[0] < 0.1
    assert cross_val_score(ensemble.set_params(own_weight=0.7), X, y, cv=split)[0] > 0.9


@pytest.mark.parametrize("same_block", [False, True])
def test_labelled_windows_and_their_neighbours_are_never_scored(same_block):
    X, y, groups = toy_windows(3)
    meta, splitter = X.meta, FewShotSplit(2, same_block=same_block)
    splits = list(splitter.split(X, y))
    assert len(splits) == splitter.get_n_splits(X) == 3
    for subject, (train, test) in zip(np.unique(groups), splits, strict=True):
        shots = train[groups[train] == subject]
        assert set(groups[test]) == {subject}
        assert len(train) == (groups != subject).sum() + 4
        assert meta["onset"][shots].tolist() == [12, 13.5, 24, 25.5]
        later = [*np.arange(36, 45.1, 1.5), *np.arange(48, 57.1, 1.5)]
        rest_of_blocks = [16.5, 18, 19.5, 21, 28.5, 30, 31.5, 33] * same_block
        assert meta["onset"][test].tolist() == rest_of_blocks + later


def test_weights_equal_repeating_the_rows_of_a_short_recording(table):
    X, y, groups = table
    short, long = np.flatnonzero(groups == "01")[::2], np.flatnonzero(groups == "02")
    rows, repeated = np.concatenate([short, long]), np.concatenate([short, short, long])
    model = LogisticRegression(tol=1e-10)
    weighted = SubjectWeighted(model).fit(X.iloc[rows], y[rows])
    expected = clone(model).set_params(C=len(rows) / len(repeated))
    expected.fit(X.iloc[repeated], y[repeated])
    np.testing.assert_allclose(weighted.predict_proba(X), expected.predict_proba(X), atol=1e-6)


@pytest.mark.parametrize(("balance_classes", "high"), [(False, (1 / 2 + 1 / 5) / 2), (True, 0.5)])
def test_weights_reach_the_last_step_of_a_pipeline(table, balance_classes, high):
    X, y, groups = table
    second = [np.flatnonzero((groups == "02") & (y == c))[:n] for c, n in [("high", 1), ("low", 4)]]
    rows = np.concatenate([np.flatnonzero(groups == "01"), *second])
    pipeline = make_pipeline(StandardScaler(), make_pipeline(DummyClassifier()))
    model = SubjectWeighted(pipeline, balance_classes=balance_classes).fit(X.iloc[rows], y[rows])
    np.testing.assert_allclose(model.predict_proba(X[:1]), [[high, 1 - high]])
    assert not hasattr(SubjectWeighted(LinearSVC()), "predict_proba")


def test_bad_input_is_named(table):
    X, y, groups = table
    with pytest.raises(ValueError, match="only one class of subject 02"):
        ew.SubjectEnsemble(Nearest()).fit(X, np.where(groups == "02", "low", y))
    with pytest.raises(TypeError, match="predict_proba"):
        ew.SubjectEnsemble(LinearSVC()).fit(X, y)
    with pytest.raises(ValueError, match="own_weight"):
        ew.SubjectEnsemble(Nearest(), own_weight=2).fit(X, y)
    with pytest.raises(ValueError, match="know the person again"):
        ew.SubjectEnsemble(Nearest(), by=None).fit(X, y).adapt(X, y)
    with pytest.raises(TypeError, match="sample_weight"):
        SubjectWeighted(KNeighborsClassifier()).fit(X, y)
    with pytest.raises(ValueError, match="128 rows and 127 labels"):
        SubjectWeighted(LogisticRegression()).fit(X, y[1:])
    with pytest.raises(TypeError, match="X of make_windows"):
        next(FewShotSplit().split(X, y))
    with pytest.raises(ValueError, match="subject 01 has none of the class 'high' left"):
        next(FewShotSplit(8).split(*toy_windows(2)[:2]))
