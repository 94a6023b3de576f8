"""The base class of the features that adapt to a person."""

from typing import Any

import numpy as np

from eegwork._core._adapting import Adapter
from eegwork._core._inputs import warn_of_marked
from eegwork._core._people import People
from eegwork._docs import fill_doc
from eegwork.features._base import EpochFeature


@fill_doc
class AdaptingFeature(Adapter, EpochFeature):
    """The base class of features that are expressed relative to the person, at any level of access.

    A subclass is an :class:`~eegwork.features.EpochFeature`, with ``_compute`` and ``_names``. It
    stores the parameter `access`, and may have `by` ("session") and `half_life` (300 s). Two more
    hooks say how it adapts, and the base class chooses the data that `access` allows.

    ``_estimate(values)``
        From one person's results of ``_compute``, of shape (rows, ...), to one array of
        statistics. They are averaged over the training subjects under "none", and over single
        windows under "online", so they should be means over the rows: for a spread, take the
        mean of the squares.
    ``_apply(values, statistics)``
        From such results to the features, of shape (rows, ...). It must not change `values`.

    Attributes
    ----------
    people_ : list of tuple of str
        The training subjects.
    statistics_ : ndarray of shape (people, ...)
        Their statistics.

    See Also
    --------
    eegwork.features.EpochFeature : The base class of features that are computed from each epoch
        alone.
    RiemannTangent : Each band's spatial covariance, as a vector in the Riemannian tangent space at
        a centre.
    BaselineRelative : Baseline-normalise any features, by the same features in the subject's
        calibration block.

    Notes
    -----
    %(access_notes)s
    """

    by: str | None = "session"

    def _read(self, X: Any, groups: Any, *, reset: bool) -> tuple[Any, People]:
        epochs, people = self._identify(X, groups, reset=reset, as_rows=self._as_epochs)
        if reset:
            self._fit(epochs)
            warn_of_marked(X, self.ch_names_, type(self).__name__)
        self._check_like_fit(epochs)
        return epochs, people

    def _measure(self, data: Any) -> np.ndarray:
        return self._values(data)

    def _output(self, X: Any, data: Any, people: People, values: np.ndarray) -> Any:
        return self._table(data, self._adapted(data, people, values))
