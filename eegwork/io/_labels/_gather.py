"""Gathering a recording's blocks and events from every source, and placing them on its samples."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._mne import SHORTEST_BLOCK, bad_span_reason
from eegwork.data._spans import BadSpan, Block, Event
from eegwork.io._labels._markers import Convention, Found, find_blocks
from eegwork.io._source import EndsEarlyError, Mark, Source
from eegwork.io._timing._timeline import FileTimeline

SLACK = 1.0  # seconds by which a block may overhang the signal without a warning


@dataclass
class Labels:
    blocks: list[Block]
    events: list[Event]
    bad_spans: list[BadSpan]


def gather_labels(
    source: Source,
    line: FileTimeline,
    label: Any,
    table: list[Mark] | None,
    log: list[Mark] | None,
    markers: Convention | None,
    salvage: bool,
) -> Labels:
    """Take the blocks from `table` and `label`, else `markers`, else from what the file has."""
    if log:
        source.stamped_marks = _not_logged(source.stamped_marks, log)
    marks = _own_marks(source, line) + (_logged_marks(log, line) if log else [])
    marks, bad = _split_off_bad(marks)
    rows, bad_rows = _split_off_bad(table or [])
    events = [Event(mark.time, mark.text) for mark in marks]
    if label is not None and table is None:
        blocks = [Block(0.0, line.duration, label)]
    else:
        if table is None:
            found = _in_marks(marks, events, markers)
        else:
            found = _in_table(rows, label)
            _check_within(found.blocks, float(line.clock[-1]), salvage)
        source.problems += found.problems
        blocks = _spelt_alike(_placed_blocks(found.blocks, line, source.problems), source.problems)
        events += found.events
    labels = Labels(blocks, _placed_events(events, line), _bad_spans(bad + bad_rows, line))
    if outside := len(events) - len(labels.events):
        source.notes["events_outside"] = outside
        if not labels.events and not line.first and not labels.blocks:
            source.problems.append(
                f"None of its {outside} markers falls within the EEG. Are the clocks the same?"
            )
    return labels


def one_spelling(labels: Iterable[Any], problems: list[str]) -> dict[Any, Any]:
    """Map labels that differ only in letter case to their commonest form."""
    forms: dict[Any, Counter] = defaultdict(Counter)
    for label in labels:
        forms[label.casefold() if isinstance(label, str) else label][label] += 1
    spelling: dict[Any, Any] = {}
    for counts in forms.values():
        usual = counts.most_common(1)[0][0]
        spelling |= dict.fromkeys(counts, usual)
        if len(counts) > 1:
            problems.append(
                f"The labels {listing(map(repr, counts))} differ only in letter case, and were "
                f"all read as {usual!r}."
            )
    return spelling


def _spelt_alike(blocks: list[Block], problems: list[str]) -> list[Block]:
    spelling = one_spelling((block.label for block in blocks), problems)
    return [block._replace(label=spelling[block.label]) for block in blocks]


def _not_logged(streams: list[list[Mark]], log: list[Mark]) -> list[list[Mark]]:
    """Leave out a stream that was logged as well as recorded, so that it counts once."""
    logged = "\0".join(mark.text for mark in log)
    return [
        stream
        for stream in streams
        if len(stream) < 4 or "\0".join(mark.text for mark in stream) not in logged
    ]


def _split_off_bad(marks: list[Mark]) -> tuple[list[Mark], list[Mark]]:
    """Return the ordinary marks, and those of bad spans."""
    ordinary = [mark for mark in marks if not bad_span_reason(mark.text)]
    return ordinary, [mark for mark in marks if bad_span_reason(mark.text)]


def _in_table(rows: list[Mark], label: Any) -> Found:
    """Sort a table's rows. With the recording's own `label`, they only say when it applies."""
    blocks = [Block(*mark) for mark in rows if mark.duration]
    found = Found(blocks, [Event(mark.time, mark.text) for mark in rows if not mark.duration])
    if label is None:
        return found
    if not blocks:
        raise ValueError(
            f"Its table has no block to which the label {label!r} could apply. Give durations, or "
            "take the blocks from one source."
        )
    own = [block for block in blocks if str(block.label).casefold() == str(label).casefold()]
    names = dict.fromkeys(block.label for block in blocks)
    if not own and len(names) > 1:
        found.problems.append(
            f"Its table tells {listing(map(repr, names), 5)} apart, but all these blocks take its "
            f"own label, {label!r}."
        )
    found.blocks = [block._replace(label=label) for block in own or blocks]
    return found


def _check_within(blocks: list[Block], end: float, salvage: bool) -> None:
    """Raise if a block starts after the signal, and say whether the table or the file is off."""
    late = [block for block in blocks if block.onset >= end]
    if not late:
        return
    detail = f"it ends at {end:g} s, and {late[0].label!r} starts at {late[0].onset:g} s"
    last = max(block.onset + block.duration for block in blocks)
    if 50 * end < last < 2000 * end:
        raise ValueError(
            f"Its table runs far past it: {detail}. If those are milliseconds, name the columns "
            "'onset (ms)' and 'duration (ms)'."
        )
    if len(late) == len(blocks):
        raise ValueError(
            f"It holds none of its blocks: {detail}. Onsets are seconds from the file's first "
            "sample."
        )
    if not salvage:
        error = EndsEarlyError(f"It ends before its last block: {detail}. " + EndsEarlyError.ADVICE)
        error.detail = detail
        raise error


def _in_marks(marks: list[Mark], events: list[Event], markers: Convention | None) -> Found:
    """Apply the convention; without one of the user's, a long annotation is a block too."""
    found = find_blocks(events, markers)
    if markers is None:
        found.blocks += [Block(*mark) for mark in marks if mark.duration >= SHORTEST_BLOCK - 1e-6]
    return found


