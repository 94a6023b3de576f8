"""EEG in CSV and other text tables."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import bare_name, channel_key, is_electrode
from eegwork.data._channels import numbered_names
from eegwork.io._devices._columns import ColumnRoles, known_unit, named_layout
from eegwork.io._devices._device import Head
from eegwork.io._devices._eeg_channels import NUMBERED
from eegwork.io._devices._writers import Writer, recognise
from eegwork.io._formats._easy import easy_writer
from eegwork.io._formats._openbci_sd import is_sd_file, read_sd_file
from eegwork.io._labels._tables import MARKER_LOG, table_kind
from eegwork.io._numbers import (
    MISSING,
    NotANumberError,
    decimal_mark,
    is_clock,
    is_number,
    split_time_unit,
    to_number,
)
from eegwork.io._source import GIVE_RATE, Mark, MarkerLogError, NoSignalError, SignalOptions, Source
from eegwork.io._text import TRANSPOSED, Row, TextFile, is_comment
from eegwork.io._timing._rate import LOWEST_RATE, stated_rate
from eegwork.io._timing._time_columns import is_time_name, set_stamps, time_columns
from eegwork.io._triggers import code_text, from_rest, is_analogue

_LABEL = re.compile(r"labels?|condition|class|state|workload")
_NO_MARKER = ("-1", "false", "[]")  # if most rows say so

ColumnReader = Callable[[dict[int, str]], dict[int, np.ndarray]]


def read_table(path: Path, options: SignalOptions) -> Source:
    """Read a text table with one row a sample."""
    text = TextFile(path, options.encoding)
    if kind := table_kind(text):
        error = MarkerLogError if kind is MARKER_LOG else NoSignalError
        raise error(
            f"It is a {kind.name}, not EEG. Give it as "
            + option(kind.option)
            + " with its recording."
        )
    if is_sd_file(text):
        return read_sd_file(text)
    head, first_line, least = _head(text)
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
    source.problems += text.problems + text.doubts(mark.text for mark in source.row_marks)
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
    labels = [i for i, name in enumerate(names) if _LABEL.fullmatch(split_time_unit(name)[0])]
    labels = [i for i in labels if i not in used][:1]
    triggers, layout.triggers = layout.triggers, []
    kinds = dict.fromkeys(layout.signals + layout.flags, "number")
    kinds |= dict.fromkeys(layout.motion, "number or not")
    for i in times:
        kinds[i] = "clock" if clocks[i] else "number" if is_time_name(names[i]) else "number or not"
    kinds |= dict.fromkeys(triggers + labels, "text")
    columns = read(kinds)

    format = writer.format
    if layout.device and format == "table":
        format = layout.device.software or layout.device.name
    source = layout.source(format, columns)
    source.is_plain = format in ("table", "MATLAB", "NumPy")
    source.units = [unit or writer.unit for unit in source.units]
    source.sfreq, source.usual_sfreq = writer.sfreq, writer.usual_sfreq or source.usual_sfreq
    if writer.sfreq is not None and writer.sfreq < LOWEST_RATE:
        if options.sfreq:
            source.sfreq = None
        else:
            source.problems.append(
                f"It states a rate of {writer.sfreq:g} Hz, which is too low for raw EEG. If that "
                "is wrong, give " + GIVE_RATE
            )
    if writer.numbered and not layout.device:
        source.old_names = dict(zip(source.names, numbered_names(len(source.names)), strict=True))
    if options.ch_names is not None and names == list(options.ch_names):
        source.named_by_user = True
    source.no_sample = np.asarray(~source.data.any(axis=0) & writer.pads_with_zeros)
    marked = np.zeros_like(source.no_sample)
    for column in triggers:
        marks, has_text = _marks(columns[column], decimal, as_blocks=False)
        source.row_marks += marks
        marked |= has_text
    source.no_sample |= marked & np.isnan(source.data).all(axis=0)  # a marker's own row
    for column in labels:
        source.row_marks += _marks(columns[column], decimal, as_blocks=True)[0]
    if source.no_sample.all():
        raise ValueError("It holds no samples: the EEG of every row is zero or empty.")
    set_stamps(source, [(names[i], columns[i], clocks[i]) for i in times], options)
    return source


def _head(text: TextFile) -> tuple[Head, int, int]:
    """Find the header. Return also the first line of data, and the cells that a row needs."""
    rows = text.head[: max(60, 20_000 // len(text.head[-1].cells))]
    counts = [sum(is_number(cell) or is_clock(cell) for cell in row.cells) for row in rows]
    for i, row in enumerate(rows[:30]):  # "Sampling rate,250" is no sample of one channel
        if counts[i] == 1 and stated_rate(" ".join(row.cells)):
            counts[i] = 0
    typical = max(counts)
    if typical > max(64, 2 * len(text.head)) and counts[0] > typical / 2:
        raise ValueError(f"It has {len(text.head)} rows of {typical} numbers. {TRANSPOSED}")
    full = [i for i, row in enumerate(rows) if counts[i] > typical / 2 and not is_comment(row)]
    if len(full) < max(len(rows) / 20, 1):
        if any(is_electrode(cell) or re.match(r"(?i)e[ex]g\b", cell) for cell in rows[-1].cells):
            raise ValueError("It has a header but holds no samples.")
        raise NoSignalError("It holds no samples: there are no rows of numbers in it.")
    start, header, units = full[0], None, None
    above = start
    for i in reversed(range(start)):
        cells = rows[i].cells
        words = [cell for cell in cells if cell and not is_number(cell) and not is_clock(cell)]
        if words and not any(map(is_electrode, words)) and _are_units(words):
            units, above = cells, i
        elif _are_names(words, typical) and not _is_remark(rows[i], words, typical):
            header, above, start = [cells[0].lstrip("#% "), *cells[1:]], i, i + 1 + bool(units)
            break
    if header is None and _counts_columns(rows[start].cells):
        start += 1
    body = [row for row in rows[start:] if not is_comment(row)]
    if not body:
        raise ValueError("It has a header but holds no samples.")
    whole = body[:-1] or body  # the last may be cut short
    filled = [max(i for i, cell in enumerate(row.cells) if cell) + 1 for row in whole]
    if header and any(header):
        named = header[: max(i for i, name in enumerate(header) if name) + 1]
        header = [*named, "Marker"] if _lacks_marker_name(named, whole) else header
    width = len(header) if header else int(np.percentile(filled, 90, method="higher"))
    least = min(int(np.percentile(filled, 10, method="higher")), width)
    if header and units:
        header = [
            f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name
            for name, unit in zip(header, units + [""] * width, strict=False)
        ]
    cells_ = [(row.cells + [""] * width)[:width] for row in whole if len(row.cells) >= least]
    values = np.array([[_value(cell, text.decimal) for cell in row] for row in cells_]).T
    preamble = "\n".join(" ".join(filter(None, row.cells)) for row in rows[:above])

    def read_whole(wanted: list[int]) -> np.ndarray:
        kinds = dict.fromkeys(wanted, "number or not")
        columns = text.columns(body[0].line, [""] * width, least, kinds)
        text.problems.clear()  # they are found again
        return np.array([columns[column] for column in wanted])

    return Head(preamble, header, cells_, values, read_whole), body[0].line, least


def _lacks_marker_name(header: list[str], rows: list[Row]) -> bool:
    """Tell rows that gain a column of markers. muse-lsl adds it once the first marker has come."""
    if bare_name(header[0]) == "timestamps" and bare_name(header[-1]) in ("rightaux", "tp10"):
        return not any(any(row.cells[len(header) + 1 :]) for row in rows)
    extra = [cells for row in rows if any(cells := row.cells[len(header) :])]
    if not extra or any(any(cells[1:]) for cells in extra):
        return False
    idle = sum(_value(cells[0], ".") == 0 for cells in extra)
    return idle > max(len(extra) / 2, 5)


def _are_names(words: list[str], n_numbers: int) -> bool:
    """Tell a header, even one above rows that decimal commas have split into twice the cells."""
    electrodes = sum(map(is_electrode, words))
    return 2 * len(words) >= n_numbers + (len(words) < 3) or 2 * electrodes > len(words)


def _are_units(words: list[str]) -> bool:
    return sum(bool(known_unit(word)) or word == "-" for word in words) >= len(words) / 3


def _is_remark(row: Row, words: list[str], n_numbers: int) -> bool:
    """Tell a comment, or Emotiv's line of settings, from the names of the columns."""
    settings = sum(":" in word or "=" in word for word in words) > len(words) / 2
    return settings or (is_comment(row) and len(words) < n_numbers)


def _counts_columns(cells: list[str]) -> bool:
    """Tell the header 0, 1, 2 ... that pandas writes for unnamed columns."""
    cells = [cell for cell in cells if is_number(cell)]  # a named column may have been added
    return len(cells) > 2 and any(
        cells == [str(i + first) for i in range(len(cells))] for first in (0, 1)
    )


def _value(cell: str, decimal: str) -> float:
    with suppress(NotANumberError):
        return to_number(cell, decimal)
    return np.nan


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
    numbers = np.array([_value(value, decimal) for value in values])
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
