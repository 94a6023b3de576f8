"""The one cache for work that learns nothing from labels or from other recordings."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from eegwork._cache._folder import Folder, FolderWarning
from eegwork._validation import check_switches
from eegwork._warnings import Warned, noting_warnings, warn_again

T = TypeVar("T")

DEFAULT_BYTES = 2**30
DEFAULT_FOLDER_BYTES = 2**32
_ENTRY_OVERHEAD = 1024
_REMEMBERED_EVICTIONS = 20_000
_YOUNG = 2000  # the entries searched for one to evict
_USES_FOLDER: ContextVar[bool] = ContextVar("uses_folder", default=True)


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
    saved: Path | None  # the folder that was offered the value, or gave it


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
    Only the small ones also go to the `folder`, if there is one.
    """

    def __init__(self, limit: int = DEFAULT_BYTES) -> None:
        self.limit = limit
        self.bulky_limit: int | None = None
        self.folder: Folder | None = None
        self.folder_limit = DEFAULT_FOLDER_BYTES
        self._lock = threading.Lock()
        self._bulky: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._small: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._evicted: OrderedDict[int, int] = OrderedDict()
        self._bytes = self._clock = self._hits = self._misses = 0

    def get(self, key: Hashable, *, bulky: bool = False, group: str = "") -> Any:
        """Return the value under `key`, with the warnings that it came with; or None."""
        folder = self._folder_for(bulky)
        with self._lock:
            self._clock += 1
            for tier in (self._small, self._bulky):
                if entry := tier.pop(key, None):
                    saved = folder.path if folder else entry.saved
                    tier[key] = entry._replace(used=self._clock, saved=saved)
                    break
        if folder and entry and entry.saved != folder.path:  # computed before the folder was set
            folder.write(key, entry.value, entry.warned)
        elif folder and not entry and (found := folder.read(key)):
            entry = self._hold(key, found[0], bulky, group, found[1], folder)
        with self._lock:
            if entry is None:
                self._misses += 1
                return None
            self._hits += 1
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
        warned = [one for one in warned if not isinstance(one.message, FolderWarning)]
        folder = self._folder_for(bulky)
        self._hold(key, value, bulky, group, warned, folder)
        if folder:
            folder.write(key, value, warned)

    def fetch(self, key: Hashable | None, compute: Callable[[], T], *, bulky: bool = False) -> T:
        """Return the value under `key`, computing it on a miss. A key of None is never kept."""
        if key is None or not self.limit:
            return compute()
        value = self.get(key, bulky=bulky)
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

    def _folder_for(self, bulky: bool) -> Folder | None:
        return self.folder if not bulky and _USES_FOLDER.get() else None

    def _hold(
        self,
        key: Hashable,
        value: Any,
        bulky: bool,
        group: str,
        warned: Sequence[Warned],
        folder: Folder | None,
    ) -> _Entry:
        """Make an entry, and keep it in memory if there is room."""
        size = _ENTRY_OVERHEAD
        for array in arrays_in(value):
            array.flags.writeable = False
            size += array.base.nbytes if isinstance(array.base, np.ndarray) else array.nbytes
        tier, saved = self._bulky if bulky else self._small, folder.path if folder else None
        with self._lock:
            self._clock += 1
            entry = _Entry(value, size, self._clock, group, tuple(warned), saved)
            if old := tier.pop(key, None):
                self._bytes -= old.size
            if size > self.limit:
                return entry
            previous_use = self._evicted.pop(hash(key), 0)
            while self._bytes + size > self.limit or (bulky and self._too_bulky(size)):
                if bulky and not self._bulky:
                    return entry
                self._evict(self._bulky or self._small, previous_use)
            tier[key] = entry
            self._bytes += size
        return entry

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


@contextmanager
def memory_only() -> Iterator[None]:
    """Enclose work that no later run will ask for."""
    token = _USES_FOLDER.set(False)
    try:
        yield
    finally:
        _USES_FOLDER.reset(token)


def cache_info() -> CacheInfo:
    """Report the state of this process's cache.

    Returns
    -------
    info : named tuple
        ``hits`` (in memory or on disk) and ``misses`` since the last :func:`clear_cache`; and the
        number of ``entries`` in memory, their size in ``bytes``, and the ``limit`` in bytes.
    """
    return CACHE.info()


def clear_cache(*, disk: bool = False) -> None:
    """Empty this process's cache, and reset its counts.

    Parameters
    ----------
    disk : bool, default=False
        Also delete the cache's files in the `cache_dir` of :func:`set_config`, and no others.
    """
    check_switches(disk=disk)
    if disk:
        if CACHE.folder is None:
            raise ValueError("There is no cache on disk. Name it with set_config(cache_dir=...).")
        CACHE.folder.clear()
    CACHE.clear()
