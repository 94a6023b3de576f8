"""The filter stage."""

import copy
from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np

from eegwork._core._filters import noting_filter
from eegwork._core._inputs import highpass_of
from eegwork._core._needs import Needs
from eegwork._core._stage import SignalStage
from eegwork._docs import fill_doc
from eegwork._validation import check_switches
from eegwork._warnings import warn
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.dsp._filter import (
    DEFAULT_NOTCH,
    FilterDesign,
    apply_filter,
    check_length,
    design_filter,
)
from eegwork.preprocessing._stretches import map_stretches


@fill_doc
class Filter(SignalStage):
    """A zero-phase band-, high- or low-pass filter, with a notch for line noise.

    It works on the continuous recordings behind the rows, so windows have no edge artefacts, and
    it starts anew after each gap and bad span. Flat and railed EEG samples are filled in first, so
    that it does not ring on them. EOG and ECG are filtered too. ``mne.Epochs`` that are too short
    for the high-pass go without it, if their ``info["highpass"]`` is at least as high.

    Parameters
    ----------
    %(edges)s
    %(notch)s
    %(filter_method)s
    %(filter_order)s
    %(harmonics)s
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.filter_signal : Apply a zero-phase band-, high- or low-pass filter, and a notch for
        line noise.
    eegwork.plot.filter_response : Draw the gain of a filter, with both its passes and all its
        notches.
    Resample : Change the sampling rate, with an anti-aliasing filter.

    Notes
    -----
    %(filter_notes)s

    References
    ----------
    %(Widmann et al., 2015)s
    """

    _reads = "around"
    _needs = Needs(rows_only=True, margins=True, channel_names=False)

    def __init__(
        self,
        l_freq: float | None = 1.0,
        h_freq: float | None = 45.0,
        notch: float | None = DEFAULT_NOTCH,
        *,
        method: str = "iir",
        order: int = 4,
        harmonics: bool = True,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.l_freq = l_freq
        self.h_freq = h_freq
        self.notch = notch
        self.method = method
        self.order = order
        self.harmonics = harmonics
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _fit(self, signals: Windows | list[Recording], X: Any) -> None:
        SignalStage._fit(self._without_redundant_highpass(signals, X), signals, X)

    def _transform_signals(self, signals: Windows | list[Recording], X: Any) -> Any:
        stage = self._without_redundant_highpass(signals, X)
        return SignalStage._transform_signals(stage, signals, X)

    def _without_redundant_highpass(self, signals: Any, X: Any) -> Self:
        """Leave out a high-pass that ``mne.Epochs`` have had already, and are too short for."""
        if not highpass_of(X) or not self.l_freq:
            return self
        too_short = signals.shape[2] < design_filter(signals.sfreq, *self._options()).length
        if too_short and highpass_of(X) >= self.l_freq:
            return copy.copy(self).set_params(l_freq=None)
        return self

    def _transform(self, signals: Windows | list[Recording]) -> Windows | list[Recording]:
        filtered = super()._transform(signals)
        if isinstance(signals, Windows):
            _warn_on_short_stretches(signals, design_filter(signals.sfreq, *self._options()))
        return filtered

    def _derive(self, recording: Recording) -> Recording:
        check_switches(harmonics=self.harmonics)
        design = design_filter(recording.sfreq, *self._options())
        longest = max(stop - start for start, stop in recording.stretches())
        if longest < design.length:
            part = "the longest stretch without a gap in " if recording.bad_spans else ""
            check_length(design, longest, f"the signal ({part}{recording.describe()})")
        filtered = recording.bridged().derive(partial(_filter, design), ("Filter", self._options()))
        return noting_filter(filtered, self._options())

    def _options(self) -> tuple:
        return (self.l_freq, self.h_freq, self.notch, self.method, self.order, self.harmonics)


def _filter(design: FilterDesign, recording: Recording) -> np.ndarray:
    if not recording.bad_spans:
        return apply_filter(recording.all_data, design)
    result = np.empty(recording.all_data.shape)
    for start, stop, filtered in map_stretches(recording, partial(apply_filter, design=design)):
        result[:, start:stop] = filtered
    return result


def _warn_on_short_stretches(X: Windows, design: FilterDesign) -> None:
    if X.shape[2] >= design.length:
        return
    for recording, _, first in X.by_recording():
        starts, stops = np.array(recording.stretches()).T
        inside = np.searchsorted(starts, first, side="right") - 1
        if count := np.count_nonzero((stops - starts)[inside] < design.length):
            warn(
                f"{count} rows of {recording.describe()} lie between gaps that are "
                f"closer than the filter is long ({design.length / X.sfreq:.3g} s), so their "
                "lowest frequencies are not reliable. Raise l_freq, or mark them as bad.",
                stacklevel=2,
            )
