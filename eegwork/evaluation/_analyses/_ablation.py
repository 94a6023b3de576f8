"""The same evaluation with some of the features."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone

from eegwork._core._columns import MIXED, Column, describe
from eegwork._core._people import PerPerson
from eegwork._core._sklearn import safe_indexing
from eegwork._core._stage import SignalStage
from eegwork._core._watch import Watcher
from eegwork._core.model._containers import ENSEMBLE, Role, children
from eegwork._core.model._lineage import columns_after
from eegwork._core.model._parts import settings_of
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_option, listing
from eegwork._warnings import noting_warnings, silenced
from eegwork.evaluation._analyses._analysis import Analysis, gather, searches_in
from eegwork.evaluation._evaluate import run_design
from eegwork.evaluation._running._converting import prepared
from eegwork.evaluation._running._design import Design
from eegwork.evaluation._running._protocols import make_design
from eegwork.features._pairs import is_idle

ALL = "all"

# From the names of the columns or branches to leave out, to the estimator and the X without them.
Remover = Callable[[list[str]], tuple[Any, Any]]


@fill_doc
def feature_ablation(
    estimator: Any,
    X: Any,
    y: Any,
    protocol: Any = "cross-subject",
    *,
    by: str | Mapping[str, Sequence[str]] | None = None,
    groups: Any = None,
    order: Sequence[Any] | None = None,
    duration: float | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Analysis:
    """Evaluate with all features, with each group of them alone, and with each group left out.

    The model is fitted anew each time, on the same folds. A member of a vote that is left with no
    column is left out too. Picking the best line and reporting its score is tuning on the test set.

    Parameters
    ----------
    estimator : classifier or regressor
        A pipeline with feature stages, or any model if X is a feature table.
    %(X_evaluated)s
    %(y_evaluated)s
    %(protocol)s
    by : {"family", "kind", "band"} or dict of {str: list of str}, optional
        The groups, as in :func:`~eegwork.features.describe_features`. By default the families,
        which in a union are its branches, or the bands where there is one family. "kind" sets
        power against connectivity, and against the "mixed" features that move with both, such as
        covariances. A dict names groups of families, which may overlap. Columns are removed after
        they are computed, so a relative power still depends on the other bands.
    %(groups)s
    %(order)s
    duration : float, optional
        For a feature table, the length of a window in seconds.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    Analysis
        Its table starts with `features` ("all", "only" or "without") and `family`, the name of the
        group, and has the `change` from all features. Its `results` are named "all", "only plv",
        "without plv" and so on.

    See Also
    --------
    permutation_importance : Measure how far the held-out score falls when a feature is shuffled.
    eegwork.plot.ablation : Draw the score of each group of features alone and left out, with its 95
        % interval.
    """
    if not isinstance(by, Mapping):
        check_option("by", by, (None, "family", "kind", "band"))
    design = make_design(estimator, X, y, protocol, groups, order, duration)
    with silenced(Warning):  # of a trial fit, which the folds repeat
        columns, remove = _features(estimator, X, design, by)
    notes = list(design.notes)
    if by is None and len({column.family for column in columns}) == 1:
        by = "band"
        notes.append(f"All features are of the family {columns[0].family}, so these are its bands.")
    by = "family" if by is None else by
    members = _members(columns, by)
    if by == "kind" and MIXED in members:
        notes.append(
            "The mixed features change with a channel's power too, so their score is no sign of "
            "connectivity. For that, use PLV or Coherence of single channels."
        )
    design.warn()
    settings = _settings(columns, members)
    results, done = {}, {}
    with noting_warnings():
        for kind, group, dropped in settings:
            name = ALL if kind == ALL else f"{kind} {group}"
            if tuple(dropped) not in done:  # of two groups, one alone is the other left out
                model, data = _prune_vote(*remove(dropped), design) if dropped else (estimator, X)
                done[tuple(dropped)] = run_design(model, data, design, n_jobs, progress, title=name)
            results[name] = done[tuple(dropped)]
    leading = [{"features": kind, "family": group} for kind, group, _ in settings]
    analysis = gather(results, leading, notes)
    change = analysis.table[results[ALL].metric] - results[ALL].score
    analysis.table.insert(5, "change", change)
    return replace(analysis, _by=by if isinstance(by, str) else None)


def has_mixed_features(estimator: Any, X: Any, y: Any, protocol: Any) -> bool:
    """Tell whether some of a model's features move with both power and connectivity."""
    with silenced(Warning):  # of a trial fit
        columns, _ = _features(estimator, X, make_design(estimator, X, y, protocol), "kind")
    return any(column.kind == MIXED for column in columns)


