"""EEG in CSV and other text tables."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import bare_name, channel_key, is_electrode
from eegwork.data._channels import numbered_names
from eegwork.io._devices._columns import ColumnRoles, named_layout
from eegwork.io._devices._device import Head
from eegwork.io._devices._eeg_channels import NUMBERED
from eegwork.io._devices._writers import Writer, recognise
from eegwork.io._formats._easy import easy_writer
from eegwork.io._formats._openbci_sd import is_sd_file, read_sd_file
from eegwork.io._formats._table_head import read_head
from eegwork.io._labels._tables import MARKER_LOG, table_kind
from eegwork.io._numbers import (
    MISSING,
    decimal_mark,
    is_clock,
    number_or_nan,
    split_time_unit,
)
from eegwork.io._source import GIVE_RATE, Mark, MarkerLogError, NoSignalError, SignalOptions, Source
from eegwork.io._text import TextFile
from eegwork.io._timing._rate import LOWEST_RATE
from eegwork.io._timing._time_columns import is_time_name, set_stamps, time_columns
from eegwork.io._triggers import code_text, from_rest, is_analogue

_LABEL = re.compile(r"labels?|condition|class|state|workload")
_NO_MARKER = ("-1", "false", "[]")  # if most rows say so

ColumnReader = Callable[[dict[int, str]], dict[int, np.ndarray]]


def read_table(path: Path, options: SignalOptions) -> Source:
    """Read a text table with one row a sample."""
    text = TextFile(path, options.encoding)
    if kind := table_kind(text.head):
        error = MarkerLogError if kind is MARKER_LOG else NoSignalError
        raise error(
            f"It is a {kind.name}, not EEG. Give it as "
            + option(kind.option)
            + " with its recording."
        )
    if is_sd_file(text):
        return read_sd_file(text)
    head, first_line, least = read_head(text)
    if path.suffix.lower() == ".easy":
        writer = easy_writer(path, len(head.values), options)
    else:
        writer = recognise(head, options)
    layout = table_layout(writer, head, options)
    # The EEG's cells decide: a spreadsheet may have left the stamps as text, with their points.
    cells = (row[column] for row in head.cells for column in layout.signals)
    text.decimal = decimal_mark(cells, text.decimal)

    def read(kinds: dict[int, str]) -> dict[int, np.ndarray]:
        return text.columns(first_line, writer.names, least, kinds)

    source = table_source(writer, head, layout, read, options, text.decimal)
    source.problems += text.problems + text.encoding_warnings(
        mark.text for mark in source.row_marks
    )
    return source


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
    clocks = [is_clock(cell) for cell in head.cells[-1]]
    used = {*layout.signals, *layout.flags, *layout.triggers, *layout.motion}
    times = [i for i in time_columns(names, head.values, clocks) if i not in used]
    labels = [i for i, name in enumerate(names) if _is_label(name) and i not in used][:1]
    triggers, layout.triggers = layout.triggers, []  # a table's may hold text
    kinds = dict.fromkeys(layout.signals + layout.flags, "number")
    kinds |= dict.fromkeys(layout.motion, "number or not")
    kinds |= {i: _time_kind(names[i], clocks[i]) for i in times}
    kinds |= dict.fromkeys(triggers + labels, "text")
    columns = read(kinds)

    source = layout.source(_format(writer, layout), columns)
    _apply_writer(source, writer, options)
    if writer.numbered and not layout.device:
        source.old_names = dict(zip(source.names, numbered_names(len(source.names)), strict=True))
    source.no_sample = np.asarray(~source.data.any(axis=0) & writer.pads_with_zeros)
    for column in triggers:
        marks, has_text = _marks(columns[column], decimal, as_blocks=False)
        source.row_marks += marks
        source.no_sample |= has_text & np.isnan(source.data).all(axis=0)  # a marker's own row
    for column in labels:
        source.row_marks += _marks(columns[column], decimal, as_blocks=True)[0]
    if source.no_sample.all():
        raise ValueError("It holds no samples: the EEG of every row is zero or empty.")
    set_stamps(source, [(names[i], columns[i], clocks[i]) for i in times], options)
    return source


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
    source.named_by_user = options.ch_names == tuple(writer.names)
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
    layout = named_layout(
        names,
        options,
        types=types,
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
    return layout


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
