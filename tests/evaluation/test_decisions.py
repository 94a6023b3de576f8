import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import Ridge, RidgeClassifier

from eegwork.evaluation import (
    decision_time_curve,
)
from tests.support.tables import FirstColumn, Nearest, level, make_table, run


def test_decisions_average_the_last_seconds_of_one_block():
    X, y = make_table(2, levels=(0, 1))
    X.iloc[:, 0] = np.random.default_rng(0).uniform(size=len(X))
    result = run(FirstColumn(), X, y)
    analysis = decision_time_curve(result, [2, 4, 9])
    pd.testing.assert_frame_equal(analysis.results[2].scores, result.scores)
    rolling = X.iloc[:, 0].groupby(level(X, "block")).rolling(3).mean().dropna()
    decided = analysis.results[4].predictions
    np.testing.assert_allclose(decided["proba_1"], rolling)
    np.testing.assert_array_equal(decided["prediction"], rolling > 0.5)
    assert analysis.table["n_decisions"].tolist() == [64, 48, 8]


def test_what_is_too_short_for_a_decision_is_counted():
    X, y = make_table(2)
    result = run(Nearest(), X[3:], y[3:])
    with pytest.warns(UserWarning, match="decisions of 20 s; the longest has 9 s"):
        table = decision_time_curve(result, [6, 9, 20]).table
    counts = table[["n_decisions", "n_blocks_unused", "n_windows_unused"]]
    assert counts.to_numpy().tolist() == [[29, 0, 0], [7, 1, 5]]
    assert decision_time_curve(result).table["duration"].tolist() == [2, 5]
    with pytest.raises(ValueError, match="a window lasts 2 s"):
        decision_time_curve(result, [1])
    with pytest.raises(ValueError, match="Give duration="):
        decision_time_curve(run(Nearest(), X, y, duration=None))


@pytest.mark.parametrize(
    "model", [Nearest(), RidgeClassifier(), VotingClassifier([("a", Nearest())]), Ridge()], ids=str
)
def test_longer_decisions_are_better_where_errors_are_independent(model):
    X, y = make_table(levels=(0, 1), repeats=4, windows=16, effect=1, drift=0)
    result = run(model, X, y)
    short, long = decision_time_curve(result, [2, 16]).table[result.metric]
    assert long > short + 0.15
