"""The parts of a report that come from the result."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from eegwork import plot
from eegwork.evaluation._analyses._analysis import Analysis
from eegwork.evaluation._analyses._decisions import decision_time_curve
from eegwork.evaluation._analyses._importance import Importance, impurity_importance
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._result import Evaluation
from eegwork.plot._style import metric_name
from eegwork.report._page import LOW, WIDE, Page
from eegwork.stats import against_chance, confidence_interval, permutation_test

WHO = {"subject": "Subject", "session": "Session"}
_SHOWN = ("balanced_accuracy", "accuracy", "f1_macro", "kappa", "auc", "correlation", "rmse", "mae")


def add_rows(page: Page, result: Evaluation) -> None:
    """Count what was tested and what was left out, and list the folds."""
    table = result.predictions.drop_duplicates("row")
    page.file("predictions", result.predictions)
    if result.classes:
        counts = (
            table.assign(block=result._rows.block[table.index])
            .groupby("label")
            .agg(
                n_windows=("row", "size"),
                n_blocks=("block", "nunique"),
                n_subjects=("subject", "nunique"),
            )
        )
        counts = counts.reindex(result.classes, fill_value=0).reset_index()
        counts = counts if result._rows.placed else counts.drop(columns="n_blocks")
        page.file("classes", counts)
        names = {"n_windows": "Rows tested", "n_blocks": "Blocks", "n_subjects": "Subjects"}
        page.show("classes", counts.astype({"label": str}), {"label": "Class", **names})
    if result.left_out is not None and len(result.left_out):
        page.file("left_out", result.left_out)
        lost = result.left_out.groupby("reason", as_index=False).agg(
            rows=("rows", "sum"), n_subjects=("subject", "nunique")
        )
        page.show("left_out", lost, {"reason": "Reason", "rows": "Rows", "n_subjects": "Subjects"})

    folds = result.folds.reset_index().drop(columns="fit_seconds")
    if not folds["best_params"].map(len).any():
        folds = folds.drop(columns="best_params")
    page.file("folds", folds)
    names = {"fold": "Fold", "test_subjects": "Test subjects"}
    if table["session"].nunique() > 1:
        names |= {"test_sessions": "Test sessions", "train_sessions": "Training sessions"}
    names |= {"n_train_subjects": "Training subjects", "n_train": "Training rows"}
    page.show("folds", folds, {**names, "n_test": "Test rows", "best_params": "The search chose"})


def add_scores(page: Page, result: Evaluation, alpha: float) -> None:
    """Tabulate the scores, their means, and the tests against chance."""
    scores, names = result.scores, {**WHO, "n_windows": "Rows"}
    page.file("scores", scores)
    names |= {metric: metric_name(metric) for metric in _SHOWN}
    if result.classes and result._rows.placed and result.duration is not None:
        with page.attempt("The chance level for the sample size"):
            levels = result.chance_levels(alpha=alpha)
            page.file("chance_levels", levels)
            scores = scores.assign(needed=levels["by_windows"].to_numpy())
            names["needed"] = "To beat guessing"
    page.show("scores", scores, names)

    lines = []
    for metric in result._metrics():
        values = result.subject_scores(metric)
        low = high = np.nan
        if len(values) > 1:
            _, low, high = confidence_interval(result, metric=metric, confidence=1 - alpha)
        lines.append((metric, values.mean(), low, high, values.std(), len(values)))
    means = pd.DataFrame(lines, columns=["metric", "mean", "low", "high", "std", "n_subjects"])
    means = means.replace([-np.inf, np.inf], np.nan)  # an open end, where all have one value
    page.file("metrics", means)
    names = {"metric": "Metric", "mean": "Mean", "low": "Low", "high": "High", "std": "SD"}
    shown = means.assign(metric=means["metric"].map(metric_name))
    page.show("metrics", shown.dropna(axis=1, how="all"), {**names, "n_subjects": "Subjects"})

    _add_tests(page, result, alpha)
    if result.classes:
        matrix = result.confusion_matrix().add_prefix("predicted_")
        page.file("confusion", matrix.rename_axis(columns=None).reset_index())
    if result.predictions["session"].nunique() > 1:
        page.file("session_scores", result.scores_by("session"))


def add_figures(page: Page, result: Evaluation, alpha: float) -> None:
    """Draw the scores, the errors, and one subject over time."""
    scores = result.subject_scores()
    if scores.empty:
        return
    caption = "Each subject's score on the rows that the model had not seen."
    draw = partial(plot.subject_scores, result, confidence=1 - alpha)
    page.draw("verdict", "Scores by subject", caption, draw, WIDE)
    if result.classes:
        caption = "Each line shows what became of one class, pooled over the subjects."
        page.draw("results", "Confusion matrix", caption, partial(plot.confusion_matrix, result))
        caption = "The mean over subjects, for each class against the rest."
        if len(result.classes) == 2:
            caption = f"The mean over subjects; each thin line is one {result.by}."
        page.draw("results", "ROC curve", caption, partial(plot.roc, result))
    if result.predictions["session"].nunique() > 1:
        caption = "Each subject's score in each session that was tested."
        page.draw(
            "results", "Scores by session", caption, partial(plot.session_scores, result), WIDE
        )
    if _in_blocks(result):
        middle = scores.sort_values(kind="stable").index[(len(scores) - 1) // 2]
        caption = "The strip and the coloured lines give the truth."
        caption += " This is the subject with the median score." * (len(scores) > 2)
        draw = partial(plot.timeline, result, subject=middle)
        page.draw("results", "Workload over time", caption, draw, WIDE)


def add_controls(page: Page, found: Controls) -> None:
    """Answer "is it workload?" with the controls' paragraph, figure and table."""
    page.controls = found.paragraph
    caption = "Each small dot is a subject. The lower five should lie at chance."
    page.draw("controls", "Controls", caption, partial(plot.controls, found), WIDE)
    page.file("controls", found.table)
    names = {"control": "Control", "score": "Score", "low": "Low", "high": "High", "p_value": "p"}
    names |= {"difference": "Pipeline's lead", "p_difference": "Paired p", "detail": "What it used"}
    shown = found.table.copy()
    shown.loc[shown["control"].isin(found.not_run), "detail"] = "not run"
    page.show("controls", shown, names)


