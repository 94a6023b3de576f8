"""The section on how the signal, and the model's answer, change with load."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegwork import plot
from eegwork._core._columns import describe, labels_of
from eegwork._core._levels import find_order
from eegwork._validation import listing
from eegwork.data._windows import Windows
from eegwork.evaluation import Evaluation
from eegwork.evaluation._summary import p_text
from eegwork.evaluation._within import level_means, output_of
from eegwork.features import Aperiodic, ThetaAlphaIndex
from eegwork.report._cleaning import Cleaned, clean, draw_grand_average, draw_ica
from eegwork.report._figures import LOW, WIDE
from eegwork.report._page import Page
from eegwork.report._reported import MOST_LEVELS
from eegwork.report._sections._signal import ANOVA_COLUMNS, with_df
from eegwork.report._within import draw_within
from eegwork.stats import pairwise_tests, rm_anova
from eegwork.study._plan import Statistic, StudyPlan
from eegwork.study._sections._comparisons import confounded


def add_jobs(plan: StudyPlan) -> None:
    """Plan nothing: this section is drawn from the signal and the main score."""


def write(page: Page, plan: StudyPlan) -> None:
    """Show how the signal and the model's answer change with load."""
    study = plan.study
    page.section.intro = (
        f"After the preprocessing of “{study.model.name}”. The signal's changes describe the data, "
        "whatever the model made use of."
    )
    if plan.main is not None:
        with page.attempt("The predicted workload by true level"):
            _add_predicted(page, plan.main)
    levels = find_order(study.y, study.order)[0]
    if len(levels) > MOST_LEVELS:
        page.attempts.left_out["The signal at each level"] = (
            f"There are {len(levels)} levels, and it draws at most {MOST_LEVELS}."
        )
        return
    cleaned = clean(study.model.estimator, study.X, study.y)
    draw_ica(page, cleaned.ica)
    if (X := cleaned.X).event_names:
        draw_grand_average(page, X, study.y, order=levels)
        return
    with page.attempt("Frontal theta and parietal alpha by load"):
        _add_index(page, plan, X, levels)
    _add_power(page, plan, cleaned, levels)
    page.section.found += confounded([plan.main] if plan.main else [])


def _add_predicted(page: Page, main: Evaluation) -> None:
    if main.classes:
        means = level_means(main)
        page.file("predicted_workload", means.reset_index())
        if len(means := means.dropna()):
            text = listing(f"{value:.2f} at {level}" for level, value in means.mean().items())
            page.section.found.append(f"The mean {output_of(main)[0]} is {text}.")
    draw_within(page, main)


def _by_load(
    values: pd.DataFrame, y: Any, label: str, title: str, options: dict[str, Any], *, ax: Axes
) -> Axes:
    plot.feature_by_load(values, y, ax=ax, **options)
    ax.set_ylabel(label)
    ax.set_title(title[0].upper() + title[1:], loc="left", fontsize="medium", pad=20)
    return ax


def _add_index(page: Page, plan: StudyPlan, X: Windows, levels: list[Any]) -> None:
    """Test the three features that the literature names, and so were not picked from the data."""
    study, stage = plan.study, ThetaAlphaIndex()
    features = 10 * stage.fit_transform(X)
    frontal, parietal = (", ".join(names) for names in stage.regions_.values())
    if (frontal, parietal) != ("Fz", "Pz"):
        page.section.intro += " The nearest channels stand in for a lacking Fz or Pz."
    features.columns = pd.Index(["Frontal theta", "Parietal alpha", "Theta over alpha"])
    about = [
        (frontal, "Theta power (dB re 1 µV²)", "rises"),
        (parietal, "Alpha power (dB re 1 µV²)", "falls"),
        (f"{frontal} over {parietal}", "Ratio (dB)", "rises"),
    ]
    changes = _changes(features, study.y, levels)
    anova = rm_anova(features, study.y) if X.meta["subject"].nunique() > 1 else None
    texts = []
    for place, (name, (channels, label, usual)) in enumerate(zip(features, about, strict=True)):
        text = f"{name} ({channels}) is {_change_text(changes[name], levels)}"
        if anova is not None:
            text += _test_text(anova.iloc[place], study.alpha)
        texts.append(f"{text}.")
        options = {"order": levels, "confidence": 1 - study.alpha}
        draw = partial(_by_load, features[[name]], study.y, label, channels, options)
        page.draw(name, f"{text}. In the literature it {usual} with load.", draw, LOW)
    page.section.found.append(" ".join(texts[:2]))
    if anova is not None:
        page.file("anova_pairwise", pairwise_tests(features, study.y, order=levels))
        _add_anova(page, plan, "anova", "The usual markers by load", anova, "these three")
    with page.attempt("Theta and alpha without the 1/f slope"):
        signs = None if anova is None else _shown_signs(changes, anova, study.alpha)
        _add_slope(page, plan, _without_slope(X, *stage.regions_.values()), levels, signs)


