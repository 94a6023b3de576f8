"""Ratings and performance beside the predicted workload."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegwork._validation import counted, listing
from eegwork.evaluation._summary import p_text
from eegwork.evaluation._within import output_of
from eegwork.stats._chance import inflation_of
from eegwork.stats._repeated import holm, level_effect, repeated_correlation

if TYPE_CHECKING:
    from eegwork.evaluation._result import Evaluation

OVERALL, WITHIN_LEVEL = "overall", "within a level"
# What one value of a measure may stand for, from the most to the least.
_UNITS = (
    ["subject"],
    ["subject", "label"],
    ["subject", "session"],
    ["subject", "session", "label"],
)
_BLOCK = ["subject", "session", "label", "recording", "block"]


@dataclass(frozen=True, eq=False)
class Measured:
    """Scored rows and their measures, line by line.

    `rows` has the subject, session, recording, block, onset, label and predicted `workload`, which
    is NaN if the model gives none. Workloads are compared only within a `stratum`: a person, or
    the part of a person that one model has scored.
    """

    rows: pd.DataFrame
    values: pd.DataFrame
    levels: Sequence[Any]  # in order; none for a continuous target
    alpha: float = 0.05
    # Of the overall correlation's variance. A measure that follows the labels shares in the luck of
    # models that were trained on each other's test data.
    inflation: float = 1.0

    def means(self, name: str) -> pd.DataFrame:
        """Give a measure's mean over blocks, as (people, levels at which anybody has it)."""
        blocks = self._blocks(name).groupby(["subject", "label"])["value"].mean()
        means = blocks.unstack() if len(blocks) else pd.DataFrame()
        return means[[level for level in self.levels if level in means]]

    @cached_property
    def manipulation_check(self) -> pd.DataFrame:
        """For each measure, its mean at each level and their ANOVA."""
        lines = []
        for name in self.values if self.levels else ():
            means = self.means(name)
            complete = means.dropna() if len(means.dropna()) else means
            by_level = {f"mean_{level}": np.nan for level in self.levels}
            by_level |= {f"mean_{level}": mean for level, mean in complete.mean().items()}
            lines.append({"measure": name, **by_level, **level_effect(means)._asdict()})
        table = pd.DataFrame(lines)
        return table.assign(p_adjusted=holm(table["p_value"])) if lines else table

    @cached_property
    def correlations(self) -> pd.DataFrame:
        """For each measure, its correlation with the workload: overall and within a level."""
        lines = []
        for name in self.values:
            cases = self.cases(name)
            for scope in (OVERALL, WITHIN_LEVEL) if self.levels else (OVERALL,):
                groups = _groups(cases, scope)
                found = repeated_correlation(
                    cases["workload"],
                    cases["value"],
                    groups,
                    confidence=1 - self.alpha,
                    inflation=self.inflation if scope == OVERALL else 1.0,
                )
                used = cases[groups.duplicated(keep=False)]
                sizes = {"n_subjects": used["subject"].nunique(), "n_blocks": len(used)}
                lines.append({"measure": name, "scope": scope, **sizes, **found._asdict()})
        table = pd.DataFrame(lines)
        return table.assign(p_adjusted=table.groupby("scope")["p_value"].transform(holm))

    def cases(self, name: str) -> pd.DataFrame:
        """Give a line for each block with this measure, as `value`, and a workload.

        Blocks that were rated together are one case, or the rating would count several times.
        """
        blocks = self._blocks(name).dropna(subset="workload")
        for unit in _UNITS if self.levels else _UNITS[::2]:
            values = blocks.groupby(unit)["value"]
            if values.ngroups < len(blocks) and (values.nunique() == 1).all():
                # One rating may span several models, whose offsets must go first.
                offsets = blocks.groupby("stratum")["workload"].transform("mean")
                blocks = blocks.assign(workload=(blocks["workload"] - offsets).round(12))
                merged = blocks.groupby(unit, as_index=False)[["workload", "value"]].mean()
                return merged.assign(stratum=merged["subject"], label=merged.get("label", np.nan))
        return blocks

    def lines(self) -> list[str]:
        """Give a line of a summary for each measure."""
        return [f"Measure ({name}): {text}" for name, text in self.sentences().items()]

    def sentences(self) -> dict[str, str]:
        """Say for each measure what was found."""
        said = {}
        for name in self.values:
            parts = [self._by_level(name), self._with_workload(name), self._with_time(name)]
            said[name] = " ".join(filter(None, parts))
            if self.values[name].isna().all():
                said[name] = "No scored row has a value."
        return said

    def _blocks(self, name: str) -> pd.DataFrame:
        rows = self.rows.assign(value=self.values[name].to_numpy()).dropna(subset="value")
        by = [column for column in [*_BLOCK, "stratum"] if self.levels or column != "label"]
        blocks = rows.groupby(by, as_index=False)[["workload", "value", "onset"]].mean()
        # Rounded, so that the means of one repeated value agree.
        value = blocks["value"].map(lambda mean: float(f"{mean:.12g}"))
        return blocks.assign(value=value).rename(columns={"onset": "time"})

    def _by_level(self, name: str) -> str:
        if not self.levels:
            return ""
        line = self.manipulation_check.set_index("measure").loc[name]
        means = {level: line[f"mean_{level}"] for level in self.levels}
        shown = [f"{mean:.3g} at {level}" for level, mean in means.items() if pd.notna(mean)]
        text = f"Its mean is {listing(shown)}"
        if len(shown) < 2:
            return f"{text}, and no other level has it, so there is no manipulation check."
        if pd.isna(line["p_adjusted"]):
            return f"{text}; fewer than two subjects have it at all these, so that is not tested."
        verb = "differs" if line["p_adjusted"] <= self.alpha else "is not shown to differ"
        test = f"{counted(int(line['n_subjects']), 'subject')}, {self._p(line)}"
        return f"{text}; it {verb} by level ({test})."

    def _with_workload(self, name: str) -> str:
        if self.rows["workload"].isna().all():
            return "The model gives no workload score to correlate with it."
        texts = []
        for _, line in self.correlations[self.correlations["measure"] == name].iterrows():
            scope = line["scope"].capitalize()
            if pd.isna(line["r"]):
                where = "a person" if line["scope"] == OVERALL else "a person's level"
                if self.rows["stratum"].nunique() > self.rows["subject"].nunique():
                    where += ", as tested by one model"
                reason = "it or the workload does not vary" if line["df"] else "too few values lie"
                texts.append(f"{scope}, there is no correlation to give: {reason} within {where}.")
                continue
            verb = "rises with it" if line["r"] > 0 else f"falls as {name} rises"
            verb = verb if line["p_adjusted"] <= self.alpha else "is not shown to follow it"
            texts.append(
                f"{scope}, the predicted workload {verb} (r = {line['r']:z.3f}, "
                f"{line['low']:z.3f} to {line['high']:z.3f}, {self._p(line)})."
            )
        return " ".join(texts)

    def _with_time(self, name: str) -> str:
        """Name a trend within the recordings, which a drift of the EEG could share."""
        if "recording" not in (cases := self.cases(name)):
            return ""
        by = ["subject", "recording", *(["label"] if self.levels else [])]
        trend = repeated_correlation(cases["time"], cases["value"], cases.groupby(by).ngroup())
        if not trend.p_value <= self.alpha:
            return ""
        return (
            f"The measure {'rises' if trend.r > 0 else 'falls'} with the time in the recording "
            f"(r = {trend.r:.2f}), so a drift of the EEG can give or hide a correlation."
        )

    def _p(self, line: pd.Series) -> str:
        corrected = "corrected " if self.values.shape[1] > 1 else ""
        return corrected + p_text(line["p_adjusted"], self.alpha)


