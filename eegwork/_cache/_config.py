"""Settings of the process."""

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager

from eegwork._cache._store import CACHE
from eegwork._validation import check_number

# Where psutil is installed, joblib takes a worker that has grown by 300 MB since its first task
# for leaking, and replaces it, cache and all. So a worker keeps few signals and spectra.
WORKER_BULKY_BYTES = 100_000_000


def set_config(*, cache_bytes: float) -> None:
    """Size the cache for the rest of this process.

    Parameters
    ----------
    cache_bytes : int
        The most that the cache may hold, in bytes; 0 turns it off. It starts at 1 GiB. All
        threads share it. Each worker process of ``n_jobs`` has its own cache of this size.
    """
    CACHE.resize(int(check_number("cache_bytes", cache_bytes, at_least=0)))


@contextmanager
def config_context(*, cache_bytes: float) -> Iterator[None]:
    """Size the cache inside a ``with`` block.

    Parameters
    ----------
    cache_bytes : int
        As for :func:`set_config`. Entries beyond a smaller limit are dropped on entry.

    Examples
    --------
    >>> import eegwork as ew
    >>> with ew.config_context(cache_bytes=0):
    ...     ew.cache_info().limit
    0
    """
    before = CACHE.limit
    set_config(cache_bytes=cache_bytes)
    try:
        yield
    finally:
        CACHE.resize(before)


def follow_parent(cache_bytes: int) -> None:
    """In a worker of joblib's process pool, take over the limit of the process that sent X.

    Workers outlive a ``with`` block and see nothing of it but the rows that they are sent.
    """
    if multiprocessing.current_process().name.startswith("LokyProcess"):
        CACHE.resize(cache_bytes)
        CACHE.bulky_limit = WORKER_BULKY_BYTES
