"""Running an array function over rows: in bounded chunks, on live channels, and only once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eegwork._cache._store import CACHE
from eegwork._core._inputs import Epochs, warn_of_marked
from eegwork._core._mapping import EpochFunction, cut
from eegwork._errors import UnsuitableDataError, option
from eegwork._warnings import noting_warnings, warn
from eegwork.data._arrays import ArrayEpochs, check_finite
from eegwork.data._channels import find_channels
from eegwork.data._flat import FlatSpan, flat_runs, flat_share
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.dsp._bridge import bridge

CHUNK_BYTES = 2**21  # small enough for the temporaries to stay in the processor's cache
MAX_FLAT = 0.25


@dataclass(frozen=True)
class Plan:
    """How to get from epochs (epochs, channels, samples) to results (epochs, ...).

    Both functions treat each epoch alone, and leave their input as it is.
    """

    finish: EpochFunction
    # A first step, such as a spectrum, which the cache keeps for every stage with an equal one.
    # It is a module's function with hashable keywords.
    shared: partial | None = None

    def __call__(self, epochs: np.ndarray) -> np.ndarray:
        return self.finish(self.shared(epochs) if self.shared else epochs)


@noting_warnings()  # so that each is given once, and not for each recording
def compute_rows(
    epochs: Epochs,
    function: EpochFunction,
    ch_names: Sequence[str],
    *,
    owner: str,
    key: Hashable | None,
    max_flat: float = MAX_FLAT,
) -> np.ndarray:
    """Apply `function` to the epochs' channels `ch_names`, and return one result a row.

    `function` maps (epochs, channels, samples) to (epochs, ...), treats each epoch alone, and
    leaves its input as it is. `key` determines it, and None turns caching off. A row in which
    a channel is dead for the share `max_flat` or more is an error in the name of `owner`.
    """
    channels = find_channels(ch_names, epochs.ch_names, f"the data given to {owner}")
    if isinstance(epochs, ArrayEpochs):
        return _compute_array(epochs, function, channels, owner, max_flat)
    result = None
    for position, rows in epochs._slots.by_source():
        source, starts = epochs.recordings[position], epochs._slots.start[rows]
        warn_of_marked(source, ch_names, owner)
        if source.flat_spans:
            _check_alive(epochs, source, rows, channels, owner, max_flat)
        reader = _Reader(source.bridged(), tuple(channels), epochs.shape[2], owner)
        if key is None or not CACHE.limit:
            values = reader.apply(function, starts)
        else:
            compute = partial(reader.apply_sharing, function)
            values = _through_cache(
                (key, epochs.tmin, *reader.key), starts, compute, group=source.id
            )
        if result is None:
            result = np.empty((len(epochs), *values.shape[1:]), dtype=values.dtype)
        result[rows] = values
    if result is None:
        raise ValueError(f"{owner} was given Windows with no rows.")
    return result


class _Reader(NamedTuple):
    """Cuts epochs from one recording."""

    source: Recording
    channels: tuple[int, ...]
    n_times: int
    owner: str

    @property
    def key(self) -> tuple[Hashable, ...]:
        return (self.source.digest, self.channels, self.n_times)

    def apply(self, function: EpochFunction, starts: np.ndarray) -> np.ndarray:
        signal = self.source._samples.load(keep=True)
        if self.channels == tuple(range(len(self.channels))):
            signal = signal[: len(self.channels)]
        else:
            signal = signal[list(self.channels)]
        _warn_on_volts(signal[:, starts[0] : starts[0] + self.n_times], self.owner)
        chunks = _chunks(len(starts), len(self.channels) * self.n_times)
        return np.concatenate([function(cut(signal, starts[c], self.n_times)) for c in chunks])

    def apply_sharing(self, function: EpochFunction, starts: np.ndarray) -> np.ndarray:
        if not isinstance(function, Plan) or function.shared is None:
            return self.apply(function, starts)
        step = function.shared
        key = (step.func, step.args, *step.keywords.items(), *self.key)
        spectra = _through_cache(key, starts, partial(self.apply, step), bulky=True)
        chunks = _chunks(len(starts), len(self.channels) * self.n_times)
        return np.concatenate([function.finish(spectra[chunk]) for chunk in chunks])


def _through_cache(
    key: Hashable, starts: np.ndarray, compute: Callable[[np.ndarray], np.ndarray], **placing: Any
) -> np.ndarray:
    """Serve one recording's rows, computing only those that no earlier fold has asked for."""
    with noting_warnings() as warned:
        known, values = CACHE.get(key, **placing) or (starts[:0], None)
        if values is not None and np.array_equal(known, starts):
            return values
        missing = np.setdiff1d(starts, known)
        if values is None or len(missing):
            fresh = compute(missing)
            if values is None:
                known, values = missing, fresh
            else:
                order = np.argsort(np.concatenate([known, missing]))
                known = np.concatenate([known, missing])[order]
                values = np.concatenate([values, fresh])[order]
            CACHE.put(key, (known, values), warned=warned, **placing)
    return values[np.searchsorted(known, starts)]


