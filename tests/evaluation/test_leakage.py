import pytest
from sklearn.model_selection import (
    KFold,
    LeaveOneGroupOut,
)
from sklearn.pipeline import make_pipeline

import eegwork as ew
from tests.support.signals import toy_study, toy_windows
from tests.support.tables import DURATION, Nearest, level, make_table, run


def test_leakage_in_words():
    X, y, _ = toy_windows()
    honest = ew.check_leakage(LeaveOneGroupOut(), X, y)
    assert (honest.leaky, honest.shared_blocks, honest.shared_subjects) == (False, 0, 0)
    leaky = ew.check_leakage(KFold(2, shuffle=True, random_state=0), X, y)
    assert (leaky.leaky, leaky.shared_subjects) == (True, 4)
    assert "% of the test rows share samples" in str(leaky)


def test_what_cannot_be_checked_is_not_called_clean():
    X, y = make_table()
    cv = KFold(3, shuffle=True, random_state=0)
    assert ew.check_leakage(cv, X, y).overlapping_rows is None
    assert "duration= is not given" in str(ew.check_leakage(cv, X, y))
    assert ew.check_leakage(cv, X, y, duration=DURATION).overlapping_rows > 0
    plain = ew.check_leakage(cv, X.to_numpy(), y, level(X, "subject"))
    assert (plain.shared_samples, plain.shared_blocks, plain.shared_subjects) == (None, None, 4)


def test_a_file_copied_to_another_subject_leaks_across_subjects():
    first, second = toy_study(2)
    copy = ew.Recording(first.data, first.sfreq, first.ch_names, subject="09", blocks=first.blocks)
    X, y, _ = ew.make_windows([first, second, copy], 3, calibration="baseline")
    assert ew.check_leakage(LeaveOneGroupOut(), X, y).shared_samples == 48 * 128
    with pytest.warns(ew.evaluation.LeakageWarning, match="subject 01.* and subject 09"):
        result = run(make_pipeline(ew.BandPower(), Nearest()), X, y)
    assert "Do not report" in str(result)
