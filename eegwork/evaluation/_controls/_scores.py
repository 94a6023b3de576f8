"""What `controls` returns: a table, and the paragraph that reads it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from eegwork._display import as_html
from eegwork._docs import fill_doc
from eegwork.evaluation._controls._findings import (
    FAILED,
    FOLLOWED,
    NOT_RULED_OUT,
    NOT_RUN,
    with_conclusions,
)
from eegwork.evaluation._controls._table import PIPELINE
from eegwork.evaluation._controls._wording import Reading
from eegwork.evaluation._result import Evaluation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Controls:
    """A score beside its controls. ``print`` it for the table and the paragraph.

    It holds no recordings, and can be pickled.

    Attributes
    ----------
    table : DataFrame
        One row for each `control`: "pipeline", "sham", "time", "eyes", "muscle", "motion" and
        "cleaned". `detail` says what the control used, or why it has no score.

        `score` is the main metric, with the `low` and `high` end of its interval, `chance`, and
        the `p_value` against chance. `finding` is "above chance", "not above chance", "untested"
        (too few cases, or splits that leak), "not run" or "failed". `difference` is how much
        further above chance the pipeline is, in the same subjects, with `difference_low`,
        `difference_high` and the paired test's `p_difference`; a control below chance counts as at
        chance. `n_subjects` counts those scored. None of these is corrected.

        `differs` is the correlation of a nuisance with the class, and `follows` that with the
        model's output within a class; both are means of the subjects' own. `p_differs` and
        `p_follows` are corrected for the number of controls. `kept` is the share of the output's
        difference between the classes that adjusting for the nuisance leaves, from `kept_low` to
        `kept_high`. `conclusion` is "no difference shown", "not followed", "followed" or "not
        ruled out"; where none of these applies, it repeats `finding`.
    results : dict of {str: Evaluation}
        Of each line that was run.
    alpha : float
        The significance level.
    """

    table: pd.DataFrame
    results: dict[str, Evaluation]
    alpha: float

    def __post_init__(self) -> None:
        if "conclusion" not in self.table:
            object.__setattr__(self, "table", with_conclusions(self.table))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def result(self) -> Evaluation:
        """The estimator's own evaluation, as :func:`~eegwork.evaluation.evaluate` gives it."""
        return self.results[PIPELINE]

    @property
    def suspects(self) -> list[str]:
        """Those of sham, time, eyes, muscle and motion that may explain the score.

        They tell the classes apart, and the model follows them or that cannot be ruled out.
        """
        return self._reading.named(FOLLOWED, NOT_RULED_OUT)

    @property
    def not_run(self) -> dict[str, str]:
        """Why the data do not allow a control, by its name."""
        return self._details(NOT_RUN)

    @property
    def failed(self) -> dict[str, str]:
        """The error of each control that went wrong, by its name."""
        return self._details(FAILED)

    @property
    def answer(self) -> str:
        """One sentence that answers "is it workload?"; `paragraph` opens with it."""
        return self._reading.answer()

    @property
    def paragraph(self) -> str:
        """The answer, the evidence for it, and all that could not be checked."""
        reading = self._reading
        return " ".join([reading.answer(), *reading.evidence(), reading.limits()]).strip()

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
        shown = self.table[["control", "score", "low", "high", "chance", "kept", "conclusion"]]
        text = shown.to_string(index=False, float_format="{:z.3f}".format, na_rep="-")
        return f"{text}\n\nIs it workload? {self.paragraph}"

    def _failures(self) -> dict[str, str]:
        """Give `failed` under titles that stand on their own."""
        return {f"The control “{name}”": error for name, error in self.failed.items()}

    def _details(self, finding: str) -> dict[str, str]:
        lines = self.table[self.table["finding"] == finding]
        return dict(zip(lines["control"], lines["detail"], strict=True))

    @property
    def _reading(self) -> Reading:
        return Reading(self.table, self.result, self.alpha)
