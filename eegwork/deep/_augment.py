"""Random changes to an epoch that should leave its meaning as it is. They need only NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eegwork._core._seeds import generator_of
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, check_option
from eegwork.data._units import real_array

SHIFT = (0.04, 0.24)  # seconds
MASK = (0.08, 0.72)  # seconds
STOP_WIDTH, STOP_RANGE = 5.0, (3.0, 83.0)  # Hz
NOISE = (0.02, 0.2)  # of the epoch's range
FREQUENCY_SHIFT = 2.0  # Hz
MOST = 0.9  # the share of an epoch that a shift or a mask may take

Rng = np.random.Generator
Change = Callable[[np.ndarray, float, int, Rng], np.ndarray]


@fill_doc
def time_shift(
    epochs: ArrayLike, sfreq: float, *, strength: int = 1, random_state: Any = None
) -> np.ndarray:
    """Move each epoch by 0.04 to 0.24 s, either way, and fill the gap with a mirror image.

    Parameters
    ----------
    epochs : array-like of shape (epochs, channels, samples) or (channels, samples)
        They are not changed. Each epoch gets a draw of its own, which its channels share.
    %(sfreq)s
    strength : {1, 2, 3}, default=1
        Multiplies the longest shift, up to 90 % of the epoch.
    random_state : int, RandomState, Generator or None, default=None
        The seed.

    Returns
    -------
    ndarray
        Of the same shape.

    See Also
    --------
    augment : Give each epoch two different augmentations of the five, picked at random.

    Notes
    -----
    An augmentation for contrastive learning on EEG (compare Mohsenvand et al., 2020):
    ``new(t) = x(t - shift)``.

    References
    ----------
    %(Mohsenvand et al., 2020)s
    """
    return _apply(_shift, epochs, sfreq, strength, random_state)


@fill_doc
def time_mask(
    epochs: ArrayLike, sfreq: float, *, strength: int = 1, random_state: Any = None
) -> np.ndarray:
    """Set 0.08 to 0.72 s of each epoch to mid-scale, halfway between its lowest and highest value.

    Parameters
    ----------
    epochs : array-like of shape (epochs, channels, samples) or (channels, samples)
        They are not changed. Each epoch gets a draw of its own, which its channels share.
    %(sfreq)s
    strength : {1, 2, 3}, default=1
        Multiplies the longest mask, up to 90 % of the epoch.
    random_state : int, RandomState, Generator or None, default=None
        The seed.

    Returns
    -------
    ndarray
        Of the same shape.

    See Also
    --------
    augment : Give each epoch two different augmentations of the five, picked at random.

    Notes
    -----
    An augmentation for EEG (compare Rommel et al., 2022). The mask has hard edges.

    References
    ----------
    %(Rommel et al., 2022)s
    """
    return _apply(_mask, epochs, sfreq, strength, random_state)


@fill_doc
def band_stop(
    epochs: ArrayLike, sfreq: float, *, strength: int = 1, random_state: Any = None
) -> np.ndarray:
    """Remove a band 5 Hz wide, which lies within 3 to 83 Hz and below the Nyquist frequency.

    Parameters
    ----------
    epochs : array-like of shape (epochs, channels, samples) or (channels, samples)
        They are not changed. Each epoch gets a draw of its own, which its channels share.
    %(sfreq)s
    strength : {1, 2, 3}, default=1
        Multiplies the width.
    random_state : int, RandomState, Generator or None, default=None
        The seed.

    Returns
    -------
    ndarray
        Of the same shape.

    See Also
    --------
    augment : Give each epoch two different augmentations of the five, picked at random.

    Notes
    -----
    An augmentation for EEG (compare Rommel et al., 2022). The band's bins of the epoch's FFT are
    set to 0.

    References
    ----------
    %(Rommel et al., 2022)s
    """
    return _apply(_stop, epochs, sfreq, strength, random_state)


@fill_doc
def add_noise(epochs: ArrayLike, *, strength: int = 1, random_state: Any = None) -> np.ndarray:
    """Add white Gaussian noise, with a standard deviation of 0.02 to 0.2 of the epoch's range.

    Parameters
    ----------
    epochs : array-like of shape (epochs, channels, samples) or (channels, samples)
        They are not changed. Each epoch gets a draw of its own, which its channels share.
    strength : {1, 2, 3}, default=1
        Multiplies the largest standard deviation.
    random_state : int, RandomState, Generator or None, default=None
        The seed.

    Returns
    -------
    ndarray
        Of the same shape.

    See Also
    --------
    augment : Give each epoch two different augmentations of the five, picked at random.

    Notes
    -----
    An augmentation for EEG (compare Rommel et al., 2022): ``new = x + normal(0, share * (max(x) -
    min(x)))``.

    References
    ----------
    %(Rommel et al., 2022)s
    """
    return _apply(_noise, epochs, 1.0, strength, random_state)


@fill_doc
def frequency_shift(
    epochs: ArrayLike, sfreq: float, *, strength: int = 1, random_state: Any = None
) -> np.ndarray:
    """Move the whole spectrum of each epoch by up to 2 Hz, either way, but not its offset.

    Parameters
    ----------
    epochs : array-like of shape (epochs, channels, samples) or (channels, samples)
        They are not changed. Each epoch gets a draw of its own, which its channels share.
    %(sfreq)s
    strength : {1, 2, 3}, default=1
        Multiplies the largest shift.
    random_state : int, RandomState, Generator or None, default=None
        The seed.

    Returns
    -------
    ndarray
        Of the same shape.

    See Also
    --------
    augment : Give each epoch two different augmentations of the five, picked at random.

    Notes
    -----
    An augmentation for EEG (Rommel et al., 2022). With the analytic signal ``z`` of the epoch less
    its mean::

        new(t) = mean + Re(z(t) * exp(2j * pi * shift * t))

    References
    ----------
    %(Rommel et al., 2022)s
    """
    return _apply(_detune, epochs, sfreq, strength, random_state)


@fill_doc
def augment(
    epochs: ArrayLike, sfreq: float, *, strength: int = 1, random_state: Any = None
) -> np.ndarray:
    """Give each epoch two different augmentations of the five, picked at random.

    Parameters
    ----------
    epochs : array-like of shape (epochs, channels, samples) or (channels, samples)
        They are not changed. Each epoch gets a draw of its own, which its channels share.
    %(sfreq)s
    strength : {1, 2, 3}, default=1
        Passed to both.
    random_state : int, RandomState, Generator or None, default=None
        The seed.

    Returns
    -------
    ndarray
        Of the same shape.

    See Also
    --------
    time_shift : Move each epoch by 0.04 to 0.24 s, either way, and fill the gap with a mirror
        image.
    time_mask : Set 0.08 to 0.72 s of each epoch to mid-scale, halfway between its lowest and
        highest value.
    band_stop : Remove a band 5 Hz wide, which lies within 3 to 83 Hz and below the Nyquist
        frequency.
    add_noise : Add white Gaussian noise, with a standard deviation of 0.02 to 0.2 of the epoch's
        range.
    frequency_shift : Move the whole spectrum of each epoch by up to 2 Hz, either way, but not its
        offset.
    TripletEncoder : Embed epochs with an EEGNet that is trained on the triplet loss.

    Notes
    -----
    This is data augmentation for EEG (compare Mohsenvand et al., 2020; Rommel et al., 2022).

    References
    ----------
    %(Mohsenvand et al., 2020)s
    %(Rommel et al., 2022)s

    Examples
    --------
    >>> epochs = np.random.default_rng(0).uniform(size=(10, 8, 500))
    >>> augment(epochs, 250, strength=2, random_state=0).shape
    (10, 8, 500)
    """
    return _apply(two_changes, epochs, sfreq, strength, random_state)


def make_rng(random_state: Any) -> Rng:
    """Turn scikit-learn's `random_state`, or a Generator, into a Generator."""
    return random_state if isinstance(random_state, Rng) else generator_of(random_state)


