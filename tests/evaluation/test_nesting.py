import numpy as np
import pytest
import sklearn
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    RandomizedSearchCV,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegwork.adaptation import LogisticRegression
from eegwork.evaluation import BlockKFold, LeakageWarning
from tests.support.tables import Nearest, level, make_table, run

GRID = {"sharpness": [1.0]}


def inner_overlap(result, X, name, search_of=lambda model: model):
    """Count, for each inner split, the values of an index level that stand on both sides."""
    return [
        len(set(level(X, name)[train][a]) & set(level(X, name)[train][b]))
        for (train, _), model in zip(result.splits, result.models, strict=True)
        for a, b in search_of(model).cv.split(None)
    ]


@pytest.mark.parametrize("routing", [False, True])
def test_a_nested_search_equals_the_loop_written_by_hand(routing):
    X, y = make_table(3, effect=1)
    subjects = level(X, "subject")
    search = GridSearchCV(
        LogisticRegression(), {"C": [1e-3, 10]}, cv=LeaveOneGroupOut(), scoring="neg_log_loss"
    )
    with sklearn.config_context(enable_metadata_routing=routing):
        result = run(search, X, y)
    assert isinstance(search.cv, LeaveOneGroupOut)
    for fold, (train, test) in enumerate(LeaveOneGroupOut().split(X, y, subjects)):
        search.fit(X.iloc[train], y[train], groups=subjects[train])
        assert result.folds["best_params"][fold] == search.best_params_
        proba = result.predictions["proba_high"][test]
        np.testing.assert_allclose(proba, search.predict_proba(X.iloc[test])[:, 0])


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("cv", [None, 3, GroupKFold(2)], ids=str)
@pytest.mark.parametrize(
    ("protocol", "unit"), [("cross-subject", "subject"), ("within-subject", "block")]
)
def test_a_search_at_the_end_of_a_pipeline_gets_groups_that_fit(protocol, unit, cv, routing):
    X, y = make_table(3 if unit == "subject" else 1, repeats=5)
    pipe = make_pipeline(StandardScaler(), GridSearchCV(Nearest(), GRID, cv=cv, scoring="accuracy"))
    with sklearn.config_context(enable_metadata_routing=routing):
        result = run(pipe, X, y, protocol, keep_models=True)
    assert set(inner_overlap(result, X, unit, lambda model: model[-1])) == {0}
    assert result.folds["best_params"][0] == {"gridsearchcv__sharpness": 1.0}
    told = f"whole {unit}s instead" if isinstance(cv, int | None) else f"given the {unit}s"
    assert told in result.notes[-1]


def test_a_block_splitter_works_behind_a_step_that_drops_the_index():
    X, y = make_table(1, sessions=("lab", "cafe"))
    search = RandomizedSearchCV(Nearest(), GRID, n_iter=1, cv=BlockKFold())
    result = run(make_pipeline(StandardScaler(), search), X, y, "cross-session", keep_models=True)
    assert inner_overlap(result, X, "block", lambda model: model[-1]) == [0] * 4


def test_other_parts_with_a_splitter_get_groups_too():
    X, y = make_table(3)
    model = CalibratedClassifierCV(LogisticRegression(), cv=LeaveOneGroupOut())
    assert inner_overlap(run(model, X, y, keep_models=True), X, "subject") == [0] * 6


def test_splits_that_groups_cannot_reach_are_named():
    X, y = make_table(3)
    with pytest.warns(UserWarning, match="GridSearchCV makes its own inner splits"):
        result = run(CalibratedClassifierCV(GridSearchCV(Nearest(), GRID, cv=2), cv=2), X, y)
    assert "CalibratedClassifierCV makes its own inner splits (cv=2)" in result.notes[0]


def test_a_leaky_inner_splitter_is_warned_of_but_the_score_stands():
    search = GridSearchCV(Nearest(), GRID, cv=KFold(2, shuffle=True, random_state=0))
    with pytest.warns(LeakageWarning, match="inner splits of GridSearchCV leak"):
        result = run(search, *make_table())
    assert "Do not report" not in str(result)
    assert result.seeds == {"cv__random_state": 0}


def test_too_few_blocks_for_an_inner_search():
    X, y = make_table(1)
    with pytest.raises(ValueError, match="GridSearchCV cannot split a training set of 2 blocks"):
        run(GridSearchCV(Nearest(), GRID), X, y, "within-subject")
    with pytest.warns(UserWarning, match="inner training sets of GridSearchCV lack a class"):
        run(GridSearchCV(Nearest(), GRID, cv=LeaveOneGroupOut()), X, y, "within-subject")


def test_a_fixed_list_of_inner_splits_is_refused():
    with pytest.raises(ValueError, match="list of splits"):
        run(GridSearchCV(Nearest(), GRID, cv=[([0], [1])]), *make_table())


@pytest.mark.parametrize("in_pipeline", [False, True])
def test_a_candidate_that_fails_is_an_error(in_pipeline):
    search = GridSearchCV(LogisticRegression(), {"solver": ["lbfgs", "lbgfs"]})
    with pytest.raises(ValueError, match="Got 'lbgfs'"):
        run(make_pipeline(StandardScaler(), search) if in_pipeline else search, *make_table(3))
    assert np.isnan(search.error_score)


def test_a_chosen_error_score_stays():
    search = GridSearchCV(LogisticRegression(), {"C": [-1, 1]}, error_score=0)
    with pytest.warns(FitFailedWarning):
        result = run(search, *make_table(3))
    assert result.folds["best_params"].tolist() == [{"C": 1}] * 3