def _without_slope(X: Windows, frontal: list[str], parietal: list[str]) -> pd.DataFrame:
    """Give the two markers in dB above the 1/f fit, and the mean exponent of their channels."""
    channels = list(dict.fromkeys([*frontal, *parietal]))
    table = Aperiodic(["theta", "alpha"], channels=channels).fit_transform(X)

    def mean(measure: str, names: list[str]) -> pd.Series:
        return table[[f"{measure}_{name}" for name in names]].mean(axis=1)

    return pd.DataFrame(
        {
            "Frontal theta above the slope": 10 * mean("periodic_theta", frontal),
            "Parietal alpha above the slope": 10 * mean("periodic_alpha", parietal),
            "Exponent of the slope": mean("exponent", channels),
        }
    )


def _add_slope(
    page: Page,
    plan: StudyPlan,
    features: pd.DataFrame,
    levels: list[Any],
    before: np.ndarray | None,
) -> None:
    """Say whether theta and alpha still differ. `before` is their `_shown_signs` in plain power."""
    y, alpha = plan.study.y, plan.study.alpha
    changes = _changes(features, y, levels)
    in_theta, in_alpha, in_exponent = changes
    texts = [
        f"Once the 1/f slope is removed, frontal theta is {_change_text(in_theta, levels)}",
        f"Parietal alpha is then {_change_text(in_alpha, levels)}",
        f"The slope's exponent is {_change_text(in_exponent, levels, '{:.2f}')}",
    ]
    if before is not None:
        anova = rm_anova(features, y)
        still = [*(before * _shown_signs(changes, anova, alpha) > 0)[:2], False]
        texts = [
            text + _test_text(anova.iloc[place], alpha, still[place])
            for place, text in enumerate(texts)
        ]
        about = (
            "these three. The slope is a line through each window's spectrum at 2–4 and 24–30 Hz. "
            "Its removal adds noise, and can hide a small effect"
        )
        _add_anova(page, plan, "anova_aperiodic", "The markers without the 1/f slope", anova, about)
    texts.append("Blinks and muscle move the slope too, and with it these figures")
    page.section.found.append(" ".join(f"{text}." for text in texts))


def _changes(features: pd.DataFrame, y: np.ndarray, levels: list[Any]) -> pd.Series:
    """Give each feature's mean change from the first level to the last, in those who have all."""
    means = features.groupby([features.index.get_level_values("subject"), y]).mean()
    by_level = {name: means[name].unstack()[levels].dropna() for name in features}
    return pd.Series(
        {name: (own.iloc[:, -1] - own.iloc[:, 0]).mean() for name, own in by_level.items()}
    )


def _shown_signs(changes: pd.Series, anova: pd.DataFrame, alpha: float) -> np.ndarray:
    """Give the sign of each feature's change, or 0 if it is not shown to differ."""
    return np.sign(changes.to_numpy()) * (anova["p_adjusted"].to_numpy() <= alpha)


