"""Scores over subjects: their chance level, their interval, and tests against chance."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import signal, stats

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import (
    check_integer,
    check_number,
    check_option,
    check_share,
    check_switches,
)
from eegwork.stats._finding import Finding, Interval
from eegwork.stats._scored import (
    SHARED_TRAINING,
    SHARED_TRAINING_NOTE,
    Scored,
    is_result,
    leak_notes,
    train_on_each_other,
)

LOWER_IS_BETTER = ("mae", "rmse")
_DECIMALS = 12  # differences of scores that agree this far are ties
_SHARES = re.compile(r"(balanced_)?accuracy|auc|sensitivity|specificity|(f1|precision|recall)_.+")
_RANGES = {"kappa": (-1, 1), "correlation": (-1, 1), **dict.fromkeys(LOWER_IS_BETTER, (0, np.inf))}


@fill_doc
def chance_level(n: int | ArrayLike, n_classes: int | None = None, *, alpha: float = 0.05) -> float:
    """Give the binomial chance level: what guessing exceeds with a probability of at most `alpha`.

    With few cases it lies far above one over the number of classes. The cases must be
    independent, which overlapping windows are not, and windows of one block hardly.

    Parameters
    ----------
    n : int, or array-like of shape (classes,)
        The number of cases, for accuracy; or the number in each class, for balanced accuracy.
    n_classes : int, optional
        With one `n`, the number of classes, which the guesses pick equally often. 2 by default.
    alpha : float, default=0.05
        The significance level.

    Returns
    -------
    float
        A score above this is significant. At 1, none can be.

    See Also
    --------
    against_chance : Test whether the subjects' scores beat chance.
    permutation_test : Test a score by shuffling the labels of whole blocks against the held-out
        predictions.

    Notes
    -----
    For accuracy it is a quantile of the binomial distribution (Combrisson & Jerbi, 2015)::

        binom.ppf(1 - alpha, n, 1 / n_classes) / n

    For balanced accuracy it is that quantile of the mean of the classes' binomial recalls.

    References
    ----------
    %(Combrisson & Jerbi, 2015)s

    Examples
    --------
    >>> chance_level(40), chance_level(40, 4), chance_level([36, 4])
    (0.625, 0.375, 0.7222222222222222)
    """
    alpha = check_share("alpha", alpha)
    if np.ndim(n) == 0:
        total = check_integer("n", n, at_least=1)
        k = 2 if n_classes is None else check_integer("n_classes", n_classes, at_least=2)
        return float(stats.binom.ppf(1 - alpha, total, 1 / k) / total)
    counts = [check_integer("Each count in n", count, at_least=1) for count in np.ravel(n)]
    if len(counts) < 2 or n_classes not in (None, len(counts)):
        raise ValueError(f"n must have one count for each of two or more classes; got {counts}.")
    # The sum of the recalls lives on a grid of 1 / lcm. Past this size, rounding them up to a
    # coarser grid errs on the safe side, by under 0.0001.
    grid = int(min(np.lcm.reduce(np.array(counts, dtype=object)), 20_000))
    mass = np.ones(1)
    for count in counts:
        hits = np.arange(count + 1)
        chances = stats.binom.pmf(hits, count, 1 / len(counts))
        mass = signal.convolve(mass, np.bincount(-(-hits * grid // count), chances))
    return float(np.searchsorted(mass.cumsum(), 1 - alpha - 1e-12) / (grid * len(counts)))


@fill_doc
def confidence_interval(
    scores: Scored | ArrayLike,
    *,
    metric: str | None = None,
    confidence: float = 0.95,
    corrected: bool = True,
) -> Interval:
    """Give the mean score over subjects, with its confidence interval from the t distribution.

    It leaves out chance exactly where the two-sided t-test of :func:`against_chance` rejects it.
    Subjects who all have one score, such as 1, show no spread. A result then takes the binomial
    spread of their blocks; plain numbers get what the sign test allows, which may be anything.

    Parameters
    ----------
    scores : result of evaluate, or array-like of shape (subjects,)
        Of a result, each subject's sessions are averaged first, and the interval is cut to the
        range of the metric.
    metric : str, optional
        For a result, a column of its `scores`; by default its main metric.
    %(confidence)s
    corrected : bool, default=True
        For a result whose subjects trained each other's models, as in "cross-subject", double
        the variance. False gives the textbook interval, which plain numbers always get.

    Returns
    -------
    Interval
        The named tuple (mean, low, high).

    See Also
    --------
    against_chance : Test whether the subjects' scores beat chance.
    compare_models : Compare two models by a paired test over subjects.

    Notes
    -----
    With the ``n`` subjects' scores ``x``, the interval is::

        mean(x) ± t_crit(n - 1) * sd(x) * sqrt(c / n)

    ``c`` is 2 where the variance is corrected, and otherwise 1. For folds that leave one subject
    out, that is nearly the usual correction for shared training data (Nadeau & Bengio, 2003). Of a
    result's main metric, ``sd`` is that of each subject's distance from their own chance level.

    References
    ----------
    %(Nadeau & Bengio, 2003)s

    Examples
    --------
    >>> [round(end, 3) for end in confidence_interval([0.6, 0.7, 0.8, 0.7])]
    [0.7, 0.57, 0.83]
    """
    check_switches(corrected=corrected)
    values = values_of(scores, metric, "scores")
    if not is_result(scores):
        return t_interval(values.to_numpy(), 1.0, confidence)
    # Subjects who lack a class have a higher chance level, which is no difference in skill.
    chance = scores._chances() if metric in (None, scores.metric) else values * 0.0
    inflation, spread = inflation_of(corrected, scores), block_spread(metric, scores)
    interval = t_interval((values - chance).to_numpy(), inflation, confidence, spread)
    ends = np.clip(np.add(interval, chance.mean()), *_range_of(metric or scores.metric))
    return Interval(float(values.mean()), *ends[1:].tolist())


@fill_doc
def against_chance(
    scores: Scored | ArrayLike,
    chance: float | None = None,
    *,
    method: str = "t",
    metric: str | None = None,
    alternative: str | None = None,
    confidence: float = 0.95,
    corrected: bool = True,
) -> Finding:
    """Test whether the subjects' scores beat chance. Each subject counts once.

    Parameters
    ----------
    scores : result of evaluate, or array-like of shape (subjects,)
        Each subject's score. Of a result, a subject's sessions are averaged first.
    chance : float, optional
        The chance level. A result knows it for balanced accuracy, AUC, kappa and correlation.
    method : {"t", "wilcoxon"}, default="t"
        The one-sample t-test, or Wilcoxon's signed-rank test.
    metric : str, optional
        For a result, a column of its `scores`; by default its main metric.
    alternative : {"greater", "less", "two-sided"}, optional
        By default "better than chance": "less" for an error, and otherwise "greater". The
        verdict of a result is "two-sided", which agrees with :func:`confidence_interval`.
    confidence : float, default=0.95
        For the interval of the distance from chance.
    %(corrected)s

    Returns
    -------
    Finding

    See Also
    --------
    confidence_interval : Give the mean score over subjects, with its confidence interval from the t
        distribution.
    permutation_test : Test a score by shuffling the labels of whole blocks against the held-out
        predictions.
    chance_level : Give the binomial chance level: what guessing exceeds with a probability of at
        most `alpha`.

    Notes
    -----
    %(t_notes)s

    References
    ----------
    %(Nadeau & Bengio, 2003)s
    %(Wilcoxon, 1945)s

    Examples
    --------
    >>> against_chance([0.6, 0.7, 0.8, 0.7], 0.5)
    t-test against chance: difference +0.200, t(3) = 4.899, p = 0.0081 (one-sided, 4 subjects).
    """
    check_switches(corrected=corrected)
    values = values_of(scores, metric, "scores")
    level = _chance_of(scores, metric) if chance is None else check_number("chance", chance)
    if alternative is None:
        alternative = "less" if metric in LOWER_IS_BETTER else "greater"
    table = pd.DataFrame({"score": values, "chance": level})
    return over_subjects(
        table, "against chance", method, alternative, confidence, corrected, [scores], metric
    )


def _chance_of(scores: Any, metric: str | None) -> pd.Series | float:
    if not is_result(scores):
        raise ValueError("Give chance=, such as 0.5 for the balanced accuracy of two classes.")
    if metric in (None, scores.metric):
        return scores._chances()
    if metric not in ("auc", "kappa"):
        raise ValueError(
            f"The chance level of {metric} depends on the class balance and on the model's bias. "
            f"Give chance=, or test {scores.metric}."
        )
    return 0.5 if metric == "auc" else 0.0


def values_of(scores: Any, metric: str | None, name: str) -> pd.Series:
    """Return one finite value for each of two or more subjects."""
    if is_result(scores):
        values = scores.subject_scores(metric)
    elif metric is not None:
        raise ValueError(f"metric= picks from a result of evaluate, but {name} are plain numbers.")
    elif np.ndim(scores) != 1 or not np.isfinite(np.asarray(scores, dtype=float)).all():
        raise ValueError(
            f"{name} must be a result of evaluate, or one finite number for each subject."
        )
    else:
        values = pd.Series(scores, dtype=float)
    if len(values) < 2 and is_result(scores) and scores._between is not None:
        raise UnsuitableDataError(
            "Each subject has one value of the target, and so no correlation of their own. "
            "permutation_test tests the correlation between subjects."
        )
    if len(values) < 2:
        raise UnsuitableDataError(
            f"Statistics over subjects need two subjects or more, and there are {len(values)} "
            "with a score. For one person, use permutation_test."
        )
    return values


def inflation_of(corrected: bool, *scores: Any) -> float:
    """Give the factor by which the variance of a mean over subjects exceeds the textbook's."""
    results = [result for result in scores if is_result(result)]
    shared = corrected and any(train_on_each_other(r, across_subjects=True) for r in results)
    return SHARED_TRAINING if shared else 1.0


