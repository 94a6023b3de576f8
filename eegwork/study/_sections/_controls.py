"""The section that answers "is it workload?"."""

from eegwork.report._page import Page
from eegwork.report._sections._controls import show_controls
from eegwork.study import _jobs
from eegwork.study._plan import Statistic, StudyPlan


def add_jobs(plan: StudyPlan) -> None:
    """Score the controls."""
    plan.add("controls", "the controls", _jobs.control, plan.protocol, plan.study.alpha)


def write(page: Page, plan: StudyPlan) -> None:
    """Show the controls' answer, figure and table."""
    if (found := plan.controls) is None:
        return
    page.section.found.append(found.answer)
    show_controls(page, found)
    plan.used(Statistic.PAIRED, found.table["difference"])
