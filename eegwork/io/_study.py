"""Reading a folder."""

import re
from pathlib import Path
from typing import Any

from eegwork._files import PathLike
from eegwork.data._recording import Recording
from eegwork.io._read import read_recording


def read_study(folder: PathLike, pattern: str | None = None, **options: Any) -> list[Recording]:
    """Read the files of a folder that match `pattern`."""
    pattern = pattern or "{subject}.edf"
    regex = re.sub(r"\\{(\w+)\\}", r"(?P<\1>[^/]+?)", re.escape(pattern)).replace(r"\*", "[^/]*")
    recordings = [
        read_recording(path, **match.groupdict(), **options)
        for path in sorted(Path(folder).rglob("*"))
        if (match := re.fullmatch(regex, path.relative_to(folder).as_posix()))
    ]
    if not recordings:
        raise FileNotFoundError(f"No file in {folder} matches {pattern!r}.")
    return recordings