def _range_of(metric: str) -> tuple[float, float]:
    """Give the least and the greatest value of a metric; a user's scorer may have any."""
    return (0, 1) if _SHARES.fullmatch(metric) else _RANGES.get(metric, (-np.inf, np.inf))


def block_spread(metric: str | None, *scores: Any) -> float:
    """Give the deviation that chance alone puts between subjects, if each block is one case.

    It is binomial, with one hit and one miss added so that a perfect score has some too. Plain
    numbers and errors, which have no upper end, give 0.
    """
    variance = 0.0
    for result in filter(is_result, scores):
        low, high = _range_of(metric or result.metric)
        if np.isfinite(high):
            shares = (result.subject_scores(metric) - low) / (high - low)
            blocks = pd.Series(result._rows.block).groupby(result._rows.subject).nunique()
            shares = (blocks * shares + 1) / (blocks + 2)
            variance += (high - low) ** 2 * (shares * (1 - shares) / blocks).mean()
    return float(np.sqrt(variance))


def t_interval(
    values: np.ndarray, inflation: float, confidence: float, spread: float = 0.0
) -> Interval:
    """Give the t interval of a mean; `spread` is the deviation to assume if the values agree."""
    n, mean, alpha = len(values), float(values.mean()), 1 - check_share("confidence", confidence)
    if deviation := _deviation(values) or spread:
        half = float(stats.t.isf(alpha / 2, n - 1) * deviation * np.sqrt(inflation / n))
    else:  # the sign test rejects every other value, or none
        half = 0.0 if 2 * widen(0.5**n, inflation) <= alpha else np.inf
    return Interval(mean, mean - half, mean + half)