def _compute_array(
    epochs: ArrayEpochs, function: EpochFunction, channels: list[int], owner: str, max_flat: float
) -> np.ndarray:
    names = [epochs.ch_names[channel] for channel in channels]
    n_times = epochs.shape[2]
    _warn_on_volts(epochs.data[0, channels], owner)
    results = []
    for rows in _chunks(len(epochs), len(channels) * n_times):
        chunk = np.take(epochs.data[rows], channels, axis=1)
        check_finite(chunk, names, rows.start)
        dead = np.zeros(len(chunk) * len(names))
        signals, lost = chunk.reshape(-1, n_times), defaultdict(list)
        for row, start, stop in flat_runs(signals, epochs.sfreq):
            dead[row] += stop - start
            lost[row].append((start, stop))
        if dead.max() >= max_flat * n_times:
            epoch, channel = divmod(int(dead.argmax()), len(names))
            raise UnsuitableDataError(
                f"Channel {names[channel]} is flat or railed in epoch {rows.start + epoch}, so "
                f"{owner} has nothing to measure there. Leave out that channel or those epochs."
            )
        for row, runs in lost.items():
            bridge(signals[row], runs, epochs.sfreq, level=True)
        results.append(function(signals.reshape(chunk.shape)))
    return np.concatenate(results)


def _check_alive(
    X: Windows,
    source: Recording,
    rows: np.ndarray,
    channels: list[int],
    owner: str,
    max_flat: float,
) -> None:
    starts = X._slots.start[rows] / X.sfreq
    affected = {span.channel for span in source.flat_spans}
    names = [source._ch_names[c] for c in channels if source._ch_names[c] in affected]

    def dead_rows(spans: tuple[FlatSpan, ...], name: str) -> np.ndarray:
        return rows[flat_share(spans, name, starts, X.duration) >= max_flat]

    dead = {name: dead_rows(source.flat_spans, name) for name in names}
    electrodes = [name for name in names if 2 * len(dead[name]) > len(rows)]
    # Brief dropouts are bridged, and such a row may still be right.
    whole = X.duration - 1 / X.sfreq
    lasting = tuple(s for s in source.flat_spans if not s.brief or s.stop - s.start > whole)
    for name in sorted(names, key=lambda name: -len(dead[name])):
        if not len(dead[name]):
            break
        message = (
            f"Channel {name} is flat or railed in {len(dead[name])} of {len(rows)} rows of "
            f"{source.describe()}, first at {X._slots.onset[dead[name]].min():g} s, so {owner} has "
            "nothing to measure there. " + _ways_past(name, electrodes, len(X.ch_names))
        )
        if len(dead_rows(lasting, name)):
            raise UnsuitableDataError(message)
        warn(message, stacklevel=2)


def _ways_past(name: str, electrodes: list[str], n_channels: int) -> str:
    """Advise on a flat channel, with the way that costs least first.

    `electrodes` are the channels that are dead in most of the recording's rows.
    """
    drop_rows = option("drop_flat", True, text="make_windows(..., drop_flat=True)")
    if n_channels == 1:
        return "Leave out those rows (" + drop_rows + ")."
    ways = [
        "rebuild the channel from the others ("
        + option("interpolate", True, text="put InterpolateBadChannels() first in the pipeline")
        + ")",
        "leave out the channel ("
        + option("drop_channels", electrodes if name in electrodes else [name])
        + " when reading)",
    ]
    is_one_of_few = name in electrodes and 2 * len(electrodes) <= n_channels
    ways.insert(2 if is_one_of_few else 0, "leave out those rows (" + drop_rows + ")")
    return "You can " + ways[0] + ", " + ways[1] + ", or " + ways[2] + "."


def _warn_on_volts(epoch: np.ndarray, owner: str) -> None:
    if 0 < np.ptp(epoch, axis=-1).max() < 5e-3:
        warn(
            f"{owner} expects microvolts, and this signal spans less than 0.005: it looks like "
            "volts. Multiply it by 1e6, or give " + option("unit", "V") + " where it is read.",
            stacklevel=2,
        )


def _chunks(n_rows: int, values_per_row: int) -> list[slice]:
    size = max(CHUNK_BYTES // (8 * values_per_row), 1)
    return [slice(first, first + size) for first in range(0, n_rows, size)]
