"""A result in plain words."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from eegwork._validation import check_share
from eegwork.data._index import levels_of
from eegwork.stats._chance import against_chance, chance_level, confidence_interval
from eegwork.stats._permutation import permutation_test

if TYPE_CHECKING:
    from eegwork.evaluation._result import Evaluation

ACCESS_WORDS = {
    "none": "At test time the model sees no other data of the subject than the window it scores.",
    "calibration": "At test time the model also sees a short unlabelled stretch of the subject, "
    "which is never scored.",
    "batch": "At test time the model sees all the subject's unlabelled test windows at once. That "
    "cannot be done live, and depends on the balance of the classes.",
}


def summarize(result: Evaluation, alpha: float) -> str:
    """Write the verdict, then the protocol, the access and the notes, a line each."""
    alpha = check_share("alpha", alpha)
    lines = [
        _verdict(result, alpha),
        f"Protocol: {result.protocol}. {result.description}",
        f"Access: {result.access}. {ACCESS_WORDS[result.access]}",
    ]
    return "\n".join(lines + [f"Note: {note}" for note in result.notes])


def _verdict(result: Evaluation, alpha: float) -> str:
    name, n = result.metric.replace("_", " "), len(result.subject_scores())
    if not n:
        return f"There is no {name}: no {result.by} was tested on more than one label."
    score = f"{name.capitalize()} {result.score:.3f}"
    if n > 1:
        _, low, high = confidence_interval(result, confidence=1 - alpha)
        score += f" ({100 * (1 - alpha):g} % interval {low:.3f} to {high:.3f}, {n} subjects)"
    score += f", where chance is {result.chance:.3f}."
    if result._leaks:
        return f"{score} Do not report this score: the splits leak, or may."
    if n > 1:
        finding = against_chance(result)
    elif not result._rows.placed:
        return f"{score} With one subject and no blocks, it cannot be tested."
    else:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "There are too few")  # said below
            finding = permutation_test(result, alpha=alpha)
        if (finding.min_p_value or 0) > alpha:
            return f"{score} One subject's {finding.n} {finding.unit} are too few to test it."
    test = "t-test over subjects" if n > 1 else f"permutation of one subject's {finding.unit}"
    verdict = "better than chance" if finding.p_value <= alpha else "not shown to beat chance"
    return f"{score} That is {verdict} (one-sided {test}, p = {finding.p_value:.2g})."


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
