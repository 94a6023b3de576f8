"""The section on how the signal changes with load."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eegwork import plot
from eegwork._core._columns import describe, labels_of
from eegwork.data._windows import Windows
from eegwork.report._cleaning import draw_grand_average, draw_ica
from eegwork.report._figures import LOW, WIDE
from eegwork.report._page import Page
from eegwork.report._reported import MOST_LEVELS, Reported
from eegwork.stats import pairwise_tests, rm_anova

ANOVA_COLUMNS = {
    "feature": "Feature",
    "F": "F",
    "df": "df",
    "epsilon": "ε",
    "p_value": "p",
    "p_adjusted": "p (Holm)",
    "partial_eta_squared": "Partial η²",
    "generalized_eta_squared": "General. η²",
}
_USUAL = {
    "power_theta_Fz": ("Frontal theta", "In the literature it rises with load."),
    "power_alpha_Pz": ("Parietal alpha", "In the literature it falls with load."),
}
_PICKED = "Picked for its large effect in these data, which overstates the effect."
_POWER = "A star marks a channel that is shown to differ. Between channels, it is interpolated."
_PHASE = "A line is a pair that is shown to differ. A source that grows or fades moves it too."


def write(page: Page, report: Reported) -> None:
    """Show how the tested rows differ by load, after the pipeline's own cleaning."""
    if report.X is None:
        return
    if len(report.levels) > MOST_LEVELS:
        page.attempts.remark(
            "The figures by level of load are left out: there are too many levels."
        )
        return
    page.section.intro = (
        "The signal at each level, in the rows that were tested. This describes the data, "
        "whatever the model made use of."
    )
    tested, alpha = report.tested, report.alpha
    y = tested["label"].to_numpy()
    who = {"groups": tested["subject"].to_numpy(), "order": report.levels}
    if (cleaned := report.cleaned) is None:
        _add_features(page, report.X.iloc[tested["row"].to_numpy()], y, who, None, alpha)
        return
    draw_ica(page, cleaned.ica)
    if (X := cleaned.X).tmin < 0:
        draw_grand_average(page, X, y, **who)
        return
    caption = "The mean over the windows."
    if tested["subject"].nunique() > 1:
        caption = (
            f"With {100 * (1 - alpha):g} % within-subject intervals, for comparing the levels."
        )
    draw = partial(plot.spectra, X, y, h_freq=cleaned.top, confidence=1 - alpha, **who)
    page.draw("Spectra", caption, draw, WIDE)
    _add_heads(page, X, y, who, alpha)
    _add_features(page, 10 * cleaned.band_power(), y, who, "dB re 1 µV²", alpha)


def _add_heads(page: Page, X: Windows, y: np.ndarray, who: dict[str, Any], alpha: float) -> None:
    figures: list[tuple[str, Any, str]]
    figures = [("Power", plot.topomap, _POWER)]
    if len(set(who["groups"])) > 1:
        figures.append(("Phase locking", plot.connectivity, _PHASE))
    for title, figure, caption in figures:
        for band in ("theta", "alpha"):
            draw = partial(figure, X, y, band, alpha=alpha, **who)
            if not page.draw(f"{title} in {band}", caption, draw):
                break  # the other band would fail for the same reason


def _add_features(
    page: Page,
    features: pd.DataFrame,
    y: np.ndarray,
    who: dict[str, Any],
    unit: str | None,
    alpha: float,
) -> None:
    chosen = {name: words for name, words in _USUAL.items() if name in features}
    anova = None
    if len(set(who["groups"])) > 1:
        with page.attempt("The analysis of variance"):
            unsorted = rm_anova(features, y, groups=who["groups"])
            page.file("anova", unsorted)
            page.file("pairwise", pairwise_tests(features, y, **who))
            labels = dict(zip(features, labels_of(describe(features)), strict=True))
            anova = unsorted.sort_values("F", ascending=False)
    if anova is not None and len(chosen) < 2:
        chosen = {name: (labels[name], _PICKED) for name in anova["feature"].head(2)}
    for name, (title, caption) in chosen.items():
        draw = partial(
            plot.feature_by_load, features, y, name, unit=unit, confidence=1 - alpha, **who
        )
        page.draw(title, caption, draw, LOW)
    if anova is not None:
        _add_anova(page, anova.assign(feature=anova["feature"].map(labels)))


def _add_anova(page: Page, anova: pd.DataFrame) -> None:
    names = {key: heading for key, heading in ANOVA_COLUMNS.items() if key != "p_value"}
    caption = (
        "By the size of F, with df for the effect and its error. The p-values have Greenhouse and "
        "Geisser's correction, and Holm's over all features."
    )
    title = "Repeated-measures ANOVA over load"
    page.table("anova", with_df(anova), names, title=title, caption=caption, most=10)


def with_df(anova: pd.DataFrame) -> pd.DataFrame:
    """Write the degrees of freedom of the effect and of its error as one column."""
    return anova.assign(df=anova["df_effect"].astype(str) + ", " + anova["df_error"].astype(str))
