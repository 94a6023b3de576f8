from itertools import permutations

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import balanced_accuracy_score

import eegwork as ew
from eegwork import stats
from tests.support.signals import noise
from tests.support.tables import Nearest, level, make_table, run


@pytest.mark.parametrize("model", [Nearest(), Ridge()], ids=str)
def test_the_null_is_that_of_every_order_of_the_blocks(model):
    X, y = make_table(2, levels=(0, 1, 3), effect=0.7)
    X, y = X[3:], y[3:]  # so that the blocks differ in size
    own = np.flatnonzero(level(X, "subject") == "01")
    result = run(model, X, y, [(np.arange(len(own), len(X)), own)])
    block, predicted = level(X, "block")[own], result.predictions["prediction"]
    orders = set(permutations(y[own][np.unique(block, return_index=True)[1]]))
    metric = balanced_accuracy_score if result.classes else lambda *a: np.corrcoef(*a)[0, 1]
    exact = np.array([metric(np.array(order)[block], predicted) for order in orders])

    finding = stats.permutation_test(result)
    np.testing.assert_allclose(np.unique(finding.null.round(9)), np.unique(exact.round(9)))
    assert finding.p_value == pytest.approx((exact >= result.score - 1e-9).mean(), abs=0.01)
    assert (finding.n, finding.min_p_value) == (6, pytest.approx(1 / 90))
    assert finding.table["p_value"].item() == finding.p_value


def test_a_real_effect_is_found_and_the_seed_repeats():
    X, y = make_table(6, sessions=("lab", "cafe"))
    result = run(Nearest(), X, y, "cross-session")
    finding = stats.permutation_test(result, n_permutations=999)
    assert finding.p_value == 0.001
    assert finding.table[result.metric].tolist() == result.scores[result.metric].tolist()
    assert (stats.permutation_test(result, n_permutations=999).null == finding.null).all()
    refit = ew.evaluation.permutation_test_refit(Nearest(), X, y, n_permutations=19, progress=False)
    assert (refit.p_value, refit.statistic) == (0.05, run(Nearest(), X, y).score)


def test_refits_see_whole_blocks_shuffled_within_a_subject():
    X, y = make_table(3, repeats=3)
    seen = []

    class Spy(Nearest):
        def fit(self, X, y):
            seen.append(tuple(y))
            table = X.assign(label=y)
            assert (table.groupby("block")["label"].nunique() == 1).all()
            assert (table.groupby(["subject", "label"]).size() == 24).all()
            return super().fit(X, y)

    ew.evaluation.permutation_test_refit(Spy(), X, y, n_permutations=19, progress=False)
    assert (len(seen), len(set(seen)) > 50) == (60, True)


def test_blocks_stay_in_their_session_unless_that_decides_the_label():
    X, y = make_table(2, sessions=("lab", "cafe"), repeats=2)
    by_session = np.where(level(X, "session") == "lab", "low", "high")
    for labels, orders in ((y, 6 * 6), (by_session, 70)):
        finding = stats.permutation_test(run(Nearest(), X, labels), corrected=False)
        assert finding.table["min_p_value"].tolist() == pytest.approx([1 / orders] * 2)


def test_too_few_blocks_are_named_as_the_limit():
    X, y = make_table(1)
    result = run(Nearest(), X, y, "within-subject")
    with pytest.warns(UserWarning, match="too few blocks to reach alpha=0.05: with 4 blocks"):
        assert stats.permutation_test(result).p_value >= 1 / 6
    # After a refit, swapping the two names gives the same score.
    with pytest.warns(UserWarning, match="too few blocks.*p = 0.33"):
        ew.evaluation.permutation_test_refit(
            Nearest(), X, y, "within-subject", n_permutations=19, progress=False
        )
    with pytest.warns(UserWarning, match="too few permutations"):
        stats.permutation_test(run(Nearest(), *make_table()), n_permutations=9)


def test_trials_are_shuffled_within_their_block():
    y = np.tile([0, 0, 0, 1], 12)
    data = noise(48, 1, 128) * (1 + 3 * y[:, None, None])
    X = ew.Windows.from_array(data, 128, subject="1", block=np.arange(48) // 16)
    result = run(Nearest(), ew.BandPower().fit_transform(X), y, "within-subject", duration=1)
    finding = stats.permutation_test(result, n_permutations=199)
    assert (finding.n, finding.unit, finding.p_value) == (48, "trials", 0.005)


def test_an_array_has_no_blocks_to_shuffle():
    X, y = make_table()
    with pytest.raises(ValueError, match="session, block and time"):
        stats.permutation_test(run(Nearest(), X.to_numpy(), y, groups=level(X, "subject")))
    with pytest.raises(TypeError, match="result of evaluate"):
        stats.permutation_test([0.5, 0.6])


def test_null_studies_are_seldom_rejected():
    p_values = []
    for seed in range(100):
        X, y = make_table(8, repeats=3, effect=0, drift=2, seed=seed)
        first, second = run(Nearest(), X.iloc[:, :2], y), run(Nearest(), X.iloc[:, 2:], y)
        findings = [
            stats.against_chance(first),
            stats.against_chance(first, method="wilcoxon"),
            stats.permutation_test(first, n_permutations=199),
            stats.compare_models(first, second),
            stats.mcnemar(first, second),
            stats.mcnemar(first, second, corrected=False),
        ]
        p_values.append([finding.p_value for finding in findings])
    *rates, textbook_mcnemar = np.mean(np.less_equal(p_values, 0.05), axis=0)
    assert 0 < max(rates) <= 0.1
    assert textbook_mcnemar > 0.15
