"""A result in plain words."""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from eegwork._core._people import levels_of
from eegwork._validation import check_share, listing
from eegwork._warnings import silenced
from eegwork.evaluation._adaptation import adaptation_caveats
from eegwork.evaluation._confounds import SAME_ORDER
from eegwork.evaluation._within import count_rises, figure_name, is_skewed, output_of
from eegwork.stats._chance import against_chance, chance_level, confidence_interval
from eegwork.stats._finding import Finding
from eegwork.stats._permutation import permutation_test
from eegwork.stats._shuffles import TooFewShufflesWarning

if TYPE_CHECKING:
    from eegwork.evaluation._result import Evaluation

ACCESS_WORDS = {
    "none": "At test time the model sees no other data of the subject than the window it scores.",
    "calibration": "At test time the model also sees a short unlabelled stretch of the subject, "
    "which is never scored.",
    "online": "At test time the model also sees the subject's unlabelled recording up to the end "
    "of the window, and their calibration block if there is one. That can be done live.",
    "batch": "At test time the model sees all the subject's unlabelled test windows at once. That "
    "cannot be done live, and depends on the balance of the classes.",
    "unknown": "X is a ready table, so what went into its features cannot be checked. If they were "
    "scaled on each subject's own rows, the access is batch; if anything was fitted on all rows, "
    "the score is too high. Give the Windows, with such steps in the pipeline.",
}


class Standing(Enum):
    """Where a score stands against chance."""

    LEAKS = auto()
    UNTESTED = auto()  # there is no score, or there are too few cases
    ABOVE = auto()
    NOT_SHOWN = auto()
    BELOW = auto()


class ChanceTest(NamedTuple):
    """What every verdict on a result follows, and the test behind it if there is one."""

    standing: Standing
    finding: Finding | None = None


_STANDING_WORDS = {
    Standing.ABOVE: "better than chance",
    Standing.NOT_SHOWN: "not shown to beat chance",
    Standing.BELOW: "not shown to beat chance: it lies below",
}


def access_text(result: Evaluation) -> str:
    """Say what the model sees of the test subject, naming the stages that read more."""
    reach, text = result._reach, ACCESS_WORDS[result.access]
    if result.access == "none" and (reach.whole or reach.perhaps):
        text = "At test time no step adapts to the subject's other windows."
    elif result.access == "none" and reach.around:
        text = text.removesuffix(".") + f", and the signal next to it ({listing(reach.around)})."
    elif reach.table and result.access not in ("unknown", "batch"):
        text += " X is a ready table, whose features may have drawn on more."
    for names, verb in ((reach.whole, "is read"), (reach.perhaps, "may be read")):
        if names:
            text += f" The subject's whole recording {verb}, without labels, by {listing(names)}."
    return text


def summarize(result: Evaluation, alpha: float) -> str:
    """Write the verdict, the protocol, the access, the confounds and the notes, a line each."""
    alpha = check_share("alpha", alpha)
    lines = [
        verdict_text(result, chance_test(result, alpha), alpha),
        *(f"{name}: {result.subject_scores(name).mean():.3f}" for name in result._scorers or ()),
        *filter(None, [within_text(result, alpha)]),
        *(measured.lines() if (measured := result._measured_at(alpha)) else ()),
        f"Protocol: {result.protocol}. {result.description}",
        f"Access: {result.access}. {access_text(result)}",
    ]
    lines += [f"Confound ({name}): {text}" for name, text in result.confounds.items()]
    return "\n".join(lines + [f"Note: {note}" for note in notes_to_show(result)])


def notes_to_show(result: Evaluation) -> list[str]:
    """Give the notes that stand beside the confounds."""
    if not result._rows.placed:
        return [*result.notes, "X has no recordings or times, so no confound was looked for."]
    notes = [note for note in result.notes if note != SAME_ORDER or "order" not in result.confounds]
    if not result._rows.timed.all():
        notes.append(
            "The epochs carry no times and name no recordings, so whether order or separate "
            "recordings confound the classes cannot be checked. Chance levels take them not to "
            "overlap."
        )
    elif result._reach.cut:
        notes.append(
            "The epochs of one subject and session count as one recording, so whether the classes "
            "lie in separate ones cannot be checked."
        )
    return notes


def chance_test(result: Evaluation, alpha: float) -> ChanceTest:
    """Run the test behind a verdict, if the result allows one.

    Over subjects it is two-sided, as the interval is. One subject has no interval.
    """
    if result._leaks:
        return ChanceTest(Standing.LEAKS)
    if (finding := _finding(result, alpha)) is None:
        return ChanceTest(Standing.UNTESTED)
    if finding.p_value <= alpha:
        return ChanceTest(Standing.ABOVE if finding.estimate > 0 else Standing.BELOW, finding)
    return ChanceTest(Standing.NOT_SHOWN, finding)


def _finding(result: Evaluation, alpha: float) -> Finding | None:
    n = len(result.subject_scores())
    if n > 1:
        return against_chance(result, alternative="two-sided", confidence=1 - alpha)
    if result._between is None and not (n and result._rows.placed):
        return None
    with silenced(TooFewShufflesWarning):
        finding = permutation_test(result, alpha=alpha)
    return None if (finding.min_p_value or 0) > alpha else finding


def interval_text(result: Evaluation, alpha: float) -> tuple[str, str]:
    """Write the interval and the chance level, with the digits that it takes to tell them apart."""
    _, low, high = confidence_interval(result, confidence=1 - alpha)
    digits = _digits("f", 3, result.chance, low, high)
    return f"{low:z.{digits}f} to {high:z.{digits}f}", f"{result.chance:.{digits}f}"


