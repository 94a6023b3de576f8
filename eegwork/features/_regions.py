"""Averaging neighbouring channels, for the features that grow with the square of their number."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.cluster.hierarchy import cut_tree, ward

from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._core._interpolation import has_position
from eegwork._errors import option
from eegwork._validation import check_integer, listing
from eegwork._warnings import warn
from eegwork.data._channel_names import normalize_name, standard_montage
from eegwork.features._base import EpochFeature


class RegionalFeature(EpochFeature):
    """A feature that reads the mean signals of `max_channels` regions, if there are more."""

    max_channels: int | None = None
    regions_: dict[str, list[str]] | None = None

    def _fit(self, epochs: Epochs) -> None:
        self.__dict__.pop("regions_", None)
        super()._fit(epochs)
        if self.max_channels is not None:
            count = check_integer("max_channels", self.max_channels, at_least=2)
            if len(self.ch_names_) > count and getattr(self, "pairs", None) is None:
                regions = neighbourhoods(tuple(self.ch_names_), count)
                self.regions_ = {name: list(members) for name, members in regions.items()}
                _warn_of_unplaced(self.ch_names_, count)

    def _signal_names(self) -> list[str]:
        """Name the signals that the feature is computed from: channels or regions."""
        return list(self.regions_ or self.ch_names_)

    def _on_regions(self, plan: Plan) -> Plan:
        """Put the averaging before a plan."""
        if self.regions_ is None:
            return plan
        inside = np.array(
            [[name in own for name in self.ch_names_] for own in self.regions_.values()]
        )
        weights = inside / inside.sum(axis=1, keepdims=True)
        return Plan(lambda epochs: plan(weights @ epochs))


def _warn_of_unplaced(names: Sequence[str], count: int) -> None:
    if unplaced := [name for name in names if not has_position(name)]:
        warn(
            f"The {len(names)} channels are averaged into {count} regions. The position of "
            f"{listing(unplaced, 4)} is not known, so their order in the list stands in for it, "
            "and a region may join distant electrodes. Give them their 10-05 names when reading ("
            + option("ch_names")
            + f"), or keep at most {count} ("
            + option("channels")
            + ").",
            stacklevel=1,  # with one text and place, Python shows it once for all stages
        )


@lru_cache(maxsize=16)
def neighbourhoods(names: tuple[str, ...], count: int) -> dict[str, tuple[str, ...]]:
    """Group channels into `count` regions by Ward's method, each named after its middle one."""
    places = _places(names)
    labels = cut_tree(ward(places), count)[:, 0]
    regions = {}
    for label in dict.fromkeys(labels):
        members = np.flatnonzero(labels == label)
        # Two channels are equally far from their middle, and their order must not decide.
        offsets = np.linalg.norm(places[members] - places[members].mean(axis=0), axis=1).round(9)
        own = tuple(names[member] for member in members)
        unplaced = [not has_position(name) for name in own]
        regions[min(zip(unplaced, offsets, own, strict=True))[2]] = own
    return regions


def _places(names: Sequence[str]) -> np.ndarray:
    """Place the channels on the head or, unless most names tell where, in a row."""
    known = np.flatnonzero([has_position(name) for name in names])
    order = np.arange(len(names))
    if 2 * len(known) <= len(names):
        return order[:, np.newaxis].astype(float)
    positions = standard_montage().get_positions()["ch_pos"]
    # Caps list neighbours together, so a channel without a position goes with the next in the list.
    nearest = known[np.abs(order[:, np.newaxis] - known).argmin(axis=1)]
    return np.array([positions[normalize_name(names[place])] for place in nearest])
