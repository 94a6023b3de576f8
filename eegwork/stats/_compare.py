"""Two models on the same data."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from eegwork._core._rows import Rows
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_switches, listing
from eegwork.stats._chance import over_subjects, values_of
from eegwork.stats._finding import Finding
from eegwork.stats._scored import (
    SHARED_TRAINING,
    SHARED_TRAINING_NOTE,
    Scored,
    is_result,
    leak_notes,
    need_predictions,
    train_on_each_other,
)


@fill_doc
def compare_models(
    first: Scored | ArrayLike,
    second: Scored | ArrayLike,
    *,
    method: str = "t",
    metric: str | None = None,
    alternative: str = "two-sided",
    confidence: float = 0.95,
    corrected: bool = True,
) -> Finding:
    """Compare two models by a paired test over subjects.

    Parameters
    ----------
    first, second : result of evaluate, or array-like of shape (subjects,)
        Results and Series are paired by subject, and other arrays by position.
    method : {"t", "wilcoxon"}, default="t"
        The paired t-test, or Wilcoxon's signed-rank test.
    metric : str, optional
        For results, a column of their `scores`; by default the main metric.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" is that the first has the higher value.
    confidence : float, default=0.95
        For the interval of the difference.
    %(corrected)s

    Returns
    -------
    Finding
        Its `estimate` is the first's mean minus the second's, and its `effect_size` Cohen's dz.

    See Also
    --------
    eegwork.evaluation.compare : Set results side by side: one table, paired tests over subjects,
        and one figure.
    mcnemar : Compare two classifiers by McNemar's test, on windows that do not overlap.
    against_chance : Test whether the subjects' scores beat chance.

    Notes
    -----
    %(t_notes)s

    References
    ----------
    %(Nadeau & Bengio, 2003)s
    %(Wilcoxon, 1945)s
    """
    check_switches(corrected=corrected)
    a, b = values_of(first, metric, "first"), values_of(second, metric, "second")
    if all(is_result(scores) or isinstance(scores, pd.Series) for scores in (first, second)):
        if len(alone := a.index.symmetric_difference(b.index)):
            raise UnsuitableDataError(
                f"A paired test needs both scores of each subject, but {listing(alone)} have only "
                "one. Evaluate both models on the same subjects."
            )
        if not (a.index.is_unique and b.index.is_unique):
            raise ValueError("A subject has several scores. Average each subject's scores first.")
        b = b[a.index]
    elif len(a) != len(b):
        raise ValueError(f"A paired test needs pairs; got {len(a)} and {len(b)} scores.")
    table = pd.DataFrame({"first": a.to_numpy(), "second": b.to_numpy()}, index=a.index)
    finding = over_subjects(
        table,
        "of paired scores",
        method,
        alternative,
        confidence,
        corrected,
        [first, second],
        metric,
    )
    if is_result(first) and is_result(second):
        if metric is None and first.metric != second.metric:
            raise ValueError(f"{first.metric} cannot be compared with {second.metric}.")
        finding.notes.extend(_unlike(first, second))
    return finding


@fill_doc
def mcnemar(first: Scored, second: Scored, *, corrected: bool = True) -> Finding:
    """Compare two classifiers by McNemar's test, on windows that do not overlap.

    It asks which model is right more often on these very recordings. Whether that holds for other
    subjects is the question of :func:`compare_models`.

    Parameters
    ----------
    first, second : result of evaluate
        Results on the same rows, each tested once. Windows are taken in order of time, each the
        first that shares no sample with the last.
    corrected : bool, default=True
        Windows of one block err together even where they do not overlap. So take the variance
        from the blocks' sums, and double it where the folds train on each other. False gives the
        textbook exact test, which on EEG rejects a true null far too often.

    Returns
    -------
    Finding
        Its `estimate` is the difference in accuracy on those windows, and its `table` the counts
        of right and wrong. Its `statistic` is chi-squared with one degree of freedom, or, for the
        exact test, the smaller count of disagreements.

    See Also
    --------
    compare_models : Compare two models by a paired test over subjects.
    eegwork.evaluation.compare : Set results side by side: one table, paired tests over subjects,
        and one figure.

    Notes
    -----
    The exact test (McNemar, 1947) is a two-sided binomial test of the discordant windows, which
    only one model gets right. The corrected test sums each block ``k``: ``d_k`` is the first
    model's count of right windows minus the second's, and ``c`` is 2 where the folds train on each
    other, and otherwise 1::

        chi2 = sum(d_k)**2 / (c * sum(d_k**2))

    For blocks of equal size and ``c = 1``, that is the test for clustered pairs
    (Durkalski et al., 2003). Its p-value is never taken as less than the exact test's.

    References
    ----------
    %(Durkalski et al., 2003)s
    %(McNemar, 1947)s
    """
    check_switches(corrected=corrected)
    for name, result in {"first": first, "second": second}.items():
        need_predictions(name, result)
        if not result.classes:
            raise UnsuitableDataError(
                "McNemar's test needs a classifier, and this result is a regressor's."
            )
    a, b = first.predictions, second.predictions
    if not (a["row"].is_unique and b["row"].is_unique):
        raise UnsuitableDataError(
            "McNemar's test needs each row tested once, but the splits repeat rows."
        )
    same = ["row", "subject", "recording", "block", "label"]
    if len(a) != len(b) or (a[same].to_numpy() != b[same].to_numpy()).any():
        raise UnsuitableDataError(
            "McNemar's test needs two results on the same rows and labels. Evaluate both models "
            "on one X and y, or use compare_models."
        )
    rows = first._rows
    length = max(result._rows.need_duration("McNemar's test") for result in (first, second))
    kept = Rows(rows.meta, True, length).apart()
    right = [(table["label"] == table["prediction"]).to_numpy()[kept] for table in (a, b)]
    counts = np.bincount(2 * ~right[0] + ~right[1], minlength=4).reshape(2, 2)
    notes = [f"{len(kept)} of {len(a)} windows do not overlap.", *leak_notes(first, second)]
    only_first, only_second = int(counts[0, 1]), int(counts[1, 0])
    statistic: Any = min(only_first, only_second)
    p_value = min(1.0, 2 * stats.binom.cdf(statistic, only_first + only_second, 0.5))
    if corrected:
        sums = np.bincount(rows.block[kept], right[0].astype(int) - right[1])
        variance = float(sums @ sums)
        notes.append(f"The variance comes from {len(set(rows.block[kept]))} blocks.")
        if any(train_on_each_other(r, across_subjects=False) for r in (first, second)):
            variance *= SHARED_TRAINING
            notes.append(SHARED_TRAINING_NOTE)
        statistic = sums.sum() ** 2 / variance if variance else 0.0
        p_value = max(p_value, stats.chi2.sf(statistic, 1))
    return Finding(
        method="McNemar's test" + (", clustered by block" if corrected else ", exact"),
        statistic=float(statistic),
        p_value=float(p_value),
        alternative="two-sided",
        n=len(kept),
        unit="windows",
        estimate=(only_first - only_second) / len(kept),
        table=pd.DataFrame(
            counts,
            index=pd.Index(["right", "wrong"], name="first"),
            columns=pd.Index(["right", "wrong"], name="second"),
        ),
        notes=notes + _unlike(first, second),
    )


def _unlike(first: Scored, second: Scored) -> list[str]:
    """Name what differs between two results, other than the model."""
    return [
        f"The two differ in {name}: {getattr(first, name)} and {getattr(second, name)}."
        for name in ("protocol", "access", "classes")
        if getattr(first, name) != getattr(second, name)
    ]
