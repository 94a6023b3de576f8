"""Figures of independent components."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from eegwork._core._interpolation import has_position
from eegwork._docs import fill_doc
from eegwork._validation import check_integer, check_number, check_option, listing
from eegwork.data._channels import check_names, find_channels
from eegwork.data._mne import make_info
from eegwork.data._recording import Recording
from eegwork.plot._style import DIVERGING, GREY, color, get_axes, plain
from eegwork.preprocessing._ica import ICACleaner
from eegwork.preprocessing._ica_plan import removal
from eegwork.preprocessing._iclabel_network import CLASSES

_SECONDS = 10.0
_MOST_CHANNELS = 8


def ica_components(
    cleaner: ICACleaner,
    recording: Any,
    *,
    components: str | Sequence[int] = "removed",
    channels: Sequence[str] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw components with their scalp maps, above the signal before and after cleaning.

    Each component is drawn at its size in the channel where it is largest.

    Parameters
    ----------
    cleaner : ICACleaner
        Fitted.
    recording : Recording or mne.io.Raw
        What the cleaner is given; in a pipeline, the output of the stages before it. With
        ``fit_on="calibration"`` and no such block in it, pass ``cleaner.freeze(baseline)``.
    components : "removed", "all" or list of int, default="removed"
        Which components to draw.
    channels : list of str, optional
        Which channels to draw. By default the eight that change most.
    tmin, tmax : float, optional
        The stretch to draw, in seconds. By default the 10 s that change most.
    ax : Axes, optional
        Where to draw. The maps stand to its right.

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.preprocessing.ICACleaner : Remove clear eye components, and muscle components if asked,
        with one ICA a recording.
    """
    if not isinstance(cleaner, ICACleaner):
        raise TypeError(f"cleaner must be a fitted ICACleaner; got {type(cleaner).__name__}.")
    given, found, verdicts = cleaner._inspect_one(recording)
    names, before = given.ch_names, given.data
    after = removal(found, verdicts)(given)[: len(names)]
    numbers = _numbers(components, [verdict.removed for verdict in verdicts])
    shown = _stretch(given, before - after, tmin, tmax)
    if channels is None:
        change = np.abs(before - after)[:, shown].max(axis=1)
        rows = sorted(np.argsort(-change, kind="stable")[:_MOST_CHANNELS])
    else:
        rows = find_channels(check_names(channels, "channels"), names, given.describe())

    level = np.median(before[:, shown], axis=1, keepdims=True)
    before, after = before[:, shown] - level, after[:, shown]
    after = after - np.median(after - before, axis=1, keepdims=True)
    sources = found.unmixing[numbers] @ before
    sources *= np.abs(found.mixing[:, numbers]).max(axis=0)[:, np.newaxis]
    gap = max(1.5 * np.percentile(np.abs(np.vstack([before[rows], sources])), 99.9), 1.0)
    places = -gap * np.r_[1.6 * np.arange(len(numbers)), 1.6 * len(numbers) + np.arange(len(rows))]
    times = np.arange(shown.start, shown.stop) / given.sfreq

    ax = get_axes(ax, (9.0, 1.6 + 0.45 * (1.6 * len(numbers) + len(rows))))
    labels = []
    for number, source, place in zip(numbers, sources, places, strict=False):
        verdict = verdicts[number]
        ax.plot(times, source + place, color=color(3) if verdict.removed else "black", lw=0.7)
        labels.append(f"IC {number}: {verdict.label}\n{'removed' if verdict.removed else 'kept'}")
        box = (1.0, place - 0.75 * gap, 0.12, 1.5 * gap)
        _scalp_map(ax, box, found.mixing[:, number], names)
    for row, place in zip(rows, places[len(numbers) :], strict=True):
        (old,) = ax.plot(times, before[row] + place, color=color(1), lw=0.7)
        (new,) = ax.plot(times, after[row] + place, color=color(0), lw=0.7)
        labels.append(plain(names[row]))
    ax.set_yticks(places, labels)
    ax.set(xlim=times[[0, -1]], ylim=(places[-1] - gap, 1.2 * gap), xlabel="Time (s)")
    _scale_bar(ax, places[-1], gap)
    count = sum(verdict.removed for verdict in verdicts)
    ax.set_title(f"{count or 'None'} of {len(verdicts)} components removed", loc="left")
    ax.legend(
        [old, new],
        ["before", "after"],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        frameon=False,
        borderaxespad=0,
    )
    return ax


