"""Several results side by side, with their paired tests."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegwork._display import as_html
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_option, check_share, counted, listing
from eegwork.evaluation._result import Evaluation, check_result
from eegwork.evaluation._summary import chance_test, p_text
from eegwork.stats._anova import _adjust
from eegwork.stats._chance import against_chance, confidence_interval, over_subjects
from eegwork.stats._compare import mcnemar

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIXED_CHANCE = {"auc": 0.5, "kappa": 0.0}
_TESTS = ("difference", "low", "high", "t", "cohen_dz", "p_value", "p_mcnemar")
_MOST_SAID = 4  # differences that a paragraph spells out


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """Results side by side. ``print`` it for the table, the tests and what they show.

    Attributes
    ----------
    table : DataFrame
        One row for each `name`, in the order given: its `protocol` and `access`; the mean `score`
        over subjects with the `low` and `high` end of its interval; `chance`; `n_above`, how many
        of the `n_subjects` score above chance, as about half would by guessing; and the two-sided
        t-test against chance, as `p_value` and, corrected over the lines, `p_adjusted`. A
        correlation between subjects has the permutation test of its verdict, and no interval.
    tests : DataFrame
        One row for each pair, `first` and `second`, on the `n_subjects` whom both have scored:
        the mean `difference` (first minus second) with its `low` and `high` end, the paired
        two-sided `t`, `cohen_dz`, `p_value`, and `p_adjusted`, which is corrected over the lines.
        Where two classifiers were tested on the same rows, also McNemar's test of these very
        recordings, as `p_mcnemar` and `p_mcnemar_adjusted`.
    scores : DataFrame of shape (subjects, results)
        NaN where a subject has no score.
    results : dict of {name: Evaluation}
    metric : str
    alpha : float
        The significance level. Each interval has the confidence ``1 - alpha`` on its own.
    notes : list of str
        What could not be tested, and where like is not compared with like.
    """

    table: pd.DataFrame
    tests: pd.DataFrame
    scores: pd.DataFrame
    results: dict[Any, Evaluation]
    metric: str
    alpha: float
    notes: list[str]

    @property
    def paragraph(self) -> str:
        """What beats chance, and which differences survive the correction. It names no winner."""
        return " ".join(filter(None, [self._chance_text(), self._difference_text()]))

    @fill_doc
    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the figure of :func:`eegwork.plot.comparison`.

        Parameters
        ----------
        %(ax)s

        Returns
        -------
        Axes
        """
        from eegwork.plot import comparison

        return comparison(self, ax=ax)

    def _repr_html_(self) -> str:
        return as_html("Comparison", self.paragraph, self.table, self.tests, *self.notes)

    def __repr__(self) -> str:
        shown = [self.table.drop(columns="p_value")]
        if len(self.tests):
            shown.append(self.tests[["first", "second", "difference", "low", "high", "p_adjusted"]])
        look: dict[str, Any] = {"index": False, "float_format": "{:z.3f}".format, "na_rep": "-"}
        texts = [table.to_string(**look) for table in shown]
        return "\n\n".join([*texts, " ".join([self.paragraph, *self.notes])])

    def _chance_text(self) -> str:
        tested = self.table.dropna(subset="p_adjusted")
        if tested.empty:
            return "No score could be tested against chance over subjects."
        untested = self.table["name"].drop(tested.index)
        rest = f" No test was possible for {_quoted(untested)}." if len(untested) else ""
        above = (tested["p_adjusted"] <= self.alpha) & (tested["score"] > tested["chance"])
        if len(tested) == 1:
            verdict = "beats" if above.all() else "is not shown to beat"
            return f"“{tested['name'].iloc[0]}” {verdict} chance.{rest}"
        scores = "scores that could be tested" if rest else "scores"
        if above.all():
            every = "Both" if len(tested) == 2 else f"All {len(tested)}"
            return f"{every} {scores} beat chance.{rest}"
        if not above.any():
            return (
                f"None of the {len(tested)} {scores} is shown to beat chance after Holm's "
                f"correction.{rest}"
            )
        few = above.sum() <= len(above) / 2
        verb = "beats" if above.sum() == 1 else "beat"
        return (
            f"{above.sum()} of {len(tested)} {scores} {verb} chance after Holm's correction"
            f"{': ' if few else '; that is not shown for '}"
            f"{_quoted(tested['name'][above == few])}.{rest}"
        )

    def _difference_text(self) -> str:
        tested = self.tests.dropna(subset="p_adjusted")
        if tested.empty:
            return "No difference was tested." if len(self.tests) else ""
        rest = ""
        if count := len(self.tests) - len(tested):
            rest = f" {counted(count, 'other pair')} had no test."
        lines = tested.to_dict("records")  # a row of the table would turn the name 1 into 1.0
        if len(lines) == 1:
            shown = lines[0]["p_adjusted"] <= self.alpha
            return f"{self._said(lines[0])}{'' if shown else ', which may be chance'}.{rest}"
        found = [line for line in lines if line["p_adjusted"] <= self.alpha]
        if not found:
            return (
                f"No difference is shown by the {len(tested)} paired tests after Holm's "
                f"correction; the largest estimate is {tested['difference'].abs().max():.3f}.{rest}"
            )
        said = listing(map(self._said, found), _MOST_SAID, "; ")
        return (
            f"{len(found)} of {len(tested)} paired tests show{'s' * (len(found) == 1)} a "
            f"difference after Holm's correction: {said}.{rest}"
        )

    def _said(self, line: dict[str, Any]) -> str:
        side = "below" if line["difference"] < 0 else "above"
        return (
            f"“{line['first']}” lies {abs(line['difference']):.3f} {side} “{line['second']}” "
            f"({p_text(line['p_adjusted'], self.alpha)})"
        )


