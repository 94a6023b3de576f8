"""The stage that changes the sampling rate."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from eegwork._core._inputs import as_signals
from eegwork._core._mapping import move_rows
from eegwork._core._stage import SignalStage
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError, option
from eegwork.data._recording import Recording
from eegwork.data._spans import BadSpan, sample_edges
from eegwork.data._windows import Windows
from eegwork.dsp._resample import rate_ratio, resample
from eegwork.io._source import MOST_VALUES
from eegwork.io._timing._rate import FASTEST
from eegwork.preprocessing._stretches import map_stretches

MOST_FAST_VALUES = 2**20  # of a recording above any EEG's rate; a study has many recordings


@fill_doc
class Resample(SignalStage):
    """Change the sampling rate, with an anti-aliasing filter.

    It takes data of any rate, and a list of recordings may mix rates. Rows keep their place in
    time to within half a new sample, and nothing is carried across a gap.

    Parameters
    ----------
    sfreq : float
        The new rate in Hz. Frequencies up to 0.4 of it pass unchanged.
    input_sfreq : float, optional
        For a plain array, its present sampling rate in Hz.
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.resample : Resample with a polyphase anti-aliasing filter.
    Filter : A zero-phase band-, high- or low-pass filter, with a notch for line noise.

    Notes
    -----
    %(resample_notes)s
    """

    sfreq: float

    _reads = "around"

    def __init__(
        self,
        sfreq: float,
        *,
        input_sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.input_sfreq = input_sfreq
        self.ch_names = ch_names

    def _as_signals(self, X: Any) -> Windows | list[Recording]:
        return as_signals(X, "Resample", self.input_sfreq, self.ch_names, "input_sfreq")

    def _transform(self, signals: Windows | list[Recording]) -> Windows | list[Recording]:
        resampled = super()._transform(signals)
        if not isinstance(signals, Windows) or not isinstance(resampled, Windows):
            return resampled
        ratio = rate_ratio(signals.sfreq, self.sfreq)
        # Rounding the length down keeps each row inside its own stretch.
        n_times = int(signals.shape[2] * ratio)
        if n_times < 2:
            raise UnsuitableDataError(
                f"At {self.sfreq:g} Hz, rows of {signals.duration:g} s have fewer than 2 samples."
            )
        return move_rows(resampled, partial(_resampled_index, ratio), n_times, signals.tmin)

    def _derive(self, recording: Recording) -> Recording:
        ratio = rate_ratio(recording.sfreq, self.sfreq)
        new = float(self.sfreq)
        if new == recording.sfreq:
            return recording
        _check_size(recording, ratio, new)
        spans = []
        for span in recording.bad_spans:
            start, stop = (
                _resampled_index(ratio, edge) for edge in sample_edges(span, recording.sfreq)
            )
            spans.append(BadSpan(start / new, (stop - start) / new, span.reason))
        return recording.bridged().derive(
            partial(_resample, new),
            ("Resample", new),
            n_times=_resampled_index(ratio, recording.n_times),
            sfreq=new,
            bad_spans=tuple(spans),
        )


def _check_size(recording: Recording, ratio: Fraction, sfreq: float) -> None:
    """Refuse a higher rate whose samples would fill the memory."""
    n_rows = len(recording.ch_names) + len(recording.aux_channels)
    values = n_rows * _resampled_index(ratio, recording.n_times)
    limit = MOST_VALUES if sfreq <= FASTEST else MOST_FAST_VALUES
    if ratio > 1 and values > limit:
        raise ValueError(
            f"At {sfreq:g} Hz, {recording.describe()} would have {values:,} values. The limit is "
            f"{MOST_VALUES:,}, and above {FASTEST:,.0f} Hz {MOST_FAST_VALUES:,}. A rate above its "
            f"own {recording.sfreq:g} Hz adds nothing: give a lower one to "
            + option("resample", text="Resample")
            + "."
        )


def _resampled_index(ratio: Fraction, sample: Any) -> Any:
    """Return the nearest new sample to an old one, or to each of an array of them."""
    return (2 * sample * ratio.numerator + ratio.denominator) // (2 * ratio.denominator)


def _resample(sfreq: float, recording: Recording) -> np.ndarray:
    ratio = rate_ratio(recording.sfreq, sfreq)
    result = np.empty((len(recording.all_data), _resampled_index(ratio, recording.n_times)))
    function = partial(resample, sfreq=recording.sfreq, new_sfreq=sfreq)
    for start, stop, resampled in map_stretches(recording, function):
        start, stop = _resampled_index(ratio, start), _resampled_index(ratio, stop)
        result[:, start:stop] = resampled[:, : stop - start]
    return result
