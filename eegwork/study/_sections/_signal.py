"""The sections on the signal: its changes with load, and the controls."""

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
from eegwork.dsp._bands import BANDS
from eegwork.evaluation._controls._scores import NAMES
from eegwork.evaluation._summary import p_text
from eegwork.features import BandPower, ThetaAlphaIndex
from eegwork.report._page import LOW, WIDE
from eegwork.report._sections._signal import _cleaned
from eegwork.stats import pairwise_tests, rm_anova
from eegwork.study import _jobs
from eegwork.study._chapter import Chapter
from eegwork.study._plan import StudyPlan
from eegwork.study._sections._comparisons import confounded

_MOST_LEVELS = 8


def add_signal(chapter: Chapter, plan: StudyPlan) -> None:
    """Show how the signal and the model's answer change with load."""
    study = plan.study
    chapter.sections["signal"].intro = (
        f"After the preprocessing of “{study.model.name}”. The signal's changes describe the data, "
        "whatever the model made use of."
    )
    levels = find_order(study.y, study.order)[0]
    if len(levels) > _MOST_LEVELS:
        raise ValueError(f"There are {len(levels)} classes, and it draws at most {_MOST_LEVELS}.")
    with chapter.attempt("The predicted workload by true level"):
        _add_predicted(chapter, plan)
    X, top = _cleaned(chapter, study.model.estimator, study.X, study.y)
    if X.event_names:
        midline = [name for name in X.ch_names if name in ("Fz", "FCz", "Cz", "Pz")]
        draw = partial(plot.grand_average, X, study.y, channels=midline or X.ch_names, order=levels)
        chapter.draw("signal", "Grand average", "The mean waveform of each class.", draw, WIDE)
        return
    with chapter.attempt("Frontal theta and parietal alpha by load"):
        _add_index(chapter, plan, X, levels)
    _add_power(chapter, plan, X, levels, top)
    chapter.sections["signal"].found += confounded([plan.main] if plan.main else [])


def _add_predicted(chapter: Chapter, plan: StudyPlan) -> None:
    if (main := plan.main) is None or "workload" not in main.predictions:
        raise ValueError(
            "It needs a model with probabilities, and the order of the classes, which their names "
            "or order= give."
        )
    table = main.predictions
    values, y, who = table[["workload"]], table["label"].to_numpy(), table["subject"].to_numpy()
    means = table.groupby(["subject", "label"])["workload"].mean().unstack()[main.classes]
    chapter.file("predicted_workload", means.rename_axis(columns=None).reset_index())
    means = means.dropna()
    text = listing(f"{value:.2f} at {level}" for level, value in means.mean().items())
    rises = int((means.iloc[:, -1] > means.iloc[:, 0]).sum())
    text = (
        f"The mean predicted workload is {text}. It is higher at {main.classes[-1]} than at "
        f"{main.classes[0]} in {rises} of {len(means)} subjects."
    )
    chapter.sections["signal"].found.append(text)
    options = {"groups": who, "order": main.classes, "confidence": 1 - plan.study.alpha}
    draw = partial(
        _by_load,
        values,
        y,
        "Predicted workload (0 to 1)",
        f"{main.protocol}, access {main.access}",
        options,
    )
    chapter.draw("signal", "Predicted workload", text, draw, LOW)


def _by_load(
    values: pd.DataFrame, y: Any, label: str, title: str, options: dict[str, Any], *, ax: Axes
) -> Axes:
    plot.feature_by_load(values, y, ax=ax, **options)
    ax.set_ylabel(label)
    ax.set_title(title[0].upper() + title[1:], loc="left", fontsize="medium", pad=20)
    return ax


