"""Show what is understood of a recording, a study's folder or a marker log.

For a recording it prints the channels, rate, length, blocks and gaps, and a verdict on each
channel: good, flat, railed, noisy, mains hum, duplicate or spikes. A folder is summarised. It is
also tried with the code of 'eegwork evaluate', whose options for labels and the model apply, and
the output ends with what would stop that and with a command that runs.
"""

import argparse
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegwork._validation import counted, listing
from eegwork.cli import evaluate
from eegwork.cli._flags import as_flags
from eegwork.cli._reading import add_reading_options, reading_options
from eegwork.cli._results import add_protocol_option, command_line
from eegwork.cli._study import add_analysis_options, describe

if TYPE_CHECKING:
    import pandas as pd

    from eegwork.cli._rehearsal import Attempt
    from eegwork.data import Recording

MOST_LINES = 30  # of blocks, or of gaps
MOST_STOPS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("path", type=Path, metavar="PATH", help="an EEG file, a folder, or a marker log")
    add("--pattern", help='the files in a folder, such as "sub-{subject}/{label}.edf"')
    add("--out", type=Path, metavar="CSV", help="also write a line for each channel of each file")
    add_reading_options(parser)
    _add_evaluate_options(parser)


def _add_evaluate_options(parser: argparse.ArgumentParser) -> None:
    add_analysis_options(parser)
    add_protocol_option(parser.add_argument_group("evaluation"))


def run(arguments: argparse.Namespace) -> int:
    """Read the path, and print what it holds. Return 1 if a folder cannot be read as asked."""
    if arguments.path.is_dir():
        return _inspect_folder(arguments)
    _inspect_file(arguments)
    return 0


def _inspect_file(arguments: argparse.Namespace) -> None:
    from eegwork.io import channel_quality, read_recording
    from eegwork.io._source import MarkerLogError

    path, options = arguments.path, reading_options(arguments)
    _add_evaluate_options(parser := argparse.ArgumentParser())
    for name, usual in {"pattern": None, "exclude": None, **vars(parser.parse_args([]))}.items():
        if getattr(arguments, name) != usual:
            raise ValueError(f"--{name.replace('_', '-')} is for a folder, and {path} is none.")
    try:
        recording = read_recording(path, **options)
    except MarkerLogError:
        if arguments.out or options.keys() - {"markers"}:
            raise
        _show_log(path, options.get("markers"))
        return
    _check_out(arguments.out, [recording])
    quality = channel_quality(recording)
    _show(recording, quality)
    _write(arguments.out, [recording], [quality])


def _inspect_folder(arguments: argparse.Namespace) -> int:
    from eegwork._warnings import warn_again
    from eegwork.cli._rehearsal import Rehearsal
    from eegwork.io import channel_quality

    evaluate.add_arguments(parser := argparse.ArgumentParser())
    asked = parser.parse_args(["--", str(arguments.path)])
    shared = vars(asked).keys() & vars(arguments).keys() - {"out"}
    vars(asked).update({name: getattr(arguments, name) for name in shared})
    attempts = Rehearsal().follow(asked)
    # As it was first read, so that a channel which is to be dropped still shows.
    recordings = next((one.recordings for one in attempts if one.recordings), None)
    if recordings is None:
        raise ValueError(attempts[0].stops[0])
    _check_out(arguments.out, recordings)
    tables = [channel_quality(recording) for recording in recordings]
    warn_again(attempts[-1].warned)
    _summarise(recordings, tables, arguments.path)
    _write(arguments.out, recordings, tables)
    _show_way(attempts)
    return 0 if attempts[0].recordings else 1


def _check_out(out: Path | None, recordings: "list[Recording]") -> None:
    if out and any(out.resolve() == Path(str(one.name)).resolve() for one in recordings):
        raise ValueError(f"--out would replace the recording {out}.")


def _write(out: Path | None, recordings: "list[Recording]", tables: "list[pd.DataFrame]") -> None:
    """Write each channel's quality, with the facts of its recording beside it."""
    import pandas as pd

    from eegwork._files import csv_bytes, write_files
    from eegwork.io import summarize

    if out is None:
        return
    facts = summarize(recordings).drop(columns=["recording", "subject", "session", "channels"])
    for name in ("blocks", "events"):
        facts[name] = [", ".join(f"{k} ({n})" for k, n in own.items()) for own in facts[name]]
    lines = zip(tables, facts.to_dict("records"), strict=True)
    write_files({out: csv_bytes(pd.concat(table.assign(**own) for table, own in lines))})


