"""Independent component analysis, on the solvers that MNE's ICA uses."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._optional import import_extra
from eegwork._validation import check_integer, check_option
from eegwork.dsp._checks import Seed, check_seed, check_signal

METHODS = ("fastica", "infomax", "picard")
MAX_SAMPLES = 20_000
_SAMPLES_PER_WEIGHT = 30
_RANK_TOLERANCE = 1e-6  # of the largest variance, as in MNE
_GAUSSIAN_LOG_COSH = 0.374567  # the mean of log(cosh(x)) for a standard normal x
_CLEAR_CONTRAST = 0.01  # the distance from that mean of a component that is clearly not Gaussian


@fill_doc
def fit_ica(
    data: ArrayLike,
    *,
    method: str = "fastica",
    n_components: int | None = None,
    max_iter: int = 200,
    max_samples: int | None = MAX_SAMPLES,
    random_state: Seed = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Decompose a signal by independent component analysis (ICA).

    Components that are nearly Gaussian, as much of the EEG is, have no unique solution and never
    converge. So reaching `max_iter` gives no warning, and FastICA stops once the others have
    converged.

    Parameters
    ----------
    data : array-like of shape (channels, samples)
        In microvolts, best high-pass filtered at 1 Hz.
    method : {"fastica", "infomax", "picard"}, default="fastica"
        FastICA, extended Infomax, or Picard, which solves the same problem as extended Infomax
        faster and needs the extra ``eegwork[picard]``.
    n_components : int, optional
        The most components to find. There are never more than the rank of `data`, which an
        average reference lowers by one.
    max_iter : int, default=200
        The most iterations.
    max_samples : int or None, default=20000
        Give the solver evenly spaced samples, no more than this or 30 times the square of the
        number of components, whichever is larger. None gives it all.
    %(random_state)s

    Returns
    -------
    unmixing : ndarray of shape (components, channels)
        ``unmixing @ data`` are the components. Each has unit variance.
    mixing : ndarray of shape (channels, components)
        Each component's pattern in microvolts, whose largest weight is positive. The component
        that explains the most variance comes first.

    See Also
    --------
    remove_components : Subtract components from a signal, and leave all else as it is.
    eegwork.preprocessing.ICACleaner : Remove clear eye components, and muscle components if asked,
        with one ICA a recording.

    Notes
    -----
    The model is::

        components = unmixing @ data,  data = mixing @ components

    The data are centred and whitened by PCA. FastICA (Hyvärinen, 1999) then maximises the log-cosh
    contrast. Extended Infomax (Lee et al., 1999) and Picard (Ablin et al., 2018) maximise the
    likelihood, for sub- and super-Gaussian sources.

    References
    ----------
    %(Ablin et al., 2018)s
    %(Hyvärinen, 1999)s
    %(Lee et al., 1999)s

    Examples
    --------
    >>> sources = np.random.default_rng(0).laplace(size=(2, 5000)) / np.sqrt(2)
    >>> unmixing, mixing = fit_ica(np.array([[9, 1], [4, 3]]) @ sources)
    >>> mixing.round().tolist()
    [[9.0, 1.0], [4.0, 3.0]]
    """
    seed = check_seed(random_state)
    array = check_signal(data, 2)
    if array.ndim != 2 or len(array) >= array.shape[1]:
        raise ValueError(
            f"ICA takes (channels, samples), with more samples than channels; got {array.shape}."
        )
    check_ica_options(method, n_components)
    check_integer("max_iter", max_iter, at_least=1)
    array = array - array.mean(axis=1, keepdims=True)
    covariance = array @ array.T / array.shape[1]
    variances, axes = np.linalg.eigh(covariance)
    kept = np.flatnonzero(variances > max(_RANK_TOLERANCE * variances[-1], 0))[::-1][:n_components]
    if not len(kept):
        raise UnsuitableDataError("Every channel is flat, so there is nothing to decompose.")
    if max_samples is not None:
        most = check_integer("max_samples", max_samples, at_least=1)
        step = math.ceil(array.shape[1] / max(most, _SAMPLES_PER_WEIGHT * len(kept) ** 2))
        array = array[:, ::step]

    axes = _largest_positive(axes[:, kept])
    unmixing = (axes / np.sqrt(variances[kept])).T
    if len(kept) > 1:
        rng = seed if isinstance(seed, np.random.RandomState) else np.random.RandomState(seed)
        solve = {"fastica": _fastica, "infomax": _infomax, "picard": _picard}[method]
        unmixing = solve(unmixing @ array, max_iter, rng) @ unmixing
    unmixing /= np.sqrt(((unmixing @ covariance) * unmixing).sum(axis=1, keepdims=True))
    mixing = _largest_positive(np.linalg.pinv(unmixing))
    mixing = mixing[:, np.argsort(-(mixing**2).sum(axis=0), kind="stable")]
    return np.linalg.pinv(mixing), mixing


