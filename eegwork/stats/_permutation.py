"""Permutation tests that shuffle the labels of whole blocks within a subject."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import check_random_state

from eegwork._validation import check_integer
from eegwork.data._index import Person, levels_of
from eegwork.evaluation._evaluate import run_design
from eegwork.evaluation._folds import run_tasks
from eegwork.evaluation._metrics import codes_of
from eegwork.evaluation._protocols import Design, make_design
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._rows import Rows
from eegwork.stats._finding import (
    SHARED_TRAINING,
    SHARED_TRAINING_NOTE,
    Finding,
    check_result,
    check_share,
    leak_notes,
    train_on_each_other,
)

_TIE = 1e-9
_CHUNK = 2_000_000  # labels shuffled at a time, which bounds the memory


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
            math.lgamma(len(pool) + 1) - _log_factorials(self.labels[pool].tolist())
            for pool in self.pools
        )


def permutation_test(
    result: Evaluation,
    *,
    n_permutations: int = 9999,
    alpha: float = 0.05,
    corrected: bool = True,
    random_state: Any = 0,
) -> Finding:
    """Test a score by shuffling the labels of whole blocks against the held-out predictions.

    Nothing is refitted, so it takes a moment. Blocks trade labels within a subject, or within a
    session where the result is scored by session. Where blocks hold trials of different labels,
    the trials trade within their block. The order of the blocks must have been random: if rest
    always came first, no test can tell load from time.

    Parameters
    ----------
    result : Evaluation
    n_permutations : int
    alpha : float
        The level that the test should be able to reach; it warns if it cannot.
    corrected : bool
        Without refits, the shuffles miss that the folds train on each other, and their spread is
        too narrow. So double its variance. This is an approximation;
        :func:`permutation_test_refit` is exact.
    random_state : int, RandomState or None

    Returns
    -------
    Finding
        Its `table` has each subject's own `p_value` and `min_p_value`.

    Warns
    -----
    UserWarning
        If there are too few blocks, or permutations, to reach `alpha`.
    """
    check_result("result", result)
    n_permutations = check_integer("n_permutations", n_permutations, at_least=1)
    alpha, rng = check_share("alpha", alpha), _generator(random_state)
    table = result.predictions
    true, predicted = table["label"].to_numpy(), table["prediction"].to_numpy()
    if result.classes:
        true, predicted = codes_of(true, result.classes), codes_of(predicted, result.classes)
    people, unit, notes = _units(result._rows, true, result.by, table["row"].to_numpy())
    inflation = 1.0
    if corrected and train_on_each_other(result, across_subjects=False):
        inflation = SHARED_TRAINING
        notes.append(SHARED_TRAINING_NOTE)

    lines, nulls = [], []
    for person, units in people.items():
        score = _scorer(units, predicted[units.rows], len(result.classes))
        chunk = max(1, _CHUNK // len(units.labels))
        sizes = np.diff([*range(0, n_permutations, chunk), n_permutations])
        nulls.append(np.concatenate([score(units.shuffle(size, rng)) for size in sizes]))
        observed, least = score(units.labels[None])[0], math.exp(-units.log_orders())
        # A model that never saw these rows' labels is independent of them: that test is exact.
        own = inflation if table["fold"].iloc[units.rows].nunique() > 1 else 1.0
        p_value = _p_value(observed, nulls[-1], own, least)
        lines.append((*person, observed, p_value, max(least, 1 / (n_permutations + 1))))
    columns = [*levels_of(result.by), result.metric, "p_value", "min_p_value"]
    by_person = pd.DataFrame(lines, columns=columns)
    null = pd.DataFrame(np.array(nulls)).groupby(by_person["subject"]).mean().mean().to_numpy()
    return _finding(
        f"Permutation test over {unit}, on held-out predictions",
        result,
        null,
        inflation,
        sum(units.log_orders() for units in people.values()),
        alpha,
        n=sum(len(units.labels) for units in people.values()),
        unit=unit,
        table=by_person,
        notes=notes,
    )


def permutation_test_refit(
    estimator: Any,
    X: Any,
    y: Any,
    protocol: Any = "cross-subject",
    *,
    groups: Any = None,
    duration: float | None = None,
    n_permutations: int = 199,
    alpha: float = 0.05,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Finding:
    """Test a score by running the whole evaluation again for each shuffle of the blocks' labels.

    Labels are shuffled as in :func:`permutation_test`. The test is exact if the order of the
    blocks was random, and costs `n_permutations` evaluations. Features come from the cache.

    Parameters
    ----------
    estimator, X, y, protocol, groups, duration
        As for :func:`~eegwork.evaluate`.
    n_permutations : int
        The p-value cannot be less than ``1 / (n_permutations + 1)``.
    alpha : float
        The level that the test should be able to reach; it warns if it cannot.
    random_state : int, RandomState or None
        For the shuffles.
    n_jobs : int, optional
        Shuffles to run at once.
    progress : bool
        Show a progress bar on standard error.

    Returns
    -------
    Finding

    Warns
    -----
    UserWarning
        If there are too few blocks, or permutations, to reach `alpha`.
    """
    n_permutations = check_integer("n_permutations", n_permutations, at_least=1)
    alpha, rng = check_share("alpha", alpha), _generator(random_state)
    design = make_design(estimator, X, y, protocol, groups, None, duration)
    design.warn()
    people, unit, notes = _units(design.rows, design.y, design.by, np.arange(len(design.y)))
    result = run_design(estimator, X, design, n_jobs, progress)
    if not isinstance(protocol, str) and not hasattr(protocol, "split"):
        protocol = design.splits  # an iterator is spent by now
    tasks = []
    for _ in range(n_permutations):
        shuffled = design.y.copy()
        for units in people.values():
            shuffled[units.rows] = units.shuffle(1, rng)[0][units.unit]
        tasks.append((result.estimator, X, shuffled, protocol, groups, duration))
    null = np.array(run_tasks(_score_again, tasks, n_jobs, progress, "permutations"))
    tested = set(result.predictions["subject"])
    trained = set(design.rows.subject[np.concatenate([train for train, _ in design.splits])])
    people = {who: units for who, units in people.items() if who[0] in tested | trained}
    return _finding(
        f"Permutation test over {unit}, with refits",
        result,
        null,
        1.0,
        sum(units.log_orders() for units in people.values()) - _log_renamings(design, people),
        alpha,
        n=sum(len(units.labels) for units in people.values()),
        unit=unit,
        notes=notes,
    )


def _score_again(
    estimator: Any, X: Any, y: np.ndarray, protocol: Any, groups: Any, duration: float | None
) -> float:
    # The splits are made anew, since those that balance the classes depend on the labels.
    design = make_design(estimator, X, y, protocol, groups, None, duration)
    return run_design(clone(estimator), X, design, 1, False).score


def _generator(random_state: Any) -> np.random.Generator:
    return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))


def _units(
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
        pool = rows.block[own][first] if trials else np.zeros(len(first))
        pools = [np.flatnonzero(pool == number) for number in np.unique(pool)]
        if len(set(labels[own])) > 1:
            people[person] = Units(own, unit, labels[own][first], pools)
    if not people:
        raise ValueError(f"There is nothing to shuffle: no {by} has more than one label.")
    return people, "trials" if trials else "blocks", notes


def _scorer(units: Units, predicted: np.ndarray, n_classes: int) -> Any:
    """Return a function from labels (shuffles, units) to the main metric of each shuffle."""
    sizes = np.bincount(units.unit)
    if n_classes:
        classes = np.unique(units.labels)
        hits = [np.bincount(units.unit, predicted == code) for code in classes]

        def balanced_accuracy(labels: np.ndarray) -> np.ndarray:
            masks = (labels == code for code in classes)
            return np.mean([m @ h / (m @ sizes) for m, h in zip(masks, hits, strict=True)], axis=0)

        return balanced_accuracy
    centred = predicted - predicted.mean() if np.ptp(predicted) else np.zeros(len(predicted))
    sums = np.bincount(units.unit, centred) / (np.linalg.norm(centred) or 1.0)

    def correlation(labels: np.ndarray) -> np.ndarray:
        deviations = labels - (labels @ sizes / sizes.sum())[:, None]
        return deviations @ sums / np.sqrt(deviations**2 @ sizes)

    return correlation


def _log_factorials(items: Sequence[Any]) -> float:
    return sum(math.lgamma(count + 1) for count in Counter(items).values())


def _log_renamings(design: Design, people: dict[Person, Units]) -> float:
    """Count, as a logarithm, the shuffles that only rename classes, and so tie after a refit."""
    subject = design.rows.subject
    separate = all(len({*subject[train], *subject[test]}) == 1 for train, test in design.splits)
    pools: dict[Any, list[Counter[Any]]] = {}
    for person, units in people.items():
        counts = [Counter(units.labels[pool].tolist()) for pool in units.pools]
        pools.setdefault(person[0] if separate else None, []).extend(counts)
    if not design.classes:
        return 0.0
    return sum(
        _log_factorials([tuple(count[c] for count in counts) for c in set().union(*counts)])
        for counts in pools.values()
    )


def _p_value(observed: float, null: np.ndarray, inflation: float, least: float) -> float:
    wide = null.mean() + np.sqrt(inflation) * (null - null.mean())
    reached = max((scores >= observed - _TIE).sum() for scores in (null, wide))
    return float(min(1.0, max((reached + 1) / (len(null) + 1), least)))


def _finding(
    method: str,
    result: Evaluation,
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
        least = _p_value(1.0, null, inflation, by_blocks)  # what a perfect score would get
    if least > alpha + _TIE:
        cause = "permutations" if by_draws > alpha + _TIE else fields["unit"]
        problem = (
            f"There are too few {cause} to reach alpha={alpha:g}: with {fields['n']} "
            f"{fields['unit']} and {len(null)} permutations, even a perfect score gets "
            f"p = {least:.2g}."
        )
        notes.append(problem)
        warnings.warn(problem, stacklevel=3)
    return Finding(
        method=method,
        statistic=result.score,
        p_value=_p_value(result.score, null, inflation, by_blocks),
        alternative="greater",
        estimate=float(result.score - null.mean()),
        min_p_value=least,
        null=null,
        notes=notes + leak_notes(result),
        **fields,
    )