def _settings(
    columns: list[Column], members: dict[str, set[str]]
) -> list[tuple[str, str, list[str]]]:
    """List the kind, the group and the dropped columns of each run that has a column left."""
    names = [column.name for column in columns]
    settings: list[tuple[str, str, list[str]]] = [(ALL, ALL, [])]
    settings += [("only", key, [n for n in names if n not in own]) for key, own in members.items()]
    settings += [("without", key, [n for n in names if n in own]) for key, own in members.items()]
    return [setting for setting in settings if len(setting[2]) < len(names)]


def _members(columns: list[Column], by: Any) -> dict[str, set[str]]:
    """Map each group to the names of its columns."""
    members: dict[str, set[str]] = {}
    for column in columns:
        (group,) = column.groups("family" if isinstance(by, Mapping) else by)
        members.setdefault(group, set()).add(column.name)
    if len(members) < 2:
        raise UnsuitableDataError(
            f"feature_ablation needs two feature families, kinds or bands, and by={by!r} finds "
            f"only {listing(members)}. Choose another by=, give a pipeline with more feature "
            "stages, or a feature table with columns like 'power_theta_Fz'."
        )
    if not isinstance(by, Mapping):
        return members
    chosen = {name: [own] if isinstance(own, str) else own for name, own in by.items()}
    if not chosen or not all(pd.api.types.is_list_like(own) and own for own in chosen.values()):
        raise ValueError(f"by must give each group one or more of {listing(members)}; got {by!r}.")
    for family in (family for own in chosen.values() for family in own):
        check_option("by", family, members)
    return {name: set().union(*(members[family] for family in own)) for name, own in chosen.items()}


def _features(estimator: Any, X: Any, design: Design, by: Any) -> tuple[list[Column], Remover]:
    """Find what can be left out, and how. A union's branch is dropped whole, and not computed."""
    if isinstance(X, pd.DataFrame):
        parts = [part for _, part in settings_of(estimator) if isinstance(part, PerPerson)]
        ids = {"subject", "session", *(part.by for part in parts)}
        columns = describe(name for name in X.columns if name not in ids)
        return columns, lambda dropped: (estimator, X.loc[:, ~X.columns.map(str).isin(dropped)])
    if by not in ("kind", "band"):
        path, branches = _find_union(estimator)
        parts, n_channels = estimator.get_params(), len(getattr(X, "ch_names", ()))
        if branches := [one for one in branches if not is_idle(parts[path + one], n_channels)]:
            columns = [Column(path + branch, family=branch) for branch in branches]
            return columns, lambda dropped: (_without(estimator, dropped), X)
    model, data = prepared(clone(estimator), X, design.rows)
    *steps, (_, final) = _steps(model)
    last = next((n for n, (_, step) in enumerate(steps) if _makes_table(step)), None)
    if last is None and children(final, *ENSEMBLE) and _makes_table(final):
        raise UnsuitableDataError(
            f"Each member of {type(final).__name__} computes features of its own, so "
            "feature_ablation can only leave out whole members, of two or more, with by='family'. "
            "For other groups, compute the features before it."
        )
    if last is None:
        raise UnsuitableDataError(
            "feature_ablation finds no feature families: the estimator has no feature stage before "
            "its last step. Give a pipeline such as make_pipeline(BandPower(), classifier), or a "
            "feature table with columns like 'power_theta_Fz'."
        )
    steps[last][1].set_output(transform="pandas")
    fitted, table = _try(steps[: last + 1], data, design)
    columns = columns_after(fitted, table)
    return columns, partial(_with_selector, estimator, X, steps[last][0], list(table.columns))


def _makes_table(step: Any) -> bool:
    parts = [part for _, part in settings_of(step) if not isinstance(part, SignalStage)]
    return any(isinstance(part, Watcher) for part in parts)


def _steps(model: Any, prefix: str = "") -> list[tuple[str, Any]]:
    """List the steps of an unfitted model with their paths, through searches and wrappers."""
    steps = [(prefix + child.name, child.estimator) for child in children(model, Role.STEP)]
    for name, part, role, *_ in children(model):
        # Any wrapper's parameter of this name is worth a try.
        if role in (Role.LAST, Role.WRAPPED) or name == "estimator":
            return steps + _steps(part, f"{prefix}{name}__")
    return [(prefix.removesuffix("__"), model)]


def _try(steps: list[tuple[str, Any]], X: Any, design: Design) -> tuple[list[Any], Any]:
    """Fit copies of the steps on the first fold's training rows, to see which columns they give."""
    rows = design.splits[0][0]
    fitted, table = [clone(step) for _, step in steps], safe_indexing(X, rows)
    for step in fitted:
        table = step.fit_transform(table, design.y[rows])
    return fitted, table


