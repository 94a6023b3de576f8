"""Whether a nuisance differs between the classes, and whether the model's output follows it.

Each subject gives one number to each test, computed from their own rows. So neither overlapping
windows nor a drift make a test too lenient: they only make the subjects' numbers vary more.
"""

import numpy as np
import pandas as pd
from sklearn.preprocessing import StandardScaler

from eegwork._core._rows import Rows
from eegwork.evaluation._confounds import as_levels
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._running._design import Design
from eegwork.stats._chance import over_subjects
from eegwork.stats._finding import Finding

_RIDGE = 10.0
_LEAST_PROBABILITY = 1e-4  # so that a tree's 0 has log-odds
_ROUNDING = 1e-8  # of a signal's size: what is smaller is what arithmetic left of nothing
_LEAST_ROWS = 3  # beyond those that the class means use up
_PER_SUBJECT = ["differs", "separation", "follows", "gap", "cross", "spread"]


def own_rows(rows: Rows, y: np.ndarray) -> list[np.ndarray]:
    """Group rows by session; by subject if a session holds one class, which its mean would take."""
    by_session = pd.Series(y).groupby([rows.subject, rows.session]).nunique().min() > 1
    return list(rows.people("session" if by_session else "subject").values())


def standardize(values: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Z-score each column within each group of rows."""
    scores = np.zeros(values.shape)
    for own in groups:
        scores[own] = StandardScaler().fit_transform(values[own])
    return scores


def by_subject(result: Evaluation, design: Design, nuisance: np.ndarray) -> pd.DataFrame:
    """Relate a nuisance (rows of X, columns) to each subject's labels and held-out outputs.

    The columns become one index of the class, learnt in the model's own folds: only that side of
    a nuisance can add to a score. `differs` is its correlation with the label, and `separation`
    that with the best fit of the class means. `follows` is its correlation with the output within
    the classes. With output and index scaled to a length of 1, `gap` is the output's correlation
    with the label, and its slope on the index within the classes is `cross` over `spread`.
    """
    table, groups = result.predictions, own_rows(design.rows, design.y)
    targets, session = _targets(design), np.zeros(len(design.y), dtype=int)
    for number, own in enumerate(groups):
        targets[own] -= targets[own].mean(axis=0)
        session[own] = number
    index = _held_out_index(standardize(nuisance, groups), targets, design, table)
    output, levels = _output(result), as_levels(design.y, design.classes)
    lines = {}
    for subject, own in table.groupby("subject").indices.items():
        rows = table["row"].to_numpy()[own]
        if len(set(design.y[rows])) > 1:
            sessions, classes = _dummies(session[rows]), _dummies(levels[rows])
            lines[subject] = _relate(output[own], index[own], targets[rows], sessions, classes)
    return pd.DataFrame(list(lines.values()), list(lines), _PER_SUBJECT, dtype=float)


def over_all(subjects: pd.DataFrame, result: Evaluation, alpha: float) -> dict[str, float]:
    """Test the means of `by_subject`, as far as there are subjects. No p is corrected yet."""

    def test(values: pd.Series) -> Finding:
        pairs = values.to_frame().assign(zero=0.0)
        return over_subjects(pairs, "", "t", "greater", 1 - alpha, True, [result])

    if len(subjects) < 2 or result._leaks:
        return {}
    found = {
        "differs": subjects["differs"].mean(),
        "p_differs": test(subjects["differs"]).p_value,
        "separation": subjects["separation"].mean(),
    }
    if len(subjects := subjects.dropna()) < 2:
        return found
    found |= {"follows": subjects["follows"].mean(), "p_follows": test(subjects["follows"]).p_value}
    if subjects["gap"].mean() > 0:
        kept, influence = _kept(subjects)
        interval = test(influence).interval
        assert interval is not None
        found |= {"kept": kept, "kept_low": kept + interval.low, "kept_high": kept + interval.high}
    return found


def _kept(subjects: pd.DataFrame) -> tuple[float, pd.Series]:
    """Give the share of the output's gap that adjusting leaves, and each subject's pull on it.

    All subjects share one slope, since that of a few rows is wild. The pulls are those of the
    delta method, so that the error of their mean is that of the share.
    """
    mean = subjects.mean()
    slope = mean["cross"] / mean["spread"]
    taken = slope * mean["differs"] / mean["gap"]
    on_slope = (subjects["cross"] - slope * subjects["spread"]) / mean["spread"]
    pull = on_slope * mean["differs"] + slope * subjects["differs"] - taken * subjects["gap"]
    return 1 - taken, -pull / mean["gap"]


def _relate(
    output: np.ndarray,
    index: np.ndarray,
    target: np.ndarray,
    sessions: np.ndarray,
    classes: np.ndarray,
) -> dict[str, float]:
    """Do the work for one subject. The first three have a column for each class, or just one."""
    output, index, target = (_residual(one, sessions) for one in (output, index, target))
    if not index.any():
        return {"differs": 0.0, "separation": 0.0}
    known = np.hstack([sessions, classes, target])
    own_output, own_index = _residual(output, known), _residual(index, known)
    found = {
        "differs": _cosine(index, target),
        "separation": np.sqrt(max(1 - np.sum(own_index**2) / np.sum(index**2), 0)),
    }
    spare = len(known) - np.linalg.matrix_rank(known)
    if spare < _LEAST_ROWS or not own_output.any() or not own_index.any() or not target.any():
        return found
    return found | {
        "follows": _cosine(own_output, own_index),
        "gap": _cosine(output, target),
        "cross": np.sum(own_output * own_index) / (np.linalg.norm(output) * np.linalg.norm(index)),
        "spread": np.sum(own_index**2) / np.sum(index**2),
    }


def _held_out_index(
    values: np.ndarray, targets: np.ndarray, design: Design, table: pd.DataFrame
) -> np.ndarray:
    """Predict the targets of each line of `table` by a ridge regression on its fold's training."""
    index = np.zeros((len(table), targets.shape[1]))
    for fold, lines in table.groupby("fold").indices.items():
        train = design.splits[fold][0]
        gram = values[train].T @ values[train] + _RIDGE * np.eye(values.shape[1])
        weights = np.linalg.solve(gram, values[train].T @ targets[train])
        index[lines] = values[table["row"].to_numpy()[lines]] @ weights
    return index


def _targets(design: Design) -> np.ndarray:
    if not design.classes:
        return np.array(design.y, dtype=float)[:, np.newaxis]
    return np.column_stack([design.y == label for label in design.classes]).astype(float)


def _output(result: Evaluation) -> np.ndarray:
    """Give the finest output that the model has, on a scale that does not level off."""
    predicted = result.predictions["prediction"].to_numpy()
    if not result.classes:
        return predicted.astype(float)[:, np.newaxis]
    finer = result._any_values()
    # A decision value is infinite for a class that a fold's model never saw.
    if finer is None or not np.isfinite(values := finer.to_numpy()).all():
        values = np.column_stack([predicted == label for label in result.classes]).astype(float)
    elif result.probabilities is not None:
        values = np.log(values.clip(min=_LEAST_PROBABILITY))
    return values - values.mean(axis=1, keepdims=True)


def _dummies(values: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(values)
    return np.eye(len(distinct))[codes]


def _residual(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Subtract the best linear fit by `known`; exact zeros if that is all there is."""
    rest = values - known @ np.linalg.lstsq(known, values, rcond=None)[0]
    return rest if np.linalg.norm(rest) > _ROUNDING * np.linalg.norm(values) else 0 * rest


def _cosine(first: np.ndarray, second: np.ndarray) -> float:
    sizes = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.sum(first * second) / sizes) if sizes else 0.0
