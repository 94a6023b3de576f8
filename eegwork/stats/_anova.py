"""Whether a feature changes with load, with each subject as their own control."""

from collections.abc import Sequence
from itertools import combinations, compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from eegwork._core._levels import codes_of, find_order
from eegwork._core._people import one_per_row
from eegwork._core._rows import Rows
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import (
    check_integer,
    check_number,
    check_option,
    check_share,
    check_switches,
    listing,
)
from eegwork._warnings import warn

CORRECTIONS = ("holm", "bonferroni", "fdr_bh")


class Cells(NamedTuple):
    """Each subject's mean at each level, as `values` of shape (subjects, levels, features)."""

    values: np.ndarray
    levels: list[Any]
    features: pd.Index


@fill_doc
def rm_anova(
    features: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    method: str = "holm",
) -> pd.DataFrame:
    """Run a one-way repeated-measures ANOVA over the levels of `y`, for each feature.

    The rows of each subject and level are averaged first, so windows never count as cases.

    Parameters
    ----------
    %(features)s
    %(y_levels)s
    %(index_groups)s
    method : {"holm", "bonferroni", "fdr_bh"}, default="holm"
        The correction for multiple comparisons, over the features.

    Returns
    -------
    DataFrame
        One row for each `feature`: `n_subjects`, `ss_effect`, `ss_error`, `ss_subjects`,
        `df_effect`, `df_error`, `F`, `p_uncorrected`, Greenhouse and Geisser's `epsilon`,
        `p_value` (with both degrees of freedom multiplied by it), `p_adjusted` (that, corrected
        over the features), `partial_eta_squared` and `generalized_eta_squared`.

    Warns
    -----
    UserWarning
        If a subject lacks a level, and is left out; or if a feature does not vary.

    See Also
    --------
    pairwise_tests : Run a paired two-sided t-test between each two levels, for each feature.
    level_means : Give each feature's mean at each level, with its t interval over subjects.
    anova_from_sums : Recompute F, p and the eta squares from the sums of squares of a published
        table.

    Notes
    -----
    %(anova_notes)s

    The correction for sphericity (Greenhouse & Geisser, 1959) uses the double-centred
    covariance ``S`` of the ``k`` levels::

        epsilon = trace(S)**2 / ((k - 1) * sum(S**2))

    %(correction_notes)s

    References
    ----------
    %(Bakeman, 2005)s
    %(Benjamini & Hochberg, 1995)s
    %(Greenhouse & Geisser, 1959)s
    %(Holm, 1979)s
    """
    check_option("method", method, CORRECTIONS)
    values, _, names = _cells(features, y, groups, None)
    n, k, _ = values.shape
    grand = values.mean(axis=(0, 1))
    by_level = values.mean(axis=0, keepdims=True) - grand
    by_subject = values.mean(axis=1, keepdims=True) - grand
    residuals = values - grand - by_level - by_subject
    ss_error = (residuals**2).sum(axis=(0, 1))
    ss_error[_no_spread(residuals, values, names)] = np.nan
    table = _anova(
        n * (by_level**2).sum(axis=(0, 1)),
        ss_error,
        k * (by_subject**2).sum(axis=(0, 1)),
        k - 1,
        (n - 1) * (k - 1),
    )
    products = np.einsum("saf,sbf->abf", residuals, residuals)
    with np.errstate(invalid="ignore"):
        epsilon = ss_error**2 / ((k - 1) * (products**2).sum(axis=(0, 1)))
    epsilon = epsilon.clip(1 / (k - 1), 1)
    p_value = stats.f.sf(table["F"], epsilon * (k - 1), epsilon * (n - 1) * (k - 1))
    etas = {name: table.pop(name) for name in list(table) if "eta" in name}
    corrected = {"epsilon": epsilon, "p_value": p_value, "p_adjusted": _adjust(p_value, method)}
    return pd.DataFrame({"feature": names, "n_subjects": n, **table, **corrected, **etas})


