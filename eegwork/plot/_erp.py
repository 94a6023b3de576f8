"""The figure of event-related potentials."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.stats import t as student

from eegwork._core._inputs import as_epochs, is_array
from eegwork._core._levels import find_order
from eegwork._core._people import one_per_row
from eegwork._core._rows import Rows
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_share, check_switches, listing
from eegwork.dsp._erp import Baseline, Times, subtract_mean
from eegwork.features._erp import P300_CHANNELS
from eegwork.features._sites import Sites
from eegwork.plot._style import GREY, get_axes, level_colors, plain, set_heading
from eegwork.stats._anova import level_means


@fill_doc
def grand_average(
    X: Any,
    y: ArrayLike,
    *,
    channels: Sequence[str] = P300_CHANNELS,
    tmin: float = 0.3,
    tmax: float = 0.5,
    baseline: Baseline = (None, 0.0),
    missing: str = "error",
    groups: ArrayLike | None = None,
    order: Sequence[Any] | None = None,
    confidence: float = 0.95,
    within: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw the grand-average ERP of each class, with a confidence band and the window shaded.

    Each subject's trials are averaged first, so every subject counts once, and the band is a t
    interval over subjects. With one subject it is over that person's trials. It holds for each
    moment alone, and so is no test of the whole curve.

    Parameters
    ----------
    X : Windows or mne.Epochs
        Trials, usually after the filter and any cleaning.
    y : array-like of shape (rows,)
        Each trial's class or level of load.
    channels : list of str, default=("Cz", "Pz")
        The channels whose mean is drawn.
    tmin : float, default=0.3
        The start of the window to shade, in seconds from the event.
    tmax : float, default=0.5
        Its end.
    %(erp_baseline)s
    %(missing)s
    %(groups)s
    %(order)s
    %(confidence)s
    %(within)s
    %(ax)s

    Returns
    -------
    Axes
        Time is in milliseconds, and positive is up.

    See Also
    --------
    eegwork.features.ERPAmplitude : An ERP's mean amplitude, peak and latency in a time window; by
        default those of the P300.
    eegwork.data.make_trials : Cut recordings into labelled trials: one epoch around each event.
    """
    check_switches(within=within)
    if is_array(X):
        raise TypeError(
            "grand_average needs the trials' times and channels: give the X of make_trials, "
            "mne.Epochs, or Windows.from_array(data, sfreq, ch_names, tmin=...)."
        )
    trials = as_epochs(X, "grand_average")
    labels = one_per_row("y", y, len(trials))
    levels, _ = find_order(y, order)
    confidence = check_share("confidence", confidence)
    times = Times(trials.tmin, trials.shape[2], trials.sfreq)
    times.between(tmin, tmax, "The window")
    before = times.baseline(baseline)
    sites = Sites(channels, missing, True, "grand_average")
    correct = np.asarray if before is None else partial(subtract_mean, before)
    waves = sites.compute(trials, correct, None)[:, 0]

    subjects = Rows.of(trials, groups).subject
    if len(set(subjects)) == 1:
        if within:
            raise UnsuitableDataError("within=True needs two subjects or more, and X has one.")
        bands = _over_cases({level: waves[labels == level] for level in levels}, confidence)
        cases = f"the {len(waves)} trials of one subject"
    elif len(levels) == 1:
        if within:
            raise UnsuitableDataError("within=True needs two classes or more, and y has one.")
        means = pd.DataFrame(waves).groupby(subjects).mean().to_numpy()
        bands, cases = _over_cases({levels[0]: means}, confidence), f"{len(means)} subjects"
    else:
        table = level_means(
            waves, labels, groups=subjects, order=levels, confidence=confidence, within=within
        )
        columns = ["mean", "low", "high"]
        bands = [table.loc[table["level"] == level, columns].to_numpy().T for level in levels]
        cases = f"{table['n_subjects'].iloc[0]} subjects"

    ax = get_axes(ax)
    milliseconds = 1000 * times.at(np.arange(times.n_times))
    edges = [milliseconds[end] if t is None else 1000 * t for end, t in ((0, tmin), (-1, tmax))]
    ax.axvspan(edges[0], edges[1], color=GREY, alpha=0.12, linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.axvline(0, color=GREY, linewidth=0.6)
    lines = []
    for level, color, band in zip(levels, level_colors(len(levels)), bands, strict=True):
        mean, low, high = band
        ax.fill_between(milliseconds, low, high, color=color, alpha=0.18, linewidth=0)
        lines += ax.plot(milliseconds, mean, color=color, label=plain(level))
    kind = "within-subject bands" if within else "bands"
    set_heading(ax, f"Mean, with {100 * confidence:g} % {kind} over {cases}", lines, levels)
    ax.set(
        xlim=milliseconds[[0, -1]],
        xlabel="Time from the event (ms)",
        ylabel=f"Amplitude at {plain(listing(sites.names, 4))} (µV)",
    )
    return ax


def _over_cases(waves: dict[Any, np.ndarray], confidence: float) -> list[np.ndarray]:
    """Turn each class's independent waveforms (cases, samples) into its mean, low and high."""
    bands = []
    for level, own in waves.items():
        if len(own) < 2:
            raise UnsuitableDataError(
                f"The class {level!r} has one trial, and a band needs two or more."
            )
        error = own.std(axis=0, ddof=1) / np.sqrt(len(own))
        half = student.ppf((1 + confidence) / 2, len(own) - 1) * error
        bands.append(own.mean(axis=0) + np.outer([0, -1, 1], half))
    return bands
