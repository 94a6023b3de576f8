"""The section that answers "is it workload?"."""

from eegwork._validation import listing
from eegwork.evaluation._controls._table import CONTROLS, label_of
from eegwork.report._figures import WIDE
from eegwork.report._page import Page
from eegwork.report._sections._controls import AGAINST_PIPELINE, how_to_read, take_controls
from eegwork.study import _jobs
from eegwork.study._plan import Statistic, StudyPlan


def add_jobs(plan: StudyPlan) -> None:
    """Score the controls."""
    plan.add("controls", "the controls", _jobs.control, plan.protocol, plan.study.alpha)


def write(page: Page, plan: StudyPlan) -> None:
    """Show the controls' answer, figure and table."""
    if (found := plan.controls) is None:
        return
    shown = take_controls(page, found)
    page.section.intro = found._evidence()
    page.section.found.append(found.answer)
    above = listing(CONTROLS[name].words for name in found.suspects)
    caption = f"{found.answer} {how_to_read(found)}"
    caption += f"; above it: {above}." if above else "."
    page.draw("Controls", caption, found.plot, WIDE)

    shown = shown.assign(control=shown["control"].map(label_of))
    columns = {"control": "Control", "score": "Score", "interval": "Interval"}
    columns |= {"chance": "Chance", "p_value": "p", **AGAINST_PIPELINE}
    caption = (
        "The lead is how much further above chance the pipeline lies. These p-values are not "
        "corrected, since a correction would make it easier to pass the controls."
    )
    page.table("controls", shown, columns, title="Controls", caption=caption, hide_empty=True)
    plan.used(Statistic.PAIRED, shown["difference"])
