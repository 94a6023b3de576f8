"""The section that sets the protocols side by side."""

from eegwork.data._sessions import kind_of_sessions
from eegwork.evaluation import compare
from eegwork.evaluation._running._design import describe_protocol
from eegwork.report._page import Page
from eegwork.study import _jobs
from eegwork.study._plan import ALL_PROTOCOLS, StudyPlan
from eegwork.study._sections._comparisons import (
    add_figure,
    add_tables,
    confounded,
    findings_of,
    scores_in_words,
)


def add_jobs(plan: StudyPlan) -> None:
    """Score the model under each protocol that the data allow."""
    for name in filter(plan.allows, ALL_PROTOCOLS):
        plan.add("protocols", name, _jobs.score, name)


def write(page: Page, plan: StudyPlan) -> None:
    """Set the protocols side by side."""
    results = {name: found for name in ALL_PROTOCOLS if (found := plan.get(_jobs.score, name))}
    if not results:
        return
    section = page.section
    section.intro = f"The model {plan.study.model.words} under each protocol that the data allow."
    kind = kind_of_sessions(plan.study.X)
    section.terms = {name: describe_protocol(name, kind) for name in results}
    found = compare(results, alpha=plan.study.alpha)
    text = " ".join([findings_of(found, plan.main), *found.notes[:2]])
    section.found += [f"{scores_in_words(found)}.", text, *confounded(results.values())]
    add_figure(page, "Protocols", found, text)
    add_tables(page, plan, "protocols", "Protocols", "Protocol", found)
