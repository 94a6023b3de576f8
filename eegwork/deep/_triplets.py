"""Drawing positives and negatives for anchors. All rows are given by their position."""

from typing import NamedTuple

import numpy as np

from eegwork._core._rows import TOLERANCE
from eegwork.deep._places import Places

# One triplet for each anchor is too noisy a signal to learn from EEG, and more cost next to nothing
# among rows that pass through the network anyway.
TRIPLETS_PER_ANCHOR = 32


class Triplets(NamedTuple):
    """One batch: its rows, anchors first, and each anchor's partners as positions among them."""

    rows: np.ndarray
    positives: np.ndarray  # (anchors, triplets)
    negatives: np.ndarray


def triplets_by_class(
    anchors: np.ndarray,
    spare: np.ndarray,
    codes: np.ndarray,
    groups: np.ndarray,
    rng: np.random.Generator,
    *,
    among_anchors: bool,
) -> Triplets:
    """Draw each anchor's triplets within one batch.

    `spare` (2, anchors) holds a positive and a negative for each anchor, and partners are drawn
    from these. With `among_anchors`, the other anchors serve instead, and spare rows join the
    batch only for an anchor that would lack a partner.
    """
    if among_anchors:
        alike = codes[anchors] == codes[anchors, None]
        apart = groups[anchors] != groups[anchors, None]
        spare = spare[np.array([~(alike & apart).any(axis=1), alike.all(axis=1)])]
    rows = np.concatenate([anchors, np.unique(spare)])
    pool = np.arange(0 if among_anchors else len(anchors), len(rows))
    repeated = np.arange(len(anchors)).repeat(TRIPLETS_PER_ANCHOR)
    partners = partners_by_class(repeated, pool, codes[rows], groups[rows], rng)
    return Triplets(rows, *(side.reshape(len(anchors), -1) for side in partners))


def partners_by_class(
    anchors: np.ndarray,
    pool: np.ndarray,
    codes: np.ndarray,
    groups: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw from `pool` a row of the anchor's class but not its group, and one of another class."""
    pool = pool[np.lexsort((groups[pool], codes[pool]))]
    keys = codes * (groups.max() + 1) + groups
    first, stop = _span(codes[pool], codes[anchors])
    positives = _draw_around(first, *_span(keys[pool], keys[anchors]), stop, rng)
    return pool[positives], pool[_draw_around(0, first, stop, len(pool), rng)]


def scarce_classes(pool: np.ndarray, codes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """List the classes that have fewer than two groups in `pool`, and so no positives."""
    size = groups.max() + 1
    classes = np.unique(codes[pool] * size + groups[pool]) // size
    return np.flatnonzero(np.bincount(classes, minlength=codes.max() + 1) < 2)


class DistantRows:
    """For each anchor, the rows of `pool` in its recording that lie `gap` seconds away or more.

    The gap runs from the end of one row to the start of the other. `anchors` keeps only those
    that have such a row.
    """

    def __init__(self, anchors: np.ndarray, pool: np.ndarray, places: Places, gap: float) -> None:
        reach = places.duration + gap - TOLERANCE
        # One time line, on which the recordings stand far apart.
        time = places.onset + places.recording * (np.ptp(places.onset) + 2 * reach)
        self._pool = pool[np.argsort(time[pool], kind="stable")]
        first, stop = _span(places.recording[self._pool], places.recording[anchors])
        near, far = np.searchsorted(time[self._pool], time[anchors] + [[-reach], [reach]])
        served = stop - first > far - near
        self.anchors = anchors[served]
        self._edges = (first[served], near[served], far[served], stop[served])

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw one for each of `anchors`."""
        return self._pool[_draw_around(*self._edges, rng)]


def _span(ordered: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.searchsorted(ordered, values), np.searchsorted(ordered, values, side="right")


def _draw_around(
    first: np.ndarray | int,
    hole_first: np.ndarray,
    hole_stop: np.ndarray,
    stop: np.ndarray | int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw evenly from each range of integers, less the hole in it."""
    hole = hole_stop - hole_first
    draws = rng.integers(first, stop - hole)
    return draws + hole * (draws >= hole_first)
