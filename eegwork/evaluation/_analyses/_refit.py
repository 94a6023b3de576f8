"""The permutation test that repeats the whole evaluation for each shuffle."""

from collections import Counter
from typing import Any

import numpy as np
from sklearn.base import clone

from eegwork._core._people import Person
from eegwork._core._seeds import generator_of
from eegwork._docs import fill_doc
from eegwork._validation import check_integer, check_share
from eegwork._warnings import noting_warnings
from eegwork.evaluation._evaluate import run_design
from eegwork.evaluation._running._design import Design
from eegwork.evaluation._running._folds import run_tasks
from eegwork.evaluation._running._protocols import make_design
from eegwork.stats._finding import Finding
from eegwork.stats._shuffles import Units, finding_of, log_factorials, subjects_as_units, units_of


@fill_doc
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

    Labels are permuted between blocks, within a subject, and within a session if each of theirs has
    several labels; trials of different labels are permuted within their block. The test is exact if
    the order of the blocks was random, and costs `n_permutations` evaluations. Features come from
    the cache. Where each subject has one value of a regressor's target, subjects trade values.

    Parameters
    ----------
    %(estimator)s
    %(X_evaluated)s
    %(y_evaluated)s
    %(protocol)s
    %(groups)s
    %(table_duration)s
    n_permutations : int, default=199
        The p-value cannot be less than ``1 / (n_permutations + 1)``.
    alpha : float, default=0.05
        The level that the test should be able to reach; it warns if it cannot.
    random_state : int, RandomState, Generator or None, default=0
        For the shuffles.
    n_jobs : int, optional
        Shuffles to run at once.
    %(progress)s

    Returns
    -------
    Finding

    Warns
    -----
    UserWarning
        If there are too few blocks, or permutations, to reach `alpha`.

    See Also
    --------
    eegwork.stats.permutation_test : Test a score by shuffling the labels of whole blocks against
        the held-out predictions.
    eegwork.stats.against_chance : Test whether the subjects' scores beat chance.

    Notes
    -----
    %(permutation_notes)s

    References
    ----------
    %(Ojala & Garriga, 2010)s
    %(Phipson & Smyth, 2010)s
    """
    n_permutations = check_integer("n_permutations", n_permutations, at_least=1)
    alpha, rng = check_share("alpha", alpha), generator_of(random_state)
    design = make_design(estimator, X, y, protocol, groups, None, duration)
    design.warn()
    people: dict[Person, Units] = {(): subjects_as_units(design.rows.subject, design.y)}
    unit, notes = "subjects", list[str]()
    if not design.between:
        people, unit, notes = units_of(design.rows, design.y, design.by, np.arange(len(design.y)))
    if not isinstance(protocol, str) and not hasattr(protocol, "split"):
        protocol = design.splits  # an iterator is spent by now
    estimator, tasks = clone(estimator), []
    for _ in range(n_permutations):
        shuffled = design.y.copy()
        for units in people.values():
            shuffled[units.rows] = units.shuffle(1, rng)[0][units.unit]
        tasks.append((estimator, X, shuffled, protocol, groups, duration))
    with noting_warnings():
        result = run_design(estimator, X, design, n_jobs, progress)
        null = np.array(run_tasks(_score_again, tasks, n_jobs, progress, "permutations"))
    tested = set(result.predictions["subject"])
    trained = set(design.rows.subject[np.concatenate([train for train, _ in design.splits])])
    people = {who: units for who, units in people.items() if set(who[:1]) <= tested | trained}
    return finding_of(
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


def _log_renamings(design: Design, people: dict[Person, Units]) -> float:
    """Count, as a logarithm, the shuffles that only rename classes, and so tie after a refit."""
    if not design.classes:
        return 0.0
    subject = design.rows.subject
    separate = all(len({*subject[train], *subject[test]}) == 1 for train, test in design.splits)
    pools: dict[Any, list[Counter[Any]]] = {}
    for person, units in people.items():
        counts = [Counter(units.labels[pool].tolist()) for pool in units.pools]
        pools.setdefault(person[0] if separate else None, []).extend(counts)
    return sum(
        log_factorials([tuple(count[c] for count in counts) for c in set().union(*counts)])
        for counts in pools.values()
    )
