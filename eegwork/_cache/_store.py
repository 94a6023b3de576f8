"""The one in-process cache for work that learns nothing from labels or from other recordings."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from eegwork._cache._warnings import Warned, noting_warnings, warn_again

T = TypeVar("T")

DEFAULT_BYTES = 2**30
_ENTRY_OVERHEAD = 1024
_REMEMBERED_EVICTIONS = 20_000
_YOUNG = 2000  # the entries searched for one to evict


class CacheInfo(NamedTuple):
    """The state of the cache in this process."""

    hits: int
    misses: int
    entries: int
    bytes: int
    limit: int


class _Entry(NamedTuple):
    value: Any
    size: int
    used: int
    group: str
    warned: tuple[Warned, ...]  # by the work that made the value


def arrays_in(value: Any) -> Iterator[np.ndarray]:
    """Yield the arrays in `value`, through tuples, lists, dicts and attributes."""
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple | list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(item)
    elif hasattr(value, "__dict__"):
        yield from arrays_in(vars(value))


class Cache:
    """A bounded, thread-safe store that survives repeated scans of more than it can hold.

    Cross-validation reads the same recordings in the same order, fold after fold. Evicting the
    least recently used entry would then drop each one just before it is needed again. So the
    oldest entry goes only if it has lain idle since the newcomer's previous use, which marks it
    as part of an earlier job. Otherwise a young one goes, and a fixed share keeps its hits.

    Among the young, the last `group` in alphabetical order goes first. A recording is such a
    group: it saves its filtering only if all its features are held, so a few recordings should
    lose all of theirs, and not all recordings one.

    Bulky entries (signals, spectra) always make way for the small results computed from them.
    """

    def __init__(self, limit: int = DEFAULT_BYTES) -> None:
        self.limit = limit
        self.bulky_limit: int | None = None
        self._lock = threading.Lock()
        self._bulky: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._small: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._evicted: OrderedDict[int, int] = OrderedDict()
        self._bytes = self._clock = self._hits = self._misses = 0

    def get(self, key: Hashable) -> Any:
        """Return the value under `key`, with the warnings that it came with; or None."""
        with self._lock:
            self._clock += 1
            for tier in (self._small, self._bulky):
                if entry := tier.pop(key, None):
                    tier[key] = entry._replace(used=self._clock)
                    self._hits += 1
                    break
            else:
                self._misses += 1
                return None
        warn_again(entry.warned)
        return entry.value

    def put(
        self,
        key: Hashable,
        value: Any,
        *,
        bulky: bool = False,
        group: str = "",
        warned: Sequence[Warned] = (),
    ) -> None:
        """Keep `value` if there is room. Its arrays become read-only: copy what a user gets."""
        size = _ENTRY_OVERHEAD
        for array in arrays_in(value):
            array.flags.writeable = False
            size += array.base.nbytes if isinstance(array.base, np.ndarray) else array.nbytes
        tier = self._bulky if bulky else self._small
        with self._lock:
            self._clock += 1
            if old := tier.pop(key, None):
                self._bytes -= old.size
            if size > self.limit:
                return
            previous_use = self._evicted.pop(hash(key), 0)
            while self._bytes + size > self.limit or (bulky and self._too_bulky(size)):
                if bulky and not self._bulky:
                    return
                self._evict(self._bulky or self._small, previous_use)
            tier[key] = _Entry(value, size, self._clock, group, tuple(warned))
            self._bytes += size

    def fetch(self, key: Hashable | None, compute: Callable[[], T], *, bulky: bool = False) -> T:
        """Return the value under `key`, computing it on a miss. A key of None is never kept."""
        if key is None or not self.limit:
            return compute()
        value = self.get(key)
        if value is None:
            with noting_warnings() as warned:
                value = compute()
                self.put(key, value, bulky=bulky, warned=warned)
        return value

    def now(self) -> int:
        """Return a moment for `used_since`."""
        return self._clock

    def used_since(self, moment: int) -> set[Hashable]:
        """Return the keys that were read or written after `moment`, and are still held."""
        used: set[Hashable] = set()
        with self._lock:
            for tier in (self._small, self._bulky):  # each is in the order of last use
                for key, entry in reversed(tier.items()):
                    if entry.used <= moment:
                        break
                    used.add(key)
        return used

    def discard(self, keys: set[Hashable]) -> None:
        """Drop those of `keys` that are held."""
        with self._lock:
            for tier in (self._small, self._bulky):
                for key in keys & tier.keys():
                    self._bytes -= tier.pop(key).size

    def resize(self, limit: int) -> None:
        """Set the limit, and evict down to it."""
        with self._lock:
            self.limit = limit
            while self._bytes > limit:
                self._evict(self._bulky or self._small, self._clock + 1)

    def clear(self) -> None:
        """Drop every entry and reset the counts."""
        with self._lock:
            for store in (self._bulky, self._small, self._evicted):
                store.clear()
            self._bytes = self._hits = self._misses = 0

    def info(self) -> CacheInfo:
        """Report the counts and the size."""
        with self._lock:
            entries = len(self._bulky) + len(self._small)
            return CacheInfo(self._hits, self._misses, entries, self._bytes, self.limit)

    def _too_bulky(self, size: int) -> bool:
        if self.bulky_limit is None:
            return False
        return size + sum(entry.size for entry in self._bulky.values()) > self.bulky_limit

    def _evict(self, tier: OrderedDict[Hashable, _Entry], idle_before: int) -> None:
        key, entry = next(iter(tier.items()))
        if entry.used >= idle_before:
            young = islice(reversed(tier.items()), _YOUNG)
            key, entry = max(young, key=lambda item: item[1].group)
        del tier[key]
        self._bytes -= entry.size
        self._remember(key, entry.used)

    def _remember(self, key: Hashable, used: int) -> None:
        self._evicted[hash(key)] = used
        if len(self._evicted) > _REMEMBERED_EVICTIONS:
            self._evicted.popitem(last=False)


CACHE = Cache()


def cache_info() -> CacheInfo:
    """Report the state of this process's cache.

    Returns
    -------
    info : named tuple
        ``hits`` and ``misses`` since the last :func:`clear_cache`, the number of ``entries``,
        their size in ``bytes``, and the ``limit`` in bytes.
    """
    return CACHE.info()


def clear_cache() -> None:
    """Empty this process's cache, and reset its counts."""
    CACHE.clear()
