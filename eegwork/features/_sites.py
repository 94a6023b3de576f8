"""The waveforms at named channels, under a policy for trials that lack some of them."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial

import numpy as np

from eegwork._core._compute import MAX_FLAT, compute_rows
from eegwork._core._inputs import Epochs, as_windows
from eegwork._core._interpolation import has_position, interpolation_matrix
from eegwork._core._mapping import EpochFunction
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_option, listing
from eegwork.data._arrays import ArrayEpochs
from eegwork.data._channel_names import channel_key, normalize_name, standard_montage
from eegwork.data._channels import check_names, find_channels
from eegwork.data._flat import flat_share
from eegwork.data._windows import Windows

# Metres to the nearest live electrode. Neighbours of the 10-20 system are up to 0.08 apart.
REACH = 0.09


class Sites:
    """Reads `channels`, or their mean. A channel is missing where it is absent or dead."""

    def __init__(self, channels: Sequence[str], missing: str, average: bool, owner: str) -> None:
        self.names = [normalize_name(name) for name in check_names(channels, "channels")]
        check_option("missing", missing, ("error", "omit", "interpolate"))
        check_option("average", average, (True, False))
        if missing == "omit" and not average:
            raise ValueError(
                'missing="omit" averages the channels that are left, and with average=False each '
                'has columns of its own. Use missing="interpolate", or average=True.'
            )
        self.missing, self.average, self.owner = missing, average, owner

    def lacking(self, epochs: Epochs) -> dict[str, list[str]]:
        """Map each missing channel to the subjects who lack it, or raise as the policy says."""
        if self._is_plain(epochs):
            return {}
        X = as_windows(epochs)
        found: dict[str, set[str]] = {}
        for rows, live in self._layouts(X):
            self._weights(X, rows, live)
            for name in self.absent(live):
                found.setdefault(name, set()).update(_subjects(X, rows))
        return {name: sorted(found[name]) for name in self.names if name in found}

    def compute(self, epochs: Epochs, function: EpochFunction, key: Hashable | None) -> np.ndarray:
        """Apply `function` to the waveforms (epochs, sites, samples), as `compute_rows` does."""
        if self._is_plain(epochs):
            return self._compute(epochs, self.names, np.eye(len(self.names)), function, key)
        X = as_windows(epochs)
        places, results = [], []
        for rows, live in self._layouts(X):
            places.append(rows)
            results.append(self._compute(X[rows], *self._weights(X, rows, live), function, key))
        return np.concatenate(results)[np.argsort(np.concatenate(places))]

    def _compute(
        self,
        epochs: Epochs,
        sources: list[str],
        weights: np.ndarray,
        function: EpochFunction,
        key: Hashable | None,
    ) -> np.ndarray:
        if self.average:
            weights = weights.mean(axis=0, keepdims=True)
        key = None if key is None else (key, weights.shape, weights.tobytes())
        mixed = partial(_mix_first, weights, function)
        return compute_rows(epochs, mixed, sources, owner=self.owner, key=key)

    def _is_plain(self, epochs: Epochs) -> bool:
        """Tell whether this is an array that can be read where it lies, without a copy."""
        strict = isinstance(epochs, ArrayEpochs) and self.missing == "error"
        return strict and not self.absent(epochs.ch_names)

    def absent(self, live: Sequence[str]) -> list[str]:
        """Name those of the channels that are not among `live`."""
        keys = set(map(channel_key, live))
        return [name for name in self.names if channel_key(name) not in keys]

    def _layouts(self, X: Windows) -> Iterator[tuple[np.ndarray, list[str]]]:
        """Yield the rows that have the same live channels, with the names of those."""
        # A name that is no electrode's is a slip of the pen, whatever the policy.
        unplaced = [name for name in self.names if not has_position(name)]
        find_channels(unplaced, X.ch_names, f"the data given to {self.owner}")
        alive = np.ones(X.shape[:2], dtype=bool)
        for recording, rows, first in X.by_recording():
            flat, starts = recording.flat_spans, first / X.sfreq
            for name in {span.channel for span in flat}.intersection(X.ch_names):
                shares = flat_share(flat, name, starts, X.duration)
                alive[rows, X.ch_names.index(name)] = shares < MAX_FLAT
        if alive.all():
            yield np.arange(len(X)), X.ch_names
            return
        patterns, which = np.unique(alive, axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            yield np.flatnonzero(which == number), np.compress(pattern, X.ch_names).tolist()

    def _weights(
        self, X: Windows, rows: np.ndarray, live: list[str]
    ) -> tuple[list[str], np.ndarray]:
        """Return the channels to read in these rows, and the matrix from them to the sites."""
        absent = self.absent(live)
        present = [name for name in self.names if name not in absent]
        if not absent or (self.missing == "omit" and present):
            return present, np.eye(len(present))
        problem = (
            f"Channel {listing(absent)} is missing, flat or railed in {len(rows)} trials, of "
            f"subject {listing(_subjects(X, rows))}. The live channels there are "
            f"{listing(live, 32) or 'none'}."
        )
        if self.missing == "error":
            raise UnsuitableDataError(
                f'{problem} Give {self.owner} other channels=, or a policy: missing="omit" '
                'averages the rest of them, and missing="interpolate" estimates what is missing.'
            )
        if self.missing == "omit":
            raise UnsuitableDataError(
                f'{problem} So missing="omit" leaves nothing to measure. Give {self.owner} other '
                'channels= or missing="interpolate", or leave out those trials.'
            )
        if far := [name for name in absent if not _is_within_reach(name, live)]:
            raise UnsuitableDataError(
                f"{problem} None is known to lie within {100 * REACH:g} cm of {listing(far)}, so "
                f"an interpolation would be a guess. Give {self.owner} other channels=, or leave "
                "out those trials."
            )
        return live, interpolation_matrix(live, self.names)


def _is_within_reach(name: str, live: Sequence[str]) -> bool:
    if not has_position(name):
        return False
    places = standard_montage().get_positions()["ch_pos"]
    others = (places[normalize_name(other)] for other in live if has_position(other))
    return any(np.linalg.norm(place - places[name]) <= REACH for place in others)


def _subjects(X: Windows, rows: np.ndarray) -> list[str]:
    return sorted(set(X.meta["subject"].iloc[rows]))


def _mix_first(weights: np.ndarray, function: EpochFunction, epochs: np.ndarray) -> np.ndarray:
    return function(weights @ epochs)
