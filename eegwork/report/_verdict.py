"""A result in a few plain sentences."""

from dataclasses import dataclass

from eegwork._validation import listing
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._summary import interval_text


@dataclass(frozen=True)
class ReportVerdict:
    """What stands at the top of a report."""

    tone: str  # "good", "weak" or "bad"
    headline: str
    meaning: str
    quote: str  # the sentence with the test
    tiles: list[tuple[str, str, str]]  # a name, a value and a remark


def verdict_of(result: Evaluation, alpha: float, controls: Controls | None = None) -> ReportVerdict:
    """Judge as ``result.summary()`` does, in words that need no statistics."""
    quote = result.summary(alpha=alpha).partition("\n")[0]
    scores, name = result.subject_scores(), result.metric.replace("_", " ")
    task = "follows the workload"
    if result.classes:
        names = [str(label) for label in result.classes]
        task = f"tells {names[0]} from {names[1]}"
        task = task if len(names) == 2 else f"tells the {len(names)} classes apart"
    who = "in a person it has never seen"
    if (shared := result.leakage.shared_subjects) != 0:
        who = "in people it has trained on" if shared else "on held-out rows"
    elif result.access == "unknown":
        who = "in a held-out person, from features of unknown making"
    elif result.access != "none" or result._reach.whole or result._reach.perhaps:
        who = f"in a new person, given {_seen(result)}"

    if result._leaks:
        tone, headline = "bad", "Do not report this score: the splits leak, or may."
    elif "That is better than chance" in quote:
        tone, headline = "good", f"The model {task} better than chance, {who}."
        if result.confounds:
            tone, headline = "weak", f"{headline} In this design, that need not be workload."
        elif controls is not None and controls.suspects:
            tone, headline = "weak", f"{headline} So does a control that should not."
    elif "That is not shown" in quote:
        tone, headline = "weak", f"These data do not show that the model {task} {who}."
    else:
        tone, headline = "weak", f"These data are too few to test whether the model {task}."
    seen = _seen(result)
    if result.access == "none" and seen != _ACCESS["none"]:
        seen = f"except {seen}"
    tiles = [("Access to the test subject", result.access, seen)]
    if scores.empty:
        return ReportVerdict(tone, headline, "", quote, tiles)

    spread, chance = "one subject, so no interval", f"{result.chance:.3f}"
    meaning = f"Its predictions correlate with the truth at {result.score:.2f}; guessing gives 0."
    if result.classes:
        meaning = (
            f"It is right {100 * result.score:.0f} times in 100, with every class and subject "
            f"counting equally; guessing is right {100 * result.chance:.0f} times."
        )
    if len(scores) > 1:
        interval, chance = interval_text(result, alpha)
        spread = f"{interval} ({100 * (1 - alpha):g}\u00a0%)"
        below = scores.index[scores <= result._chances()]
        meaning += f" The subjects' scores range from {scores.min():.2f} to {scores.max():.2f}"
        meaning += (
            f"; {len(below)} of {len(scores)} {'are' if len(below) > 1 else 'is'} at or below "
            f"chance (subject {listing(below, 8)})."
            if len(below)
            else ", all above the chance line."
        )
    if result._leaks:
        meaning = (
            "The model may have known test rows by their neighbours in training, so the numbers "
            "below say nothing of how it does on new data."
        )
    tiles[:0] = [
        (name.capitalize(), f"{result.score:.3f}", spread),
        ("Chance", chance, "what guessing gives"),
        ("Subjects", str(len(scores)), result.protocol.partition("(")[0]),
    ]
    return ReportVerdict(tone, headline, meaning, quote, tiles)


def _seen(result: Evaluation) -> str:
    if not (readers := result._reach.whole + result._reach.perhaps):
        return _ACCESS[result.access]
    whole = f"their whole unlabelled recording for {listing(readers)}"
    return whole if result.access == "none" else f"{_ACCESS[result.access]}, and {whole}"


_ACCESS = {
    "unknown": "the table was made beforehand",
    "none": "only the window it scores",
    "calibration": "a calibration stretch",
    "online": "their recording so far",
    "batch": "all their unlabelled windows",
}
