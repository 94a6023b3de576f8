"""What `measure_workload` returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from eegwork._display import as_html
from eegwork._validation import counted, listing
from eegwork.evaluation._measures import Measured, WithMeasures
from eegwork.evaluation._summary import p_text
from eegwork.study._measuring._checks import QUESTIONS, YES

_MOST_QUOTED = 6  # contrasts; of more, only those that are shown to differ


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Measurement(WithMeasures):
    """The workload in each condition, from :func:`measure_workload`. ``print`` it for the findings.

    Attributes
    ----------
    conditions : DataFrame
        A line for each `subject`, `session` and `condition`: the mean `workload`, the numbers of
        windows `n_scored` and `n_lost`, and the `quality` of the scored ones, from 0 to 1.
    contrasts : DataFrame
        A line for each two conditions `a` and `b`, over the `n_subjects` who have both: the mean
        `difference` b minus a with its interval (`low`, `high`), `cohen_dz`, `t`, the two-sided
        `p_value` and Holm's `p_adjusted`; in how many b is higher (`n_higher`), and the sign test's
        `p_sign`.
    checks : DataFrame
        A line for each `check`: whether the people were in the "training data", and whether the
        conditions differ in "order", "eyes", "muscle" or "lost windows"; and "recording" and
        "calibration" if they are confounds. The `answer` is "yes", "no", "not shown" or "unknown",
        and rests on the `detail`.
    windows : DataFrame
        A line for each window, scored or lost: where it lies, its `condition`, `workload`,
        `status`, `detail` and `quality`, and the seconds of its condition that had `elapsed`.
    notes : list of str
        What a reader should know of the numbers.
    path : Path or None
        The page, if one was written.
    failed : dict of {str: str}
        What was tried and went wrong, with the error.
    """

    conditions: pd.DataFrame
    contrasts: pd.DataFrame
    checks: pd.DataFrame
    windows: pd.DataFrame
    notes: list[str]
    path: Path | None
    failed: dict[str, str]
    _means: pd.DataFrame  # (subjects, conditions)
    _alpha: float
    _measured: Measured | None

    def __repr__(self) -> str:
        lines = [self._headline(), *self._contrast_lines()]
        lines += [f"{answer}. {detail}" for answer, detail in self._answers().items()]
        lines += self._measured.lines() if self._measured else []
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines + [f"Failed: {title}. {why}" for title, why in self.failed.items()])

    def _repr_html_(self) -> str:
        return as_html("Workload by condition", repr(self), self.conditions)

    def _answers(self) -> dict[str, str]:
        lines = self.checks.to_numpy().tolist()
        return {f"{QUESTIONS[name]} {answer.capitalize()}": text for name, answer, text in lines}

    def _shown(self) -> pd.DataFrame:
        return self.contrasts[self.contrasts["p_adjusted"] <= self._alpha]

    def _in_doubt(self) -> bool:
        return bool((self.checks["answer"] == YES).any())

    def _headline(self) -> str:
        if self.contrasts["p_value"].isna().all():
            return "Fewer than two people have two conditions, so no difference can be tested."
        if (shown := self._shown()).empty:
            return "These data do not show that the conditions differ in predicted workload."
        pairs = [_ranked(line) for line in shown.itertuples()]
        count = f"{len(pairs)} of {len(self.contrasts)} contrasts"
        text = f"The predicted workload is shown to differ in {count}."
        if len(pairs) == 1:
            text = "The predicted workload is higher in {} than in {}.".format(*pairs[0])
        doubts = set(self.checks.loc[self.checks["answer"] == YES, "check"])
        if doubts == {"training data"}:
            return f"{text} But the model was trained on some of these recordings."
        return f"{text} The checks show that this need not be workload." if doubts else text

    def _contrast_lines(self) -> list[str]:
        means = self._means.mean().dropna().items()
        lines = [f"The mean is {listing(f'{mean:.2f} in {name}' for name, mean in means)}."]
        quoted = self.contrasts if len(self.contrasts) <= _MOST_QUOTED else self._shown()
        for line in quoted[quoted["n_subjects"] > 0].itertuples():
            lines.append(self._contrast_text(line))
        return lines

    def _contrast_text(self, line: Any) -> str:
        details = []
        if pd.notna(line.low):
            confidence = f"{100 * (1 - self._alpha):g} %"
            details.append(f"{confidence} interval {line.low:z.3f} to {line.high:z.3f}")
            details.append(f"dz = {line.cohen_dz:z.2f}")
        if pd.notna(line.p_adjusted):
            corrected = "corrected " if len(self.contrasts) > 1 else ""
            details.append(corrected + p_text(line.p_adjusted, self._alpha))
        test = f" ({', '.join(details)})" if details else ""
        return (
            f"The difference {line.b} minus {line.a} is {line.difference:+.3f}{test}, and above 0 "
            f"in {line.n_higher} of {counted(line.n_subjects, 'subject')}."
        )


def _ranked(line: Any) -> tuple[Any, Any]:
    return (line.b, line.a) if line.difference > 0 else (line.a, line.b)
