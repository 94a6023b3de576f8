"""What the tests read of a model's held-out scores and predictions."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeGuard

import numpy as np
import pandas as pd

from eegwork._core._rows import Rows

# Where A's model trains on B and B's on A, a chance likeness of the two raises both scores. Each
# such pair then enters the mean score twice, which doubles its variance under the null.
SHARED_TRAINING = 2.0
SHARED_TRAINING_NOTE = (
    "The variance is doubled, because the folds train on each other's test data and so their "
    "scores rise and fall together."
)


class Scored(Protocol):
    """Scores and predictions with the splits behind them, such as `evaluate` returns."""

    @property
    def predictions(self) -> pd.DataFrame:
        """For each tested row: its place, `row`, `fold`, `label` and `prediction`."""

    @property
    def scores(self) -> pd.DataFrame:
        """The metrics of each subject, or of each of their sessions."""

    @property
    def splits(self) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        """Each fold's training and test rows."""

    @property
    def classes(self) -> list[Any]:
        """The labels; none for a regressor."""

    @property
    def by(self) -> str:
        """What one score stands for: "subject" or "session"."""

    @property
    def metric(self) -> str:
        """The name of the main metric."""

    @property
    def score(self) -> float:
        """The mean of the main metric over subjects."""

    @property
    def leakage(self) -> Any:
        """Its `leaky` tells whether samples or blocks stand on both sides of a split."""

    def subject_scores(self, metric: str | None = None) -> pd.Series:
        """Give one value for each subject."""

    def _chances(self) -> pd.Series:
        """Give the chance level of the main metric for each subject."""

    @property
    def _between(self) -> float | None:
        """The correlation between subjects, where each has one value of the target."""

    @property
    def _rows(self) -> Rows:
        """The places of the lines of `predictions`."""


def is_result(value: Any) -> TypeGuard[Scored]:
    """Tell scores that come with their predictions from plain numbers."""
    return hasattr(type(value), "subject_scores")


def need_predictions(name: str, result: Any) -> None:
    """Raise unless `result` has predictions."""
    if not is_result(result):
        raise TypeError(f"{name} must be the result of evaluate; got {type(result).__name__}.")


def train_on_each_other(result: Scored, *, across_subjects: bool) -> bool:
    """Tell whether a model trains on rows that are tested too; optionally, another subject's."""
    table = result.predictions
    subject = np.full(1 + max(side.max() for split in result.splits for side in split), -1)
    subject[table["row"]] = pd.factorize(table["subject"])[0]
    for train, test in result.splits:
        trained_on = set(subject[train]) - {-1}
        if trained_on and (not across_subjects or len(trained_on | set(subject[test])) > 1):
            return True
    return False


def leak_notes(*results: Any) -> list[str]:
    """Say so if a tested score comes from splits that leak."""
    if any(is_result(result) and result.leakage.leaky for result in results):
        return ["Samples or blocks stand on both sides of the splits, which no test makes up for."]
    return []
