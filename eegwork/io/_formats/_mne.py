"""The formats that MNE reads, alone or as part of a BIDS data set."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from eegwork._validation import listing
from eegwork.data._channel_names import channel_key
from eegwork.data._mne import bad_span_reason
from eegwork.data._units import microvolts_per
from eegwork.io._devices._columns import ColumnRoles, known_unit, named_layout
from eegwork.io._formats._bids import Listed, apply_description, channel_table, event_table
from eegwork.io._formats._claims import check_matlab
from eegwork.io._formats._edf import EdfHeader, read_header, record_times
from eegwork.io._formats._mne_private import (
    edf_gains,
    edf_positions,
    n_channels_in_file,
    units_in_file,
)
from eegwork.io._source import (
    EPOCHS,
    LIBRARY_LOCK,
    SALVAGE,
    Mark,
    SignalOptions,
    Source,
    check_content,
    check_size,
)
from eegwork.io._timing._rate import LOWEST_RATE
from eegwork.io._triggers import typed_marks

FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".set": "EEGLAB",
    ".vhdr": "BrainVision",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".gdf": "GDF",
}
# A study that has these often holds an export of each in one of the formats above.
VENDOR_FORMATS = {
    ".ahdr": "BrainVision",
    ".cdt": "Curry",
    ".cnt": "CNT",
    ".lay": "Persyst",
    ".mefd": "MEF",
    ".mff": "MFF",
    ".nedf": "NEDF",
    ".nxe": "eXimia",
}
# Text and other files have these suffixes too.
_BINARY_FORMATS = {
    ".con": "KIT",
    ".dat": "Curry or BCI2000",
    ".data": "Nicolet",
    ".ds": "CTF",
    ".eeg": "Nihon Kohden",
    ".ns3": "NSx",
    ".raw": "EGI",
    ".sqd": "KIT",
}
SLOWEST_RATE = 1.0  # Hz
_DATA_FILES = {"EEGLAB": (".fdt",), "BrainVision": (".eeg", ".vmrk")}
FOLDERS = (".mff", ".mefd", ".ds")  # each is one recording
_CUT = re.compile(r"Invalid tag|truncat", re.IGNORECASE)
_ENDS_EARLY = re.compile(r"could not read bytes|truncat|unexpected end|end of file|\bEOF", re.I)
_NEEDS = re.compile(r"pip install ([\w-]+)|No module named '(\w+)")
_OMITTED = re.compile(r"Omitted \d+ annotation", re.IGNORECASE)
_MARKER_FILE = re.compile(r"MarkerFile|marker file", re.IGNORECASE)
_EMOTIV_MARKER = re.compile(r"(.+),([^,]*),(-?\d+),(\d+)")  # type, value, key, running number


class _EpochsError(ValueError):
    """The file holds epochs."""


def mne_format(path: Path) -> str | None:
    """Name the format that MNE would take the file for."""
    name = path.name.lower()
    for suffix, format in (FORMATS | VENDOR_FORMATS).items():
        if name.endswith(suffix):
            return format
    if (suffix := path.suffix.lower()) not in _BINARY_FORMATS or path.is_dir():
        return _BINARY_FORMATS.get(suffix)
    with path.open("rb") as file:
        start = file.read(4096)
    if suffix == ".eeg":  # else it is BrainVision's
        return _BINARY_FORMATS[suffix] if start.startswith((b"EEG-", b"QI-", b"DAE-")) else None
    is_binary = re.search(rb"[\x01-\x08]", start) or start.startswith((b"BCI2000V", b"HeaderLen"))
    return _BINARY_FORMATS[suffix] if is_binary else None


def read_with_mne(path: Path, format: str, options: SignalOptions) -> Source:
    """Read the file, and undo MNE's scaling so that the unit can be checked."""
    if format in ("EEGLAB", "BrainVision") and not path.suffix.islower():
        with TemporaryDirectory() as folder:
            return read_with_mne(_in_lower_case(path, Path(folder)), format, options)
    header = None
    if format in ("EDF", "BDF"):
        header = read_header(path, options.salvage)
        if (actual := "BDF" if header.sample_bytes == 3 else "EDF") != format:
            raise ValueError(f"It holds {actual}. Rename it to end in .{actual.lower()}.")
    if format == "EEGLAB":
        check_matlab(path)
    for suffix in _DATA_FILES.get(format, ()):
        check_content(path.with_suffix(suffix))
    problems = header.problems if header else []
    listed = channel_table(path, options.encoding)
    with _mne_errors_explained(format, header, problems, options.salvage):
        raw = _open(path, header, _too_fast(header, listed, options) if header else [])
    sfreq = float(raw.info["sfreq"])
    check_size(len(raw.ch_names), raw.n_times, sfreq)
    _check_rate(sfreq, problems)
    if format in ("EEGLAB", "BrainVision"):
        _check_data_file(raw, path, problems, options.salvage)
    if listed:
        _apply_channel_table(raw, listed, header, problems)

    units, gains = _units(raw, format, header)
    for i, name in enumerate(raw.ch_names):  # BIDS's table speaks where the file is silent
        if not units[i] and (row := listed.get(channel_key(name))) and known_unit(row.unit):
            units[i] = row.unit
    own = raw.get_channel_types()
    types, vouched = _as_listed(raw.ch_names, own, listed)
    vouched += [ch["ch_name"] for ch in raw.info["chs"] if np.nan_to_num(ch["loc"][:3]).any()]
    layout = named_layout(
        raw.ch_names, options, types=types, units=units, sfreq=sfreq, vouched=vouched
    )
    layout.check()
    wanted = sorted({*layout.signals, *layout.flags, *layout.triggers, *layout.motion})
    with _mne_errors_explained(format, header, problems, options.salvage):
        values = raw.get_data(picks=wanted, verbose="warning")
    columns = dict(zip(wanted, values, strict=True))
    for column in wanted:
        if own[column] != "stim":
            columns[column] /= gains[column]
    _tidy_triggers(layout, columns, format)
    source = layout.source(format, columns)
    source.sfreq, source.problems = sfreq, problems
    source.states_unit &= format in ("EDF", "BDF", "BrainVision", "FIF")
    if header:
        left_out = set(header.labels) - {"EDF Annotations", "BDF Annotations", *raw.ch_names}
        source.notes["ignored"] += [label for label in header.labels if label in left_out]
    if raw.info["bads"]:
        source.notes["marked_bad"] = list(map(str, raw.info["bads"]))
    _add_marks(source, raw, path, header, options)
    apply_description(path, source)
    return source


