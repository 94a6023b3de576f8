"""Reading one file."""

import codecs
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegwork._errors import option
from eegwork._files import PathLike
from eegwork._validation import check_number, check_switches, did_you_mean, listing
from eegwork._warnings import warn
from eegwork.data._channel_names import channel_key
from eegwork.data._channels import check_names
from eegwork.data._recording import Recording
from eegwork.data._spans import Event, check_blocks
from eegwork.data._study import with_file_clock
from eegwork.data._units import microvolts_per
from eegwork.io._formats._bids import bids_root
from eegwork.io._formats._xdf import read_xdf_markers
from eegwork.io._labels._gather import gather_labels
from eegwork.io._labels._markers import Convention, check_convention
from eegwork.io._labels._tables import find_column, read_label_table, read_marker_log
from eegwork.io._signal import XDF_SUFFIXES, on_demand, read_signal
from eegwork.io._source import (
    HIGHEST_RATE,
    Mark,
    MissingTableError,
    Person,
    SignalOptions,
    check_file,
    naming,
    with_path,
)
from eegwork.io._timing._clocks import by_last_change, is_unix

_ENTITY = re.compile(r"(?:^|[/_])(sub|ses|task)-((?:[^\W_]|\+)+)", re.IGNORECASE)
_UNLABELLED = "(no label)"  # the label of blocks that were given as times alone


def read_recording(
    path: PathLike,
    *,
    subject: str | int | None = None,
    session: str | int | None = None,
    label: Any = None,
    channels: Sequence[str] | None = None,
    ch_names: Sequence[str] | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    stream: str | int | None = None,
    key: str | None = None,
    encoding: str | None = None,
    trim: float = 0.0,
    max_bridge: float = 0.02,
    blocks: PathLike | pd.DataFrame | Iterable[tuple[float, float, Any]] | None = None,
    marker_log: PathLike | Iterable[tuple[float, Any]] | None = None,
    markers: Convention | None = None,
    salvage: bool = False,
    preload: bool = True,
    drop_channels: Sequence[str] | None = None,
    label_column: str | None = None,
) -> Recording:
    """Read one EEG file, with its channels, rate, microvolts, gaps and labels.

    It takes XDF; EDF, BDF, EEGLAB, BrainVision, FIF and the other formats of MNE; arrays in .mat,
    .npy and .npz files; and the text files of the Unicorn Recorder, OpenBCI, BrainFlow, muse-lsl,
    Mind Monitor, Emotiv, Bitbrain, Enobio, OpenSignals and OpenViBE, or any table with one row a
    sample. Without `label`, `blocks` or `markers`, the blocks come from the file's annotations and
    from the built-in n-back markers.

    Parameters
    ----------
    path : path-like
        The file; for BrainVision the .vhdr, for EEGLAB the .set.
    subject, session : str, optional
        Who was recorded, and on which occasion. A BIDS file's name gives them, and so do a table's
        columns of these names. Of a table that holds several, they pick one.
    label : str or number, optional
        Makes the whole file one block with this label; or, with `blocks`, labels the table's.
    channels : sequence of str, optional
        The EEG channels to keep, in this order. If the file's are unnamed and there is a name
        for each, it names them. It can ask for a channel that would be left out as no EEG.
    ch_names : sequence of str, optional
        Names for all the file's EEG channels, or for all columns of a table without a header.
        A channel that you name "EOG", "ECG" or "AUX" stops being EEG.
    sfreq : float, optional
        The rate in Hz, for a file that does not tell it. It counts for more than a device's
        usual rate or the times at which samples arrived.
    unit : {"uV", "mV", "V", "nV"}, optional
        The unit of the numbers in the file, whatever it says.
    stream : str or int, optional
        The name or number of an XDF file's EEG stream, where several could be it.
    key : str, optional
        The array in a .mat or .npz file, such as "EEG.data", where several could be it.
    encoding : str, optional
        The code page, such as "cp1251", of text files, tables and logs that are not in Unicode.
    trim : float, default=0.0
        Seconds to cut off the start, such as an amplifier's transient. Labels keep their samples.
    max_bridge : float, default=0.02
        Lost samples are interpolated up to this many seconds in a row (1 at most). A longer loss
        is a gap, which no window crosses.
    blocks : path-like, DataFrame or sequence of (onset_s, duration_s, label), optional
        A table of blocks, in seconds from the file's first sample. A path, to a CSV or Excel file,
        may hold ``{subject}``, ``{session}`` and ``{stem}``, and may be relative to the recording.
    marker_log : path-like or sequence of (timestamp_s, name), optional
        More markers, on the clock of the file's time stamps. A path may hold the same three fields,
        and be relative too.
    markers : (start, end) or callable, optional
        Your own convention for the markers around a block: two patterns, in which ``{label}`` is
        the label and ``*`` any text; or a function from the list of events to the blocks.
    salvage : bool, default=False
        Read what is left of a truncated binary file, or of one that ends before the last of its
        `blocks`, with a warning, and do not refuse it.
    preload : bool, default=True
        If False, the file is read and checked now, but the recording keeps no samples. It reads
        them again when a stage needs them, and raises if they have changed.
    drop_channels : sequence of str, optional
        Channels to leave out, such as a dead electrode. ``notes["dropped_channels"]`` lists them.
    label_column : str, optional
        The column that holds the labels: in the table of `blocks` if there is one, else in the
        file itself or in its BIDS ``events.tsv``.

    Returns
    -------
    Recording
        Its `sfreq` is the nominal rate, and its `notes` say what the reader found and repaired.

    See Also
    --------
    read_study : Read the recordings in a folder.
    channel_quality : Assess the signal quality of each EEG channel, outside the bad spans.
    eegwork.data.Recording : Continuous EEG of one subject, with its blocks, events and bad spans.

    Notes
    -----
    Without `unit`, the file's unit is checked against the amplitude, which is the median standard
    deviation within a second.

    - A stated unit is taken if it gives 0.05 to 200,000 µV. Above 3,000 µV that warns, unless the
      unit is µV. Outside that range, a unit that gives 0.5 to 500 µV is taken with a warning.
    - If the file states none, an amplitude of 0.2 to 200,000 is µV, 0.002 to 0.2 is mV (with a
      warning), and 0.0000005 to 0.0005 is V.
    - Anything else is an error.

    `sfreq` is refused only if the file's stated rate, or time stamps without jitter, contradict it.
    Stamps warn if they are 2 % off the rate, or are its only source and give an unusual one. Jitter
    is removed from them before markers are placed. Where samples arrive in bursts, a burst's stamp
    counts as the time of its last sample.

    The counts of OpenSignals become volts as ``(count / 2**bits - 0.5) * 3.3 / 41782`` for
    BITalino's EEG sensor, and with 3 and 40000 for that of biosignalsplux.

    A binary header's sizes are checked before memory is taken for them. These are refused:

    - a recording past 4,096 channels, 100 kHz, 2**30 values or 16 GiB, or with a line of over 2**20
      characters;
    - EDF and MNE's other formats below 1 Hz; below 32 Hz they warn;
    - a .mat, .set or .npz file whose header claims over 8 GiB, or over both 256 MiB and 100 times
      the file's size;
    - a label table or marker log past 250,000 rows or 128 MiB, and an Excel file past 32 MiB
      unpacked.
    """
    check_switches(salvage=salvage)
    options = dict(locals())
    request = make_request(**{name: value for name, value in options.items() if name != "path"})
    path = Path(path).expanduser()
    with naming(path):
        recording, problems = read_file(path, request)
        check_dropped(request.signal.drop_channels, [recording])
    for problem in problems:
        warn(problem, stacklevel=2)
    return recording