def _deviation(values: np.ndarray) -> float:
    return float(values.std(ddof=1)) if np.ptp(values).round(_DECIMALS - 1) else 0.0


def over_subjects(
    table: pd.DataFrame,
    title: str,
    method: str,
    alternative: str,
    confidence: float,
    corrected: bool,
    sources: list[Any],
    metric: str | None = None,
) -> Finding:
    """Test the first column of `table` minus its second against 0."""
    check_option("method", method, ("t", "wilcoxon"))
    check_option("alternative", alternative, ("greater", "less", "two-sided"))
    differences = (table.iloc[:, 0] - table.iloc[:, 1]).to_numpy().round(_DECIMALS)
    inflation, spread = inflation_of(corrected, *sources), block_spread(metric, *sources)
    interval = t_interval(differences, inflation, confidence, spread)
    notes = [SHARED_TRAINING_NOTE] * (inflation > 1) + leak_notes(*sources)
    fields: dict[str, Any]
    if method == "t":
        name, fields = "t-test", _t_test(differences, inflation, spread, notes)
        fields["interval"] = interval
    else:
        name, fields = "Wilcoxon's test", _wilcoxon(differences, inflation, alternative, notes)
    above, below = fields.pop("tails")
    return Finding(
        method=f"{name} {title}",
        p_value=_p_value(above, below, alternative),
        alternative=alternative,
        n=len(differences),
        unit="subjects",
        estimate=interval.mean,
        table=table.assign(difference=differences),
        notes=notes,
        **fields,
    )


