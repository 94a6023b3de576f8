"""The stage that says which part of each slot is the epoch."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from eegwork._core._compute import compute_rows
from eegwork._core._inputs import is_array, is_continuous, like_input
from eegwork._core._mapping import map_rows, move_rows
from eegwork._core._needs import Needs
from eegwork._core._stage import SignalStage, check_channel_count, warn_of_length
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_number, check_switches, listing
from eegwork._warnings import warn
from eegwork.data._amplitude import FAINTEST, LOUDEST
from eegwork.data._calibration import with_calibration
from eegwork.data._layout import DEFAULT_DURATION, DEFAULT_OVERLAP, Layout, check_disjoint
from eegwork.data._recording import Recording
from eegwork.data._spans import to_sample
from eegwork.data._study import amplitude_at, name_all
from eegwork.data._trials import TrialLayout
from eegwork.data._windows import Windows
from eegwork.dsp._erp import Times, subtract_mean


@fill_doc
class Epocher(SignalStage):
    """Choose the epoch within each row, or cut a whole recording into windows.

    The rows stay the same, so the epoch's length can be tuned with one `y`. Given whole
    recordings, as in ``pipeline.predict(recording)``, it cuts windows as `make_windows` did for the
    training data: inside the blocks if there are any, and otherwise everywhere. Fitted on the X of
    `make_trials`, it cuts a trial around each event that has one of the same names. The rows' times
    are in the index of the features, ``pipeline[:-1].transform(recording)``.

    Parameters
    ----------
    duration : float, optional
        Take the last `duration` seconds of each row; by default all of it. Fitted on whole
        recordings, it cuts windows of this length, or of 5 s.
    overlap : float, optional
        The overlap of the windows that it cuts itself. By default it keeps the step that it saw in
        `fit`, or else overlaps by half. It is an error if it contradicts rows already cut.
    tmin, tmax : float, optional
        In place of `duration`: the epoch's first and last time, in seconds from the row's event.
    baseline : (start, stop), optional
        Baseline correction: subtract each channel's mean over these times, in seconds from the
        event. None at either end stands for that end of the epoch.
    as_array : bool, default=False
        Return an ndarray (epochs, channels, samples) in microvolts, with the channels in the
        order seen in `fit`, for estimators that need one. The subject IDs end there.
    sfreq : float, optional
        For a plain array, its sampling rate in Hz. Its first sample is at time 0.
    %(array_ch_names)s

    Attributes
    ----------
    slot_duration_ : float
        The length of the rows seen in `fit`, in seconds.
    step_ : float or None
        Seconds from one of them to the next; None for trials and ready-made epochs.
    skip_ : float
        The seconds that they left out at the start of each block.
    drop_flat_ : bool
        Whether those with a flat or railed channel were left out.
    calibration_ : str, int or None
        The label of their calibration block.
    tmin_ : float
        Seconds from their onset to their first sample.
    events_ : list of str
        The names of the events that they are locked to; empty unless they came from `make_trials`.

    See Also
    --------
    eegwork.data.make_windows : Cut recordings into labelled windows, inside each block.
    eegwork.data.make_trials : Cut recordings into labelled trials: one epoch around each event.
    """

    skip_ = 0.0
    drop_flat_ = False

    _reads = None
    _needs = Needs(rows_only=True, crops=True)

    def __init__(
        self,
        duration: float | None = None,
        overlap: float | None = None,
        *,
        tmin: float | None = None,
        tmax: float | None = None,
        baseline: tuple[float | None, float | None] | None = None,
        as_array: bool = False,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.duration = duration
        self.overlap = overlap
        self.tmin = tmin
        self.tmax = tmax
        self.baseline = baseline
        self.as_array = as_array
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _fit_signals(self, signals: Windows | list[Recording], X: Any, y: Any) -> None:
        if is_continuous(X) and y is not None:
            raise ValueError(
                "A pipeline cannot be fitted on whole recordings with y: the windows would no "
                "longer match the labels. Use X, y, groups = make_windows(recordings)."
            )
        super()._fit_signals(signals, X, y)

    def _fit(self, signals: Windows | list[Recording], X: Any) -> None:
        check_switches(as_array=self.as_array)
        if self.duration is not None:
            if check_number("duration", self.duration) <= 0:
                raise ValueError(
                    f"duration must be a number above 0; got {self.duration!r}. Times around an "
                    "event go by keyword, as in Epocher(tmin=-0.2, tmax=0.8)."
                )
            if self.tmin is not None or self.tmax is not None:
                raise ValueError("Give Epocher either duration, or tmin and tmax, but not both.")
        if self.overlap is not None:
            check_number("overlap", self.overlap, at_least=0, below=1)
        self.step_: float | None
        if isinstance(signals, Windows):
            self._cut(signals)
            self.slot_duration_, self.step_ = signals.duration, signals.step
            self.calibration_, self.tmin_ = signals.calibration_label, signals.tmin
            self.events_ = list(signals.event_names)
            self.skip_, self.drop_flat_ = signals.skip, signals.drop_flat
        else:
            overlap = DEFAULT_OVERLAP if self.overlap is None else self.overlap
            self.slot_duration_ = self.duration or DEFAULT_DURATION
            self.step_ = self.slot_duration_ * (1 - overlap)
            self.calibration_, self.tmin_, self.events_ = None, 0.0, []
            self.skip_, self.drop_flat_ = 0.0, False

    def _transform_signals(self, signals: Windows | list[Recording], X: Any) -> Any:
        rows = signals if isinstance(signals, Windows) else self._make_rows(signals)
        if is_array(X):
            check_channel_count(self, rows.shape[1])
        epochs = self._cut(rows)
        self._check_length(epochs)
        if self.as_array:
            self._check_rate(epochs.sfreq)
            # This is the last stage that knows where a channel was dead before it was filtered.
            options = {"owner": "Epocher", "key": None, "max_flat": 1.0}
            return compute_rows(epochs, np.asarray, self.ch_names_, **options)  # type: ignore[arg-type]
        return epochs if is_continuous(X) else like_input(X, epochs)

    def _make_rows(self, recordings: list[Recording]) -> Windows:
        for recording in recordings:
            _check_amplitude(recording)
        recordings = with_calibration(recordings, self.calibration_, self.calibration_)
        if self.events_:
            return self._make_trials(recordings)
        if self.tmin_ < 0:
            raise ValueError(
                "This Epocher was fitted on trials that were already cut, and cannot tell where "
                "they lie in a whole recording. Cut them with make_trials, and pass its X."
            )
        step = self.step_ or self.slot_duration_ * (1 - DEFAULT_OVERLAP)
        layout = Layout(recordings, self.slot_duration_, step, self.calibration_, self.drop_flat_)
        for position, recording in enumerate(recordings):
            blocks = [block for block in recording.blocks if block.label != self.calibration_]
            check_disjoint(recording, [block.label for block in blocks])
            for block in blocks:
                layout.add(position, block, self.skip_)
            is_only_calibration = recording.blocks and not blocks and len(recordings) > 1
            if not blocks and not is_only_calibration:
                layout.add_unlabelled(position, self.skip_)
        return layout.finish(skip=self.skip_)

    def _make_trials(self, recordings: list[Recording]) -> Windows:
        present = dict.fromkeys(str(event.name) for r in recordings for event in r.events)
        if present.keys().isdisjoint(self.events_):
            raise UnsuitableDataError(
                f"This Epocher was fitted on trials around {listing(map(repr, self.events_))}, and "
                f"there is no such event in {name_all(recordings)}. The events there are: "
                f"{listing(map(repr, present)) or 'none'}. For other names, cut the trials with "
                "make_trials, and pass its X."
            )
        length = self.slot_duration_
        layout = TrialLayout(
            recordings,
            length,
            length,
            self.calibration_,
            self.drop_flat_,
            pad_channels=True,
            tmin=self.tmin_,
        )
        for position in range(len(recordings)):
            layout.add_trials(position, self.events_)
        return layout.finish_trials(self.events_)

    def _cut(self, X: Windows) -> Windows:
        self._check_overlap(X)
        if self.duration is None:
            span = Times(X.tmin, X.shape[2], X.sfreq).between(self.tmin, self.tmax, "The epoch")
            first, stop = span.start, span.stop
        else:
            # After resampling, a slot may be a fraction of a sample short of its nominal length.
            n_times = to_sample(self.duration, X.sfreq)
            if n_times > X.shape[2] + 1 or self.duration > X.slot_duration + 0.5 / X.sfreq:
                call = f"make_windows(recordings, duration={self.duration:g})"
                raise UnsuitableDataError(
                    f"Epocher(duration={self.duration:g}) is longer than the rows, which have "
                    f"{X.duration:g} s. Cut them at the longest duration that you will try: "
                    + option("duration", self.duration, text=call)
                    + "."
                )
            first, stop = max(X.shape[2] - n_times, 0), X.shape[2]
        if stop - first < 2:
            raise ValueError("The epoch holds fewer than 2 samples. Its times are in seconds.")
        epochs = move_rows(X, lambda start: start + first, stop - first, X.tmin + first / X.sfreq)
        before = Times(epochs.tmin, stop - first, X.sfreq).baseline(self.baseline)
        if before is None:
            return epochs
        key = ("baseline", before.start, before.stop)
        return map_rows(epochs, lambda *_: (partial(subtract_mean, before), key))

    def _check_length(self, epochs: Windows) -> None:
        if self.duration is None and (self.tmin is None or self.tmax is None):
            first = self.tmin_ if self.tmin is None else self.tmin
            stop = self.tmin_ + self.slot_duration_ if self.tmax is None else self.tmax
            warn_of_length(stop - first, epochs.duration, min(epochs.sfreq, self.sfreq_))

    def _check_overlap(self, X: Windows) -> None:
        if self.overlap is None:
            return
        if X.step is None:
            raise ValueError(
                f"Epocher(overlap={self.overlap:g}) cannot apply to epochs that are already cut. "
                "Leave it out, or cut the recordings into windows with make_windows."
            )
        # Either reading is fair: the overlap of the slots, or of the shorter epochs within them.
        lengths = np.array([X.slot_duration, self.duration or X.slot_duration])
        if np.abs(lengths * (1 - self.overlap) - X.step).min() > 1 / X.sfreq:
            raise ValueError(
                f"Epocher(overlap={self.overlap:g}) contradicts the rows, which were cut every "
                f"{X.step:g} s, and a pipeline cannot change its rows. Set the overlap in "
                "make_windows, and leave it out here."
            )


def _check_amplitude(recording: Recording) -> None:
    size = amplitude_at(recording)
    if size < FAINTEST or size > LOUDEST:
        warn(
            f"The amplitude of {recording.describe()} is {size:.2g} µV, which EEG does not have. "
            "Check the unit: give " + option("unit") + " where it is read, or to Recording.",
            stacklevel=2,
        )