def _own_marks(source: Source, line: FileTimeline) -> list[Mark]:
    """Return the file's markers and annotations in elapsed seconds."""
    rows = np.array([(mark.time, mark.time + mark.duration) for mark in source.row_marks])
    edges = line.from_rows(rows.reshape(-1, 2)).tolist()
    marks = [
        Mark(start, stop - start, mark.text)
        for mark, (start, stop) in zip(source.row_marks, edges, strict=True)
    ]
    for stream in source.stamped_marks:
        marks += _elapsed(stream, line)
    return marks


def _elapsed(marks: list[Mark], line: FileTimeline) -> list[Mark]:
    times = line.from_stamps(np.array([mark.time for mark in marks])).tolist()
    return [mark._replace(time=time) for mark, time in zip(marks, times, strict=True)]


def _logged_marks(log: list[Mark], line: FileTimeline) -> list[Mark]:
    """Put a log on the EEG's clock; a file without stamps counts from its first sample."""
    marks = _elapsed(log, line) if line.epochs else log
    if not any(0 <= mark.time <= line.clock[-1] for mark in marks):
        own = (
            f"its time stamps from {line.epochs[0][0]:.1f} to {line.epochs[-1][1]:.1f} s"
            if line.epochs
            else f"the file has no time stamps, only its own 0 to {line.clock[-1]:.1f} s"
        )
        raise ValueError(
            f"The marker log runs from {log[0].time:.1f} to {log[-1].time:.1f} s, and {own}: they "
            "are not on one clock. Read the log with read_markers, shift its times, and give "
            "the result as " + option("marker_log") + "."
        )
    return marks


def _edges(spans: list[Any], line: FileTimeline) -> list[list[float]]:
    elapsed = np.array([(span[0], span[0] + span[1]) for span in spans]).reshape(-1, 2)
    return line.place(elapsed)[0].tolist()


def _placed_events(events: list[Event], line: FileTimeline) -> list[Event]:
    """Keep the events during which a sample was being recorded."""
    times, recorded = line.place(np.array([event.onset for event in events]))
    return [
        Event(time, event.name)
        for time, event, keep in zip(times.tolist(), events, recorded, strict=True)
        if keep
    ]


def _bad_spans(marks: list[Mark], line: FileTimeline) -> list[BadSpan]:
    spans = []
    for mark, (start, stop) in zip(marks, _edges(marks, line), strict=True):
        # EEGLAB's "boundary" marks a cut: its duration is that of the data taken out.
        length = 0.0 if mark.text.lower().startswith("boundary") else stop - start
        if length or 0 < start < line.duration:
            spans.append(BadSpan(start, length, str(bad_span_reason(mark.text))))
    return spans


def _placed_blocks(blocks: list[Block], line: FileTimeline, problems: list[str]) -> list[Block]:
    placed, lost, cut = [], [], []
    for block, (start, stop) in zip(blocks, _edges(blocks, line), strict=True):
        end = block.onset + block.duration
        name = f"{block.label!r} ({block.onset:.1f} to {end:.1f} s)"
        if stop - start < 0.5 / line.sfreq:
            lost.append(name)
            continue
        if block.onset < -SLACK or end > line.clock[-1] + SLACK:
            cut.append(name)
        placed.append(Block(start, round(stop - start, 9), block.label))
    signal = f"The signal runs from {line.clock[line.first]:.1f} to {line.clock[-1]:.1f} s"
    if lost:
        problems.append(f"{signal}, and has no sample of the block {listing(lost, 5)}.")
    if cut:
        problems.append(f"{signal}, so it has only a part of the block {listing(cut, 5)}.")
    return placed
