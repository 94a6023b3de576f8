"""What `controls` returns: a table, and the paragraph that reads it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegwork._display import as_html
from eegwork._docs import fill_doc
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._summary import chance_test, is_above, p_text
from eegwork.stats._chance import confidence_interval, over_subjects

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMES = {
    "pipeline": "the pipeline",
    "sham": "the sham",
    "time": "the time alone",
    "eyes": "the eyes alone",
    "muscle": "muscle alone",
    "motion": "motion alone",
    "cleaned": "4-20 Hz, eyes cleaned",
}
ABOVE, NOT_ABOVE, UNTESTED, NOT_RUN = "above chance", "not above chance", "untested", "not run"
_MEANINGS = {
    "sham": "the pipeline also tells apart two parts of one class",
    "time": "the time in the recording gives the class away, with no EEG",
    "eyes": "blinks and slow frontal waves give the class away",
    "muscle": "power above 30 Hz, which is mostly muscle, gives the class away",
    "motion": "posture or movement of the head gives the class away",
}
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
        chance", "not above chance", "untested" (too few cases, or splits that leak) or "not
        run". `detail` says what the control used, or why it was not run.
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
        return self.results["pipeline"]

    @property
    def suspects(self) -> list[str]:
        """Those of sham, time, eyes, muscle and motion that score above chance."""
        return [name for name in self._with(ABOVE) if name in _MEANINGS]

    @property
    def not_run(self) -> dict[str, str]:
        """Why the data do not allow a control, by its name."""
        return {name: self._line(name)["detail"] for name in self._with(NOT_RUN)}

    @property
    def answer(self) -> str:
        """One sentence that answers "is it workload?"; `paragraph` opens with it."""
        finding = self._line("pipeline")["finding"]
        if self.result._leaks:
            return "Unknown: the splits leak, or may, and no control makes up for that."
        if finding == UNTESTED:
            return "Unknown: these data are too few to test."
        if finding == NOT_ABOVE:
            return "There is no score to explain: the pipeline is not shown to beat chance."
        holds = self._line("cleaned")["finding"]
        if self.suspects:
            who = _joined([NAMES[name] for name in self.suspects])
            # Cleaning takes artefacts away. Nothing takes away a drift, however far it is beaten.
            drifts = self.result.confounds or {"sham", "time"} & set(self.suspects)
            if holds == ABOVE and not drifts and not self._unbeaten(self.suspects):
                return f"It may be workload in part: {who} can beat chance, but by less."
            return f"It need not be workload: {who} can beat chance too."
        if holds == NOT_ABOVE and not self._unbeaten(["cleaned"]):
            return "It need not be workload: on 4-20 Hz it falls, and is not shown to beat chance."
        if doubt := self._doubt():
            return f"Unknown: no control is shown to beat chance, but {doubt}."
        return "No control that was run speaks against workload."

    @property
    def paragraph(self) -> str:
        """The answer, the evidence for it, and all that could not be checked."""
        result = self.result
        sentences = [
            self.answer,
            f"The pipeline has a {result.metric.replace('_', ' ')} of {result.score:.2f}, where "
            f"chance is {result.chance:.2f} ({result.protocol}, access {result.access}).",
        ]
        for name in self.suspects:
            line = self._line(name)
            sentences.append(
                f"{_capital(_MEANINGS[name])} ({self._score(name)}, "
                f"{p_text(line['p_value'], self.alpha)}){self._comparison(name)}."
            )
        if {"sham", "time"} & set(self.suspects) and {"eyes", "muscle"} & set(self.suspects):
            sentences.append("These may have one cause, since a drift can show in any band.")
        quiet = [name for name in self._with(NOT_ABOVE) if name in _MEANINGS]
        if quiet:
            scores = [f"{NAMES[name]} ({self._score(name)})" for name in quiet]
            sentences.append(f"Not shown to beat chance: {_joined(scores)}.")
        if self._line("pipeline")["finding"] == ABOVE and (level := self._unbeaten(quiet)):
            who = _joined([NAMES[name] for name in level], "or")
            sentences.append(f"Yet the pipeline is not shown to beat {who}.")
        if untested := [name for name in self._with(UNTESTED) if name in _MEANINGS]:
            scores = [f"{NAMES[name]} ({self._score(name)})" for name in untested]
            sentences.append(f"Scored, but not tested: {_joined(scores)}.")
        if "cleaned" in self.results:
            line = self._line("cleaned")
            finding = {NOT_ABOVE: "not shown to beat chance"}.get(line["finding"], line["finding"])
            sentences.append(
                f"On 4-20 Hz after eye cleaning, {self._score('cleaned')} is left, which is "
                f"{finding} ({line['detail']}; no cleaning is complete)."
            )
        if result.confounds:
            names = _joined([f'"{name}"' for name in result.confounds])
            sentences.append(f"The design itself is confounded by {names}.")
        sentences += [
            f'The control "{name}" was not run. {why}' for name, why in self.not_run.items()
        ]
        return " ".join(sentences)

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
        if self.result.confounds:
            return "the design is confounded"
        if self.result._reach.cut:
            return "the epochs came without their recordings"
        if self._line("cleaned")["finding"] == NOT_ABOVE:
            return "neither is the pipeline on 4-20 Hz"
        if set(self._with(NOT_RUN) + self._with(UNTESTED)) - {"motion"}:  # few files have sensors
            return "these data do not allow them all"
        if self._unbeaten([name for name in _MEANINGS if name in self.results]):
            return "the pipeline is not shown to beat them all"
        return None


def tabulate(results: dict[str, Evaluation], details: dict[str, str], alpha: float) -> pd.DataFrame:
    """Test each result against chance and against the pipeline's; `details` names every line."""
    lines = []
    for name, detail in details.items():
        line: dict[str, Any] = {"control": name, **dict.fromkeys(_NUMBERS, np.nan)}
        line |= {"n_subjects": 0, "finding": NOT_RUN, "detail": detail}
        if name in results:
            line |= _against_chance(results[name], alpha)
            if name != "pipeline":
                line |= _against_pipeline(results["pipeline"], results[name], alpha)
        lines.append(line)
    return pd.DataFrame(lines)


def _against_chance(result: Evaluation, alpha: float) -> dict[str, Any]:
    n = len(result.subject_scores())
    line = {"score": result.score, "chance": result.chance, "n_subjects": n, "finding": UNTESTED}
    if n > 1:
        _, line["low"], line["high"] = confidence_interval(result, confidence=1 - alpha)
    if not result._leaks and (finding := chance_test(result, alpha)):
        line["p_value"] = finding.p_value
        line["finding"] = ABOVE if is_above(finding, alpha) else NOT_ABOVE
    return line


def _against_pipeline(real: Evaluation, control: Evaluation, alpha: float) -> dict[str, float]:
    # A sham has two classes whatever the study has, and may lack some subjects.
    gains = [one.subject_scores() - one._chances() for one in (real, control)]
    pairs = pd.concat(gains, axis=1, join="inner", keys=["pipeline", "control"])
    if len(pairs) < 2 or real._leaks:
        return {"difference": (pairs["pipeline"] - pairs["control"]).mean()}
    found = over_subjects(pairs, "", "t", "two-sided", 1 - alpha, True, [real, control])
    return dict(zip(_NUMBERS[5:], (*(found.interval or ()), found.p_value), strict=True))


def _joined(items: list[str], word: str = "and") -> str:
    return f"{', '.join(items[:-1])} {word} {items[-1]}" if len(items) > 1 else items[0]


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
