"""Giving every person's features the same distribution."""

import numpy as np

from eegwork._core._people import Person
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer
from eegwork.adaptation._table_adapter import TableAdapter


@fill_doc
class QuantileMatcher(TableAdapter):
    """Match the distribution of each subject's features to that of the average training subject.

    A value at a person's own 80th percentile becomes the mean of the training subjects' 80th
    percentiles. This undoes any rising distortion of a feature, where a z-score undoes only shift
    and scale. An unseen subject's percentiles come from their rows in the call, so their classes
    must be about as frequent as in training. Values beyond a known person's range are clipped to
    it.

    Parameters
    ----------
    %(by_subject)s
    n_quantiles : int, default=21
        The number of points at which distributions are compared; it is linear between them.

    Attributes
    ----------
    access : "batch"
    people_ : list of tuple of str
        The training subjects.
    quantiles_ : ndarray of shape (people, n_quantiles, features)
        Their quantiles.
    target_ : ndarray of shape (n_quantiles, features)
        The mean of those.

    See Also
    --------
    SubjectZScore : Standardise each subject's features by that subject's own mean and standard
        deviation.
    BaselineRelative : Baseline-normalise any features, by the same features in the subject's
        calibration block.

    Notes
    -----
    This is quantile normalisation (Bolstad et al., 2003), used as transductive domain adaptation.
    With ``F`` the person's own distribution function, and ``Q_p`` the quantile function of training
    subject ``p``::

        new = mean_p(Q_p(F(x)))

    References
    ----------
    %(Bolstad et al., 2003)s
    """

    access = "batch"
    _each = "quantiles_"

    def __init__(self, by: str | None = "subject", *, n_quantiles: int = 21) -> None:
        self.by = by
        self.n_quantiles = n_quantiles

    def _estimate(self, values: np.ndarray) -> np.ndarray:
        if len(values) < 2:
            raise UnsuitableDataError(
                "QuantileMatcher has 1 sample, and quantiles need at least 2 rows."
            )
        count = check_integer("n_quantiles", self.n_quantiles, at_least=2)
        return np.quantile(values, np.linspace(0, 1, count), axis=0)

    def _apply(self, values: np.ndarray, statistics: np.ndarray) -> np.ndarray:
        return np.column_stack(list(map(_match, values.T, statistics.T, self.target_.T)))

    def _keep(self, statistics: dict[Person, np.ndarray]) -> None:
        super()._keep(statistics)
        self.target_ = self._common()


def _match(values: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    # Going from both ends puts a value that spans several quantiles in the middle of them.
    upwards = np.interp(values, source, target)
    return (upwards + np.interp(-values, -source[::-1], target[::-1])) / 2