def read_markers(path: PathLike, *, encoding: str | None = None) -> list[Event]:
    """Read a marker log, or the marker streams of an XDF file, without any EEG.

    Parameters
    ----------
    path : path-like
        A table with the columns marker and timestamp, or an XDF file.
    encoding : str, optional
        The code page, such as "cp1251", of a table that is not in Unicode.

    Returns
    -------
    list of (onset, name)
        Named tuples; `onset` is the time stamp in seconds.

    See Also
    --------
    blocks_from_markers : Find the labelled blocks in a list of markers.
    """
    path = Path(path).expanduser()
    problems: list[str] = []
    marks = _read_log(path, _check_encoding(encoding), problems)
    for problem in problems:
        warn(problem, stacklevel=2)
    return [Event(mark.time, mark.text) for mark in marks]


@dataclass(frozen=True)
class Request:
    """The checked options of `read_recording`."""

    signal: SignalOptions
    subject: str | None = None
    session: str | None = None
    label: Any = None
    blocks: Path | list[Mark] | None = None
    marker_log: Path | list[Mark] | None = None
    markers: Convention | None = None
    preload: bool = True
    table_label_column: str | None = None
    folder: Path | None = None  # the study's, where tables are looked for too
    excluded: tuple[dict[str, str | None], ...] = ()  # what was left out of the study


class FileJob(NamedTuple):
    """One recording to read."""

    path: Path
    request: Request


