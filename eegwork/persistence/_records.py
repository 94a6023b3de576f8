"""From a model to the plain data that skops stores, and back.

An object becomes a record: a dict whose entry "__kind__" says how to build it. skops alone would
store the private module of each class and every detail of its state, and the file would break
with the next change to either.
"""

import inspect
import pathlib
import types
from collections import UserList
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import check_scoring, make_scorer
from sklearn.utils import Bunch

from eegwork._core import _sklearn
from eegwork._validation import listing
from eegwork.adaptation._logistic import modernized
from eegwork.data._mne import is_epochs, is_raw
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.persistence._names import RENAMED, UPGRADES, Names, name_of

KIND = "__kind__"
_PLAIN = (type(None), bool, int, float, str, bytes)
_FOR_SKOPS = (np.generic, np.dtype, np.ufunc, np.random.RandomState, np.random.Generator)
_DISTRIBUTIONS = ("beta", "expon", "gamma", "lognorm", "loguniform", "norm", "randint", "uniform")


class Packer:
    """Turns a model into records, and collects the `names` that these use."""

    def __init__(self) -> None:
        self.names: dict[str, Any] = {}
        self._done: dict[int, tuple[Any, Any]] = {}  # holds the object too, to keep its id taken
        self._open: set[int] = set()

    def pack(self, value: Any, where: str) -> Any:
        """Return the plain form of `value`; `where` is its place in the model, for messages."""
        if type(value) in _PLAIN:
            return value
        if id(value) not in self._done:
            if id(value) in self._open:
                raise TypeError(f"{where} refers back to what holds it, which cannot be saved.")
            self._open.add(id(value))
            self._done[id(value)] = (value, self._pack(value, where))
            self._open.remove(id(value))
        return self._done[id(value)][1]

    def _pack(self, value: Any, where: str) -> Any:
        if isinstance(value, Recording | Windows) or is_raw(value) or is_epochs(value):
            raise TypeError(
                f"{where} holds EEG ({type(value).__name__}), and a model file holds no "
                "recordings. Keep only what fit has learnt from them."
            )
        if (record := self._pack_data(value, where)) is not None:
            return record
        if isinstance(value, _FOR_SKOPS) or sparse.issparse(value) or _is_scalar_type(value):
            return value
        if (record := self._pack_callable(value, where)) is not None:
            return record
        if not _is_simple(value):
            return value  # compiled objects, such as trees: skops knows which it can store
        state = value.__getstate__() or {}
        if not isinstance(state, dict):
            return value
        state = _sklearn.state_to_store(type(value), state)
        names = _parameters(type(value)) if isinstance(value, BaseEstimator) else ()
        parameters = {name: state.pop(name) for name in names if name in state}
        return {
            KIND: "object",
            "name": self._name(type(value), where),
            "parameters": self._fields(parameters, where),
            "attributes": self._fields(state, where),
        }

    def _pack_data(self, value: Any, where: str) -> Any:
        def record(kind: str, **fields: Any) -> dict[str, Any]:
            return {KIND: kind, **{key: self.pack(item, where) for key, item in fields.items()}}

        if isinstance(value, list | UserList) or type(value) is tuple:
            items = getattr(value, "data", value)
            packed = [self.pack(item, f"{where}[{i}]") for i, item in enumerate(items)]
            return tuple(packed) if isinstance(value, tuple) else packed
        if type(value) is dict and all(type(key) is str and key != KIND for key in value):
            return self._fields(value, where)
        if isinstance(value, Mapping) and not isinstance(value, BaseEstimator):
            kind = "bunch" if isinstance(value, Bunch) else "dict"
            return record(kind, keys=list(value), values=list(value.values()))
        if isinstance(value, np.ma.MaskedArray):
            return record("masked", data=np.asarray(value.data), mask=np.ma.getmaskarray(value))
        if isinstance(value, np.ndarray):
            if value.dtype != object:
                return np.asarray(value)
            return record("objects", shape=value.shape, items=list(value.ravel()))
        if isinstance(value, pd.DataFrame):
            columns = [column.to_numpy() for _, column in value.items()]
            return record("table", data=columns, index=value.index, columns=value.columns)
        if isinstance(value, pd.Series):
            return record("series", data=value.to_numpy(), index=value.index, label=value.name)
        if isinstance(value, pd.Index):
            levels = [value.get_level_values(n).to_numpy() for n in range(value.nlevels)]
            return record("index", levels=levels, labels=list(value.names))
        if isinstance(value, slice | range):
            return record(type(value).__name__, bounds=(value.start, value.stop, value.step))
        if isinstance(value, set | frozenset):
            return record("set", items=list(value))
        if isinstance(value, pathlib.PurePath):
            return str(value)
        if isinstance(value, stats.distributions.rv_frozen):
            if value.dist.name not in _DISTRIBUTIONS:
                raise TypeError(
                    f"{where} is a distribution other than {listing(_DISTRIBUTIONS)}, which "
                    "cannot be saved. Save the search's best_estimator_."
                )
            return record("distribution", family=value.dist.name, args=value.args, kwds=value.kwds)
        return None

    def _pack_callable(self, value: Any, where: str) -> Any:
        if (options := _sklearn.scorer_options(value)) is not None:
            return {KIND: "scorer", "options": self._fields(options, where)}
        if (estimator := _sklearn.scored_estimator(value)) is not None:
            return {KIND: "own score", "estimator": self.pack(estimator, where)}
        if (arguments := _sklearn.loss_arguments(value)) is not None:
            return {KIND: "loss", "family": type(value).__name__, "arguments": arguments}
        if type(value) is partial:
            parts = {"function": value.func, "args": value.args, "kwds": value.keywords}
            return {KIND: "partial", **self._fields(parts, where)}
        if isinstance(value, types.MethodType):
            raise TypeError(f"{where} is a bound method, which cannot be saved. Use a function.")
        if callable(value) and hasattr(value, "__qualname__"):
            return {KIND: "reference", "name": self._name(value, where)}
        return None

    def _fields(self, fields: Mapping[str, Any], where: str) -> dict[str, Any]:
        return {key: self.pack(item, f"{where}.{key}") for key, item in fields.items()}

    def _name(self, thing: Any, where: str) -> str:
        name = name_of(thing)
        if "<" in name:
            raise TypeError(
                f"{where} is {name}, which has no name to be found by when the file is opened. "
                "Define it with def or class at the top level of a module."
            )
        if name.startswith("eegwork.") and not Names().allows(name):
            raise TypeError(f"{where} is {name}, which is private and no part of the file format.")
        self.names[name] = thing
        return name


