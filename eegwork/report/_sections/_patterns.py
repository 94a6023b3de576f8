"""The section on what the model sees."""

from eegwork.data._windows import Windows
from eegwork.evaluation._analyses._patterns import Patterns, patterns_of, power_seen
from eegwork.plot._patterns import figure_size
from eegwork.report._page import Page
from eegwork.report._reported import Reported

_INTRO = (
    "How each channel's band power goes with the model's held-out output, within subjects: the "
    "forward model of Haufe et al. (2014). Any model has such a pattern, a model of noise too, so "
    "a finding must also follow the true level. Power that only goes along with what the model "
    "reads appears as well, and phase does not appear."
)
_CAPTION = (
    "Red is more power where the output is higher, and blue is less. Load usually brings more "
    "theta at the frontal midline and less alpha at the back. Blinks show as delta and theta over "
    "the whole forehead, and muscle as beta and gamma at the edges."
)


def write(page: Page, report: Reported) -> None:
    """Draw the patterns of the result, where the signal is at hand."""
    if isinstance(report.X, Windows):
        power = power_seen(report.result.estimator, report.X)
        add_patterns(page, patterns_of(report.result, power, report.alpha))


def add_patterns(page: Page, found: Patterns) -> None:
    """Fill a section with the finding, the maps and their table."""
    page.section.intro = _INTRO
    page.section.found.append(found.paragraph)
    page.file("patterns", found.table)
    page.draw("Patterns", _CAPTION, found.plot, figure_size(found))
    columns = {"band": "Band", "channel": "Channel", "pattern": "With the output (dB)"}
    columns |= {"interval": f"{100 * (1 - found.alpha):g} % interval"}
    columns |= {"label_pattern": "With the true level (dB)", "p_adjusted": "Its p (Holm)"}
    title, caption = (
        "The largest patterns",
        "Per standard deviation of the output, or of the level.",
    )
    largest = found._by_size()
    page.table("patterns", largest, columns, title=title, caption=caption, most=6, hide_empty=True)