_INTERNAL = ("signal", "person", "table_label_column", "folder", "excluded")


def make_request(**options: Any) -> Request:
    """Check the options once, so that a mistake in them is not blamed on every file."""
    of_signal = [field.name for field in fields(SignalOptions)]
    every = of_signal + [field.name for field in fields(Request)]
    known = [name for name in every if name not in _INTERNAL]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"There is no option {unknown[0]!r}.{did_you_mean(unknown[0], known)}")
    given = {name: value for name, value in options.items() if value is not None}
    check_one_source(given)
    for name in given.keys() & {"subject", "session", "label_column"}:
        given[name] = str(given[name])
    if isinstance(given.get("drop_channels"), list | tuple) and not given["drop_channels"]:
        del given["drop_channels"]
    for name in given.keys() & {"channels", "drop_channels"}:
        given[name] = tuple(check_names(given[name], option(name, text=name)))
    if "ch_names" in given:
        given["ch_names"] = _column_names(given["ch_names"])
    bounds: dict[str, dict[str, float]] = {
        "sfreq": {"above": 0, "at_most": HIGHEST_RATE},
        "trim": {"at_least": 0},
        "max_bridge": {"at_least": 0, "at_most": 1},
    }
    for name in given.keys() & bounds:
        given[name] = check_number(name, given[name], **bounds[name])
    if "unit" in given:
        microvolts_per(given["unit"])
    _check_encoding(given.get("encoding"))
    check_convention(given.get("markers"))
    if "blocks" in given:
        given["table_label_column"] = given.pop("label_column", None)
    for name in given.keys() & {"blocks", "marker_log"}:
        given[name] = _path_or_marks(name, given[name], given.get("table_label_column"))
    signal = SignalOptions(**{name: given.pop(name) for name in of_signal if name in given})
    return Request(signal, **given)


def read_file(path: Path, request: Request) -> tuple[Recording, list[str]]:
    """Return the recording, and the texts of its warnings. Errors leave the file unnamed."""
    root = bids_root(path)
    named = entities(path.absolute().relative_to(root)) if root else {}
    subject = named.get("subject") if request.subject is None else request.subject
    session = named.get("session") if request.session is None else request.session
    options = replace(request.signal, person=Person(subject, session))
    signal = read_signal(path, options)
    source = signal.source
    subject = source.person.subject if subject is None else subject
    session = source.person.session if session is None else session
    if request.excluded:
        source.notes["excluded"] = list(request.excluded)
    table, log = request.blocks, request.marker_log
    encoding = request.signal.encoding
    if isinstance(table, Path):
        table = find_sidecar(table, path, subject, session, request.folder)
        table = read_label_table(
            table,
            Person(subject, session),
            encoding,
            source.problems,
            label_column=request.table_label_column,
            label=request.label,
        )
    elif request.label is None and any(mark.text == _UNLABELLED for mark in table or ()):
        raise ValueError(
            option("blocks", text="blocks")
            + " needs the columns onset, duration, label; or "
            + option("label_column")
            + " or "
            + option("label")
            + " beside it."
        )
    if isinstance(log, Path):
        log = find_sidecar(log, path, subject, session, request.folder)
        log = _read_log(log, encoding, source.problems, source.stamps)
    labels = gather_labels(
        source, signal.timeline, request.label, table, log, request.markers, options.salvage
    )
    recording = Recording(
        signal.data,
        signal.timeline.sfreq,
        source.names,
        ch_types=source.kinds,
        subject=subject,
        session=session,
        blocks=labels.blocks,
        events=labels.events,
        bad_spans=signal.bad_spans + labels.bad_spans,
        bad_channels=source.bads,
        name=str(path),
        notes={"format": source.format, **source.notes},
    )
    recording = with_file_clock(recording, signal.timeline.leads())
    if not request.preload:
        recording = on_demand(recording, path, options)
    return recording, [with_path(path, problem) for problem in source.problems]


def entities(path: Path) -> dict[str, str]:
    """Read "sub-01", "ses-2" and "task-rest" off a path; the last of each counts."""
    names = {"sub": "subject", "ses": "session", "task": "task"}
    found = _ENTITY.findall(path.as_posix())
    return {names[key.lower()]: value for key, value in found}