def check_strength(strength: Any) -> int:
    """Return `strength`, or raise unless it is 1, 2 or 3."""
    check_option("strength", strength, (1, 2, 3))
    return int(strength)


def two_changes(epochs: np.ndarray, sfreq: float, strength: int, rng: Rng) -> np.ndarray:
    """Do the work of `augment` on checked epochs (epochs, channels, samples)."""
    changes = (_shift, _mask, _stop, _noise, _detune)
    picks = rng.random((len(epochs), len(changes))).argsort(axis=1)[:, :2]
    result = epochs.copy()
    for turn in picks.T:
        for position, change in enumerate(changes):
            if (rows := turn == position).any():
                result[rows] = change(result[rows], sfreq, strength, rng)
    return result


def _apply(change: Change, epochs: Any, sfreq: Any, strength: Any, random_state: Any) -> np.ndarray:
    data = real_array(epochs, "epochs")
    if data.ndim not in (2, 3) or not data.size:
        raise ValueError(
            "epochs must have the shape (epochs, channels, samples) or (channels, samples), and "
            f"not be empty; got {data.shape}."
        )
    if not np.isfinite(data).all():
        raise ValueError("epochs holds NaN or infinite values. Leave out those epochs.")
    options = check_number("sfreq", sfreq, above=0), check_strength(strength)
    stack = data.reshape(-1, *data.shape[-2:])
    return change(stack, *options, make_rng(random_state)).reshape(data.shape)


