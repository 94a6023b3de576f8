"""The figures within each person, against counts by hand and other libraries."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, spearmanr
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.metrics import roc_auc_score

from eegwork.plot._within import levels_by_person
from tests.support.tables import FirstColumn, Nearest, level, make_table, run


def offsets_and_slopes():
    """Ten people far above or below the threshold, of whom the last two run the wrong way."""
    X, y = make_table(10)
    person = pd.factorize(level(X, "subject"))[0]
    slope = np.where(person < 8, 0.05, -0.05)
    noise = np.random.default_rng(0).uniform(-0.04, 0.04, len(X))
    workload = np.where(person % 2, 0.2, 0.8) + slope * (y == "high") + noise
    X.iloc[:, 0] = 1 - workload  # FirstColumn takes it for the probability of "low"
    return X, y


def test_an_offset_that_ruins_the_accuracy_leaves_the_order():
    X, y = offsets_and_slopes()
    result = run(FirstColumn(), X, y)
    people = result.within_person
    assert result.score == 0.5
    assert people["in_order"].tolist() == [True] * 8 + [False] * 2
    assert people["one_class"].all()
    means = (1 - X.iloc[:, 0]).groupby([level(X, "subject"), y]).mean().unstack()
    np.testing.assert_allclose(people[["mean_low", "mean_high"]], means[["low", "high"]])
    np.testing.assert_allclose(people["difference"], means["high"] - means["low"])
    own = level(X, "subject") == "03"
    assert people["auc"][2] == pytest.approx(roc_auc_score(y[own] == "high", -X.iloc[own, 0]))
    assert binomtest(8, 10).pvalue == pytest.approx(0.11, abs=0.005)
    assert (
        "higher at high than at low in 8 of 10 (exact 95 % interval 44 to 97 %; two-sided sign "
        "test, p = 0.26 allowing for shared training, p = 0.11 without)"
    ) in result.summary()
    assert "10 of 10 got one class for every window" in result.summary()


def test_each_subject_has_a_line():
    result = run(FirstColumn(), *offsets_and_slopes())
    ax = levels_by_person(result)
    drawn = np.array([line.get_ydata() for line in ax.lines])
    means = result.within_person[["mean_low", "mean_high"]]
    np.testing.assert_allclose(drawn, [*means.to_numpy(), means.mean()])
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["rises (8)", "does not (2)", "mean"]


@pytest.mark.parametrize("model", [Nearest(), Ridge()], ids=str)
def test_more_levels_get_spearmans_correlation(model):
    X, y = make_table(3, levels=(0, 1, 3), effect=1)
    result = run(model, X, y)
    table = result.predictions
    output = table["workload" if result.classes else "prediction"]
    expected = [
        spearmanr(own["label"], output[own.index])[0] for _, own in table.groupby("subject")
    ]
    np.testing.assert_allclose(result.within_person["rank_correlation"], expected)


def test_rising_from_end_to_end_is_not_all_in_order():
    X, y = make_table(3, levels=("low", "medium", "high"), drift=0)
    X.iloc[:, 0] += 40.0 * ((y == "medium") & (level(X, "subject") == "01"))
    model = Nearest().fit(X[level(X, "subject") != "01"], y[level(X, "subject") != "01"])
    assert set(model.predict(X[(y == "medium") & (level(X, "subject") == "01")])) == {"high"}
    first = run(Nearest(), X, y).within_person.iloc[0]
    assert first["difference"] > 0.5
    assert not first["in_order"]


@pytest.mark.parametrize(
    ("levels", "output"),
    [(("low", "high"), "decision value"), (("low", "medium", "high"), "predicted level")],
)
def test_a_model_without_probabilities(levels, output):
    summary = run(RidgeClassifier(), *make_table(levels=levels)).summary()
    assert f"the mean {output} is higher" in summary
    assert "in 4 of 4" in summary


def test_classes_without_an_order_have_none():
    result = run(Nearest(), *make_table(levels=("red", "green")))
    assert result.within_person is None
    assert "Within subjects" not in result.summary()


def test_confounds_qualify_the_count():
    X, _ = make_table()
    result = run(Nearest(), X, np.where(level(X, "onset") < 18, "low", "high"))
    assert "The confounds (order) hold for these figures too." in result.summary()


@pytest.mark.parametrize(("n_folds", "words"), [(2, "p = 0.0078)"), (4, "p = 1; with own models")])
def test_a_low_count_shows_nothing_where_many_folds_train_on_each_other(n_folds, words):
    X, y = make_table(8, repeats=n_folds, windows=2)
    X.iloc[:, 0] = np.where(y == "high", 0.6, 0.4)  # the probability of "low"
    summary = run(FirstColumn(), X, y, "within-subject").summary()
    assert "in 0 of 8" in summary
    assert words in summary


def test_the_folds_priors_put_nobody_in_order_or_out_of_it():
    X, y = make_table(6, repeats=3)
    kept = np.random.default_rng(0).random(len(y)) < 0.7
    result = run(DummyClassifier(), X[kept], y[kept], "within-subject")
    np.testing.assert_allclose(result.within_person["difference"], 0, atol=1e-12)
    assert "in 0 of 6, and is unchanged in 6. The mean AUC is 0.500" in result.summary()
