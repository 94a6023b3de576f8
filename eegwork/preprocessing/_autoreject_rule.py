"""AutoReject's rule (Jas et al., 2017): learnt by the autoreject package, kept as plain numbers."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eegwork._cache._keys import digest
from eegwork._cache._store import CACHE
from eegwork._core._compute import MAX_FLAT, compute_rows
from eegwork._core._interpolation import FEWEST_SOURCES, has_position, interpolation_matrix
from eegwork._errors import UnsuitableDataError
from eegwork._optional import import_extra
from eegwork._validation import listing
from eegwork.data._mne import make_info
from eegwork.data._windows import Windows

FEWEST_EPOCHS = 10
MAX_EPOCHS = 300
_FOLDS = 5


class Rule(NamedTuple):
    """When a channel is bad in an epoch, and what is done about it."""

    thresholds: np.ndarray  # (channels,), peak to peak in microvolts
    n_interpolate: int  # the most channels to interpolate in an epoch
    consensus: float  # the share of bad channels from which an epoch is beyond repair

    def classify(self, ranges: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From peak-to-peak (epochs, channels), mark bad, interpolated and lost ones."""
        bad = ranges > self.thresholds
        lost = bad.sum(axis=1) >= self.consensus * len(self.thresholds)
        ranks = np.argsort(np.argsort(-ranges * bad, axis=1, kind="stable"), axis=1)
        return bad, bad & (ranks < self.n_interpolate) & ~lost[:, np.newaxis], lost

    def repair(self, ch_names: Sequence[str], epochs: np.ndarray) -> np.ndarray:
        """Interpolate the worst bad channels of each epoch (epochs, channels, samples)."""
        result, names = epochs.copy(), np.array(ch_names)
        rebuilt = self.classify(np.ptp(epochs, axis=-1))[1]
        for row in np.flatnonzero(rebuilt.any(axis=1)):
            chosen = rebuilt[row]
            matrix = interpolation_matrix(names[~chosen].tolist(), names[chosen].tolist())
            result[row, chosen] = matrix @ epochs[row, ~chosen]
        return result


def check_autoreject(ch_names: Sequence[str]) -> None:
    """Raise unless autoreject is installed, and can interpolate these channels."""
    import_extra("autoreject", "autoreject", "AutoReject")
    if unplaced := [name for name in ch_names if not has_position(name)]:
        raise UnsuitableDataError(
            f"AutoReject needs each electrode's position, and {listing(unplaced)} is no name of "
            "the 10-05 system. Name the channels (ch_names= for an array), or leave those out."
        )
    if len(ch_names) <= FEWEST_SOURCES:
        raise UnsuitableDataError(
            f"AutoReject needs {FEWEST_SOURCES + 1} channels or more; got {list(ch_names)}. Use "
            "reject_epochs with a threshold instead."
        )


def peak_to_peak(X: Windows, owner: str, max_flat: float = MAX_FLAT) -> np.ndarray:
    """Return the range (rows, channels) in microvolts."""
    function = partial(np.ptp, axis=-1)
    return compute_rows(X, function, X.ch_names, owner=owner, key="ptp", max_flat=max_flat)


def learn(X: Windows, who: str, n_interpolate: int | None, max_rows: int | None, seed: int) -> Rule:
    """Learn the rule from evenly spaced rows of `who`, unless the cache has it."""
    if len(X) < FEWEST_EPOCHS:
        raise UnsuitableDataError(
            f"AutoReject learns from {FEWEST_EPOCHS} epochs or more, and there are {len(X)} in "
            f"{who}. Give it more, or shorter ones."
        )
    if max_rows is not None and len(X) > max_rows:
        X = X[np.linspace(0, len(X) - 1, max_rows).round().astype(int)]
    rows = [(recording.digest, own, starts) for recording, own, starts in X.by_recording()]
    key = digest(rows, X.shape, n_interpolate, seed)
    return CACHE.fetch(("autoreject", key), partial(_learn, X, n_interpolate, seed))


def _learn(X: Windows, n_interpolate: int | None, seed: int) -> Rule:
    import mne

    # autoreject's own candidates go up to all channels but one, which suits dense caps only.
    most = max(X.shape[1] // 4, 1)
    candidates = [n_interpolate] if n_interpolate else sorted({1, min(4, most), most})
    data = compute_rows(X, np.asarray, X.ch_names, owner="AutoReject", key=None)
    data -= data.mean(axis=-1, keepdims=True)  # offsets would rule the distance to the median
    options: dict[str, Any] = {"cv": _FOLDS, "random_state": seed, "verbose": False}
    model = import_extra("autoreject", "autoreject", "AutoReject").AutoReject(
        np.array(candidates), **options
    )
    with mne.use_log_level("error"):
        model.fit(mne.EpochsArray(data * 1e-6, make_info(X.ch_names, X.sfreq)))
    # A threshold is the range of one of these epochs, which rounding must not put above it.
    thresholds = np.array([model.threshes_[name] for name in X.ch_names]) * 1e6 * (1 + 1e-9)
    return Rule(thresholds, int(model.n_interpolate_["eeg"]), float(model.consensus_["eeg"]))
