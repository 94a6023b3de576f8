"""A section does not contradict the top of its page without saying why."""

from sklearn.dummy import DummyClassifier

import eegwork as ew
from eegwork.study._sections._comparisons import chance_text
from tests.support.tables import Nearest, make_table, run


def test_a_main_score_that_the_correction_costs_its_significance_is_explained():
    X, y = make_table(6, effect=1.5)
    main = run(Nearest(), X, y)
    results = {"own": main, "guess": run(DummyClassifier(), X, y)}
    p_value = ew.compare(results).table["p_value"][0]
    for factor, explained in ((0.5, False), (1.5, True), (2.5, False)):
        found = ew.compare(results, alpha=factor * p_value)
        assert ("“own”, beats it only as a single test" in chance_text(found, main)) == explained
        assert "single test" not in chance_text(found, results["guess"])
