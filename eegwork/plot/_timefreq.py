"""Figures of time and frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from eegwork import dsp
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_switches
from eegwork.dsp._envelope import Span
from eegwork.dsp._fourier import decibels
from eegwork.dsp._wavelet_coherence import SMOOTHING_CYCLES, coherency_rows
from eegwork.plot._excerpt import excerpt
from eegwork.plot._style import GREY, SEQUENTIAL, color, get_axes, plain, set_heading
from eegwork.plot._time_axis import (
    draw_cone,
    draw_map,
    draw_power,
    frequency_range,
    sample_times,
    thinned,
    wavelets_for,
)
from eegwork.preprocessing._filter import Filter

_ARROWS = (12, 36)  # rows and columns
_LEAST_COHERENCE = 0.6  # for an arrow
_FLOOR = -80.0  # dB


@fill_doc
def spectrogram(
    signal: Any,
    channel: str | None = None,
    *,
    sfreq: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    l_freq: float = 1.0,
    h_freq: float | None = None,
    baseline: Span | None = None,
    segment: float = 1.0,
    overlap: float = 0.75,
    window: str = "hann",
    pad_to: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the power of one channel over time, from the short-time Fourier transform.

    Parameters
    ----------
    %(drawn_signal)s
    %(drawn_channel)s
    %(array_sfreq)s
    %(drawn_times)s
    l_freq : float, default=1.0
        The lowest frequency to draw, in Hz.
    h_freq : float, optional
        The highest; by default 40 Hz, or as far as the rate allows.
    %(drawn_baseline)s
    %(stft_segment)s
    overlap : float, default=0.75
        The share of a segment that the next one covers too, from 0 to below 1.
    %(window)s
    %(pad_to)s
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.dsp.stft : Compute the short-time Fourier transform, on the segments that lie wholly in
        the signal.
    scalogram : Draw the wavelet power of one channel over time, with the cone of influence paled.
    """
    part = excerpt(signal, channel, 1, sfreq, tmin, tmax)
    low, high = frequency_range(l_freq, h_freq, part.sfreq)
    power: Any = 0.0
    for row in part.data[:, 0]:
        freqs, times, bins = dsp.stft(
            row, part.sfreq, segment=segment, overlap=overlap, window=window, pad_to=pad_to
        )
        shown = (freqs >= low - 1e-9) & (freqs <= high + 1e-9)
        power += np.abs(bins[shown]) ** 2 / (2 * len(part.data))
    if min(power.shape) < 2:
        raise UnsuitableDataError(
            f"segment={segment:g} s gives {len(times)} segments, and {shown.sum()} frequencies "
            f"from {low:g} to {high:g} Hz. A picture needs two of each: shorter segments give more "
            "of the first, and longer ones more of the second."
        )
    return draw_power(ax, part, thinned(part.start + times), freqs[shown], thinned(power), baseline)


