"""Any function of one channel's samples as a feature."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from eegwork._cache._code import code_version, installed_name
from eegwork._cache._keys import digest
from eegwork._core._columns import Column
from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._docs import fill_doc
from eegwork._validation import counted, is_one_of
from eegwork.features._base import EpochFeature

_RATES = ("sfreq", "sf", "fs", "sampling_rate")  # in MNE, antropy, SciPy and NeuroKit2


@fill_doc
class FunctionFeature(EpochFeature):
    """Any function of one channel's samples. Columns are named like ``sample_entropy_Fz``.

    The functions of antropy and NeuroKit2, and those of mne-features for single channels, serve as
    they are. `fit` tries the function on noise, to see what it returns.

    Parameters
    ----------
    func : callable
        From one epoch of one channel, an array of shape (samples,) in µV, to a number; or to a
        tuple, array or dict of numbers, which gives a column each. Of a pair that ends in a dict
        or a table of details, as NeuroKit2 returns, the first part is taken. If it has a parameter
        ``axis``, it is given many signals at once.
    name : str or list of str, optional
        What the columns start with, or one name for each value. By default the function's name.
        Several values under one name are told apart by their keys, or else numbered from 1.
    kw_args : dict, optional
        Further keywords for the function. A parameter ``sfreq``, ``sf``, ``fs`` or
        ``sampling_rate`` gets the data's rate, unless it is set here or its default is None.
    unit : str, optional
        Of the values, for :func:`describe_features`.
    cache : "auto" or bool, default="auto"
        "auto" caches the results of an installed library's function, and runs your own anew each
        time. True caches yours too, in memory: you promise that it reads no variable or file that
        changes, and eegwork sees when it is defined anew. Give False for a function that draws
        random numbers.
    %(channels)s
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    names_ : list of str
        The name of each value.
    vectorized_ : bool
        Whether the function is given many signals at once. It is, if it takes ``axis`` and gave
        the same values for the noise in that way as one by one.

    See Also
    --------
    EpochFeature : The base class of features that are computed from each epoch alone.
    eegwork.persistence.load_model : Opens a model with such a function if it is in ``trusted=``.

    Examples
    --------
    >>> import numpy as np, eegwork as ew
    >>> X, y, groups = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=10))
    >>> ew.FunctionFeature(np.std, channels=["Fz", "Pz"]).fit_transform(X).columns.tolist()
    ['std_Fz', 'std_Pz']
    >>> stage = ew.FunctionFeature(np.quantile, ["low", "high"], kw_args={"q": [0.1, 0.9]})
    >>> stage.set_params(channels=["Fz"]).fit_transform(X).columns.tolist()
    ['low_Fz', 'high_Fz']
    """

    def __init__(
        self,
        func: Callable[..., Any],
        name: str | Sequence[str] | None = None,
        *,
        kw_args: Mapping[str, Any] | None = None,
        unit: str | None = None,
        cache: bool | str = "auto",
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.func = func
        self.name = name
        self.kw_args = kw_args
        self.unit = unit
        self.cache = cache
        self.channels = channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _fit(self, epochs: Epochs) -> None:
        super()._fit(epochs)
        call = self._call()
        # Noise, since reading an epoch would filter a recording that the cache may make needless.
        noise: Callable[..., Any] = partial(np.random.default_rng(0).normal, 0, 10)
        keys = list(call.one(noise(epochs.shape[2])))
        self.names_ = self._name_values(call.name, keys)
        self._signal_axis = None
        if call.takes_axis:
            # One signal more than values, so that the shape tells which axis is which.
            self._signal_axis = call.find_signal_axis(noise((len(keys) + 1, epochs.shape[2])))
        self.vectorized_ = self._signal_axis is not None

    def _call(self) -> "_Call":
        if not callable(self.func):
            raise TypeError(f"func must be a function of one channel's samples; got {self.func!r}.")
        if not isinstance(self.kw_args, Mapping | None):
            raise TypeError(f"kw_args must be a dict, as in {{'order': 3}}; got {self.kw_args!r}.")
        return _Call(partial(self.func, **(self.kw_args or {})), self.sfreq_)

    def _name_values(self, usual: str, keys: list[str]) -> list[str]:
        name = usual if self.name is None else self.name
        if isinstance(name, str) and name:
            return [name] if len(keys) == 1 else [f"{name}_{key}" for key in keys]
        names = list(name) if isinstance(name, list | tuple) else []
        if not all(isinstance(one, str) and one for one in names) or not (
            len(set(names)) == len(names) == len(keys)
        ):
            raise ValueError(
                f"{usual} returns {counted(len(keys), 'value')}, so name must be text, or a list "
                f"with another text for each; got {name!r}."
            )
        return names

    def _plan(self, n_times: int) -> Plan:
        if not isinstance(self.unit, str | None):
            raise TypeError(f"unit must be text, such as 'bits'; got {self.unit!r}.")
        if not is_one_of(self.cache, "auto", True, False):
            raise ValueError(f"cache must be 'auto', True or False; got {self.cache!r}.")
        call = self._call()
        if self.cache != "auto" and self.cache and call.key(promised=True) is None:
            raise ValueError(
                "cache=True needs a function, not a method or another object, and arguments that "
                "are numbers, text or arrays, since a change in any other would go unseen."
            )
        return Plan(partial(self._apply, call))

    def _apply(self, call: "_Call", epochs: np.ndarray) -> np.ndarray:
        signals = epochs.reshape(-1, epochs.shape[2])
        if self._signal_axis is None:
            rows: Any = [list(call.one(signal).values()) for signal in signals]
        else:
            rows = call.many(signals, self._signal_axis)
        if other := set(map(len, rows)) - {len(self.names_)}:
            raise ValueError(
                f"{call.name} returned {counted(len(self.names_), 'value')} in fit, and now "
                f"{other.pop()}. A feature needs the same number for every signal."
            )
        return np.reshape(rows, (*epochs.shape[:2], -1)).swapaxes(1, 2)

    def _cache_key(self, settings: Hashable | None) -> Hashable | None:
        # The `settings` are None, since a function is among them.
        key = self._call().key(promised=self.cache != "auto") if self.cache else None
        return super()._cache_key(key and (key, self._signal_axis, len(self.names_)))

    def _describe(self) -> list[Column]:
        return [
            Column(f"{name}_{channel}", name, channels=[channel], unit=self.unit or "")
            for name, channel in product(self.names_, self.ch_names_)
        ]


class _Call:
    """A function with its arguments, and the way in which it wants the samples."""

    def __init__(self, function: partial, sfreq: float) -> None:
        self.func, self.args, given = function.func, function.args, function.keywords
        name = getattr(self.func, "__name__", type(self.func).__name__)
        # The functions of mne-features take (channels, samples), and have no `axis` to show it.
        self._wants_rows = str(getattr(self.func, "__module__", "")).startswith("mne_features.")
        name = name.removeprefix("compute_") if self._wants_rows else name
        self.name = name if name.isidentifier() else "function"
        try:
            parameters = dict(inspect.signature(partial(self.func, *self.args)).parameters)
        except ValueError:  # as for some built-in functions
            parameters = {}
        self.takes_axis = "axis" in parameters
        rates = {name: sfreq for name in _RATES if _wants_rate(parameters.get(name))}
        self.keywords = rates | ({"axis": -1} if self.takes_axis else {}) | given
        # Where the rate comes first, the samples have to go by name.
        free = [name for name in parameters if name not in self.keywords]
        self._samples_as = free[0] if free and free[0] != next(iter(parameters)) else None

    def one(self, signal: np.ndarray) -> dict[str, float]:
        """Return the values for one signal, by their keys or numbers."""
        result = self._run(signal[np.newaxis] if self._wants_rows else signal)
        values = self._numbers(result).ravel()
        named = isinstance(result, Mapping) and len(result) == len(values)
        keys = result if named else range(1, len(values) + 1)
        return dict(zip(map(str, keys), values, strict=True))

    def many(self, signals: np.ndarray, signal_axis: int) -> np.ndarray:
        """Return (signals, values) from one call, whose result has the signals on that axis."""
        return np.moveaxis(self._numbers(self._run(signals)), signal_axis, 0).reshape(
            len(signals), -1
        )

    def find_signal_axis(self, signals: np.ndarray) -> int | None:
        """Find the axis with which `many` gives what `one` does; None if there is none."""
        expected = np.array([list(self.one(signal).values()) for signal in signals])
        shape = self._numbers(self._run(signals)).shape
        if len(signals) not in shape or np.prod(shape) != expected.size:
            return None
        axis = shape.index(len(signals))
        same = np.allclose(self.many(signals, axis), expected, atol=0, equal_nan=True)
        return axis if same else None

    def key(self, promised: bool) -> Hashable | None:
        """Identify the function and its arguments; None if either could change unseen."""
        try:
            arguments = digest(self.args, self.keywords)
        except TypeError:
            return None
        if name := installed_name(self.func):
            return (name, arguments)
        if promised and hasattr(self.func, "__qualname__") and not inspect.ismethod(self.func):
            # The object itself tells apart closures with the same code, and keeps it off the disk.
            return (self.func, code_version(self.func), arguments)
        return None

    def _run(self, samples: np.ndarray) -> Any:
        samples = np.array(samples, order="C")  # its own, since the function may write to it
        try:
            if self._samples_as is None:
                result = self.func(*self.args, samples, **self.keywords)
            else:
                result = self.func(*self.args, **{self._samples_as: samples}, **self.keywords)
        except Exception as error:
            error.add_note(
                f"FunctionFeature gave {self.name} an array of shape {samples.shape}, and the "
                f"keywords {self.keywords}. Others go in kw_args."
            )
            raise
        is_pair = isinstance(result, tuple) and len(result) == 2
        return result[0] if is_pair and isinstance(result[1], Mapping | pd.DataFrame) else result

    def _numbers(self, result: Any) -> np.ndarray:
        try:
            values = np.asarray(list(result.values()) if isinstance(result, Mapping) else result)
        except ValueError:  # parts of different lengths
            values = np.empty(0)
        if values.dtype.kind not in "biuf" or not values.size:
            raise TypeError(
                f"func must return a real number, or a tuple, array or dict of them; {self.name} "
                f"returned {result!r:.80}. Wrap it in a function that picks what you want."
            )
        return values.astype(np.float64)


def _wants_rate(parameter: inspect.Parameter | None) -> bool:
    """Tell a parameter that needs the rate, or would else assume one."""
    if parameter is None:
        return False
    return parameter.default is parameter.empty or isinstance(parameter.default, Real)
