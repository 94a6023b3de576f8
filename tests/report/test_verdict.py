"""The headline says no more than was checked, in a reader's words."""

from dataclasses import replace

import pytest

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


def test_one_person_is_not_people():
    result = run(Nearest(), *make_table(1, repeats=6), "within-subject")
    verdict = verdict_of(result, 0.05)
    assert "in the person it has trained on" in verdict.headline
    assert "subject" not in verdict.meaning