def p_text(p_value: float, alpha: float) -> str:
    """Write a p-value, with the digits that it takes to tell it from `alpha`."""
    return f"p = {p_value:.{_digits('g', 2, alpha, p_value)}g}"


def _digits(kind: str, least: int, mark: float, *values: float) -> int:
    for digits in range(least, 9):
        if f"{mark:.{digits}{kind}}" not in [f"{value:z.{digits}{kind}}" for value in values]:
            return digits
    return least


def verdict_text(result: Evaluation, test: ChanceTest, alpha: float) -> str:
    """Write the score and its test, as the sentences to quote."""
    caveats = [] if result._leaks else adaptation_caveats(result)
    return " ".join([_score_text(result, test, alpha), *caveats])


def _score_text(result: Evaluation, test: ChanceTest, alpha: float) -> str:
    name, n = result.metric.replace("_", " "), len(result.subject_scores())
    if result._between is not None:
        return _between_text(result, test, alpha)
    if not n and not result.classes:
        return f"There is no {name}: no model was tested on two values of one subject's target."
    if not n:
        return f"There is no {name}: no {result.by} was tested on more than one label."
    score, chance = f"{name.capitalize()} {result.score:.3f}", f"{result.chance:.3f}"
    if n > 1:
        interval, chance = interval_text(result, alpha)
        score += f" ({100 * (1 - alpha):g} % interval {interval}, {n} subjects)"
    score += f", where chance is {chance}."
    if test.standing is Standing.LEAKS:
        return f"{score} Do not report this score: the splits leak, or may."
    if (finding := test.finding) is None:
        if not result._rows.placed:
            return f"{score} With one subject and no blocks, it cannot be tested."
        return f"{score} One subject's blocks or trials are too few to test it."
    method = "two-sided t-test over subjects"
    if n == 1:
        method = f"one-sided permutation of one subject's {finding.unit}"
    words = _STANDING_WORDS[test.standing]
    return f"{score} That is {words} ({method}, {p_text(finding.p_value, alpha)})."


def _between_text(result: Evaluation, test: ChanceTest, alpha: float) -> str:
    n = result._n_scored
    score = (
        f"Correlation between subjects {result.score:z.3f} ({n} subjects, each with one value of "
        "the target), where chance is 0.000."
    )
    if test.standing is Standing.LEAKS:
        return f"{score} Do not report this score: the splits leak, or may."
    if test.finding is None:
        return f"{score} The subjects are too few to test it."
    return (
        f"{score} That is {_STANDING_WORDS[test.standing]} (one-sided permutation of subjects, "
        f"{p_text(test.finding.p_value, alpha)}). Whatever else differs between people, such as "
        "age or the skull, can pass for the target."
    )


def within_text(result: Evaluation, alpha: float) -> str:
    """Say in how many subjects the output rises with the level; nothing if that has no meaning."""
    if (people := result.within_person) is None:
        return ""
    classes, count = result.classes, count_rises(result, people, alpha)
    rises = f"the mean {output_of(result)[0]} is higher at the highest level than at the lowest"
    if len(classes) == 2:
        rises = f"the mean {output_of(result)[0]} is higher at {classes[1]} than at {classes[0]}"
    elif not classes:
        rises = "the prediction rises with the target"
    text = f"Within subjects: {rises} in {count.positive} of {count.n}"
    if count.ties:
        text += f", and is unchanged in {count.ties}"
    if count.n - count.ties > 1 and not result._leaks:
        whom = ", ties aside" if count.ties else ""
        text += (
            f" (exact {100 * (1 - alpha):g} % interval {100 * count.low:.0f} to "
            f"{100 * count.high:.0f} %{whom}; two-sided sign test, {p_text(count.p_value, alpha)}"
        )
        if count.p_value != count.p_exact:
            text += f" allowing for shared training, {p_text(count.p_exact, alpha)} without"
        if is_skewed(result) and 2 * count.positive < count.n - count.ties:
            text += "; with own models, chance puts fewer than half in order"
        text += ")"
    if len(classes) > 2:
        text += f". All their levels are in order in {people['in_order'].sum()}"
    name = figure_name(result)
    words = "AUC" if name == "auc" else "rank correlation"
    text += f". The mean {words} is {people[name].mean():z.3f}"
    if classes:
        text += f", and {people['one_class'].sum()} of {count.n} got one class for every window"
    if result._leaks:
        return f"{text}. The leak spoils these figures too."
    if result._confounded_by:
        return (
            f"{text}. The confounds ({listing(result._confounded_by)}) hold for these figures too."
        )
    return f"{text}."


def chance_levels(result: Evaluation, alpha: float) -> pd.DataFrame:
    """Do the work of `Evaluation.chance_levels`."""
    result._need_classes("The chance level for a sample size")
    rows, labels = result._rows, result.predictions["label"]
    apart = np.zeros(len(rows), dtype=bool)
    apart[rows.apart()] = True
    lines = []
    for person, own in rows.people(result.by).items():
        line: dict[str, object] = dict(zip(levels_of(result.by), person, strict=True))
        counts = {
            "windows": labels.iloc[own[apart[own]]].value_counts(),
            "blocks": pd.Series(rows.block[own]).groupby(labels.iloc[own].to_numpy()).nunique(),
        }
        for unit, by_class in counts.items():
            level = chance_level(by_class.to_numpy(), alpha=alpha) if len(by_class) > 1 else np.nan
            line |= {f"n_{unit}": by_class.sum(), f"by_{unit}": level}
        lines.append(line)
    return pd.DataFrame(lines)
