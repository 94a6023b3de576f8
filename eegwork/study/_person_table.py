"""Each person's means by condition, as one table for JASP, SPSS and R."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import is_regressor

from eegwork._core._columns import describe
from eegwork._core._levels import find_order
from eegwork._errors import UnsuitableDataError
from eegwork.evaluation._within import output_of
from eegwork.report._cleaning import clean
from eegwork.report._page import Page
from eegwork.report._reported import MOST_LEVELS
from eegwork.study._plan import StudyPlan

PERSON_TABLE = "person_by_condition"
_LONGEST = 30  # letters of each half of a name; SPSS takes 64 in all


class Variable(NamedTuple):
    """One quantity, as (people, levels)."""

    name: str
    meaning: str
    means: pd.DataFrame


def add_person_table(page: Page, plan: StudyPlan) -> None:
    """Give the page the table, and one that says what its variables are."""
    study, main = plan.study, plan.main
    levels = find_order(study.y, study.order)[0]
    if is_regressor(study.model.estimator) and len(levels) > MOST_LEVELS:
        raise UnsuitableDataError("A continuous target has no conditions.")
    rows, variables = study.X.meta.assign(label=study.y), []
    with page.attempt("The bands in the table of people and conditions"):
        power = clean(study.model.estimator, study.X, study.y).band_power()
        bands = np.array([one.band for one in describe(power.columns, channels=study.X.ch_names)])
        for band in dict.fromkeys(bands.tolist()):
            values = 10 * power.to_numpy()[:, bands == band].mean(axis=1)
            meaning = f"{band} power in dB re 1 µV², the mean of the channels"
            variables.append(Variable(band, meaning, _means(rows, values)))
    if main is not None and main.classes and (people := main.within_person) is not None:
        # These means are free of the offsets between the folds' models.
        means = people.set_index("subject")[[f"mean_{level}" for level in main.classes]]
        meaning = f"{output_of(main)[0]} of held-out rows, {main.protocol}, access {main.access}"
        variables.append(Variable("workload", meaning, means.set_axis(main.classes, axis=1)))
    for name, own in () if study.measures is None else study.measures.items():
        means = _means(rows, own.to_numpy())
        variables.append(Variable(str(name), f"the measure {name}", means))
    table, key = person_table(variables, sorted(set(rows["subject"])), levels)
    page.file(PERSON_TABLE, table)
    page.file(f"{PERSON_TABLE}_variables", key)


def person_table(
    variables: list[Variable], people: list[Any], levels: list[Any]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a line a person and a column for each variable and level; and the columns' meanings."""
    starts = variable_names(one.name for one in variables)
    ends = _distinct(_plain(level) or f"c{n}" for n, level in enumerate(levels, 1))
    columns, lines = [], []
    for start, (_, meaning, means) in zip(starts, variables, strict=True):
        for end, level in zip(ends, levels, strict=True):
            if level in means and means[level].notna().any():
                columns.append(means[level].reindex(people).to_numpy().round(6))
                lines.append((f"{start}_{end}", meaning, level))
    key = pd.DataFrame(lines, columns=["variable", "meaning", "condition"])
    key["variable"] = _distinct(key["variable"])
    return pd.DataFrame(
        {"subject": people, **dict(zip(key["variable"], columns, strict=True))}
    ), key


def _means(rows: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    """Average over each person's blocks, in all their sessions."""
    blocks = rows.assign(value=values).groupby(["subject", "label", "block"])["value"].mean()
    return blocks.groupby(["subject", "label"]).mean().unstack()


def variable_names(names: Iterable[Any]) -> list[str]:
    """Make distinct names of ASCII letters, digits and underscores that start with a letter."""
    plain = (_plain(name) or "measure" for name in names)
    return _distinct(name if name[0].isalpha() else f"m{name}" for name in plain)


def _plain(name: Any) -> str:
    text = re.sub(r"^-(?=\d)", "minus_", str(name).replace("ß", "ss"))
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "_".join(re.findall("[A-Za-z0-9]+", text))[:_LONGEST].rstrip("_")


def _distinct(names: Iterable[str]) -> list[str]:
    """Number the names that came before. SPSS does not tell letter case apart."""
    found: dict[str, str] = {}
    for name in names:
        own, number = name, 1
        while own.lower() in found:
            number += 1
            own = f"{name[:60]}{number}"
        found[own.lower()] = own
    return list(found.values())
