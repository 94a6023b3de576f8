"""Writing files so that nothing is half-written and no text turns into a formula."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import pandas as pd

from eegwork._warnings import warn

PathLike = str | os.PathLike[str]


class FileInUseWarning(UserWarning):
    """A file could not be replaced, so the new files lie in another folder."""


class _InUseError(PermissionError):
    """The file `filename` cannot be replaced or deleted, and none has been changed."""


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the body succeeds."""
    with _scratch_for(Path(path)) as scratch:
        yield scratch
        _flush(scratch)
        scratch.replace(path)


def write_files(files: Mapping[Path, bytes], *, outdated: Iterable[Path] = ()) -> dict[Path, Path]:
    """Write `files` and delete the `outdated` ones as one step; return where each file now lies.

    Windows replaces no file that is open in Excel. Then all the old files stay, the new ones go
    to a new folder beside the first of them, and a FileInUseWarning names it. The first file is
    replaced last, so a page should come before its tables.
    """
    try:
        _replace_all(files, sorted(path for path in {*outdated} - {*files} if path.is_file()))
    except _InUseError as error:
        first = next(iter(files))
        folder = _new_folder(first)
        places = {path: folder / _within(first.parent, path) for path in files}
        _replace_all({places[path]: content for path, content in files.items()}, [])
        warn(
            f"{error.filename} cannot be replaced; it may be open in another program, such as "
            f"Excel. The earlier files are as they were, and all the new ones are in {folder}.",
            FileInUseWarning,
            stacklevel=3,
        )
        return places
    return {path: path for path in files}


def _replace_all(files: Mapping[Path, bytes], outdated: list[Path]) -> None:
    """Change all the files, or put back those that were changed before one failed."""
    with ExitStack() as scratches, ExitStack() as undo:
        new = {path: scratches.enter_context(_scratch_for(path)) for path in files}
        for path, scratch in new.items():
            scratch.write_bytes(files[path])
            _flush(scratch)
        for path in [*outdated, *reversed(new)]:
            backup = scratches.enter_context(_scratch_for(path))
            try:
                if path.exists():
                    shutil.copy2(path, backup)
                if path in new:
                    new[path].replace(path)
                else:
                    path.unlink()
            except PermissionError as error:
                raise _InUseError(error.errno, error.strerror, str(path)) from error
            undo.callback(_restore, backup, path)
        undo.pop_all()


def _restore(backup: Path, path: Path) -> None:
    if backup.exists():
        backup.replace(path)
    else:
        path.unlink()


def _new_folder(beside: Path) -> Path:
    folders = (beside.with_name(f"{beside.stem}-{number}") for number in count(2))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir()
    return folder


def _within(folder: Path, path: Path) -> Path:
    """Keep a file's place under `folder`, on which a page's links rely; of any other, its name."""
    inside = path.is_relative_to(folder) and ".." not in path.relative_to(folder).parts
    return path.relative_to(folder) if inside else Path(path.name)


@contextmanager
def _scratch_for(target: Path) -> Iterator[Path]:
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder. Give the name of a file to write.")
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.stem}-{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
    finally:
        if scratch.exists():
            scratch.chmod(0o600)  # Windows deletes no copy of a read-only file
            scratch.unlink()


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def spreadsheet_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Give the columns of `table` (not its index) as a CSV file in UTF-8."""
    safe = table.map(spreadsheet_text).rename(columns=spreadsheet_text)
    return safe.to_csv(index=False).encode("utf-8")


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table atomically, or raise. A result that took long goes through `write_files`."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(csv_bytes(table))
