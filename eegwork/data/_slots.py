"""The table behind `Windows`: where each row lies."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Slots:
    """One entry a row, in four parallel arrays."""

    source: np.ndarray  # the position of the row's recording
    start: np.ndarray  # its first sample there
    block: np.ndarray  # its block, numbered through the study
    onset: np.ndarray  # its time in the original recording, in seconds

    @classmethod
    def of(cls, source: int, start: Any, block: Any, onset: Any) -> Self:
        """Make the slots of one recording; `block` may be one number for all."""
        start = np.asarray(start, dtype=np.int64)
        return cls(
            np.full(len(start), source, dtype=np.int64),
            start,
            np.zeros_like(start) + block,
            np.asarray(onset, dtype=np.float64),
        )

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Put tables one after the other; there may be none."""
        parts = parts or [cls.of(0, [], 0, [])]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: Any) -> Self:
        """Select rows."""
        return type(self)(self.source[rows], self.start[rows], self.block[rows], self.onset[rows])

    def moved(self, start: np.ndarray) -> Self:
        """Give the rows new first samples."""
        return replace(self, start=start)

    def by_source(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each recording's position with the positions of its rows."""
        order = np.argsort(self.source, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(self.source[order])) + 1):
            if len(rows):
                yield int(self.source[rows[0]]), rows
