"""The sizes that the headers of MATLAB and NumPy files claim, checked before memory is taken."""

import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from eegwork.io._source import MOST_VALUES

ALWAYS_ALLOWED = 2**28  # bytes
MOST_PACKING = 100  # times the file's size; a signal packs to a tenth at best
_COMPRESSED = 15  # the type of a variable in a MATLAB 5 file


def check_numpy(path: Path) -> None:
    """Raise if the arrays of an .npz file are too large for it. An .npy file is only mapped."""
    sizes = []
    # Whatever keeps a header from being read is explained when the file is loaded.
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with suppress(ValueError), archive.open(name) as member:
                is_first_version = np.lib.format.read_magic(member) == (1, 0)
                read = np.lib.format.read_array_header_1_0
                if not is_first_version:
                    read = np.lib.format.read_array_header_2_0
                shape, _, dtype = read(member)
                sizes.append(math.prod(shape) * dtype.itemsize)
    _check_total(path, sizes)


def check_matlab(path: Path) -> None:
    """Raise if the variables of a MATLAB file are too large for it, or run past its end."""
    with path.open("rb") as file:
        start = file.read(128)
    if start.startswith(b"MATLAB 7.3"):
        _check_total(path, _hdf5_sizes(path))
        return
    _check_total(path, _shape_sizes(path))
    if start.startswith(b"MATLAB 5.0") and start.endswith(b"IM"):
        _check_total(path, _variable_sizes(path))


def _check_total(path: Path, sizes: Iterable[int]) -> None:
    claimed, size = sum(sizes), path.stat().st_size
    limit = min(max(ALWAYS_ALLOWED, MOST_PACKING * size), 8 * MOST_VALUES)
    if claimed > limit:
        raise ValueError(
            f"Its header claims {claimed:,} bytes; the limit for a file of {size:,} bytes is "
            f"{limit:,}. If it is not damaged, save the EEG alone, or split it."
        )


def _shape_sizes(path: Path) -> list[int]:
    from scipy.io import whosmat

    with suppress(Exception), path.open("rb") as file:
        return [8 * math.prod(shape) for _, shape, kind in whosmat(file) if kind != "sparse"]
    return []


def _variable_sizes(path: Path) -> Iterator[int]:
    """Yield each variable's bytes when unpacked, which count what a struct holds."""
    size, position = path.stat().st_size, 128
    with path.open("rb") as file:
        while position + 8 <= size:
            file.seek(position)
            kind, length = np.frombuffer(file.read(8), "<u4").tolist()
            position += 8 + length
            if kind == _COMPRESSED:
                with suppress(zlib.error):
                    tag = zlib.decompressobj().decompress(file.read(1024), 8)
                    length = int.from_bytes(tag[4:], "little")
            yield length
    if position > size:
        raise ValueError(f"It is truncated: it needs {position:,} bytes, and has {size:,}.")


def _hdf5_sizes(path: Path) -> list[int]:
    sizes: list[int] = []
    with suppress(Exception):  # also without the extra, which the reader then names
        import h5py

        with h5py.File(path) as file:
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sizes