def _add_index(chapter: Chapter, plan: StudyPlan, X: Windows, levels: list[Any]) -> None:
    """Test the three features that the literature names, and so were not picked from the data."""
    study, stage = plan.study, ThetaAlphaIndex()
    features = 10 * stage.fit_transform(X)
    frontal, parietal = (", ".join(names) for names in stage.regions_.values())
    if (frontal, parietal) != ("Fz", "Pz"):
        chapter.sections["signal"].intro += " The nearest channels stand in for a lacking Fz or Pz."
    features.columns = pd.Index(["Frontal theta", "Parietal alpha", "Theta over alpha"])
    about = [
        (frontal, "Theta power (dB re 1 µV²)", "rises"),
        (parietal, "Alpha power (dB re 1 µV²)", "falls"),
        (f"{frontal} over {parietal}", "Ratio (dB)", "rises"),
    ]
    means = features.groupby([X.meta["subject"].to_numpy(), study.y]).mean()
    anova = rm_anova(features, study.y) if X.meta["subject"].nunique() > 1 else None
    texts = []
    for place, (name, (channels, label, usual)) in enumerate(zip(features, about, strict=True)):
        own = means[name].unstack()[levels].dropna()
        change = (own.iloc[:, -1] - own.iloc[:, 0]).mean()
        text = (
            f"{name} ({channels}) is {abs(change):.1f} dB {'lower' if change < 0 else 'higher'} at "
            f"{levels[-1]} than at {levels[0]}"
        )
        if anova is not None and pd.notna((line := anova.iloc[place])["p_adjusted"]):
            shown = "differs" if line["p_adjusted"] <= study.alpha else "is not shown to differ"
            text += (
                f", and {shown} by load (F({line['df_effect']}, {line['df_error']}) = "
                f"{line['F']:.1f}, corrected {p_text(line['p_adjusted'], study.alpha)})"
            )
        texts.append(f"{text}.")
        options = {"order": levels, "confidence": 1 - study.alpha}
        draw = partial(_by_load, features[[name]], study.y, label, channels, options)
        chapter.draw("signal", name, f"{text}. In the literature it {usual} with load.", draw, LOW)
    chapter.sections["signal"].found.append(" ".join(texts[:2]))
    if anova is not None:
        chapter.file("anova_pairwise", pairwise_tests(features, study.y, order=levels))
        _add_anova(chapter, "anova", "The usual markers by load", anova, "these three")


def _add_power(
    chapter: Chapter, plan: StudyPlan, X: Windows, levels: list[Any], top: float
) -> None:
    y, alpha = plan.study.y, plan.study.alpha
    bands = [name for name, (low, high) in BANDS.items() if 1 / X.duration <= low < high <= top]
    power, anova, caption = (
        10 * BandPower(bands).fit_transform(X),
        None,
        "The mean of the channels.",
    )
    columns = describe(power.columns, channels=X.ch_names)
    if X.meta["subject"].nunique() > 1:
        with chapter.attempt("The analysis of variance of band power"):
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
            chapter.sections["signal"].found.append(found)
            caption = f"{found} {caption} The intervals are within-subject."
    draw = partial(plot.spectra, X, y, h_freq=top, confidence=1 - alpha, order=levels)
    chapter.draw("signal", "Spectra", caption, draw, WIDE)
    for band in (band for band in ("theta", "alpha") if band in bands):
        caption = f"{levels[-1]} minus {levels[0]}."
        if anova is not None:
            caption += " " + _where(
                power.filter(like=f"power_{band}_"), y, levels, X.ch_names, alpha
            )
        draw = partial(plot.topomap, X, y, band, alpha=alpha, order=levels)
        chapter.draw("signal", f"Map of {band} power", f"{caption} The rest is interpolated.", draw)
    if anova is not None:
        anova = anova.sort_values("F", ascending=False)
        _add_anova(chapter, "anova_power", "Band power by load", anova, f"all {len(anova)}")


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


def _add_anova(chapter: Chapter, name: str, title: str, anova: pd.DataFrame, over: str) -> None:
    shown = anova.assign(df=anova["df_effect"].astype(str) + ", " + anova["df_error"].astype(str))
    columns = {"feature": "Feature", "F": "F", "df": "df", "epsilon": "ε"}
    columns |= {"p_value": "p", "p_adjusted": "p (Holm)"}
    columns |= {"partial_eta_squared": "Partial η²", "generalized_eta_squared": "General. η²"}
    caption = (
        "Repeated-measures ANOVA, with Greenhouse and Geisser's correction, and Holm's over "
        f"{over}."
    )
    chapter.table("signal", name, title, caption, shown, columns, 10)
    chapter.file(name, anova)


def add_controls(chapter: Chapter, plan: StudyPlan) -> None:
    """Answer "is it workload?"."""
    if (found := plan.get(_jobs.control, plan.protocol, plan.study.alpha)) is None:
        return
    section = chapter.sections["controls"]
    section.intro = found.paragraph.removeprefix(found.answer).strip()
    section.found.append(found.answer)
    above = listing(NAMES[name] for name in found.suspects)
    caption = f"{found.answer} Each small dot is a subject. The lower five should lie at chance"
    caption += f"; above it: {above}." if above else "."
    chapter.draw("controls", "Controls", caption, found.plot, WIDE)
    shown = found.table.assign(
        control=[NAMES[name].removeprefix("the ") for name in found.table["control"]]
    )
    shown.loc[found.table["control"].isin(found.not_run), "detail"] = "not run"
    columns = {"control": "Control", "score": "Score", "interval": "Interval"}
    columns |= {"chance": "Chance", "p_value": "p"}
    columns |= {
        "difference": "Pipeline's lead",
        "p_difference": "Paired p",
        "detail": "What it used",
    }
    caption = (
        "The lead is how much further above chance the pipeline lies. These p-values are not "
        "corrected, since a correction would make it easier to pass the controls."
    )
    chapter.table("controls", "controls", "Controls", caption, shown, columns)
    chapter.file("controls", found.table)
