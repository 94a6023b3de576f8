"""The section on sessions: each one's score, transfer between them, and their signal."""

from dataclasses import replace
from itertools import combinations
from typing import Any

from eegwork._errors import UnsuitableDataError
from eegwork._validation import listing
from eegwork.data._sessions import UNSAID, SessionKind, kind_of_sessions
from eegwork.evaluation import Evaluation, compare
from eegwork.evaluation._running._design import describe_protocol
from eegwork.report._page import Page
from eegwork.study import _jobs
from eegwork.study._plan import (
    ONE_SESSION,
    TRANSFERS,
    StudyPlan,
    shares_sessions,
)
from eegwork.study._sections._comparisons import (
    add_figure,
    add_tables,
    findings_of,
    scores_in_words,
)
from eegwork.study._sections._quality import add_quality_by_place

_MOST_PLACES = 5
_WHO = {
    _jobs.WITHIN_SESSION: "own model",
    "cross-subject": "new person",
    "cross-session": "own model",
    "cross-environment": "everybody's model",
    "cross-subject-environment": "new person",
}


def add_jobs(plan: StudyPlan) -> None:
    """Score the model within and across sessions."""
    meta = plan.study.X.meta
    if (count := meta["session"].nunique()) < 2:
        raise UnsuitableDataError(ONE_SESSION)
    if meta["subject"].nunique() > 1 and not shares_sessions(meta):
        raise UnsuitableDataError(
            "No two subjects share a session's name, so no session can be set against another."
        )
    if count > _MOST_PLACES:
        raise UnsuitableDataError(
            f"There are {count} sessions, and it sets at most {_MOST_PLACES} side by side."
        )
    for name in filter(plan.allows, (_jobs.WITHIN_SESSION, "cross-subject", *TRANSFERS)):
        plan.add("places", name, _jobs.score, name)


def write(page: Page, plan: StudyPlan) -> None:
    """Show the sessions' scores, and then the quality of their signal."""
    with page.attempt("The scores by session"):
        _add_scores(page, plan)
    if "quality" in page.files:
        with page.attempt("Signal quality by session"):
            add_quality_by_place(page, plan, page.files["quality"])


def _add_scores(page: Page, plan: StudyPlan) -> None:
    """Score each session apart, and each direction of transfer."""
    places = list(dict.fromkeys(plan.study.X.meta["session"]))
    section, kind = page.section, kind_of_sessions(plan.study.X)
    section.intro = (
        f"The sessions are {listing(places)}. They may differ in their time and in how the cap sat."
        if kind == UNSAID
        else f"The sessions are the {kind.many} {listing(places)}. They may also differ in their "
        f"time and in how the cap sat, so a difference need not come from the {kind.one}."
    )
    families = {
        "by_place": ("Scores by session", (_jobs.WITHIN_SESSION, "cross-subject")),
        "transfer": ("Transfer between sessions", TRANSFERS),
    }
    for name, (title, protocols) in families.items():
        results: dict[str, Evaluation] = {}
        pairs: list[tuple[str, str]] = []
        for protocol in protocols:
            if (result := plan.get(_jobs.score, protocol)) is not None:
                own = _by_session(result, places)
                results |= own
                pairs += combinations(own, 2)
                section.terms[f"{_WHO[protocol]}, {_way(protocol)}"] = _about(protocol, kind)
        if results:
            found = compare(results, pairs=pairs, alpha=plan.study.alpha)
            section.found.append(f"{title}. {scores_in_words(found)}. {findings_of(found)}")
            add_figure(page, title, found)
            add_tables(page, plan, name, title, "Model and session", found)
        else:
            page.attempts.left_out[title] = "No session was scored on two classes or more."


def _about(protocol: str, kind: SessionKind) -> str:
    if protocol == _jobs.WITHIN_SESSION:
        return (
            "Each session of a subject has a model of its own, tested on whole blocks that it has "
            "not seen."
        )
    return f"The protocol {protocol}. {describe_protocol(protocol, kind)}"


def _way(protocol: str) -> str:
    return "A → B" if protocol in TRANSFERS else "in A"


def _by_session(result: Evaluation, places: list[Any]) -> dict[str, Evaluation]:
    """Split a result by the session that was tested."""
    results, table = {}, result.predictions
    for place in places:
        if len(own := table[table["session"] == place]):
            where = f"in {place}"
            if result.protocol in TRANSFERS:
                others = [other for other in places if other != place]
                where = f"{others[0] if len(others) == 1 else 'the others'} → {place}"
            label = f"{_WHO[result.protocol]}, {where}"
            results[label] = replace(result, predictions=own.reset_index(drop=True))
    # A session that holds one class has no score of its own.
    return {label: one for label, one in results.items() if len(one.subject_scores())}
