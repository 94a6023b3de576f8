"""The section on the estimator's steps."""

import pandas as pd

from eegwork.evaluation._declared import has_frozen_part
from eegwork.evaluation._preprocessing import preprocessing_of
from eegwork.preprocessing import ICACleaner
from eegwork.report._cells import WHO
from eegwork.report._page import Page
from eegwork.report._reported import Reported
from eegwork.report._steps import step_of


def write(page: Page, report: Reported) -> None:
    """List every step with its settings, and the components that ICA removed."""
    estimator = report.result.estimator
    but = ", but for the frozen part" if has_frozen_part(estimator) else ""
    page.say(
        f"Fitted anew in each fold, on its training rows{but}. Steps from other libraries list "
        "only the settings that differ from their defaults."
    )
    page.add("pipeline", steps=step_of(estimator))
    if any(isinstance(step, ICACleaner) for _, step in preprocessing_of(estimator)):
        with page.attempt("The table of what ICA removed"):
            if report.cleaned and report.cleaned.ica:
                _add_components(page, report.cleaned.ica.table)


def _add_components(page: Page, table: pd.DataFrame) -> None:
    page.file("ica", table)
    if (removed := table[table["removed"]]).empty:
        page.add("paragraph", text="ICA removed no component.", file="ica")
        return
    names = {**WHO, "component": "Component", "label": "Kind", "reason": "Reason"}
    folded = f"The components that ICA removed ({len(removed)})"
    page.table("ica", removed, names, most=50, folded=folded)
