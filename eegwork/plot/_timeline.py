"""Predicted workload over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from eegwork._core._levels import codes_of, find_order, level_values
from eegwork._docs import fill_doc
from eegwork._validation import check_number, check_option, listing
from eegwork.evaluation._result import Evaluation
from eegwork.plot._style import GREY, conditions, get_axes, level_colors, plain, set_heading

Span = tuple[float, float, Any]  # onset, duration, label

_INK, _UNSCORED, _OTHER = "#222222", "#E4E4E4", "#BBBBBB"
_ARTEFACT = "#C0392B"


@fill_doc
def timeline(
    predictions: Evaluation | pd.DataFrame,
    *,
    blocks: Sequence[Span] | None = None,
    subject: Any = None,
    session: Any = None,
    duration: float | None = None,
    smoothing: float | None = 20.0,
    order: Sequence[Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one person's predicted workload over time, above the true blocks.

    Parameters
    ----------
    predictions : Evaluation or DataFrame
        A table has one row a window: its `onset` in seconds, and its `workload` from 0 to 1 or
        else its `prediction`. Where that is missing (NaN), the window is shaded as not scored.
        With a column `label`, the true blocks are drawn, and with `quality`, bars that hang from
        the top show the share of each window that is not clean. The columns `subject`, `session`
        and `recording` are used if they are there. Several recordings are drawn end to end.
    blocks : sequence of (onset_s, duration_s, label), optional
        The true blocks, such as ``recording.blocks``, in place of those that `label` gives.
    subject, session : str, optional
        Whom to draw; by default the first.
    duration : float, optional
        The length of a window in seconds, which a result knows. Each is drawn at its middle.
    smoothing : float or None, default=20.0
        The line is the mean over this many seconds, centred, and knows nothing of the blocks.
        None joins the windows as they are.
    order : sequence, optional
        The levels from the least workload to the most, which a result knows. With it, each true
        block is also a line at the workload of its level.
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.live.score_recording : Score a recording from start to end.
    eegwork.evaluation.workload_score : Turn class probabilities into one number a row: the expected
        level, from 0 to 1.
    """
    title, numeric = [], False
    if isinstance(predictions, Evaluation):
        result, predictions = predictions, predictions.predictions
        duration, order = _defaults_of(result, duration, order)
        title, numeric = [conditions(result)], not result.classes
    table, who = _select(predictions, subject, session)
    duration = 0.0 if duration is None else check_number("duration", duration, above=0)
    smoothing = None if smoothing is None else check_number("smoothing", smoothing, above=0)
    column = "workload" if "workload" in table else "prediction"
    numeric |= column == "prediction" and order is None and table[column].dtype.kind == "f"
    table, step, joints = _end_to_end(table, duration)
    if blocks is not None and joints:
        raise ValueError("blocks= are those of one recording, but the predictions hold several.")
    if blocks is None:
        blocks = _blocks_of(table, duration or step, step) if "label" in table else []

    levels = _levels_of(table, blocks, order, numeric)
    categories = column == "prediction" and not numeric
    values = table[column].to_numpy()
    if categories:
        values = np.where(pd.isna(values), np.nan, codes_of(values, levels))
    values, times = values.astype(float), table["onset"].to_numpy() + duration / 2

    ax = get_axes(ax, (8.0, 3.2))
    marks = _draw_windows(ax, times, values, step, smoothing, joints, categories)
    if categories:
        low, high, heights = _class_axis(ax, levels)
    elif numeric:
        low, high, heights = _target_axis(ax, values, levels if blocks else [])
    else:  # without an order, the table may not hold every level
        low, high, heights = _workload_axis(ax, [] if order is None else levels)
    marks |= _draw_blocks(ax, blocks, levels, heights, low, high)
    marks |= _draw_margins(ax, table, times, step, (low, high), bool(len(blocks)))
    ax.set_xlabel("Time (s), recordings end to end" if joints else "Time (s)")
    ax.margins(x=0.005)
    ax.use_sticky_edges = False
    set_heading(ax, "; ".join(who + title), list(marks.values()), list(marks))
    return ax


def _defaults_of(
    result: Evaluation, duration: float | None, order: Sequence[Any] | None
) -> tuple[float | None, Sequence[Any] | None]:
    result._rows.need_places("timeline")
    duration = result.duration if duration is None else duration
    return duration, (result.classes or None) if order is None else order


