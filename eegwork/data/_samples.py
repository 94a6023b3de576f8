"""Where a recording's samples are: in memory, or to be read or computed when first needed."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from eegwork._cache._keys import digest
from eegwork._cache._store import CACHE
from eegwork._warnings import Warned, noting_warnings, warn_again


def read_only(array: np.ndarray) -> np.ndarray:
    """Lock `array` against writing, and return it."""
    array.flags.writeable = False
    return array


class HeldSamples:
    """An array (channels, samples) in memory, which this object owns."""

    on_disk = False

    def __init__(self, array: np.ndarray) -> None:
        self._array = read_only(array)
        self.shape = array.shape

    @cached_property
    def digest(self) -> str:
        return digest(self._array)

    def load(self, *, keep: bool = False) -> np.ndarray:
        return self._array

    def __getstate__(self) -> dict[str, Any]:
        # With the digest sent along, a worker with a warm cache never touches the samples.
        return {"array": self._array, "digest": self.digest}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._array = read_only(np.asarray(state["array"]))
        self.shape = self._array.shape
        self.digest = state["digest"]


class DeferredSamples:
    """An array that `compute` makes on demand, and that the cache may hold under `digest`.

    `on_disk` says that the samples descend from a file that the user chose not to preload, and
    so may stay in memory only inside the cache.
    """

    def __init__(
        self, compute: Callable[[], np.ndarray], digest: str, shape: tuple[int, ...], on_disk: bool
    ) -> None:
        self._compute = compute
        self.digest = digest
        self.shape = shape
        self.on_disk = on_disk
        self._kept: tuple[np.ndarray, list[Warned]] | None = None

    def load(self, *, keep: bool = False) -> np.ndarray:
        """Return the array. With `keep`, sibling features reuse it even if the cache does not."""
        if self._kept is not None:
            warn_again(self._kept[1])
            return self._kept[0]
        with noting_warnings() as warned:
            array = CACHE.fetch(("samples", self.digest), self.make, bulky=True)
        if keep and not self.on_disk:
            self._kept = array, warned
        return array

    def make(self) -> np.ndarray:
        """Compute the array, past the cache."""
        array = np.ascontiguousarray(self._compute(), dtype=np.float64)
        if array.shape != self.shape:
            raise RuntimeError(f"A stage promised samples of {self.shape} and made {array.shape}.")
        return read_only(array)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": None}


Samples = HeldSamples | DeferredSamples
