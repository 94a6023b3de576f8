"""Features relative to the person's own calibration block."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from eegwork._core._adapting import HALF_LIFE, Adapter
from eegwork._core._inputs import is_array
from eegwork._core._people import People
from eegwork._core._stage import Stage
from eegwork._core.model._lineage import Known, known_after
from eegwork._core.model._parts import feature_names, fitted_parts
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_option
from eegwork.adaptation._zscore import scale_of
from eegwork.features._base import feature_table

_RATIOS = ("percent", "db")


@fill_doc
class BaselineRelative(Adapter, Stage):
    """Baseline-normalise any features, by the same features in the subject's calibration block.

    The block is the one named in ``make_windows(recordings, calibration=...)``. It travels with
    the rows, so this works in any cross-validation and on an unseen subject. Columns keep their
    names.

    Parameters
    ----------
    transformer : estimator
        From epochs to features: a feature stage, a ``FeatureUnion`` or a ``Pipeline``.
    method : {"difference", "zscore", "percent", "db"}, default="difference"
        Subtract the baseline, standardise by it, or give the change in percent or decibels. The
        last two need features that are amounts, such as ``BandPower(log=False)``, and refuse
        logarithms and negative values. A feature that is constant in the block is not scaled.
    by : {"session", "subject", None}, default="session"
        Whose block a row is compared with: that of the same subject and session, all that
        subject's blocks, or all blocks in the call.
    access : {"calibration", "online", "none", "batch"}, default="calibration"
        What the baseline is. "online": the running mean and standard deviation of the recording's
        past, which start from the calibration block, or else from the training subjects. "none":
        those of the average training subject. "batch": those of the person's rows in the call.
    %(half_life)s

    Attributes
    ----------
    transformer_ : estimator
        The fitted copy of `transformer`.
    people_ : list of tuple of str
        The training subjects.
    statistics_ : ndarray of shape (people, 2, features)
        The mean and the variance of each.

    See Also
    --------
    SubjectZScore : Standardise each subject's features by that subject's own mean and standard
        deviation.
    RiemannTangent : Each band's spatial covariance, as a vector in the Riemannian tangent space at
        a centre.
    eegwork.features.ERD : Event-related desynchronisation: the change of band power in each trial
        from its baseline.

    Notes
    -----
    With ``m`` and ``s`` the mean and the standard deviation over the baseline's windows::

        difference:  x - m
        zscore:      (x - m) / s
        percent:     100 * (x / m - 1)
        db:          10 * log10(x / m)

    On band power, "percent" is the classic ERD/ERS (Pfurtscheller & Lopes da Silva, 1999).

    %(online_notes)s

    %(access_notes)s

    References
    ----------
    %(Pfurtscheller & Lopes da Silva, 1999)s

    Examples
    --------
    >>> import eegwork as ew
    >>> study = ew.datasets.make_nback_study(1, block_duration=10, baseline_duration=20)
    >>> X, y, groups = ew.make_windows(study, calibration="baseline")
    >>> stage = ew.BaselineRelative(ew.BandPower(["theta"], log=False), method="db")
    >>> stage.fit_transform(X).columns[0]
    'power_theta_Fz'
    """

    access = "calibration"

    def __init__(
        self,
        transformer: Any,
        *,
        method: str = "difference",
        by: str | None = "session",
        access: str = "calibration",
        half_life: float = HALF_LIFE,
    ) -> None:
        self.transformer = transformer
        self.method = method
        self.by = by
        self.access = access
        self.half_life = half_life

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns.

        Parameters
        ----------
        input_features : array-like, optional
            Not used.

        Returns
        -------
        ndarray of str, of shape (features,)
        """
        check_is_fitted(self)
        return np.array(self.columns_, dtype=object)

    def _known_columns(self, given: Known) -> Known:
        unit = {"zscore": "z", "percent": "%", "db": "dB"}.get(self.method)
        known = known_after([self.transformer_], given)
        return {
            name: replace(own, unit=unit or (own.unit and f"difference in {own.unit}"))
            for name, own in known.items()
        }

    def _estimate(self, values: np.ndarray) -> np.ndarray:
        mean = values.mean(axis=0)
        self._refuse(~np.isfinite(mean), "is not finite in the baseline", "Impute it first.")
        if self.method == "zscore" and len(values) < 2:
            raise UnsuitableDataError(
                "the baseline holds one window, and a standard deviation needs more. Use a longer "
                "block, or method='difference'."
            )
        if self.method in _RATIOS:
            self._need_amounts(values.min(axis=0) < 0)
        return np.array([mean, values.var(axis=0)])

    def _apply(self, values: np.ndarray, statistics: np.ndarray) -> np.ndarray:
        mean, variance = statistics
        if self.method == "difference":
            return values - mean
        if self.method == "zscore":
            return (values - mean) / scale_of(mean, variance)
        wrong = values <= 0 if self.method == "db" else values < 0
        self._need_amounts((mean <= 0) | wrong.any(axis=0))
        return 10 * np.log10(values / mean) if self.method == "db" else 100 * (values / mean - 1)

    def _follow(self, start: np.ndarray, values: np.ndarray, rate: float) -> np.ndarray:
        running = np.repeat(start[None], len(values) + 1, axis=0)
        for row, value in enumerate(values):
            mean, variance = running[row]
            share = rate * np.isfinite(value)  # a missing value moves nothing
            change = np.where(share, value - mean, 0.0)
            running[row + 1] = mean + share * change, (1 - share) * (variance + share * change**2)
        return running

    def _read(self, X: Any, groups: Any, *, reset: bool) -> tuple[Any, People]:
        check_option("method", self.method, ("difference", "zscore", *_RATIOS))
        if isinstance(self.transformer, type) or not hasattr(self.transformer, "fit_transform"):
            raise TypeError(
                "BaselineRelative wraps a transformer from epochs to features, as in "
                f"BaselineRelative(BandPower()); got {self.transformer!r}."
            )
        if self.method in _RATIOS:
            self._refuse_logarithms()
        if is_array(X):
            raise UnsuitableDataError(
                "BaselineRelative needs each person's calibration block or past, which only "
                "Windows carry. Cut them with make_windows(recordings, calibration=...), and put "
                "the stage after the Epocher and before any step that makes an array or a table."
            )
        return self._identify(X, groups, reset=reset, as_rows=self._as_epochs)

    def _fit_measure(self, data: Any, y: Any) -> np.ndarray:
        transformer = clone(self.transformer)
        features = transformer.fit_transform(data, y)
        if np.ndim(features) != 2:
            raise ValueError(
                f"BaselineRelative needs a table of features, and {self.transformer!r} does not "
                "give one. End it with a feature stage, such as BandPower."
            )
        self.transformer_, self.columns_ = transformer, feature_names([transformer], features)
        self.sfreq_, self.ch_names_, self.n_features_in_ = data.sfreq, data.ch_names, data.shape[1]
        return np.asarray(features, dtype=np.float64)

    def _measure(self, data: Any) -> np.ndarray:
        return np.asarray(self.transformer_.transform(data), dtype=np.float64)

    def _output(self, X: Any, data: Any, people: People, values: np.ndarray) -> Any:
        return feature_table(data, self._adapted(data, people, values), self.columns_)

    def _channels_read(self) -> Sequence[str]:
        parts = fitted_parts(self.transformer_)
        read = {name for part in parts for name in getattr(part, "ch_names_", ())}
        return [name for name in self.ch_names_ if name in read]

    def _need_amounts(self, wrong: np.ndarray) -> None:
        reason = f"is zero or negative, so method={self.method!r} has no meaning for it"
        self._refuse(wrong, reason, "Use 'difference' or 'zscore'.")

    def _refuse(self, wrong: np.ndarray, reason: str, fix: str) -> None:
        if wrong.any():
            raise UnsuitableDataError(f"{self.columns_[wrong.argmax()]} {reason}. {fix}")

    def _refuse_logarithms(self) -> None:
        # Log power is often positive throughout, so the values cannot give it away.
        for name, value in self.get_params().items():
            if name.endswith("__log") and value:
                raise ValueError(
                    f"method={self.method!r} divides by the baseline, and these features are "
                    f"already logarithms. Set {name}=False, or use method='difference': ten times "
                    "a difference of log10 powers is in dB."
                )
