"""Figures of the signal and its features by level of load."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from eegwork._core._columns import describe
from eegwork._core._compute import compute_rows
from eegwork._core._levels import find_order
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import (
    check_number,
    check_option,
    check_share,
    check_switches,
    counted,
    listing,
)
from eegwork.data._channels import check_names, find_channels
from eegwork.data._windows import Windows
from eegwork.dsp._bands import BANDS
from eegwork.dsp._welch import segment_length, welch_psd
from eegwork.features import PLV, BandPower, Coherence, PeakFrequency
from eegwork.plot._levels import as_table, as_windows, subject_means
from eegwork.plot._style import GREY, get_axes, level_colors, name_ticks, plain, set_heading
from eegwork.stats._anova import level_means

_STAGES = {"power": BandPower, "peak": PeakFrequency, "plv": PLV, "coherence": Coherence}


@fill_doc
def spectra(
    X: Any,
    y: ArrayLike,
    *,
    channels: Sequence[str] | None = None,
    l_freq: float = 1.0,
    h_freq: float | None = None,
    segment: float = 2.5,
    groups: ArrayLike | None = None,
    order: Sequence[Any] | None = None,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw the power spectrum of each level of load.

    Each window's Welch spectrum is averaged over the channels and put in dB, then averaged within
    each subject and over subjects. The bands are within-subject intervals (Morey, 2008), for
    comparing the levels with each other; one subject has none.

    Parameters
    ----------
    X : Windows or mne.Epochs
        Usually after the filter.
    y : array-like of shape (rows,)
        Each row's level.
    channels : list of str, optional
        By default all.
    l_freq : float, default=1.0
        The lowest frequency to draw, in Hz.
    h_freq : float, optional
        The highest; by default 40 Hz, or as far as the rate allows.
    segment : float, default=2.5
        The length of Welch's segments in seconds, or the window if shorter.
    %(groups)s
    %(order)s
    %(confidence)s
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.dsp.psd : Estimate the power spectral density, in µV²/Hz or in decibels.
    feature_by_load : Draw a feature at each level of load: each subject, and the mean with its
        interval.

    References
    ----------
    %(Morey, 2008)s
    """
    X, confidence = as_windows(X, "spectra"), check_share("confidence", confidence)
    names = X.ch_names if channels is None else check_names(channels, "channels")
    nyquist = X.sfreq / 2
    h_freq = min(40.0, nyquist) if h_freq is None else h_freq
    h_freq = check_number("h_freq", h_freq, above=0, at_most=nyquist)
    l_freq = check_number("l_freq", l_freq, at_least=0, below=h_freq)
    n_fft = segment_length(segment, X.sfreq, X.shape[2])
    freqs = np.fft.rfftfreq(n_fft, 1 / X.sfreq)
    shown = np.flatnonzero((freqs >= l_freq) & (freqs <= h_freq))
    if len(shown) < 2:
        raise UnsuitableDataError(
            f"The spectrum has a value every {freqs[1]:g} Hz, too few for {l_freq:g} to "
            f"{h_freq:g} Hz. Widen the range, or use longer windows and segments."
        )
    function = partial(_decibels, sfreq=X.sfreq, n_fft=n_fft, bins=shown)
    key = (_decibels, n_fft, *shown.tolist())  # a page draws this again, for a phone
    table = pd.DataFrame(compute_rows(X, function, names, owner="spectra", key=key), X.row_index())
    levels = find_order(y, order)[0]
    means = subject_means(table, y, groups, levels)

    ax = get_axes(ax, (6.4, 3.8))
    freqs, lines = freqs[shown], []
    ends = None
    if min(means.shape[:2]) > 1:
        intervals = level_means(**as_table(means, levels), confidence=confidence, within=True)
        ends = intervals[["low", "high"]].to_numpy().reshape(len(freqs), len(levels), 2)
    for i, shade in enumerate(level_colors(len(levels))):
        lines += ax.plot(freqs, means[:, i].mean(axis=0), color=shade, lw=1.5)
        if ends is not None:
            ax.fill_between(freqs, ends[:, i, 0], ends[:, i, 1], color=shade, alpha=0.18, lw=0)
    for (low, high), letter in zip(BANDS.values(), "δθαβγ", strict=True):
        if freqs[0] < (middle := (low + high) / 2) < freqs[-1]:
            ax.axvline(high, color="#E2E2E2", lw=0.8, zorder=0)
            where = ax.get_xaxis_transform()
            ax.text(middle, 0.015, letter, color=GREY, ha="center", va="bottom", transform=where)
    ax.set(xlim=(freqs[0], freqs[-1]), xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)")
    place = listing(names) if len(names) <= 4 else f"mean of {len(names)} channels"
    set_heading(ax, f"{place}; {counted(len(means), 'subject')}", lines, levels)
    return ax


