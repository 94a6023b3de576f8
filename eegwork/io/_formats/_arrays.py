"""Arrays that MATLAB or NumPy saved."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from eegwork._errors import option
from eegwork._optional import import_extra
from eegwork._validation import did_you_mean, listing
from eegwork.data._channel_names import is_electrode
from eegwork.data._channels import numbered_names
from eegwork.io._devices._columns import known_unit
from eegwork.io._devices._device import Head
from eegwork.io._devices._eeg_channels import Content, other_content
from eegwork.io._devices._writers import SCALING, Writer, by_content
from eegwork.io._formats._claims import check_matlab, check_numpy
from eegwork.io._formats._table import table_layout, table_source
from eegwork.io._source import EPOCHS, NoSignalError, SignalOptions, Source, check_size
from eegwork.io._timing._rate import RATE_NAME

ARRAY_SUFFIXES = (".mat", ".npy", ".npz")
_RATE = re.compile(rf"{RATE_NAME}|fsample")
_NAMES = re.compile(r"(ch|chan|channel|electrode)s? ?(names?|labels?)?|labels?|clab")
_UNIT = re.compile(r"units?")
_TIME = re.compile(r"(t|ts|times?|time ?stamps?)( (s|ms|us))?")
_MARKER = re.compile(r"markers?|trig|triggers?|stim")
_FEWEST = 50  # values along an array's longest axis, for it to be a signal


def read_array(path: Path, options: SignalOptions) -> Source:
    """Read one array whose longer axis is time, with the rate and names that stand beside it."""
    found = dict(_leaves(_load(path), ""))
    if options.key is None:
        found = _stacked(found)
    key = _choose(found, options.key)
    given = list(options.ch_names or ())
    array = _channels_first(found[key], len(given))
    sfreq = _rate(found, key)
    names = given if len(given) == len(array) else _names(found, key, len(array))
    writer = None if names else by_content(_head(array), sfreq or options.sfreq)
    if writer is None:
        format = "MATLAB" if path.suffix.lower() == ".mat" else "NumPy"
        names = names or _numbered(array)
        writer = Writer(format, names)
        if vectors := _vectors(found, key, array.shape[1]):
            writer.names = [*names, *vectors]
            array = np.vstack([array, *vectors.values()])
    writer.sfreq = sfreq
    _read_unit(writer, found, key)
    head = _head(array)
    layout = table_layout(writer, head, options)
    source = table_source(writer, head, layout, lambda _: dict(enumerate(array)), options)
    if given and given == names:
        source.named_by_user = True
    if key:
        source.notes["key"] = key
    return source


def _channels_first(array: np.ndarray, n_names: int) -> np.ndarray:
    """Return (channels, samples). The channels' axis has `n_names`, or else is the shorter."""
    array = np.atleast_2d(np.squeeze(array))
    if array.ndim > 2:
        raise ValueError(
            f"Its array has the shape {array.shape}, so it holds epochs, not a continuous "
            "recording. Load it, put its axes in the order (epochs, channels, samples), and "
            f"{EPOCHS}"
        )
    n_rows, n_columns = array.shape
    if n_rows != n_names and (n_columns == n_names or n_rows > n_columns):
        array = array.T
    check_size(*array.shape)
    return array.astype(float)


def _numbered(array: np.ndarray) -> list[str]:
    names = numbered_names(len(array))
    if len(array) > 1 and other_content(array[0]) is Content.CLOCK:
        names[0] = "clock"
    return names


def _head(array: np.ndarray) -> Head:
    return Head("", None, [[""] * len(array)], array[:, :600], array.__getitem__)


