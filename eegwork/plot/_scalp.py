"""Figures on the head: where high load differs from low."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_integer, check_option, check_share, counted, listing
from eegwork.data._channel_names import normalize_name, standard_montage
from eegwork.features import PLV, BandPower
from eegwork.plot._levels import (
    as_table,
    as_windows,
    columns_of,
    one_band,
    subject_means,
    two_levels,
)
from eegwork.plot._style import DIVERGING, GREY, add_colorbar, get_axes, plain, set_heading
from eegwork.stats._anova import pairwise_tests

CORRECTIONS = {"holm": "Holm", "bonferroni": "Bonferroni", "fdr_bh": "FDR"}
_MOST_NAMES = 32
_RIM = 0.9  # of a map's radius
_STAR = "#FFE14D"
_EQUATOR = 0.8  # the radius of Fpz, T7, Oz and T8, where the outline of the head has 1


@fill_doc
def topomap(
    X: Any,
    y: ArrayLike,
    band: str | tuple[float, float] | None = None,
    *,
    levels: Sequence[Any] | None = None,
    unit: str | None = None,
    groups: ArrayLike | None = None,
    order: Sequence[Any] | None = None,
    alpha: float = 0.05,
    method: str = "holm",
    ax: Axes | None = None,
) -> Axes:
    """Draw a topographic map of high minus low load: the mean of the subjects' differences.

    A channel is a star if a paired t-test over subjects finds a difference there, corrected over
    the channels. Between the channels the map is interpolated, and shows nothing measured.

    Parameters
    ----------
    X : Windows, mne.Epochs, or a feature table
        From the signal, band power in dB is drawn. A table has columns like "ratio_x_Fz". There
        must be three channels or more, all with names of the 10-05 system.
    y : array-like of shape (rows,)
        Each row's level.
    band : str or (low, high), optional
        A name, or the edges in Hz; by default "alpha". For a table, the name of one of its
        bands, if it has several.
    levels : (low, high), optional
        The two labels to compare; by default the least and the most workload.
    unit : str, optional
        The unit of a table's values, for the colour bar, where the names do not tell.
    %(groups)s
    %(order)s
    alpha : float, default=0.05
        The significance level.
    method : {"holm", "bonferroni", "fdr_bh"}, default="holm"
        The correction for multiple comparisons.
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    connectivity : Draw the pairs of channels whose connectivity differs between high and low load.
    eegwork.stats.pairwise_tests : Run a paired two-sided t-test between each two levels, for each
        feature.
    """
    alpha = check_share("alpha", alpha)
    check_option("method", method, CORRECTIONS)
    if isinstance(X, pd.DataFrame):
        table, columns = columns_of(X, band, 1)
        names = [column.channels[0] for column in columns]
        title, unit = replace(columns[0], channels=()).label, unit or columns[0].unit
    elif unit is not None:
        raise ValueError("unit= is for a feature table. From the signal, power is drawn in dB.")
    else:
        bands, words = one_band("alpha" if band is None else band)
        X = as_windows(X, "topomap")
        table, names = 10 * BandPower(bands).fit_transform(X), X.ch_names
        title, unit = f"Power, {words}", "dB"
    if unknown := unplaced(names):
        raise UnsuitableDataError(
            f"A map needs each channel's place, and {listing(unknown)} is no name of the 10-05 "
            "system. Name the channels when reading ("
            + option("ch_names")
            + "), or leave these out ("
            + option("channels")
            + ")."
        )
    if len(names) < 3:
        raise UnsuitableDataError(
            f"A map needs three channels or more; there are {listing(names)}."
        )
    pair = two_levels(y, levels, order)
    means = subject_means(table, y, groups, pair)
    difference = (means[:, 1] - means[:, 0]).mean(axis=0)
    differs, verdict = np.zeros(len(names), dtype=bool), "1 subject, so no test"
    if len(means) > 1:
        tests = pairwise_tests(**as_table(means, pair), method=method)
        differs = (tests["p_adjusted"] <= alpha).to_numpy()
        verdict = "Stars:" if differs.any() else "No channel at"
        verdict += f" p ≤ {alpha:g} ({CORRECTIONS[method]}), {len(means)} subjects"

    ax = get_axes(ax, (4.6, 4.0))
    image = draw_map(ax, difference, names, differs, float(np.abs(difference).max()) or 1.0)
    add_colorbar(ax, image, f"{pair[1]} − {pair[0]}" + (f" ({unit})" if unit else ""))
    set_heading(ax, title)
    ax.set_xlabel(verdict, color=GREY, size="small")
    return ax


@fill_doc
def connectivity(
    X: Any,
    y: ArrayLike,
    band: str | tuple[float, float] | None = None,
    *,
    levels: Sequence[Any] | None = None,
    groups: ArrayLike | None = None,
    order: Sequence[Any] | None = None,
    alpha: float = 0.05,
    method: str = "holm",
    n_pairs: int | None = 10,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pairs of channels whose connectivity differs between high and low load.

    A pair is drawn if a paired t-test over subjects finds a difference, corrected over all
    pairs. Channels whose places are not all known stand on a ring.

    Parameters
    ----------
    X : Windows, mne.Epochs, or a feature table
        From the signal, PLV is drawn. A table has columns like "coherence_theta_Fz-Pz".
    y : array-like of shape (rows,)
        Each row's level.
    band : str or (low, high), optional
        A name, or the edges in Hz; by default "theta". For a table, the name of one of its
        bands, if it has several.
    levels : (low, high), optional
        The two labels to compare; by default the least and the most workload.
    %(groups)s
    %(order)s
    alpha : float, default=0.05
        The significance level.
    method : {"holm", "bonferroni", "fdr_bh"}, default="holm"
        The correction for multiple comparisons.
    n_pairs : int or None, default=10
        The most pairs to draw: those with the largest differences. None draws all that differ.
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    topomap : Draw a topographic map of high minus low load: the mean of the subjects' differences.
    eegwork.features.PLV : The phase-locking value over time within each epoch, from 0 to 1.
    """
    alpha = check_share("alpha", alpha)
    check_option("method", method, CORRECTIONS)
    if n_pairs is not None:
        check_integer("n_pairs", n_pairs, at_least=1)
    if isinstance(X, pd.DataFrame):
        table, columns = columns_of(X, band, 2)
        words = columns[0].band
    else:
        bands, words = one_band("theta" if band is None else band)
        X = as_windows(X, "connectivity")
        stage = PLV(bands)
        table, columns = stage.fit_transform(X), stage._describe()
    pairs, measure = [column.channels for column in columns], columns[0].measure
    pair = two_levels(y, levels, order)
    means = subject_means(table, y, groups, pair)
    if len(means) < 2:
        raise UnsuitableDataError(
            "connectivity tests each pair over subjects, and so needs two or more who have both "
            "levels. Where X names no subjects, give groups=."
        )
    tests = pairwise_tests(**as_table(means, pair), method=method)
    differing = tests[tests["p_adjusted"] <= alpha].sort_values("difference", key=abs)
    kept = differing if n_pairs is None else differing.tail(n_pairs)

    ax = get_axes(ax, (4.6, 4.0))
    names = list(dict.fromkeys(name for own in pairs for name in own))
    if not unplaced(names):
        places = {name: _places()[normalize_name(name)] for name in names}
        _draw_head(ax, max(1.0, *(np.hypot(*place) for place in places.values())))
    else:
        angles = 2 * np.pi * np.arange(len(names)) / len(names)
        places = dict(zip(names, 0.95 * np.c_[np.sin(angles), np.cos(angles)], strict=True))
        _frame(ax, 1.0)
    top = float(tests["difference"].abs().max()) or 1.0
    scale = ScalarMappable(Normalize(-top, top), DIVERGING)
    named = len(names) <= _MOST_NAMES
    size = min(420, 6000 / len(names)) if named else 12  # of a channel's disc, in points squared
    room = 0.03 + np.sqrt(size) / 180  # its radius and a margin, where the head's is 90 points
    arcs = [_arc(places, pairs[i], room) for i in kept.index]
    sizes = kept["difference"].to_numpy()
    widths = (1 + 2.5 * abs(sizes) / top) * min(1.0, 3.5 / np.sqrt(len(names)))
    # A grey edge keeps the palest lines in sight.
    ax.add_collection(LineCollection(arcs, colors="#BBBBBB", linewidths=widths + 0.6))
    ax.add_collection(
        LineCollection(arcs, array=sizes, cmap=DIVERGING, norm=scale.norm, linewidths=widths)
    )
    across, up = np.transpose(list(places.values()))
    ax.scatter(across, up, size, "white", edgecolors=GREY, zorder=3)
    for name, place in places.items() if named else ():
        ax.text(
            place[0], place[1], plain(name), ha="center", va="center", size=0.39 * np.sqrt(size)
        )
    add_colorbar(ax, scale, f"{pair[1]} − {pair[0]} ({measure})")
    set_heading(ax, f"{measure}, {words}")
    verdict = (
        f"{len(differing) or 'None'} of {counted(len(tests), 'pair')} at p ≤ {alpha:g} "
        f"({CORRECTIONS[method]}), {len(means)} subjects"
    )
    if len(kept) < len(differing):
        rising = (differing["difference"] > 0).sum()
        verdict += f"\n{rising} up, {len(differing) - rising} down; the largest {len(kept)} drawn"
    ax.set_xlabel(verdict, color=GREY, size="small")
    return ax


