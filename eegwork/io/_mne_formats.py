"""EDF, BDF, EEGLAB, BrainVision and FIF through MNE, and their BIDS sidecars through mne-bids."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from eegwork._optional import import_extra
from eegwork.data._channel_names import classify_channels
from eegwork.data._units import microvolts_per
from eegwork.io._columns import ColumnRoles, known_unit, named_layout
from eegwork.io._edf import EdfHeader, read_header, record_times
from eegwork.io._source import LIBRARY_LOCK, SALVAGE, Mark, SignalOptions, Source, check_size

FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".set": "EEGLAB",
    ".vhdr": "BrainVision",
    ".fif": "FIF",
    ".fif.gz": "FIF",
    ".gdf": "GDF",
}
_CUT = re.compile(r"Invalid tag|truncat", re.IGNORECASE)
_WORTH_PASSING_ON = re.compile(r"Omitted \d+ annotation|MarkerFile|marker file", re.IGNORECASE)


def bids_root(path: Path) -> Path | None:
    """Return the top of the BIDS data set whose recording `path` is, if any."""
    if not re.fullmatch(r"sub-[^_]+_.*eeg\.\w+", path.name):
        return None
    for folder in path.absolute().parents[1:3]:
        if folder.name.startswith("sub-") and (folder.parent / "dataset_description.json").exists():
            return folder.parent
    return None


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
    problems = header.problems if header else []
    with _guarded(format, problems, options.salvage):
        raw = _open(path, header)
    sfreq = float(raw.info["sfreq"])
    check_size(len(raw.ch_names), raw.n_times, sfreq)
    if format in ("EEGLAB", "BrainVision"):
        _check_data_file(raw, path, problems, options.salvage)

    units, gains = _units(raw, format, header)
    layout = named_layout(raw.ch_names, types=raw.get_channel_types(), units=units, sfreq=sfreq)
    layout.check()
    wanted = sorted({*layout.signals, *layout.flags, *layout.triggers, *layout.motion})
    with _guarded(format, problems, options.salvage):
        values = raw.get_data(picks=wanted, verbose="warning")
    columns = dict(zip(wanted, values, strict=True))
    types = raw.get_channel_types()
    for column in wanted:
        if types[column] != "stim":
            columns[column] /= gains[column]
    _tidy_triggers(layout, columns, format)
    source = layout.source(format, columns)
    source.sfreq, source.problems = sfreq, problems
    if header:
        left_out = set(header.labels) - {"EDF Annotations", "BDF Annotations", *raw.ch_names}
        source.notes["ignored"] += [label for label in header.labels if label in left_out]
    if raw.info["bads"]:
        source.notes["marked_bad"] = list(map(str, raw.info["bads"]))

    if header and header.discontinuous:
        starts, marks = record_times(path, header)
        source.stamps = np.add.outer(starts, np.arange(raw.n_times // len(starts)) / sfreq).ravel()
        source.stamped_marks = [marks]
        source.problems = [text for text in problems if not text.startswith("Omitted")]
        return source
    notes = raw.annotations
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        row = max(round((onset - raw.first_time) * sfreq, 6), 0.0)
        if not text.startswith("New Segment"):
            source.row_marks.append(Mark(row, duration * sfreq, str(text).removeprefix("Comment/")))
        elif row:  # BrainVision's mark of a pause
            source.row_marks.append(Mark(row, 0.0, "boundary"))
    return source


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
def _guarded(format: str, problems: list[str], salvage: bool) -> Iterator[None]:
    """Turn MNE's errors into one kind, and sift its warnings for those that touch the result."""
    with LIBRARY_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except (ImportError, MemoryError):
            raise
        except FileNotFoundError as error:
            raise ValueError(f"A file that belongs to it is missing: {error}") from error
        except Exception as error:  # each reader raises whatever its parsing runs into
            detail = " ".join(str(error).split())[:300] or type(error).__name__
            raise ValueError(
                f"It is truncated, damaged or no continuous {format} file ({detail})."
            ) from error
    for text in dict.fromkeys(str(warning.message) for warning in caught):
        if _CUT.search(text) and format == "FIF":
            if not salvage:
                raise ValueError(f"It is truncated ({text}). {SALVAGE}")
            problems.append(f"It is truncated ({text}).")
        elif _WORTH_PASSING_ON.search(text):
            problems.append(text)


def _open(path: Path, header: EdfHeader | None) -> Any:
    import mne

    extra: dict[str, Any] = {}
    if root := bids_root(path):
        bids = import_extra("mne_bids", "bids", "Reading a BIDS data set")
        location = bids.get_bids_path_from_fname(path.absolute(), check=False).update(root=root)
        return bids.read_raw_bids(location, verbose="warning")
    if header:
        extra["exclude"] = _too_fast(header)
        try:
            return mne.io.read_raw(path, verbose="warning", **extra)
        except Exception as error:
            if "latin1" not in str(error):
                raise
            extra["encoding"] = "latin1"  # annotations that are not in UTF-8, as MNE suggests
    return mne.io.read_raw(path, verbose="warning", **extra)


def _too_fast(header: EdfHeader) -> list[str]:
    """List the channels to whose higher rate MNE would resample the EEG."""
    kinds = classify_channels(header.labels)
    sizes = [size for size, kind in zip(header.sizes, kinds, strict=True) if kind == "eeg"]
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
    size, n_channels = data.stat().st_size, raw._raw_extras[0].get("orig_nchan", len(raw.ch_names))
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
            raise ValueError(f"{message} {SALVAGE}")
        problems.append(message)
        raw.crop(tmax=(min(present, raw.n_times) - 1) / raw.info["sfreq"], verbose="error")


def _units(raw: Any, format: str, header: EdfHeader | None) -> tuple[list[str | None], list[float]]:
    """Return each channel's unit in the file, and the factor by which MNE scaled its numbers."""
    names = raw.ch_names
    if header:
        extras = raw._raw_extras[0]
        return [known_unit(header.units[i]) for i in extras["sel"]], list(extras["units"])
    if format == "BrainVision":
        units = [known_unit(raw._orig_units.get(name)) for name in names]
    else:
        units = ["uV" if format in ("EEGLAB", "GDF") else "V"] * len(names)
    return units, [microvolts_per(unit or "V") / 1e6 for unit in units]


def _tidy_triggers(layout: ColumnRoles, columns: dict[int, np.ndarray], format: str) -> None:
    for column in list(layout.triggers):
        codes = np.round(np.nan_to_num(columns[column])).astype(np.int64)
        if format == "BDF":  # BioSemi keeps its own state above 16 bits, and open lines stay high
            codes &= 0xFFFF
            codes &= ~(np.bitwise_and.reduce(codes) & 0xFF00)
        columns[column] = codes