def _check_rate(sfreq: float, problems: list[str]) -> None:
    if sfreq < SLOWEST_RATE:
        raise ValueError(
            f"It claims a rate of {sfreq:g} Hz; the lower limit is {SLOWEST_RATE:g} Hz. Its header "
            "is damaged, or it holds no raw EEG."
        )
    if sfreq < LOWEST_RATE:
        problems.append(f"It states a rate of {sfreq:g} Hz, which is too low for raw EEG.")


def _as_listed(
    names: list[str], types: list[str], listed: dict[str, Listed]
) -> tuple[list[str], list[str]]:
    """Return the channels' types by BIDS's table where it has them, and the names that it has."""
    rows = [listed.get(channel_key(name)) for name in names]
    types = [row.type if row else own for row, own in zip(rows, types, strict=True)]
    return types, [name for name, row in zip(names, rows, strict=True) if row]


def _apply_channel_table(
    raw: Any, listed: dict[str, Listed], header: EdfHeader | None, problems: list[str]
) -> None:
    own = set(map(channel_key, [*raw.ch_names, *(header.labels if header else ())]))
    if unknown := [row.name for key, row in listed.items() if key not in own]:
        problems.append(f"Its channels.tsv lists {listing(unknown)}, which the file does not have.")
    rows = {name: listed.get(channel_key(name)) for name in raw.ch_names}
    raw.info["bads"] = [
        name for name, row in rows.items() if (row.bad if row else name in raw.info["bads"])
    ]


