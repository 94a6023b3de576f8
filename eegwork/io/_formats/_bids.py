"""The sidecars of a BIDS recording: the types of its channels, and its events."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegwork._validation import listing
from eegwork.data._channel_names import channel_key
from eegwork.io._numbers import MISSING, decimal_mark, to_numbers
from eegwork.io._source import Mark, naming
from eegwork.io._text import TextFile
from eegwork.io._triggers import typed_marks

_TYPES = {"heog": "eog", "veog": "eog", "trig": "stim", "n/a": "eeg", "": "eeg"}


def bids_root(path: Path) -> Path | None:
    """Return the top of the BIDS data set whose recording `path` is, if any."""
    if not re.fullmatch(r"sub-[^_]+_.*eeg\.\w+", path.name):
        return None
    for folder in path.absolute().parents[1:3]:
        if folder.name.startswith("sub-") and (folder.parent / "dataset_description.json").exists():
            return folder.parent
    return None


class Listed(NamedTuple):
    """A row of channels.tsv."""

    name: str
    type: str  # in MNE's spelling
    bad: bool


def channel_table(path: Path, encoding: str | None) -> dict[str, Listed]:
    """Return the channels by their `channel_key`."""
    table, _ = _sidecar(path, "channels", "name", encoding)
    if not table:
        return {}
    blank = [""] * len(table["name"])
    rows = zip(table["name"], table.get("type", blank), table.get("status", blank), strict=True)
    return {
        channel_key(name): Listed(
            name, _TYPES.get(kind.lower(), kind.lower()), status.lower() == "bad"
        )
        for name, kind, status in rows
    }


def event_table(path: Path, encoding: str | None, problems: list[str]) -> list[Mark] | None:
    """Return the events in seconds from the first sample, or None if there is no such table."""
    table, text = _sidecar(path, "events", "onset", encoding)
    if text is None:
        _note_unread_tables(path, problems)
        return None
    lines, blank = list(map(int, table[""])), [""] * len(table[""])
    decimal = decimal_mark(table["onset"] + table.get("duration", []))
    with naming(text.path):
        onsets, durations = (
            to_numbers(table.get(name, blank), lines, name, decimal)
            for name in ("onset", "duration")
        )
    kinds = _without_missing(table.get("trial_type", table.get("stim_type", blank)))
    values = _without_missing(table.get("value", blank))
    if not any(kinds + values):
        kinds = ["n/a"] * len(lines)
    problems += text.encoding_warnings(kinds)
    if unplaced := [
        line for line, onset in zip(lines, onsets, strict=True) if not np.isfinite(onset)
    ]:
        problems.append(
            f"Line {listing(unplaced, 5)} of {text.path.name} has no onset, and is left out."
        )
    if any(kinds):  # a row without a type is no block
        durations[[not kind for kind in kinds]] = 0
    rows = zip(onsets.tolist(), np.nan_to_num(durations).tolist(), kinds, values, strict=True)
    return typed_marks([row for row in rows if np.isfinite(row[0]) and any(row[2:])])


def _note_unread_tables(path: Path, problems: list[str]) -> None:
    """Say so if a file has the tables of BIDS beside it, but lies in no BIDS data set."""
    if path.absolute().parent.name != "eeg" or bids_root(path):
        return
    stem = path.name.rpartition("_")[0]
    tables = [f"{stem}_{kind}.tsv" for kind in ("channels", "events")]
    if unread := [name for name in tables if path.with_name(name).is_file()]:
        problems.append(
            f"It is not read as BIDS, with {listing(unread)}: that needs a "
            "dataset_description.json beside its sub- folder."
        )


def _without_missing(cells: list[str]) -> list[str]:
    return ["" if cell.casefold() in MISSING - {"none"} else cell for cell in cells]


def _sidecar(
    path: Path, suffix: str, needed: str, encoding: str | None
) -> tuple[dict[str, list[str]], TextFile | None]:
    """Read the nearest table that applies, by its columns; that named "" has the line numbers.

    By BIDS's inheritance, it may lie in a folder above, and name fewer entities.
    """
    if (root := bids_root(path)) is None:
        return {}, None
    own = set(path.name.split("_")[:-1])
    folders = [folder for folder in path.absolute().parents if folder.is_relative_to(root)]
    for folder in folders:
        fitting = [
            file
            for file in folder.glob(f"*{suffix}.tsv")
            if set(file.name.split("_")) - own == {f"{suffix}.tsv"}
        ]
        if not fitting:
            continue
        with naming(file := max(fitting, key=lambda file: file.name.count("_"))):
            text = TextFile(file, encoding)
            header, *rows = text.rows()
            names = [re.sub(r"[\W_]+", "_", cell.lower()) for cell in header.cells]
            if needed not in names:
                raise ValueError(f"Its first line names no column {needed!r}.")
        cells = [row.cells + [""] * len(names) for row in rows]
        table = {name: [row[i] for row in cells] for i, name in enumerate(names)}
        return table | {"": [str(row.line) for row in rows]}, text
    return {}, None
