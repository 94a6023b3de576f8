"""Drawing values over time and frequency."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, LogLocator, NullLocator, StrMethodFormatter

from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number
from eegwork.dsp._cwt import Wavelets, design_wavelets
from eegwork.dsp._envelope import Span, span_samples
from eegwork.dsp._fourier import decibels
from eegwork.dsp._limits import SAMPLES_PER_CYCLE, check_freqs, warn_on_rate
from eegwork.plot._excerpt import Excerpt
from eegwork.plot._style import DIVERGING, GREY, SEQUENTIAL, get_axes, plain

_TOP = 40.0  # Hz, by default
_N_WAVELETS = 60
_MOST_COLUMNS = 1500
_MOST_BLOCKS = 16
_RANGE = 40.0  # dB between the darkest and the brightest colour, at most


def frequency_range(l_freq: float, h_freq: float | None, sfreq: float) -> tuple[float, float]:
    """Validate the edges of the frequency axis."""
    if h_freq is None:
        h_freq = min(_TOP, sfreq / SAMPLES_PER_CYCLE)
    high = check_number("h_freq", h_freq, above=0, at_most=sfreq / 2)
    warn_on_rate(high, sfreq, stacklevel=4)
    return check_number("l_freq", l_freq, at_least=0, below=high), high


def wavelets_for(part: Excerpt, low: float, high: float, wavelet: str, n_cycles: Any) -> Wavelets:
    """Spread wavelets evenly over log frequency."""
    check_freqs("l_freq", low, part.sfreq)
    check_freqs("h_freq", high, part.sfreq)
    freqs = np.geomspace(low, high, _N_WAVELETS)
    cycles = n_cycles if n_cycles is None else check_number("n_cycles", n_cycles)
    return design_wavelets(part.sfreq, freqs, part.data.shape[-1], wavelet, cycles)


def sample_times(part: Excerpt) -> np.ndarray:
    """Return the time of each sample."""
    return part.start + np.arange(part.data.shape[-1]) / part.sfreq


def thinned(values: np.ndarray) -> np.ndarray:
    """Average neighbours along the last axis, down to about as many as a figure has pixels."""
    n_values = values.shape[-1]
    starts = np.arange(0, n_values, -(-n_values // _MOST_COLUMNS))
    return np.add.reduceat(values, starts, axis=-1) / np.diff(starts, append=n_values)


def draw_power(
    ax: Axes | None,
    part: Excerpt,
    times: np.ndarray,
    freqs: np.ndarray,
    power: np.ndarray,
    baseline: Span | None,
) -> Axes:
    """Draw power (freqs, times) in decibels, against 1 µV² or against a baseline."""
    good = np.ones(len(times), dtype=bool)
    if part.recording is not None:
        good = part.recording.good_mask()[(times * part.sfreq).astype(int)]
    if not good.any():
        raise UnsuitableDataError(
            "The whole stretch is marked as bad. Choose another with tmin and tmax."
        )
    if baseline is None:
        values = decibels(power)
        low, high = np.quantile(values[:, good], [0.02, 0.998])
        limits = (max(low, high - _RANGE), high)
        return draw_map(ax, part, times, freqs, values, "Power (dB re 1 µV²)", SEQUENTIAL, limits)
    span = span_samples("baseline", baseline, {}, part.start, part.sfreq, part.data.shape[-1])
    start, stop = part.start + np.array(span) / part.sfreq
    inside = good & (times >= start) & (times <= stop)
    if not inside.any():
        raise ValueError(
            f"baseline={baseline} holds none of the figure's times, which go from {times[0]:.3g} "
            f"to {times[-1]:.3g} s. Widen it, move it out of bad spans, or shorten the segments."
        )
    values = decibels(power) - decibels(power[:, inside].mean(axis=1, keepdims=True))
    most = max(float(np.quantile(np.abs(values[:, good]), 0.99)), 0.1)
    label = "Change from baseline (dB)"
    return draw_map(ax, part, times, freqs, values, label, DIVERGING, (-most, most))


def draw_map(
    ax: Axes | None,
    part: Excerpt,
    times: np.ndarray,
    freqs: np.ndarray,
    values: np.ndarray,
    label: str,
    cmap: str,
    limits: tuple[float, float],
) -> Axes:
    """Draw values (freqs, times) with a colour bar, and a recording's blocks and bad spans."""
    ax = get_axes(ax, (8.0, 4.0))
    mesh = ax.pcolormesh(times, freqs, values, cmap=cmap, shading="nearest", rasterized=True)
    mesh.set_clim(*limits)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)", title=plain(part.title))
    ax.set(xlim=(part.start, part.stop), ylim=(freqs[0], freqs[-1]))
    if part.recording is None:
        return ax
    for start, stop in part.bad_spans:
        ax.axvspan(start, stop, color=GREY, zorder=3)
    blocks = [
        (max(onset, part.start), min(onset + duration, part.stop), plain(name))
        for onset, duration, name in part.recording.blocks
        if onset < part.stop and onset + duration > part.start
    ]
    if 0 < len(blocks) <= _MOST_BLOCKS:
        starts, stops, names = zip(*blocks, strict=True)
        shade = "white" if cmap == SEQUENTIAL else "black"
        ax.vlines(sorted({*starts, *stops}), freqs[0], freqs[-1], color=shade, linewidth=0.8)
        top = ax.secondary_xaxis("top")
        top.set_xticks(np.add(starts, stops) / 2, names, fontsize="small")
        top.tick_params(length=0, labelrotation=45 if len(blocks) > 9 else 0)
    return ax


def draw_cone(ax: Axes, part: Excerpt, bank: Wavelets) -> None:
    """Make the frequency axis logarithmic, and pale the cone of influence."""
    ax.set_yscale("log")
    if bank.freqs[-1] > 4 * bank.freqs[0]:
        ax.yaxis.set_major_locator(LogLocator(2))
    else:
        ax.yaxis.set_major_locator(AutoLocator())
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_locator(NullLocator())
    reach = np.minimum(bank.cone, (part.stop - part.start) / 2)
    for end, edge in ((part.start, part.start + reach), (part.stop, part.stop - reach)):
        ax.fill_betweenx(bank.freqs, end, edge, color="white", alpha=0.6, linewidth=0)
        ax.plot(edge, bank.freqs, "--", color="black", linewidth=0.8)
