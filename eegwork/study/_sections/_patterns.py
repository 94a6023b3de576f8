"""The section on what the model sees."""

from eegwork._errors import UnsuitableDataError
from eegwork.evaluation._analyses._patterns import patterns_of, power_seen
from eegwork.report._page import Page
from eegwork.report._sections._patterns import add_patterns
from eegwork.study._plan import StudyPlan


def add_jobs(plan: StudyPlan) -> None:
    """Plan nothing: this section is drawn from the signal and the main score."""


def write(page: Page, plan: StudyPlan) -> None:
    """Draw the patterns of the main score."""
    if plan.main is None:
        raise UnsuitableDataError("It needs the predictions of the main score.")
    power = power_seen(plan.study.model.estimator, plan.study.X)
    add_patterns(page, patterns_of(plan.main, power, plan.study.alpha))
