"""The section with the figures of the result and of its analyses."""

from functools import partial

import pandas as pd

from eegwork import plot
from eegwork.evaluation._analyses._analysis import Analysis
from eegwork.evaluation._analyses._decisions import decision_time_curve
from eegwork.evaluation._analyses._importance import Importance, impurity_importance
from eegwork.evaluation._result import Evaluation
from eegwork.report._figures import LOW, WIDE
from eegwork.report._page import Page
from eegwork.report._reported import Reported
from eegwork.report._within import draw_within

_ANALYSES = {
    "decision_time": (
        "Decision time",
        "Predictions averaged over time, within a block. In use, a long average also lags behind "
        "each change of load.",
    ),
    "window_length": ("Window length", "The model trained and tested anew at each length."),
    "ablation": (
        "Feature families",
        "Each family alone and left out, with 95 % intervals. To report the best of these would "
        "be tuning on the test set.",
    ),
}


def write(page: Page, report: Reported) -> None:
    """Draw the errors, one subject over time, the analyses given, and those that need no fit."""
    result, analyses = report.result, dict(report.analyses)
    draw_within(page, result)
    if len(scores := result.subject_scores()):
        _draw_predictions(page, result, scores)
        if "decision_time" not in analyses and _in_blocks(result) and result.duration is not None:
            with page.attempt("The curve over decision time"):
                if len((curve := decision_time_curve(result)).table) > 1:
                    analyses["decision_time"] = curve
    _add_analyses(page, result, analyses)
    _add_importances(page, result, analyses.get("importance"))


def _draw_predictions(page: Page, result: Evaluation, scores: pd.Series) -> None:
    if result.classes:
        caption = "Each line shows what became of all the test rows of one class."
        page.draw("Confusion matrix", caption, partial(plot.confusion_matrix, result))
        caption = "The mean over subjects, for each class against the rest."
        if len(result.classes) == 2:
            caption = f"The mean over subjects; each thin line is one {result.by}."
        if len(scores) == 1:
            caption = "Each class against the rest, in the one subject."
        page.draw("ROC curve", caption, partial(plot.roc, result))
    if result.predictions["session"].nunique() > 1:
        caption = "Each subject's score in each session that was tested."
        page.draw("Scores by session", caption, partial(plot.session_scores, result), WIDE)
    if _in_blocks(result):
        middle = scores.sort_values(kind="stable").index[(len(scores) - 1) // 2]
        caption = "The strip and the coloured lines give the truth."
        if len(scores) > 2:
            caption += " This is the subject with the median score."
        draw = partial(plot.timeline, result, subject=middle)
        page.draw("Workload over time", caption, draw, WIDE)


def _add_analyses(page: Page, result: Evaluation, analyses: dict[str, Analysis]) -> None:
    curve_size = LOW if {"decision_time", "window_length"} <= set(analyses) else (WIDE[0], 2.8)
    for kind, (title, caption) in _ANALYSES.items():
        if (analysis := analyses.get(kind)) is None:
            continue
        page.file(kind, analysis.table)
        notes = [note for note in analysis.notes if note not in result.notes]
        figure = plot.ablation if kind == "ablation" else plot.duration_curve
        size = (WIDE[0], 1.4 + 0.2 * len(analysis.table)) if kind == "ablation" else curve_size
        page.draw(title, " ".join([caption, *notes]), partial(figure, analysis), size)


def _add_importances(page: Page, result: Evaluation, given: Importance | None) -> None:
    rankings = [] if given is None else [given]
    if result.importances is not None and all(one.method != "impurity" for one in rankings):
        rankings.append(impurity_importance(result))
    for name, importance in zip(("importance", "impurity"), rankings, strict=False):
        page.file(name, importance.summary())
        _draw_importance(page, importance, f" by {importance.method}" if len(rankings) > 1 else "")


def _draw_importance(page: Page, importance: Importance, which: str) -> None:
    caption = "The mean over folds, and its standard deviation. " + (
        "Impurity is measured on the training rows, and so also rewards what does not carry "
        "over to the test rows."
        if importance.method == "impurity"
        else f"Each {importance.by} was shuffled among the test rows of one subject at a time."
    )
    size = (WIDE[0], 1.2 + 0.2 * min(15, importance.values.shape[1]))
    draw = partial(plot.top_features, importance)
    page.draw(f"Top features{which}", caption, draw, size)


def _in_blocks(result: Evaluation) -> bool:
    """Tell whether the rows are windows in time, and not trials or bare epochs."""
    if not result._rows.placed or (result.sfreq is not None and result.step is None):
        return False
    labels = result.predictions["label"].groupby(result._rows.block)
    return bool(labels.size().max() > 1 and labels.nunique().max() == 1)