def _with_selector(
    estimator: Any, X: Any, path: str, names: list[str], dropped: list[str]
) -> tuple[Any, Any]:
    """Put a step that drops columns after the step at `path`."""
    model = clone(estimator)
    owner, _, name = path.rpartition("__")
    pipeline = model.get_params()[owner] if owner else model
    pipeline[name].set_output(transform="pandas")
    kept = DropColumns(dropped, sorted(set(names) - set(dropped)))
    pipeline.steps.insert(list(pipeline.named_steps).index(name) + 1, ("ablation", kept))
    return model, X


class DropColumns(TransformerMixin, BaseEstimator):
    """Leave out some of the features."""

    def __init__(self, dropped: list[str], kept: list[str]) -> None:
        self.dropped = dropped
        self.kept = kept

    def fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        """Note the columns to keep."""
        if unknown := X.columns.difference([*self.dropped, *self.kept]).tolist():
            raise UnsuitableDataError(
                f"The feature stage now gives {listing(unknown, 3)}, which it did not in the first "
                "fold. Take its columns out of the search's grid, and put selectors after it."
            )
        self.columns_ = X.columns[X.columns.isin(self.kept)].tolist()
        return self

    def transform(self, X: pd.DataFrame) -> pd.DataFrame:
        """Keep them."""
        return X[self.columns_]

    def _known_columns(self, given: dict[str, Column]) -> dict[str, Column]:
        return given

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name them."""
        return np.array(self.columns_, dtype=object)


def _prune_vote(estimator: Any, X: Any, design: Design) -> tuple[Any, Any]:
    """Drop the members of a final vote whose ``ColumnTransformer`` finds none of its columns."""
    model, data = prepared(estimator, X, design.rows)
    *steps, (path, vote) = _steps(model)
    members = children(vote, *ENSEMBLE)
    if not members or _makes_table(vote):
        return estimator, X
    prefix, table = f"{path}__" if path else "", _try(steps, data, design)[1]
    voters = {prefix + name: _steps(part)[0][1] for name, part, *_ in members}
    idle = [
        name
        for name, first in voters.items()
        if children(first, Role.COLUMNS)
        and not clone(first).fit_transform(table, design.y[design.splits[0][0]]).shape[1]
    ]
    if len(idle) == len(voters):
        raise UnsuitableDataError(
            "No member of the vote reads the features that are left. Take the features that it "
            "does not use out of the pipeline."
        )
    estimator = _without(estimator, idle)
    # The weight of a lone voter means nothing, and may be 0.
    if len(voters) - len(idle) == 1 and members[0].role is Role.VOTER:
        estimator = _without(estimator, [f"{prefix}weights"], None)
    return estimator, X


def _find_union(estimator: Any) -> tuple[str, list[str]]:
    """Return the path and the members of the outermost union, or of an ensemble of pipelines."""
    unions = {
        f"{path}__": [branch.name for branch in children(part, Role.BRANCH)]
        for path, part in estimator.get_params().items()
    }
    unions = {path: names for path, names in unions.items() if len(names) > 1}
    outer = [path for path in unions if not any(path.startswith(p) for p in unions if p != path)]
    path, vote = _steps(estimator)[-1]
    voters = {child.name: child.estimator for child in children(vote, *ENSEMBLE)}
    if len(outer) != 1 and len(voters) > 1 and all(map(_makes_table, voters.values())):
        return f"{path}__" if path else "", list(voters)
    if len(outer) > 1:
        raise UnsuitableDataError(
            f"The estimator has several unions ({listing(path[:-2] for path in outer)}), so it is "
            "not clear which holds the families. Evaluate one branch at a time."
        )
    return (outer[0], unions[outer[0]]) if outer else ("", [])


def _without(estimator: Any, dropped: list[str], value: Any = "drop") -> Any:
    """Drop members of a union or a vote, and take their parameters out of every search's grid."""
    model = clone(estimator).set_params(**dict.fromkeys(dropped, value))
    gone = tuple(f"{path}__" for path in dropped)
    for prefix, path, grids in searches_in(model):
        for name in (prefix + name for grid in grids for name in grid):
            if any(member.startswith(f"{name}__") and member != f"{name}__" for member in gone):
                raise UnsuitableDataError(
                    f"The search replaces {name}, and with it the families. Take it out of the "
                    "grid."
                )
        pruned = [
            {
                name: values
                for name, values in grid.items()
                if not f"{prefix}{name}__".startswith(gone)
            }
            for grid in grids
        ]
        model.set_params(**{path: pruned})
    return model
