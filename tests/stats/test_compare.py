import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.contingency_tables import mcnemar as reference_mcnemar

from eegwork import stats
from tests.support.tables import FirstColumn, Nearest, level, make_table, run


def test_models_are_paired_by_subject():
    a = pd.Series({"x": 0.9, "y": 0.6, "z": 0.7})
    b = pd.Series({"z": 0.6, "x": 0.7, "y": 0.6})
    assert stats.compare_models(a, b).effect_size == pytest.approx(1)
    X, y = make_table()
    result = run(Nearest(), X, y)
    other = run(Nearest(access="batch"), X.iloc[:, 1:], y)
    assert "differ in access: unknown and batch" in str(stats.compare_models(result, other))
    with pytest.raises(ValueError, match="01 have only one"):
        stats.compare_models(result, run(Nearest(), X[32:], y[32:]))


def test_mcnemar_counts_only_windows_that_do_not_overlap():
    X, y = make_table(effect=1.5)
    first, second = run(Nearest(), X, y), run(Nearest(), X.iloc[:, 1:], y)
    wrong = [(r.predictions["prediction"] != y).to_numpy()[::2] for r in (first, second)]
    expected = pd.crosstab(*wrong).to_numpy()
    exact = stats.mcnemar(first, second, corrected=False)
    np.testing.assert_array_equal(exact.table, expected)
    reference = reference_mcnemar(expected)
    assert (exact.statistic, exact.p_value) == pytest.approx(
        (reference.statistic, reference.pvalue)
    )
    assert stats.mcnemar(first, second).p_value > exact.p_value
    assert stats.mcnemar(first, first).p_value == 1
    with pytest.raises(ValueError, match="same rows"):
        stats.mcnemar(first, run(Nearest(), X[1:], y[1:]))


def test_one_block_of_disagreement_is_one_case_for_mcnemar():
    X, y = make_table(2, levels=(0, 1), windows=40)
    right = X.assign(power_theta_Fz=y.astype(float))
    once_wrong = X.assign(power_theta_Fz=np.where(level(X, "block") == 7, 1.0 - y, y))
    split = [(np.arange(160), np.arange(160, 320))]
    results = [run(FirstColumn(), table, y, split) for table in (right, once_wrong)]
    assert stats.mcnemar(*results, corrected=False).p_value < 1e-5
    assert stats.mcnemar(*results).statistic == 1
