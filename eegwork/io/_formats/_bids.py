"""The sidecars of a BIDS recording: the types of its channels, its events, and how it was made."""

import json
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import channel_key
from eegwork.data._mne import SHORTEST_BLOCK, bad_span_reason
from eegwork.io._labels._tables import find_column
from eegwork.io._numbers import MISSING, decimal_mark, is_number, to_numbers
from eegwork.io._source import Mark, SignalOptions, Source, check_content, naming
from eegwork.io._text import TextFile
from eegwork.io._triggers import typed_marks

_TYPES = {"heog": "eog", "veog": "eog", "trig": "stim", "n/a": "eeg", "": "eeg"}
_NO_LABELS = ("", "onset", "duration", "sample", "response_time", "stim_file", "hed", "channel")


def bids_root(path: Path) -> Path | None:
    """Return the top of the BIDS data set whose recording `path` is, if any."""
    if not re.fullmatch(r"sub-[^_]+_.*eeg\.\w+", path.name):
        return None
    for folder in path.absolute().parents[1:3]:
        description = folder.parent / "dataset_description.json"
        if folder.name.startswith("sub-") and os.path.lexists(description):
            return folder.parent
    return None


class Listed(NamedTuple):
    """A row of channels.tsv."""

    name: str
    type: str  # in MNE's spelling
    bad: bool
    unit: str


def channel_table(path: Path, encoding: str | None) -> dict[str, Listed]:
    """Return the channels by their `channel_key`."""
    table, _ = _sidecar(path, "channels", "name", encoding)
    if not table:
        return {}
    blank = [""] * len(table["name"])
    columns = [table.get(name, blank) for name in ("name", "type", "status", "units")]
    return {
        channel_key(name): Listed(
            name, _TYPES.get(kind.lower(), kind.lower()), status.lower() == "bad", unit
        )
        for name, kind, status, unit in zip(*columns, strict=True)
    }


def event_table(path: Path, options: SignalOptions, source: Source) -> list[Mark] | None:
    """Return the events in seconds from the first sample, or None if there is no such table."""
    table, text = _sidecar(path, "events", "onset", options.encoding)
    problems = source.problems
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
    if options.label_column is not None:
        with naming(text.path):
            column = find_column(options.label_column, list(table))
        kinds, values = _without_missing(list(table.values())[column]), blank
        source.notes["label_column"] = options.label_column
    elif not any(kinds + values):  # they are events all the same, but no blocks
        problems += _unread_columns(table, durations, text.path)
        kinds, durations = ["n/a"] * len(lines), np.zeros(len(lines))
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


def apply_description(path: Path, source: Source) -> None:
    """Heed what eeg.json says of the signal, and warn where the file says otherwise."""
    about = _description(path, source.problems)
    sfreq, stated = source.sfreq or 0.0, about.get("SamplingFrequency")
    if isinstance(stated, int | float) and abs(stated - sfreq) > 0.001 * sfreq:
        source.problems.append(
            f"Its eeg.json states a rate of {stated:g} Hz; the file's {sfreq:g} Hz is used."
        )
    if isinstance(mains := about.get("PowerLineFrequency"), int | float):
        source.notes["mains_freq"] = float(mains)
    kind, length = about.get("RecordingType"), about.get("EpochLength")
    has_breaks = source.stamps is not None or any(
        bad_span_reason(mark.text) for mark in source.row_marks
    )
    if kind == "epoched" and isinstance(length, int | float) and length * sfreq >= 2:
        # An epoch may count both its ends, and so be a sample longer than is stated.
        n_times, size = source.data.shape[1], round(length * sfreq)
        size += bool(n_times % size and not n_times % (size + 1))
        source.row_marks += [Mark(row, 0.0, "boundary") for row in range(size, n_times, size)]
    elif kind in ("epoched", "discontinuous") and not has_breaks:
        source.problems.append(
            f"Its eeg.json calls it {kind}, but nothing says where the breaks are, so windows may "
            "cross them. Rows of the type 'boundary' in its events.tsv mark them."
        )


def _description(path: Path, problems: list[str]) -> dict[str, Any]:
    """Merge the JSON files that apply; a nearer one overrides those above it."""
    about: dict[str, Any] = {}
    for file in reversed(_applicable(path, "eeg.json")):
        try:
            check_content(file)
            about |= json.loads(file.read_text("utf-8-sig", errors="replace"))
        except (ValueError, TypeError, OSError) as error:
            problems.append(f"Its {file.name} cannot be read, and is passed over ({error}).")
    return about


def _unread_columns(table: dict[str, list[str]], durations: np.ndarray, path: Path) -> list[str]:
    """Warn if events without a type are as long as blocks, and another column may label them."""
    names = [
        name
        for name, cells in table.items()
        if name not in _NO_LABELS and any(_without_missing(cells))
        if not all(map(is_number, cells)) or len(set(cells)) <= len(cells) / 2
    ]
    if not names or not (durations >= SHORTEST_BLOCK).any():
        return []
    return [
        f"{path.name} has no trial_type, so its rows are no blocks. If its column "
        f"{listing(names, 5, ' or ')} holds their labels, name it with "
        + option("label_column")
        + "."
    ]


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


def _applicable(path: Path, ending: str) -> list[Path]:
    """List the sidecars that apply to a recording, the nearest first.

    By BIDS's inheritance, one may lie in a folder above, and name fewer entities.
    """
    if (root := bids_root(path)) is None:
        return []
    own = set(path.name.split("_")[:-1])
    found = []
    for folder in (one for one in path.absolute().parents if one.is_relative_to(root)):
        fitting = [file for file in folder.iterdir() if set(file.name.split("_")) - own == {ending}]
        found += sorted(fitting, key=lambda file: -file.name.count("_"))
    return found


def _sidecar(
    path: Path, suffix: str, needed: str, encoding: str | None
) -> tuple[dict[str, list[str]], TextFile | None]:
    """Read the nearest table that applies, by its columns; that named "" has the line numbers."""
    if not (files := _applicable(path, f"{suffix}.tsv")):
        return {}, None
    check_content(files[0])
    with naming(files[0]):
        text = TextFile(files[0], encoding)
        header, *rows = text.rows()
        names = [re.sub(r"[\W_]+", "_", cell.lower()) for cell in header.cells]
        if needed not in names:
            raise ValueError(f"Its first line names no column {needed!r}.")
    cells = [row.cells + [""] * len(names) for row in rows]
    table = {name: [row[i] for row in cells] for i, name in enumerate(names)}
    return table | {"": [str(row.line) for row in rows]}, text
