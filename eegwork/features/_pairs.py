"""What the features of channel pairs share."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from eegwork._core._columns import CONNECTIVITY, MIXED, Column, band_column
from eegwork._core._inputs import Epochs
from eegwork._validation import check_switches
from eegwork.data._channel_names import channel_key
from eegwork.data._channels import find_channels
from eegwork.dsp._analytic import band_gain, epoch_spectrum, padded_length
from eegwork.dsp._bands import Band, as_bands
from eegwork.dsp._checks import check_pairs
from eegwork.features._regions import RegionalFeature

Pairs = Sequence[tuple[str, str] | str] | None

_SHARED_TOP = 60.0  # Hz; spectra reach at least this far, so that one serves PLV and PAC


def is_idle(step: Any, n_channels: int) -> bool:
    """Tell whether a step is an optional feature of pairs that has only one channel."""
    return isinstance(step, PairFeature) and step._is_idle(n_channels)


class PairFeature(RegionalFeature):
    """A feature of all pairs of `channels`, or of the named `pairs`."""

    pairs: Pairs
    channels: Sequence[str] | None
    optional = False

    def _is_idle(self, n_channels: int) -> bool:
        """Tell whether it gives no columns of so many channels."""
        check_switches(optional=self.optional)
        return bool(self.optional) and self.pairs is None and n_channels == 1

    def _values(self, epochs: Epochs) -> np.ndarray:
        if self._is_idle(len(self.ch_names_)):
            return np.empty((len(epochs), 0))
        return super()._values(epochs)

    def _pick(self, available: list[str]) -> list[str]:
        if self.pairs is None:
            return super()._pick(available)
        if self.channels is not None:
            raise ValueError("Give either pairs or channels, not both: pairs names its channels.")
        members = (name for pair in self._named_pairs() for name in pair)
        return list({channel_key(name): name for name in members}.values())

    def _named_pairs(self) -> list[tuple[str, str]]:
        given: Any = self.pairs
        several = isinstance(given, list | tuple | np.ndarray) and len(given)
        pairs = []
        for item in given if several else [given]:
            pair = item.split("-") if isinstance(item, str) else item
            if np.shape(pair) != (2,) or not all(isinstance(name, str) for name in pair):
                raise ValueError(
                    f"pairs must list pairs of channel names, as in [('Fz', 'Pz')] or ['Fz-Pz']; "
                    f"got {self.pairs!r}."
                )
            pairs.append((pair[0], pair[1]))
        return pairs

    def _indices(self, *, distinct: bool = True) -> np.ndarray:
        """Return the positions of each pair's signals, of shape (pairs, 2)."""
        if self._is_idle(len(self.ch_names_)):
            return np.empty((0, 2), dtype=int)
        if self.pairs is None:
            return check_pairs(None, len(self._signal_names()))
        indices = np.array([find_channels(p, self.ch_names_, "X") for p in self._named_pairs()])
        if distinct and (indices[:, 0] == indices[:, 1]).any():
            raise ValueError(f"pairs={self.pairs!r} pairs a channel with itself. Take that out.")
        if len(np.unique(indices, axis=0)) < len(indices):
            raise ValueError(f"pairs={self.pairs!r} names a pair twice.")
        return indices

    def _pair_names(self, *, distinct: bool = True) -> list[tuple[str, str]]:
        names = self._signal_names()
        return [(names[a], names[b]) for a, b in self._indices(distinct=distinct).tolist()]

    def _columns(self, family: str, bands: Any) -> list[Column]:
        places = product(as_bands(bands), self._pair_names())
        # The phase of a region's mean leans towards its louder channels.
        means = {name for name, members in (self.regions_ or {}).items() if len(members) > 1}
        return [
            band_column(family, band, pair, kind=CONNECTIVITY if means.isdisjoint(pair) else MIXED)
            for band, pair in places
        ]

    def _spectrum(self, bands: Sequence[Band], n_times: int) -> partial:
        """Return the function from epochs to the spectrum from which `bands` are filtered."""
        n_fft = padded_length(n_times, self.sfreq_)
        shared = min(math.ceil(_SHARED_TOP * n_fft / self.sfreq_), n_fft // 2 + 1)
        needed = max(band_gain(band, self.sfreq_, n_times)[0].stop for band in bands)
        return partial(epoch_spectrum, sfreq=self.sfreq_, n_bins=max(needed, shared))
