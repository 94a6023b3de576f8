"""The parts of a report that need the signal: its quality, and how it changes with load."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from eegwork import plot
from eegwork._core._columns import describe, labels_of
from eegwork._core._stage import SignalStage
from eegwork._core.model._parts import is_search
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.dsp._bands import BANDS
from eegwork.evaluation._result import Evaluation
from eegwork.features import BandPower
from eegwork.io._quality import channel_quality
from eegwork.preprocessing import Epocher, Filter, ICACleaner
from eegwork.report._page import LOW, WIDE, Page
from eegwork.report._sections._tables import WHO
from eegwork.stats import pairwise_tests, rm_anova

_MOST_LEVELS = 8  # a regressor's target with more is taken to be continuous
_USUAL = {
    "power_theta_Fz": ("Frontal theta", "It usually rises with load."),
    "power_alpha_Pz": ("Parietal alpha", "It usually falls with load."),
}
_PICKED = "Picked for its large effect in these data, which overstates the effect."
_POWER = "A star marks a channel that differs. Between the channels the map is interpolated."
_PHASE = "Only pairs that differ are drawn. A source that grows or fades also moves the PLV."


def add_quality(page: Page, recordings: Sequence[Recording]) -> str:
    """Tabulate the channels' quality, and return it in a sentence."""
    quality = channel_quality(recordings)
    page.file("quality", quality)
    flagged = quality[quality["verdict"] != "good"]
    by_channel = quality.assign(flagged=quality["verdict"] != "good").groupby(
        "channel", sort=False, as_index=False
    )
    summary = by_channel.agg({"amplitude": "median", "mains": "median", "flagged": "sum"})
    names = {"channel": "Channel", "amplitude": "1–40 Hz (µV)", "mains": "Mains (µV)"}
    page.show("quality", summary, {**names, "flagged": "Recordings flagged"})
    if flagged.empty:
        return "Every channel of every recording is good: none is flat, railed, noisy or humming."
    page.show(
        "flagged", flagged, {**WHO, "recording": "Recording", **names, "verdict": "Verdict"}, 50
    )
    kinds = ", ".join(f"{kind} {n}" for kind, n in flagged["verdict"].value_counts().items())
    return (
        f"Counting each recording's channels, {len(flagged)} of {len(quality)} are flagged before "
        f"filtering ({kinds}), in {flagged['subject'].nunique()} of "
        f"{quality['subject'].nunique()} subjects."
    )


def add_signal(page: Page, result: Evaluation, X: Windows | pd.DataFrame, alpha: float) -> None:
    """Show how the tested rows differ by load, after the pipeline's own cleaning."""
    tested = result.predictions.drop_duplicates("row")
    rows, y = tested["row"].to_numpy(), tested["label"].to_numpy()
    order = result.classes or sorted(set(y.tolist()))
    if len(order) > _MOST_LEVELS:
        page.remarks["The figures by level of load are left out: there are too many levels."] = None
        return
    who = {"groups": tested["subject"].to_numpy(), "order": order}
    if isinstance(X, pd.DataFrame):
        _add_features(page, X.iloc[rows], y, who, None, alpha)
        return
    with page.attempt("The signal by level of load"):
        X, top = _cleaned(page, result.estimator, X[rows], y)
        if X.tmin < 0:
            midline = [name for name in X.ch_names if name in ("Fz", "FCz", "Cz", "Pz")]
            draw = partial(plot.grand_average, X, y, channels=midline or X.ch_names, **who)
            page.draw("signal", "Grand average", "The mean waveform of each class.", draw, WIDE)
            return
        caption = (
            f"With {100 * (1 - alpha):g} % within-subject intervals, for comparing the levels."
            if len(set(who["groups"])) > 1
            else "The mean over the windows."
        )
        draw = partial(plot.spectra, X, y, h_freq=top, confidence=1 - alpha, **who)
        page.draw("signal", "Spectra", caption, draw, WIDE)
        _add_heads(page, X, y, who, alpha)
        bands = [name for name, (low, high) in BANDS.items() if 1 / X.duration <= low < high <= top]
        _add_features(page, 10 * BandPower(bands).fit_transform(X), y, who, "dB re 1 µV²", alpha)