@fill_doc
def iclabel_classes(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw how many components of a recording fall in each ICLabel class, stage by stage.

    Parameters
    ----------
    table : DataFrame
        From :func:`eegwork.preprocessing.iclabel_table`. Bars are means over its recordings, and
        where there are several, each is a dot.
    %(ax)s

    Returns
    -------
    Axes
    """
    missing = [name for name in ("stage", *CLASSES) if name not in getattr(table, "columns", ())]
    if missing or not len(table):
        lacks = f"the columns {listing(missing)}" if missing else "rows"
        raise ValueError(f"table must come from iclabel_table; it lacks {lacks}.")
    ax = get_axes(ax, (7.5, 4.0))
    stages = table.groupby("stage", sort=False, observed=True)
    width = 0.8 / stages.ngroups
    bars, labels = [], []
    for position, (stage, lines) in enumerate(stages):
        counts = lines[list(CLASSES)].to_numpy(dtype=float)
        x = np.arange(len(CLASSES)) - 0.4 + (position + 0.5) * width
        bars.append(ax.bar(x, counts.mean(axis=0), width, color=color(position)))
        labels.append(plain(stage))
        if len(counts) > 1:
            spread = np.linspace(-0.25, 0.25, len(counts))[:, np.newaxis] * width
            ax.plot((x + spread).ravel(), counts.ravel(), ".", color="black", ms=3, alpha=0.6)
    ax.set_xticks(range(len(CLASSES)), [name.replace(" ", "\n") for name in CLASSES])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="ICLabel's class", ylabel="Components in a recording")
    ax.legend(bars, labels, title="Stage", frameon=False)
    return ax


def _numbers(components: str | Sequence[int], removed: list[bool]) -> list[int]:
    if isinstance(components, str):
        check_option("components", components, ("removed", "all"))
        return [number for number, gone in enumerate(removed) if gone or components == "all"]
    numbers = [check_integer("Each of components", number) for number in components]
    if numbers and max(numbers) >= len(removed):
        raise ValueError(f"There is no component {max(numbers)}; the last is {len(removed) - 1}.")
    return numbers


def _stretch(
    recording: Recording, change: np.ndarray, tmin: float | None, tmax: float | None
) -> slice:
    sfreq, length = recording.sfreq, recording.duration
    if tmax is not None:
        check_number("tmax", tmax, at_least=2 / sfreq, at_most=length)
    if tmin is not None:
        check_number("tmin", tmin, at_least=0, at_most=(tmax or length) - 2 / sfreq)
    elif tmax is not None:
        tmin = max(tmax - _SECONDS, 0)
    else:
        # Capped, so that several blinks count for more than one huge transient.
        size = np.abs(change - np.median(change, axis=1, keepdims=True)).max(axis=0)
        total = np.cumsum(np.minimum(size, 100) * recording.good_mask())
        span = min(round(_SECONDS * sfreq), len(total) - 1)
        tmin = int((total[span:] - total[:-span]).argmax()) / sfreq
    return slice(round(tmin * sfreq), round((tmax or min(tmin + _SECONDS, length)) * sfreq))


def _scalp_map(ax: Axes, box: tuple, pattern: np.ndarray, names: list[str]) -> None:
    """Draw a pattern as a map, or as one bar a channel where their places are not known."""
    import mne

    inset = ax.inset_axes(box, transform=ax.get_yaxis_transform())
    rows = [i for i, name in enumerate(names) if has_position(name) and pattern[i]]
    if len(rows) < 4:
        inset.bar(range(len(names)), pattern, color=GREY)
        inset.set_axis_off()
        return
    info = make_info([names[row] for row in rows], 1.0)
    top = np.abs(pattern).max()
    mne.viz.plot_topomap(
        pattern[rows], info, axes=inset, cmap=DIVERGING, vlim=(-top, top), contours=0, show=False
    )
    for line in inset.lines:
        line.set_linewidth(0.6)


def _scale_bar(ax: Axes, place: float, gap: float) -> None:
    power = 10 ** np.floor(np.log10(gap))
    size = max(step * power for step in (1, 2, 5) if step * power <= gap)
    where = ax.get_yaxis_transform()
    ends = [place - size / 2, place + size / 2]
    ax.plot([1.015, 1.015], ends, color="black", lw=1.5, transform=where, clip_on=False)
    ax.text(1.025, place, f"{size:g} µV", va="center", transform=where)
