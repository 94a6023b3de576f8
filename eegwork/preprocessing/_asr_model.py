"""Artifact subspace reconstruction of one recording, with meegkit's calibration and rule."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from eegwork._cache._keys import digest
from eegwork._cache._store import CACHE
from eegwork._errors import UnsuitableDataError
from eegwork._optional import import_extra
from eegwork.data._recording import Recording
from eegwork.dsp._filter import apply_filter, design_filter
from eegwork.io._source import LIBRARY_LOCK
from eegwork.preprocessing._usable_signal import (
    SHORTEST_PIECE,
    Part,
    dead_mask,
    live_channels,
    prepare,
    runs,
)

HIGH_PASS = 0.5  # Hz; ASR needs a signal without offset and drift
STEP = 0.125  # seconds between two reconstructions, which are blended
SHORTEST_REFERENCE = 10.0  # seconds
LOWEST_RATE = 100.0  # Hz; the filter that weights the spectrum reaches beyond 40 Hz
_RANK_TOLERANCE = 1e-6


class Reference(NamedTuple):
    """What clean signal looks like, in the space that the live channels span."""

    basis: np.ndarray  # (dimensions, channels), orthonormal; a dead channel has no weight
    mixing: np.ndarray  # (dimensions, dimensions), the root of the clean covariance
    thresholds: np.ndarray  # (dimensions, dimensions)
    seconds: float  # of clean signal behind it

    def apply(self, recording: Recording) -> np.ndarray:
        """Return all rows of the recording, cleaned but for bad spans and dead stretches."""
        samples, names, sfreq = recording.all_data, recording.ch_names, recording.sfreq
        dead = dead_mask(recording, np.compress(self.basis.any(axis=0), names).tolist())
        design = design_filter(sfreq, HIGH_PASS, None, None, "iir", 2, False)
        result = samples.copy()
        for start, stop in runs(recording, recording.good_mask() & ~dead):
            if stop - start >= SHORTEST_PIECE * sfreq:
                piece = apply_filter(self.basis @ samples[: len(names), start:stop], design)
                result[: len(names), start:stop] -= self.basis.T @ self._artefacts(piece, sfreq)
        return result

    def _artefacts(self, piece: np.ndarray, sfreq: float) -> np.ndarray:
        """Return what ASR takes from one stretch (dimensions, samples).

        meegkit's own `transform` is made for streams: it judges a block by those before it, and
        so lags behind a burst. Here its rule sees the window that is centred on each moment.
        """
        asr, n_times = meegkit(), piece.shape[1]
        length = min(round(_window(len(piece), sfreq) * sfreq), n_times)
        weighted, _ = asr.yulewalk_filter(piece, sfreq, ab=_weighting(sfreq))
        relative = np.linalg.solve(self.thresholds.T, weighted)
        stops = np.r_[np.arange(1, n_times, round(STEP * sfreq)), n_times]
        firsts = np.clip(stops - length // 2, 0, n_times - length)
        state = {"M": self.mixing, "T": self.thresholds, "R": None}
        identity, removed, active = np.eye(len(piece)), np.zeros_like(piece), False
        for start, stop, first in zip([0, *stops[:-1]], stops, firsts, strict=True):
            window = relative[:, first : first + length]
            # This norm bounds the variance in every direction, so most windows need no more.
            if not active and np.linalg.norm(window @ window.T) < length:
                state["R"] = identity
                continue
            window, block = weighted[:, first : first + length], piece[:, start:stop]
            options = {"cov": window @ window.T / length, "method": "euclid"}
            cleaned, state = asr.asr_process(block, None, state, **options)
            was_active, active = active, not np.array_equal(state["R"], identity)
            if active or was_active:
                removed[:, start:stop] = block - cleaned
        return removed


class ASRJob(NamedTuple):
    """How to clean a recording. Without `parts`, the reference comes from all of it."""

    cutoff: float
    parts: tuple[Part, ...] = ()

    def apply(self, recording: Recording) -> np.ndarray:
        recording = recording.load()
        return self.reference(recording).apply(recording)

    def reference(self, recording: Recording) -> Reference:
        parts = self.parts or (Part(recording),)
        return calibrate(self.cutoff, parts, live_channels([*self.parts, Part(recording)]))


def meegkit() -> Any:
    """Import meegkit's ASR."""
    return import_extra("meegkit.asr", "asr", "ASRCleaner")


def calibrate(cutoff: float, parts: Sequence[Part], channels: Sequence[str]) -> Reference:
    """Learn from the clean windows of these channels in all `parts`, unless the cache has it."""
    key = ("asr", digest(cutoff, [part.key for part in parts], channels))
    return CACHE.fetch(key, lambda: _calibrate(cutoff, parts, channels))


def _calibrate(cutoff: float, parts: Sequence[Part], channels: Sequence[str]) -> Reference:
    first, asr = parts[0].recording, meegkit()
    where = f"{'the calibration block of ' * (parts[0].label is not None)}{first.describe()}"
    data, _, sfreq = prepare(parts, channels, first.sfreq, (HIGH_PASS, math.inf))
    _check_length(data, sfreq, "usable", where)
    window = _window(len(channels), sfreq)
    with np.errstate(all="ignore"):  # meegkit allows for ties in its histograms, but not quietly
        clean, _ = asr.clean_windows(data, sfreq, max_bad_chans=0.075, win_len=window)
    _check_length(clean, sfreq, "clean", where)
    variances, axes = np.linalg.eigh(clean @ clean.T)
    basis = axes[:, variances > _RANK_TOLERANCE * variances[-1]].T
    if len(basis) < 2:
        raise UnsuitableDataError(
            f"ASR needs two live channels that differ, and {where} has fewer."
        )
    with np.errstate(all="ignore"), _without_deprecations():
        mixing, thresholds = asr.asr_calibrate(basis @ clean, sfreq, cutoff, win_len=window)
    widen = np.eye(len(first.ch_names))[[first.ch_names.index(name) for name in channels]]
    return Reference(basis @ widen, mixing, thresholds, clean.shape[1] / sfreq)


def _check_length(data: np.ndarray, sfreq: float, kind: str, where: str) -> None:
    if (seconds := data.shape[1] / sfreq) < SHORTEST_REFERENCE:
        raise UnsuitableDataError(
            f"ASR learns from {SHORTEST_REFERENCE:g} s of clean signal or more, best a minute, and "
            f"{where} has {seconds:.1f} s that are {kind}. Give it a longer stretch outside bad "
            "spans and dropouts, or leave the recording out."
        )


def _window(n_channels: int, sfreq: float) -> float:
    """Give the seconds over which a covariance is taken: more samples than channels."""
    return max(0.5, 1.5 * n_channels / sfreq)


@cache
def _weighting(sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Design the filter that makes ASR heed blinks and muscle more than alpha."""
    with _without_deprecations():
        return meegkit().ASR(sfreq=sfreq).ab_


@contextmanager
def _without_deprecations() -> Iterator[None]:
    """Hide that meegkit 0.2 designs its filter with numpy.fix, which no user can change."""
    with LIBRARY_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.fix is deprecated", DeprecationWarning)
        yield
