"""EEG in CSV and other text tables."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from eegwork._validation import listing
from eegwork.data._channel_names import channel_key, is_electrode
from eegwork.io._columns import ColumnRoles, bare_name, is_counter, known_unit, named_layout
from eegwork.io._devices import Device, Head, recognise
from eegwork.io._gaps import measured_rate, nominal_rate
from eegwork.io._label_tables import table_sort
from eegwork.io._numbers import (
    MISSING,
    decimal_mark,
    is_clock,
    is_number,
    past_midnight,
    split_time_unit,
    to_number,
    unix_scale,
)
from eegwork.io._source import Mark, MarkerLogError, NoSignalError, SignalOptions, Source, code_text
from eegwork.io._text import Row, TextFile, is_comment

LOWEST_RATE = 32.0  # Hz; slower rows are band powers or the like
_TIME = re.compile(
    r"(lsl|unix)?(time|times|timestamps?|datetime)(lsl|unix)?|t|secs?|seconds|ms|time\d+hz"
)
_LABEL = re.compile(r"labels?|condition|class|state|workload")
_NUMBERED = re.compile(r"[a-z]{1,10}\d+")


def read_table(path: Path, options: SignalOptions) -> Source:
    """Read a text table with one row a sample."""
    text = TextFile(path)
    if sort := table_sort(text):
        option = "blocks" if sort == "label table" else "marker_log"
        error = NoSignalError if sort == "label table" else MarkerLogError
        raise error(f"It is a {sort}, not EEG. Give it as {option}= with its recording.")
    head, first_line, least = _head(text)
    device = recognise(head, options)
    names = device.names
    layout = _layout(device, head, options)

    # The EEG's cells decide: a spreadsheet may have left the stamps as text, with their points.
    cells = (row[column] for row in head.cells for column in layout.signals)
    text.decimal = decimal_mark(cells, text.decimal)
    bare = [split_time_unit(name)[0] for name in names]
    times = [i for i, name in enumerate(bare) if _TIME.fullmatch(name) and i not in layout.signals]
    labels = [i for i, name in enumerate(bare) if _LABEL.fullmatch(name)][:1]
    triggers, layout.triggers = layout.triggers, []
    kinds = dict.fromkeys(layout.signals + layout.flags, "number")
    kinds |= dict.fromkeys(layout.motion, "number or not")
    kinds |= {i: "clock" if is_clock(head.cells[-1][i]) else "number" for i in times}
    kinds |= dict.fromkeys(triggers + labels, "text")
    columns = text.columns(first_line, names, least, kinds)

    if len(layout.signals) > max(64, n_rows := len(columns[layout.signals[0]])):
        raise ValueError(
            f"It has {n_rows} rows of {len(layout.signals)} columns, so each row seems to be a "
            "channel. Save it with one row for each sample."
        )

    format = "Unicorn Recorder" if layout.is_unicorn and device.format == "table" else device.format
    source = layout.source(format, columns)
    source.units = [unit or device.unit for unit in source.units]
    source.sfreq, source.problems = device.sfreq, text.problems
    source.usual_sfreq = device.usual_sfreq or source.usual_sfreq
    if options.ch_names is not None and names == list(options.ch_names):
        source.notes["named_by_user"] = True
    source.no_sample = np.asarray(~source.data.any(axis=0) & device.pads_with_zeros)
    marked = np.zeros_like(source.no_sample)
    for column in triggers:
        marks, has_text = _marks(columns[column], text.decimal, as_blocks=False)
        source.row_marks += marks
        marked |= has_text
    source.no_sample |= marked & np.isnan(source.data).all(axis=0)  # a marker's own row
    for column in labels:
        source.row_marks += _marks(columns[column], text.decimal, as_blocks=True)[0]
    source.problems += text.doubts(mark.text for mark in source.row_marks)
    if source.no_sample.all():
        raise ValueError("It holds no samples: the EEG of every row is zero or empty.")
    if times:
        _set_stamps(source, [(names[i], columns[i], kinds[i]) for i in times], options)
    return source


def _head(text: TextFile) -> tuple[Head, int, int]:
    """Find the header. Return also the first line of data, and the cells that a row needs."""
    rows = text.head[: max(60, 20_000 // len(text.head[-1].cells))]
    counts = [sum(is_number(cell) or is_clock(cell) for cell in row.cells) for row in rows]
    typical = max(counts)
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
    return Head(preamble, header, cells_, values), body[0].line, least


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
    cells = [cell for cell in cells if cell]
    return len(cells) > 2 and any(
        cells == [str(i + first) for i in range(len(cells))] for first in (0, 1)
    )


def _value(cell: str, decimal: str) -> float:
    with suppress(ValueError):
        return to_number(cell, decimal)
    return np.nan


def _layout(device: Device, head: Head, options: SignalOptions) -> ColumnRoles:
    """Sort the columns. Beside named channels, a column such as "score" is not taken for one."""
    asked = set(map(channel_key, options.channels or ()))
    names = device.names
    sure = [
        is_electrode(name) or bool(_NUMBERED.fullmatch(bare_name(name))) or "eeg" in name.lower()
        for name in names
    ]

    def layout_with(types: list[str] | None) -> ColumnRoles:
        sfreq = device.sfreq or options.sfreq
        return named_layout(names, types=types, sfreq=sfreq, is_unicorn=device.is_unicorn)

    first = layout_with(None)
    any_sure = any(sure[i] for i in first.signals)
    types = [
        "eeg"
        if sure[i]
        or channel_key(name) in asked
        or not (any_sure or is_counter(head.values[i]) or np.isnan(head.values[i]).all())
        else "misc"
        for i, name in enumerate(names)
    ]
    layout = layout_with(types)
    if "eeg" not in layout.kinds:
        raise NoSignalError(
            f"It is no raw EEG: none of its columns is a channel ({listing(names)})."
        )
    return layout


def _marks(cells: np.ndarray, decimal: str, *, as_blocks: bool) -> tuple[list[Mark], np.ndarray]:
    """Give a mark for each run of one value, and tell which rows have a value."""
    codes, values = pd.factorize(cells)
    texts = []
    for value in map(str.strip, values):
        number = _value(value, decimal)
        text = code_text(number) if np.isfinite(number) else value
        texts.append("" if text.casefold() in MISSING or (text == "0" and not as_blocks) else text)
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


def _set_stamps(
    source: Source, times: list[tuple[str, np.ndarray, str]], options: SignalOptions
) -> None:
    """Turn the time column into seconds, whose unit only its steps may tell."""
    name, stamps, kind = times[0]
    scale = 1.0 if kind == "clock" else split_time_unit(name)[1]
    if [bare_name(time[0]) for time in times] == ["timestamps", "timestampms"]:
        stamps = stamps + times[1][1] / 1000  # older Emotiv files split the stamp in two
    assert source.no_sample is not None
    known = np.flatnonzero(np.isfinite(stamps) & ~source.no_sample)
    if len(known) < 2 or not np.ptp(stamps[known]):
        return
    values = past_midnight(stamps[known]) if kind == "clock" else stamps[known]
    stamps = np.interp(np.arange(len(stamps)), known, values)
    expected = source.sfreq or options.sfreq or source.usual_sfreq
    scale = scale or unix_scale(values[0])
    steps = np.diff(values)
    # Rows with equal stamps came in one packet, and the longest steps may be gaps.
    step = steps[(steps >= 0) & (steps <= 2 * np.percentile(steps[steps != 0], 90))].sum()
    step /= max(np.count_nonzero(steps <= 2 * np.percentile(steps[steps != 0], 90)), 1)
    if step <= 0 or (len(steps) > 100 and np.mean(steps < -np.ptp(values) / 10) > 0.1):
        raise ValueError(f"Its column {name!r} runs backward. Sort the rows by time.")
    if scale is None and expected:
        scale = min((1.0, 1e-3, 1e-6), key=lambda scale: abs(np.log(step * scale * expected)))
        if is_counter(values) and abs(scale * expected - 1) > 0.01:
            source.counter = stamps if source.counter is None else source.counter
            return
    elif scale is None:
        scale = next((scale for scale in (1e-3, 1e-6) if 90 < 1 / (step * scale) < 600), 1.0)
    if 1 / (step * scale) < LOWEST_RATE and not (expected and source.counter is not None):
        rate = nominal_rate(measured_rate(values * scale) or 1 / (step * scale))
        if rate < LOWEST_RATE and not (options.sfreq and abs(rate / options.sfreq - 1) < 0.05):
            fix = "Export the raw signal, with every sample"
            if kind != "clock" and scale == 1:
                fix += f"; or, if {name!r} is not in seconds, give the rate with sfreq="
            raise ValueError(
                f"It is no raw EEG: by its column {name!r} the rows come at {rate:.3g} Hz, one "
                f"every {1 / rate:.3g} s. {fix}."
            )
    source.stamps = stamps * scale
