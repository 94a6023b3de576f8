"""The sections on what a score rests on: which features, and how much data."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes

from eegwork import plot
from eegwork._validation import counted, listing
from eegwork.evaluation import (
    Analysis,
    Comparison,
    Evaluation,
    Importance,
    compare,
    decision_time_curve,
    impurity_importance,
)
from eegwork.evaluation._analyses._ablation import ALL
from eegwork.evaluation._summary import p_text
from eegwork.plot._style import GREY, color, conditions, metric_name, set_heading
from eegwork.report._page import LOW, WIDE
from eegwork.study import _jobs
from eegwork.study._chapter import Chapter
from eegwork.study._plan import StudyPlan
from eegwork.study._sections._comparisons import NO_WINNER, add_figure, add_tables, scores_in_words

_FAMILIES = {
    "tangent": "covariances",
    "power": "band power",
    "relative": "relative power",
    "ratio": "power ratios",
    "peak": "peak frequency",
    "plv": "PLV",
    "pac": "PAC",
    "erp": "ERP",
    "p300": "P300",
}
_KINDS = (
    "Power is what one channel's spectrum gives, the diagonal of a covariance too; connectivity is "
    "what links two channels or two bands."
)
_TOP = 15


def add_features(chapter: Chapter, plan: StudyPlan) -> None:
    """Show the ablations and the top features."""
    section = chapter.sections["features"]
    section.intro = (
        f"The model {plan.study.model.words}, {plan.protocol}, fitted anew with some of its "
        "features. Features stand in for each other, so a group that is not missed may still hold "
        f"information. {NO_WINNER}"
    )
    for by, name in ((None, "ablation"), ("kind", "ablation_groups")):
        if (analysis := plan.get(_jobs.ablate, plan.protocol, by)) is not None:
            bands = any("so these are its bands" in note for note in analysis.notes)
            title = (
                "Power and connectivity" if by else f"Feature {'bands' if bands else 'families'}"
            )
            results = _in_words(analysis, by)
            found = compare(results, against=next(iter(results)), alpha=plan.study.alpha)
            text = found._difference_text()
            if by or len(results) <= 3:
                text = f"{scores_in_words(found)}. {text}"
            else:
                text = f"{found._chance_text()} {text}"
            section.found.append(f"{title}. {text}")
            add_figure(chapter, "features", title, found, f"{text} {_KINDS}" if by else text)
            add_tables(chapter, "features", name, title, "Features", found)
    if (shuffled := plan.get(_jobs.shuffle, plan.protocol, plan.study.seed)) is not None:
        _add_top(chapter, "top_features", plan.study.model.words, shuffled)
    for job, result in plan.all_of(_jobs.score):
        same = job.model.access == plan.study.model.access and job.options == (plan.protocol,)
        if same and result.importances is not None:
            _add_top(chapter, "top_features_forest", job.model.words, impurity_importance(result))
            break


def _in_words(analysis: Analysis, by: str | None) -> dict[str, Evaluation]:
    groups = analysis.table.query("features == 'only'")["family"].tolist()
    results = {" with ".join(sorted(groups, reverse=True)) if by else "all": analysis.results[ALL]}
    # Of two groups, one left out is the other alone.
    for kind in ("only", "without")[: 1 + (len(groups) > 2)]:
        for group in groups:
            words = group if by else _FAMILIES.get(group, group)
            label = f"{words} alone" if kind == "only" else f"without {words}"
            results[label] = analysis.results[f"{kind} {group}"]
    return results


def _add_top(chapter: Chapter, name: str, model: str, importance: Importance) -> None:
    table = importance.summary()
    table.insert(1, "label", table["feature"].map(importance.labels))
    chapter.file(name, table)
    top = table.head(3)
    lead = f"First come {listing((f'“{label}”' for label in top['label']), 3)}."
    if importance.method == "impurity":
        title = "Top features of the forest"
        caption = (
            f"In {model}. {lead} Impurity is measured on the training rows, and so also rewards "
            "what does not carry over."
        )
    else:
        title, first = "Top features", table.iloc[0]
        if not first["mean"] > 0:
            lead = "No single feature is missed when it is shuffled."
        caption = f"In {model}. {lead} Shuffling the first costs {first['mean']:.3f}"
        caption += "." if first["mean"] > first["std"] else ", within its spread over the folds."
    caption += f" The top of {len(table)} features is a ranking, and no test."
    chapter.sections["features"].found.append(f"{title}. {lead} This is a ranking, and no test.")
    size = (WIDE[0], 1.2 + 0.2 * min(_TOP, len(table)))
    chapter.draw("features", title, caption, partial(plot.top_features, importance), size)


def add_curves(chapter: Chapter, plan: StudyPlan) -> None:
    """Show the score against window length, decision time and the number of training people."""
    main, X = plan.main, plan.study.X
    chapter.sections["curves"].intro = (
        f"The model {plan.study.model.words}, {plan.protocol}. Each setting is tested against "
        "that of the main score."
    )
    if lengths := {job.options[1]: result for job, result in plan.all_of(_jobs.shorten)}:
        lengths = lengths if main is None else {X.duration: main} | lengths
        words = "Each is the end of the same windows, with a model of its own."
        _add_curve(
            chapter, plan, "window_length", "Window length (s)", lengths, max(lengths), words
        )
    if main is not None:
        with chapter.attempt("The curve over decision time"):
            curve = decision_time_curve(main)
            if len(curve.results) < 2:
                raise ValueError(
                    " ".join(curve.notes) or "The windows are as long as any decision."
                )
            words = "Averaged within a block; in use, a long average also lags behind each change."
            if curve.table["n_blocks_unused"].any():
                words += " The longer times rest on the longer blocks alone."
            results = curve.results
            _add_curve(
                chapter, plan, "decision_time", "Decision time (s)", results, min(results), words
            )
    if counts := {job.options[0]: result for job, result in plan.all_of(_jobs.train_on)}:
        if (everybody := plan.get(_jobs.score, "cross-subject")) is not None:
            counts[X.meta["subject"].nunique() - 1] = everybody
        words = "Cross-subject, with one random draw of training subjects for each test subject."
        _add_curve(
            chapter, plan, "training_people", "Training subjects", counts, max(counts), words
        )


def _add_curve(
    chapter: Chapter,
    plan: StudyPlan,
    name: str,
    axis: str,
    results: dict[Any, Evaluation],
    own: float,
    words: str,
) -> None:
    title, seconds = axis.removesuffix(" (s)"), axis.endswith("(s)")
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
    chapter.sections["curves"].found.append(f"{title}. {text}.")
    chapter.draw("curves", title, f"{text}. {words}", partial(_curve, found, places, axis), LOW)

    tests = found.tests.set_index("first")[["difference", "p_value", "p_adjusted"]]
    table = found.table.drop(columns=["p_value", "p_adjusted"]).join(tests, on="name")
    columns = {"name": title, "score": metric_name(found.metric)}
    columns |= {"interval": f"{100 * (1 - found.alpha):g} % interval", "n_subjects": "Subjects"}
    columns |= {"difference": f"Minus {labels[own]}", "p_adjusted": "Paired p (Holm)"}
    chapter.table("curves", name, title, " ".join(found.notes[:2]), table, columns)


def _curve(found: Comparison, places: list[float], axis: str, *, ax: Axes) -> Axes:
    table, marks = found.table, {}
    marks["subject"] = ax.plot(places, found.scores.T, color="#C4C4C4", lw=0.7)[0]
    ax.vlines(places, table["low"], table["high"], color(0), lw=1.8)
    mean = f"mean, {100 * (1 - found.alpha):g} % interval" if table["low"].notna().any() else "mean"
    marks[mean] = ax.plot(places, table["score"], "o-", color=color(0), clip_on=False)[0]
    marks["chance"] = ax.axhline(table["chance"].mean(), color=GREY, lw=1, ls="--")
    ax.set(xscale="log", xlabel=axis, ylabel=metric_name(found.metric), ylim=(0, 1))
    ax.set_xticks(places, [f"{x:.3g}" for x in places])
    ax.minorticks_off()
    set_heading(ax, conditions(next(iter(found.results.values()))), [*marks.values()], [*marks])
    return ax
