"""Features relative to the person's own calibration block."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from eegwork._core._inputs import is_array
from eegwork._core._people import People, Person, describe_person, people_in
from eegwork._core._reference import calibration_of
from eegwork._core._stage import Stage
from eegwork._validation import check_option
from eegwork.adaptation._zscore import mean_and_scale
from eegwork.data._windows import Windows

_RATIOS = ("percent", "db")


class BaselineRelative(Stage):
    """Express any features relative to the same features in the person's calibration block.

    The block is the one named in ``make_windows(recordings, calibration=...)``. It travels with
    the rows, so this works in any cross-validation and on a new person. Columns keep their names.

    Parameters
    ----------
    transformer : estimator
        From epochs to features: a feature stage, a ``FeatureUnion`` or a ``Pipeline``.
    method : {"difference", "zscore", "percent", "db"}
        With m and s the mean and standard deviation over the block's windows: x - m,
        (x - m) / s, 100 (x / m - 1), or 10 log10(x / m). The last two need features that are
        amounts, such as ``BandPower(log=False)``, and refuse logarithms and negative values.
        A feature that is constant in the block has s = 1.
    by : {"session", "subject", None}
        Whose block a row is compared with: that of the same subject and session, all that
        subject's blocks, or all blocks in the call.

    Attributes
    ----------
    access : "calibration"
    transformer_ : estimator
        The fitted copy of `transformer`.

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
        self, transformer: Any, *, method: str = "difference", by: str | None = "session"
    ) -> None:
        self.transformer = transformer
        self.method = method
        self.by = by

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the transformer on the rows, and check that each person has a calibration block.

        Parameters
        ----------
        X : Windows
        y : array-like, optional
            Passed to the transformer.

        Returns
        -------
        self
        """
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, then transform, computing the features only once.

        Parameters
        ----------
        X, y
            As for :meth:`fit`.

        Returns
        -------
        X_new
            As from :meth:`transform`.
        """
        check_option("method", self.method, ("difference", "zscore", *_RATIOS))
        if isinstance(self.transformer, type) or not hasattr(self.transformer, "fit_transform"):
            raise TypeError(
                "BaselineRelative wraps a transformer from epochs to features, as in "
                f"BaselineRelative(BandPower()); got {self.transformer!r}."
            )
        if self.method in _RATIOS:
            self._refuse_logarithms()
        X = self._windows(X)
        calibration = calibration_of(X, self.by, "BaselineRelative")
        transformer = clone(self.transformer)
        features = transformer.fit_transform(X, y)
        if np.ndim(features) != 2:
            raise ValueError(
                f"BaselineRelative needs a table of features, and {self.transformer!r} does not "
                "give one. End it with a feature stage, such as BandPower."
            )
        self.transformer_, self.columns_ = transformer, _names(transformer, features)
        self.sfreq_, self.ch_names_, self.n_features_in_ = X.sfreq, X.ch_names, X.shape[1]
        return self._relative(X, features, *calibration)

    def transform(self, X: Any) -> pd.DataFrame:
        """Compute the features, and compare each row's with its person's calibration block.

        Parameters
        ----------
        X : Windows
            With a calibration block for each person.

        Returns
        -------
        features : DataFrame of shape (rows, features)
        """
        check_is_fitted(self)
        X = self._windows(X)
        calibration = calibration_of(X, self.by, "BaselineRelative")
        return self._relative(X, self.transformer_.transform(X), *calibration)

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

    def _windows(self, X: Any) -> Any:
        return X if is_array(X) else self._as_epochs(X)

    def _relative(
        self, X: Windows, features: Any, calibration: Windows, own: People
    ) -> pd.DataFrame:
        values = np.array(features, dtype=np.float64)
        baseline = np.asarray(self.transformer_.transform(calibration), dtype=np.float64)
        for person, rows in people_in(X, self.by, "BaselineRelative").items():
            values[rows] = self._compare(values[rows], baseline[own[person]], person)
        return pd.DataFrame(values, index=X.row_index(), columns=self.columns_, copy=False)

    def _compare(self, values: np.ndarray, baseline: np.ndarray, person: Person) -> np.ndarray:
        mean = baseline.mean(axis=0)
        self._refuse(~np.isfinite(mean), person, "is not finite in the calibration block")
        if self.method == "difference":
            return values - mean
        if self.method == "zscore":
            if len(baseline) < 2:
                raise ValueError(
                    f"The calibration block of {describe_person(person)} holds one window, and a "
                    "standard deviation needs more. Use a longer block, or method='difference'."
                )
            return (values - mean) / mean_and_scale(baseline, person)[1]
        zero = (mean == 0) | ((values == 0).any(axis=0) & (self.method == "db"))
        negative = (baseline < 0).any(axis=0) | (values < 0).any(axis=0)
        reason = f"is zero or negative, so method={self.method!r} has no meaning for it"
        self._refuse(zero | negative, person, reason, "Use 'difference' or 'zscore'.")
        return 10 * np.log10(values / mean) if self.method == "db" else 100 * (values / mean - 1)

    def _refuse(
        self, wrong: np.ndarray, person: Person, reason: str, fix: str = "Impute it first."
    ) -> None:
        if wrong.any():
            column = self.columns_[wrong.argmax()]
            raise ValueError(f"For {describe_person(person)}, {column} {reason}. {fix}")

    def _refuse_logarithms(self) -> None:
        # Log power is often positive throughout, so the values cannot give it away.
        for name, value in self.get_params().items():
            if name.endswith("__log") and value:
                raise ValueError(
                    f"method={self.method!r} divides by the baseline, and these features are "
                    f"already logarithms. Set {name}=False, or use method='difference': ten times "
                    "a difference of log10 powers is in dB."
                )


def _names(transformer: Any, features: Any) -> list[str]:
    if isinstance(features, pd.DataFrame):
        return [str(name) for name in features.columns]
    try:
        return [str(name) for name in transformer.get_feature_names_out()]
    except AttributeError:  # not every transformer names its columns
        return [f"x{column}" for column in range(features.shape[1])]
