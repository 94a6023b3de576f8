"""EEG in CSV and other text tables."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import bare_name, channel_key, is_electrode
from eegwork.data._channels import numbered_names
from eegwork.io._devices._columns import ColumnRoles, named_layout
from eegwork.io._devices._device import Head
from eegwork.io._devices._eeg_channels import NUMBERED
from eegwork.io._devices._writers import SCALING, Writer, recognise
from eegwork.io._formats._easy import easy_writer
from eegwork.io._formats._not_raw import band_of, band_powers, check_is_raw
from eegwork.io._formats._openbci_sd import is_sd_file, read_sd_file
from eegwork.io._formats._opensignals import is_opensignals, opensignals_writer
from eegwork.io._formats._people import People, breaks_between, person_columns, rows_by_person
from eegwork.io._formats._side_columns import (
    REMARK,
    UNIT,
    SideColumns,
    apply_side_columns,
    find_side_columns,
    openvibe_marks,
)
from eegwork.io._formats._table_head import read_head
from eegwork.io._labels._tables import MARKER_LOG, find_column, table_kind
from eegwork.io._numbers import (
    MISSING,
    decimal_mark,
    is_clock,
    number_or_nan,
    split_time_unit,
)
from eegwork.io._source import (
    GIVE_RATE,
    NOBODY,
    Mark,
    MarkerLogError,
    NoSignalError,
    Person,
    SignalOptions,
    Source,
)
from eegwork.io._text import LINES, TextFile
from eegwork.io._timing._rate import LOWEST_RATE
from eegwork.io._timing._time_columns import is_time_name, set_stamps, time_columns
from eegwork.io._triggers import code_text, from_rest, is_analogue

_LABEL = re.compile(r"labels?|condition|class|state|workload")
_OPENVIBE = ("eventid", "eventdate", "eventduration")
_NO_MARKER = ("-1", "false", "[]")  # if most rows say so

ColumnReader = Callable[[dict[int, str]], dict[int, np.ndarray]]


class _Opened(NamedTuple):
    """A table whose columns are known, before its rows are read."""

    text: TextFile
    head: Head
    writer: Writer
    layout: ColumnRoles
    read: Callable[..., dict[int, np.ndarray]]  # `text.columns`, from its argument `kinds` on


def read_table(path: Path, options: SignalOptions) -> Source:
    """Read a text table with one row a sample."""
    text = TextFile(path, options.encoding)
    if is_sd_file(text):
        return read_sd_file(text)
    _, head, writer, layout, read = _open(text, options)
    person, breaks = NOBODY, []
    if person_columns(writer.names):
        people, lines, problems = _people(path, options)
        person = people.choose(options.person)
        if len(people.rows) > 1:
            read = partial(read, only=lines[people.rows[person]])
            breaks = breaks_between(people.rows[person])
            text.problems += problems
    source = table_source(writer, head, layout, read, options, text.decimal)
    source.person = person
    source.row_marks += breaks
    source.problems += text.problems + text.encoding_warnings(
        mark.text for mark in source.row_marks
    )
    return source


def people_in(path: Path, options: SignalOptions) -> list[Person]:
    """List the recordings that a table's own columns tell apart; none if it has no such column."""
    if not any(person_columns(row.cells) for row in TextFile(path, options.encoding).head[:50]):
        return []
    return list(_people(path, options)[0].rows)


