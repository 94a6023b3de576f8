"""Finding the samples that epochs share from the samples themselves, whatever their times say.

A snippet is a hash of 16 successive differences, so an offset (a baseline correction) leaves it as
it is. Filtering each epoch on its own does not: finding no match proves nothing.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegwork._core._mapping import cut
from eegwork.data._windows import Windows

SPAN = 17  # samples in a snippet, and so the least overlap that can be found
_WEIGHTS = (1.0, 2**0.5, 3**0.5)  # of a few channels, in case one is dead
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_CHUNK = 128  # epochs
_TRIED = 8  # rows of a recording, among them its first and last


class Runs(NamedTuple):
    """Epochs that are joined by shared samples lie in one run. Each has its `start` there."""

    run: np.ndarray
    start: np.ndarray  # in samples, like `length`
    length: int

    def take(self, rows: np.ndarray) -> "Runs":
        """Select epochs."""
        return Runs(self.run[rows], self.start[rows], self.length)


def traced_channels(ch_names: Sequence[str]) -> list[int]:
    """Choose the channels to read, whatever their order."""
    return np.argsort([name.casefold() for name in ch_names])[: len(_WEIGHTS)].tolist()


def snippets(epochs: np.ndarray) -> np.ndarray:
    """Hash (epochs, channels, samples) to (epochs, samples - 16); a flat snippet gives 0."""
    with np.errstate(all="ignore"):
        steps = np.zeros((len(epochs), epochs.shape[2] - 1))
        for weight, channel in zip(_WEIGHTS, epochs.swapaxes(0, 1), strict=False):
            steps += weight * np.diff(channel)
        # Single precision absorbs the rounding of another offset.
        hashes = steps.astype(np.float32).view(np.uint32).astype(np.uint64)
    for shift in (1, 2, 4, 8):
        mixed = hashes[:, :-shift] * _MIXER
        hashes = (mixed ^ (mixed >> np.uint64(29))) + hashes[:, shift:]
    return hashes


def matches(hashes: np.ndarray, wanted: pd.Index) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the epoch and sample of each snippet among `wanted`, and its place there.

    One that is flat, or recurs within its epoch as that of a test tone does, tells nothing.
    """
    found = wanted.get_indexer(hashes.ravel()).reshape(hashes.shape)
    epoch, sample = np.nonzero((found >= 0) & (hashes != 0))
    place = found[epoch, sample]
    once = ~pd.Index(epoch * len(wanted) + place).duplicated(keep=False)
    return epoch[once], sample[once], place[once]


def hold_copies(X: Windows) -> bool:
    """Tell whether rows of one recording recur in another, as in two excerpts of one file.

    It tries a few rows of each, and reads no recording that is left on disk.
    """
    laid = [one for one in X.by_recording() if not one[0]._samples.on_disk]
    if len({recording.id for recording, _, _ in laid}) < 2 or X.shape[2] < SPAN:
        return False
    channels = traced_channels(X.ch_names)
    owners: dict[int, str] = {}
    for recording, _, starts in laid:
        tried = np.quantile(starts, np.linspace(0, 1, _TRIED), method="nearest")
        heads = snippets(cut(recording.data, tried, SPAN)[:, channels])
        owners |= dict.fromkeys(heads.ravel().tolist(), recording.id)
    wanted, names = pd.Index(owners, dtype=np.uint64), np.array(list(owners.values()))
    return any(
        (names[matches(snippets(recording.data[channels][None]), wanted)[2]] != recording.id).any()
        for recording, _, _ in laid
    )


def find_runs(X: Any, channels: Sequence[int]) -> Runs | None:
    """Join the epochs of Windows or an array; None if no two are seen to share samples."""
    n_rows, _, length = X.shape
    if length < SPAN or not n_rows:
        return None
    firsts = range(0, n_rows, _CHUNK)

    def read(first: int) -> np.ndarray:
        return np.asarray(X[first : first + _CHUNK], dtype=float)

    heads = np.concatenate([snippets(read(first)[:, channels, :SPAN])[:, 0] for first in firsts])
    wanted, owner = np.unique(heads, return_index=True)
    wanted, parts = pd.Index(wanted), []
    for first in firsts:
        epoch, sample, place = matches(snippets(read(first)[:, channels]), wanted)
        parts.append(np.column_stack([epoch + first, sample, owner[place]]))
    links = pd.DataFrame(np.concatenate(parts), columns=["epoch", "lag", "other"])
    links = links[links["epoch"] != links["other"]].drop_duplicates("epoch")
    if links.empty:
        return None
    # Each epoch points to a copy of itself, or to the next that begins inside it. Following the
    # pointers, twice as far each time, leads to the last epoch of its run.
    run, start = np.arange(n_rows), np.zeros(n_rows, dtype=np.int64)
    run[links["epoch"]], start[links["epoch"]] = links["other"], -links["lag"]
    for _ in range(n_rows.bit_length()):
        run, start = run[run], start + start[run]
    return Runs(run, start, length)
