"""Telling eye and muscle components by their time course and their pattern."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from scipy import fft, signal

from eegwork.data._channel_names import normalize_name, standard_montage
from eegwork.preprocessing._usable_signal import Prepared

SCORES = (
    "blinks",
    "amplitude",
    "background",
    "skewness",
    "slow",
    "fast",
    "frontal",
    "spread",
    "eog",
)


def score_components(
    prepared: Prepared, unmixing: np.ndarray, mixing: np.ndarray, ch_names: Sequence[str]
) -> dict[str, np.ndarray]:
    """Compute the `SCORES` of each component; NaN where the data cannot tell."""
    sources, sfreq = unmixing @ prepared.eeg, prepared.sfreq
    sources -= sources.mean(axis=1, keepdims=True)
    skewness = np.einsum("ij,ij,ij->i", sources, sources, sources) / sources.shape[1]
    signs = np.where(skewness < 0, -1.0, 1.0)
    weights = np.sort(np.abs(mixing), axis=0)
    upright = sources * signs[:, np.newaxis]
    blinks, heights, background = np.array([_peaks(source, sfreq) for source in upright]).T

    length = min(round(sfreq), sources.shape[1])
    seconds = sources[:, : sources.shape[1] // length * length].reshape(len(sources), -1, length)
    power = (np.abs(fft.rfft(seconds * signal.get_window("hann", length))) ** 2).mean(axis=1)
    freqs = fft.rfftfreq(length, 1 / sfreq)
    total = power.sum(axis=1)

    eog = prepared.eog[prepared.eog.std(axis=1) > 1e-6]
    unknown = np.full(len(sources), np.nan)
    return {
        "blinks": blinks,
        "amplitude": heights * weights[-1],
        "background": background * weights[-1],
        "skewness": skewness,
        "slow": power[:, freqs < 7.5].sum(axis=1) / total,
        "fast": power[:, freqs >= 20].sum(axis=1) / total,
        "frontal": _frontal(mixing, signs, ch_names),
        "spread": weights[-2] / weights[-1],
        "eog": np.abs(_correlation(sources, eog)).max(axis=1) if len(eog) else unknown,
    }


def label_component(scores: Mapping[str, float]) -> tuple[str, str, bool]:
    """Return a component's label, the evidence, and whether it holds little but the artefact."""
    blinks, amplitude, _, skewness, slow, fast, frontal, spread, eog = (scores[n] for n in SCORES)
    skewness, evidence = abs(skewness), f"{blinks:.0f} blinks of {amplitude:.0f} µV"
    if blinks >= 3 and amplitude >= 30 and slow >= 0.7:
        if skewness >= 1 and frontal >= 0.8:
            return "eye", f"{evidence}, frontal pattern", True
        if skewness >= 1 and eog >= 0.4 and not frontal < 0:
            return "eye", f"{evidence}, seen in the EOG (r = {eog:.2f})", True
        if (
            np.isnan(frontal)
            and skewness >= 1.5
            and blinks >= 5
            and amplitude >= 60
            and spread >= 0.4
        ):
            return "eye", f"{evidence}, in several channels", True
    if eog >= 0.7 and slow >= 0.7 and not frontal < -0.5:
        return "eye", f"follows the EOG (r = {eog:.2f})", True
    if has_blinks(scores) and blinks >= 5 and amplitude >= 50 and slow >= 0.45 and frontal >= 0.85:
        return "eye", f"{evidence} amid brain activity, frontal pattern", False
    if fast >= 0.5:
        return "muscle", f"{fast:.0%} of its power is above 20 Hz", True
    return "other", "neither clearly eye nor muscle", True


def has_blinks(scores: Mapping[str, float]) -> bool:
    """Tell whether a component has several brief peaks, mostly on one side."""
    return scores["blinks"] >= 3 and abs(scores["skewness"]) >= 0.4


def _peaks(source: np.ndarray, sfreq: float) -> tuple[int, float, float]:
    """Count the clear peaks of a blink's width; give their height, and the deviation between."""
    background = np.median(np.abs(source[::4] - np.median(source[::4]))) / 0.6745
    _, peaks = signal.find_peaks(
        source,
        height=4 * background,
        distance=max(0.25 * sfreq, 1),
        width=(0.05 * sfreq, 0.5 * sfreq),
        wlen=max(round(1.5 * sfreq), 3),
    )
    heights = peaks["prominences"]
    return len(heights), np.median(heights) if len(heights) else 0.0, background


def _frontal(mixing: np.ndarray, signs: np.ndarray, ch_names: Sequence[str]) -> np.ndarray:
    """Correlate each pattern with a blink's, which no reference changes."""
    field = np.array([_blink_field().get(normalize_name(name), np.nan) for name in ch_names])
    known = np.isfinite(field)
    if known.sum() < 3 or field[known].max() < 1.5 * field[known].min():
        return np.full(mixing.shape[1], np.nan)
    match = _correlation(mixing[known].T, field[np.newaxis, known])[:, 0]
    # Either the peaks are positive at the front, or, on an amplifier that inverts the signal,
    # the largest weight lies there.
    return np.maximum(match, match * signs)


@cache
def _blink_field() -> dict[str, float]:
    """Give each electrode a weight that falls with the square of its distance from the eyes."""
    positions = standard_montage().get_positions()
    eyes = positions["nasion"] + np.array([[-0.032, -0.02, 0.0], [0.032, -0.02, 0.0]])
    return {
        name: float((1 / ((eyes - place) ** 2).sum(axis=1)).sum())
        for name, place in positions["ch_pos"].items()
    }


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    first, second = (rows - rows.mean(axis=1, keepdims=True) for rows in (first, second))
    norms = np.outer(np.linalg.norm(first, axis=1), np.linalg.norm(second, axis=1))
    return first @ second.T / np.maximum(norms, 1e-30)
