"""Estimating channels from others, with MNE's spherical splines (Perrin et al., 1989)."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from eegwork._errors import UnsuitableDataError
from eegwork._validation import listing
from eegwork.data._channel_names import normalize_name, standard_montage
from eegwork.data._mne import make_info
from eegwork.data._samples import read_only

FEWEST_SOURCES = 3


def interpolation_matrix(sources: Sequence[str], targets: Sequence[str]) -> np.ndarray:
    """Return the read-only matrix (targets, sources) that estimates `targets` from `sources`.

    ``matrix @ data`` takes (..., sources, samples). Each row adds up to 1, so the reference is
    kept. Targets need a name of the 10-05 system. A source without one gets no weight, and a
    target that is among the sources is copied.
    """
    return _matrix(tuple(map(normalize_name, sources)), tuple(map(normalize_name, targets)))


def has_position(name: str) -> bool:
    """Tell whether a channel's name says where it lies."""
    return normalize_name(name) in _standard_names()


@cache
def _standard_names() -> frozenset[str]:
    return frozenset(standard_montage().ch_names)


@lru_cache(maxsize=4096)
def _matrix(sources: tuple[str, ...], targets: tuple[str, ...]) -> np.ndarray:
    import mne

    weights = dict(zip(sources, np.eye(len(sources)), strict=True))
    if wanted := [name for name in dict.fromkeys(targets) if name not in weights]:
        placed = list(filter(has_position, sources))
        _check_positions(placed, wanted)
        names = [*placed, *wanted]
        rows = [weights.get(name, np.zeros(len(sources))) for name in names]
        info = _info(tuple(sorted(names)))
        evoked = mne.EvokedArray(np.array(rows)[np.argsort(names)], info, verbose="error")
        evoked.info["bads"] = wanted
        evoked.interpolate_bads(origin=_centre(), verbose="error")
        weights |= {name: evoked.data[evoked.ch_names.index(name)] for name in wanted}
    return read_only(np.array([weights[name] for name in targets]).reshape(-1, len(sources)))


def _check_positions(placed: Sequence[str], wanted: Sequence[str]) -> None:
    if unplaced := [name for name in wanted if not has_position(name)]:
        raise UnsuitableDataError(
            f"{listing(unplaced)} cannot be interpolated: it is no name of the 10-05 system, so "
            "its position is not known. Name the channel after its position, or leave it out."
        )
    if len(placed) < FEWEST_SOURCES:
        raise UnsuitableDataError(
            f"Interpolating {listing(wanted)} takes {FEWEST_SOURCES} good channels with names of "
            f"the 10-05 system, and there is only {listing(placed) or 'none'}. Leave out "
            "those channels, or the recording."
        )


@lru_cache(maxsize=16)
def _info(names: tuple[str, ...]) -> Any:
    return make_info(names, 1.0)


@cache
def _centre() -> np.ndarray:
    """Fit the sphere to the whole montage: a few electrodes would not pin it down."""
    import mne

    info = make_info(standard_montage().ch_names, 1.0)
    return mne.bem.fit_sphere_to_headshape(info, units="m", verbose="error")[1]
