"""Finished results on disk, so that an interrupted study goes on.

A file is named by a hash of all that its result depends on. It holds JSON and plain arrays, so
opening it runs no code.
"""

import dataclasses
import json
import pickle
import sys
import zipfile
import zlib
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone

from eegwork._cache._keys import digest
from eegwork._core._columns import Column
from eegwork._core.model._parts import settings_of
from eegwork._files import atomic_path
from eegwork.data._windows import Windows
from eegwork.evaluation import Analysis, Controls, Evaluation, Importance, Leakage
from eegwork.evaluation._declared import Reach
from eegwork.evaluation._networks import FoldNetwork

LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "mne", "pyriemann")
_EXTRAS = (
    "torch", "PyWavelets", "meegkit", "autoreject", "python-picard", "mne-icalabel", "onnxruntime",
)  # fmt: skip
_CLASSES = {
    kind.__name__: kind
    for kind in (Analysis, Column, Controls, Evaluation, FoldNetwork, Importance, Leakage, Reach)
}
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


@cache
def software_key() -> str:
    """Hash our own source, which can change under one version number, and the libraries'."""
    root = Path(__file__).parents[1]
    source = [path.read_bytes() for path in sorted(root.rglob("*.py"))]
    return digest(source, sys.version, [_version(name) for name in LIBRARIES + _EXTRAS])


def data_key(X: Windows, y: np.ndarray, order: list[Any] | None) -> str:
    """Hash the samples, what is known of them, and where each row lies with which label."""
    recordings = [
        (one.digest, one.person, one.blocks, one.flat_spans, one.bad_channels)
        for one in X.recordings
    ]
    places = [rows.meta.to_numpy() for rows in (X, X.calibration)]
    laid = (X.shape, X.tmin, X.step, X.skip, X.drop_flat, X.slot_duration, X.event_names)
    return digest(recordings, places, laid, X.calibration_label, X.left_out.to_numpy(), y, order)


def model_key(estimator: Any) -> str | None:
    """Hash the settings; None if there is code in them that could change without our knowing."""
    versions = set()
    for _, part in settings_of(estimator):
        if (version := _version_behind(part)) is None:
            return None
        versions.add(version)
    try:
        return digest(joblib.hash(clone(estimator)), sorted(versions))
    except pickle.PicklingError:
        return None


def keep(folder: Path, key: str, value: Any) -> None:
    """Write a result. Raises TypeError if it holds something that is no plain data."""
    arrays: dict[str, Any] = {}
    text = json.dumps({"key": key, "value": _encode(value, arrays)})
    with atomic_path(folder / f"{key}.npz") as scratch:
        np.savez_compressed(scratch, json=np.frombuffer(text.encode(), np.uint8), **arrays)


def kept(folder: Path, key: str) -> Any:
    """Read a result, without its estimator; None if there is none, or its file is damaged."""
    try:
        with (
            (folder / f"{key}.npz").open("rb") as file,
            np.load(file, allow_pickle=False) as arrays,
        ):
            content = json.loads(arrays["json"].tobytes())
            return _decode(content["value"], arrays) if content["key"] == key else None
    except _DAMAGE:
        return None


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _version_behind(part: Any) -> str | None:
    """Name the release that a class or function comes from; None for the user's own code."""
    if inner := getattr(part, "func", None) or getattr(part, "_score_func", None):
        return _version_behind(inner)  # a partial, a FunctionTransformer or a scorer
    owner = part if hasattr(part, "__qualname__") else type(part)
    package = (getattr(owner, "__module__", None) or type(part).__module__).partition(".")[0]
    if package in ("eegwork", *sys.stdlib_module_names):
        return package
    module = sys.modules.get(package)
    # A package that is installed in editable form lies elsewhere, and changes under its version.
    installed = {"site-packages", "dist-packages"} & set(
        Path(getattr(module, "__file__", None) or "").parts
    )
    version = getattr(module, "__version__", None)
    return f"{package} {version}" if installed and version else None


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    """Give a plain value as it is, and any other as a list that starts with its kind."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if value is pd.NA:
        return None
    items: Any = value
    if type(value) in (list, tuple):
        kind = type(value).__name__
    elif isinstance(value, dict):
        kind, items = "dict", value.items()
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        arrays[name := str(len(arrays))] = value
        return ["array", name]
    elif isinstance(value, pd.Series | pd.Index):
        plain = isinstance(value.dtype, np.dtype) and value.dtype.kind in "biuf"
        values = value.to_numpy() if plain else value.tolist()
        kind, items = "column", (values, str(value.dtype), value.name)
    elif isinstance(value, pd.DataFrame):
        kind, items = "table", (value.index, value.columns, [own for _, own in value.items()])
    elif (kind := type(value).__name__) in _CLASSES:
        names = getattr(value, "_fields", None) or [own.name for own in dataclasses.fields(value)]
        fields = {name: getattr(value, name) for name in names}
        if isinstance(value, Evaluation):
            fields["estimator"] = None
            del fields["_windows"]
        items = fields.items()
    else:
        raise TypeError(f"It holds a {kind}, which is no plain data.")
    return [kind, *(_encode(item, arrays) for item in items)]


def _decode(value: Any, arrays: Any) -> Any:
    if not isinstance(value, list):
        return value
    kind, items = value[0], [_decode(item, arrays) for item in value[1:]]
    match kind:
        case "list":
            return items
        case "tuple":
            return tuple(items)
        case "dict":
            return dict(items)
        case "array":
            return arrays[items[0]]
        case "column":
            return pd.Series(items[0], dtype=items[1], name=items[2])
        case "table":
            table = pd.DataFrame(dict(enumerate(items[2])), index=range(len(items[0])))
            return table.set_axis(pd.Index(items[0])).set_axis(pd.Index(items[1]), axis=1)
    return _CLASSES[kind](**dict(items))
