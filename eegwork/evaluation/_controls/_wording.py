"""The controls' table in sentences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegwork._display import enumerated
from eegwork._validation import counted
from eegwork.evaluation._controls._findings import (
    ABOVE,
    FAILED,
    FOLLOWED,
    MOST,
    NO_DIFFERENCE,
    NOT_ABOVE,
    NOT_FOLLOWED,
    NOT_RULED_OUT,
    NOT_RUN,
    UNTESTED,
)
from eegwork.evaluation._controls._table import CLEANED, CONTROLS, PIPELINE, is_negative
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._summary import p_text

CLEAR = "The score is not explained by any control that was run."


class Reading:
    """Reads the table of the controls of `result`."""

    def __init__(self, table: pd.DataFrame, result: Evaluation, alpha: float) -> None:
        self.lines = {line["control"]: line for _, line in table.iterrows()}
        self.result, self.alpha = result, alpha

    def named(self, *conclusions: str) -> list[str]:
        """Name the controls with one of these conclusions."""
        lines = self.lines.items()
        return [n for n, line in lines if n != PIPELINE and line["conclusion"] in conclusions]

    def answer(self) -> str:
        """Answer "is it workload?" in one sentence."""
        finding = self.lines[PIPELINE]["finding"]
        if self.result._leaks:
            return "Unknown: the splits leak, or may, and no control makes up for that."
        if finding == UNTESTED:
            return "Unknown: these data are too few to test."
        if finding == NOT_ABOVE:
            return "There is no score to explain: the pipeline is not shown to beat chance."
        if self.named(FOLLOWED, NOT_RULED_OUT):
            # What survives adjusting or cleaning is no sign of workload: both leave much behind.
            return f"It need not be workload: {self._charges()}."
        if self.falls_when_cleaned():
            return "It need not be workload: on 4-20 Hz it falls, and is not shown to beat chance."
        if doubt := self.doubt():
            return f"Unknown: no control is shown to explain the score, but {doubt}."
        return CLEAR

    def falls_when_cleaned(self) -> bool:
        """Tell whether the score is shown to fall on 4-20 Hz, where it no longer beats chance."""
        return self.lines[CLEANED]["finding"] == NOT_ABOVE and not self._unbeaten([CLEANED])

    def doubt(self) -> str | None:
        """Say why the controls' silence may be mere lack of evidence."""
        if failed := self.named(FAILED):
            return f"{counted(len(failed), 'control')} failed"
        if self.result._confounded_by:
            return "the design is confounded"
        if self.result._reach.cut:
            return "the epochs came without their recordings"
        if self.lines[CLEANED]["finding"] == NOT_ABOVE:
            return "on 4-20 Hz the pipeline is not shown to beat chance"
        if not all(CONTROLS[name].optional for name in self.named(NOT_RUN, UNTESTED)):
            return "these data do not allow them all"
        quiet = {n: self.lines[n] for n in self.named(NO_DIFFERENCE) if CONTROLS[n].nuisance}
        if names := [name for name, line in quiet.items() if pd.isna(line["follows"])]:
            return f"whether the model follows {_nouns(names)} was not tested"
        if names := [name for name, line in quiet.items() if not line["kept_low"] > 0]:
            return f"it is not shown to survive adjusting for {_nouns(names)}"
        # The correction must not turn a nuisance that just misses it into an all-clear.
        followed = [name for name, line in quiet.items() if line["p_follows"] <= self.alpha]
        if names := [name for name in followed if quiet[name]["kept_high"] < 1]:
            return f"it shrinks on adjusting for {_nouns(names)}"
        return None

    def evidence(self) -> list[str]:
        """Write what the answer rests on, in short paragraphs."""
        result = self.result
        score = (
            f"The pipeline has a {result.metric.replace('_', ' ')} of {result.score:.2f}, where "
            f"chance is {result.chance:.2f} ({result.protocol}, access {result.access})."
        )
        if not result.classes:
            score += " A class is here one value of the target or, of many values, one half."
        paragraphs = [
            score,
            *map(self._on_difference, self.named(FOLLOWED, NOT_RULED_OUT)),
            " ".join(self._caveats()),
            *map(self._on_difference, self.named(NOT_FOLLOWED)),
            " ".join(self._on_the_rest()),
        ]
        return list(filter(None, paragraphs))

    def limits(self) -> str:
        """Write what was not run, and what the controls that raise no suspicion cannot see."""
        sentences = []
        for name in self.named(NOT_RUN):
            sentences.append(f'The control "{name}" was not run. {self.lines[name]["detail"]}')
        for name in self.named(FAILED):
            sentences.append(f'The control "{name}" failed ({self.lines[name]["detail"]}).')
        for name in self.named(NO_DIFFERENCE, NOT_FOLLOWED, ABOVE):
            control = CONTROLS[name]
            used = f" ({self.lines[name]['detail']})" if control.spectral else ""
            if control.blind:
                sentences.append(f'The control "{name}"{used} could not have seen {control.blind}.')
        return " ".join(sentences)

    def _charges(self) -> str:
        clauses, open_ = [], self.named(NOT_RULED_OUT)
        if followed := self.named(FOLLOWED):
            clauses.append(f"the classes differ in {_nouns(followed)}, and the model follows that")
        if names := [name for name in open_ if CONTROLS[name].nuisance]:
            clauses.append(f"the classes differ in {_nouns(names)}, and the model may use that")
        if names := [name for name in open_ if not CONTROLS[name].nuisance]:
            clauses.append(f"{_nouns(names)} can beat chance too")
        return "; ".join(clauses)

    def _on_difference(self, name: str) -> str:
        line, control = self.lines[name], CONTROLS[name]
        test = p_text(line["p_value"], self.alpha)  # a released pickle has no other
        if pd.notna(line["p_differs"]):
            test = f"corrected {p_text(line['p_differs'], self.alpha)}"
        meaning, score = _capital(control.meaning), self._score(name)
        if not control.nuisance:
            return f"{meaning} ({score}, {test})."
        return f"{meaning} ({score} alone, {test}). {self._on_following(line)}"

    def _caveats(self) -> Iterator[str]:
        suspects = [CONTROLS[name] for name in self.named(FOLLOWED, NOT_RULED_OUT)]
        if any(self.lines[name]["kept"] > 0 for name in self.named(FOLLOWED)):
            yield "A rough measure adjusts too little, so what is left may have the same cause."
        if names := [name for name in self.named(FOLLOWED) if CONTROLS[name].spectral]:
            yield f"The brain adds to the measure of {_nouns(names)}, so this proves no artefact."
        if any(one.drift for one in suspects) and any(one.spectral for one in suspects):
            yield "These may have one cause, since a drift can show in any band."

    def _on_following(self, line: pd.Series) -> str:
        if pd.isna(line["follows"]):
            return "Whether the model follows that was not tested."
        verb = "follows" if line["conclusion"] == FOLLOWED else "is not shown to follow"
        text = (
            f"Within a class and subject, the model's output {verb} that (r = "
            f"{line['follows']:z.2f}, corrected {p_text(line['p_follows'], self.alpha)})"
        )
        if self.lines[PIPELINE]["finding"] != ABOVE or pd.isna(line["kept"]):
            return f"{text}."
        text += f", and adjusting for it leaves {kept_text(line)} of the classes' difference"
        if line["conclusion"] == NOT_RULED_OUT and line["kept_low"] > MOST:
            text += "; but it varies too little within a class for that to clear it"
        return f"{text}."

    def _on_the_rest(self) -> Iterator[str]:
        if quiet := self.named(NO_DIFFERENCE):
            lapsed = any(self.lines[name]["finding"] == ABOVE for name in quiet)
            when = ", once corrected for their number" if lapsed else ""
            yield f"Not shown to tell the classes apart{when}: {self._scores(quiet)}."
        others = [name for name in quiet if not CONTROLS[name].nuisance]
        if self.lines[PIPELINE]["finding"] == ABOVE and (level := self._unbeaten(others)):
            yield f"Yet the pipeline is not shown to beat {_nouns(level)}."
        if untested := list(filter(is_negative, self.named(UNTESTED))):
            yield f"Scored, but not tested: {self._scores(untested)}."
        if (line := self.lines[CLEANED])["finding"] not in (NOT_RUN, FAILED):
            finding = {NOT_ABOVE: "not shown to beat chance"}.get(line["finding"], line["finding"])
            left = f"On 4-20 Hz, {self._score(CLEANED)} is left"
            yield f"{left}, which is {finding} ({line['detail']})."
        if self.result._confounded_by:
            names = enumerated(f'"{name}"' for name in self.result._confounded_by)
            yield f"The design itself is confounded by {names}."

    def _scores(self, names: list[str]) -> str:
        return enumerated(f"{CONTROLS[name].words} ({self._score(name)})" for name in names)

    def _score(self, name: str) -> str:
        line = self.lines[name]
        other = not np.isclose(line["chance"], self.result.chance)
        return f"{line['score']:z.2f}" + (f" at a chance of {line['chance']:.2f}" if other else "")

    def _unbeaten(self, names: list[str]) -> list[str]:
        return [name for name in names if not self.lines[name]["difference_low"] > 0]


def kept_text(line: pd.Series) -> str:
    """Write the share of the difference that adjusting leaves, with its interval."""
    kept, low, high = (100 * line[name] for name in ("kept", "kept_low", "kept_high"))
    return f"{kept:z.0f} % ({low:z.0f} to {high:z.0f} %)"


def _nouns(names: list[str]) -> str:
    return enumerated(CONTROLS[name].noun for name in names)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
