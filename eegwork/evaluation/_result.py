"""What `evaluate` returns."""

import weakref
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegwork._cache._entries import NOT_STORED
from eegwork._core._columns import Column
from eegwork._core._levels import codes_of
from eegwork._core._people import levels_of
from eegwork._core._rows import Rows
from eegwork._display import as_html
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_option
from eegwork.data._windows import META
from eegwork.evaluation._confounds import find_confounds
from eegwork.evaluation._declared import Reach
from eegwork.evaluation._leakage import Leakage
from eegwork.evaluation._measures import Measured, WithMeasures, measured_of
from eegwork.evaluation._metrics import class_metrics, confusion, target_metrics
from eegwork.evaluation._networks import FoldNetwork
from eegwork.evaluation._running._centring import Centring
from eegwork.evaluation._scorers import Scorers, run_scorers
from eegwork.evaluation._splitters import Split
from eegwork.evaluation._summary import chance_levels, summarize
from eegwork.evaluation._within import within_person
from eegwork.stats._folds import correlation, person_means

COUNT_COLUMNS = ("subject", "session", "train_sessions", "n_windows", "n_blocks", "chance")


class WeakReference:
    """Finds an object again while its owner keeps it. It holds nothing, nor does its pickle."""

    def __init__(self, target: Any = None) -> None:
        self._reference = None if target is None else weakref.ref(target)

    def __call__(self) -> Any:
        return None if self._reference is None else self._reference()

    def __reduce__(self) -> tuple[Any, ...]:
        return WeakReference, ()