@fill_doc
def remove_components(
    data: ArrayLike, unmixing: ArrayLike, mixing: ArrayLike, exclude: Sequence[int]
) -> np.ndarray:
    """Subtract components from a signal, and leave all else as it is.

    Parameters
    ----------
    data : array-like of shape (..., channels, samples)
        The signal.
    unmixing : array-like of shape (components, channels)
        From :func:`fit_ica`.
    mixing : array-like of shape (channels, components)
        From :func:`fit_ica`.
    exclude : sequence of int
        The components to remove, counted from 0.

    Returns
    -------
    ndarray of the same shape as `data`

    See Also
    --------
    fit_ica : Decompose a signal by independent component analysis (ICA).
    eegwork.preprocessing.ICACleaner : Remove clear eye components, and muscle components if asked,
        with one ICA a recording.

    Notes
    -----
    %(remove_components_notes)s

    References
    ----------
    %(Jung et al., 2000)s
    """
    array, unmixing, mixing = check_signal(data, 2), np.asarray(unmixing), np.asarray(mixing)
    if unmixing.shape != mixing.shape[::-1] or unmixing.shape[1:] != array.shape[-2:-1]:
        raise ValueError(
            f"For data of shape {array.shape}, unmixing must be (components, {array.shape[-2]}) "
            f"and mixing the other way round; got {unmixing.shape} and {mixing.shape}."
        )
    chosen = sorted({check_integer("Each component in exclude", number) for number in exclude})
    if chosen and chosen[-1] >= len(unmixing):
        raise ValueError(f"exclude names component {chosen[-1]}; the last is {len(unmixing) - 1}.")
    return array - mixing[:, chosen] @ (unmixing[chosen] @ array)


def check_ica_options(method: str, n_components: int | None) -> None:
    """Validate the options of `fit_ica`, and that the solver is installed."""
    check_option("method", method, METHODS)
    if n_components is not None:
        check_integer("n_components", n_components, at_least=1)
    if method == "picard":
        import_extra("picard", "picard", "method='picard'")


def _largest_positive(columns: np.ndarray) -> np.ndarray:
    return columns * np.sign(columns[np.abs(columns).argmax(axis=0), range(columns.shape[1])])


def _fastica(white: np.ndarray, max_iter: int, rng: np.random.RandomState) -> np.ndarray:
    """Step the solver, whose own test of convergence would wait for the Gaussian components."""
    from sklearn.decomposition import fastica

    tolerance = max(1e-4, len(white) / white.shape[1])  # the sampling error is no smaller
    rotation = np.linalg.qr(rng.normal(size=(len(white), len(white))))[0]
    one_step = {"fun": _log_cosh_slopes, "max_iter": 1, "tol": 1e300}
    for iteration in range(max_iter):
        previous = rotation
        rotation = fastica(
            white.T, whiten=False, w_init=previous, compute_sources=False, **one_step
        )[1]
        if iteration % 5 == 4 and iteration > 5:
            size = np.abs(rotation @ white, dtype=np.float32)
            contrast = (size + np.log1p(np.exp(-2 * size))).mean(axis=1) - math.log(2)
            clear = np.abs(contrast - _GAUSSIAN_LOG_COSH) > _CLEAR_CONTRAST
            if (1 - np.abs((rotation * previous).sum(axis=1)[clear]) < tolerance).all():
                break
    return rotation


def _log_cosh_slopes(sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute FastICA's default contrast with tanh in single precision, which is much faster."""
    slope = np.tanh(sources, dtype=np.float32).astype(np.float64)
    return slope, 1 - np.einsum("ij,ij->i", slope, slope) / slope.shape[1]


def _infomax(white: np.ndarray, max_iter: int, rng: np.random.RandomState) -> np.ndarray:
    import mne

    with mne.use_log_level("error"):
        return mne.preprocessing.infomax(
            white.T, extended=True, max_iter=max_iter, random_state=rng
        )


def _picard(white: np.ndarray, max_iter: int, rng: np.random.RandomState) -> np.ndarray:
    picard = import_extra("picard", "picard", "method='picard'").picard
    options = {"ortho": False, "extended": True, "whiten": False, "tol": 1e-4}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge")
        return picard(white, max_iter=max_iter, random_state=rng, **options)[1]
