"""What the Methods say of the reference, and of what was rejected, interpolated or subtracted."""

from typing import Any

import pandas as pd

from eegwork._core.model._parts import settings_of
from eegwork._display import enumerated
from eegwork._validation import counted, listing
from eegwork.data._windows import Windows
from eegwork.preprocessing import Rereference
from eegwork.preprocessing._rejection import REJECTED
from eegwork.report._page import Page
from eegwork.study import _jobs
from eegwork.study._plan import StudyPlan

_MOST_NAMED = 20  # channels; the table has all


def rejection_text(X: Windows) -> str:
    """Give the rules by which rows were left out, and how many each cost."""
    row, text = "epoch" if X.step is None else "window", []
    if X.drop_flat:
        text.append(f"Any {row} with a flat or railed channel was to be left out.")
    lost = X.left_out.query("reason != 'block not selected'").groupby("reason")["rows"].sum()
    if len(lost := lost[lost > 0]):
        reasons = enumerated(f"{count} for the reason “{why}”" for why, count in lost.items())
        text.append(f"Of the possible {row}s, these were left out: {reasons}.")
    if any(str(reason).startswith(REJECTED) for reason in lost.index):
        return " ".join([*text, "The thresholds of rejection are peak to peak."])
    return " ".join([*text, f"eegwork rejected no {row} for its amplitude."])


def reference_text(model: Any) -> str:
    """Say that a model keeps the reference; one that changes it has that among its steps."""
    if any(isinstance(part, Rereference) for _, part in settings_of(model)):
        return ""
    return "The model had no step for re-referencing."


def interpolation_text(plan: StudyPlan, page: Page) -> str:
    """Name the channels that the study's own model has interpolated."""
    if (table := plan.get(_jobs.list_interpolated)) is None:
        return ""
    page.file("interpolated", table)
    if (table := table[table["share"] > 0]).empty:
        return "No channel was interpolated."
    whole = table["share"] >= 1
    kinds = {"throughout a recording": table[whole], "during dropouts": table[~whole]}
    return " ".join(
        f"Interpolated {when}: {_channels(own)}." for when, own in kinds.items() if len(own)
    )


def _channels(table: pd.DataFrame) -> str:
    subjects = table.groupby("channel", sort=False)["subject"].unique()
    names = (f"{name} (subject {listing(own, 30)})" for name, own in subjects.items())
    return listing(names, _MOST_NAMED)


def ica_text(plan: StudyPlan, page: Page) -> str:
    """Count the components that ICA has removed, if a model with one was scored."""
    for job, table in plan.all_of(_jobs.count_components):
        if plan.get(_jobs.score, plan.protocol, model=job.model) is not None:
            page.file("ica", table)
            if (removed := table[table["removed"]]).empty:
                return f"The ICA of “{job.model.name}” removed no component."
            return (
                f"The ICA of “{job.model.name}” removed {counted(len(removed), 'component')}, in "
                f"{removed['recording'].nunique()} of {table['recording'].nunique()} recordings."
            )
    return ""
