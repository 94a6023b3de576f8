"""The options of every command that reads recordings."""

import argparse
import re
from typing import Any

_NAMES = (
    "channels", "ch_names", "sfreq", "unit", "stream", "trim", "max_bridge", "blocks", "marker_log",
    "markers", "salvage", "key", "encoding", "drop_channels", "label_column", "exclude",
)  # fmt: skip


def add_reading_options(parser: argparse.ArgumentParser, *, of_folder: bool = True) -> None:
    """Add the options that `reading_options` collects, for a folder or for one file."""
    add = parser.add_argument_group("reading").add_argument
    if of_folder:
        add(
            "--exclude",
            action="extend",
            type=_items,
            metavar="A,B,...",
            help='subjects, sessions or files to leave out, as in "03,ses-2,*_practice.edf"',
        )
    add("--channels", type=_names, metavar="A,B,...", help="the EEG channels to keep")
    add(
        "--drop-channels",
        action="extend",
        type=_names,
        metavar="A,B,...",
        help="channels to leave out, such as a dead electrode",
    )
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
    (parser.add_argument if of_folder else add)(
        "--blocks",
        metavar="TABLE",
        help="a CSV or Excel table of onset, duration and label; may hold {subject}, {session} "
        "and {stem}",
    )
    add(
        "--label-column",
        metavar="NAME",
        help="the column of the labels: in --blocks, or else in the file or its events.tsv",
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
    add(
        "--salvage",
        action="store_true",
        default=None,
        help="read what there is of a file that is truncated, or that ends before its last block",
    )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given, as keywords of `read_recording` and `read_study`."""
    return {name: value for name in _NAMES if (value := getattr(arguments, name, None)) is not None}


def _items(text: str) -> list[str]:
    """Split at commas alone: a file's name may hold a space."""
    if not (items := [item.strip() for item in text.split(",") if item.strip()]):
        raise argparse.ArgumentTypeError("give subjects, sessions or file patterns")
    return items


def _names(text: str) -> list[str]:
    """Split at commas, or at spaces if there is no comma: a name may hold a space."""
    return [name.strip() for name in re.split("," if "," in text else r"\s+", text) if name.strip()]
