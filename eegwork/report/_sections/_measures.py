"""The section on ratings and performance, which every kind of page shares."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegwork.evaluation._measures import Measured
from eegwork.plot._lines import person_lines
from eegwork.plot._style import color, plain, set_heading
from eegwork.report._figures import LOW
from eegwork.report._page import Page
from eegwork.report._reported import Reported

TITLE = "Ratings and performance"
_MOST_DRAWN = 4  # measures


def write(page: Page, report: Reported) -> None:
    """Show the measures, if the result has any."""
    if (measured := report.result._measured_at(report.alpha)) is not None:
        add_measures(page, measured)


def add_measures(page: Page, measured: Measured) -> None:
    """Show the manipulation check and the correlations, in words, figures and tables."""
    page.section.found += [f"{name}: {text}" for name, text in measured.sentences().items()]
    for name in measured.values.columns[:_MOST_DRAWN]:
        _draw_measure(page, measured, name)
    if measured.levels:
        columns = {"measure": "Measure"} | {
            f"mean_{level}": str(level) for level in measured.levels
        }
        columns |= {"n_subjects": "Subjects", "F": "F", "partial_eta_squared": "Partial η²"}
        caption = (
            "Do the measures differ by level? The means are of those who have the measure at each "
            "level that has it. Repeated-measures ANOVA, with Greenhouse and Geisser's correction, "
            "and Holm's over the measures."
        )
        table, title = measured.manipulation_check, "The manipulation check"
        columns["p_adjusted"] = "p"
        page.table("manipulation_check", table, columns, title=title, caption=caption)
    columns = {"measure": "Measure", "scope": "Scope", "n_subjects": "Subjects"}
    columns |= {
        "n_blocks": "Blocks",
        "r": "r",
        "interval": "Interval",
        "df": "df",
        "p_adjusted": "p",
    }
    caption = (
        "Repeated-measures correlation over blocks, with Holm's correction over the measures. "
        "Blocks that share one rating count once. Overall, it also holds the difference between "
        "the levels; within a level it does not. It takes all people to have one slope."
    )
    if measured.inflation > 1:
        caption += " The overall variance is doubled, since subjects trained each other's models."
    title = "The predicted workload against each measure"
    page.table("measure_correlations", measured.correlations, columns, title=title, caption=caption)


def _draw_measure(page: Page, measured: Measured, name: str) -> None:
    if measured.levels and ((means := measured.means(name)).count(axis=1) > 1).any():
        draw = partial(person_lines, means, "Each person's means", ordered=False, ylabel=name)
        page.draw(f"{name} by level", "A thin line is one person.", draw, LOW)
    correlations = measured.correlations.drop_duplicates("measure").set_index("measure")
    if pd.notna(r := correlations["r"][name]):
        caption = "A dot is one block, as its distance from the person's means."
        draw = partial(_draw_cases, measured.cases(name), name, r)
        page.draw(f"Workload and {name}", caption, draw, LOW)


def _draw_cases(cases: pd.DataFrame, name: str, r: float, *, ax: Axes) -> Axes:
    pairs = cases[["value", "workload"]]
    x, y = (pairs - pairs.groupby(cases["stratum"]).transform("mean")).to_numpy().T
    ax.scatter(x, y, s=12, color=color(0), alpha=0.5, lw=0)
    ends = np.array([x.min(), x.max()])
    ax.plot(ends, ends * (x @ y) / (x @ x), color="black")
    ax.set(xlabel=f"{plain(name)}, centred", ylabel="Predicted workload, centred")
    set_heading(ax, f"Within people, r = {r:z.2f}")
    return ax
