"""What Windows does to a file that is open in Excel."""

import os
from pathlib import Path


def open_in_excel(monkeypatch, path):
    """Make it a PermissionError to replace, move or delete `path`."""

    def guarded(function):
        def call(*paths, **options):
            if path in map(Path, paths):
                raise PermissionError(13, "Access is denied", str(paths[0]))
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def contents(folder):
    """Give the bytes of every file under a folder, by its path there."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