def _quoted(names: pd.Series) -> str:
    return listing((f"“{name}”" for name in names), 6)


@fill_doc
def compare(
    results: Mapping[Any, Evaluation],
    *,
    against: Any = None,
    pairs: Sequence[tuple[Any, Any]] | None = None,
    metric: str | None = None,
    alpha: float = 0.05,
) -> Comparison:
    """Set results side by side: one table, paired tests over subjects, and one figure.

    The p-values are corrected for multiple comparisons (Holm, 1979). The variance is doubled where
    subjects train each other's models, as in :func:`~eegwork.stats.compare_models`. The highest of
    several scores is too high, since it was picked on the test set: report the one that was
    planned.

    Parameters
    ----------
    results : dict of {name: Evaluation}
        Of one study, since subjects are paired by their ID: models, protocols or levels of access.
        Where two differ in chance, it is their distances from chance that are compared.
    against : name, optional
        Test each of the others against this one. By default all pairs are tested.
    pairs : list of (name, name), optional
        In place of `against`: test only these. Few tests, chosen beforehand, have more power.
    metric : str, optional
        A column of the results' `scores`; by default the main metric. Chance is known for that,
        for "auc" and for "kappa".
    alpha : float, default=0.05
        The significance level; intervals have the confidence ``1 - alpha``.

    Returns
    -------
    Comparison
        With ``.table``, ``.tests``, ``.paragraph`` and ``.plot()``.

    See Also
    --------
    eegwork.stats.compare_models : Compare two models by a paired test over subjects.
    eegwork.stats.mcnemar : Compare two classifiers by McNemar's test, on windows that do not
        overlap.
    eegwork.plot.comparison : Draw a box plot of each result, with each subject's point, and the
        mean with its interval.

    Notes
    -----
    With the ``m`` p-values of a table in rising order, the ``i``-th becomes::

        p_adjusted_i = min(1, max((m - j + 1) * p_j for j <= i))

    References
    ----------
    %(Holm, 1979)s
    """
    if not isinstance(results, Mapping) or not results:
        raise TypeError(
            "results must be a dict of results of evaluate, such as {'forest': result}."
        )
    results = {name: check_result(f"results[{name!r}]", one) for name, one in results.items()}
    if len(main := {one.metric for one in results.values()}) > 1:
        raise ValueError("A classifier cannot be compared with a regressor. Give one kind.")
    metric, alpha = main.pop() if metric is None else metric, check_share("alpha", alpha)
    table = pd.DataFrame([_line(name, one, metric, alpha) for name, one in results.items()])
    table["p_adjusted"] = _adjust(table["p_value"].to_numpy(), "holm")

    notes = [
        f"The splits of “{n}” leak, so it is not tested." for n in results if results[n]._leaks
    ]
    lines = [
        _test(results, *pair, metric, alpha, notes) for pair in _pairs(results, against, pairs)
    ]
    tests = pd.DataFrame(lines, columns=["first", "second", "n_subjects", *_TESTS])
    tests = tests.astype(dict.fromkeys(_TESTS, float))
    tests.insert(len(tests.columns) - 1, "p_adjusted", _adjust(tests["p_value"].to_numpy(), "holm"))
    tests["p_mcnemar_adjusted"] = _adjust(tests["p_mcnemar"].to_numpy(), "holm")
    scores = [one.subject_scores(metric) for one in results.values()]
    return Comparison(
        table=table,
        tests=tests,
        scores=pd.DataFrame(dict(zip(results, _alike(scores), strict=True))),
        results=results,
        metric=metric,
        alpha=alpha,
        notes=list(dict.fromkeys(notes)),
    )


