"""Show what is understood of a recording, a study's folder or a marker log.

For each recording it prints the channels, rate, length, blocks and gaps, and a verdict on each
channel: good, flat, railed, noisy, mains hum, duplicate or spikes.
"""

import argparse
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegwork.cli._flags import one_line
from eegwork.cli._reading import add_reading_options, reading_options

if TYPE_CHECKING:
    import pandas as pd

    from eegwork.data import Recording

MOST_LINES = 30  # of blocks, or of gaps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("path", type=Path, metavar="PATH", help="an EEG file, a folder, or a marker log")
    add("--pattern", help='the files in a folder, such as "sub-{subject}/{label}.edf"')
    add("--out", type=Path, metavar="CSV", help="also write the table of channel verdicts")
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Read the path, and print what it holds."""
    import pandas as pd

    from eegwork._files import csv_bytes, write_files
    from eegwork.data._study import check_alike
    from eegwork.io import channel_quality, read_recording, read_study
    from eegwork.io._source import MarkerLogError

    path, options = arguments.path, reading_options(arguments)
    if path.is_dir():
        recordings = read_study(path, arguments.pattern, preload=False, **options)
    elif arguments.pattern or arguments.exclude:
        flag = "--pattern" if arguments.pattern else "--exclude"
        raise ValueError(f"{flag} is for a folder, and {path} is none.")
    else:
        try:
            recordings = [read_recording(path, **options)]
        except MarkerLogError:
            if arguments.out or options.keys() - {"markers"}:
                raise
            _show_log(path, options.get("markers"))
            return
    if arguments.out and any(
        arguments.out.resolve() == Path(str(one.name)).resolve() for one in recordings
    ):
        raise ValueError(f"--out would replace the recording {arguments.out}.")
    tables = []
    for recording in recordings:
        tables.append(channel_quality(recording))
        _show(recording, tables[-1])
    if len(recordings) > 1:
        minutes = sum(recording.duration for recording in recordings) / 60
        people = {recording.subject for recording in recordings} - {None}
        print(f"{len(recordings)} recordings, {len(people)} named subjects, {minutes:.1f} min")
        _field("blocks", _counts(block.label for one in recordings for block in one.blocks))
        _field("channels", _counts(verdict for table in tables for verdict in table["verdict"]))
        try:
            check_alike(recordings)
        except ValueError as error:
            _field("mismatch", one_line(error, arguments))
    if arguments.out:
        write_files({arguments.out: csv_bytes(pd.concat(tables))})


def _show(recording: "Recording", quality: "pd.DataFrame") -> None:
    from eegwork.io._unit import unit_text

    notes = recording.notes
    print(_printable(recording.describe()))
    _field("format", notes["format"] + (f", stream {notes['stream']}" if "stream" in notes else ""))
    _field("channels", f"{len(recording.ch_names)} EEG: {', '.join(recording.ch_names)}")
    for kind, signals in (
        ("EOG, ECG", recording.eog | recording.ecg),
        ("motion", recording.motion),
    ):
        if signals:
            _field(kind, ", ".join(signals))
    if notes["ignored"]:
        _field("not EEG", ", ".join(notes["ignored"]))
    if notes.get("dropped_channels"):
        _field("dropped", ", ".join(notes["dropped_channels"]))
    if "marked_bad" in notes:
        _field("marked bad", ", ".join(notes["marked_bad"]))
    measured = notes.get("measured_sfreq")
    _field(
        "rate", f"{recording.sfreq:g} Hz" + (f" ({measured:.2f} by its stamps)" if measured else "")
    )
    _field("length", f"{recording.duration:.1f} s ({recording.n_times:,} samples)")
    _field("unit", unit_text(notes))
    outside = f"; {n} more while nothing was recorded" if (n := notes.get("events_outside")) else ""
    _field("events", _counts(event.name for event in recording.events) + outside)
    _lines("blocks", _block_lines(recording.blocks))
    lost = dict(notes["gaps"])
    spans = []
    for onset, duration, reason in recording.bad_spans:
        length = f", {lost[onset]:.3f} s lost" if lost.get(onset) else ""
        spans.append(
            f"at {onset:.3f} s: {reason}" + (f" for {duration:.3f} s" if duration else length)
        )
    if count := notes["bridged_samples"]:
        spans.insert(0, f"{count:,} lost sample{'s' * (count > 1)} bridged")
    _lines("gaps", spans)
    width = max(8, *map(len, recording.ch_names))
    print(f"\n  {'channel':{width}}  verdict    1-40 Hz (uV)  mains (uV)  offset (uV)  dead")
    for row in quality.itertuples():
        amplitude, mains = (f"{x:,.1f}" if x >= 0 else "-" for x in (row.amplitude, row.mains))
        print(
            f"  {_printable(row.channel):{width}}  {row.verdict:9}  {amplitude:>12}  {mains:>10}  "
            f"{round(row.offset):11,}  {row.flat + row.railed:4.0%}"
        )
    print()


def _show_log(path: Path, markers: Any) -> None:
    from eegwork.io import blocks_from_markers, read_markers

    events = read_markers(path)
    first = min((event.onset for event in events), default=0.0)
    events = [event._replace(onset=event.onset - first) for event in events]
    print(_printable(str(path)))
    _field("format", f"marker log, counted here from its first stamp, {first:.3f}")
    _field("events", _counts(event.name for event in events))
    _lines("blocks", _block_lines(blocks_from_markers(events, markers)))


def _block_lines(blocks: Iterable[tuple[float, float, Any]]) -> list[str]:
    return [f"{onset:.1f} to {onset + length:.1f} s: {label}" for onset, length, label in blocks]


def _counts(items: Iterable[Any]) -> str:
    from eegwork._validation import listing

    counts = Counter(items).most_common()
    return listing((f"{str(item)[:40]} ({count:,})" for item, count in counts), 8) or "none"


def _lines(name: str, lines: Sequence[str]) -> None:
    more = [f"and {len(lines) - MOST_LINES:,} more"] if len(lines) > MOST_LINES else []
    for i, line in enumerate([*lines[:MOST_LINES], *more] or ["none"]):
        _field("" if i else name, line)


def _field(name: str, text: str) -> None:
    indent = f"  {name:11} "
    print(textwrap.fill(_printable(text), 100, initial_indent=indent, subsequent_indent=" " * 14))


def _printable(text: str) -> str:
    """Keep a file's line breaks and escape codes off the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