@fill_doc
def anova_from_sums(
    ss_effect: float,
    ss_error: float,
    df_effect: int,
    df_error: int,
    *,
    ss_subjects: float | None = None,
) -> pd.Series:
    """Recompute F, p and the eta squares from the sums of squares of a published table.

    Unlike the partial eta squared, the generalised one has the differences between subjects in its
    denominator, and so is never larger.

    Parameters
    ----------
    ss_effect, ss_error : float
        The sums of squares of the effect and of its error term.
    df_effect, df_error : int
        Their degrees of freedom.
    ss_subjects : float, optional
        Needed for the generalised eta squared.

    Returns
    -------
    Series
        The arguments, with `F`, `p_uncorrected`, `partial_eta_squared` and, given `ss_subjects`,
        `generalized_eta_squared`.

    See Also
    --------
    rm_anova : Run a one-way repeated-measures ANOVA over the levels of `y`, for each feature.

    Notes
    -----
    %(anova_notes)s

    References
    ----------
    %(Bakeman, 2005)s

    Examples
    --------
    >>> anova_from_sums(2.3593, 4.5361, 2, 38)[["F", "partial_eta_squared"]].round(3).tolist()
    [9.882, 0.342]
    """
    table = _anova(
        check_number("ss_effect", ss_effect, at_least=0),
        check_number("ss_error", ss_error, above=0),
        np.nan if ss_subjects is None else check_number("ss_subjects", ss_subjects, at_least=0),
        check_integer("df_effect", df_effect, at_least=1),
        check_integer("df_error", df_error, at_least=1),
    )
    return pd.Series(table).dropna()


@fill_doc
def pairwise_tests(
    features: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    order: Sequence[Any] | None = None,
    method: str = "holm",
    across_features: bool = True,
) -> pd.DataFrame:
    """Run a paired two-sided t-test between each two levels, for each feature.

    Parameters
    ----------
    %(features)s
    %(y_levels)s
    %(index_groups)s
    %(order)s
    method : {"holm", "bonferroni", "fdr_bh"}, default="holm"
        The correction for multiple comparisons.
    across_features : bool, default=True
        Correct over all tests in the table. False corrects over each feature's pairs alone, which
        suits features that were chosen before the data were seen.

    Returns
    -------
    DataFrame
        One row for each `feature` and pair of levels `a` and `b`: `n_subjects`, `difference`
        (b minus a, where b is the higher level), `t`, `df`, `p_value`, `p_adjusted`, `cohen_dz`.

    See Also
    --------
    rm_anova : Run a one-way repeated-measures ANOVA over the levels of `y`, for each feature.
    level_means : Give each feature's mean at each level, with its t interval over subjects.

    Notes
    -----
    With the ``n`` subjects' differences ``d`` between their means at the two levels::

        cohen_dz = mean(d) / sd(d),  t = cohen_dz * sqrt(n)

    %(correction_notes)s

    References
    ----------
    %(Benjamini & Hochberg, 1995)s
    %(Holm, 1979)s
    """
    check_switches(across_features=across_features)
    check_option("method", method, CORRECTIONS)
    values, levels, names = _cells(features, y, groups, order)
    n, (a, b) = len(values), np.array(list(combinations(range(len(levels)), 2))).T
    differences = values[:, b] - values[:, a]
    mean, spread = differences.mean(axis=0), differences.std(axis=0, ddof=1)
    flat = _no_spread((differences - mean)[:, None], values, names)
    dz = (mean / np.where(flat, np.nan, spread)).T  # (features, pairs)
    p_value = 2 * stats.t.sf(abs(dz) * np.sqrt(n), n - 1)
    families = p_value.reshape(1, -1) if across_features else p_value
    return pd.DataFrame(
        {
            "feature": names.repeat(len(a)),
            "a": [levels[i] for i in a] * len(names),
            "b": [levels[i] for i in b] * len(names),
            "n_subjects": n,
            "difference": mean.T.ravel(),
            "t": dz.ravel() * np.sqrt(n),
            "df": n - 1,
            "p_value": p_value.ravel(),
            "p_adjusted": np.concatenate([_adjust(family, method) for family in families]),
            "cohen_dz": dz.ravel(),
        }
    )


@fill_doc
def level_means(
    features: Any,
    y: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    order: Sequence[Any] | None = None,
    confidence: float = 0.95,
    within: bool = False,
) -> pd.DataFrame:
    """Give each feature's mean at each level, with its t interval over subjects.

    Parameters
    ----------
    %(features)s
    %(y_levels)s
    %(index_groups)s
    %(order)s
    %(confidence)s
    %(within)s

    Returns
    -------
    DataFrame
        One row for each `feature` and `level`: `n_subjects`, `mean`, `low` and `high`.

    See Also
    --------
    rm_anova : Run a one-way repeated-measures ANOVA over the levels of `y`, for each feature.
    pairwise_tests : Run a paired two-sided t-test between each two levels, for each feature.
    eegwork.plot.feature_by_load : Draw a feature at each level of load: each subject, and the mean
        with its interval.

    Notes
    -----
    With the ``n`` subjects' means ``x`` at one of ``k`` levels, the interval is::

        mean(x) ± t_crit(n - 1) * sqrt(var(x) / n)

    With `within`, each subject's overall mean is first subtracted from ``x``, and the variance is
    multiplied by ``k / (k - 1)`` (Morey, 2008).

    References
    ----------
    %(Morey, 2008)s
    """
    check_switches(within=within)
    confidence = check_share("confidence", confidence)
    values, levels, names = _cells(features, y, groups, order)
    n, k, _ = values.shape
    variance = values.var(axis=0, ddof=1)
    if within:
        variance = (values - values.mean(axis=1, keepdims=True)).var(axis=0, ddof=1) * k / (k - 1)
    mean = values.mean(axis=0).T.ravel()
    half = stats.t.ppf((1 + confidence) / 2, n - 1) * np.sqrt(variance / n).T.ravel()
    cells = {"feature": names.repeat(k), "level": levels * len(names), "n_subjects": n}
    return pd.DataFrame({**cells, "mean": mean, "low": mean - half, "high": mean + half})


