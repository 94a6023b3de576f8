"""Frequency bands, and the bins of a spectrum that they cover."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, check_option

Band = tuple[float, float]
Bands = Mapping[str, Band] | Sequence[str] | None

BANDS: Mapping[str, Band] = MappingProxyType(
    {
        "delta": (1.0, 4.0),
        "theta": (4.0, 8.0),
        "alpha": (8.0, 13.0),
        "beta": (13.0, 30.0),
        "gamma": (30.0, 40.0),
    }
)
"""The default bands, in Hz. Each includes its lower edge, and not its upper one."""


def as_bands(bands: Any) -> dict[str, Band]:
    """Accept None for the defaults, names of default bands, or a mapping to (low, high) Hz."""
    if bands is None:
        return dict(BANDS)
    names = [bands] if isinstance(bands, str) else bands
    if isinstance(bands, Mapping) and bands:
        return {str(name): as_band(f"The band {name!r}", edges) for name, edges in bands.items()}
    if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
        for name in names:
            check_option("bands", name, BANDS)
        return {name: BANDS[name] for name in names}
    raise ValueError(
        "bands must map names to edges in Hz, as in {'theta': (4, 8)}, or list some of "
        f"{list(BANDS)}; got {bands!r}."
    )


def as_band(what: str, edges: Any) -> Band:
    """Validate one (low, high) pair."""
    if isinstance(edges, str) or not hasattr(edges, "__len__") or len(edges) != 2:
        raise ValueError(f"{what} must be (low, high) in Hz; got {edges!r}.")
    low = check_number(f"{what}'s lower edge", edges[0], at_least=0)
    return low, check_number(f"{what}'s upper edge", edges[1], above=low)


def check_bands(bands: Any, sfreq: float, n_times: int) -> dict[str, Band]:
    """Do as `as_bands`, and raise unless epochs of this rate and length can show each band."""
    checked = as_bands(bands)
    check_number("sfreq", sfreq, above=0)
    for name, (low, high) in checked.items():
        if high > sfreq / 2:
            raise UnsuitableDataError(
                f"The band {name!r} ({low:g}-{high:g} Hz) reaches above the Nyquist frequency, "
                f"{sfreq / 2:g} Hz at a rate of {sfreq:g} Hz. Lower it, or leave it out."
            )
        slowest = low or high
        if (n_times + 0.5) / sfreq < 1 / slowest:
            raise UnsuitableDataError(
                f"An epoch of {n_times / sfreq:g} s ({n_times} samples) is shorter than one cycle "
                f"of {slowest:g} Hz, in the band {name!r}. Use epochs of {1 / slowest:g} s or "
                "more, or leave that band out. Samples must be the last axis."
            )
    return checked


def band_bins(name: str, band: Band, sfreq: float, n_fft: int) -> slice:
    """Return the bins with low <= f < high of a spectrum of `n_fft` samples."""
    first, stop = (math.ceil(edge * n_fft / sfreq - 1e-9) for edge in band)
    if stop <= first:
        raise UnsuitableDataError(
            f"The band {name!r} ({band[0]:g}-{band[1]:g} Hz) falls between two bins of the "
            f"spectrum, which lie {sfreq / n_fft:.3g} Hz apart. Widen it, or use longer segments."
        )
    return slice(first, stop)