def find_sidecar(
    template: Path, path: Path, subject: str | None, session: str | None, folder: Path | None
) -> Path:
    """Fill in a table's path, and look beside the recording, in the study, and here."""
    values = {"subject": subject, "session": session, "stem": path.stem}

    def fill(match: re.Match[str]) -> str:
        if (value := values.get(match[1])) is None:
            have = listing(f"{{{name}}}" for name, value in values.items() if value is not None)
            raise ValueError(f"{match[0]} in {template} is not known; this recording has {have}.")
        return value

    name = Path(re.sub(r"\{(\w*)\}", fill, str(template))).expanduser()
    places = list(dict.fromkeys([path.parent / name, (folder or Path()) / name, name]))
    found = list({place.resolve(): place for place in places if place.is_file()}.values())
    if not found:
        raise MissingTableError(f"There is no table {listing(places, separator=' or ')}.")
    if len(found) > 1:
        raise ValueError(
            f"Its table could be {listing(found, separator=' or ')}. Give a full path."
        )
    return found[0]


def check_one_source(given: Collection[str]) -> None:
    """Raise if two of the options that are `given` both say what, or when, the blocks are."""
    rivals = [("label", "label_column")]
    rivals += [(name, "markers") for name in ("label", "blocks", "label_column")]
    for one, other in rivals:
        if one in given and other in given:
            named = option(one, text=one) + " and " + option(other, text=other)
            raise ValueError("Blocks come from one source, but " + named + " are given.")


def check_dropped(names: Sequence[str], recordings: Sequence[Recording]) -> None:
    """Raise if a channel that was to be dropped is in none of the recordings."""
    if not names or not recordings:
        return
    notes = [recording.notes for recording in recordings]
    had = {channel_key(name) for one in notes for name in one["dropped_channels"] + one["ignored"]}
    if unknown := [name for name in names if channel_key(name) not in had]:
        present = dict.fromkeys(name for recording in recordings for name in recording.ch_names)
        raise ValueError(
            option("drop_channels")
            + f" names {listing(unknown)}, but there is no such channel, only "
            f"{listing(present, 32)}.{did_you_mean(unknown[0], present)}"
        )


def _column_names(names: Any) -> tuple[str, ...]:
    """Check each name alone: several columns may be "other", so twins are looked for later."""
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return tuple(check_names([name])[0] for name in (names if several else [names]))


def _check_encoding(encoding: str | None) -> str | None:
    try:
        return encoding and codecs.lookup(encoding).name
    except LookupError:
        raise ValueError(
            option("encoding", encoding) + " is not known. Give one like 'cp1251'."
        ) from None


def _read_log(
    path: Path, encoding: str | None, problems: list[str], stamps: np.ndarray | None = None
) -> list[Mark]:
    """Read a log, in Unix time if the EEG's `stamps` are and the log can be put on it."""
    if not path.name.lower().endswith(XDF_SUFFIXES):
        if stamps is None or not is_unix(stamps[0]):
            return read_marker_log(path, encoding, problems)
        log = read_marker_log(path, encoding, problems, in_unix=True)
        return log if is_unix(log[0].time) else by_last_change(path, log, stamps, problems)
    with naming(path):
        check_file(path)
        return read_xdf_markers(path, problems)


def _path_or_marks(name: str, value: Any, label_column: str | None) -> Path | list[Mark]:
    if isinstance(value, str) or hasattr(value, "__fspath__"):
        return Path(value)
    named = option(name, text=name)
    columns = ["onset", "duration", "label"] if name == "blocks" else ["timestamp", "marker"]
    if isinstance(value, pd.DataFrame):
        table = value.rename(columns=lambda column: str(column).strip().lower())
        if name == "blocks" and label_column is not None:
            table["label"] = value.iloc[:, find_column(label_column, list(map(str, value)))]
        elif name == "blocks" and "label" not in table:
            table["label"] = _UNLABELLED
        if not set(columns) <= set(table.columns):
            raise ValueError(named + f" needs the columns {listing(columns)}; got {list(value)}.")
        value = table[columns].itertuples(index=False)
    elif name == "blocks" and label_column is not None:
        raise ValueError(option("label_column") + " needs a table, and " + named + " is a list.")
    if not isinstance(value, Iterable):
        raise TypeError(
            named + f" must be a path or a list of ({listing(columns)}); got {value!r}."
        )
    if name == "blocks":
        rows = [
            (*row, _UNLABELLED) if isinstance(row, tuple | list) and len(row) == 2 else row
            for row in value
        ]
        return [Mark(*block) for block in check_blocks(rows, np.inf, 1)]
    marks = []
    for item in value:
        if not isinstance(item, Sequence) or isinstance(item, str) or len(item) != 2:
            raise ValueError(f"Each entry of marker_log must be (timestamp, marker); got {item!r}.")
        marks.append(Mark(check_number("A marker's timestamp", item[0]), 0.0, str(item[1])))
    return marks