def _add_marks(
    source: Source, raw: Any, path: Path, header: EdfHeader | None, options: SignalOptions
) -> None:
    """Add the file's annotations; BIDS's table of events replaces all but the bad spans."""
    sfreq, starts = float(raw.info["sfreq"]), None
    if header and header.discontinuous:
        starts, marks = record_times(path, header)
        source.stamps = np.add.outer(starts, np.arange(raw.n_times // len(starts)) / sfreq).ravel()
    else:
        marks, notes = [], raw.annotations
        for onset, length, text in zip(notes.onset, notes.duration, notes.description, strict=True):
            time = max(onset - raw.first_time, 0.0)
            if not text.startswith("New Segment"):
                marks.append(Mark(time, length, str(text).removeprefix("Comment/")))
            elif round(time * sfreq, 6):  # BrainVision's mark of a pause
                marks.append(Mark(time, 0.0, "boundary"))
    if header:
        marks = _without_emotivs_fields(marks)
    if (events := event_table(path, options, source)) is not None:
        events = [
            mark._replace(time=mark.time + (0 if starts is None else starts[0])) for mark in events
        ]
        taken = {(round(mark.time, 2), mark.text) for mark in events}
        marks = [mark for mark in marks if (round(mark.time, 2), mark.text) not in taken]
        marks = sorted(events + [mark for mark in marks if bad_span_reason(mark.text)])
    if starts is not None:
        source.stamped_marks = [marks]
    else:
        source.row_marks += [
            Mark(round(time * sfreq, 6), length * sfreq, text) for time, length, text in marks
        ]


def _without_emotivs_fields(marks: list[Mark]) -> list[Mark]:
    """Name EmotivPRO's "task_start,1,-1,7" task_start."""
    found = [(mark, _EMOTIV_MARKER.fullmatch(mark.text)) for mark in marks]
    fields = [(mark, match) for mark, match in found if match]
    numbered = len({match[4] for _, match in fields}) == len(fields)
    if not numbered or not any(match[3] == "-1" for _, match in fields):
        return marks
    named = typed_marks([(mark.time, mark.duration, its[1], its[2]) for mark, its in fields])
    return sorted(named + [mark for mark, match in found if not match], key=lambda mark: mark.time)


def _in_lower_case(path: Path, folder: Path) -> Path:
    """Give a header and its companions the suffixes that MNE insists on."""
    wanted = path.with_suffix(path.suffix.lower())
    if wanted.exists() and wanted.samefile(path):  # the file system ignores letter case
        return wanted
    for file in [path, *(file for file in path.parent.iterdir() if file.stem == path.stem)]:
        for name in (file.name, file.stem + file.suffix.lower()):
            if not (folder / name).exists():
                (folder / name).symlink_to(file.resolve())
    return folder / wanted.name


@contextmanager
def _mne_errors_explained(
    format: str, header: EdfHeader | None, problems: list[str], salvage: bool
) -> Iterator[None]:
    """Turn MNE's errors into one kind, and sift its warnings for those that touch the result."""
    with LIBRARY_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except MemoryError:
            raise
        except FileNotFoundError as error:
            raise ValueError(f"A file that belongs to it is missing: {error}") from error
        except Exception as error:  # each reader raises whatever its parsing runs into
            raise _explained(error, format, caught) from error
    # The annotations of a discontinuous file are read here, so none that MNE omits is lost.
    discontinuous = header is not None and header.discontinuous
    for text in dict.fromkeys(str(warning.message) for warning in caught):
        if _CUT.search(text) and format == "FIF":
            if not salvage:
                raise ValueError(f"It is truncated ({text}). " + SALVAGE)
            problems.append(f"It is truncated ({text}).")
        elif _MARKER_FILE.search(text) or (_OMITTED.search(text) and not discontinuous):
            problems.append(text)


def _explained(error: Exception, format: str, warned: list[warnings.WarningMessage]) -> Exception:
    """Say what MNE's error means; a file is called damaged only if it ends too early."""
    detail = " ".join(str(error).split()) or type(error).__name__
    needs = f"MNE needs a package to read this {format} file"
    if "HDF reader for matlab" in detail:
        return ImportError(f"{needs}: pip install pymatreader")
    if package := _NEEDS.search(detail):
        return ImportError(f"{needs}: pip install {package[1] or package[2]}")
    if isinstance(error, ImportError):
        return ImportError(f"{needs}: {detail}")
    holds_epochs = isinstance(error, _EpochsError) or re.search(
        "number of trials is|epochs", detail
    )
    if holds_epochs and format in ("EEGLAB", "FIF"):
        reader = "read_epochs_eeglab" if format == "EEGLAB" else "read_epochs"
        return ValueError(
            f"It holds epochs, not a continuous recording. Open it with mne.{reader}(path), and "
            f'pass the result to a pipeline as it is; or take its get_data(units="uV") and {EPOCHS}'
        )
    if _ENDS_EARLY.search(detail) or any(_CUT.search(str(one.message)) for one in warned):
        return ValueError(f"It is truncated or damaged ({detail[:300]}).")
    return ValueError(f"MNE cannot read it as continuous {format} data ({detail[:300]}).")


def _open(path: Path, header: EdfHeader | None, exclude: list[str]) -> Any:
    import mne

    suffix = path.suffix.lower()
    if header:
        try:
            return mne.io.read_raw(path, verbose="warning", exclude=exclude)
        except Exception as error:
            if "latin1" not in str(error):
                raise
        # Annotations that are not in UTF-8, as MNE suggests.
        return mne.io.read_raw(path, verbose="warning", exclude=exclude, encoding="latin1")
    read = mne.io.read_raw  # which hides the cause if it has to try several readers
    if suffix == ".cnt":
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64")
        read = mne.io.read_raw_ant if is_ant else mne.io.read_raw_cnt
    elif suffix == ".raw":
        read = mne.io.read_raw_egi
    elif suffix == ".dat" and any(path.with_suffix(end).exists() for end in (".dap", ".rs3")):
        read = mne.io.read_raw_curry
    try:
        return read(path, verbose="warning")
    except ValueError as error:
        if suffix in (".fif", ".gz") and "No raw data" in str(error) and mne.what(path) == "epochs":
            raise _EpochsError from error
        raise


def _too_fast(header: EdfHeader, listed: dict[str, Listed], options: SignalOptions) -> list[str]:
    """List the channels to whose higher rate MNE would resample the EEG."""
    types, vouched = _as_listed(header.labels, ["eeg"] * len(header.labels), listed)
    layout = named_layout(header.labels, options, types=types, units=header.units, vouched=vouched)
    kinds = zip(layout.signals, layout.kinds, strict=True)
    sizes = [header.sizes[column] for column, kind in kinds if kind == "eeg"]
    return [
        label
        for label, size in zip(header.labels, header.sizes, strict=True)
        if sizes and size > max(sizes) and not label.endswith("Annotations")
    ]


def _check_data_file(raw: Any, path: Path, problems: list[str], salvage: bool) -> None:
    """Check the size of the binary file beside a header."""
    data = Path(raw.filenames[0])
    if raw.preload or data.suffix.lower() == ".set":
        return
    size, n_channels = data.stat().st_size, n_channels_in_file(raw)
    if path.suffix.lower() == ".set":
        present = size // (4 * n_channels)
        cut = present < raw.n_times
    else:
        text = path.read_text("latin-1")
        if not re.search(r"(?im)^DataFormat=BINARY", text):
            return
        width = 2 if re.search(r"(?im)^BinaryFormat=U?INT_16", text) else 4
        claimed = re.search(r"(?im)^DataPoints=(\d+)", text)
        present, rest = divmod(size, width * n_channels)
        cut = bool(rest or (claimed and present < int(claimed[1])))
    if cut or not present:
        message = f"Its data file {data.name} is truncated, after {present:,} samples."
        if not salvage or not present:
            raise ValueError(f"{message} " + SALVAGE)
        problems.append(message)
        raw.crop(tmax=(min(present, raw.n_times) - 1) / raw.info["sfreq"], verbose="error")


def _units(raw: Any, format: str, header: EdfHeader | None) -> tuple[list[str | None], list[float]]:
    """Return each channel's unit in the file, and the factor by which MNE scaled its numbers."""
    if header:
        return [header.units[i] for i in edf_positions(raw)], edf_gains(raw)
    if format == "BrainVision":
        units = units_in_file(raw)
    else:
        units = ["uV" if format in ("EEGLAB", "GDF") else "V"] * len(raw.ch_names)
    return units, [microvolts_per(known_unit(unit) or "V") / 1e6 for unit in units]


def _tidy_triggers(layout: ColumnRoles, columns: dict[int, np.ndarray], format: str) -> None:
    for column in list(layout.triggers):
        codes = np.round(np.nan_to_num(columns[column])).astype(np.int64)
        if format == "BDF":  # BioSemi keeps its own state above 16 bits, and open lines stay high
            codes &= 0xFFFF
            codes &= ~(np.bitwise_and.reduce(codes) & 0xFF00)
        columns[column] = codes
