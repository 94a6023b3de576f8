"""The page of a measurement."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegwork._attempts import Attempts
from eegwork._errors import UnsuitableDataError
from eegwork._validation import counted, listing
from eegwork.data._calibration import describe_calibration
from eegwork.evaluation._evaluate import loaded_versions
from eegwork.io._exclusion import left_out_on_reading
from eegwork.live._scoring import OK, Scoring
from eegwork.plot._lines import person_lines
from eegwork.plot._style import color, get_axes, set_heading
from eegwork.report._cells import WHO
from eegwork.report._figures import WIDE
from eegwork.report._page import Page, Section
from eegwork.report._sections._measures import TITLE, add_measures
from eegwork.report._steps import step_of
from eegwork.stats._chance import t_interval
from eegwork.study._measuring._checks import UNKNOWN, YES
from eegwork.study._measuring._result import Measurement
from eegwork.study._measuring._rows import Experiment

PAGE = "report.html"
TABLES = ("conditions", "contrasts", "checks", "windows")
_MOST_BINS = 15  # of the course over time


def write_page(
    found: Measurement,
    scoring: Scoring,
    experiment: Experiment,
    out: Path,
    attempts: Attempts,
    title: str,
    command: str | None,
) -> Path:
    """Write the page and its tables, and return where it lies."""
    page = Page(out / PAGE, attempts, prefix="")
    for name in TABLES:  # first, so that no failure loses them
        page.file(name, getattr(found, name))
    with page.writing(page.verdict):
        _add_verdict(page, found)
    with page.writing(Section("contrasts", "Paired contrasts", "Contrasts")):
        _add_contrasts(page, found)
    with page.writing(Section("checks", "Is it workload?", "Is it workload?")):
        page.add("paragraphs", items=found._answers())
    with page.writing(Section("time", "The course over time", "Over time")):
        _add_course(page, found, experiment)
    if found._measured is not None:
        with page.writing(Section("measures", TITLE, "Measures")):
            add_measures(page, found._measured)
    with page.writing(Section("people", "Each person's conditions", "People")):
        _add_conditions(page, found)
    with page.writing(Section("model", "The model, and how to repeat this", "Model")):
        _add_model(page, scoring, experiment, command)
    page.write("measurement", title, experiment.recordings)
    return page.path


def _add_verdict(page: Page, found: Measurement) -> None:
    tone = "good" if len(found._shown()) and not found._in_doubt() else "weak"
    means, *contrasts = found._contrast_lines()
    page.add(
        "headline", tone=tone, text=found._headline(), meaning=means, quote=" ".join(contrasts)
    )
    table, notes = found.conditions, list(found.notes)
    for answer, lead in ((YES, "raise a doubt"), (UNKNOWN, "could not be settled")):
        if len(names := found.checks.loc[found.checks["answer"] == answer, "check"]):
            notes.append(f"These checks, which stand below, {lead}: {listing(names)}.")
    quality, n_complete = found.windows["quality"].mean(), len(found._means.dropna())
    tiles = [
        ("Subjects", str(table["subject"].nunique()), f"{n_complete} with every condition"),
        ("Windows scored", str(table["n_scored"].sum()), f"{table['n_lost'].sum()} lost"),
        (
            "Signal quality",
            "unknown" if pd.isna(quality) else f"{quality:.2f}",
            "share not flagged",
        ),
    ]
    page.add("beside_verdict", confounds={}, tiles=tiles, notes=notes)
    draw = partial(person_lines, found._means, "Each person's means", ordered=False)
    page.draw("Workload by condition", "A thin line is one person.", draw, (WIDE[0], 3.8))


def _add_contrasts(page: Page, found: Measurement) -> None:
    table = found.contrasts
    shown = table.assign(
        name=[f"{b} minus {a}" for a, b in zip(table["a"], table["b"], strict=True)]
    )
    columns = {"name": "Contrast", "n_subjects": "Subjects", "difference": "Difference"}
    columns |= {"interval": f"{100 * (1 - found._alpha):g} % interval", "cohen_dz": "Cohen's dz"}
    columns |= {"p_adjusted": "p", "n_higher": "Higher in", "p_sign": "Sign test's p"}
    caption = (
        "Two-sided paired t-tests of each person's means, in those who have both conditions. Their "
        "p has Holm's correction; the intervals and the sign test have none."
    )
    page.table("contrasts", shown, columns, caption=caption)


def _add_course(page: Page, found: Measurement, experiment: Experiment) -> None:
    course = course_of(found.windows, experiment.conditions, found._alpha)
    page.file("course", course)
    caption = (
        "The mean over people, with its interval where there are several. A condition's blocks in "
        "one session are laid end to end. A line ends where fewer than half of its people are left."
    )
    page.draw("Workload over time", caption, partial(_draw_course, course), WIDE)


def course_of(windows: pd.DataFrame, conditions: list[object], alpha: float) -> pd.DataFrame:
    """Give the mean over people in each condition and stretch of its time."""
    scored = windows[windows["status"] == OK]
    times = np.unique(scored["elapsed"].round(1))
    if len(times) < 2:
        raise UnsuitableDataError("Each condition has only one window.")
    edges = np.linspace(times[0], times[-1] + 0.1, min(len(times), _MOST_BINS) + 1)
    scored = scored.assign(bin=np.digitize(scored["elapsed"].round(1), edges))
    lines = []
    for condition in conditions:
        own = scored[scored["condition"] == condition]
        for _, part in own.groupby("bin"):
            people = part.groupby("subject")["workload"].mean().to_numpy()
            ends = t_interval(people, 1.0, 1 - alpha)[1:] if len(people) > 1 else (np.nan, np.nan)
            if 2 * len(people) >= own["subject"].nunique():
                lines.append((condition, part["elapsed"].mean(), len(people), people.mean(), *ends))
    columns = ["condition", "elapsed", "n_subjects", "workload", "low", "high"]
    return pd.DataFrame(lines, columns=columns).replace([-np.inf, np.inf], np.nan)


def _draw_course(course: pd.DataFrame, *, ax: Axes) -> Axes:
    ax, lines = get_axes(ax), {}
    for place, (name, own) in enumerate(course.groupby("condition", sort=False)):
        ax.fill_between(
            own["elapsed"], own["low"], own["high"], color=color(place), alpha=0.15, lw=0
        )
        (lines[name],) = ax.plot(own["elapsed"], own["workload"], "o-", color=color(place), ms=3)
    ax.set(xlabel="Time in the condition (s)", ylabel="Predicted workload")
    set_heading(ax, "The mean over people", list(lines.values()), list(lines))
    return ax


def _add_conditions(page: Page, found: Measurement) -> None:
    table, columns = found.conditions, dict(WHO)
    if table["session"].nunique() == 1:
        del columns["session"]
    columns |= {"condition": "Condition", "workload": "Workload", "n_scored": "Scored"}
    columns |= {"n_lost": "Lost", "quality": "Quality"}
    caption = (
        "The table of windows says why each was lost. Quality is the share of the scored signal "
        "in which no blink, movement, muscle or loose electrode was found."
    )
    folded = counted(len(table), "line") if len(table) > 30 else ""
    page.table("conditions", table, columns, caption=caption, folded=folded)


def _add_model(page: Page, scoring: Scoring, experiment: Experiment, command: str | None) -> None:
    X = experiment.X
    rows = (
        f"trials of {X.duration:.3g} s"
        if X.step is None
        else f"{X.duration:g} s, every {X.step:g} s"
    )
    facts = {
        "Trained on": listing(scoring.levels) or "a continuous target",
        "Access": scoring.outline.access,
        "Signal": f"{listing(X.ch_names, 64)} at {X.sfreq:g} Hz",
        "Windows": rows + (f", from {X.skip:g} s into each block" if X.skip else ""),
    }
    if X.calibration_label is not None:
        facts["Never scored"] = describe_calibration(X)
    page.add("facts", items=facts | left_out_on_reading(experiment.recordings))
    page.add("pipeline", steps=step_of(scoring.model), folded="Every setting of the model")
    page.add("provenance", command=command, versions=loaded_versions())
    left_out = [f"{title} is left out. {why}" for title, why in page.attempts.left_out.items()]
    if remarks := left_out + page.attempts.remarks:
        page.add("heading", text="Remarks")
        page.add("remarks", items=remarks)