def unplaced(names: Sequence[str]) -> list[str]:
    """List the channels whose names tell no place on the head."""
    return [name for name in names if normalize_name(name) not in _places()]


def draw_map(
    ax: Axes,
    values: np.ndarray,
    names: Sequence[str],
    marked: np.ndarray,
    top: float,
    *,
    most_names: int = _MOST_NAMES,
) -> AxesImage:
    """Draw a head with a value for each channel, from -`top` to `top`, and star the `marked`."""
    import mne

    places = np.array([_places()[normalize_name(name)] for name in names])
    radius = max(1.0, np.hypot(*places.T).max())
    image, _ = mne.viz.plot_topomap(
        values,
        0.1 * places / radius,
        axes=ax,
        sphere=(0, 0, 0, 0.1),
        extrapolate="head",
        outlines=None,
        sensors=False,
        contours=0,
        res=128,
        cmap=DIVERGING,
        vlim=(-top, top),
        show=False,
    )
    image.set_extent(tuple(np.multiply(image.get_extent(), 10 * radius)))
    image.set_clip_path(Circle((0, 0), radius, transform=ax.transData))
    _draw_head(ax, radius)
    inks = _inks(image, places)
    # A shape and colour of their own: filled and hollow dots change roles on a dark ground.
    ax.scatter(places[~marked, 0], places[~marked, 1], s=7, c=inks[~marked].tolist(), lw=0)
    draw_stars(ax, places[marked], len(names))
    if len(names) <= most_names:
        above = np.add(places, (0, 0.11))
        for name, (across, up), ink in zip(names, above, _inks(image, above), strict=True):
            text = ax.text(across, up - 0.035, plain(name), ha="center", size="small", color=ink)
            if ink == "white" and np.hypot(across, up) > _RIM * radius:  # half of it is off the map
                text.set(color="black", path_effects=[withStroke(linewidth=2, foreground="white")])
    return image


