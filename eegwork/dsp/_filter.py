"""Zero-phase filters."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_number, check_option, check_switches, is_one_of
from eegwork.dsp._checks import check_signal

DEFAULT_NOTCH = 50.0
_NOTCH_WIDTH = 1.5  # Hz between the points of half amplitude, at every harmonic


class FilterDesign(NamedTuple):
    """A filter, ready to apply."""

    sfreq: float
    l_freq: float | None
    h_freq: float | None
    method: str
    sos: np.ndarray  # the notches, and for "iir" the band too
    rest: np.ndarray  # the state of `sos` after a constant input of 1, of shape (sections, 2)
    taps: np.ndarray  # for "fir"
    length: int  # the fewest samples that the filter makes sense on
    padding: int


@fill_doc
def filter_signal(
    data: ArrayLike,
    sfreq: float,
    l_freq: float | None = 1.0,
    h_freq: float | None = 45.0,
    notch: float | None = DEFAULT_NOTCH,
    *,
    method: str = "iir",
    order: int = 4,
    harmonics: bool = True,
) -> np.ndarray:
    """Apply a zero-phase band-, high- or low-pass filter, and a notch for line noise.

    Parameters
    ----------
    data : array-like of shape (..., samples)
        A signal with no gap. It may have any offset.
    %(sfreq)s
    %(edges)s
    %(notch)s
    %(filter_method)s
    %(filter_order)s
    %(harmonics)s

    Returns
    -------
    ndarray of the same shape

    See Also
    --------
    filter_response : Compute the gain of `filter_signal`, with both its passes and all its notches.
    eegwork.preprocessing.Filter : A zero-phase band-, high- or low-pass filter, with a notch for
        line noise.

    Notes
    -----
    %(filter_notes)s

    References
    ----------
    %(Widmann et al., 2015)s
    """
    check_switches(harmonics=harmonics)
    array = check_signal(data)
    design = design_filter(sfreq, l_freq, h_freq, notch, method, order, harmonics)
    check_length(design, array.shape[-1], "the signal")
    return apply_filter(array, design)


def design_filter(
    sfreq: float,
    l_freq: float | None,
    h_freq: float | None,
    notch: float | None,
    method: str,
    order: int,
    harmonics: bool,
) -> FilterDesign:
    """Validate the options of `filter_signal`, and design the filter."""
    check_option("method", method, ("iir", "fir", "fft"))
    if check_integer("order", order, at_least=1) != 4 and method != "iir":
        raise ValueError(f"order applies to method='iir' only. Leave it out with {method!r}.")
    sfreq = check_number("sfreq", sfreq, above=0)
    if is_one_of(notch, DEFAULT_NOTCH) and sfreq / 2 <= DEFAULT_NOTCH:
        notch = None
    edges = {"l_freq": l_freq, "h_freq": h_freq, "notch": notch}
    for name, value in edges.items():
        if value is None:
            continue
        edges[name] = check_number(f"{name}, unless it is None,", value, above=0)
        if value >= sfreq / 2:
            raise UnsuitableDataError(
                f"{name}={value:g} Hz is not below the Nyquist frequency, {sfreq / 2:g} Hz at a "
                f"rate of {sfreq:g} Hz. Lower it, or set {name}=None."
            )
    if l_freq is not None and h_freq is not None and l_freq >= h_freq:
        raise ValueError(f"l_freq={l_freq:g} must be below h_freq={h_freq:g}.")
    return _design(sfreq, *edges.values(), method, order, bool(harmonics))


def check_length(design: FilterDesign, n_times: int, what: str) -> None:
    """Raise if the filter is longer than `n_times` samples."""
    if n_times < design.length:
        other = ", or use method='iir', which is shorter" if design.method == "fir" else ""
        raise UnsuitableDataError(
            f"The filter is longer than {what}: it needs {design.length / design.sfreq:.3g} s "
            f"({design.length} samples), and there are {n_times / design.sfreq:.3g} s. Filter the "
            f"continuous recording before cutting it, or raise the lowest edge{other}."
        )


def apply_filter(data: np.ndarray, design: FilterDesign) -> np.ndarray:
    """Filter (..., samples) of any length, mirrored at both ends, without any check."""
    n_times, pad = data.shape[-1], design.padding
    if not pad:
        return data.copy()
    offset = data.mean(axis=-1, keepdims=True)
    # Mirroring through the end point keeps the slope, but makes a step in the local mean, which
    # a high-pass filter would turn into a long swing.
    mirror = "odd" if design.l_freq is None else "even"
    widths = [(0, 0)] * (data.ndim - 1) + [(pad, pad)]
    padded = np.pad(data, widths, mode="reflect", reflect_type=mirror)  # type: ignore[call-overload]
    padded -= offset
    if len(design.sos):
        # As sosfiltfilt(padlen=0), which would solve for the state at rest in every call.
        rest = design.rest.reshape(-1, *(1,) * (data.ndim - 1), 2)
        for _ in ("forwards", "backwards"):
            padded = signal.sosfilt(design.sos, padded, zi=rest * padded[..., :1])[0][..., ::-1]
    if len(design.taps):
        taps = design.taps.reshape((1,) * (data.ndim - 1) + (-1,))
        padded = signal.oaconvolve(padded, taps, mode="same", axes=-1)
    if design.method == "fft":
        n_fft = fft.next_fast_len(padded.shape[-1], real=True)
        mask = _mask(fft.rfftfreq(n_fft, 1 / design.sfreq), design.l_freq, design.h_freq)
        padded = fft.irfft(fft.rfft(padded, n_fft) * mask, n_fft)
    filtered = padded[..., pad : pad + n_times]
    return filtered + offset if design.l_freq is None else np.ascontiguousarray(filtered)


@lru_cache(maxsize=64)
def _design(
    sfreq: float,
    l_freq: float | None,
    h_freq: float | None,
    notch: float | None,
    method: str,
    order: int,
    harmonics: bool,
) -> FilterDesign:
    sections, taps = [np.empty((0, 6))], np.empty(0)
    edges = [edge for edge in (l_freq, h_freq) if edge is not None]
    length = round(sfreq / edges[0]) if edges else 0
    padding = 3 * max(length, round(sfreq / (edges[1] - edges[0])) if len(edges) == 2 else 0)
    if edges and method == "iir":
        kind = "bandpass" if len(edges) == 2 else "lowpass" if l_freq is None else "highpass"
        sections.append(signal.butter(order, np.squeeze(edges), kind, fs=sfreq, output="sos"))
    elif edges and method == "fir":
        from mne.filter import create_filter

        taps = create_filter(None, sfreq, l_freq, h_freq, verbose="error")
        length = padding = len(taps)
    elif edges:
        padding = max(padding, round(3 * sfreq))
    if notch is not None:
        count = math.ceil(sfreq / 2 / notch) - 1 if harmonics else 1
        for hum in notch * np.arange(1, count + 1):
            sections.append(np.concatenate(signal.iirnotch(hum, hum / _NOTCH_WIDTH, sfreq))[None])
        length, padding = max(length, round(sfreq / notch)), max(padding, round(sfreq))
    sos = np.concatenate(sections)
    rest = signal.sosfilt_zi(sos) if len(sos) else np.empty((0, 2))
    return FilterDesign(sfreq, l_freq, h_freq, method, sos, rest, taps, length, padding)


def _mask(freqs: np.ndarray, l_freq: float | None, h_freq: float | None) -> np.ndarray:
    outside = np.zeros_like(freqs)
    if l_freq is not None:
        outside += np.clip((l_freq - freqs) / min(1.0, l_freq / 2), 0, 1)
    if h_freq is not None:
        outside += np.clip(freqs - h_freq, 0, 1)
    return 0.5 + 0.5 * np.cos(np.pi * outside)
