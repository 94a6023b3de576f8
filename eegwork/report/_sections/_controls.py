"""The section that answers "is it workload?"."""

import pandas as pd

from eegwork.evaluation._controls._findings import ABOVE
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._controls._table import PIPELINE, is_negative, label_of
from eegwork.evaluation._controls._wording import kept_text
from eegwork.report._figures import WIDE
from eegwork.report._page import Page
from eegwork.report._reported import Reported

_SCORES = {
    "control": "Control",
    "score": "Score",
    "interval": "Interval",
    "chance": "Chance",
    "p_value": "p",
    "difference": "Pipeline's lead",
    "p_difference": "Paired p",
    "detail": "What it used",
}
_HALVES = {
    "control": "Control",
    "differs": "With the class (r)",
    "p_differs": "p",
    "follows": "With the output (r)",
    "p_follows": "p",
    "left": "Adjusting leaves",
    "conclusion": "Conclusion",
}
_NUMBERS = "zero one two three four five six seven eight nine ten eleven twelve".split()


def write(page: Page, report: Reported) -> None:
    """Show the controls' answer, figure and tables, if they were given."""
    if (found := report.controls) is not None:
        page.say(found.answer)
        show_controls(page, found)


def show_controls(page: Page, found: Controls) -> None:
    """Give a page the controls' evidence, figure, tables, limits, file and failures."""
    page.attempts.failed |= found._failures()
    page.file("controls", table := found.table)
    for paragraph in found._reading.evidence():
        page.say(paragraph)
    negative, scored = table["control"].map(is_negative), table["control"].isin(list(found.results))
    count = negative.sum()
    lower = _NUMBERS[count] if count < len(_NUMBERS) else count
    caption = (
        f"Each small dot is a subject. Of the lower {lower}, those that were run should lie at "
        'chance. A control that is "followed" differs between the classes, and the '
        "model's output moves with it."
    )
    page.draw("Controls", caption, found.plot, WIDE)

    shown = table.assign(
        control=table["control"].map(label_of),
        detail=table["detail"].where(scored, table["finding"]),
        left=_what_is_left(table),
    )
    caption = (
        "The first r is the correlation with the class in each subject, and the second that with "
        "the model's output within a class and subject. Each column of p is corrected for the "
        "number of controls. Adjusting leaves this share of the output's difference between the "
        f"classes, with its {100 * (1 - found.alpha):g} % interval. The sham has only its score."
    )
    if (tested := negative & table["p_differs"].notna()).any():
        title = "What the model follows"
        page.table(
            "controls_followed",
            shown[tested],
            _HALVES,
            title=title,
            caption=caption,
            file="controls",
            hide_empty=True,
        )
    caption = (
        "The lead is how much further above chance the pipeline lies, in the same subjects; a "
        "control below chance counts as at chance. These p-values are not corrected, and the "
        "conclusions rest on the corrected ones."
    )
    title = "Scores of the controls"
    page.table("controls", shown, _SCORES, title=title, caption=caption, hide_empty=True)
    page.say(found._reading.limits())


def _what_is_left(table: pd.DataFrame) -> list[str | None]:
    """Write each share, unless the pipeline has no difference to take a share of."""
    has_score = table.set_index("control")["finding"][PIPELINE] == ABOVE
    lines = (line for _, line in table.iterrows())
    return [kept_text(line) if has_score and pd.notna(line["kept"]) else None for line in lines]
