"""The last section: what it takes to repeat the analysis, and the remarks on the page."""

from eegwork.report._page import Page
from eegwork.report._reported import Reported


def write(page: Page, report: Reported) -> None:
    """List the command, versions, seeds and files, and what was left out or warned of."""
    result, notes = report.result, []
    if None in result.seeds.values():
        notes.append(
            "A step whose seed is None may vary from run to run, if it draws random numbers."
        )
    page.add(
        "provenance",
        command=report.command,
        versions=result.versions,
        seeds=result.seeds,
        seed_notes=notes,
    )
    left_out = [f"{title} is left out. {why}" for title, why in page.attempts.left_out.items()]
    warned = [text for text in page.attempts.remarks if text not in result.notes]
    if remarks := left_out + warned:
        page.add("heading", text="Remarks on this report")
        page.add("remarks", items=remarks)
