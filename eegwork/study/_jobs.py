"""The computations of a study. Each takes the study and a model, and its result is kept."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone, is_regressor

from eegwork import evaluation
from eegwork._attempts import FailureWarning
from eegwork._warnings import silenced
from eegwork.data._windows import Windows
from eegwork.evaluation import Analysis, BlockKFold, Controls, Evaluation, Importance
from eegwork.evaluation._analyses._ablation import has_mixed_features
from eegwork.evaluation._preprocessing import preprocessed, preprocessing_of
from eegwork.preprocessing import ICACleaner, InterpolateBadChannels
from eegwork.study._models import NamedModel, with_plain_measures

WITHIN_SESSION = "within-session"
PLAIN_MEASURES = "plain measures"  # what an ablation is by, where they stand in
N_SHUFFLES = 2  # of each feature in each fold


@dataclass(frozen=True)
class StudySetup:
    """What a study is run on, and how."""

    X: Windows
    y: np.ndarray
    order: list[Any] | None
    model: NamedModel
    seed: int
    alpha: float
    n_jobs: int | None
    progress: bool
    measures: pd.DataFrame | None = None  # a line for each row; no job reads them

    @property
    def between(self) -> bool:
        """Whether each subject has one value of a regressor's target."""
        values = pd.Series(self.y).groupby(self.X.meta["subject"].to_numpy()).nunique()
        return is_regressor(self.model.estimator) and bool(values.max() == 1)

    @property
    def running(self) -> dict[str, Any]:
        """The keywords on which no result depends."""
        return {"n_jobs": self.n_jobs, "progress": self.progress}


def splitter_of(protocol: str) -> Any:
    """Turn the name of a protocol into what `evaluate` takes."""
    return BlockKFold(by="session") if protocol == WITHIN_SESSION else protocol


def score(study: StudySetup, model: Any, protocol: str) -> Evaluation:
    """Evaluate a model under a protocol."""
    task = (model, study.X, study.y, splitter_of(protocol))
    return replace(
        evaluation.evaluate(*task, order=study.order, **study.running), protocol=protocol
    )


def ablate(study: StudySetup, model: Any, protocol: str, by: str | None) -> Analysis:
    """Evaluate each group of features alone and left out.

    Where the model's own features mix power and connectivity, plain measures stand in for them.
    """
    task = (study.X, study.y, protocol)
    options = {"by": by, "order": study.order, **study.running}
    if by == "kind" and has_mixed_features(model, *task):
        plain = with_plain_measures(model, study.X, study.seed)
        return replace(evaluation.feature_ablation(plain, *task, **options), _by=PLAIN_MEASURES)
    return evaluation.feature_ablation(model, *task, **options)


def shuffle(study: StudySetup, model: Any, protocol: str, seed: int) -> Importance:
    """Measure the fall in score when one feature is shuffled."""
    task = (model, study.X, study.y, protocol)
    options = {"n_permutations": N_SHUFFLES, "random_state": seed, **study.running}
    return evaluation.permutation_importance(*task, **options)


def shorten(study: StudySetup, model: Any, protocol: str, seconds: float) -> Evaluation:
    """Evaluate on the last seconds of each window."""
    task = (model, study.X, study.y, [seconds], protocol)
    return evaluation.window_length_curve(*task, order=study.order, **study.running).results[
        seconds
    ]


def train_on(study: StudySetup, model: Any, count: int, seed: int) -> Evaluation:
    """Test each subject with a model of `count` others. Those of a smaller count are among them."""
    subject = study.X.meta["subject"].to_numpy()
    names, rng, splits = np.unique(subject), np.random.default_rng(seed), []
    for name in names:
        others = rng.permutation(names[names != name])[:count]
        splits.append((np.flatnonzero(np.isin(subject, others)), np.flatnonzero(subject == name)))
    task = (model, study.X, study.y, splits)
    result = evaluation.evaluate(*task, order=study.order, **study.running)
    return replace(result, protocol="cross-subject")


def control(study: StudySetup, model: Any, protocol: str, alpha: float) -> Controls:
    """Evaluate the controls."""
    task = (model, study.X, study.y, protocol)
    with silenced(FailureWarning):  # the page names them, as it does any other
        return evaluation.controls(*task, order=study.order, alpha=alpha, **study.running)


def count_components(study: StudySetup, model: Any) -> pd.DataFrame:
    """List what the model's ICA finds in each recording, and removes."""
    return _report_of(ICACleaner, study, model)


def list_interpolated(study: StudySetup, model: Any) -> pd.DataFrame:
    """List the channels that the model interpolates in each recording."""
    return _report_of(InterpolateBadChannels, study, model)


def _report_of(kind: type, study: StudySetup, model: Any) -> pd.DataFrame:
    steps = preprocessing_of(model)
    place = [type(step) for _, step in steps].index(kind)
    X = preprocessed(steps[:place], study.X)
    return clone(steps[place][1]).fit(X).report(X)
