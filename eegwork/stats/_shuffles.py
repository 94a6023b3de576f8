"""What the permutation tests share: which rows trade labels, and the p-value."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._people import Person
from eegwork._core._rows import Rows
from eegwork._errors import UnsuitableDataError
from eegwork._warnings import warn
from eegwork.stats._finding import Finding
from eegwork.stats._scored import Scored, leak_notes

_TIE = 1e-9


class TooFewShufflesWarning(UserWarning):
    """A permutation test cannot reach its `alpha`, whatever the score."""


@dataclass(frozen=True)
class Units:
    """One person's blocks, or trials: `unit` numbers them for each of `rows`."""

    rows: np.ndarray
    unit: np.ndarray
    labels: np.ndarray  # of each unit
    pools: list[np.ndarray]  # units that may trade labels

    def shuffle(self, n_permutations: int, rng: np.random.Generator) -> np.ndarray:
        """Return labels of shape (n_permutations, units)."""
        labels = np.tile(self.labels, (n_permutations, 1))
        for pool in self.pools:
            labels[:, pool] = rng.permuted(labels[:, pool], axis=1)
        return labels

    def log_orders(self) -> float:
        """Return the logarithm of the number of different ways to deal the labels."""
        return sum(
            math.lgamma(len(pool) + 1) - log_factorials(self.labels[pool].tolist())
            for pool in self.pools
        )


def units_of(
    rows: Rows, labels: np.ndarray, by: str, row_numbers: np.ndarray
) -> tuple[dict[Person, Units], str, list[str]]:
    """Find what trades labels for each person who has more than one label."""
    rows.need_places("A permutation test over blocks")
    mixed = pd.Series(labels).groupby(rows.block).nunique() > 1
    trials, notes = bool(mixed.any()), []
    if trials:
        notes.append(
            "Blocks hold rows of different labels, so single rows were shuffled within each "
            "block. That is valid for trials in random order, not for a slowly changing target."
        )
    elif len(mixed) == len(set(row_numbers)):
        notes.append("Each row is a block of its own, so the rows count as independent.")
    people = {}
    for person, own in rows.people(by).items():
        ids = row_numbers[own] if trials else rows.block[own]
        _, first, unit = np.unique(ids, return_index=True, return_inverse=True)
        if trials:
            pool = rows.block[own][first]
        elif pd.Series(labels[own]).groupby(rows.session[own]).nunique().min() > 1:
            pool = pd.factorize(rows.session[own][first])[0]  # designs balance each session
        else:
            pool = np.zeros(len(first))
        pools = [np.flatnonzero(pool == number) for number in np.unique(pool)]
        if len(set(labels[own])) > 1:
            people[person] = Units(own, unit, labels[own][first], pools)
    if not people:
        raise UnsuitableDataError(f"There is nothing to shuffle: no {by} has more than one label.")
    return people, "trials" if trials else "blocks", notes


def subjects_as_units(subjects: np.ndarray, labels: np.ndarray) -> Units:
    """Let whole subjects trade labels, where each has only one."""
    _, first, unit = np.unique(subjects, return_index=True, return_inverse=True)
    return Units(np.arange(len(labels)), unit, labels[first], [np.arange(len(first))])


def log_factorials(items: Sequence[Any]) -> float:
    return sum(math.lgamma(count + 1) for count in Counter(items).values())


def p_value_of(observed: float, null: np.ndarray, inflation: float, least: float) -> float:
    wide = null.mean() + np.sqrt(inflation) * (null - null.mean())
    reached = max((scores >= observed - _TIE).sum() for scores in (null, wide))
    return float(min(1.0, max((reached + 1) / (len(null) + 1), least)))


def finding_of(
    method: str,
    result: Scored,
    null: np.ndarray,
    inflation: float,
    log_orders: float,
    alpha: float,
    *,
    notes: list[str],
    **fields: Any,
) -> Finding:
    by_blocks, by_draws = math.exp(-log_orders), 1 / (len(null) + 1)
    least = max(by_blocks, by_draws)
    if inflation > 1:
        least = p_value_of(1.0, null, inflation, by_blocks)  # what a perfect score would get
    if least > alpha + _TIE:
        cause = "permutations" if by_draws > alpha + _TIE else fields["unit"]
        problem = (
            f"There are too few {cause} to reach alpha={alpha:g}: with {fields['n']} "
            f"{fields['unit']} and {len(null)} permutations, even a perfect score gets "
            f"p = {least:.2g}."
        )
        notes.append(problem)
        warn(problem, TooFewShufflesWarning, stacklevel=3)
    return Finding(
        method=method,
        statistic=result.score,
        p_value=p_value_of(result.score, null, inflation, by_blocks),
        alternative="greater",
        estimate=float(result.score - null.mean()),
        min_p_value=least,
        null=null,
        notes=notes + leak_notes(result),
        **fields,
    )
