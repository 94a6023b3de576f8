"""The headline says no more than was checked, in a reader's words."""

from dataclasses import replace

import pytest

import eegwork as ew
from eegwork.evaluation._controls._findings import NOT_ABOVE
from eegwork.evaluation._declared import Reach
from eegwork.report._verdict import verdict_of
from tests.support.tables import Nearest, make_table, run


@pytest.mark.parametrize(
    ("reach", "words"),
    [
        (Reach(whole=("InterpolateBadChannels",)), "given their whole unlabelled recording."),
        (Reach(perhaps=("MyCleaner",)), "given perhaps their whole unlabelled recording."),
    ],
)
def test_no_class_name_reaches_the_top_of_a_page(reach, words):
    result = replace(run(Nearest(), *make_table(6)), access="none", _reach=reach)
    verdict, (name,) = verdict_of(result, 0.05), reach.whole + reach.perhaps
    assert words in verdict.headline
    assert name not in repr(verdict)
    assert name in str(result)


def test_the_headline_doubts_a_score_that_falls_on_cleaning():
    found = ew.evaluation.controls(Nearest(), *make_table(6, repeats=4, windows=3), progress=False)
    assert verdict_of(found.result, 0.05, found).tone == "good"
    table = found.table.copy()
    table.loc[table["control"] == "cleaned", ["finding", "difference_low"]] = [NOT_ABOVE, 0.1]
    fallen = replace(found, table=table)
    assert fallen.answer.startswith("It need not be workload")
    assert "a control may explain that" in verdict_of(found.result, 0.05, fallen).headline


def test_one_person_is_not_people():
    result = run(Nearest(), *make_table(1, repeats=6), "within-subject")
    verdict = verdict_of(result, 0.05)
    assert "in the person it has trained on" in verdict.headline
    assert "subject" not in verdict.meaning
