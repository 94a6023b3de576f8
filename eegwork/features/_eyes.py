"""Blinks and eye movements as features."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage, signal

from eegwork._core._columns import Column, eye_column
from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._core._needs import Needs
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, listing
from eegwork.data._channel_names import bare_name, channel_key, classify_channels
from eegwork.data._channels import check_names, find_channels
from eegwork.data._windows import Windows
from eegwork.features._base import EpochFeature
from eegwork.features._beside import with_channels

SLOW = (0.5, 3.0)  # Hz. It ends well below theta, which workload raises at the same electrodes
_SHORTEST = 1.0  # seconds: a blink, and enough beside it to tell it from a step
_VERTICAL = re.compile(r"v(ert(ical)?)?eog?|eogv(ert(ical)?)?")
_HORIZONTAL = re.compile(r"h(or(izontal)?)?eog?|eogh(or(izontal)?)?")
_ROWS = [re.compile(rf"{row}(z|\d+h?)") for row in ("fp", "af", "f")]  # from the eyes backwards
_EARS = ("tp9", "tp10", "m1", "m2", "a1", "a2")
# Left and right, from the pair that sees most of a sideways glance to the one that sees least.
_PAIRS = (
    "heogl heogr", "loc roc", "eogl eogr", "leog reog", "eogleft eogright", "f9 f10", "af7 af8",
    "f7 f8", "f5 f6", "fp1 fp2", "af3 af4", "f3 f4", "f1 f2",
)  # fmt: skip


@fill_doc
class EyeActivity(EpochFeature):
    """The blink rate, and the vertical and horizontal activity of the eyes, in each epoch.

    The columns are ``eye_blinks`` in blinks a minute, and ``eye_vertical`` and ``eye_horizontal``
    in log10 of µV/s. The last is left out if no channels show it, as where Fz is the only frontal
    one. Epochs must last 1 s or more. Put the stage before any step that removes the eyes.

    This is not brain activity, so a model that uses it says nothing about the brain. But frontal
    channels also hold the brain's slow waves, which only an EOG keeps out.

    Parameters
    ----------
    vertical : list of str, optional
        The EOG or EEG channels whose mean shows blinks. By default an EOG that is named as
        vertical, such as VEOG; or else the foremost row of electrodes (Fp, AF or F); or else the
        first EOG.
    reference : list of str, optional
        The channels whose mean is subtracted from that, such as one below the eye. If `vertical`
        is left to be a row of electrodes, the default is those at the ears (TP9, TP10, M1, M2, A1,
        A2), since a headband with its reference on the forehead shows blinks there. Otherwise none.
    horizontal : list of str, optional
        A left and a right channel, or one bipolar channel; an empty list leaves the column out. By
        default an EOG that is named as horizontal, such as HEOG, or LOC and ROC; or else the
        frontal pair nearest to the corners of the eyes, such as F7 and F8.
    threshold : float, default=40.0
        The least height of a blink, in µV.
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    vertical_, reference_, horizontal_ : list of str
        The channels that are used.

    See Also
    --------
    eegwork.evaluation.controls : Ask whether a score is workload.
    eegwork.preprocessing.ICACleaner : Remove the eyes from the signal.

    Notes
    -----
    The vertical signal is averaged over 0.1 s, and its running median over 1 s is subtracted, which
    leaves a blink and removes a step. A blink is then a peak above `threshold`; in a restless epoch
    it must also exceed four robust standard deviations, or else twice the threshold. Amplifiers
    differ in sign, so peaks count on the side of the epoch's largest. Any other brief, large wave
    counts too, and a flutter of more than two blinks a second is not counted in full.

    An activity is the root mean square of the signal's slope from 0.5 to 3 Hz, from one periodogram
    of the epoch. Plain power would mostly measure the slowest waves, which hide small saccades.

    Examples
    --------
    >>> import eegwork as ew
    >>> X, y, groups = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=10))
    >>> ew.EyeActivity().fit_transform(X).columns.tolist()
    ['eye_blinks', 'eye_vertical']
    """

    _needs = Needs(rows_only=False)  # Windows made of mne.Epochs lack the EOG

    def __init__(
        self,
        *,
        vertical: Sequence[str] | None = None,
        reference: Sequence[str] | None = None,
        horizontal: Sequence[str] | None = None,
        threshold: float = 40.0,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.vertical = vertical
        self.reference = reference
        self.horizontal = horizontal
        self.threshold = threshold
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _as_epochs(self, X: Any) -> Epochs:
        """Return rows whose channels are the EEG and the EOG."""
        epochs = super()._as_epochs(X)
        if not isinstance(epochs, Windows):
            return epochs
        if not isinstance(X, Windows):
            return with_channels(X, epochs, "eog", _find_all)
        if eog := shared_channels(epochs, "eog"):
            return with_channels(X, epochs, "eog", partial(_find, [*epochs.ch_names, *eog]))
        return epochs

    def _pick(self, available: list[str]) -> list[str]:
        vertical = self._given("vertical", available)
        ears: list[str] = []
        if vertical is None:
            vertical, ears = _find_vertical(available)
        if not vertical:
            raise ValueError("vertical must name at least one channel.")
        reference = self._given("reference", available)
        horizontal = self._given("horizontal", available)
        if horizontal is not None and len(horizontal) > 2:
            raise ValueError(
                "horizontal must be a left and a right channel, or one bipolar channel; got "
                f"{listing(horizontal)}."
            )
        self.vertical_ = vertical
        self.reference_ = ears if reference is None else reference
        self.horizontal_ = _find_horizontal(available) if horizontal is None else horizontal
        return list(dict.fromkeys([*self.vertical_, *self.reference_, *self.horizontal_]))

    def _given(self, parameter: str, available: list[str]) -> list[str] | None:
        """Return the channels that a parameter names, as the data spell them."""
        if (names := getattr(self, parameter)) is None:
            return None
        if isinstance(names, list | tuple) and not names:
            return []
        where = f"the data given to EyeActivity, for {parameter}"
        rows = find_channels(check_names(names, parameter), available, where)
        return [available[row] for row in rows]

    def _plan(self, n_times: int) -> Plan:
        check_number("threshold", self.threshold, above=0)
        if n_times < round(_SHORTEST * self.sfreq_):
            raise UnsuitableDataError(
                f"EyeActivity needs epochs of {_SHORTEST:g} s or more, and these have "
                f"{n_times / self.sfreq_:.2g} s. Cut longer ones."
            )
        return Plan(self._compute)

    def _compute(self, epochs: np.ndarray) -> np.ndarray:
        def mean(names: list[str]) -> Any:
            rows = [self.ch_names_.index(name) for name in names]
            return epochs[:, rows].mean(axis=1) if rows else 0.0

        vertical = mean(self.vertical_) - mean(self.reference_)
        blinks = count_blinks(vertical, self.sfreq_, self.threshold)
        columns = [blinks * 60 * self.sfreq_ / epochs.shape[2], _activity(vertical, self.sfreq_)]
        if self.horizontal_:
            horizontal = mean(self.horizontal_[:1]) - mean(self.horizontal_[1:])
            columns.append(_activity(horizontal, self.sfreq_))
        return np.column_stack(columns)

    def _describe(self) -> list[Column]:
        vertical = [*self.vertical_, *self.reference_]
        columns = [eye_column("blinks", vertical), eye_column("vertical", vertical)]
        if self.horizontal_:
            columns.append(eye_column("horizontal", self.horizontal_))
        return columns


def shared_channels(X: Windows, kind: str) -> list[str]:
    """Name the channels of a kind, beside the EEG, that every recording has."""
    names = [[name for name, its in one.aux_channels if its == kind] for one in X.recordings]
    return [name for name in names[0] if all(name in others for others in names)]


def count_blinks(vertical: np.ndarray, sfreq: float, threshold: float) -> np.ndarray:
    """Count the blinks in each row of (epochs, samples)."""
    step = max(int(sfreq // 40), 1)  # a blink needs no finer grid, and the median is slow
    smooth = ndimage.uniform_filter1d(vertical, max(round(0.1 * sfreq), 1))[:, ::step]
    rate = sfreq / step
    waves = smooth - ndimage.median_filter(smooth, (1, round(rate) | 1), mode="nearest")
    deviations = np.median(np.abs(waves), axis=1) / 0.6745
    counts = []
    for wave, deviation in zip(waves, deviations, strict=True):
        upright = wave if wave.max() >= -wave.min() else -wave
        # A run of blinks raises the deviation itself, hence the upper limit.
        height = np.clip(4 * deviation, threshold, 2 * threshold)
        peaks, _ = signal.find_peaks(
            upright, height, distance=max(0.25 * rate, 1), prominence=height / 2
        )
        counts.append(len(peaks))
    return np.array(counts)


def _activity(waves: np.ndarray, sfreq: float) -> np.ndarray:
    """Give log10 of the slope of each row's slow waves; NaN for a flat one."""
    # A taper that is mostly flat counts an event alike wherever in the epoch it falls.
    freqs, density = signal.periodogram(waves, sfreq, ("tukey", 0.25), detrend="linear")
    slow = (freqs >= SLOW[0]) & (freqs <= SLOW[1])
    power = (density * (2 * np.pi * freqs) ** 2)[:, slow].sum(axis=1) * freqs[1]
    return np.log10(np.where((np.ptp(waves, axis=1) > 0) & (power > 0), power, np.nan)) / 2