def _stacked(found: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Make one matrix of vectors that are named after electrodes, if there is no other."""
    vectors = {key: np.squeeze(array) for key, array in found.items() if array.dtype.kind in "fiu"}
    names = [key for key in vectors if is_electrode(key)]
    if len(names) < 2 or len({vectors[name].shape for name in names}) > 1:
        return found
    if vectors[names[0]].size < _FEWEST or any(array.ndim > 1 for array in vectors.values()):
        return found
    rest = {key: array for key, array in found.items() if key not in names}
    return rest | {"": np.array([vectors[name] for name in names]), "labels": np.array(names)}


def _vectors(found: dict[str, np.ndarray], key: str, n_times: int) -> dict[str, np.ndarray]:
    """Return the times and the markers that stand beside the signal, as columns of a table."""
    vectors: dict[str, np.ndarray] = {}
    for name, pattern in (("clock", _TIME), ("marker", _MARKER)):
        for array in _sibling_arrays(found, key, pattern):
            if array is not found[key] and array.dtype.kind in "fiu" and array.size == n_times:
                vectors.setdefault(name, array.ravel())
    return vectors


def _read_unit(writer: Writer, found: dict[str, np.ndarray], key: str) -> None:
    arrays = [array for array in _sibling_arrays(found, key, _UNIT) if array.dtype.kind in "US"]
    texts = [text.strip() for array in arrays[:1] for text in array.ravel().astype(str).tolist()]
    units = set(map(known_unit, texts))
    if writer.unit is None and len(units) == 1 and None not in units:
        writer.unit, writer.states_unit = units.pop(), True
        return
    writer.unit_doubts = [f"it states the unit {text!r}" for text in dict.fromkeys(texts) if text]
    scalings = _sibling_arrays(found, key, SCALING)
    if any(array.dtype.kind in "fiu" and (array != 1).any() for array in scalings):
        writer.unit_doubts.append("a gain or a scale stands beside them")


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(128)
        file.seek(0)
        if start.startswith(b"MATLAB 7.3"):
            reader = import_extra("pymatreader", "matlab", "Reading a MATLAB 7.3 file").read_mat
        elif path.suffix.lower() != ".mat" and not start.startswith((b"\x93NUMPY", b"PK")):
            raise ValueError("It is no NumPy file: it does not start like one.")
        check_claims = check_matlab if path.suffix.lower() == ".mat" else check_numpy
        check_claims(path)
        try:
            if start.startswith(b"MATLAB 7.3"):
                return reader(path)
            if path.suffix.lower() == ".mat":
                from scipy.io import loadmat

                return loadmat(file, simplify_cells=True)
            if start.startswith(b"\x93NUMPY"):  # mapped, so that a false size takes no memory
                return np.load(path, mmap_mode="r")
            with np.load(file) as archive:
                return {name: _member(archive, name) for name in archive}
        except (OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"It is truncated or damaged ({error}).") from error
        except MemoryError as error:
            raise ValueError("Its arrays claim more memory than there is.") from error
        except Exception as error:  # each reader raises whatever its parsing runs into
            if "greater than file size" in str(error):
                raise ValueError(
                    "It is truncated: its header claims more than it holds."
                ) from error
            if "Python objects" in str(error):
                raise ValueError(
                    "It holds Python objects, and opening those could run any code. If you trust "
                    "it, load it yourself, and save the numbers alone with numpy.save."
                ) from error
            raise ValueError(f"It cannot be read as a {path.suffix} file ({error}).") from error


def _member(archive: Any, name: str) -> Any:
    try:
        return archive[name]
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        return None  # Python objects, which are never opened


def _leaves(value: Any, key: str) -> Iterator[tuple[str, np.ndarray]]:
    """Flatten structs and cell arrays into arrays with keys such as "EEG.data" or "runs.0.X"."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {name: value[name] for name in value.dtype.names}
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    records = isinstance(value, list) and value and all(isinstance(item, dict) for item in value)
    if records and all(isinstance(item.get("labels"), str) for item in value):  # EEGLAB's chanlocs
        value = {"labels": [item["labels"] for item in value]}
    if isinstance(value, list) and not all(map(np.isscalar, value)):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, item in value.items():
            if not str(name).startswith("__"):
                yield from _leaves(item, f"{key}.{name}".removeprefix("."))
    elif (array := np.asarray(value)).dtype.kind in "fiuUS":
        yield key, array


def _choose(found: dict[str, np.ndarray], wanted: str | None) -> str:
    numeric = {
        key: array for key, array in found.items() if array.dtype.kind in "fiu" and array.ndim
    }
    signals = {key: array for key, array in numeric.items() if max(array.shape) >= _FEWEST}
    offer = listing((f"{key!r} {array.shape}" for key, array in (signals or numeric).items()), 12)
    if wanted is not None:
        if list(numeric) == [""]:
            raise ValueError(
                "It holds one array, which has no name. Leave " + option("key") + " out."
            )
        if wanted not in numeric:
            hint = did_you_mean(wanted, list(numeric))
            raise ValueError(
                "It has no array " + option("key", wanted) + f", only {offer or 'none'}.{hint}"
            )
        return wanted
    if not signals:
        raise NoSignalError(f"It holds no array of {_FEWEST} samples or more. {offer}".strip())
    keys = _likely_eeg(signals)
    if len(keys) > 1:
        raise ValueError(
            "Several arrays could be the EEG. Choose one with "
            + option("key", text="key= (--key)")
            + f": {offer}."
        )
    return keys[0]


def _likely_eeg(signals: dict[str, np.ndarray]) -> list[str]:
    """Pass over the times, labels and electrode positions that stand beside a long matrix."""
    longest = max(max(array.shape) for array in signals.values())
    wide = [key for key, array in signals.items() if np.squeeze(array).ndim > 1]
    large = [key for key in wide if signals[key].size > longest / 10 + 1000]
    return large or wide or list(signals)


def _sibling_arrays(
    found: dict[str, np.ndarray], key: str, name: re.Pattern[str]
) -> list[np.ndarray]:
    """List the arrays of some name that do not belong to another run, the nearest first."""
    own = key.split(".")[:-1]
    ranked = []
    for other, array in found.items():
        *above, last = other.split(".")
        shared = next((i for i, (a, b) in enumerate(zip(own, above, strict=False)) if a != b), None)
        if shared is None and name.fullmatch(last.casefold().replace("_", " ")):
            ranked.append((-min(len(own), len(above)), len(above), array))
    return [array for *_, array in sorted(ranked, key=lambda item: item[:2])]


def _rate(found: dict[str, np.ndarray], key: str) -> float | None:
    rates = [
        x.item()
        for x in _sibling_arrays(found, key, _RATE)
        if x.size == 1 and x.dtype.kind in "fiu"
    ]
    return float(rates[0]) if rates else None


def _names(found: dict[str, np.ndarray], key: str, count: int) -> list[str]:
    for array in _sibling_arrays(found, key, _NAMES):
        names = [name.strip() for name in array.ravel().astype(str).tolist()]
        if array.dtype.kind in "US" and len(set(names)) == len(names) == count and all(names):
            return names
    return []