def _p_value(above: float, below: float, alternative: str) -> float:
    both = min(1.0, 2 * min(above, below))
    return float({"greater": above, "less": below, "two-sided": both}[alternative])


def _t_test(
    differences: np.ndarray, inflation: float, spread: float, notes: list[str]
) -> dict[str, Any]:
    n, mean, deviation = len(differences), differences.mean(), _deviation(differences)
    if not deviation and spread:
        notes.append("All subjects have the same value, so the spread is that of their blocks.")
        deviation = spread
    elif not deviation:
        # No spread, no t. All that is left to go by is that the signs agree.
        notes.append("All subjects have the same value, so the p-value is that of the sign test.")
        size = np.sign(mean) * np.inf if mean else 0.0
        tails = [widen(0.5**n, inflation) if side * mean > 0 else 1.0 for side in (1, -1)]
        return {"statistic": size, "df": n - 1, "effect_size": size, "tails": tails}
    size = mean / deviation
    t = size * np.sqrt(n / inflation)
    tails = [stats.t.sf(t, n - 1), stats.t.cdf(t, n - 1)]
    return {"statistic": float(t), "df": n - 1, "effect_size": float(size), "tails": tails}


def _wilcoxon(
    differences: np.ndarray, inflation: float, alternative: str, notes: list[str]
) -> dict[str, Any]:
    signed = differences[differences != 0]
    if zeros := len(differences) - len(signed):
        notes.append(f"{zeros} subjects with no difference have no rank, and do not count.")
    ranks = stats.rankdata(abs(signed))
    positive = ranks[signed > 0].sum()
    # The exact distribution, ties included: each doubled rank is in the sum or not.
    mass = np.ones(1)
    for rank in (2 * ranks).astype(int):
        mass = (np.pad(mass, (0, rank)) + np.pad(mass, (rank, 0))) / 2
    at = round(2 * positive)
    tails = [widen(min(tail.sum(), 1.0), inflation) for tail in (mass[at:], mass[: at + 1])]
    best = widen(0.5 ** len(signed), inflation)
    least = min(1.0, best * (2 if alternative == "two-sided" else 1))
    if least > 0.05:
        notes.append(f"With {len(signed)} subjects, this test cannot give less than {least:.2g}.")
    return {
        "statistic": float(positive),
        "effect_size": float(2 * positive / ranks.sum() - 1) if len(signed) else 0.0,
        "min_p_value": least,
        "tails": tails,
    }


def widen(p_value: float, inflation: float) -> float:
    """Turn a one-sided p-value into that of a statistic with `inflation` times the variance."""
    if inflation == 1:
        return float(p_value)
    return float(stats.norm.sf(stats.norm.isf(p_value) / np.sqrt(inflation)))
