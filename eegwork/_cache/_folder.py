"""The store on disk, for later runs and other processes: the cache's, and a study's steps."""

import os
import platform
import re
import secrets
import time
import zlib
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from eegwork._cache._entries import pack, unpack
from eegwork._cache._keys import digest, lasting_digest
from eegwork._warnings import Warned, warn

# Whatever takes part in stored work.
_LIBRARIES = (
    "autoreject meegkit mne mne-icalabel numpy onnxruntime pandas pyriemann python-picard "
    "PyWavelets scikit-learn scipy torch"
)
_NAME = re.compile(r"eegwork-([0-9a-f]{32})-([0-9a-f]{8})\.(cache|[0-9a-f]{8}\.part)")
_ABANDONED = 3600  # seconds after which a half-written file has no writer any more
# A process looks at the folder's size whenever it has written one part in `_LOOK_EVERY` of the
# limit, and then frees one part in `_SPARE`. So eight writers together stay within the limit.
_LOOK_EVERY, _SPARE = 64, 8


class FolderWarning(UserWarning):
    """The cache's folder cannot be written. This is no warning of the work that was cached."""


class _File(NamedTuple):
    used: float
    size: int
    path: Path


class Folder:
    """A bounded store with a file for each entry. The least recently used go first.

    Processes share it without locks: a file is written under another name and then renamed, and
    one that is missing or damaged is a miss. A file's name ends in a checksum of the name itself,
    by which the folder tells its own files from all others.
    """

    def __init__(self, path: Path, limit: int, *, compress: bool = False) -> None:
        self.path, self.limit = path, limit
        self._compress = compress  # tables of results shrink, and features hardly do
        self._versions = _versions()
        self._allowance: int | None = None  # the bytes left to write until the next look
        self._has_warned = False

    def read(self, key: Hashable) -> tuple[Any, list[Warned]] | None:
        """Return the value under `key` and its warnings; or None."""
        if (path := self._path(key)) is None:
            return None
        try:
            found = unpack(path.name, path.read_bytes())
        except Exception:  # damage shows as any of a dozen errors of zip, JSON and NumPy
            return None
        with suppress(OSError):
            os.utime(path)
            self._make_room(0)
        return found

    def write(self, key: Hashable, value: Any, warned: Sequence[Warned]) -> bool:
        """Keep `value`, if it and its key mean the same in another process; tell if it is kept."""
        if (path := self._path(key)) is None:
            return False
        try:
            content = pack(path.name, value, warned, self._compress)
        except TypeError:
            return False
        try:
            self.path.mkdir(mode=0o700, exist_ok=True)  # it may have been deleted, to clear it
            if fits := self._make_room(len(content)):
                _write_whole(path, content)
        except OSError as error:
            self._warn(error)
            return False
        return fits

    def clear(self) -> None:
        """Delete the entries, of all versions."""
        with suppress(FileNotFoundError):
            for file in self._files():
                file.path.unlink(missing_ok=True)

    def _path(self, key: Hashable) -> Path | None:
        name = lasting_digest((self._versions, key))
        return None if name is None else self.path / f"eegwork-{name}-{_checksum(name)}.cache"

    def _files(self) -> list[_File]:
        """List our own files, the least recently used first."""
        files = []
        with os.scandir(self.path) as listing:
            for item in listing:
                match = _NAME.fullmatch(item.name)
                if match and match[2] == _checksum(match[1]):
                    with suppress(FileNotFoundError):  # another process has deleted it
                        if item.is_file(follow_symlinks=False):
                            status = item.stat()
                            files.append(_File(status.st_mtime, status.st_size, Path(item)))
        return sorted(files)

    def _make_room(self, size: int) -> bool:
        """Tell whether `size` more bytes fit, after deleting old entries if need be."""
        if self._allowance is not None and size <= self._allowance:
            self._allowance -= size
            return True
        room = self.limit - self.limit // _SPARE
        fits, files = size <= room, self._files()
        excess = sum(file.size for file in files) + (size if fits else 0) - room
        for file in files:
            if excess > 0 or (file.path.suffix == ".part" and file.used < time.time() - _ABANDONED):
                file.path.unlink(missing_ok=True)
                excess -= file.size
        self._allowance = self.limit // _LOOK_EVERY
        return fits

    def _warn(self, error: OSError) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                f"The cache cannot write to {self.path} ({error.strerror or error}). No result "
                "changes, but work will be done again. Make room there, or choose another folder.",
                FolderWarning,
                stacklevel=2,
            )


def _write_whole(path: Path, content: bytes) -> None:
    """Write a file that its owner alone can read, and that appears whole or not at all.

    It does not wait for the disk, since what a power cut spoils is only a miss.
    """
    part = path.with_suffix(f".{secrets.token_hex(4)}.part")
    part.touch(0o600, exist_ok=False)
    try:
        with suppress(FileNotFoundError):  # another process has cleared the folder
            part.write_bytes(content)
            part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def _checksum(name: str) -> str:
    return f"{zlib.crc32(name.encode()):08x}"


@cache
def _versions() -> str:
    """Hash what results depend on. Our code counts as it stands, since a checkout may be edited."""
    package = Path(__file__).parents[1]
    code = [zlib.crc32(path.read_bytes()) for path in sorted(package.rglob("*.py"))]
    libraries = [_version(name) for name in _LIBRARIES.split()]
    return digest(code, libraries, platform.python_version(), platform.machine())


def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None
