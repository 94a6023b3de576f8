"""The controls' second half, on tables where the truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.linear_model import Ridge
from sklearn.svm import LinearSVC

from eegwork.evaluation._controls._adjusting import _kept, by_subject, over_all
from eegwork.evaluation._running._protocols import make_design
from tests.support.tables import DURATION, Nearest, level, make_table, run


def evaluated(estimator, X, y, protocol="cross-subject"):
    design = make_design(estimator, X, y, protocol, duration=DURATION)
    return run(estimator, X, y, protocol), design


def test_a_subjects_numbers_are_those_of_the_textbook():
    X, y = make_table(3, repeats=4, effect=1.5)
    high = 1.0 * (y == "high")
    nuisance = X.iloc[:, 0].to_numpy() + np.random.default_rng(0).normal(size=len(X))
    result, design = evaluated(Ridge(), X, high)
    found = by_subject(result, design, nuisance[:, None]).loc["02"]
    own = level(X, "subject") == "02"
    output, label, value = result.predictions["prediction"][own], high[own], nuisance[own]
    r = np.corrcoef([output, value, label])
    partial = (r[0, 1] - r[0, 2] * r[1, 2]) / np.sqrt((1 - r[0, 2] ** 2) * (1 - r[1, 2] ** 2))
    assert found[["differs", "separation", "follows", "gap"]].tolist() == pytest.approx(
        [r[1, 2], r[1, 2], partial, r[0, 2]]
    )
    ancova = np.linalg.lstsq(np.c_[label, value, np.ones(own.sum())], output, rcond=None)[0][0]
    plain = stats.linregress(label, output).slope
    assert _kept(found.to_frame().T)[0] == pytest.approx(ancova / plain)


def test_the_error_of_what_is_kept_is_the_jackknifes():
    rng = np.random.default_rng(0)
    columns = ["differs", "gap", "cross", "spread"]
    subjects = pd.DataFrame(rng.normal([0.4, 0.5, 0.3, 0.8], 0.15, (60, 4)), columns=columns)
    without = [_kept(subjects.drop(one))[0] for one in subjects.index]
    assert stats.sem(_kept(subjects)[1]) == pytest.approx(np.std(without) * np.sqrt(59), rel=0.02)


@pytest.mark.parametrize(
    ("estimator", "options", "protocol"),
    [
        (Nearest(0.1), {}, "cross-subject"),
        (Nearest(0.1), {"levels": ("a", "b", "c")}, "cross-subject"),
        (Nearest(0.1), {"sessions": ("lab", "home")}, "cross-session"),
        (Nearest(0.1), {}, "within-subject"),
        (LinearSVC(), {}, "cross-subject"),
    ],
)
def test_adjusting_takes_all_for_the_cause_and_nothing_for_a_bystander(
    estimator, options, protocol
):
    X, y = make_table(8, repeats=6, windows=4, effect=1.5, drift=0.1, **options)
    result, design = evaluated(estimator, X, y, protocol)
    rng = np.random.default_rng(1)
    offsets = 10 * pd.factorize(level(X, "recording"))[0][:, None]
    bystander = 1.5 * pd.factorize(y, sort=True)[0][:, None] + rng.normal(size=(len(y), 1))
    cause, other = (
        over_all(by_subject(result, design, values + offsets), result, 0.05)
        for values in (X.to_numpy()[:, :1], bystander)
    )
    assert max(cause["p_differs"], cause["p_follows"], other["p_differs"]) < 0.001
    assert (cause["kept"], other["kept"]) == pytest.approx((0, 1), abs=0.2)
    assert other["p_follows"] > 0.05


def test_drifting_rows_do_not_make_the_tests_lenient():
    def wandering():
        return signal.lfilter([1], [1, -0.95], rng.normal(0, 0.3, (len(y), 1)), axis=0)

    rng = np.random.default_rng(0)
    X, y = make_table(8, repeats=3, windows=6)
    X.iloc[:, :1] += 3 * wandering()
    result, design = evaluated(Nearest(0.01), X, y)

    def p_values(name, shift):
        draws = (by_subject(result, design, wandering() + shift) for _ in range(45))
        return np.array([over_all(one, result, 0.05)[name] for one in draws])

    assert np.mean(p_values("p_differs", 0) <= 0.05) <= 0.07
    assert np.mean(p_values("p_follows", (y == "high")[:, None]) <= 0.05) <= 0.07


def test_what_does_not_vary_within_a_class_cannot_be_followed():
    X, y = make_table()
    result, design = evaluated(Nearest(), X, y)
    found = over_all(by_subject(result, design, 1.0 * (y == "high")[:, None]), result, 0.05)
    assert (found["differs"], found["separation"]) == pytest.approx((1, 1))
    assert "follows" not in found