@fill_doc
def feature_by_load(
    X: Any,
    y: ArrayLike,
    feature: str | None = None,
    *,
    unit: str | None = None,
    groups: ArrayLike | None = None,
    order: Sequence[Any] | None = None,
    confidence: float = 0.95,
    within: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a feature at each level of load: each subject, and the mean with its interval.

    Parameters
    ----------
    X : Windows, mne.Epochs, a feature table, or one column of it
        From the signal, the feature is computed with the defaults of its stage, and power in dB.
    y : array-like of shape (rows,)
        Each row's level.
    feature : str, optional
        A column of the table, unless it has only one. For the signal, a name like
        "power_theta_Fz", "peak_alpha_Oz", "plv_theta_Fz-Pz" or "coherence_alpha_C3-C4".
    unit : str, optional
        The unit of a table's values, for the axis, where the name does not tell.
    %(groups)s
    %(order)s
    %(confidence)s
        One subject has no interval.
    %(within)s
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.stats.level_means : Give each feature's mean at each level, with its t interval over
        subjects.
    eegwork.stats.rm_anova : Run a one-way repeated-measures ANOVA over the levels of `y`, for each
        feature.
    """
    check_switches(within=within)
    confidence = check_share("confidence", confidence)
    if isinstance(X, pd.DataFrame | pd.Series):
        table = pd.DataFrame(X)
        if feature is None and table.shape[1] != 1:
            raise ValueError(f"Name one of the table's columns: {listing(table.columns, 5)}.")
        if feature is not None:
            check_option("feature", feature, table.columns)
            table = table[[feature]]
    else:
        if unit is not None:
            raise ValueError("unit= is for a feature table. From the signal, the unit is known.")
        table, unit = _compute(as_windows(X, "feature_by_load"), feature)
    (column,) = describe(table.columns)
    name, unit = column.label, unit or column.unit
    levels = find_order(y, order)[0]
    means = subject_means(table, y, groups, levels)

    ax = get_axes(ax, (4.6, 3.8))
    x = np.arange(len(levels))
    marks = {}
    if len(means) > 1:
        marks["subject"] = ax.plot(x, means[:, :, 0].T, color="#C4C4C4", lw=0.8)[0]
    mean = means[:, :, 0].mean(axis=0)
    (line,) = ax.plot(x, mean, color="#222222", lw=1.6)
    ax.scatter(x, mean, 60, level_colors(len(levels)), edgecolors="white", zorder=4)
    if min(means.shape[:2]) > 1:
        ends = level_means(**as_table(means, levels), confidence=confidence, within=within)
        ax.vlines(x, ends["low"], ends["high"], level_colors(len(levels)), lw=2.5, zorder=3)
        kind = "within-subject interval" if within else "interval"
        marks[f"mean, {100 * confidence:g} % {kind}"] = line
    name_ticks(ax, levels)
    ax.set(xlim=(-0.35, len(levels) - 0.65), xlabel="Load")
    ax.set_ylabel(plain(f"{name} ({unit})" if unit else name))
    set_heading(ax, counted(len(means), "subject"), list(marks.values()), list(marks))
    return ax


def _decibels(epochs: np.ndarray, sfreq: float, n_fft: int, bins: np.ndarray) -> np.ndarray:
    psd = welch_psd(epochs, sfreq, n_fft, max(bins[-1] + 1, 2))
    return 10 * np.log10(psd[..., bins].mean(axis=1))


def _compute(X: Windows, feature: str | None) -> tuple[pd.DataFrame, str | None]:
    """Compute the feature of this name; return it, and its unit."""
    (column,) = describe([feature], channels=X.ch_names)
    family, band, channels = column.family, column.band, list(column.channels)
    of_pair = family in ("plv", "coherence")
    if family not in _STAGES or band not in BANDS or len(channels) != 1 + of_pair:
        raise ValueError(
            f"feature={feature!r} cannot be computed from its name. Give one like 'power_theta_Fz'"
            f" or 'plv_alpha_Fz-Pz', of {listing(_STAGES)} in {listing(BANDS)}; or pass a table."
        )
    find_channels(channels, X.ch_names, "X")
    table = _STAGES[family]([band], channels=channels).fit_transform(X).set_axis([feature], axis=1)
    return (10 * table, "dB re 1 µV²") if family == "power" else (table, None)