def _change_text(change: float, levels: list[Any], form: str = "{:.1f} dB") -> str:
    if form.format(abs(change)) == form.format(0):
        return f"about the same at {levels[-1]} as at {levels[0]}"
    side = "lower" if change < 0 else "higher"
    return f"{form.format(abs(change))} {side} at {levels[-1]} than at {levels[0]}"


def _test_text(line: pd.Series, alpha: float, still: bool = False) -> str:
    """Word a line of an ANOVA as the end of a sentence; nothing if it has no test."""
    if pd.isna(line["p_adjusted"]):
        return ""
    differs = "still differs" if still else "differs"
    shown = differs if line["p_adjusted"] <= alpha else "is not shown to differ"
    return (
        f", and {shown} by load (F({line['df_effect']}, {line['df_error']}) = "
        f"{line['F']:.1f}, corrected {p_text(line['p_adjusted'], alpha)})"
    )


def _add_power(page: Page, plan: StudyPlan, cleaned: Cleaned, levels: list[Any]) -> None:
    X, y, alpha = cleaned.X, plan.study.y, plan.study.alpha
    power, anova, caption = 10 * cleaned.band_power(), None, "The mean of the channels."
    columns = describe(power.columns, channels=X.ch_names)
    if X.meta["subject"].nunique() > 1:
        with page.attempt("The analysis of variance of band power"):
            anova = rm_anova(power, y).assign(feature=labels_of(columns))
            differ = pd.Series([column.band for column in columns])[anova["p_adjusted"] <= alpha]
            counts = differ.value_counts(sort=False).items()
            found = listing(f"{band} at {n} of {len(X.ch_names)} channels" for band, n in counts)
            found = (
                f"Power differs by load in {found}"
                if found
                else "No band is shown to differ by load"
            )
            found += f" (ANOVA, corrected over {len(anova)} tests)."
            page.section.found.append(found)
            caption = f"{found} {caption} The intervals are within-subject."
    draw = partial(plot.spectra, X, y, h_freq=cleaned.top, confidence=1 - alpha, order=levels)
    page.draw("Spectra", caption, draw, WIDE)
    for band in (band for band in ("theta", "alpha") if band in cleaned.bands):
        caption = f"{levels[-1]} minus {levels[0]}."
        if anova is not None:
            in_band = power[[column.name for column in columns if column.band == band]]
            caption += " " + _where(in_band, y, levels, X.ch_names, alpha)
        draw = partial(plot.topomap, X, y, band, alpha=alpha, order=levels)
        page.draw(f"Map of {band} power", f"{caption} The rest is interpolated.", draw)
    if anova is not None:
        anova = anova.sort_values("F", ascending=False)
        _add_anova(page, plan, "anova_power", "Band power by load", anova, f"all {len(anova)}")


def _where(
    power: pd.DataFrame, y: np.ndarray, levels: list[Any], channels: Sequence[str], alpha: float
) -> str:
    """Name the channels that the map marks."""
    ends = [levels[0], levels[-1]]
    tests = pairwise_tests(power[np.isin(y, ends)], y[np.isin(y, ends)], order=ends)
    shifts = tests["difference"].where(tests["p_adjusted"] <= alpha)
    sides = {"higher": shifts > 0, "lower": shifts < 0}
    said = [
        f"{side} at {listing(np.array(channels)[own])}" for side, own in sides.items() if own.any()
    ]
    found = f"It is {' and '.join(said)}" if said else "No channel is shown to differ"
    return f"{found} (corrected over this map alone)."


def _add_anova(
    page: Page, plan: StudyPlan, name: str, title: str, anova: pd.DataFrame, over: str
) -> None:
    caption = (
        "Repeated-measures ANOVA, with Greenhouse and Geisser's correction, and Holm's over "
        f"{over}."
    )
    page.file(name, anova)
    page.table(
        name, with_df(anova), ANOVA_COLUMNS, title=title, caption=caption, most=10, hide_empty=True
    )
    plan.used(Statistic.ANOVA, anova["epsilon"])
    plan.used(Statistic.HOLM, anova["p_adjusted"])
