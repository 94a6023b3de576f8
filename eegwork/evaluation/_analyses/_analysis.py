"""The same evaluation again, with one thing changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from eegwork._core.model._containers import Role, children
from eegwork._core.model._parts import grid_parameter, grids_of
from eegwork._display import as_html
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number
from eegwork._warnings import noting_warnings
from eegwork.data._windows import Windows
from eegwork.evaluation._evaluate import run_design
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._running._protocols import make_design
from eegwork.preprocessing._epocher import Epocher
from eegwork.stats._chance import confidence_interval


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis:
    """Scores under several settings. ``print`` it for the table.

    Attributes
    ----------
    table : DataFrame
        One row a setting: the mean of the main metric over subjects, the `low` and `high` end of
        its 95 % interval (NaN for one subject), `chance`, `n_subjects`, `protocol` and `access`.
    scores : DataFrame
        The `scores` of all settings, one below the other.
    results : dict
        Each setting's :class:`Evaluation`, for figures and :func:`~eegwork.stats.compare_models`.
    notes : list of str
    """

    table: pd.DataFrame
    scores: pd.DataFrame
    results: dict[Any, Evaluation]
    notes: list[str] = field(default_factory=list)
    _by: str | None = None  # what an ablation's groups are, unless the caller made them

    def _repr_html_(self) -> str:
        return as_html("Analysis", self.table, *self.notes)

    def __repr__(self) -> str:
        text = self.table.to_string(index=False, float_format="{:.3f}".format)
        return "\n".join([text, *self.notes])


def gather(
    results: dict[Any, Evaluation], settings: Sequence[Mapping[str, Any]], notes: Sequence[str]
) -> Analysis:
    """Tabulate results; `settings` gives the leading columns of each."""
    lines, scores = [], []
    for result, setting in zip(results.values(), settings, strict=True):
        n = len(result.subject_scores())
        _, low, high = confidence_interval(result) if n > 1 else (np.nan,) * 3
        line: dict[str, Any] = {result.metric: result.score, "low": low, "high": high}
        line["chance"] = result.chance
        line |= {
            "n_subjects": result._n_scored,
            "protocol": result.protocol,
            "access": result.access,
        }
        lines.append({**setting, **line})
        scores.append(result.scores.assign(**setting)[[*setting, *result.scores.columns]])
    return Analysis(
        table=pd.DataFrame(lines),
        scores=pd.concat(scores, ignore_index=True),
        results=results,
        notes=list(notes),
    )


@fill_doc
def window_length_curve(
    estimator: Any,
    X: Windows,
    y: Any,
    durations: Sequence[float],
    protocol: Any = "cross-subject",
    *,
    groups: Any = None,
    order: Sequence[Any] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Analysis:
    """Evaluate on windows of several lengths: the last seconds of each row.

    Every length has the same rows, labels and folds, so the scores can be compared in pairs.

    Parameters
    ----------
    %(estimator)s
        Its `Epocher` is set to each length; if it has none, X is cut beforehand.
    X : Windows
        Cut at the longest of `durations`.
    %(y_evaluated)s
    durations : sequence of float
        In seconds.
    %(protocol)s
    %(groups)s
    %(order)s
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    Analysis
        Its table starts with `duration`, by which its `results` are named.

    See Also
    --------
    decision_time_curve : Score decisions that average the probabilities of the last seconds.
    eegwork.plot.duration_curve : Draw the score against the seconds of signal behind each decision,
        with its 95 % interval.
    """
    if not isinstance(X, Windows):
        raise TypeError(
            f"window_length_curve cuts the signal, so X must be Windows; got {type(X).__name__}."
        )
    lengths = check_durations(durations)
    cut = {length: Epocher(length).fit_transform(X) for length in lengths}
    design = make_design(estimator, X, y, protocol, groups, order)
    epochers = [
        f"{name}__duration"
        for name, part in estimator.get_params().items()
        if isinstance(part, Epocher)
    ]
    for prefix, _, grids in searches_in(estimator):
        for name in (prefix + name for grid in grids for name in grid):
            if any(f"{own}__".startswith(f"{name}__") for own in epochers):
                raise UnsuitableDataError(
                    f"The search tunes {name}, which this curve sets. Take it out of the grid."
                )
    design.warn()
    results = {}
    with noting_warnings():
        for length in lengths:
            model = clone(estimator).set_params(**dict.fromkeys(epochers, length))
            data, title = X if epochers else cut[length], f"{length:g} s"
            results[length] = run_design(model, data, design, n_jobs, progress, title=title)
    return gather(results, [{"duration": length} for length in lengths], design.notes)


def check_durations(durations: Any) -> list[float]:
    """Return the distinct durations in rising order."""
    if np.ndim(durations) != 1 or not len(durations):
        raise ValueError(f"durations must be a list of seconds; got {durations!r}.")
    return sorted({check_number("Each of durations", length, above=0) for length in durations})


def searches_in(estimator: Any) -> list[tuple[str, str, list[Mapping[str, Any]]]]:
    """For each search: the path of what it tunes, the path of its grid, and the grid."""
    found = []
    for path, part in {"": estimator, **estimator.get_params()}.items():
        prefix = f"{path}__" if path else ""
        for tuned in children(part, Role.TUNED):
            if grids := grids_of(part):
                found.append((f"{prefix}{tuned.name}__", prefix + grid_parameter(part), grids))
    return found
