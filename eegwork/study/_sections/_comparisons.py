"""The sections that set scores side by side: protocols, places and models."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, combinations
from typing import Any

from eegwork._validation import listing
from eegwork.evaluation import Comparison, Evaluation, compare
from eegwork.evaluation._running._protocols import PROTOCOLS
from eegwork.evaluation._summary import ACCESS_WORDS
from eegwork.plot._style import metric_name
from eegwork.report._page import WIDE
from eegwork.study import _jobs
from eegwork.study._chapter import Chapter
from eegwork.study._models import BASELINE
from eegwork.study._plan import ALL_PROTOCOLS, TRANSFERS, StudyPlan
from eegwork.study._wording import joined

NO_WINNER = (
    "The highest line is not the result of this study: whichever is picked by its score, that "
    "score is too high."
)
_WHO = {
    _jobs.WITHIN_SESSION: "own model",
    "cross-subject": "new person",
    "cross-session": "own model",
    "cross-environment": "everybody's model",
    "cross-subject-environment": "new person",
}
_ABOUT = {name: f"The protocol {name}. {words}" for name, words in PROTOCOLS.items()} | {
    _jobs.WITHIN_SESSION: "Each session of a subject has a model of its own, tested on whole "
    "blocks that it has not seen."
}
_BY_GUESSING = "By guessing, about half the subjects would lie above chance."


def add_protocols(chapter: Chapter, plan: StudyPlan) -> None:
    """Set the protocols side by side."""
    results = {name: found for name in ALL_PROTOCOLS if (found := plan.get(_jobs.score, name))}
    if not results:
        return
    section = chapter.sections["protocols"]
    section.intro = f"The model {plan.study.model.words} under each protocol that the data allow."
    section.terms = {name: PROTOCOLS[name] for name in results}
    found = compare(results, alpha=plan.study.alpha)
    section.found += [f"{scores_in_words(found)}.", _findings(found), *confounded(results.values())]
    add_figure(chapter, "protocols", "Protocols", found)
    add_tables(chapter, "protocols", "protocols", "Protocols", "Protocol", found)


def add_places(chapter: Chapter, plan: StudyPlan) -> None:
    """Score each session apart, and each direction of transfer."""
    places = list(dict.fromkeys(plan.study.X.meta["session"]))
    section = chapter.sections["places"]
    section.intro = (
        f"The sessions are {listing(places)}. A session also differs from another in its time and "
        "in how the cap sat, so a difference need not come from the place."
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
                section.terms[f"{_WHO[protocol]}, {_way(protocol)}"] = _ABOUT[protocol]
        if results:
            found = compare(results, pairs=pairs, alpha=plan.study.alpha)
            section.found.append(f"{title}. {scores_in_words(found)}. {_findings(found)}")
            add_figure(chapter, "places", title, found)
            add_tables(chapter, "places", name, title, "Model and session", found)
        else:
            chapter.left_out[title] = "No session was scored on two classes or more."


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


def add_models(chapter: Chapter, plan: StudyPlan) -> None:
    """Test each model against the baseline, and each level of access against none."""
    scored = {
        model.label: plan.get(_jobs.score, plan.protocol, model=model) for model in plan.models
    }
    results = {label: result for label, result in scored.items() if result is not None}
    if not results:
        return
    models = [model for model in plan.models if model.label in results]
    first = BASELINE if any(model.name == BASELINE for model in models) else "default"
    questions = {
        f"Against “{first}” at the same access": [
            (m.label, f"{first} ({m.access})") for m in models
        ],
        "Against the same recipe with access “none”": [
            (m.label, f"{m.name} (none)") for m in models
        ],
    }
    for question, pairs in questions.items():
        questions[question] = [(a, b) for a, b in pairs if a != b and b in results]
    found = compare(results, pairs=[*chain(*questions.values())], alpha=plan.study.alpha)
    section = chapter.sections["models"]
    section.intro = (
        f"Each recipe at each level of access, {plan.protocol}. The main score is that of "
        f"{plan.study.model.words}. {NO_WINNER}"
    )
    levels = {model.access for model in models}
    section.terms = {name: words for name, words in ACCESS_WORDS.items() if name in levels}
    section.terms["all"] = "Zero-phase filters and ICA also read the recording, without its labels."
    answers = [found._chance_text()]
    for question, pairs in questions.items():
        own = [
            pair in pairs for pair in zip(found.tests["first"], found.tests["second"], strict=True)
        ]
        if pairs:
            answers.append(
                f"{question}. {replace(found, tests=found.tests[own])._difference_text()}"
            )
    section.found += [*answers, *confounded(results.values())]
    add_figure(chapter, "models", "Models and levels of access", found, " ".join(answers))
    add_tables(chapter, "models", "models", "Models", "Recipe (access)", found)


def scores_in_words(found: Comparison) -> str:
    """List a comparison's scores."""
    scores = map("{:.2f} ({})".format, found.table["score"], found.table["name"])
    return f"The {metric_name(found.metric).lower()} is {listing(scores, 6)}"


