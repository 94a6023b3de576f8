"""The options of every command that reads recordings."""

import argparse
import re
from typing import Any

_NAMES = (
    "channels", "ch_names", "sfreq", "unit", "stream", "trim", "max_bridge", "blocks", "marker_log",
    "markers", "salvage", "key", "encoding",
)  # fmt: skip


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `reading_options` collects."""
    add = parser.add_argument_group("reading").add_argument
    add("--channels", type=_names, metavar="A,B,...", help="the EEG channels to keep")
    add("--ch-names", type=_names, metavar="A,B,...", help="names for the file's EEG channels")
    add("--sfreq", type=float, metavar="HZ", help="the sampling rate, if the file has none")
    add("--unit", choices=["uV", "mV", "V", "nV"], help="the unit, if the file's is wrong")
    add("--stream", metavar="NAME", help="the EEG stream of an XDF file, by name or number")
    add("--key", metavar="NAME", help="the array in a .mat or .npz file")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode: cp1251")
    add("--trim", type=float, metavar="SECONDS", help="leave out the start of each file")
    add(
        "--max-bridge",
        type=float,
        metavar="SECONDS",
        help="interpolate lost samples up to this length (default 0.02)",
    )
    add(
        "--blocks",
        metavar="TABLE",
        help="a table of onset, duration and label; may hold {subject}, {session} and {stem}",
    )
    add(
        "--marker-log",
        metavar="LOG",
        help="a table of marker and timestamp, on the EEG's clock; takes the same fields",
    )
    add(
        "--markers",
        nargs=2,
        metavar=("START", "END"),
        help='the markers around a block, such as "begin_{label}" "end_*"',
    )
    add("--salvage", action="store_true", default=None, help="read the rest of a truncated file")


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given, as keywords of `read_recording` and `read_study`."""
    return {name: value for name in _NAMES if (value := getattr(arguments, name)) is not None}


def _names(text: str) -> list[str]:
    """Split at commas, or at spaces if there is no comma: a name may hold a space."""
    return [name.strip() for name in re.split("," if "," in text else r"\s+", text) if name.strip()]
