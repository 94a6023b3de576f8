import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import pearsonr
from sklearn import metrics as sk

from eegwork.evaluation import (
    classification_metrics,
    regression_metrics,
)


@given(st.integers(2, 4), st.integers(0, 1000))
def test_class_metrics_match_scikit_learn(k, seed):
    rng = np.random.default_rng(seed)
    true = np.r_[np.arange(k), rng.integers(k, size=30)]
    votes = rng.integers(1, 4, size=(len(true), k))  # with ties
    proba = votes / votes.sum(axis=1, keepdims=True)
    predicted = proba.argmax(axis=1)
    precision, recall, *_ = sk.precision_recall_fscore_support(
        true, predicted, average=None, zero_division=0
    )
    negatives = sk.multilabel_confusion_matrix(true, predicted)[:, 0]
    expected = {
        "accuracy": sk.accuracy_score(true, predicted),
        "balanced_accuracy": sk.balanced_accuracy_score(true, predicted),
        "f1_macro": sk.f1_score(true, predicted, average="macro"),
        "f1_weighted": sk.f1_score(true, predicted, average="weighted"),
        "kappa": sk.cohen_kappa_score(true, predicted),
        "sensitivity": recall[1] if k == 2 else recall.mean(),
        "specificity": recall[0] if k == 2 else (negatives[:, 0] / negatives.sum(axis=1)).mean(),
        "auc": sk.roc_auc_score(true, proba[:, 1] if k == 2 else proba, multi_class="ovr"),
        "mae": sk.mean_absolute_error(true, predicted),
        **{f"precision_{i}": value for i, value in enumerate(precision)},
        **{f"recall_{i}": value for i, value in enumerate(recall)},
    }
    assert classification_metrics(true, predicted, proba) == pytest.approx(expected)


def test_levels_go_by_workload_and_columns_by_the_alphabet():
    true, predicted = ["low", "medium", "high", "high"], ["high", "medium", "medium", "high"]
    assert classification_metrics(true, predicted)["mae"] == 0.75
    found = classification_metrics(["low", "high"], ["high", "high"], [[0.6, 0.4], [0.9, 0.1]])
    assert (found["sensitivity"], found["specificity"], found["auc"]) == (1, 0, 1)
    assert "mae" not in classification_metrics(["cat", "dog"], ["cat", "cat"])


def test_one_class_has_no_balanced_accuracy():
    found = classification_metrics([0, 0], [0, 0], [[1, 0], [1, 0]], classes=[0, 1])
    assert found["accuracy"] == 1
    assert np.isnan([found[name] for name in ("balanced_accuracy", "kappa", "auc")]).all()


def test_regression_metrics():
    true, predicted = np.random.default_rng(0).normal(size=(2, 20))
    assert regression_metrics(true, predicted) == pytest.approx(
        {
            "rmse": sk.root_mean_squared_error(true, predicted),
            "mae": sk.mean_absolute_error(true, predicted),
            "correlation": pearsonr(true, predicted)[0],
        }
    )
    assert regression_metrics(true, np.ones(20))["correlation"] == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classification_metrics([0, 1], [0]), "y_pred must have one value"),
        (lambda: classification_metrics([0, 1], ["0", "1"]), "mix text and numbers"),
        (lambda: classification_metrics([0, 1], [0, 1], [0.1, 0.9]), "one column for each"),
        (lambda: regression_metrics([0, 1], [0, np.nan]), "missing"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