def confounded(results: Iterable[Evaluation]) -> list[str]:
    """Warn, in one sentence or none, that the design lets other things pass for workload."""
    names = dict.fromkeys(f"“{name}”" for result in results for name in result.confounds)
    if not names:
        return []
    return [f"The design is confounded by {joined(names)}, so none of this need be workload."]


def _findings(found: Comparison) -> str:
    return f"{found._chance_text()} {found._difference_text()}".strip()


def add_figure(
    chapter: Chapter, section: str, title: str, found: Comparison, caption: str | None = None
) -> None:
    """Draw a comparison, with what it found as the caption."""
    size = (WIDE[0], 1.3 + 0.36 * len(found.table))
    chapter.draw(section, title, caption or _findings(found), found.plot, size)


def add_tables(
    chapter: Chapter,
    section: str,
    name: str,
    title: str,
    heading: str,
    found: Comparison,
) -> None:
    """Tabulate a comparison's scores and its tests."""
    interval = f"{100 * (1 - found.alpha):g} % interval"
    table = found.table.assign(
        above=found.table["n_above"].astype(str) + " of " + found.table["n_subjects"].astype(str)
    )
    columns = {"name": heading, "score": metric_name(found.metric), "interval": interval}
    columns |= {
        "chance": "Chance",
        "above": "Above chance",
        "p_value": "p",
        "p_adjusted": "p (Holm)",
    }
    caption = f"The mean over subjects, and its t-test against chance. {_BY_GUESSING}"
    chapter.table(section, name, f"{title}: scores", caption, table, columns)
    chapter.file(name, found.table)
    chapter.file(f"{name}_by_subject", found.scores.rename_axis("subject").reset_index())
    if found.tests.empty:
        return
    columns = {"first": "First", "second": "Second", "difference": "Difference"}
    columns |= {
        "interval": interval,
        "t": "t",
        "cohen_dz": "dz",
        "p_value": "p",
        "p_adjusted": "p (Holm)",
    }
    words = ["First minus second."]
    if section == "features":  # all are tested against the same
        columns["first"], words = heading, [f"Each minus “{found.tests['second'][0]}”."]
        del columns["second"]
    if tested := int(found.tests["p_value"].notna().sum()):
        words.append("Paired t-tests over subjects.")
    if tested > 1:
        words.append(f"Holm's correction is over all {tested}; the intervals have none.")
    if section == "features" or not tested:
        columns["p_mcnemar_adjusted"] = "McNemar p (Holm)"
        words.append("McNemar's test asks only which is right more often on these recordings.")
    caption = " ".join([*words, *found.notes[:4]])
    chapter.table(section, f"{name}_tests", f"{title}: paired tests", caption, found.tests, columns)
