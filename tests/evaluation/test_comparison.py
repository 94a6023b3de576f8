import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold
from statsmodels.stats.multitest import multipletests

import eegwork as ew
from eegwork.evaluation import LeakageWarning
from eegwork.stats import compare_models, confidence_interval, mcnemar
from tests.support.tables import Nearest, level, make_table, run


@pytest.fixture(scope="module")
def table():
    return make_table(8, repeats=3, effect=2.5)


@pytest.fixture(scope="module")
def results(table):
    X, y = table
    columns = {"all": X, "signal": X.iloc[:, :1], "noise": X.iloc[:, 1:]}
    return {name: run(Nearest(), own, y, "within-subject") for name, own in columns.items()}


def test_the_tests_agree_with_scipy_and_statsmodels(results):
    found = ew.compare(results)
    scores = found.scores
    assert scores.shape == (8, 3)
    pairs = [("all", "signal"), ("all", "noise"), ("signal", "noise")]
    assert list(zip(found.tests["first"], found.tests["second"], strict=True)) == pairs
    tests = [stats.ttest_rel(scores[a], scores[b]) for a, b in pairs]
    p_values = [test.pvalue for test in tests]
    np.testing.assert_allclose(found.tests["p_value"], p_values)
    np.testing.assert_allclose(found.tests["p_adjusted"], multipletests(p_values, method="holm")[1])
    intervals = [test.confidence_interval() for test in tests]
    np.testing.assert_allclose(found.tests[["low", "high"]], intervals)
    by_windows = [mcnemar(results[a], results[b]).p_value for a, b in pairs]
    corrected = multipletests(by_windows, method="holm")[1]
    np.testing.assert_allclose(found.tests["p_mcnemar_adjusted"], corrected)
    against_chance = stats.ttest_1samp(scores, 0.5).pvalue
    corrected = multipletests(against_chance, method="holm")[1]
    np.testing.assert_allclose(found.table["p_adjusted"], corrected)
    np.testing.assert_array_equal(found.table["n_above"], (scores > 0.5).sum())
    assert (
        "2 of 3 scores beat chance after Holm's correction; that is not shown for “noise”"
        in found.paragraph
    )
    assert "2 of 3 paired tests show a difference" in str(found)


def test_new_people_get_the_wider_interval_and_test(table):
    X, y = table
    both = {"a": run(Nearest(), X, y), "b": run(Nearest(), X.iloc[:, 1:], y)}
    found = ew.compare(both, alpha=0.1)
    assert found.tests["p_value"][0] == pytest.approx(compare_models(*both.values()).p_value)
    interval = confidence_interval(both["a"], confidence=0.9)
    assert found.table.loc[0, ["score", "low", "high"]].tolist() == pytest.approx(interval)


def test_chosen_pairs_are_corrected_for_their_own_number(results):
    assert ew.compare(results, against="noise").tests["first"].tolist() == ["all", "signal"]
    tests = ew.compare(results, pairs=[("noise", "all")] * 2, metric="auc").tests
    auc = [results[name].subject_scores("auc").mean() for name in ("noise", "all")]
    assert tests["difference"].tolist() == pytest.approx([auc[0] - auc[1]])
    assert tests["p_adjusted"][0] == tests["p_value"][0]


def test_only_shared_subjects_are_paired(table, results):
    X, y = table
    some = level(X, "subject") < "06"
    found = ew.compare({"all": results["all"], "some": run(Nearest(), X[some], y[some])})
    assert found.tests["n_subjects"][0] == 5
    assert found.tests["difference"][0] == pytest.approx(-found.scores.diff(axis=1)["some"].mean())
    assert np.isnan(found.tests["p_mcnemar"][0])
    assert "paired on 5 shared subjects" in str(found)