def _levels_of(
    table: pd.DataFrame, blocks: Sequence[Span], order: Sequence[Any] | None, numeric: bool
) -> list[Any]:
    named = [] if numeric else [*table.get("prediction", pd.Series()).dropna()]
    if order is not None:
        find_order(named, order)
        return list(order)
    labels = [*table.get("label", pd.Series()).dropna()]
    return find_order(named + labels or [label for *_, label in blocks])[0]


def _draw_windows(
    ax: Axes,
    times: np.ndarray,
    values: np.ndarray,
    step: float,
    smoothing: float | None,
    joints: list[float],
    categories: bool,
) -> dict[str, Any]:
    """Draw each window, their mean and what was not scored; return the legend's entries."""
    (dots,) = ax.plot(
        times, values, "o", ms=2.6, mew=0, color=GREY, alpha=1 if categories else 0.55
    )
    marks: dict[str, Any] = {"each window": dots}
    if not categories:
        (line,) = ax.plot(*_line(times, values, step, smoothing, joints), color=_INK, lw=1.5)
        if smoothing is not None:
            marks[f"mean of {smoothing:g} s"] = line
    if len(missing := times[np.isnan(values)]):
        for run in np.split(missing, np.flatnonzero(np.diff(missing) > 1.5 * step) + 1):
            shade = ax.axvspan(run[0] - step / 2, run[-1] + step / 2, color=_UNSCORED, lw=0)
        marks["not scored"] = shade
    for joint in joints:
        ax.axvline(joint, color=GREY, lw=0.8, ls=":")

    return marks


def _class_axis(ax: Axes, levels: list[Any]) -> tuple[float, float, np.ndarray]:
    """Label the vertical axis; return its two ends, and the height of each level."""
    heights = np.arange(len(levels))
    ax.set_yticks(heights, [plain(level) for level in levels])
    ax.set_ylabel("Predicted class")
    return -0.3, len(levels) - 0.7, heights


def _target_axis(
    ax: Axes, values: np.ndarray, levels: list[Any]
) -> tuple[float, float, np.ndarray]:
    heights = np.array(levels, dtype=float)
    ax.set_ylabel("Prediction (unit of the target)")
    return (*_range(np.r_[values, heights]), heights)


def _workload_axis(ax: Axes, levels: list[Any]) -> tuple[float, float, np.ndarray]:
    heights = np.array([])
    if len(levels) > 1:
        heights = level_values(levels)
        heights = (heights - heights[0]) / np.ptp(heights)
    ax.set_yticks(np.linspace(0, 1, 5))
    ax.set_ylabel("Predicted workload (0 to 1)")
    return 0.0, 1.0, heights


def _draw_margins(
    ax: Axes,
    table: pd.DataFrame,
    times: np.ndarray,
    step: float,
    ends: tuple[float, float],
    has_blocks: bool,
) -> dict[str, Any]:
    """Leave room for the blocks below, and draw the artefacts above if they are known."""
    (low, high), marks = ends, {}
    room = high - low
    top = high + 0.04 * room
    if "quality" in table and table["quality"].notna().any():
        top += 0.14 * room
        marks = _draw_artefacts(ax, times, 1 - table["quality"].to_numpy(float), step, top, room)
    ax.set_ylim(low - room * (0.17 if has_blocks else 0.04), top)
    return marks


