"""Covariances in the tangent space, re-centred person by person."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from eegwork._cache._keys import digest, settings_digest
from eegwork._cache._store import CACHE
from eegwork._core._adapting import HALF_LIFE
from eegwork._core._columns import Column, band_column
from eegwork._core._compute import Plan, compute_rows
from eegwork._core._inputs import Epochs
from eegwork._core._people import Person
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, check_option, is_one_of
from eegwork.adaptation._feature import AdaptingFeature
from eegwork.dsp._bands import Bands, as_bands, band_bins, check_bands
from eegwork.dsp._covariance import cross_spectra, mean_power, shrink
from eegwork.dsp._spd import spd_log_at, spd_mean
from eegwork.features._regions import RegionalFeature

_OWNER = "RiemannTangent"
_NEAREST = 1e-6  # a distance below this is rounding error, and 0 has no logarithm
_upper_triangle = cache(np.triu_indices)


@fill_doc
class RiemannTangent(AdaptingFeature, RegionalFeature):
    """Each band's spatial covariance, as a vector in the Riemannian tangent space at a centre.

    The centre is a geometric (Riemannian) mean of covariances. With the subject's own centre this
    is re-centring, an unsupervised domain adaptation. It undoes the gain of each electrode and much
    of the difference between heads. Columns are named like ``tangent_theta_Fz-Pz``;
    ``tangent_theta_Fz-Fz`` is close to a natural logarithm of power.

    Parameters
    ----------
    %(bands)s
    shrinkage : float, default=0.01
        The share, above 0 and below 1, of each covariance that is replaced with equal,
        independent noise. It keeps the result finite after an average reference or ICA.
    access : {"none", "calibration", "online", "batch"}, default="none"
        Where the centre comes from. "none": one for everybody, the mean of the training subjects'
        means. "calibration": the person's calibration block. "online": a running geometric mean
        of the recording's past, which starts from that block, or else from the common centre.
        "batch": the person's rows in the call, or their rows in `fit` if they were there under
        the same ID.
    %(by_session)s
    %(half_life)s
    relative : bool or float, default=False
        Divide each epoch by its own overall power (the geometric mean over the bands), so that
        the size of the signal does not matter. This needs no access to the person. A number from
        0 to 1 divides by that power of it: 0.5 halves its weight beside the spectrum's shape.
    imaginary : bool, default=False
        Use the complex cross-spectrum, and add its imaginary part, which tells which channel
        leads, as columns like ``itangent_theta_Fz-Pz``.
    distance : bool or "signed", default=False
        Add the logarithm of each band's distance from the centre, as columns like
        ``distance_theta``. From a rest baseline, it grows with any change, so it can tell the
        baseline's file from another. "signed" adds, in its place, how far each channel's power
        lies above or below the centre's (the diagonal), as columns like ``distance_theta_Fz``.
    %(channels)s
    max_channels : int, optional
        Of more channels than this, average neighbours into this many regions, each named after
        its middle channel. They are neighbours on the head or, without 10-05 names, in the list.
    sfreq : float, optional
        For a plain array, its sampling rate in Hz. All its rows count as one person's.
    %(array_ch_names)s

    Attributes
    ----------
    center_ : ndarray of shape (bands, channels, channels)
        Under "none" and "online", the common centre.
    people_ : list of tuple of str
        The training subjects.
    centers_ : ndarray of shape (people, bands, channels, channels)
        Their centres.
    regions_ : dict of {str: list of str} or None
        The channels of each region, if `max_channels` has made any.

    See Also
    --------
    EuclideanAlignment : Align subjects: whiten each one's epochs with their own mean covariance.
    BaselineRelative : Baseline-normalise any features, by the same features in the subject's
        calibration block.
    eegwork.features.KeepIndex : Run another library's transformer, and give its result the rows'
        index.

    Notes
    -----
    A band's covariance ``S`` of ``n`` channels is shrunk, and mapped to the tangent space at the
    centre ``M`` (Barachant et al., 2012), which may be the subject's own (Zanini et al., 2018)::

        C = (1 - shrinkage) * S + shrinkage * trace(S) / n * I
        L = logm(W @ C @ W),  with W = inv(sqrtm(M))

    The features are the upper triangle of ``L``, with the entries off the diagonal times
    ``sqrt(2)``. Their norm is the affine-invariant distance from ``C`` to ``M``.

    %(online_notes)s
    The centre moves that share of the geodesic towards the window's covariance.

    %(access_notes)s

    References
    ----------
    %(Barachant et al., 2012)s
    %(Zanini et al., 2018)s

    Examples
    --------
    >>> import eegwork as ew
    >>> study = ew.datasets.make_nback_study(1, block_duration=10, baseline_duration=20)
    >>> X, y, groups = ew.make_windows(study, calibration="baseline")
    >>> ew.RiemannTangent(["theta"], access="calibration").fit_transform(X).shape
    (48, 36)
    """

    _each = "centers_"
    centers_: np.ndarray

    def __init__(
        self,
        bands: Bands = None,
        *,
        shrinkage: float = 0.01,
        access: str = "none",
        by: str | None = "session",
        half_life: float = HALF_LIFE,
        relative: float = False,
        imaginary: bool = False,
        distance: bool | str = False,
        channels: Sequence[str] | None = None,
        max_channels: int | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.shrinkage = shrinkage
        self.access = access
        self.by = by
        self.half_life = half_life
        self.relative = relative
        self.imaginary = imaginary
        self.distance = distance
        self.channels = channels
        self.max_channels = max_channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _estimate(self, values: np.ndarray) -> np.ndarray:
        return _center(values)

    def _apply(self, values: np.ndarray, statistics: np.ndarray) -> np.ndarray:
        # A person's own centre is the same in every fold.
        own = self.access in ("calibration", "batch")
        key = ("tangent", digest(values, statistics)) if own else None
        vectors = CACHE.fetch(key, partial(_tangent, values, statistics))
        columns = [vectors.reshape(len(values), -1)]
        if self.distance == "signed":
            a, b = _upper_triangle(values.shape[-1])
            columns.append(vectors[..., np.flatnonzero(a == b)].reshape(len(values), -1))
        elif self.distance:
            columns.append(np.log(np.maximum(np.linalg.norm(vectors, axis=-1), _NEAREST)))
        return np.hstack(columns)

    def _keep(self, statistics: dict[Person, np.ndarray]) -> None:
        super()._keep(statistics)
        if self.access in ("none", "online"):
            self.center_ = _center(self.centers_).copy()  # the cache has it too

    def _common(self) -> np.ndarray:
        return self.center_

    def _follow(self, start: np.ndarray, values: np.ndarray, rate: float) -> np.ndarray:
        key = ("running centre", digest(start, values, rate))
        return CACHE.fetch(key, partial(_running_center, start, values, rate))

    def _plan(self, n_times: int) -> Plan:
        bands = check_bands(self.bands, self.sfreq_, n_times)
        for name, band in bands.items():
            band_bins(name, band, self.sfreq_, n_times)
        check_number("shrinkage", self.shrinkage, at_least=1e-9, below=1)
        if not is_one_of(self.relative, False, True):
            check_number("relative", self.relative, at_least=0, at_most=1)
        check_option("imaginary", self.imaginary, (False, True))
        check_option("distance", self.distance, (False, True, "signed"))
        spectra = partial(cross_spectra, sfreq=self.sfreq_, bands=tuple(bands.values()))
        return self._on_regions(Plan(self._regularise, spectra))

    def _regularise(self, spectra: np.ndarray) -> np.ndarray:
        power = mean_power(spectra)
        if not (power > 0).all():
            raise UnsuitableDataError(
                f"{_OWNER} found an epoch with no signal in a band. Leave it out."
            )
        matrices = shrink(spectra if self.imaginary else spectra.real, self.shrinkage)
        if self.relative:
            matrices /= np.exp(self.relative * np.log(power).mean(axis=1))[:, None, None, None]
        return matrices

    def _values(self, epochs: Epochs) -> np.ndarray:
        # The key leaves out what was fitted, so that all folds share the result.
        bands = tuple(as_bands(self.bands).values())
        regions = tuple(map(tuple, (self.regions_ or {}).values()))
        key = self._cache_key((bands, self.shrinkage, self.relative, self.imaginary, regions))
        if type(self) is not RiemannTangent:  # it may have more settings
            key = self._cache_key(settings_digest(self))
        plan = self._plan(epochs.shape[2])
        return compute_rows(epochs, plan, self.ch_names_, owner=_OWNER, key=key)

    def _describe(self) -> list[Column]:
        names, bands = self._signal_names(), as_bands(self.bands)
        parts = [("tangent", 0), ("itangent", 1)] if self.imaginary else [("tangent", 0)]
        columns = [
            band_column(family, band, (first, second))
            for band in bands
            for family, offset in parts
            for position, first in enumerate(names)
            for second in names[position + offset :]
        ]
        if self.distance:
            places = [[name] for name in names] if self.distance == "signed" else [[]]
            columns += [band_column("distance", band, place) for band in bands for place in places]
        return columns


def _center(matrices: np.ndarray) -> np.ndarray:
    """Return each band's geometric mean of (rows, bands, channels, channels)."""

    def compute() -> np.ndarray:
        return np.array([spd_mean(band) for band in matrices.swapaxes(0, 1)])

    return CACHE.fetch(("geometric mean", digest(matrices)), compute)


def _running_center(start: np.ndarray, matrices: np.ndarray, rate: float) -> np.ndarray:
    """Go the share `rate` of the geodesic towards each matrix in turn, and stack all the stops."""
    # A centre is kept as F F^H: each step then takes one eigendecomposition, and no square root.
    factor, centers = np.linalg.cholesky(start), [start]
    for matrix in matrices:
        inverse = np.linalg.inv(factor)
        values, vectors = np.linalg.eigh(inverse @ matrix @ inverse.conj().mT)
        factor = factor @ (vectors * values[..., None, :] ** (rate / 2))
        centers.append(factor @ factor.conj().mT)
    return np.array(centers)


def _tangent(matrices: np.ndarray, center: np.ndarray) -> np.ndarray:
    """Return vectors (rows, bands, entries), each as long as its matrix is far from `center`."""
    logs = spd_log_at(center, matrices)
    a, b = _upper_triangle(logs.shape[-1])
    upper = logs[..., a, b] * np.where(a == b, 1, np.sqrt(2))
    if np.iscomplexobj(upper):
        upper = np.concatenate([upper.real, upper.imag[..., a != b]], axis=-1)
    return upper