Reminder = WeakReference  # its name in the releases' pickles


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Evaluation(WithMeasures):
    """The scores and predictions of :func:`evaluate`, with how they came about.

    It holds no recordings, and can be pickled. ``print`` it for the verdict in words.

    Attributes
    ----------
    scores : DataFrame
        One row for each test subject, and session if `by` is "session": `n_windows`, `n_blocks`,
        the `chance` level of balanced accuracy, and the metrics of
        :func:`classification_metrics` or :func:`regression_metrics`; and those of ``scoring=``.
        What compares rows, as the AUC and the correlation do, is averaged over the folds.
    predictions : DataFrame
        One row for each tested window, in the order of X: `subject`, `session`, `recording`,
        `block`, `onset`, its `row` in X, `fold`, `label`, `prediction`, and `proba_<class>`. With
        ordered classes, also `workload`, from 0 to 1. A classifier without probabilities gives
        `decision_<class>` if it can. Where self-training ran, `prediction_without_self_training`
        is the pooled model's answer.
    protocol : str
        The name of the protocol, or the splitter as text.
    description : str
        The protocol in words, and whether it trains on the test subject's labelled data.
    access : {"none", "calibration", "online", "batch", "unknown"}
        What the model sees of the test subject's unlabelled data. It is "unknown" in the place of
        "none" if X is a ready table, which may have been scaled for each person beforehand.
    by : {"subject", "session"}
        What a line of `scores` stands for.
    classes : list
        From the least workload to the most if `ordered`, or else sorted. Empty for a regressor.
    ordered : bool
    estimator : estimator
        An unfitted clone.
    folds : DataFrame
        Each fold's sizes, test subjects, sessions, `fit_seconds`, and a search's `best_params`.
        For a model with a `SelfTrainer`, `self_trained` tells whether it ran.
    splits : list of (train, test)
        Each fold's rows.
    leakage : Leakage
    notes : list of str
        Every warning, and everything else that a reader of the score should know.
    importances : DataFrame of shape (folds, features), or None
        The final model's impurity importances, where it has them.
    models : list of estimators, or None
        Each fold's fitted estimator, with ``keep_models=True``.
    duration, step, sfreq : float or None
        The length of a window and the time to the next in seconds, and the rate in Hz.
    ch_names : list of str, or None
    left_out : DataFrame or None
        ``X.left_out``.
    versions, seeds : dict
        Of Python and the libraries; and each `random_state` by the name of its parameter.
    """

    predictions: pd.DataFrame
    protocol: str
    description: str
    access: str
    by: str
    classes: list[Any]
    ordered: bool
    estimator: Any = field(metadata=NOT_STORED)
    folds: pd.DataFrame
    splits: list[Split]
    leakage: Leakage
    notes: list[str]
    importances: pd.DataFrame | None
    models: list[Any] | None
    duration: float | None
    step: float | None
    sfreq: float | None
    ch_names: list[str] | None
    left_out: pd.DataFrame | None
    versions: dict[str, str]
    seeds: dict[str, Any]
    _leaks: bool  # whether evaluate warned that the outer splits leak, or may
    _columns: dict[str, Column] | None = None  # what those of `importances` measure
    _reach: Reach = Reach()  # noqa: RUF009
    # Of X, for the report's signal quality.
    _windows: WeakReference = field(default=WeakReference(), metadata=NOT_STORED)
    _calibration_meta: pd.DataFrame | None = None  # where the calibration windows lie
    _scorers: Scorers | None = None
    _networks: dict[int, FoldNetwork] | None = None  # by fold
    _centring: tuple[Centring, ...] = ()
    _measures: pd.DataFrame | None = None  # a line for each row of X

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The metrics of each test subject, and session where that applies."""
        return self.scores_by(self.by)

    @cached_property
    def within_person(self) -> pd.DataFrame | None:
        """Whether the model's output rises with the level in each subject, whatever their offset.

        One row for each `subject` who was tested on two levels: `mean_<class>`, their mean output
        at each level; the `difference` between their highest and their lowest level; whether all
        are `in_order`; whether they got `one_class` for every window; and the windows' `auc`, or
        with more than two levels Spearman's `rank_correlation`. A regressor has only that. The
        output is `workload`, or without probabilities the decision value or the predicted level.
        None if the classes have no order, or nobody has two. :meth:`summary` tests the count.
        """
        return within_person(self)

    @cached_property
    def confounds(self) -> dict[str, str]:
        """What in the design can pass for workload, by name, each with what to do about it.

        "recording": the classes lie in separate recordings. "calibration": it shares its recording
        with one class, or is much nearer to it in time. "order": the time within the recording
        predicts the class, or a regressor's target rises or falls with it. Only the labels and
        times of the tested rows are read. What X does not allow to be looked for, as an array or
        epochs without times, :meth:`summary` says.
        """
        if not self._rows.placed:
            return {}
        labels = self.predictions["label"].to_numpy()
        within = self.by == "subject" and bool(self.leakage.shared_subjects)
        design = (self._rows, labels, self.classes, self._calibration_meta, within)
        return find_confounds(*design, access=self.access)

    @property
    def _confounded_by(self) -> list[str]:
        """The confounds that bear on this score: without access, the calibration does not."""
        return [name for name in self.confounds if name != "calibration" or self.access != "none"]

    @property
    def metric(self) -> str:
        """The main metric: "balanced_accuracy", or "correlation" for a regressor."""
        return "balanced_accuracy" if self.classes else "correlation"

    @property
    def score(self) -> float:
        """The mean of the main metric over subjects, each of whom counts once.

        Where each subject has one value of a regressor's target, it is the correlation between
        subjects, of that value with their mean prediction.
        """
        return float(self.subject_scores().mean()) if self._between is None else self._between

    @property
    def chance(self) -> float:
        """What guessing gives for `score`: one over the classes tested, or a correlation of 0."""
        return float(self._chances().mean()) if self._between is None else 0.0

    @property
    def probabilities(self) -> pd.DataFrame | None:
        """The probabilities in `predictions`, with `classes` as columns; None without any."""
        return self._values("proba")

    def scores_by(self, by: str | None) -> pd.DataFrame:
        """Compute the table of `scores` for another unit.

        Parameters
        ----------
        by : {"subject", "session", None}
            One row for each subject, for each session of each subject, or for all windows.

        Returns
        -------
        DataFrame
        """
        table, rows, levels = self.predictions, self._rows, levels_of(by)
        true, predicted = table["label"].to_numpy(), table["prediction"].to_numpy()
        if self.classes:
            true, predicted = codes_of(true, self.classes), codes_of(predicted, self.classes)
        frame = self._any_values()
        values = None if frame is None else frame.to_numpy()
        folds, lines = table["fold"].to_numpy(), []
        for person, own in rows.people(by).items():
            line: dict[str, Any] = dict(zip(levels, person, strict=True))
            if len(levels) == 2 and self.by == "session":
                sessions = self.folds["train_sessions"].iloc[table["fold"].iloc[own].unique()]
                line["train_sessions"] = "; ".join(sessions.unique())
            line["n_windows"] = len(own)
            if rows.placed:
                line["n_blocks"] = len(set(rows.block[own]))
            if self.classes:
                tested = len(set(true[own]))
                line["chance"] = 1 / tested if tested > 1 else np.nan
                own_values = None if values is None else values[own]
                line |= class_metrics(
                    true[own], predicted[own], own_values, self.classes, self.ordered, folds[own]
                )
            else:
                line |= target_metrics(true[own], predicted[own], folds[own])
            lines.append(line | run_scorers(self._scorers or {}, table.iloc[own], self.classes))
        return pd.DataFrame(lines)

    def subject_scores(self, metric: str | None = None) -> pd.Series:
        """Give one value for each subject, as tests need: the mean over their sessions.

        Parameters
        ----------
        metric : str, optional
            A column of `scores`; by default the main `metric`.

        Returns
        -------
        Series
            Indexed by subject. A subject for whom the metric is not defined is left out.
        """
        metric = self.metric if metric is None else metric
        check_option("metric", metric, self._metrics())
        return self.scores.groupby("subject")[metric].mean().dropna()

    def confusion_matrix(self, *, normalize: bool = False) -> pd.DataFrame:
        """Count the windows by label (down) and prediction (across), in the order of `classes`.

        Parameters
        ----------
        normalize : bool, default=False
            Divide each line by its sum. The line of a class that was never tested is NaN.

        Returns
        -------
        DataFrame
        """
        check_option("normalize", normalize, (True, False, "true", None))  # as in scikit-learn
        self._need_classes("A confusion matrix")
        true, predicted = (
            codes_of(self.predictions[name], self.classes) for name in ("label", "prediction")
        )
        counts = pd.DataFrame(
            confusion(true, predicted, len(self.classes)),
            index=pd.Index(self.classes, name="label"),
            columns=pd.Index(self.classes, name="prediction"),
        )
        return counts.div(counts.sum(axis=1), axis=0) if normalize else counts

    def chance_levels(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Give the balanced accuracy that each line of `scores` must exceed to beat guessing.

        Parameters
        ----------
        alpha : float, default=0.05
            The significance level.

        Returns
        -------
        DataFrame
            `by_windows` counts the `n_windows` that do not overlap as independent cases, which is
            lenient. `by_blocks` counts only the `n_blocks`, which is strict.
        """
        return chance_levels(self, alpha)

    def summary(self, *, alpha: float = 0.05) -> str:
        """Put the result in plain words: the verdict, protocol, access, confounds and notes.

        Parameters
        ----------
        alpha : float, default=0.05
            The significance level.

        Returns
        -------
        str
        """
        return summarize(self, alpha)

    def report(self, path: str | PathLike[str], X: Any = None, **options: Any) -> Path:
        """Write one self-contained HTML file, and the tables as CSV.

        Parameters
        ----------
        path : path-like
            The HTML file.
        X : Windows or a feature table, optional
            What was evaluated, for the signal's quality and its changes with load. A result finds
            its `Windows` by itself for as long as they exist in this process.
        **options
            The keywords of :func:`eegwork.report.write_report`: `recordings`, `analyses`, `title`,
            `notes`, `command` and `alpha`.

        Returns
        -------
        Path
            The HTML file.
        """
        from eegwork.report import write_report

        return write_report(self, path, X, **options)

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        shown = ["subject", "session", "n_windows", "chance", self.metric, "auc", "rmse"]
        columns = [name for name in self.scores if name in (*shown, *(self._scorers or ()))]
        return as_html("Evaluation", self.summary(), self.scores[columns])

    def __repr__(self) -> str:
        return (
            f"<Evaluation: {self.metric} {self.score:.3f} (chance {self.chance:.3f}), "
            f"{self.protocol}, access {self.access}, {self._n_scored} subjects>"
        )

    # What follows is for the package's own statistics, analyses and figures.

    @cached_property
    def _rows(self) -> Rows:
        """The places of the lines of `predictions`."""
        meta = self.predictions[list(META)]
        return Rows(meta, bool(meta["onset"].notna().all()), self.duration, self.sfreq)

    @cached_property
    def _between(self) -> float | None:
        """The correlation between subjects, if each has one target and no model knew theirs."""
        if self.classes or self.leakage.shared_subjects != 0:
            return None
        if self.predictions.groupby("subject")["label"].nunique().max() > 1:
            return None
        people = person_means(self.predictions)
        value = correlation(*people[["label", "prediction", "fold"]].to_numpy(dtype=float).T)
        return None if np.isnan(value) else value

    @cached_property
    def _measured(self) -> Measured | None:
        return self._measured_at(0.05)

    def _measured_at(self, alpha: float) -> Measured | None:
        return None if self._measures is None else measured_of(self, self._measures, alpha)

    @property
    def _n_scored(self) -> int:
        """The number of subjects behind `score`."""
        if self._between is None:
            return len(self.subject_scores())
        return self.predictions["subject"].nunique()

    def _metrics(self) -> list[str]:
        return [name for name in self.scores.columns if name not in COUNT_COLUMNS]

    def _chances(self) -> pd.Series:
        """The chance level of the main metric for each subject in `subject_scores`."""
        if not self.classes:
            return self.subject_scores() * 0.0
        return self.scores.groupby("subject")["chance"].mean().dropna()

    def _values(self, kind: str) -> pd.DataFrame | None:
        columns = [f"{kind}_{label}" for label in self.classes]
        if not columns or columns[0] not in self.predictions:
            return None
        return self.predictions[columns].set_axis(self.classes, axis=1)

    def _any_values(self) -> pd.DataFrame | None:
        """The probabilities, or else the decision values, or None."""
        return self._values("decision") if self.probabilities is None else self.probabilities

    def _need_classes(self, owner: str) -> None:
        if not self.classes:
            raise UnsuitableDataError(
                f"{owner} needs a classifier, and this result is a regressor's."
            )


def check_result(name: str, result: Any) -> Evaluation:
    """Raise unless `result` came from `evaluate`."""
    if not isinstance(result, Evaluation):
        raise TypeError(f"{name} must be the result of evaluate; got {type(result).__name__}.")
    return result