def _cleaned(page: Page, estimator: Any, X: Windows, y: np.ndarray) -> tuple[Windows, float]:
    """Run the signal stages before the Epocher; also return the top of what they pass, in Hz."""
    while is_search(estimator):
        estimator = estimator.estimator
    stages, top = [], 40.0
    for _, step in estimator.steps if isinstance(estimator, Pipeline) else ():
        if isinstance(step, SignalStage) and not isinstance(step, Epocher):
            stages.append(clone(step))
        elif step not in (None, "passthrough"):
            break
    if not any(isinstance(stage, Filter) for stage in stages):
        stages.insert(0, Filter(1.0 if X.tmin >= 0 else 0.1, None, None))
        page.remarks[
            f"The pipeline starts with no Filter, so the figures of the signal use a high-pass at "
            f"{stages[0].l_freq:g} Hz."
        ] = None
    for stage in stages:
        before, X = X, stage.fit_transform(X, y)
        top = min(top, getattr(stage, "h_freq", None) or top, 0.49 * X.sfreq)
        if isinstance(stage, ICACleaner):
            _add_ica(page, stage, before)
    return X, top


def _add_ica(page: Page, cleaner: ICACleaner, X: Windows) -> None:
    table = cleaner.report(X)
    page.file("ica", table)
    removed = table[table["removed"]]
    names = {**WHO, "component": "Component", "label": "Kind", "reason": "Reason"}
    page.show("ica", removed, names, 50)
    if len(removed):
        most = removed.groupby("recording")["variance"].sum().idxmax()
        recording = next(source for source in X.recordings if source.id == most)
        caption = f"The recording that it changes most: subject {recording.person[0]}."
        draw = partial(plot.ica_components, cleaner, recording)
        page.draw("signal", "What ICA removed", caption, draw, (WIDE[0], 5.6), shrinks=False)


def _add_heads(page: Page, X: Windows, y: np.ndarray, who: dict[str, Any], alpha: float) -> None:
    figures: list[tuple[str, Any, str]]
    figures = [("Power", plot.topomap, _POWER)]
    if len(set(who["groups"])) > 1:
        figures.append(("Phase locking", plot.connectivity, _PHASE))
    for title, figure, caption in figures:
        for band in ("theta", "alpha"):
            draw = partial(figure, X, y, band, alpha=alpha, **who)
            before = len(page.pictures.get("signal", ()))
            page.draw("signal", f"{title} in {band}", caption, draw)
            if len(page.pictures.get("signal", ())) == before:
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
    if len(set(who["groups"])) > 1:
        with page.attempt("The analysis of variance"):
            anova = rm_anova(features, y, groups=who["groups"])
            page.file("anova", anova)
            page.file("pairwise", pairwise_tests(features, y, **who))
            anova = anova.sort_values("F", ascending=False)
            anova["df"] = anova["df_effect"].astype(str) + ", " + anova["df_error"].astype(str)
            names = {"feature": "Feature", "F": "F", "df": "df"}
            names |= {"epsilon": "ε", "p_adjusted": "p (Holm)"}
            names |= {"partial_eta_squared": "Partial η²", "generalized_eta_squared": "General. η²"}
            labels = dict(zip(features, labels_of(describe(features)), strict=True))
            page.show("anova", anova.assign(feature=anova["feature"].map(labels)), names, 10)
            if len(chosen) < 2:
                chosen = {name: (labels[name], _PICKED) for name in anova["feature"].head(2)}
    for name, (title, caption) in chosen.items():
        draw = partial(
            plot.feature_by_load, features, y, name, unit=unit, confidence=1 - alpha, **who
        )
        page.draw("signal", title, caption, draw, LOW)
