"""Imports of the packages that come with an extra."""

import importlib
from typing import Any


def import_extra(module: str, extra: str, needed_for: str) -> Any:
    """Import `module`, or raise an ImportError that names the extra which brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{needed_for} needs the package {module.partition('.')[0]!r}, which could not be "
            f"imported ({error}). It comes with the extra eegwork[{extra}]: in eegwork's folder, "
            f'run pip install ".[{extra}]".'
        ) from error
