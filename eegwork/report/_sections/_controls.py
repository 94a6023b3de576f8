"""The section that answers "is it workload?"."""

import pandas as pd

from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._controls._table import is_negative
from eegwork.report._figures import WIDE
from eegwork.report._page import Page
from eegwork.report._reported import Reported

AGAINST_PIPELINE = {
    "difference": "Pipeline's lead",
    "p_difference": "Paired p",
    "detail": "What it used",
}
_NUMBERS = "zero one two three four five six seven eight nine ten eleven twelve".split()


def write(page: Page, report: Reported) -> None:
    """Show the controls' paragraph, figure and table, if they were given."""
    if (found := report.controls) is None:
        return
    shown = take_controls(page, found)
    page.say(found.paragraph)
    page.draw("Controls", f"{how_to_read(found)}.", found.plot, WIDE)
    columns = {"control": "Control", "score": "Score", "low": "Low", "high": "High", "p_value": "p"}
    caption = (
        "Low, high and p are against chance. The lead is how much further above chance the "
        "pipeline lies, in the same subjects. No p-value is corrected for the number of controls."
    )
    page.table("controls", shown, columns | AGAINST_PIPELINE, caption=caption)


def take_controls(page: Page, found: Controls) -> pd.DataFrame:
    """Give a page the controls' file and failures, and return their table as it is to be shown."""
    page.attempts.failed |= found._failures()
    page.file("controls", table := found.table)
    scored = table["control"].isin(list(found.results))
    return table.assign(detail=table["detail"].where(scored, table["finding"]))


def how_to_read(found: Controls) -> str:
    """Begin the caption of the controls' figure."""
    count = sum(map(is_negative, found.table["control"]))
    lower = _NUMBERS[count] if count < len(_NUMBERS) else count
    return f"Each small dot is a subject. The lower {lower} should lie at chance"
