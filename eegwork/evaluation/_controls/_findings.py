"""The controls' table: each score's tests, and what follows from them."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegwork.evaluation._controls._table import PIPELINE, is_negative
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._summary import Standing, chance_test
from eegwork.stats._anova import _adjust
from eegwork.stats._chance import confidence_interval, over_subjects

# The column `finding`, and the last three in `conclusion` too.
ABOVE, NOT_ABOVE = "above chance", "not above chance"
UNTESTED, NOT_RUN, FAILED = "untested", "not run", "failed"
# The column `conclusion`.
NO_DIFFERENCE, NOT_FOLLOWED = "no difference shown", "not followed"
FOLLOWED, NOT_RULED_OUT = "followed", "not ruled out"

# A noisy measure adjusts too little, so to clear a nuisance more than this share must be left.
MOST = 0.5
# A nuisance that correlates more with the class hardly varies within one, except by the noise of
# its measure, and no model follows that. It then tells two classes apart nine times in ten.
_INSEPARABLE = 0.8
_LEAD = ("difference", "difference_low", "difference_high", "p_difference")
_SCORES = ("score", "low", "high", "chance", "p_value", *_LEAD)
HALVES = ("differs", "p_differs", "follows", "p_follows", "kept", "kept_low", "kept_high")


def tabulate(
    results: dict[str, Evaluation],
    details: dict[str, str],
    alpha: float,
    failed: Container[str] = (),
    halves: Mapping[str, dict[str, float]] | None = None,
) -> pd.DataFrame:
    """Test each result against chance and the pipeline's, and conclude; `details` names each line.

    `halves` has the tests of each nuisance, from `over_all`.
    """
    lines = []
    for name, detail in details.items():
        line: dict[str, Any] = {"control": name, **dict.fromkeys(_SCORES, np.nan), "n_subjects": 0}
        line |= {"finding": FAILED if name in failed else NOT_RUN, "detail": detail}
        line |= dict.fromkeys([*HALVES, "separation"], np.nan)
        if name in results:
            line |= _against_chance(results[name], alpha)
            if name != PIPELINE:
                line |= _against_pipeline(results[PIPELINE], results[name], alpha)
            if is_negative(name) and line["finding"] != UNTESTED:
                # The sham has only its score to go by, and so has a nuisance in one subject.
                line["p_differs"] = line["p_value"] if line["score"] > line["chance"] else 1.0
            line |= (halves or {}).get(name, {})
        lines.append(line)
    table = pd.DataFrame(lines)
    for column in ("p_differs", "p_follows"):
        table[column] = _adjust(table[column].to_numpy(), "holm")
    table["conclusion"] = [_conclude(line, alpha) for _, line in table.iterrows()]
    return table.drop(columns="separation")


def with_conclusions(table: pd.DataFrame) -> pd.DataFrame:
    """Complete the table of a release that had only the scores, and concluded from each alone."""
    negative = table["control"].map(is_negative)
    conclusion = table["finding"].replace({ABOVE: NOT_RULED_OUT, NOT_ABOVE: NO_DIFFERENCE})
    table = table.assign(**dict.fromkeys(HALVES, np.nan))
    return table.assign(conclusion=conclusion.where(negative, table["finding"]))


def _conclude(line: pd.Series, alpha: float) -> str:
    if pd.isna(line["p_differs"]):
        return str(line["finding"])
    if line["p_differs"] > alpha:
        return NO_DIFFERENCE
    if line["p_follows"] <= alpha:
        return FOLLOWED
    cleared = line["kept_low"] > MOST and line["separation"] <= _INSEPARABLE
    return NOT_FOLLOWED if cleared else NOT_RULED_OUT


def _against_chance(result: Evaluation, alpha: float) -> dict[str, Any]:
    n = len(result.subject_scores())
    line = {"score": result.score, "chance": result.chance, "n_subjects": n, "finding": UNTESTED}
    if n > 1:
        _, line["low"], line["high"] = confidence_interval(result, confidence=1 - alpha)
    standing, test = chance_test(result, alpha)
    if test is not None:
        line["p_value"] = test.p_value
        line["finding"] = ABOVE if standing is Standing.ABOVE else NOT_ABOVE
    return line


def _against_pipeline(real: Evaluation, control: Evaluation, alpha: float) -> dict[str, float]:
    # A sham has two classes whatever the study has, and may lack some subjects.
    gains = [one.subject_scores() - one._chances() for one in (real, control)]
    pairs = pd.concat(gains, axis=1, join="inner", keys=["pipeline", "control"])
    if pairs["control"].mean() < 0:  # a control's bad luck is no merit of the pipeline
        pairs["control"] = 0.0
    if len(pairs) < 2 or real._leaks:
        return {"difference": (pairs["pipeline"] - pairs["control"]).mean()}
    found = over_subjects(pairs, "", "t", "two-sided", 1 - alpha, True, [real, control])
    return dict(zip(_LEAD, (*(found.interval or ()), found.p_value), strict=True))