def test_guessing_among_more_classes_is_no_worse():
    tables = {n: make_table(levels=range(n)) for n in (2, 4)}
    found = ew.compare({n: run(DummyClassifier(), *own) for n, own in tables.items()})
    assert found.table[["score", "n_above"]].to_numpy().tolist() == [[0.5, 0], [0.25, 0]]
    assert found.tests["difference"][0] == 0
    assert "differ in chance" in found.notes[0]


def test_a_leak_and_a_single_subject_are_not_tested(table, results):
    with pytest.warns(LeakageWarning):
        leaky = run(Nearest(), *table, KFold(3, shuffle=True, random_state=0))
    found = ew.compare({"all": results["all"], "leaky": leaky})
    assert found.table["p_value"].isna().tolist() == [False, True]
    assert found.tests[["p_value", "p_mcnemar"]].isna().all(axis=None)
    alone = run(Nearest(), *make_table(1), "within-subject")
    found = ew.compare({"a": alone, "b": alone})
    assert (
        found.paragraph
        == "No score could be tested against chance over subjects. No difference was tested."
    )
    plt.close(found.plot().figure)


def test_the_figure_has_each_subject_in_the_order_given(results):
    found = ew.compare({"$a$": results["noise"], 2: results["all"]})
    ax = found.plot()
    plt.close(ax.figure)
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"\$a\$", "2"]
    dots = [
        line.get_xdata() for line in ax.lines if line.get_marker() == "o" and len(line.get_xdata())
    ]
    np.testing.assert_allclose(dots, found.scores.T)
    assert ax.texts[1].get_text() == f"{results['all'].score:.2f} (8 of 8 above chance)"


def test_bad_input(table, results):
    for options, words in [
        ({"against": "nois"}, "Did you mean 'noise'"),
        ({"against": "all", "pairs": []}, "only one"),
        ({"pairs": ["all", "noise"]}, "two different names"),
        ({"metric": "speed"}, "metric='speed'"),
    ]:
        with pytest.raises(ValueError, match=words):
            ew.compare(results, **options)
    for wrong in (list(results.values()), {}, {"a": 0.7}):
        with pytest.raises(TypeError, match="evaluate"):
            ew.compare(wrong)
    regressed = run(Ridge(), table[0], pd.factorize(table[1])[0])
    with pytest.raises(ValueError, match="regressor"):
        ew.compare({**results, "ridge": regressed})


def test_names_and_subjects_may_be_numbers(table):
    X, y = table
    ids = pd.factorize(X.index.get_level_values("subject"))[0]
    plain = X.to_numpy()

    def compared(groups):
        first = ew.evaluate(Nearest(), plain[:, :1], y, groups=ids.astype(str))
        return ew.compare({1: first, 10: ew.evaluate(Nearest(), plain[:, 1:], y, groups=groups)})

    found, expected = compared(ids), compared(ids.astype(str))
    pd.testing.assert_frame_equal(found.scores, expected.scores)
    assert found.tests["p_value"].item() == pytest.approx(expected.tests["p_value"].item())
    assert "“1” lies" in found.paragraph
    assert "above “10”" in found.paragraph


def test_two_protocols_with_the_same_folds_are_not_tested_against_each_other():
    protocols = ("within-subject", "cross-session")
    for repeats, same in ((1, True), (2, False)):
        X, y = make_table(sessions=("a", "b"), repeats=repeats, effect=1)
        found = ew.compare({name: run(Nearest(), X, y, name) for name in protocols})
        assert found.tests["p_value"].isna().all() == same
        assert ("have the same folds" in repr(found)) == same


def test_the_counts_of_a_paragraph_add_up():
    X, y = make_table(effect=0)
    alone = level(X, "subject") == "01"
    one = run(Nearest(), X[alone], y[alone], "within-subject")
    results = {"a": run(Nearest(), X, y), "b": run(DummyClassifier(), X, y), "c": one, "d": one}
    text = ew.compare(results).paragraph
    assert text.startswith("None of the 2 scores that could be tested is shown to beat chance")
    assert "No test was possible for “c”, “d”." in text
    assert text.endswith("5 other pairs had no test.")