def _pairs(results: Mapping[Any, Any], against: Any, pairs: Any) -> list[tuple[Any, Any]]:
    if against is not None:
        if pairs is not None:
            raise ValueError("against= and pairs= both choose the tests. Give only one of them.")
        check_option("against", against, results)
        return [(name, against) for name in results if name != against]
    if pairs is None:
        return list(combinations(results, 2))
    pairs = list(pairs)
    for pair in pairs:
        if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(f"Each of pairs must hold two different names; got {pair!r}.")
        for name in pair:
            check_option("pairs", name, results)
    return list({frozenset(pair): (pair[0], pair[1]) for pair in pairs}.values())


def _alike(values: list[pd.Series]) -> list[pd.Series]:
    """Turn subject IDs into text where only some are numbers, as those given in groups= may be."""
    mixed = len({pd.api.types.is_numeric_dtype(one.index) for one in values}) > 1
    return [one.rename(index=str) for one in values] if mixed else values


def _chances(result: Evaluation, metric: str) -> pd.Series:
    """Give each scored subject's chance level; NaN where the metric has none."""
    if metric == result.metric:
        return result._chances().reindex(result.subject_scores().index)
    return result.subject_scores(metric) * 0 + _FIXED_CHANCE.get(metric, np.nan)


def _line(name: Any, result: Evaluation, metric: str, alpha: float) -> dict[str, Any]:
    scores, chances = result.subject_scores(metric), _chances(result, metric)
    known = chances.notna().all()
    score, chance, n_subjects = scores.mean(), chances.mean(), len(scores)
    low = high = p_value = np.nan
    if metric == result.metric and result._between is not None:
        score, chance, known = result.score, result.chance, False
        n_subjects = result._n_scored
        if finding := chance_test(result, alpha).finding:
            p_value = finding.p_value
    if len(scores) > 1:
        _, low, high = confidence_interval(result, metric=metric, confidence=1 - alpha)
        if known and not result._leaks:
            p_value = against_chance(result, metric=metric, alternative="two-sided").p_value
    return {
        "name": name,
        "protocol": result.protocol,
        "access": result.access,
        "score": score,
        "low": low,
        "high": high,
        "chance": chance,
        "n_above": int((scores > chances + 1e-12).sum()) if known else np.nan,
        "n_subjects": n_subjects,
        "p_value": p_value,
    }


def _is_one_evaluation(first: Evaluation, second: Evaluation) -> bool:
    """Tell two protocols that come to the same folds and predictions, as with few blocks."""
    if first.protocol == second.protocol:
        return False
    folds, predictions = [], []
    for one in (first, second):
        folds.append({tuple(tuple(np.sort(side)) for side in split) for split in one.splits})
        predictions.append(
            Counter(zip(one.predictions["row"], one.predictions["prediction"], strict=True))
        )
    return folds[0] == folds[1] and predictions[0] == predictions[1]


def _test(
    results: Mapping[Any, Evaluation], a: Any, b: Any, metric: str, alpha: float, notes: list[str]
) -> dict[str, Any]:
    both = [results[a], results[b]]
    gains = [one.subject_scores(metric) - _chances(one, metric).fillna(0) for one in both]
    paired = pd.concat(_alike(gains), axis=1, join="inner", keys=["first", "second"])
    line = {"first": a, "second": b, "n_subjects": len(paired)}
    line["difference"] = (paired["first"] - paired["second"]).mean()
    if len(paired) < max(map(len, gains)):
        notes.append(f"“{a}” and “{b}” are paired on {counted(len(paired), 'shared subject')}.")
    first, second = _alike([_chances(one, metric) for one in both])
    if (first - second).abs().max() > 1e-9:
        notes.append(f"“{a}” and “{b}” differ in chance, so their leads over it are compared.")
    if any(one._leaks for one in both):
        return line
    if _is_one_evaluation(*both):
        notes.append(f"“{a}” and “{b}” have the same folds here, and so are not tested as a pair.")
        return line
    if len(paired) > 1:
        found = over_subjects(paired, "", "t", "two-sided", 1 - alpha, True, both, metric)
        _, line["low"], line["high"] = found.interval or (np.nan,) * 3
        line |= {"t": found.statistic, "cohen_dz": found.effect_size, "p_value": found.p_value}
    try:
        line["p_mcnemar"] = mcnemar(*both).p_value
    except UnsuitableDataError:  # other rows, rows without times, or regressors
        line["p_mcnemar"] = np.nan
    return line