def _people(path: Path, options: SignalOptions) -> tuple[People, np.ndarray, list[str]]:
    """Return who is in a table, the line of each row, and what is wrong with the text."""
    stat = path.stat()
    version = (stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    return _scan_people(path.absolute(), version, replace(options, person=NOBODY))


@lru_cache(maxsize=1)  # each of a table's people is read in turn
def _scan_people(
    path: Path, version: tuple[int, ...], options: SignalOptions
) -> tuple[People, np.ndarray, list[str]]:
    text, _, writer, _, read = _open(TextFile(path, options.encoding), options)
    if not (places := person_columns(writer.names)):
        return People({}, {}), np.empty(0, int), []
    columns = read(dict.fromkeys(places.values(), "text"))
    rows = rows_by_person({role: columns[i] for role, i in places.items()})
    names = {role: writer.names[i] for role, i in places.items()}
    return People(names, rows), columns[LINES], text.problems


def _open(text: TextFile, options: SignalOptions) -> _Opened:
    if kind := table_kind(text.head):
        error = MarkerLogError if kind is MARKER_LOG else NoSignalError
        raise error(
            f"It is a {kind.name}, not EEG. Give it as "
            + option(kind.option)
            + " with its recording."
        )
    head, first_line, least = read_head(text)
    if text.path.suffix.lower() == ".easy":
        writer = easy_writer(text.path, len(head.values), options)
    elif is_opensignals(text):
        writer = opensignals_writer(text, len(head.values), options)
    else:
        writer = recognise(head, options)
    layout = table_layout(writer, head, options)
    # The EEG's cells decide: a spreadsheet may have left the stamps as text, with their points.
    cells = (row[column] for row in head.cells for column in layout.signals)
    text.decimal = decimal_mark(cells, text.decimal)
    read = partial(text.columns, first_line, writer.names, least)
    return _Opened(text, head, writer, layout, read)


@dataclass
class _Extras:
    """The positions of a table's columns beside its signals and flags."""

    times: dict[int, bool]  # whether each is a time of day
    triggers: list[int]  # in a table they may hold text
    remarks: list[int]
    openvibe: list[int]  # the events' IDs, dates and any durations
    label: int | None
    side: SideColumns

    def kinds(self, names: list[str]) -> dict[int, str]:
        kinds = {i: _time_kind(names[i], is_clock) for i, is_clock in self.times.items()}
        texts = [*self.triggers, *self.remarks, *self.openvibe, self.label]
        return kinds | dict.fromkeys((i for i in texts if i is not None), "text") | self.side.kinds


def table_source(
    writer: Writer,
    head: Head,
    layout: ColumnRoles,
    read: ColumnReader,
    options: SignalOptions,
    decimal: str = ".",
) -> Source:
    """Collect the columns that matter; `read` takes their kinds, as `TextFile.columns` does."""
    names = writer.names
    extras = _find_extras(writer, head, layout, options)
    layout.triggers = []
    dropped = set(map(channel_key, options.drop_channels))
    kinds = dict.fromkeys(layout.signals + layout.flags, "number")
    kinds |= {i: "number or not" for i in layout.signals if channel_key(names[i]) in dropped}
    kinds |= dict.fromkeys(layout.motion, "number or not")
    columns = read(kinds | extras.kinds(names))
    for i in writer.scales.keys() & layout.signals:
        factor, offset = writer.scales[i]
        columns[i] = columns[i] * factor + offset

    source = layout.source(_format(writer, layout), columns)
    _apply_writer(source, writer, options)
    if writer.numbered and not layout.device:
        source.old_names = dict(zip(source.names, numbered_names(len(source.names)), strict=True))
    source.no_sample = np.asarray(~source.data.any(axis=0) & writer.pads_with_zeros)
    # A remark that stands in every row is about the whole file.
    remarks = [i for i in extras.remarks if len(pd.unique(columns[i])) > 1]
    for column in extras.triggers + remarks:
        marks, has_text = _marks(columns[column], decimal, as_blocks=False)
        source.row_marks += marks
        source.no_sample |= has_text & np.isnan(source.data).all(axis=0)  # a marker's own row
    labels = None if extras.label is None else columns[extras.label]
    if labels is not None:
        source.row_marks += _marks(labels, decimal, as_blocks=True)[0]
    if options.label_column is not None:
        source.notes["label_column"] = options.label_column
    if source.no_sample.all():
        raise ValueError("It holds no samples: the EEG of every row is zero or empty.")
    times = [(names[i], columns[i], is_clock) for i, is_clock in extras.times.items()]
    set_stamps(source, times, options)
    if extras.openvibe:
        source.row_marks += openvibe_marks(source, *(columns[i] for i in extras.openvibe))
    apply_side_columns(source, extras.side, names, columns, labels)
    if source.stamps is None and (powers := band_powers(names, head)):
        source.problems.append(
            f"Its band powers ({listing(powers, 4)}) are new in every row. If a row sums up a "
            "stretch of signal, it is no raw EEG."
        )
    return source


def _find_extras(
    writer: Writer, head: Head, layout: ColumnRoles, options: SignalOptions
) -> _Extras:
    names = writer.names
    bare = list(map(bare_name, names))
    label = _named_label(names, options)
    openvibe = [bare.index(name) for name in _OPENVIBE if name in bare]
    openvibe = openvibe if set(_OPENVIBE[:2]) <= set(bare) else []
    triggers = [i for i in layout.triggers if i != label and i not in openvibe]
    used = {*layout.signals, *layout.flags, *layout.motion, *triggers, *openvibe, label}
    used |= set(person_columns(names).values())
    clocks = [is_clock(cell) for cell in head.cells[-1]]
    times = {i: clocks[i] for i in time_columns(names, head.values, clocks) if i not in used}
    dropped = set(map(channel_key, options.drop_channels))
    rest = {
        i: name
        for i, name in enumerate(names)
        if i not in used and i not in times and channel_key(name) not in dropped
    }
    usual = [i for i, name in rest.items() if _is_label(name)]
    remarks = [i for i in rest if REMARK.fullmatch(bare[i])]
    # A user who has named the column of labels knows of any other that is called so.
    taken = remarks + (usual[:1] if label is None else usual)
    rest = {i: name for i, name in rest.items() if i not in taken and head.header}
    side = find_side_columns(rest, head, is_plain=_format(writer, layout) == "table")
    label = next(iter(usual), None) if label is None else label
    return _Extras(times, triggers, remarks, openvibe, label, side)


def _named_label(names: list[str], options: SignalOptions) -> int | None:
    return None if options.label_column is None else find_column(options.label_column, names)


def _is_label(name: str) -> bool:
    return bool(_LABEL.fullmatch(split_time_unit(name)[0]))


def _time_kind(name: str, is_time_of_day: bool) -> str:
    if is_time_of_day:
        return "clock"
    return "number" if is_time_name(name) else "number or not"


def _format(writer: Writer, layout: ColumnRoles) -> str:
    if layout.device and writer.format == "table":
        return layout.device.software or layout.device.name
    return writer.format


def _apply_writer(source: Source, writer: Writer, options: SignalOptions) -> None:
    """Fill in the unit and the rate that the table's writer states or implies."""
    source.is_plain = source.format in ("table", "MATLAB", "NumPy")
    source.named_by_user = writer.named_by_user or options.ch_names == tuple(writer.names)
    source.old_names |= writer.old_names
    source.states_unit |= writer.states_unit
    source.unit_doubts += writer.unit_doubts
    source.units = [unit or writer.unit for unit in source.units]
    source.sfreq = writer.sfreq
    source.usual_sfreq = writer.usual_sfreq or source.usual_sfreq
    if writer.sfreq is not None and writer.sfreq < LOWEST_RATE:
        if options.sfreq:
            source.sfreq = None
        else:
            source.problems.append(
                f"It states a rate of {writer.sfreq:g} Hz, which is too low for raw EEG. If that "
                "is wrong, give " + GIVE_RATE
            )


def table_layout(writer: Writer, head: Head, options: SignalOptions) -> ColumnRoles:
    """Sort the columns. One that holds text, or nothing, is a channel only if its name says so."""
    asked = set(map(channel_key, options.channels or ()))
    names = writer.names
    empty = np.isnan(head.values).all(axis=1)
    types = [
        "misc"
        if blank
        and not (is_electrode(name) or NUMBERED.fullmatch(bare_name(name)))
        and channel_key(name) not in asked
        else "eeg"
        for name, blank in zip(names, empty, strict=True)
    ]
    label = _named_label(names, options)
    for i, name in enumerate(names):
        if i == label or _is_no_signal(name):
            types[i] = "misc"
    layout = named_layout(
        names,
        options,
        types=[writer.types.get(i, own) for i, own in enumerate(types)],
        vouched=[names[i] for i in writer.types],
        sfreq=writer.sfreq or options.sfreq,
        is_table=True,
        device=writer.device,
    )
    if layout.counter is not None and empty[layout.counter]:
        layout.counter = None
    if "eeg" not in layout.kinds:
        raise NoSignalError(
            f"It is no raw EEG: none of its columns is a channel ({listing(names)})."
        )
    eeg = [names[i] for i, kind in zip(layout.signals, layout.kinds, strict=True) if kind == "eeg"]
    check_is_raw(names, head, eeg, were_asked_for=bool(asked))
    return layout


def _is_no_signal(name: str) -> bool:
    """Tell the names that only a table's columns have."""
    is_side = any(pattern.fullmatch(bare_name(name)) for pattern in (UNIT, REMARK, SCALING))
    return is_side or bool(person_columns([name]) or band_of(name))


def _marks(cells: np.ndarray, decimal: str, *, as_blocks: bool) -> tuple[list[Mark], np.ndarray]:
    """Give a mark for each run of one value, and tell which rows have a value."""
    codes, values = pd.factorize(cells)
    values = [str(value).strip() for value in values]
    numbers = np.array([number_or_nan(value, decimal) for value in values])
    if not as_blocks and np.isfinite(numbers).all():
        line = from_rest(numbers[codes])
        codes, numbers = pd.factorize(np.zeros_like(line) if is_analogue(line) else line)
        values = [""] * len(numbers)
    texts = []
    for value, number in zip(values, numbers, strict=True):
        text = code_text(number) if np.isfinite(number) else value
        texts.append("" if text.casefold() in MISSING or (text == "0" and not as_blocks) else text)
    usual = np.bincount(codes).argmax()
    if not as_blocks and texts[usual].casefold() in _NO_MARKER and np.mean(codes == usual) > 0.5:
        texts[usual] = ""
    if as_blocks:  # a change of letter case does not end a block
        first = {text.casefold(): text for text in reversed(texts)}
        texts = [first[text.casefold()] for text in texts]
    same, distinct = pd.factorize(np.array(texts, dtype=object))
    codes = same[codes]
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    marks = [
        Mark(start, (stop - start) * as_blocks, distinct[codes[start]])
        for start, stop in zip(starts.tolist(), [*starts[1:].tolist(), len(codes)], strict=True)
        if distinct[codes[start]]
    ]
    return marks, (distinct != "")[codes]