def measured_of(result: "Evaluation", measures: pd.DataFrame, alpha: float) -> Measured:
    """Set a result's predictions beside the `measures` of all rows of its X."""
    table = result.predictions
    values = measures.iloc[table["row"]]
    # Two folds' models differ by what each was not shown, which would pass for a correlation.
    stratum = table.groupby(["subject", "fold"]).ngroup()
    rows = table[[*_BLOCK, "onset"]].assign(stratum=stratum, workload=np.nan)
    if result.ordered or not result.classes:
        rows["workload"] = output_of(result)[1]
    if not result._rows.placed:  # a person's rows that agree in everything stand for a block
        rows["block"] = pd.util.hash_pandas_object(values, index=False).to_numpy()
    return Measured(rows, values, result.classes, alpha, inflation_of(True, result))


class WithMeasures:
    """A mixin for results, which gives the tables of their measures."""

    _measured: Any  # a Measured, or None

    @property
    def manipulation_check(self) -> pd.DataFrame | None:
        """Whether ratings and performance differ by level; None without `measures` or levels.

        One row for each `measure`: its `mean_<level>` in the `n_subjects` who have it at every
        level that has it; and the repeated-measures ANOVA's `F`, `partial_eta_squared`, `p_value`
        (Greenhouse-Geisser) and `p_adjusted` (Holm, over the measures).
        """
        measured = self._measured
        return measured.manipulation_check if measured and measured.levels else None

    @property
    def measure_correlations(self) -> pd.DataFrame | None:
        """The repeated-measures correlation of the predicted workload with each of `measures`.

        One row for each `measure` and `scope`, "overall" or "within a level": `n_subjects`,
        `n_blocks`, `r` with its interval (`low`, `high`), `df`, the two-sided `p_uncorrected`,
        `p_value`, and `p_adjusted` (that, with Holm's correction over the measures). Where subjects
        trained each other's models, the overall interval and `p_value` double the variance. Blocks
        are the cases, and those that share one rating count once. Only one model's predictions are
        compared. None without `measures`.
        """
        return None if self._measured is None else self._measured.correlations


def _groups(cases: pd.DataFrame, scope: str) -> pd.Series:
    if scope == OVERALL:
        return cases.groupby("stratum").ngroup()
    groups = cases.groupby(["stratum", "label"], dropna=False).ngroup()
    # A case that spans several levels has no other within its own.
    return groups.where(cases["label"].notna(), -1 - np.arange(len(cases)))
