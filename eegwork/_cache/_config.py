"""Settings of the process, and their way to its workers."""

import multiprocessing
import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from types import EllipsisType

from eegwork._cache._folder import Folder
from eegwork._cache._store import CACHE
from eegwork._validation import check_number
from eegwork._warnings import warn

VARIABLE = "EEGWORK_CACHE_DIR"
# Where psutil is installed, joblib takes a worker that has grown by 300 MB since its first task
# for leaking, and replaces it, cache and all. So a worker keeps few signals and spectra.
WORKER_BULKY_BYTES = 100_000_000


def set_config(
    *,
    cache_bytes: float | EllipsisType = ...,
    cache_dir: str | os.PathLike[str] | EllipsisType | None = ...,
    cache_dir_bytes: float | EllipsisType = ...,
) -> None:
    """Set up the cache for the rest of this process. What is not given stays as it is.

    Parameters
    ----------
    cache_bytes : int, optional
        The most that the cache may hold in memory, in bytes; 0 turns it off, on disk too. It starts
        at 1 GiB. All threads share it. Each worker process of ``n_jobs`` has as much.
    cache_dir : path or None, optional
        A folder in which features and decompositions are kept for later runs and for workers. It
        is made if need be, and then holds data derived from people's EEG. It starts as the
        environment variable ``EEGWORK_CACHE_DIR``, or else as None: no folder.
    cache_dir_bytes : int, optional
        The most that the cache may hold in that folder, in bytes. It starts at 4 GiB. Other files
        there are neither counted nor deleted.
    """
    limit, folder_limit = CACHE.limit, CACHE.folder_limit
    path = CACHE.folder.path if CACHE.folder else None
    if cache_bytes is not ...:
        limit = int(check_number("cache_bytes", cache_bytes, at_least=0))
    if cache_dir_bytes is not ...:
        folder_limit = int(check_number("cache_dir_bytes", cache_dir_bytes, above=0))
    if cache_dir is not ...:
        path = None if cache_dir is None else _made(cache_dir)
    CACHE.resize(limit)
    if cache_dir is not ... or cache_dir_bytes is not ...:
        CACHE.folder_limit = folder_limit
        CACHE.folder = None if path is None else Folder(path, folder_limit)


@contextmanager
def config_context(
    *,
    cache_bytes: float | EllipsisType = ...,
    cache_dir: str | os.PathLike[str] | EllipsisType | None = ...,
    cache_dir_bytes: float | EllipsisType = ...,
) -> Iterator[None]:
    """Set up the cache inside a ``with`` block. What is not given stays as it is.

    Parameters
    ----------
    cache_bytes : int, optional
        The most that the cache may hold in memory, in bytes; 0 turns it off, on disk too. Entries
        beyond a smaller limit are dropped on entry.
    cache_dir : path or None, optional
        A folder in which features and decompositions are kept for later runs and for workers, or
        None for no folder. It holds data derived from people's EEG, and outlasts the block.
    cache_dir_bytes : int, optional
        The most that the cache may hold in that folder, in bytes.

    Examples
    --------
    >>> import eegwork as ew
    >>> with ew.config_context(cache_bytes=0):
    ...     ew.cache_info().limit
    0
    """
    limit, folder, folder_limit = CACHE.limit, CACHE.folder, CACHE.folder_limit
    set_config(cache_bytes=cache_bytes, cache_dir=cache_dir, cache_dir_bytes=cache_dir_bytes)
    try:
        yield
    finally:
        CACHE.resize(limit)
        CACHE.folder, CACHE.folder_limit = folder, folder_limit


def _made(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise ValueError(f"cache_dir must be the path of a folder, or None; got {folder!r}.")
    path = Path(folder).expanduser().resolve()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if path.is_file() else error.strerror
        raise type(error)(f"The cache cannot use {path}: {reason}. Name another folder.") from error
    return path


@dataclass(frozen=True)
class Settings:
    """What a worker takes over. The fields are the keywords of `set_config`."""

    cache_bytes: int
    cache_dir: str | None
    cache_dir_bytes: int

    @classmethod
    def now(cls) -> "Settings":
        """Read those of this process."""
        return cls(
            CACHE.limit, str(CACHE.folder.path) if CACHE.folder else None, CACHE.folder_limit
        )


_carriers: set[int] = set()
_opened = lru_cache(maxsize=4)(Folder)


def follow_parent(settings: Settings, carrier: object) -> None:
    """In a worker of joblib's process pool, take over the settings that came with X.

    Workers outlive a ``with`` block and see nothing of it but the rows that they are sent. So they
    use the folder only while a `carrier` of the settings is alive.
    """
    if _is_worker():
        _carriers.add(id(carrier))
        weakref.finalize(carrier, _let_go, id(carrier))
        _take_over(settings)


@contextmanager
def following(settings: Settings | None) -> Iterator[None]:
    """In such a worker, take over the settings for one task. Their folder may be temporary."""
    if settings is None or not _is_worker():
        yield
        return
    before = CACHE.folder
    _take_over(settings)
    try:
        yield
    finally:
        CACHE.folder = before


def _is_worker() -> bool:
    return multiprocessing.current_process().name.startswith("LokyProcess")


def _take_over(settings: Settings) -> None:
    CACHE.resize(settings.cache_bytes)
    CACHE.bulky_limit, CACHE.folder_limit = WORKER_BULKY_BYTES, settings.cache_dir_bytes
    path = settings.cache_dir
    CACHE.folder = None if path is None else _opened(Path(path), settings.cache_dir_bytes)


def _let_go(carrier: int) -> None:
    _carriers.discard(carrier)
    if not _carriers:
        CACHE.folder = None


if os.environ.get(VARIABLE):
    try:
        set_config(cache_dir=os.environ[VARIABLE])
    except OSError as error:  # which must not stop an import
        warn(f"{VARIABLE} is ignored. {error}", stacklevel=1)
