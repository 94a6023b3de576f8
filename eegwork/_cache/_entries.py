"""One entry of a folder as bytes: a zip of NumPy arrays and a JSON outline. Nothing is pickled."""

import dataclasses
import io
import json
import sys
import zipfile
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegwork._cache._keys import is_ours
from eegwork._errors import Message
from eegwork._warnings import Warned

_OUTLINE = "outline.json"
# The metadata of a dataclass's field that is left out. It comes back as its default, or as None.
NOT_STORED = {"stored": False}


def pack(name: str, value: Any, warned: Sequence[Warned], compress: bool) -> bytes:
    """Write down a value and its warnings. Raises TypeError if they would not come back whole."""
    arrays: list[np.ndarray] = []
    outline = {
        "name": name,
        "value": _outline(value, arrays),
        "warned": [_warning_outline(one, arrays) for one in warned],
    }
    buffer = io.BytesIO()
    compression = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        archive.writestr(_OUTLINE, json.dumps(outline))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(name: str, content: bytes) -> tuple[Any, list[Warned]]:
    """Undo `pack`, or raise. Each member is read to its end, where zip tests its checksum."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        outline = json.loads(archive.read(_OUTLINE))
        if outline["name"] != name:
            raise ValueError("The entry was written under another name.")
        warned = [
            Warned(_loaded_class(module, kind, Warning)(*_value(arguments, archive)), *place)
            for module, kind, arguments, *place in outline["warned"]
        ]
        return _value(outline["value"], archive), warned


def _outline(value: Any, arrays: list[np.ndarray]) -> Any:
    """Describe `value` in JSON's types, and move its arrays to `arrays`."""
    kind = type(value)
    if value is None or kind in (str, bool, int, float):
        return value
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcU":
        arrays.append(np.asarray(value))
        return {"array" if kind is np.ndarray else "scalar": len(arrays) - 1}
    if kind is dict:
        return {"dict": [_outline(item, arrays) for item in value.items()]}
    if kind in (tuple, list):
        return {kind.__name__: [_outline(item, arrays) for item in value]}
    if value is ... or value is pd.NA:
        return {"constant": repr(value)}
    if kind is Message:
        return {"message": _outline(value.parts, arrays)}
    if kind is pd.DataFrame:
        columns = [_column(column) for _, column in value.items()]
        return {"table": _outline([_column(value.index), _column(value.columns), columns], arrays)}
    return {"record": [kind.__module__, kind.__qualname__, _outline(_fields(value), arrays)]}


def _column(values: pd.Series | pd.Index) -> tuple[Any, str, Any]:
    plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf"
    return values.to_numpy() if plain else values.tolist(), str(values.dtype), values.name


def _fields(record: Any) -> dict[str, Any]:
    """Give the fields of one of our named tuples or dataclasses."""
    if not (is_ours(type(record)) and _is_record(type(record))):
        raise TypeError(f"A {type(record).__name__} cannot be stored.")
    if isinstance(record, tuple):
        return record._asdict()  # type: ignore[attr-defined]
    fields = {}
    for field in dataclasses.fields(record):
        if field.metadata != NOT_STORED:
            fields[field.name] = getattr(record, field.name)
        elif field.default is dataclasses.MISSING:
            fields[field.name] = None
    return fields


def _is_record(kind: type) -> bool:
    return hasattr(kind, "_asdict") or dataclasses.is_dataclass(kind)


def _value(outline: Any, archive: zipfile.ZipFile) -> Any:
    if not isinstance(outline, dict):
        return outline
    ((kind, content),) = outline.items()
    if kind in ("array", "scalar"):
        array = np.load(io.BytesIO(archive.read(f"{content}.npy")), allow_pickle=False)
        return array if kind == "array" else array[()]
    if kind == "constant":
        return {repr(...): ..., repr(pd.NA): pd.NA}[content]
    if kind == "message":
        return Message(*_value(content, archive))
    if kind == "table":
        return _table(*_value(content, archive))
    if kind == "record":
        module, name, fields = content
        record = _loaded_class(module, name, object)
        if not (is_ours(record) and _is_record(record)):
            raise TypeError(f"{name} is none of our records.")
        return record(**_value(fields, archive))
    containers: dict[str, type] = {"dict": dict, "tuple": tuple, "list": list}
    return containers[kind](_value(item, archive) for item in content)


def _table(index: Any, names: Any, columns: list[Any]) -> pd.DataFrame:
    index, names, *columns = (
        pd.Series(values, dtype=dtype, name=name)
        for values, dtype, name in (index, names, *columns)
    )
    table = pd.DataFrame(dict(enumerate(columns)), index=range(len(index)))
    return table.set_axis(pd.Index(index)).set_axis(pd.Index(names), axis=1)


def _warning_outline(warned: Warned, arrays: list[np.ndarray]) -> list[Any]:
    message, kind = warned.message, type(warned.message)
    if vars(message):
        raise TypeError(f"A {kind.__name__} holds more than its arguments.")
    arguments = _outline(message.args, arrays)
    return [kind.__module__, kind.__qualname__, arguments, warned.filename, warned.lineno]


def _loaded_class(module: str, name: str, base: type) -> Any:
    """Find a subclass of `base`. An entry never causes an import."""
    found = vars(sys.modules[module])[name]
    if not issubclass(found, base):
        raise TypeError(f"{name} is no {base.__name__}.")
    return found
