"""The order of workload levels, and a continuous score over them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegwork._core._levels import find_order, level_values
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import listing


def order_levels(labels: ArrayLike, *, order: Sequence[Any] | None = None) -> list[Any]:
    """Put the distinct labels in order from the least workload to the most.

    Known are numbers; names that differ only in a number ("0-back", "2-back", "twoBACK"); low,
    medium and high; easy and hard; "rest" or "baseline" before any of these, or before "task";
    and non-target before target. The alphabet is never used.

    Parameters
    ----------
    labels : array-like
        Labels, repeated or not.
    order : sequence, optional
        The order, where it is not one of those. It may name levels that do not occur.

    Returns
    -------
    list

    Raises
    ------
    ValueError
        If the order cannot be told and is not given.

    See Also
    --------
    workload_score : Turn class probabilities into one number a row: the expected level, from 0 to
        1.

    Examples
    --------
    >>> order_levels(["high", "low", "rest", "low"])
    ['rest', 'low', 'high']
    """
    levels, ordered = find_order(labels, order)
    if not ordered:
        raise UnsuitableDataError(
            f"The order of the levels {listing(map(repr, levels))} cannot be told from their "
            "names. Give "
            + option("order", text="order=[...]")
            + ", from the least workload to the most."
        )
    return levels


def workload_score(
    probabilities: ArrayLike, classes: ArrayLike, *, order: Sequence[Any] | None = None
) -> np.ndarray:
    """Turn class probabilities into one number a row: the expected level, from 0 to 1.

    0 is certainty of the lowest level and 1 of the highest. With two classes it is the
    probability of the higher one. Named levels are equally spaced; numbers keep their spacing.

    Parameters
    ----------
    probabilities : array-like of shape (rows, classes) or (classes,)
        As from ``predict_proba``.
    classes : array-like of shape (classes,)
        The label of each column: the model's ``classes_``.
    order : sequence, optional
        The levels from the least workload to the most, where their names do not tell.

    Returns
    -------
    ndarray of shape (rows,) or ()

    See Also
    --------
    order_levels : Put the distinct labels in order from the least workload to the most.
    eegwork.plot.timeline : Draw one person's predicted workload over time, above the true blocks.

    Notes
    -----
    With ``v_k`` the value of level ``k``, scaled to run from 0 to 1::

        score = sum_k(probability_k * v_k)

    Examples
    --------
    >>> workload_score([[0.5, 0.0, 0.5], [0.0, 1.0, 0.0]], ["high", "low", "medium"])
    array([0.75, 0.  ])
    """
    columns = np.asarray(classes, dtype=object).tolist()
    levels = order_levels(classes, order=order)
    values = np.asarray(probabilities, dtype=float)
    if len(levels) < 2 or values.shape[-1:] != (len(levels),) or len(columns) != len(levels):
        raise ValueError(
            "probabilities need one column for each of two or more distinct classes; got the "
            f"shape {values.shape} for {columns}."
        )
    if not ((values >= 0).all() and np.allclose(values.sum(axis=-1), 1, atol=1e-3)):
        raise ValueError(
            "Each row of probabilities must be 0 or more and sum to 1, as from predict_proba."
        )
    scale = level_values(levels)
    scale = (scale - scale[0]) / (scale[-1] - scale[0])
    return np.clip(values @ scale[[levels.index(label) for label in columns]], 0, 1)
