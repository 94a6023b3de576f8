"""The section on how much data a score takes."""

from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from eegwork._core.model._parts import settings_of
from eegwork._errors import UnsuitableDataError
from eegwork._validation import counted
from eegwork.evaluation import Comparison, Evaluation, compare, decision_time_curve
from eegwork.evaluation._summary import p_text
from eegwork.plot._style import GREY, color, conditions, metric_name, set_heading
from eegwork.preprocessing import Epocher
from eegwork.report._figures import LOW
from eegwork.report._page import Page
from eegwork.study import _jobs
from eegwork.study._plan import (
    Statistic,
    StudyPlan,
)

_LENGTHS = (1.0, 2.0, 3.0, 5.0, 10.0, 20.0)  # seconds


class _Curve(NamedTuple):
    name: str  # of its table
    title: str
    in_seconds: bool  # or else in subjects


_WINDOW_LENGTH = _Curve("window_length", "Window length", True)
_DECISION_TIME = _Curve("decision_time", "Decision time", True)
_TRAINING_PEOPLE = _Curve("training_people", "Training subjects", False)


def add_jobs(plan: StudyPlan) -> None:
    """Score shorter windows, and models of fewer people."""
    study, X = plan.study, plan.study.X
    lengths = [length for length in _LENGTHS if length < 0.95 * X.duration]
    if X.event_names or not lengths:
        plan.attempts.left_out["The curve over window length"] = (
            "The rows are trials." if X.event_names else "The windows are too short to shorten."
        )
    else:
        parts = (part for _, part in settings_of(study.model.estimator))
        if any(isinstance(part, Epocher) and part.duration for part in parts):
            lengths.append(X.duration)  # the main score is not that of the whole window
        for length in lengths:
            plan.add("curves", f"windows of {length:g} s", _jobs.shorten, plan.protocol, length)
    others = X.meta["subject"].nunique() - 1
    if others < 2 or not plan.allows("cross-subject"):
        plan.attempts.left_out["The curve over training people"] = (
            "It needs three subjects or more."
        )
        return
    plan.add("curves", "cross-subject", _jobs.score, "cross-subject")
    for count in (2**power for power in range((others - 1).bit_length())):
        title = f"training on {counted(count, 'subject')}"
        plan.add("curves", title, _jobs.train_on, count, study.seed)


def write(page: Page, plan: StudyPlan) -> None:
    """Show the score against window length, decision time and the number of training people."""
    main, X = plan.main, plan.study.X
    page.section.intro = f"The model {plan.study.model.words}, {plan.protocol}."
    if lengths := {job.options[1]: result for job, result in plan.all_of(_jobs.shorten)}:
        lengths = lengths if main is None else {X.duration: main} | lengths
        words = "Each is the end of the same windows, with a model of its own."
        _add_curve(page, plan, _WINDOW_LENGTH, lengths, max(lengths), words)
    if main is not None:
        with page.attempt("The curve over decision time"):
            curve = decision_time_curve(main)
            if len(curve.results) < 2:
                raise UnsuitableDataError(
                    " ".join(curve.notes) or "The windows are as long as any decision."
                )
            words = "Averaged within a block; in use, a long average also lags behind each change."
            if curve.table["n_blocks_unused"].any():
                words += " The longer times rest on the longer blocks alone."
            results = curve.results
            _add_curve(page, plan, _DECISION_TIME, results, min(results), words)
    if counts := {job.options[0]: result for job, result in plan.all_of(_jobs.train_on)}:
        if (everybody := plan.get(_jobs.score, "cross-subject")) is not None:
            counts[X.meta["subject"].nunique() - 1] = everybody
        words = "Cross-subject, with one random draw of training subjects for each test subject."
        _add_curve(page, plan, _TRAINING_PEOPLE, counts, max(counts), words)


def _add_curve(
    page: Page,
    plan: StudyPlan,
    curve: _Curve,
    results: dict[Any, Evaluation],
    own: float,
    words: str,
) -> None:
    name, title, seconds = curve
    axis = f"{title} (s)" if seconds else title
    places = sorted(results)
    labels = {x: f"{x:.3g} s" if seconds else counted(x, "subject") for x in places}
    named = {labels[x]: results[x] for x in places}
    found = compare(named, against=labels[own], alpha=plan.study.alpha)
    first, last = found.table.iloc[0], found.table.iloc[-1]
    text = (
        f"The score is {first['score']:.2f} with {first['name']} and {last['score']:.2f} with "
        f"{last['name']}"
    )
    ends = found.tests[found.tests["first"].isin([first["name"], last["name"]])]["p_adjusted"]
    if len(ends := ends.dropna()):
        shown = ends.iloc[0] <= found.alpha
        text += "" if shown else ", a difference that may be chance"
        text += f" (corrected {p_text(ends.iloc[0], found.alpha)})"
    page.section.found.append(f"{title}. {text}.")
    page.draw(title, f"{text}. {words}", partial(_draw_curve, found, places, axis), LOW)

    tests = found.tests.set_index("first")[["difference", "p_value", "p_adjusted"]]
    table = found.table.drop(columns=["p_value", "p_adjusted"]).join(tests, on="name")
    columns = {"name": title, "score": metric_name(found.metric)}
    columns |= {"interval": f"{100 * (1 - found.alpha):g} % interval", "n_subjects": "Subjects"}
    columns |= {"difference": f"Minus {labels[own]}", "p_adjusted": "Paired p (Holm)"}
    caption = " ".join(found.notes[:2])
    page.table(name, table, columns, title=title, caption=caption, hide_empty=True)
    plan.used(Statistic.PAIRED, table["difference"])
    plan.used(Statistic.HOLM, table["p_adjusted"])


def _draw_curve(found: Comparison, places: list[float], axis: str, *, ax: Axes) -> Axes:
    table, marks = found.table, {}
    marks["subject"] = ax.plot(places, found.scores.T, color="#C4C4C4", lw=0.7)[0]
    ax.vlines(places, table["low"], table["high"], color(0), lw=1.8)
    mean = f"mean, {100 * (1 - found.alpha):g} % interval" if table["low"].notna().any() else "mean"
    marks[mean] = ax.plot(places, table["score"], "o-", color=color(0), clip_on=False)[0]
    marks["chance"] = ax.axhline(table["chance"].mean(), color=GREY, lw=1, ls="--")
    ax.set(xscale="log", xlabel=axis, ylabel=metric_name(found.metric))
    ax.set_ylim(-1 if found.metric == "correlation" else 0, 1)
    ax.set_xticks(places, [f"{x:.3g}" for x in places])
    ax.minorticks_off()
    set_heading(ax, conditions(next(iter(found.results.values()))), [*marks.values()], [*marks])
    return ax