def _lengths(
    limits: tuple[float, float], epochs: np.ndarray, sfreq: float, strength: int, rng: Rng
) -> np.ndarray:
    """Draw a number of samples for each epoch, between `limits` in seconds."""
    shortest = max(int(np.ceil(limits[0] * sfreq - 1e-9)), 1)
    longest = int(min(limits[1] * strength * sfreq, MOST * epochs.shape[2]) + 1e-9)
    if longest < shortest:
        raise UnsuitableDataError(
            f"Epochs of {epochs.shape[2]} samples at {sfreq:g} Hz are too short to shift or mask "
            f"by {limits[0]:g} s. Samples are on the last axis, and sfreq is in Hz."
        )
    return rng.integers(shortest, longest, len(epochs), endpoint=True)


def _shift(epochs: np.ndarray, sfreq: float, strength: int, rng: Rng) -> np.ndarray:
    shifts = _lengths(SHIFT, epochs, sfreq, strength, rng) * rng.choice([-1, 1], len(epochs))
    last = epochs.shape[2] - 1
    source = last - np.abs(last - np.abs(np.arange(last + 1) - shifts[:, None]))
    return np.take_along_axis(epochs, source[:, None], axis=2)


def _mask(epochs: np.ndarray, sfreq: float, strength: int, rng: Rng) -> np.ndarray:
    lengths = _lengths(MASK, epochs, sfreq, strength, rng)[:, None, None]
    since = np.arange(epochs.shape[2]) - rng.integers(epochs.shape[2] - lengths, endpoint=True)
    middle = (epochs.min(axis=(1, 2)) + epochs.max(axis=(1, 2))) / 2
    return np.where((since >= 0) & (since < lengths), middle[:, None, None], epochs)


def _stop(epochs: np.ndarray, sfreq: float, strength: int, rng: Rng) -> np.ndarray:
    width, bottom, top = STOP_WIDTH * strength, STOP_RANGE[0], min(STOP_RANGE[1], sfreq / 2)
    if top - bottom < width:
        raise UnsuitableDataError(
            f"At {sfreq:g} Hz, no band {width:g} Hz wide fits between {bottom:g} Hz and the "
            "Nyquist frequency. Use a lower strength or a higher sampling rate."
        )
    low = rng.uniform(bottom, top - width, (len(epochs), 1, 1))
    freqs = fft.rfftfreq(epochs.shape[2], 1 / sfreq)
    return fft.irfft(fft.rfft(epochs) * ((freqs < low) | (freqs >= low + width)), epochs.shape[2])


def _noise(epochs: np.ndarray, sfreq: float, strength: int, rng: Rng) -> np.ndarray:
    sigma = rng.uniform(NOISE[0], NOISE[1] * strength, len(epochs)) * np.ptp(epochs, axis=(1, 2))
    return epochs + sigma[:, None, None] * rng.standard_normal(epochs.shape, dtype=np.float32)


def _detune(epochs: np.ndarray, sfreq: float, strength: int, rng: Rng) -> np.ndarray:
    n_times = epochs.shape[2]
    shifts = rng.uniform(-1, 1, (len(epochs), 1, 1)) * FREQUENCY_SHIFT * strength
    phase = (2 * np.pi * shifts * np.arange(n_times) / sfreq).astype(epochs.dtype)
    offset = epochs.mean(axis=2, keepdims=True)
    centred = epochs - offset
    hilbert = fft.irfft(-1j * fft.rfft(centred), n_times)
    return offset + centred * np.cos(phase) - hilbert * np.sin(phase)
