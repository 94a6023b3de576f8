from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ttest_1samp
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectFromModel, SelectKBest, mutual_info_classif
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline, make_union

import eegwork as ew
from eegwork.adaptation import (
    DropCorrelated,
    SelectConsistent,
)
from tests.support.signals import toy_windows
from tests.support.tables import Nearest, level, make_table


def name_of(value):
    return type(value).__name__


def test_twins_and_constants_go():
    a, b = np.random.default_rng(0).normal(size=(2, 200))
    X = pd.DataFrame({"flat": 0.1, "a": a, "minus": -2 * a, "b": b, "exp": np.exp(3 * b)})
    assert list(DropCorrelated().fit_transform(X)) == ["a", "b", "exp"]
    assert list(DropCorrelated(method="spearman").fit_transform(X)) == ["a", "b"]


@given(st.integers(0, 99), st.floats(0.5, 0.99), st.sampled_from([12, 600]))
def test_no_kept_pair_is_alike_and_each_dropped_column_has_a_kept_twin(seed, threshold, n):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(30, 4)) @ rng.normal(size=(4, n))
    kept = DropCorrelated(threshold).fit(X).get_support()
    earlier_twin = np.triu(np.abs(np.corrcoef(X.T)) > threshold, 1)[kept].any(axis=0)
    np.testing.assert_array_equal(kept, ~earlier_twin)


def test_the_score_is_the_t_of_each_persons_auc():
    X, y = make_table(6, effect=1, drift=3, windows=40)
    groups = level(X, "subject")
    areas = np.array(
        [[roc_auc_score(y[groups == g], X[c][groups == g]) for c in X] for g in np.unique(groups)]
    )
    expected = np.abs(ttest_1samp(areas, 0.5).statistic)
    np.testing.assert_allclose(SelectConsistent("all").fit(X, y).scores_, expected)


def test_a_steady_small_effect_beats_what_fools_a_pooled_test():
    X, y = make_table(8, effect=0, drift=0)
    person = level(X, "subject").astype(int)
    y = np.where(np.arange(len(y)) % 32 < 3 * person + 2, "high", "low")
    high = y == "high"
    X.columns = ["steady", "one person", "who it is", "noise"]
    X["steady"] += 0.6 * high + 5 * (person % 2)
    X["one person"] += 30 * high * (person == 4)
    X["who it is"] += 3 * person
    assert list(SelectConsistent(1).fit_transform(X, y)) == ["steady"]
    assert "steady" not in SelectKBest(k=2).fit(X, y).get_feature_names_out()


def test_selection_inside_the_fold_finds_nothing_in_noise():
    X, y = make_table(8, windows=4)
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(len(X), 1000)), X.index)
    split = {"groups": level(X, "subject"), "cv": LeaveOneGroupOut()}
    selector = SelectConsistent(20)
    assert cross_val_score(make_pipeline(selector, Nearest()), X, y, **split).mean() < 0.62
    assert cross_val_score(Nearest(), selector.fit_transform(X, y), y, **split).mean() > 0.72


@pytest.mark.parametrize(
    "step",
    [
        SelectKBest(partial(mutual_info_classif, random_state=0), k=3),
        SelectFromModel(RandomForestClassifier(10, random_state=0), max_features=3),
        PCA(3),
        SelectConsistent(3),
        DropCorrelated(0.5),
    ],
    ids=name_of,
)
def test_names_and_people_survive_a_selector(step):
    X, y, groups = toy_windows(3)
    features = make_union(ew.BandPower(), ew.PLV(["theta"]), verbose_feature_names_out=False)
    pipeline = make_pipeline(ew.Epocher(), features, step, ew.SubjectZScore(), LogisticRegression())
    pipeline.set_output(transform="pandas").fit(X[groups != "03"], y[groups != "03"])
    table = pipeline[:-1].transform(X[groups == "03"])
    assert list(table) == list(pipeline[:-1].get_feature_names_out())
    assert list(table) == list(pipeline[-1].feature_names_in_)
    assert ("pca0" if isinstance(step, PCA) else "power_theta_Fz") in table
    assert table.shape[1] < 26
    assert set(level(table, "subject")) == {"03"}


def test_selectors_refuse_bad_input():
    X, y = make_table(2)
    with pytest.raises(ValueError, match="k=9 is more than the 4 features"):
        SelectConsistent(9).fit(X, y)
    with pytest.raises(ValueError, match="at least two who"):
        SelectConsistent(1).fit(X[:32], y[:32])
    with pytest.raises(ValueError, match="Every feature is constant"):
        DropCorrelated().fit(0 * X)
    with pytest.raises(ValueError, match="NaN"):
        DropCorrelated().fit(X.where(X > 0))
