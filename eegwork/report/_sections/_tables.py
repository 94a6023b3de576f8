"""The section with the scores and their tests."""

import numpy as np
import pandas as pd

from eegwork.evaluation._result import Evaluation
from eegwork.plot._style import metric_name
from eegwork.report._cells import WHO
from eegwork.report._page import Page
from eegwork.report._reported import Reported
from eegwork.stats import against_chance, confidence_interval, permutation_test

_OVER_SUBJECTS = (
    "The t-test is two-sided, and so agrees with the interval of the mean. Wilcoxon's is two-sided "
    "too; near the limit the tests may differ. The effect size is Cohen's d for the t-test, and "
    "the rank-biserial correlation for Wilcoxon's."
)
_PERMUTED = "The permutation test is one-sided, and has the seed 0."
_SHOWN = ("balanced_accuracy", "accuracy", "f1_macro", "kappa", "auc", "correlation", "rmse", "mae")


def write(page: Page, report: Reported) -> None:
    """Tabulate the scores, their means, and the tests against chance."""
    result, alpha = report.result, report.alpha
    _add_scores(page, result, alpha)
    if result.classes:
        matrix = result.confusion_matrix().add_prefix("predicted_")
        page.file("confusion", matrix.rename_axis(columns=None).reset_index())
    if result.predictions["session"].nunique() > 1:
        page.file("session_scores", result.scores_by("session"))
    _add_means(page, result, alpha)
    _add_tests(page, result, alpha)


def _add_scores(page: Page, result: Evaluation, alpha: float) -> None:
    scores, names, caption = result.scores, {**WHO, "n_windows": "Rows"}, ""
    page.file("scores", scores)
    names |= {metric: metric_name(metric) for metric in _SHOWN}
    if result.classes and result._rows.placed and result.duration is not None:
        with page.attempt("The chance level for the sample size"):
            levels = result.chance_levels(alpha=alpha)
            page.file("chance_levels", levels)
            scores = scores.assign(needed=levels["by_windows"].to_numpy())
            names["needed"] = "To beat guessing"
            caption = (
                "“To beat guessing” is the balanced accuracy that guessing exceeds with a "
                f"probability of {alpha:g}, if windows that do not overlap are independent. That "
                "is lenient."
            )
    page.table("scores", scores, names, title=f"Scores by {result.by}", caption=caption)


def _add_means(page: Page, result: Evaluation, alpha: float) -> None:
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
    names["n_subjects"], caption = "Subjects", ""
    if means["low"].notna().any():
        caption = (
            f"Low and high are the ends of the {100 * (1 - alpha):g} % interval. Each subject "
            "counts once."
        )
    page.table(
        "metrics", shown, names, title="Means over subjects", caption=caption, hide_empty=True
    )


def _add_tests(page: Page, result: Evaluation, alpha: float) -> None:
    if result._leaks or np.isnan(result.score):
        return  # no test makes up for a leak
    findings, two_sided, about = [], [], []
    if len(result.subject_scores()) > 1:
        about.append(_OVER_SUBJECTS)
        for method in ("t", "wilcoxon"):
            findings.append(against_chance(result, method=method))
            two_sided.append(against_chance(result, method=method, alternative="two-sided").p_value)
    if result._rows.placed or result._between is not None:
        with page.attempt("The permutation test"):
            findings.append(permutation_test(result, alpha=alpha))
            about.append(_PERMUTED)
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
    names |= {"effect_size": "Effect size", "p_value": "p"}
    notes = dict.fromkeys(note for one in findings for note in one.notes)
    caption = " ".join([*about, *notes])
    page.table("tests", shown, names, title="Tests against chance", caption=caption)
