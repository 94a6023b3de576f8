import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore
from sklearn.metrics import balanced_accuracy_score
from sklearn.svm import LinearSVC

from eegwork.adaptation import LogisticRegression, SelfTrainer
from tests.support.signals import toy_windows


def study(n_classes=2, effect=1.0, own=6.0, n_subjects=8, seed=0):
    """Load moves everybody a little along the first feature, and far in their own direction."""
    rng = np.random.default_rng(seed)
    y = np.tile(np.arange(n_classes).repeat(20), n_subjects)
    subject = np.arange(n_subjects).repeat(20 * n_classes)
    directions = rng.normal(size=(n_subjects, 60)) * own / np.sqrt(60)
    directions[:, 0] = effect
    values = rng.normal(size=(len(y), 60)) + (y - y.mean())[:, None] * directions[subject]
    index = pd.MultiIndex.from_arrays([subject, 0 * subject], names=["subject", "session"])
    return pd.DataFrame(values, index), y, subject < n_subjects // 2


def fitted(X, y, train, **options):
    # The pooled model is told of the first feature only, so its errors are those of noise.
    model = SelfTrainer(LogisticRegression(), **options)
    return model.fit(X[train] * np.eye(60)[0], y[train])


@pytest.mark.parametrize("n_classes", [2, 4])
def test_it_finds_each_persons_own_direction(n_classes):
    X, y, train = study(n_classes, effect=1.5)
    model = fitted(X, y, train)
    pooled, refined = model.estimator_.predict(X[~train]), model.predict(X[~train])
    assert np.mean(refined == y[~train]) > np.mean(pooled == y[~train]) + 0.1
    for label in range(n_classes):  # the middle classes too
        assert np.mean(refined[y[~train] == label] == label) > 0.6


def test_a_row_does_not_confirm_its_own_label():
    X, y, train = study(effect=1.5, own=0, n_subjects=20)
    model = fitted(X, y, train, n_iter=1)
    before, after = model.estimator_.predict_proba(X[~train]), model.predict_proba(X[~train])
    change = np.log(after[:, 1] / after[:, 0]) - np.log(before[:, 1] / before[:, 0])
    assert change.std() == pytest.approx(2 * model.strength, rel=0.05)
    assert np.corrcoef(change, before[:, 1])[0, 1] < 0.6


def test_who_gets_the_pooled_answers():
    X, y, train = study()
    model = fitted(X, y, train)
    for rows in (X[train], X[-2:]):
        np.testing.assert_array_equal(
            model.predict_proba(rows), model.estimator_.predict_proba(rows)
        )
    model = fitted(X, y, train, strength=0)
    np.testing.assert_allclose(model.predict_proba(X), model.estimator_.predict_proba(X))


def test_neither_order_nor_other_people_matter():
    X, y, train = study()
    model, order = fitted(X, y, train), np.random.default_rng(0).permutation(len(X))
    expected = model.predict_proba(X)
    np.testing.assert_allclose(model.predict_proba(X.iloc[order]), expected[order], atol=1e-9)
    np.testing.assert_allclose(model.predict_proba(X[-40:]), expected[-40:], atol=1e-9)


def test_rows_that_are_all_alike_stay_as_they_were():
    X, y, train = study()
    model, same = fitted(X, y, train), X.iloc[[-1] * 5]
    expected = model.estimator_.predict_proba(same)
    np.testing.assert_allclose(model.predict_proba(same), expected, atol=1e-6)


def test_bad_input_is_named():
    X, y, _ = study()
    with pytest.raises(TypeError, match="predict_proba"):
        SelfTrainer(LinearSVC()).fit(X, y)
    for wrong in ({"strength": -1}, {"strength": "on"}, {"n_iter": 0}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            SelfTrainer(LogisticRegression(), **wrong).fit(X, y)
    with pytest.raises(ValueError, match="feature stage"):
        SelfTrainer(LogisticRegression()).fit(*toy_windows(1)[:2])


def automatic(X, y, train):
    return SelfTrainer(LogisticRegression(C=0.01), strength="auto").fit(X[train], y[train])


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize(("own", "strength"), [(0, 0), (8, 2)])
def test_auto_refines_only_where_peoples_classes_form_clusters(n_classes, own, strength):
    X, y, train = study(n_classes, own=own)
    model = automatic(X, y, train)
    fixed = SelfTrainer(model.estimator, strength=strength).fit(X[train], y[train])
    np.testing.assert_array_equal(model.predict_proba(X), fixed.predict_proba(X))


@pytest.mark.parametrize("chunk", [7, 1000])
def test_separability_against_a_row_by_row_count(chunk, monkeypatch):
    monkeypatch.setattr("eegwork.adaptation._self_training._CHUNK", chunk)
    X, y, _ = study(3, own=2.5, n_subjects=1)
    X, y = X[8:], y[8:]  # unequal classes
    z, likeness = zscore(X.to_numpy()), []
    for row in range(len(z)):
        others = [other for other in np.argsort(z @ z[row]) if other != row][:-2]
        likeness.append([z[row] @ z[others][y[others] == c].mean(axis=0) for c in range(3)])
    likeness = np.array(likeness)
    said = (likeness - [likeness[y == c, c].mean() / 2 for c in range(3)]).argmax(axis=1)
    expected = balanced_accuracy_score(y, said, adjusted=True)
    assert 0.1 < expected < 0.9
    assert automatic(X, y, slice(None)).separability_ == pytest.approx(expected)


def test_overlapping_windows_do_not_pass_for_clusters():
    X, y, train = study(effect=0, own=0, n_subjects=100)
    trials = X.to_numpy()[::4].repeat(3, axis=0)  # three windows a trial, much alike
    rows = np.arange(len(X)) % 4 > 0
    assert automatic(X[rows] + 2 * trials, y[rows], train[rows]).separability_ < 0.1


def test_separability_knows_nothing_of_order_or_time():
    X, y, train = study(own=3)
    order = np.random.default_rng(0).permutation(len(X))
    shuffled = X.iloc[order].assign(onset=np.arange(len(X))).set_index("onset", append=True)
    expected = automatic(X, y, train).separability_
    assert automatic(shuffled, y[order], train[order]).separability_ == pytest.approx(expected)


def test_auto_stays_off_where_it_cannot_measure():
    X, y, train = study()
    model = automatic(X, y, train & (np.arange(len(X)) % 20 < 3))
    assert np.isnan(model.separability_)
    np.testing.assert_array_equal(model.predict_proba(X), model.estimator_.predict_proba(X))


def test_auto_after_fitting_is_an_error():
    X, y, train = study()
    with pytest.raises(ValueError, match="Fit SelfTrainer again"):
        fitted(X, y, train).set_params(strength="auto").predict(X)
