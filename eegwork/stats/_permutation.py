"""A permutation test that shuffles the labels of whole blocks within a subject."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._levels import codes_of
from eegwork._core._people import levels_of
from eegwork._core._seeds import generator_of
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_share, check_switches
from eegwork.stats._finding import Finding
from eegwork.stats._folds import person_means, standardized
from eegwork.stats._scored import (
    SHARED_TRAINING,
    SHARED_TRAINING_NOTE,
    Scored,
    need_predictions,
    train_on_each_other,
)
from eegwork.stats._shuffles import (
    Units,
    finding_of,
    p_value_of,
    subjects_as_units,
    units_of,
)

_CHUNK = 2_000_000  # labels shuffled at a time, which bounds the memory
Scorer = Callable[[np.ndarray], np.ndarray]  # from labels (shuffles, units) to each shuffle's score


@fill_doc
def permutation_test(
    result: Scored,
    *,
    n_permutations: int = 9999,
    alpha: float = 0.05,
    corrected: bool = True,
    random_state: Any = 0,
) -> Finding:
    """Test a score by shuffling the labels of whole blocks against the held-out predictions.

    Nothing is refitted, so it takes a moment. Labels are permuted between blocks, within a subject,
    and within a session if each of theirs has several labels. Where blocks hold trials of different
    labels, the trials are permuted within their block. The order of the blocks must have been
    random: if rest always came first, no test can tell load from time. Where each subject has one
    value of a regressor's target, the values are permuted between the subjects of each fold.

    Parameters
    ----------
    result : result of evaluate
        Its held-out predictions are scored against each permutation.
    n_permutations : int, default=9999
        The number of random permutations.
    alpha : float, default=0.05
        The level that the test should be able to reach; it warns if it cannot.
    corrected : bool, default=True
        Without refits, the shuffles miss that the folds train on each other, and their spread is
        too narrow. So double its variance. This is an approximation;
        :func:`~eegwork.evaluation.permutation_test_refit` is exact.
    random_state : int, RandomState, Generator or None, default=0
        The seed of the permutations.

    Returns
    -------
    Finding
        Its `table` has each subject's own `p_value` and `min_p_value`, or between subjects
        their `label` and mean `prediction`.

    Warns
    -----
    UserWarning
        If there are too few blocks, or permutations, to reach `alpha`.

    See Also
    --------
    eegwork.evaluation.permutation_test_refit : Test a score by running the whole evaluation again
        for each shuffle of the blocks' labels.
    against_chance : Test whether the subjects' scores beat chance.

    Notes
    -----
    %(permutation_notes)s

    References
    ----------
    %(Ojala & Garriga, 2010)s
    %(Phipson & Smyth, 2010)s
    """
    check_switches(corrected=corrected)
    need_predictions("result", result)
    n_permutations = check_integer("n_permutations", n_permutations, at_least=1)
    alpha, rng = check_share("alpha", alpha), generator_of(random_state)
    table = result.predictions
    true, predicted = table["label"].to_numpy(), table["prediction"].to_numpy()
    if result.classes:
        true, predicted = codes_of(true, result.classes), codes_of(predicted, result.classes)
    shared = corrected and train_on_each_other(result, across_subjects=False)
    inflation = SHARED_TRAINING if shared else 1.0
    if result._between is not None:
        return _between_subjects(result, n_permutations, alpha, inflation, rng)
    people, unit, notes = units_of(result._rows, true, result.by, table["row"].to_numpy())
    if shared:
        notes.append(SHARED_TRAINING_NOTE)
    scores = result.scores.set_index(list(levels_of(result.by)))[result.metric].dropna()
    people = {person: units for person, units in people.items() if _key(person) in scores.index}
    if not people:
        raise UnsuitableDataError(f"There is nothing to test: no {result.by} has a score.")

    folds, lines, nulls = table["fold"].to_numpy(), [], []
    for person, units in people.items():
        if result.classes:
            score = _balanced_accuracy(units, predicted[units.rows])
        else:
            score = _correlation(units, predicted[units.rows], folds[units.rows])
        nulls.append(_null(score, units, n_permutations, rng))
        observed, least = scores.loc[_key(person)], math.exp(-units.log_orders())
        # A model that never saw these rows' labels is independent of them: that test is exact.
        own = inflation if table["fold"].iloc[units.rows].nunique() > 1 else 1.0
        p_value = p_value_of(observed, nulls[-1], own, least)
        lines.append((*person, observed, p_value, max(least, 1 / (n_permutations + 1))))
    columns = [*levels_of(result.by), result.metric, "p_value", "min_p_value"]
    by_person = pd.DataFrame(lines, columns=columns)
    null = pd.DataFrame(np.array(nulls)).groupby(by_person["subject"]).mean().mean().to_numpy()
    return finding_of(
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


def _key(person: tuple[Any, ...]) -> Any:
    return person if len(person) > 1 else person[0]


def _between_subjects(
    result: Scored, n_permutations: int, alpha: float, inflation: float, rng: np.random.Generator
) -> Finding:
    people = person_means(result.predictions)
    units = subjects_as_units(people["subject"].to_numpy(), people["label"].to_numpy())
    # The folds were dealt to spread the values evenly, which shuffles between them would undo.
    folds = people.groupby("subject")["fold"].first().to_numpy()
    units = replace(units, pools=[np.flatnonzero(folds == fold) for fold in np.unique(folds)])
    score = _correlation(units, people["prediction"].to_numpy(), people["fold"].to_numpy())
    return finding_of(
        "Permutation test over subjects, on held-out predictions",
        result,
        _null(score, units, n_permutations, rng),
        inflation,
        units.log_orders(),
        alpha,
        n=len(units.labels),
        unit="subjects",
        table=people,
        notes=[SHARED_TRAINING_NOTE] if inflation > 1 else [],
    )


def _null(score: Scorer, units: Units, n_permutations: int, rng: np.random.Generator) -> np.ndarray:
    chunk = max(1, _CHUNK // len(units.labels))
    sizes = np.diff([*range(0, n_permutations, chunk), n_permutations])
    return np.concatenate([score(units.shuffle(size, rng)) for size in sizes])


def _balanced_accuracy(units: Units, predicted: np.ndarray) -> Scorer:
    """Pool the folds: shuffles between them know no training set, and so have no bias to remove."""
    sizes, classes = np.bincount(units.unit), np.unique(units.labels)
    hits = [np.bincount(units.unit, predicted == code) for code in classes]

    def score(labels: np.ndarray) -> np.ndarray:
        masks = (labels == code for code in classes)
        return np.mean([m @ h / (m @ sizes) for m, h in zip(masks, hits, strict=True)], axis=0)

    return score


def _correlation(units: Units, predicted: np.ndarray, folds: np.ndarray) -> Scorer:
    """Give `_folds.correlation` for many shuffles at once."""
    sums = np.bincount(units.unit, standardized(predicted.astype(float), folds))
    sizes = pd.crosstab(units.unit, folds).to_numpy()  # (units, folds)

    def score(labels: np.ndarray) -> np.ndarray:
        values = (labels - units.labels.mean()) / units.labels.std()
        squares = sizes.sum(axis=0) * (values**2 @ sizes) - (values @ sizes) ** 2
        # What is left of a fold with one label is rounding.
        weights = np.sqrt(np.where(squares > 1e-12 * sizes.sum(axis=0) ** 2, squares, 0)).sum(
            axis=1
        )
        return np.divide(values @ sums, weights, out=np.zeros(len(labels)), where=weights > 0)

    return score