def _find_vertical(names: list[str]) -> tuple[list[str], list[str]]:
    """Return the channels that show blinks, and those to subtract."""
    if named := [name for name in names if _VERTICAL.fullmatch(_word(name))]:
        return named[:1], []
    for row in _ROWS:
        if frontal := [name for name in names if row.fullmatch(channel_key(name))]:
            return frontal, [name for name in names if channel_key(name) in _EARS]
    kinds = classify_channels(names)
    if "eog" not in kinds:
        raise UnsuitableDataError(
            f"There is no EOG, and none of {listing(names)} is named as a frontal channel. Name "
            "the channels when reading, or give EyeActivity those near the eyes as vertical=."
        )
    return [names[kinds.index("eog")]], []


def _find_horizontal(names: list[str]) -> list[str]:
    if named := [name for name in names if _HORIZONTAL.fullmatch(_word(name))]:
        return named[:1]
    spelling = {_word(name): name for name in names}
    for left, right in map(str.split, _PAIRS):
        if left in spelling and right in spelling:
            return [spelling[left], spelling[right]]
    return []


def _word(name: str) -> str:
    return bare_name(channel_key(name))


def _find(
    wanted: list[str], names: Sequence[str], kinds: Sequence[str | None], where: str
) -> tuple[list[int], list[str]]:
    return find_channels(wanted, names, where), wanted


def _find_all(
    names: Sequence[str], kinds: Sequence[str | None], where: str
) -> tuple[list[int], list[str]]:
    return list(range(len(names))), list(names)