def _anova(
    ss_effect: Any, ss_error: Any, ss_subjects: Any, df_effect: int, df_error: int
) -> dict[str, Any]:
    F = (ss_effect / df_effect) / (ss_error / df_error)
    return {
        "ss_effect": ss_effect,
        "ss_error": ss_error,
        "ss_subjects": ss_subjects,
        "df_effect": df_effect,
        "df_error": df_error,
        "F": F,
        "p_uncorrected": stats.f.sf(F, df_effect, df_error),
        "partial_eta_squared": ss_effect / (ss_effect + ss_error),
        "generalized_eta_squared": ss_effect / (ss_effect + ss_error + ss_subjects),
    }


def _adjust(p_values: np.ndarray, method: str) -> np.ndarray:
    adjusted, tested = np.full(len(p_values), np.nan), ~np.isnan(p_values)
    if method == "holm":
        rank = np.flatnonzero(tested)[np.argsort(p_values[tested])]
        steps = p_values[rank] * np.arange(len(rank), 0, -1)
        adjusted[rank] = np.maximum.accumulate(steps).clip(max=1)
    elif method == "bonferroni":
        adjusted = (p_values * tested.sum()).clip(max=1)
    elif tested.any():
        adjusted[tested] = stats.false_discovery_control(p_values[tested], method="bh")
    return adjusted


def _no_spread(deviations: np.ndarray, values: np.ndarray, names: pd.Index) -> np.ndarray:
    """Mark, and warn of, what has no error term beyond rounding. The first two axes are pooled."""
    flat = abs(deviations).max(axis=(0, 1)) <= 1e-12 * abs(values).max(axis=(0, 1))
    if flat.any():
        warn(
            f"The change with load is the same in every subject for "
            f"{listing(names[np.atleast_2d(flat).any(axis=0)])}, which leaves no error term to "
            "test against. Those tests are NaN.",
            stacklevel=3,
        )
    return flat


def _cells(features: Any, y: Any, groups: Any, order: Sequence[Any] | None) -> Cells:
    if isinstance(features, pd.Series):
        features = features.to_frame()
    if len(getattr(features, "shape", None) or np.shape(features)) not in (1, 2):
        raise TypeError(
            "features must be a table with one row for each window, not the signal. Compute them "
            "first, as in BandPower().fit_transform(X)."
        )
    table = pd.DataFrame(features)
    rows = Rows.of(table, groups)
    labels = one_per_row("y", y, len(table))
    if text := [name for name, kind in table.dtypes.items() if kind.kind not in "biuf"]:
        raise UnsuitableDataError(
            f"Features must be numbers, and {listing(text)} are not. Leave them out."
        )
    numbers = table.to_numpy(dtype=float)
    if (broken := ~np.isfinite(numbers).all(axis=0)).any():
        raise UnsuitableDataError(
            f"{listing(table.columns[broken])} hold NaN or infinite values. Leave out those "
            "features, or the rows in which they are missing."
        )
    levels, _ = find_order(y, order)
    subject, subjects = pd.factorize(rows.subject, sort=True)
    cell = subject * len(levels) + codes_of(labels, levels)
    means = pd.DataFrame(numbers).groupby(cell).mean().reindex(range(len(subjects) * len(levels)))
    values = means.to_numpy().reshape(len(subjects), len(levels), -1)
    absent = np.isnan(values[:, :, 0])
    complete = ~absent.any(axis=1)
    if len(levels) < 2 or complete.sum() < 2:
        raise UnsuitableDataError(
            "Repeated measures need two levels or more, and two subjects or more who have them "
            f"all; there are {len(levels)} levels and {complete.sum()} such subjects. Where the "
            "index names no subjects, give groups=."
        )
    if not complete.all():
        lacking = [
            f"subject {who} lacks {listing(map(repr, compress(levels, lacks)))}"
            for who, lacks in zip(subjects, absent, strict=True)
            if lacks.any()
        ]
        warn(f"Left out of the statistics: {listing(lacking, 30, '; ')}.", stacklevel=3)
    return Cells(values[complete], levels, table.columns)