def records_in(value: Any) -> Iterator[dict[str, Any]]:
    """Yield every record in packed data."""
    if isinstance(value, dict) and KIND in value:
        yield value
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from records_in(item)


class NewerFileError(ValueError):
    """The file uses something that this release does not have."""


class Unpacker:
    """Builds a model from records, with the classes that `names` allows."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._done: dict[int, Any] = {}

    def unpack(self, value: Any) -> Any:
        """Return what `value` stands for."""
        if not isinstance(value, dict | list | tuple):
            check_indices(value)
            return value
        if id(value) not in self._done:
            if isinstance(value, dict):
                fields = {key: self.unpack(item) for key, item in value.items()}
                built = self._build(fields.pop(KIND), fields) if KIND in fields else fields
            else:
                built = type(value)(map(self.unpack, value))
            self._done[id(value)] = built
        return self._done[id(value)]

    def _build(self, kind: str, f: dict[str, Any]) -> Any:
        match kind:
            case "object":
                return self._object(f["name"], f["parameters"], f["attributes"])
            case "reference":
                return self._names.find(f["name"])
            case "dict":
                return dict(zip(f["keys"], f["values"], strict=True))
            case "bunch":
                return Bunch(**dict(zip(f["keys"], f["values"], strict=True)))
            case "masked":
                return np.ma.MaskedArray(f["data"], f["mask"])
            case "objects":
                return np.fromiter(f["items"], object, len(f["items"])).reshape(f["shape"])
            case "table":
                table = pd.DataFrame(dict(enumerate(f["data"])), index=f["index"])
                return table.set_axis(f["columns"], axis=1)
            case "series":
                return pd.Series(f["data"], index=f["index"], name=f["label"])
            case "index" if len(f["levels"]) > 1:
                return pd.MultiIndex.from_arrays(f["levels"], names=f["labels"])
            case "index":
                return pd.Index(f["levels"][0], name=f["labels"][0])
            case "slice":
                return slice(*f["bounds"])
            case "range":
                return range(*f["bounds"])
            case "set":
                return set(f["items"])
            case "distribution" if f["family"] in _DISTRIBUTIONS:
                return getattr(stats, f["family"])(*f["args"], **f["kwds"])
            case "loss" if f["family"] in _sklearn.COMPILED_LOSSES:
                return _sklearn.make_loss(f["family"], f.get("arguments", ()))
            case "tree":
                tree = _sklearn.make_tree(f["arguments"], f["state"])
                check_indices(tree)
                return tree
            case "scorer":
                return make_scorer(**f["options"])
            case "own score":
                return check_scoring(f["estimator"])
            case "partial":
                return partial(f["function"], *f["args"], **f["kwds"])
        raise NewerFileError(f"a record of the kind {kind!r}")

    def _object(self, name: str, parameters: dict[str, Any], attributes: dict[str, Any]) -> Any:
        kind = self._names.find(name)
        name = RENAMED.get(name, name)
        if name in UPGRADES:
            UPGRADES[name](parameters, attributes)
        if kind is LogisticRegression:
            kind, parameters = modernized(parameters)
        state = parameters | attributes
        if issubclass(kind, BaseEstimator):
            known = _parameters(kind)
            if name.startswith("eegwork.") and (new := parameters.keys() - known.keys()):
                raise NewerFileError(f"the parameter {listing(sorted(new))} of {name}")
            empty = inspect.Parameter.empty
            state = {key: default for key, default in known.items() if default is not empty} | state
        _sklearn.restore_state(kind, state)
        built = object.__new__(kind)
        if hasattr(built, "__setstate__"):
            built.__setstate__(state)
        else:
            vars(built).update(state)
        check_indices(built)
        return built


def check_indices(value: Any) -> None:
    """Raise if a tree or sparse matrix points outside itself, which compiled code would follow."""
    if sparse.issparse(value) and hasattr(value, "check_format"):
        value.check_format(full_check=True)
    if type(value).__name__ == "Tree" and hasattr(value, "capacity"):
        if not 0 < value.node_count <= value.capacity:
            raise ValueError("a decision tree has lost nodes")
        children, feature = (value.children_left, value.children_right), value.feature
        forks, width = children[0] != -1, value.n_features
    elif type(value).__name__ == "TreePredictor":
        children, feature = (value.nodes["left"], value.nodes["right"]), value.nodes["feature_idx"]
        forks, width = value.nodes["is_leaf"] == 0, np.inf
    else:
        return
    sound = (feature >= 0) & (feature < width)
    for child in children:
        sound &= (child > np.arange(len(child))) & (child < len(child))
    if not sound[forks].all():
        raise ValueError("a decision tree points outside itself")


def _parameters(kind: type) -> dict[str, Any]:
    """Map the constructor's parameters to their defaults."""
    found = list(inspect.signature(kind.__init__).parameters.values())[1:]  # type: ignore[misc]
    return {p.name: p.default for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}


def _is_scalar_type(value: Any) -> bool:
    return isinstance(value, type) and (value in _PLAIN[1:5] or issubclass(value, np.generic))


def _is_simple(value: Any) -> bool:
    """Tell whether an object is no more than its class and its attributes."""
    kind = type(value)
    own_reduce = any(getattr(kind, m) is not getattr(object, m) for m in ("__reduce__", "__new__"))
    return hasattr(value, "__dict__") and not own_reduce