def draw_stars(ax: Axes, places: np.ndarray, n_channels: int) -> None:
    """Mark places (stars, 2), the smaller the more channels there are."""
    size = min(130, 3000 / n_channels)
    ax.scatter(places[:, 0], places[:, 1], s=size, c=_STAR, marker="*", edgecolors="black", lw=0.6)


@cache
def _places() -> dict[str, np.ndarray]:
    """Project the standard positions as the textbooks do: Cz in the middle, the nose up."""
    points = standard_montage().get_positions()["ch_pos"]
    centre = np.mean([points[name] for name in ("Fpz", "Oz", "T7", "T8")], axis=0)
    right, front = (points["T8"] - points["T7"]) / 2, (points["Fpz"] - points["Oz"]) / 2
    axes = np.column_stack([right, front, points["Cz"] - centre])
    x, y, z = np.linalg.solve(axes, (np.array(list(points.values())) - centre).T)
    radius, angle = _EQUATOR * np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    return dict(zip(points, (radius * [np.cos(angle), np.sin(angle)]).T, strict=True))


def _inks(image: AxesImage, places: np.ndarray) -> np.ndarray:
    """Choose white where the map is dark at these places, and black elsewhere."""
    values, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    shares = (places - (left, bottom)) / (right - left, top - bottom)
    columns, rows = np.clip(shares * len(values), 0, len(values) - 1).astype(int).T
    dark = abs(values[rows, columns]) > 0.6 * image.get_clim()[1]
    return np.where(dark & (np.hypot(*places.T) < right), "white", "black")


def _draw_head(ax: Axes, reach: float) -> None:
    turn = np.linspace(0, 2 * np.pi, 181)
    ear = np.linspace(-np.pi / 2, np.pi / 2, 21)
    look: dict[str, Any] = {"color": "#444444", "lw": 1.2, "zorder": 0.9}
    ax.plot(np.cos(turn), np.sin(turn), **look)
    ax.plot([-0.13, 0, 0.13], [0.992, 1.12, 0.992], **look)
    for side in (-1, 1):
        ax.plot(side * (0.988 + 0.085 * np.cos(ear)), 0.16 * np.sin(ear), **look)
    _frame(ax, reach)


def _frame(ax: Axes, reach: float) -> None:
    edge = max(1.1, reach + 0.08)
    ax.set(xlim=(-edge, edge), ylim=(-edge, edge + 0.04), xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set_visible(False)


def _arc(places: dict[str, np.ndarray], pair: Sequence[str], room: float) -> np.ndarray:
    """Join two channels by the least bent curve that stays `room` away from all others.

    Where a dense cap leaves no such way, it is the curve that keeps furthest from them.
    """
    start, end = places[pair[0]], places[pair[1]]
    along = end - start
    normal = along @ [[0, 1], [-1, 0]]
    normal *= 1 if normal @ (start + end) >= 0 else -1  # outwards
    # Cubic Bézier curves, whose two inner points each stand off the straight line by a bend.
    steps = np.linspace(-0.6, 0.6, 25)
    bends = np.array(sorted(product(steps, steps), key=_cost))
    t = np.linspace(0, 1, 49)
    offsets = bends @ [3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t)]
    curves = start + np.outer(t, along) + offsets[..., np.newaxis] * normal
    reach = max(1.05, *(np.hypot(*place) + 0.05 for place in places.values()))
    curves = curves[np.linalg.norm(curves, axis=2).max(axis=1) <= reach]
    others = [place for name, place in places.items() if name not in pair]
    if not others:
        return curves[0]
    gaps = KDTree(others).query(curves, distance_upper_bound=room)[0].min(axis=1)
    return curves[np.minimum(gaps, room).argmax()]


def _cost(bends: tuple[float, float]) -> float:
    """Prefer a slight, even bow outwards, so that lines along one row of channels stay apart."""
    return (bends[0] - 0.1) ** 2 + (bends[1] - 0.1) ** 2 + (bends[0] - bends[1]) ** 2