@fill_doc
def scalogram(
    signal: Any,
    channel: str | None = None,
    *,
    sfreq: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    l_freq: float = 2.0,
    h_freq: float | None = None,
    baseline: Span | None = None,
    wavelet: str = "morlet",
    n_cycles: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the wavelet power of one channel over time, with the cone of influence paled.

    Parameters
    ----------
    %(drawn_signal)s
    %(drawn_channel)s
    %(array_sfreq)s
    %(drawn_times)s
    %(drawn_freqs)s
    %(drawn_baseline)s
        Keep it out of the cone, where power is too low.
    %(continuous_wavelet)s
    %(n_cycles)s
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.dsp.cwt : Compute the continuous wavelet transform.
    spectrogram : Draw the power of one channel over time, from the short-time Fourier transform.
    """
    part = excerpt(signal, channel, 1, sfreq, tmin, tmax)
    bank = wavelets_for(part, *frequency_range(l_freq, h_freq, part.sfreq), wavelet, n_cycles)
    scale = 0.5 if wavelet == "morlet" else 1.0  # so that a sine has its mean square
    rows = bank.apply(part.data[:, 0])
    power = scale * np.array([thinned((np.abs(row) ** 2).mean(axis=0)) for row in rows])
    ax = draw_power(ax, part, thinned(sample_times(part)), bank.freqs, power, baseline)
    draw_cone(ax, part, bank)
    return ax


@fill_doc
def wavelet_coherence(
    signal: Any,
    pair: Sequence[str] | str | None = None,
    *,
    sfreq: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    l_freq: float = 2.0,
    h_freq: float | None = None,
    n_cycles: float | None = None,
    smoothing_cycles: float = SMOOTHING_CYCLES,
    ax: Axes | None = None,
) -> Axes:
    """Draw the coherence of two channels over time, with arrows for their phase difference.

    An arrow points right where the channels are in phase, and up where the first leads by a
    quarter cycle. Arrows stand outside the cone of influence, where coherence is 0.6 or more.
    That is no test: unrelated signals reach it in patches.

    Parameters
    ----------
    signal : Recording, mne.io.Raw, Windows, mne.Epochs or ndarray
        A recording is drawn with its blocks named and its bad spans in grey. Of epochs, the mean is
        drawn. An array is (2, samples) or (epochs, 2, samples).
    pair : (str, str) or "Fz-Pz", optional
        The channels, if there are more than two.
    %(array_sfreq)s
    %(drawn_times)s
    %(drawn_freqs)s
    %(n_cycles)s
    %(smoothing_cycles)s
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.dsp.wavelet_coherence : Compute the coherence and the phase difference of two signals,
        over time and frequency.
    scalogram : Draw the wavelet power of one channel over time, with the cone of influence paled.
    """
    part = excerpt(signal, pair, 2, sfreq, tmin, tmax)
    bank = wavelets_for(part, *frequency_range(l_freq, h_freq, part.sfreq), "morlet", n_cycles)
    sizes, angles = [], []
    for row in coherency_rows(part.data[:, 0], part.data[:, 1], bank, smoothing_cycles):
        sizes.append(thinned((np.abs(row) ** 2).mean(axis=0)))
        angles.append(np.angle(thinned(row.mean(axis=0))))
    times, coherence = thinned(sample_times(part)), np.minimum(sizes, 1)
    ax = draw_map(ax, part, times, bank.freqs, coherence, "Coherence", SEQUENTIAL, (0, 1))
    draw_cone(ax, part, bank)

    rows, columns = (
        np.linspace(0, size, 2 * count + 1)[1::2].astype(int)
        for size, count in zip(coherence.shape, _ARROWS, strict=True)
    )
    rows, columns = np.meshgrid(rows, columns)
    inside = np.minimum(times - part.start, part.stop - times)[columns] > bank.cone[rows]
    kept = inside & (coherence[rows, columns] >= _LEAST_COHERENCE)
    rows, columns = rows[kept], columns[kept]
    if kept.any():
        phase = np.array(angles)[rows, columns]
        arrows = (times[columns], bank.freqs[rows], np.cos(phase), np.sin(phase))
        ax.quiver(*arrows, pivot="middle", scale=50, width=0.0025, headwidth=4)
    return ax


@fill_doc
def comodulogram(
    signal: Any,
    channel: str | None = None,
    *,
    sfreq: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    phase_freqs: ArrayLike | None = None,
    amplitude_freqs: ArrayLike | None = None,
    width: float = 2.0,
    method: str = "tort",
    ax: Axes | None = None,
) -> Axes:
    """Draw how much each fast rhythm's amplitude follows each slow rhythm's phase.

    Cells whose two bands overlap stay blank. The colours are scaled to the highest value, so even
    noise has a peak. Test it with :func:`eegwork.dsp.pac_test`.

    Parameters
    ----------
    signal : Recording, mne.io.Raw, Windows, mne.Epochs or ndarray
        A recording must have no bad span between `tmin` and `tmax`. Of epochs, the mean is drawn.
        An array is one channel in microvolts: (samples,) or (epochs, samples).
    %(drawn_channel)s
    %(array_sfreq)s
    %(drawn_times)s
    %(phase_freqs)s
    %(amplitude_freqs)s
    %(phase_width)s
    %(pac_method)s
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.dsp.comodulogram : Compute phase-amplitude coupling for each slow frequency and each
        fast one.
    eegwork.dsp.pac_test : Give phase-amplitude coupling a z-score and a p-value, in each epoch.
    """
    part = excerpt(signal, channel, 1, sfreq, tmin, tmax)
    if part.bad_spans:
        raise UnsuitableDataError(
            f"There is a bad span at {part.bad_spans[0][0]:g} s, and an artefact looks like "
            "coupling. Choose another stretch with tmin and tmax, or pass the X of make_windows."
        )
    slow, fast, coupling = dsp.comodulogram(
        part.data, part.sfreq, phase_freqs, amplitude_freqs, width=width, method=method
    )
    if min(len(slow), len(fast)) < 2 or (np.diff(slow) <= 0).any() or (np.diff(fast) <= 0).any():
        raise ValueError(
            "A picture needs two or more rising values in phase_freqs and in amplitude_freqs; got "
            f"{slow.tolist()} and {fast.tolist()}."
        )
    ax = get_axes(ax, (5.6, 4.2))
    mean = coupling.mean(axis=(0, 1))
    mesh = ax.pcolormesh(slow, fast, mean, cmap=SEQUENTIAL, vmin=0, shading="nearest")
    label = "Modulation index" if method == "tort" else "Mean vector length (µV)"
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel="Phase frequency (Hz)", ylabel="Amplitude frequency (Hz)")
    ax.set_title(plain(part.title))
    return ax


def filter_response(
    stage: Filter,
    sfreq: float | None = None,
    *,
    db: bool = True,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the gain of a filter, with both its passes and all its notches. Its phase is zero.

    Parameters
    ----------
    stage : Filter
        Fitted or not.
    sfreq : float, optional
        The sampling rate in Hz; by default the stage's.
    db : bool, default=True
        Draw decibels, in place of the factor on the amplitude.
    label : str, optional
        The name in the legend; by default the stage's method and edges.
    ax : Axes, optional
        Where to draw. Several filters can share it.

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.dsp.filter_response : Compute the gain of `filter_signal`, with both its passes and all
        its notches.
    eegwork.preprocessing.Filter : A zero-phase band-, high- or low-pass filter, with a notch for
        line noise.
    """
    check_switches(db=db)
    if not isinstance(stage, Filter):
        raise TypeError(f"stage must be a Filter, as in Filter(1, 45); got {type(stage).__name__}.")
    rate = getattr(stage, "sfreq_", stage.sfreq) if sfreq is None else sfreq
    if rate is None:
        raise ValueError("The response depends on the sampling rate. Give sfreq, or fit the stage.")
    edges = (stage.l_freq, stage.h_freq, stage.notch)
    freqs, gain = dsp.filter_response(
        rate, *edges, method=stage.method, order=stage.order, harmonics=stage.harmonics
    )
    if label is None:
        label = f"{stage.method.upper()}, {stage.l_freq or 0:g}–{stage.h_freq or rate / 2:g} Hz"
    ax = get_axes(ax)
    values = decibels(gain**2) if db else gain
    ax.plot(freqs, values, color=color(len(ax.lines)), label=label)
    ax.set_xlabel("Frequency (Hz)")
    ax.margins(x=0)
    ax.set(ylabel="Gain (dB)" if db else "Gain", ylim=(_FLOOR, 5) if db else (0, 1.05))
    ax.grid(color=GREY, alpha=0.2)
    set_heading(ax, "Frequency response", ax.lines, [line.get_label() for line in ax.lines])
    return ax