def _summarise(recordings: "list[Recording]", tables: "list[pd.DataFrame]", folder: Path) -> None:
    from eegwork.io._exclusion import left_out_on_reading
    from eegwork.io._unit import unit_text

    notes = [one.notes for one in recordings]
    files = [Path(str(one.name)).relative_to(folder.expanduser()).as_posix() for one in recordings]
    seconds = [one.duration for one in recordings]
    people = {one.subject for one in recordings} - {None}
    print(
        f"{counted(len(recordings), 'recording')}, {counted(len(people), 'named subject')}, "
        f"{sum(seconds) / 60:.1f} min"
    )
    _field("blocks", _counts(block.label for one in recordings for block in one.blocks))
    _field("events", _counts(event.name for one in recordings for event in one.events))
    _field("sessions", _counts(one.session for one in recordings if one.session))
    _field("format", _counts(own["format"] for own in notes))
    _field("rate", _counts(f"{one.sfreq:g} Hz" for one in recordings))
    _lines("unit", _where(([unit_text(own)] for own in notes), files))
    length = f"{min(seconds):.1f} to {max(seconds):.1f} s"
    if min(seconds) < max(seconds):
        length += f"; the shortest is {files[seconds.index(min(seconds))]}"
    _field("length", length)
    caps = ([f"{len(one.ch_names)} EEG: {', '.join(one.ch_names)}"] for one in recordings)
    _lines("channels", _where(caps, files))
    beside = [[name for name, _ in one.aux_channels] for one in recordings]
    for title, names in (
        ("beside EEG", beside),
        ("not EEG", [own["ignored"] for own in notes]),
        ("marked bad", [own.get("marked_bad", ()) for own in notes]),
    ):
        if any(names):
            _field(title, _counts(name for own in names for name in own))
    if left_out := left_out_on_reading(recordings):
        _lines("left out", list(left_out.values()))
    _lines("gaps", _where(([span.reason for span in one.bad_spans] for one in recordings), files))
    _field("quality", _counts(verdict for table in tables for verdict in table["verdict"]))
    flagged = [table[table["verdict"] != "good"] for table in tables]
    if faults := _where((own["channel"] + " " + own["verdict"] for own in flagged), files):
        _lines("", faults)


def _where(facts: Iterable[Iterable[str]], files: list[str]) -> list[str]:
    """Turn the facts of each file into a line for each fact, the commonest first."""
    found: dict[str, dict[str, None]] = {}
    for own, file in zip(facts, files, strict=True):
        for fact in own:
            found.setdefault(fact, {})[file] = None
    lines = []
    for fact, names in sorted(found.items(), key=lambda item: -len(item[1])):
        where = listing(names) if len(names) <= 3 else f"{len(names)} files"
        lines.append(f"{fact}, in {'every file' if names.keys() == set(files) else where}")
    return lines


def _show_way(attempts: "list[Attempt]") -> None:
    """Print what would stop evaluate, and the command that gets past it."""
    last = attempts[-1]
    stops = (as_flags(stop, last.arguments) for one in attempts for stop in one.stops)
    texts = list(dict.fromkeys(" ".join(stop.split()) for stop in stops))
    print("\nThis would stop evaluate:" if texts else "\nNothing was found to stop evaluate.")
    for text in texts[:MOST_STOPS]:
        print(_wrapped(text, "  - "))
    if len(texts) > MOST_STOPS:
        print(f"  and {len(texts) - MOST_STOPS} more")
    if last.stops or last.study is None:
        print("\nNo options were found that get past all of it. Mend that, and inspect again.")
        return
    print("\nThe command below reads, cuts and fits without an error:")
    for line in describe(last.study.recordings, last.study.X, last.study.y).splitlines():
        print(_wrapped(line, "  "))
    print(f"\n{command_line('evaluate', last.arguments)}")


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
    counts = Counter(items).most_common()
    return listing((f"{str(item)[:40]} ({count:,})" for item, count in counts), 8) or "none"


def _lines(name: str, lines: Sequence[str]) -> None:
    more = [f"and {len(lines) - MOST_LINES:,} more"] if len(lines) > MOST_LINES else []
    for i, line in enumerate([*lines[:MOST_LINES], *more] or ["none"]):
        _field("" if i else name, line)


def _field(name: str, text: str) -> None:
    print(_wrapped(text, f"  {name:11} "))


def _wrapped(text: str, indent: str) -> str:
    """Fill lines, but keep each flag and path in one piece."""
    wrapper = textwrap.TextWrapper(100, indent, " " * len(indent), break_on_hyphens=False)
    wrapper.break_long_words = False
    return wrapper.fill(_printable(text))


def _printable(text: str) -> str:
    """Keep a file's line breaks and escape codes off the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
