import numpy as np
import pandas as pd
import pytest

from eegwork.evaluation import (
    order_levels,
    workload_score,
)


@pytest.mark.parametrize(
    "levels",
    [
        [0, 2, 10],
        ["2", "10"],
        ["rest", "0-back", "2-back", "10-back"],
        ["zeroBACK", "oneBACK", "twoBACK"],
        ["MATBeasy", "MATBmed", "MATBdiff"],
        ["baseline", "Low", "medium", "HIGH", "very high"],
        ["low_load", "high_load"],
        ["level-1", "level-2"],
        ["rest", "task"],
        ["non-target", "target"],
        ["stimulus/nontarget", "stimulus/target"],
    ],
)
def test_known_orders(levels):
    assert order_levels(levels[::-1] + levels) == levels


@pytest.mark.parametrize(
    "levels", [["a", "b"], ["easy", "low"], ["1-back", "high"], ["rest", "baseline"], ["a1", "b2"]]
)
def test_other_orders_must_be_given(levels):
    with pytest.raises(ValueError, match="Give order="):
        order_levels(levels)
    assert order_levels(levels, order=[levels[1], "unused", levels[0]]) == levels[::-1]
    assert order_levels(pd.Categorical(levels, levels[::-1], ordered=True)) == levels[::-1]


def test_the_workload_score_is_the_expected_level():
    assert workload_score([0.2, 0.8], ["high", "low"]) == pytest.approx(0.2)
    assert workload_score(np.eye(3), [0, 1, 4]).tolist() == [0, 0.25, 1]
    assert workload_score(np.eye(3), ["a", "b", "c"], order=["c", "a", "b"]).tolist() == [0.5, 1, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: workload_score([[2.0, -1.0]], [0, 1]), "sum to 1"),
        (lambda: workload_score([[0.5, 0.5]], [0, 1, 2]), "one column for each"),
        (lambda: order_levels(["a", "b"], order=["a"]), "lacks 'b'"),
        (lambda: order_levels(["a", "b"], order=["a", "b", "a"]), "each level once"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
