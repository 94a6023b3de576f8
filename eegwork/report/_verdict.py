"""A result in a few plain sentences."""

from collections.abc import Sequence
from dataclasses import dataclass

from eegwork._validation import listing
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._summary import (
    Standing,
    chance_test,
    interval_text,
    notes_to_show,
    verdict_text,
    within_text,
)
from eegwork.report._page import Page


@dataclass(frozen=True)
class ReportVerdict:
    """What stands at the top of a report."""

    tone: str  # "good", "weak" or "bad"
    headline: str
    meaning: str
    quote: str  # the sentence with the test
    tiles: list[tuple[str, str, str]]  # a name, a value and a remark


def add_verdict(
    page: Page,
    result: Evaluation,
    alpha: float,
    controls: Controls | None,
    notes: Sequence[str],
    lead: str = "",
) -> None:
    """Show the verdict, and what stands beside it. `lead` goes before the sentence to quote."""
    verdict = verdict_of(result, alpha, controls)
    quote = f"{lead} {verdict.quote}".strip()
    texts = {"text": verdict.headline, "meaning": verdict.meaning, "quote": quote}
    page.add("headline", tone=verdict.tone, within=within_text(result, alpha), **texts)
    if result.within_person is not None:
        page.file("within_person", result.within_person)
    notes = [*notes, *notes_to_show(result)]
    page.add("beside_verdict", confounds=result.confounds, tiles=verdict.tiles, notes=notes)


def verdict_of(result: Evaluation, alpha: float, controls: Controls | None = None) -> ReportVerdict:
    """Judge as ``result.summary()`` does, in words that need no statistics."""
    test = chance_test(result, alpha)
    tone, headline = _headline(result, test.standing, controls)
    quote = verdict_text(result, test, alpha)
    return ReportVerdict(tone, headline, _meaning(result), quote, _tiles(result, alpha))


def _headline(result: Evaluation, standing: Standing, controls: Controls | None) -> tuple[str, str]:
    task, who = _task(result), _who(result)
    if standing is Standing.LEAKS:
        return "bad", "Do not report this score: the splits leak, or may."
    if standing is Standing.UNTESTED:
        if result._n_scored and (result._rows.placed or result._between is not None):
            return "weak", f"These data are too few to test whether the model {task}."
        return "weak", f"These data allow no test of whether the model {task}."
    if standing is not Standing.ABOVE:
        return "weak", f"These data do not show that the model {task} {who}."
    headline = f"The model {task} better than chance, {who}."
    if result._confounded_by:
        return "weak", f"{headline} In this design, that need not be workload."
    if controls is not None and (controls.suspects or controls._reading.falls_when_cleaned()):
        return "weak", f"{headline} But a control may explain that."
    return "good", headline


def _task(result: Evaluation) -> str:
    if result._between is not None:
        return "ranks people by the target"
    if not (classes := result.classes):
        return "follows the target"
    if len(classes) == 2:
        return f"tells {classes[0]} from {classes[1]}"
    return f"tells the {len(classes)} classes apart"


def _who(result: Evaluation) -> str:
    if (shared := result.leakage.shared_subjects) != 0:
        whom = "people" if result._n_scored > 1 else "the person"
        return f"in {whom} it has trained on" if shared else "on held-out rows"
    if result.access == "unknown":
        return "in a held-out person, from features of unknown making"
    if result.access != "none" or result._reach.whole or result._reach.perhaps:
        return f"in a new person, given {_seen(result)}"
    return "in a person it has never seen"


def _meaning(result: Evaluation) -> str:
    if result._between is not None:
        return (
            f"The subjects' mean predictions correlate with their targets at {result.score:z.2f}; "
            "guessing gives 0. This says nothing of changes within a person."
        )
    if (scores := result.subject_scores()).empty:
        return ""
    if result._leaks:
        return (
            "The model may have known test rows by their neighbours in training, so the numbers "
            "below say nothing of how it does on new data."
        )
    meaning = f"Its predictions correlate with the truth at {result.score:.2f}; guessing gives 0."
    if result.classes:
        units = "class and subject" if len(scores) > 1 else "class"
        meaning = (
            f"It is right {100 * result.score:.0f} times in 100, with every {units} "
            f"counting equally; guessing is right {100 * result.chance:.0f} times."
        )
    if len(scores) == 1:
        return meaning
    meaning += f" The subjects' scores range from {scores.min():.2f} to {scores.max():.2f}"
    below = scores.index[scores <= result._chances()]
    if below.empty:
        return f"{meaning}, all above the chance line."
    return (
        f"{meaning}; {len(below)} of {len(scores)} {'are' if len(below) > 1 else 'is'} at or "
        f"below chance (subject {listing(below, 8)})."
    )


def _tiles(result: Evaluation, alpha: float) -> list[tuple[str, str, str]]:
    seen = _seen(result)
    if result.access == "none" and (result._reach.whole or result._reach.perhaps):
        seen = f"except {seen}"
    elif result.access == "none" and result._reach.around:
        seen = "the window it scores, and the signal next to it"
    access = ("Access to the test subject", result.access, seen)
    n_subjects = result._n_scored
    spread, chance = "one subject, so no interval", f"{result.chance:.3f}"
    if result._between is not None:
        spread = "between subjects"
    elif not n_subjects:
        return [access]
    elif n_subjects > 1:
        interval, chance = interval_text(result, alpha)
        spread = f"{interval} ({100 * (1 - alpha):g}\u00a0%)"
    return [
        (result.metric.replace("_", " ").capitalize(), f"{result.score:.3f}", spread),
        ("Chance", chance, "what guessing gives"),
        ("Subjects", str(n_subjects), result.protocol.partition("(")[0]),
        access,
    ]


def _seen(result: Evaluation) -> str:
    """Say what the model is given. The stages that read it are named with the protocol."""
    if not (result._reach.whole or result._reach.perhaps):
        return _ACCESS[result.access]
    whole = f"{'' if result._reach.whole else 'perhaps '}their whole unlabelled recording"
    return whole if result.access == "none" else f"{_ACCESS[result.access]}, and {whole}"


_ACCESS = {
    "unknown": "the table was made beforehand",
    "none": "only the window it scores",
    "calibration": "a calibration stretch",
    "online": "their recording so far",
    "batch": "all their unlabelled windows",
}
