"""From the results of a study to its page."""

from collections.abc import Sequence
from pathlib import Path

from eegwork.data._recording import Recording
from eegwork.evaluation._measures import measured_of
from eegwork.io._exclusion import left_out_on_reading
from eegwork.io._quality import channel_quality
from eegwork.report._page import Page, Section
from eegwork.report._sections._measures import TITLE, add_measures
from eegwork.report._verdict import add_verdict
from eegwork.report._within import draw_within
from eegwork.study._methods import write_methods
from eegwork.study._person_table import PERSON_TABLE, add_person_table
from eegwork.study._plan import StudyPlan
from eegwork.study._sections import heading_of, module_of


def write_page(
    plan: StudyPlan,
    path: Path,
    title: str,
    recordings: Sequence[Recording] | None,
    notes: Sequence[str],
    command: str | None,
) -> Page:
    """Write the page with its figures and tables, in place of those of an earlier one."""
    page, X, main = Page(path, plan.attempts, for_print=True), plan.study.X, plan.main
    used = {one.id for one in X.recordings}
    recordings = [one for one in recordings or X.recordings if one.id in used]
    with page.attempt("The signal's quality"):
        page.file("quality", channel_quality(recordings))
    if main is not None:
        page.file("predictions", main.predictions)
    for part in plan.parts:
        link = (plan.sessions if part == "places" else part).capitalize()
        with page.writing(Section(part, heading_of(part, plan.sessions), link, numbered=True)):
            module_of(part).write(page, plan)
    if main is not None and plan.study.measures is not None:
        with page.writing(Section("measures", TITLE, "Measures", numbered=True)):
            add_measures(page, measured_of(main, plan.study.measures, plan.study.alpha))
    with page.attempt("The table of people and conditions"):
        add_person_table(page, plan)
    with page.writing(Section("methods", "Methods", "Methods")):
        write_methods(page, plan, recordings)
    # The top of the page comes late, since it tells whether any section left something out.
    page.verdict.title = "The main score"
    with page.writing(page.verdict):
        _add_main_score(page, plan, notes)
    for reasons in (plan.attempts.left_out, plan.attempts.failed):
        reasons.update({what: plan.reword(why) for what, why in reasons.items()})
    with page.writing(Section("left-out", "Left out, and remarks", "Left out")):
        _add_left_out(page, plan, left_out_on_reading(recordings))
    with page.writing(Section("files", "Files", "Files")):
        if PERSON_TABLE in page.files:
            text = "Each person's means by condition, a line a person, for JASP, SPSS or R:"
            page.add("paragraph", text=text, file=PERSON_TABLE)
        page.add("provenance", command=command, versions=main and main.versions)
    page.write("study", title, recordings)
    return page


def _add_main_score(page: Page, plan: StudyPlan, notes: Sequence[str]) -> None:
    study = plan.study
    if (main := plan.main) is None:
        page.add("headline", tone="bad", text="The main score could not be computed.")
    else:
        page.section.found.append(main.summary(alpha=study.alpha))
        lead = (
            f"This is the main score, of {study.model.words}, {main.protocol}. It is that of the "
            "model given to this run, whatever those below score."
        )
        add_verdict(page, main, study.alpha, plan.controls, notes, lead)
        if study.between:  # the section that otherwise shows it is left out
            draw_within(page, main)
    page.add("how_to_read", left_out=bool(plan.attempts.left_out or plan.not_chosen))


def _add_left_out(page: Page, plan: StudyPlan, on_reading: dict[str, str]) -> None:
    attempts = plan.attempts
    if on_reading:
        page.add("facts", items=on_reading)
    page.add("reasons", title="What these data or this model do not allow", items=attempts.left_out)
    if plan.not_chosen:
        headings = (heading_of(part, plan.sessions) for part in plan.not_chosen)
        page.say("Not asked for: " + "; ".join(headings))
    elif not (attempts.left_out or attempts.failed or on_reading):
        page.say("Nothing was left out.")
    beside_verdict = [] if plan.main is None else plan.main.notes
    remarks = sorted(plan.reword(text) for text in attempts.remarks if text not in beside_verdict)
    if remarks:
        page.add("remarks", items=remarks, folded=f"Warnings and remarks ({len(remarks)})")
