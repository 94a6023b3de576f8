"""The signal's quality in each place."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegwork._validation import listing
from eegwork.data._windows import Windows
from eegwork.evaluation._controls import _artefacts
from eegwork.evaluation._summary import p_text
from eegwork.plot._style import color, name_ticks, set_heading
from eegwork.report._figures import LOW
from eegwork.report._page import Page
from eegwork.stats import pairwise_tests
from eegwork.study._plan import StudyPlan


class _Measure(NamedTuple):
    title: str
    unit: str
    about: str  # what a subject's value is
    from_zero: bool = True  # where its axis starts

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})"


_MEASURES = {
    "amplitude": _Measure(
        "Amplitude",
        "µV",
        "The root mean square from 1 to 40 Hz, of the median channel.",
    ),
    "mains": _Measure(
        "Mains hum", "µV", "The root mean square of the line, in the median channel."
    ),
    "blinks": _Measure(
        "Blinks",
        "per minute",
        "Brief peaks above 40 µV near the eyes. Noise can hide blinks, or pass for them.",
    ),
    "muscle": _Measure(
        "Power above 30 Hz",
        "dB re 1 µV²/Hz",
        "It is mostly muscle and sensor noise.",
        from_zero=False,
    ),
}
_WHO = ["subject", "session"]


def add_quality_by_place(page: Page, plan: StudyPlan, quality: pd.DataFrame) -> None:
    """Compare the sessions' signal before filtering; `quality` is that of each channel."""
    places, alpha = list(dict.fromkeys(plan.study.X.meta["session"])), plan.study.alpha
    each = _measure(page, plan.study.X, quality)
    page.file("quality_by_subject", each.reset_index())
    tests = pd.DataFrame(columns=["feature", "a", "b", "p_adjusted"])
    subject, session = (each.index.get_level_values(name).to_numpy() for name in _WHO)
    if len(set(subject)) > 1:
        with page.attempt("The test of signal quality by session"):
            tests = pairwise_tests(
                each.reset_index(drop=True), session, groups=subject, order=places
            )
            page.file("quality_tests", tests)
    texts = []
    for name in each:
        measure, values = _MEASURES[name], each[name].unstack()[places]
        text = listing(f"{value:.1f} in {place}" for place, value in values.mean().items())
        text += _verdict(tests[tests["feature"] == name], alpha)
        texts.append(f"{measure.label}: {text}.")
        draw = partial(_by_place, values, measure)
        page.draw(measure.title, f"{text}. {measure.about}", draw, LOW)
    page.section.found.append(" ".join(texts))

    flagged = (quality["verdict"] != "good").groupby(quality["session"])
    table = each.groupby("session").mean().reindex(places)
    table = table.assign(flagged=flagged.sum(), channels=flagged.size()).reset_index()
    columns = {"session": "Session"}
    columns |= {name: measure.label for name, measure in _MEASURES.items()}
    columns |= {"flagged": "Channels flagged", "channels": "Of"}
    caption = (
        "The mean over subjects. A channel is flagged if it is flat, railed, noisy or humming, "
        "has spikes, or copies another."
    )
    title = "Signal quality"
    page.table("quality_by_place", table, columns, title=title, caption=caption, hide_empty=True)


def _measure(page: Page, X: Windows, quality: pd.DataFrame) -> pd.DataFrame:
    """Give each measure that these data have, for each session of each subject."""
    rows = X.meta[_WHO]
    with page.attempt("The blink rate by session"):
        rows = rows.assign(blinks=_artefacts.eye_activity(X)[0]["eye_blinks"].to_numpy())
    with page.attempt("The power above 30 Hz by session"):
        rows = rows.assign(muscle=10 * _artefacts.muscle(X)[0].mean(axis=1))
    channels = quality.groupby(_WHO)[["amplitude", "mains"]].median()
    if channels["mains"].isna().any():
        page.attempts.left_out["Mains hum by session"] = (
            "The rate is too low, or a recording too short."
        )
    return channels.join(rows.groupby(_WHO).mean(), how="right").dropna(axis=1)


def _verdict(tests: pd.DataFrame, alpha: float) -> str:
    tests = tests.dropna(subset="p_adjusted")
    differ: Any = tests[tests["p_adjusted"] <= alpha]
    if differ.empty:
        return "; no difference is shown" if len(tests) else ""
    said = [f"(paired, corrected {p_text(p, alpha)})" for p in differ["p_adjusted"]]
    if len(tests) == 1:
        return f" {said[0]}"
    return "; " + listing(map("{} and {} differ {}".format, differ["a"], differ["b"], said))


def _by_place(values: pd.DataFrame, measure: _Measure, *, ax: Axes) -> Axes:
    x = np.arange(values.shape[1])
    lines = ax.plot(x, values.T, ".-", color="#C4C4C4", lw=0.8)[:1]
    lines += ax.plot(x, values.mean(), "o-", color=color(0), lw=2)
    name_ticks(ax, list(values.columns))
    ax.set(xlim=(-0.4, x[-1] + 0.4), xlabel="Session", ylabel=measure.label)
    if measure.from_zero:
        ax.set_ylim(bottom=0)
    set_heading(ax, "Before filtering", lines, ["subject", "mean"])
    return ax