def _select(table: Any, subject: Any, session: Any) -> tuple[pd.DataFrame, list[str]]:
    """Return the lines of one session of one subject, and their name."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"predictions must be the result of evaluate, or a table; got {type(table).__name__}."
        )
    if "onset" not in table or not {"workload", "prediction"} & set(table) or table.empty:
        raise ValueError(
            "predictions needs the column 'onset', the column 'workload' or 'prediction', and a "
            f"line for each window; it has {len(table)} lines and {listing(table.columns, 20)}."
        )
    words = []
    for name, wanted in (("subject", subject), ("session", session)):
        if name in table:
            own = table[name].astype(str)
            wanted = own.iloc[0] if wanted is None else str(wanted)
            check_option(name, wanted, own.unique().tolist())
            words += [f"{name} {wanted}"] * (wanted != "unknown")
            table = table[own == wanted]
        elif wanted is not None:
            raise ValueError(f"{name}={wanted!r} cannot be found: the table has no such column.")
    return table, [", ".join(words)] if words else []


def _end_to_end(table: pd.DataFrame, duration: float) -> tuple[pd.DataFrame, float, list[float]]:
    """Put the recordings on one axis of time; also return the step, and where they meet."""
    recording = table["recording"].to_numpy() if "recording" in table else np.zeros(len(table))
    parts = [part.sort_values("onset") for _, part in table.groupby(recording, sort=False)]
    steps = np.concatenate([np.diff(part["onset"].unique()) for part in parts])
    step = float(np.median(steps)) if len(steps) else duration or 1.0
    if len(parts) == 1:
        return parts[0], step, []
    moved, starts = [], [0.0]
    for part in parts:
        moved.append(part.assign(onset=part["onset"] - part["onset"].min() + starts[-1]))
        starts.append(moved[-1]["onset"].max() + max(duration, step))
    return pd.concat(moved), step, starts[1:-1]


def _blocks_of(table: pd.DataFrame, length: float, step: float) -> list[Span]:
    """Join neighbouring windows of one label."""
    known = table.dropna(subset="label")
    keys = known[[name for name in ("label", "recording", "block") if name in known]]
    new = (keys != keys.shift()).any(axis=1) | (known["onset"].diff() > length + step)
    runs = known.groupby(new.cumsum().to_numpy())
    return [
        (run["onset"].iloc[0], np.ptp(run["onset"]) + length, run["label"].iloc[0])
        for _, run in runs
    ]


def _line(
    times: np.ndarray, values: np.ndarray, step: float, smoothing: float | None, joints: list[float]
) -> tuple[np.ndarray, np.ndarray]:
    """Average over time, and break the line wherever nothing was scored."""
    scored = np.flatnonzero(~np.isnan(values))
    times, values = times[scored], values[scored]
    cuts = (np.diff(scored) > 1) | (np.diff(times) > 3.5 * step)
    cuts |= np.diff(np.searchsorted(joints, times)) > 0
    x: list[Any] = []
    y: list[Any] = []
    for run in np.split(np.arange(len(times)), np.flatnonzero(cuts) + 1):
        own, means = times[run], values[run]
        if smoothing is not None:
            first = np.searchsorted(own, own - smoothing / 2)
            stop = np.searchsorted(own, own + smoothing / 2, side="right")
            total = np.r_[0, np.cumsum(means)]
            means = (total[stop] - total[first]) / (stop - first)
        x += [own, [np.nan]]
        y += [means, [np.nan]]
    return np.concatenate(x)[:-1], np.concatenate(y)[:-1]


def _range(values: np.ndarray) -> tuple[float, float]:
    known = values[~np.isnan(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    return (low, high) if high > low else (low - 0.5, high + 0.5)


def _draw_artefacts(
    ax: Axes, times: np.ndarray, shares: np.ndarray, step: float, top: float, room: float
) -> dict[str, Any]:
    """Hang a bar from the top for each window's share of artefacts; return the legend's entry."""
    depth, spoilt = 0.14 * room, shares > 0
    ax.axhline(top - depth, color=_OTHER, lw=0.5)
    ax.bar(times[spoilt], -depth * shares[spoilt], step, top, color=_ARTEFACT, lw=0)
    return {"artefacts (share of window)": Patch(color=_ARTEFACT)}


def _draw_blocks(
    ax: Axes,
    blocks: Sequence[Span],
    levels: list[Any],
    heights: np.ndarray,
    low: float,
    high: float,
) -> dict[str, Any]:
    """Draw each block in a strip and, as a line, at its level; return the legend's entries."""
    shades = dict(zip(map(str, levels), level_colors(len(levels)), strict=True))
    height_of = dict(zip(map(str, levels), heights, strict=False))
    for onset, length, label in blocks:
        shade = shades.get(str(label), _OTHER)
        strip = (low - 0.15 * (high - low), 0.08 * (high - low))
        ax.broken_barh([(onset, length)], strip, facecolor=shade, edgecolor="white", lw=0.6)
        if str(label) in height_of:
            ax.hlines(height_of[str(label)], onset, onset + length, shade, lw=2, zorder=1)
    present = dict.fromkeys(str(label) for *_, label in blocks)
    entries = {name: Patch(color=shade) for name, shade in shades.items() if name in present}
    if others := [name for name in present if name not in shades]:
        entries[listing(others, 2)] = Patch(color=_OTHER)
    return entries if len(entries) <= 10 else {}
