"""Joining folds that test a single label, since only rows of one fold are compared.

A joined fold tests the rows of all its members, and trains on those that all of them trained on.
So it leaks nothing that they did not.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegwork.evaluation._splitters import Split

_MEMBERS = 4  # of a joined fold, for a continuous target: three quarters of the comparisons remain
_MOST_FOLDS = 5


def lone_share(splits: Sequence[Split], y: np.ndarray, person: np.ndarray) -> float:
    """Give the share of tested rows whose `person` has several labels, but one in their fold."""
    sizes = [len(test) for _, test in splits]
    tested = np.concatenate([test for _, test in splits])
    fold = np.repeat(np.arange(len(splits)), sizes)
    labels, own = y[tested], person[tested]
    return float(np.mean(_vary(labels, own) & ~_vary(labels, own * len(splits) + fold)))


def _vary(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Mark the rows whose group has several labels."""
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    return np.bincount(group, labels != labels[first][group])[group] > 0


def join_folds(
    splits: Sequence[Split],
    y: np.ndarray,
    person: np.ndarray,
    places: Sequence[np.ndarray],
    *,
    classify: bool,
) -> list[Split]:
    """Deal the folds of each `person` into fewer, that test several labels, where that can be done.

    `places` name each row's recording, session and so on, from fine to coarse. Folds are joined
    within the finest whose labels vary: if a fold took "low" from the lab and "high" from the
    cafeteria, its model would learn the opposite from the rest.
    """
    values = pd.factorize(y, sort=True)[0] if classify else y
    rng, joined = np.random.default_rng(0), []
    for own in _grouped(splits, person):
        new = []
        if lone_share(own, y, person):
            for pool in _pools(own, values, places):
                n_folds = _count_folds(pool, values, classify)
                # Equal labels are dealt at random: in order of time, drift would pair them.
                shuffled = [pool[i] for i in rng.permutation(len(pool))]
                ranked = sorted(shuffled, key=lambda split: values[split[1]].mean())
                new += [_as_one(ranked[start::n_folds]) for start in range(n_folds)]
        needed = len(np.unique(values[np.concatenate([test for _, test in own])]))
        learnable = all(len(set(values[train])) >= (needed if classify else 2) for train, _ in new)
        joined += new if new and learnable else own
    return joined


def _grouped(splits: Sequence[Split], key: np.ndarray) -> list[list[Split]]:
    """Group the folds whose test rows have the same values of `key`."""
    groups: dict[frozenset[object], list[Split]] = {}
    for train, test in splits:
        groups.setdefault(frozenset(key[test].tolist()), []).append((train, test))
    return list(groups.values())


def _pools(
    splits: list[Split], values: np.ndarray, places: Sequence[np.ndarray]
) -> list[list[Split]]:
    for place in places:
        pools = _grouped(splits, place)
        if all(len({values[test].mean() for _, test in pool}) > 1 for pool in pools):
            return pools
    return [splits]


def _count_folds(pool: list[Split], values: np.ndarray, classify: bool) -> int:
    if classify and all(np.ptp(values[test]) == 0 for _, test in pool):
        return int(pd.Series([values[test[0]] for _, test in pool]).value_counts().min())
    return 1 if len(pool) < 4 else int(np.clip(len(pool) // _MEMBERS, 2, _MOST_FOLDS))


def _as_one(splits: list[Split]) -> Split:
    train = splits[0][0]
    for other, _ in splits[1:]:
        train = np.intersect1d(train, other)
    return train, np.unique(np.concatenate([test for _, test in splits]))
