"""What `controls` returns: a table, and the paragraph that reads it."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegwork._display import as_html, enumerated
from eegwork._docs import fill_doc
from eegwork._validation import counted
from eegwork.evaluation._controls._table import CLEANED, CONTROLS, PIPELINE, is_negative
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._summary import Standing, chance_test, p_text
from eegwork.stats._chance import confidence_interval, over_subjects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ABOVE, NOT_ABOVE, UNTESTED = "above chance", "not above chance", "untested"
NOT_RUN, FAILED = "not run", "failed"
_NUMBERS = (
    "score", "low", "high", "chance", "p_value",
    "difference", "difference_low", "difference_high", "p_difference",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Controls:
    """A score beside its controls. ``print`` it for the table and the paragraph.

    It holds no recordings, and can be pickled.

    Attributes
    ----------
    table : DataFrame
        One row for each `control`: "pipeline", "sham", "time", "eyes", "muscle", "motion" and
        "cleaned". `score` is the main metric, with the `low` and `high` end of its interval,
        `chance`, and the `p_value` against chance. `difference` is how much further above chance
        the pipeline is, in the same subjects, with `difference_low`, `difference_high` and the
        paired test's `p_difference`. `n_subjects` counts those scored. `finding` is "above
        chance", "not above chance", "untested" (too few cases, or splits that leak), "not
        run" or "failed". `detail` says what the control used, or why it has no score.
    results : dict of {str: Evaluation}
        Of each line that was run.
    alpha : float
        The significance level.
    """

    table: pd.DataFrame
    results: dict[str, Evaluation]
    alpha: float

    @property
    def result(self) -> Evaluation:
        """The estimator's own evaluation, as :func:`~eegwork.evaluation.evaluate` gives it."""
        return self.results[PIPELINE]

    @property
    def suspects(self) -> list[str]:
        """Those of sham, time, eyes, muscle and motion that score above chance."""
        return [name for name in self._with(ABOVE) if is_negative(name)]

    @property
    def not_run(self) -> dict[str, str]:
        """Why the data do not allow a control, by its name."""
        return {name: self._line(name)["detail"] for name in self._with(NOT_RUN)}

    @property
    def failed(self) -> dict[str, str]:
        """The error of each control that went wrong, by its name."""
        return {name: self._line(name)["detail"] for name in self._with(FAILED)}

    @property
    def answer(self) -> str:
        """One sentence that answers "is it workload?"; `paragraph` opens with it."""
        finding = self._line(PIPELINE)["finding"]
        if self.result._leaks:
            return "Unknown: the splits leak, or may, and no control makes up for that."
        if finding == UNTESTED:
            return "Unknown: these data are too few to test."
        if finding == NOT_ABOVE:
            return "There is no score to explain: the pipeline is not shown to beat chance."
        holds = self._line(CLEANED)["finding"]
        if self.suspects:
            who = enumerated(CONTROLS[name].words for name in self.suspects)
            # Cleaning takes artefacts away. Nothing takes away a drift, however far it is beaten.
            drifts = self.result.confounds or any(CONTROLS[name].drift for name in self.suspects)
            if holds == ABOVE and not drifts and not self._unbeaten(self.suspects):
                return f"It may be workload in part: {who} can beat chance, but by less."
            return f"It need not be workload: {who} can beat chance too."
        if holds == NOT_ABOVE and not self._unbeaten([CLEANED]):
            return "It need not be workload: on 4-20 Hz it falls, and is not shown to beat chance."
        if doubt := self._doubt():
            return f"Unknown: no control is shown to beat chance, but {doubt}."
        return "No control that was run speaks against workload."

    @property
    def paragraph(self) -> str:
        """The answer, the evidence for it, and all that could not be checked."""
        return f"{self.answer} {self._evidence()}"

    @fill_doc
    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the figure of :func:`eegwork.plot.controls`.

        Parameters
        ----------
        %(ax)s

        Returns
        -------
        Axes
        """
        from eegwork.plot import controls

        return controls(self, ax=ax)

    def _repr_html_(self) -> str:
        return as_html("Is it workload?", self.paragraph, self.table)

    def __repr__(self) -> str:
        shown = self.table[["control", "score", "low", "high", "chance", "difference", "finding"]]
        text = shown.to_string(index=False, float_format="{:z.3f}".format, na_rep="-")
        return f"{text}\n\nIs it workload? {self.paragraph}"

    def _failures(self) -> dict[str, str]:
        """Give `failed` under titles that stand on their own."""
        return {f"The control “{name}”": error for name, error in self.failed.items()}

    def _evidence(self) -> str:
        """Write what follows the answer in the paragraph."""
        result = self.result
        sentences = [
            f"The pipeline has a {result.metric.replace('_', ' ')} of {result.score:.2f}, where "
            f"chance is {result.chance:.2f} ({result.protocol}, access {result.access}).",
            *self._on_suspects(),
            *self._on_other_negatives(),
        ]
        if CLEANED in self.results:
            line = self._line(CLEANED)
            finding = {NOT_ABOVE: "not shown to beat chance"}.get(line["finding"], line["finding"])
            sentences.append(
                f"On 4-20 Hz after eye cleaning, {self._score(CLEANED)} is left, which is "
                f"{finding} ({line['detail']}; no cleaning is complete)."
            )
        if result.confounds:
            names = enumerated(f'"{name}"' for name in result.confounds)
            sentences.append(f"The design itself is confounded by {names}.")
        for name, reason in self.not_run.items():
            sentences.append(f'The control "{name}" was not run. {reason}')
        for name, error in self.failed.items():
            sentences.append(f'The control "{name}" failed ({error}).')
        return " ".join(sentences)

    def _on_suspects(self) -> Iterator[str]:
        suspects = {name: CONTROLS[name] for name in self.suspects}
        for name, control in suspects.items():
            p_value = p_text(self._line(name)["p_value"], self.alpha)
            yield (
                f"{_capital(control.meaning)} ({self._score(name)}, {p_value})"
                f"{self._comparison(name)}."
            )
        drifts = any(control.drift for control in suspects.values())
        if drifts and any(control.spectral for control in suspects.values()):
            yield "These may have one cause, since a drift can show in any band."

    def _on_other_negatives(self) -> Iterator[str]:
        if quiet := list(filter(is_negative, self._with(NOT_ABOVE))):
            yield f"Not shown to beat chance: {self._scores(quiet)}."
        if self._line(PIPELINE)["finding"] == ABOVE and (level := self._unbeaten(quiet)):
            who = enumerated((CONTROLS[name].words for name in level), "or")
            yield f"Yet the pipeline is not shown to beat {who}."
        if untested := list(filter(is_negative, self._with(UNTESTED))):
            yield f"Scored, but not tested: {self._scores(untested)}."

    def _scores(self, names: list[str]) -> str:
        return enumerated(f"{CONTROLS[name].words} ({self._score(name)})" for name in names)

    def _line(self, name: str) -> pd.Series:
        return self.table.set_index("control").loc[name]

    def _with(self, finding: str) -> list[str]:
        return self.table["control"][self.table["finding"] == finding].tolist()

    def _score(self, name: str) -> str:
        line = self._line(name)
        other = not np.isclose(line["chance"], self.result.chance)
        return f"{line['score']:.2f}" + (f" at a chance of {line['chance']:.2f}" if other else "")

    def _unbeaten(self, names: list[str]) -> list[str]:
        return [name for name in names if not self._line(name)["difference_low"] > 0]

    def _comparison(self, name: str) -> str:
        line = self._line(name)
        if pd.isna(line["p_difference"]):
            return ""
        p_value = p_text(line["p_difference"], self.alpha)
        return f"; the pipeline differs from that by {line['difference']:+z.2f} (paired {p_value})"

    def _doubt(self) -> str | None:
        """Say why the controls' silence may be mere lack of evidence."""
        if self.failed:
            return f"{counted(len(self.failed), 'control')} failed"
        if self.result.confounds:
            return "the design is confounded"
        if self.result._reach.cut:
            return "the epochs came without their recordings"
        if self._line(CLEANED)["finding"] == NOT_ABOVE:
            return "neither is the pipeline on 4-20 Hz"
        if not all(CONTROLS[name].optional for name in self._with(NOT_RUN) + self._with(UNTESTED)):
            return "these data do not allow them all"
        if self._unbeaten(list(filter(is_negative, self.results))):
            return "the pipeline is not shown to beat them all"
        return None


def tabulate(
    results: dict[str, Evaluation],
    details: dict[str, str],
    alpha: float,
    failed: Container[str] = (),
) -> pd.DataFrame:
    """Test each result against chance and against the pipeline's; `details` names every line."""
    lines = []
    for name, detail in details.items():
        line: dict[str, Any] = {"control": name, **dict.fromkeys(_NUMBERS, np.nan)}
        line |= {
            "n_subjects": 0,
            "finding": FAILED if name in failed else NOT_RUN,
            "detail": detail,
        }
        if name in results:
            line |= _against_chance(results[name], alpha)
            if name != PIPELINE:
                line |= _against_pipeline(results[PIPELINE], results[name], alpha)
        lines.append(line)
    return pd.DataFrame(lines)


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
    if len(pairs) < 2 or real._leaks:
        return {"difference": (pairs["pipeline"] - pairs["control"]).mean()}
    found = over_subjects(pairs, "", "t", "two-sided", 1 - alpha, True, [real, control])
    return dict(zip(_NUMBERS[5:], (*(found.interval or ()), found.p_value), strict=True))


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
