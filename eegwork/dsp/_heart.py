"""Heartbeats in an ECG."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number
from eegwork.dsp._checks import check_live_signal
from eegwork.dsp._dwt import reconstruct_levels
from eegwork.dsp._limits import warn_on_rate
from eegwork.dsp._resample import resample

QRS_TOP = 22.5  # Hz; at the rate below, levels 3 and 4 cover 5.6 Hz to this
_RATE = 180
_REFRACTORY = 0.28  # seconds; a rate of 214 a minute
_LONGEST_INTERVAL = 2.0  # seconds; a rate of 30 a minute
_NEIGHBOURS = 5  # stretches of that length, whose highest peaks give a beat's usual height
_LEAST_HEIGHT = 0.5  # of the usual height
_LEAST_HEIGHT_IN_GAP = 0.3
_GAP = 1.6  # usual intervals, in which a beat is sought again
_EDGE = 0.04  # seconds; nearer to an end than this, a beat is cut in two
_QRS = 0.06  # seconds, to each side of a beat
_T_WAVE = 0.4  # seconds; so soon after a beat, a peak must have most of its height
_LEAST_HEIGHT_AFTER_BEAT = 0.75
_LEAST_CONTRAST = 3.0  # noise and EEG give about 2, and a noisy ECG 4
_ROUNDING = 1e-7  # microvolts; what a filter leaves of a flat line
_TOLERANCE = 0.3  # of the median interval


@fill_doc
def heartbeats(ecg: ArrayLike, sfreq: float) -> np.ndarray:
    """Detect the R peaks of the heartbeats in an ECG.

    The signal is resampled to 180 Hz and reconstructed from the sym4 levels that cover 5.6-22.5 Hz,
    where the QRS complex stands out. A beat is a peak of half the usual height nearby, or a lower
    one that fills a gap in the rhythm. Either polarity will do, and any rate from 32 to 200 a
    minute. A sharp artefact can pass for a beat. It needs the extra ``wavelets``.

    Parameters
    ----------
    ecg : array-like of shape (samples,)
        One channel, of 1.5 s or more, in microvolts. It is an error if no beats stand out from
        the rest of the signal, as in noise or EEG.
    %(sfreq)s

    Returns
    -------
    ndarray of shape (beats,)
        The time of each R peak, in seconds from the first sample.

    See Also
    --------
    wavelet_reconstruct : Reconstruct a signal from some of its wavelet levels.
    eegwork.features.HeartRate : The heart rate in each epoch, in beats a minute.

    Notes
    -----
    This is a wavelet QRS detector (compare Martínez et al., 2004), whose thresholds are eegwork's
    own.

    References
    ----------
    %(Martínez et al., 2004)s
    """
    signal = check_live_signal(ecg)
    if signal.ndim != 1:
        raise ValueError(f"ecg must be one channel, of shape (samples,); got {signal.shape}.")
    check_ecg(sfreq, len(signal))
    warn_on_rate(QRS_TOP, sfreq)
    (times,) = find_beats(signal[None], sfreq)
    if not len(times):
        raise UnsuitableDataError(
            "No heartbeats stand out in this signal. Check that it is the ECG, that its electrode "
            f"was on, and that the rate is {sfreq:g} Hz."
        )
    return times


def check_ecg(sfreq: float, n_times: int) -> None:
    """Raise unless signals of this rate and length can show heartbeats."""
    check_number("To show heartbeats, sfreq", sfreq, above=2 * QRS_TOP)
    if n_times + 0.5 < 1.5 * sfreq:
        raise UnsuitableDataError(
            f"A signal of {n_times / sfreq:g} s is too short to find heartbeats in. Use 1.5 s or "
            "more, and better 5 s."
        )


def find_beats(data: np.ndarray, sfreq: float) -> list[np.ndarray]:
    """Return the beats in seconds of each of (signals, samples); none where it is no ECG."""
    rate = sfreq * float(Fraction(_RATE / sfreq).limit_denominator(500))
    qrs = reconstruct_levels(resample(data, sfreq, rate), "sym4", 4, {3, 4})
    return [_beats(row, rate) for row in qrs]


def beats_a_minute(times: np.ndarray) -> float:
    """Return the rate from the intervals near the median one, or NaN if they are under half."""
    intervals = np.diff(times)
    if not len(intervals):
        return np.nan
    # A missed beat doubles an interval, and an artefact splits one.
    usual = np.sort(intervals)[len(intervals) // 2]
    regular = intervals[np.abs(intervals - usual) <= _TOLERANCE * usual]
    if 2 * len(regular) < len(intervals) or usual > 1.1 * _LONGEST_INTERVAL:
        return np.nan
    return 60 / regular.mean()


def _beats(qrs: np.ndarray, rate: float) -> np.ndarray:
    # All beats are timed on the same wave, even where R and S are of about one size.
    largest = _peaks(np.abs(qrs), rate)
    upright = -qrs if np.sign(qrs[largest]).sum() < 0 else qrs
    peaks = _peaks(upright, rate)
    if not len(peaks) or _contrast(upright, peaks, rate) < _LEAST_CONTRAST:
        return np.empty(0)
    left, middle, right = (upright[peaks + step] for step in (-1, 0, 1))
    return (peaks + 0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-30)) / rate


def _contrast(qrs: np.ndarray, peaks: np.ndarray, rate: float) -> float:
    """Compare the beats' median height with the upper quartile of what lies between them."""
    between = np.ones(len(qrs), dtype=bool)
    reach = round(_QRS * rate)
    between[np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, len(qrs) - 1)] = False
    return np.median(qrs[peaks]) / max(np.quantile(np.abs(qrs[between]), 0.75), _ROUNDING)


def _peaks(qrs: np.ndarray, rate: float) -> np.ndarray:
    """Return the samples of the peaks that are high enough for beats."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    peaks, _ = find_peaks(qrs, height=_ROUNDING, distance=round(_REFRACTORY * rate))
    peaks = peaks[(peaks >= _EDGE * rate) & (peaks < len(qrs) - _EDGE * rate)]
    count = max(int(len(qrs) / rate / _LONGEST_INTERVAL), 1)
    highest = np.maximum.reduceat(qrs, np.arange(count) * len(qrs) // count)
    usual = median_filter(highest, _NEIGHBOURS, mode="reflect")
    usual = np.maximum(usual, max(0.2 * np.median(highest), _ROUNDING))
    heights = qrs[peaks] / usual[peaks * count // len(qrs)]
    is_beat = heights >= _LEAST_HEIGHT
    lower = qrs[peaks[1:]] < _LEAST_HEIGHT_AFTER_BEAT * qrs[peaks[:-1]]
    is_beat[1:] &= ~(lower & (np.diff(peaks) < _T_WAVE * rate))
    found = np.flatnonzero(is_beat)
    if len(found) > 2:
        intervals = median_filter(np.diff(peaks[found]), 9, mode="reflect")
        for (before, after), interval in zip(pairwise(found), intervals, strict=True):
            if peaks[after] - peaks[before] > _GAP * interval:
                inside = np.arange(before + 1, after)
                room = np.minimum(peaks[inside] - peaks[before], peaks[after] - peaks[inside])
                in_time = room > (1 - _TOLERANCE) * interval
                is_beat[inside] = in_time & (heights[inside] >= _LEAST_HEIGHT_IN_GAP)
    return peaks[is_beat]
