"""Gathering a recording's blocks and events from every source, and placing them on its samples."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._mne import SHORTEST_BLOCK, bad_span_reason
from eegwork.data._spans import BadSpan, Block, Event
from eegwork.io._labels._markers import Convention, find_blocks
from eegwork.io._source import Mark, Source
from eegwork.io._timing._timeline import FileTimeline

SLACK = 1.0  # seconds by which a block may overhang the signal without a warning


@dataclass
class Labels:
    blocks: list[Block] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    bad_spans: list[BadSpan] = field(default_factory=list)


def gather_labels(
    source: Source,
    line: FileTimeline,
    label: Any,
    table: list[Mark] | None,
    log: list[Mark] | None,
    markers: Convention | None,
) -> Labels:
    """Take the blocks from `label`, else `table`, else `markers`, else from what the file has."""
    if log:  # a stream that was recorded as well as logged counts once
        logged = "\0".join(mark.text for mark in log)
        source.stamped_marks = [
            stream
            for stream in source.stamped_marks
            if len(stream) < 4 or "\0".join(mark.text for mark in stream) not in logged
        ]
    marks = _own_marks(source, line) + (_logged_marks(log, line) if log else [])
    spans = [mark for mark in marks + (table or []) if bad_span_reason(mark.text)]
    marks = [mark for mark in marks if not bad_span_reason(mark.text)]
    events = [Event(mark.time, mark.text) for mark in marks]
    labels = Labels()
    blocks: list[Block] = []
    if label is not None:
        labels.blocks = [Block(0.0, line.duration, label)]
    elif table is not None:
        rows = [mark for mark in table if not bad_span_reason(mark.text)]
        blocks = [Block(*mark) for mark in rows if mark.duration]
        events += [Event(mark.time, mark.text) for mark in rows if not mark.duration]
        if late := [block for block in blocks if block.onset >= line.clock[-1]]:
            raise ValueError(
                f"Its block {late[0].label!r} starts at {late[0].onset:g} s, but the signal ends "
                f"at {line.clock[-1]:g} s. Onsets are seconds from the file's first sample; a "
                "column named 'onset (ms)' may hold milliseconds."
            )
    else:
        found = find_blocks(events, markers)
        blocks, events = found.blocks, events + found.events
        source.problems += found.problems
        if markers is None:
            blocks += [Block(*mark) for mark in marks if mark.duration >= SHORTEST_BLOCK - 1e-6]

    if blocks:
        labels.blocks = _placed_blocks(blocks, line, source.problems)
        spelling = one_spelling((block.label for block in labels.blocks), source.problems)
        labels.blocks = [block._replace(label=spelling[block.label]) for block in labels.blocks]
    times, recorded = line.place(np.array([event.onset for event in events]))
    labels.events = [
        Event(time, event.name)
        for time, event, keep in zip(times.tolist(), events, recorded, strict=True)
        if keep
    ]
    if outside := len(events) - len(labels.events):
        source.notes["events_outside"] = outside
        if not labels.events and not line.first and not labels.blocks:
            source.problems.append(
                f"None of its {outside} markers falls within the EEG. Are the clocks the same?"
            )
    for mark, (start, stop) in zip(spans, _edges(spans, line), strict=True):
        # EEGLAB's "boundary" marks a cut: its duration is that of the data taken out.
        length = 0.0 if mark.text.lower().startswith("boundary") else stop - start
        if length or 0 < start < line.duration:
            labels.bad_spans.append(BadSpan(start, length, str(bad_span_reason(mark.text))))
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