def add_analyses(page: Page, result: Evaluation, analyses: Sequence[object]) -> None:
    """Add the analyses that were given, and those that need no new fit."""
    given = {kind_of(analysis): analysis for analysis in analyses}
    timed = _in_blocks(result) and result.duration is not None and len(result.subject_scores())
    if "decision_time" not in given and timed:
        with page.attempt("The curve over decision time"):
            if len((curve := decision_time_curve(result)).table) > 1:
                given["decision_time"] = curve

    curve_size = LOW if {"decision_time", "window_length"} <= set(given) else (WIDE[0], 2.8)
    for kind, (title, caption) in _ANALYSES.items():
        if isinstance(analysis := given.get(kind), Analysis):
            page.file(kind, analysis.table)
            notes = [note for note in analysis.notes if note not in result.notes]
            figure = plot.ablation if kind == "ablation" else plot.duration_curve
            size = (WIDE[0], 1.4 + 0.2 * len(analysis.table)) if kind == "ablation" else curve_size
            page.draw(
                "results", title, " ".join([caption, *notes]), partial(figure, analysis), size
            )
    rankings = [one for one in analyses if isinstance(one, Importance)]
    if result.importances is not None and all(one.method != "impurity" for one in rankings):
        rankings.append(impurity_importance(result))
    for name, importance in zip(("importance", "impurity"), rankings, strict=False):
        page.file(name, importance.summary())
        _draw_importance(page, importance, f" by {importance.method}" if len(rankings) > 1 else "")


def _draw_importance(page: Page, importance: Importance, which: str) -> None:
    caption = "The mean over folds, and its standard deviation. " + (
        "Impurity is measured on the training rows, and so also rewards what does not carry "
        "over to a new person."
        if importance.method == "impurity"
        else f"Each {importance.by} was shuffled among the test rows of one subject at a time."
    )
    size = (WIDE[0], 1.2 + 0.2 * min(15, importance.values.shape[1]))
    draw = partial(plot.top_features, importance)
    page.draw("results", f"Top features{which}", caption, draw, size)


def kind_of(analysis: object) -> str:
    """Name the table of an analysis."""
    if isinstance(analysis, Importance):
        return "importance"
    if isinstance(analysis, Controls):
        return "controls"
    if not isinstance(analysis, Analysis):
        raise TypeError(
            "analyses must come from feature_ablation, window_length_curve, decision_time_curve, "
            f"permutation_importance or controls; got {type(analysis).__name__}."
        )
    if "family" in analysis.table:
        return "ablation"
    return "decision_time" if "n_decisions" in analysis.table else "window_length"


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


def _in_blocks(result: Evaluation) -> bool:
    """Tell whether the rows are windows in time, and not trials or bare epochs."""
    if not result._rows.placed or (result.sfreq is not None and result.step is None):
        return False
    labels = result.predictions["label"].groupby(result._rows.block)
    return bool(labels.size().max() > 1 and labels.nunique().max() == 1)


def _add_tests(page: Page, result: Evaluation, alpha: float) -> None:
    if result._leaks or result.subject_scores().empty:
        return  # no test makes up for a leak
    findings, two_sided = [], []
    if len(result.subject_scores()) > 1:
        for method in ("t", "wilcoxon"):
            findings.append(against_chance(result, method=method))
            two_sided.append(against_chance(result, method=method, alternative="two-sided").p_value)
    if result._rows.placed:
        with page.attempt("The permutation test"):
            findings.append(permutation_test(result, alpha=alpha))
    if not findings:
        return
    fields = ("method", "n", "unit", "statistic", "df", "effect_size", "p_value", "min_p_value")
    tests = pd.DataFrame([{name: getattr(one, name) for name in fields} for one in findings])
    tests = tests.astype(dict.fromkeys(fields[3:], float))
    tests["p_two_sided"] = pd.Series(two_sided, dtype=float)
    page.file("tests", tests.assign(notes=[" ".join(one.notes) for one in findings]))
    shown = tests.assign(cases=[f"{one.n} {one.unit}" for one in findings])
    shown["p_value"] = tests["p_two_sided"].fillna(tests["p_value"])  # beside two-sided intervals
    names = {"method": "Test", "cases": "Cases", "statistic": "Statistic", "df": "df"}
    page.show("tests", shown, {**names, "effect_size": "Effect size", "p_value": "p"})
    page.test_notes = list(dict.fromkeys(note for one in findings for note in one.notes))
