"""Scoring EEG chunk by chunk, from past samples only."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegwork._core._adapting import calibrated, followed, follows, wants_calibration
from eegwork._core.model._parts import check_reachable, fitted_parts
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_number, check_option, check_switches, listing
from eegwork.data._channels import check_names, find_channels
from eegwork.data._recording import UNKNOWN, Recording
from eegwork.data._spans import to_sample, true_runs
from eegwork.data._units import microvolts_per, real_array
from eegwork.data._windows import Windows
from eegwork.live._buffer import Ring, ShortMemory
from eegwork.live._freezing import frozen, wants_freezing
from eegwork.live._prediction import Prediction
from eegwork.live._quality import QualityMeter
from eegwork.live._scoring import (
    CALIBRATING,
    DEAD,
    FAILED,
    GAP,
    Scoring,
    dead_channels,
    filter_lengths,
)

DEFAULT_CALIBRATION = 30.0


class StreamScorer:
    """Score EEG as it arrives: one prediction at each step, from past samples only.

    At each step the model runs on the newest window and a few seconds before it. So the size of
    the chunks changes no result, and memory does not grow. A window with missing samples or a
    dead channel is flagged, and gets no level. The others get a `quality` beside their level.

    Parameters
    ----------
    model : estimator
        A fitted pipeline or search on windows, with the access "none", "calibration" or "online".
        It is not changed.
    sfreq : float, optional
        The stream's sampling rate in Hz; by default the model's.
    ch_names : sequence of str, optional
        The names of the chunks' rows; by default the model's channels, in its order. Rows that
        the model does not read are ignored.
    calibration : float or Recording, optional
        For a model that calibrates, or has a cleaner such as an ICA: how many seconds at the start
        of the stream to use (30 by default), or a recording of the same sitting. If less than half
        of those seconds are clean, the stretch moves on until they are. An "online" model needs
        none; given one, its running reference starts there.
    step : float, optional
        Seconds between predictions; by default as in training.
    smoothing : float, optional
        Average each answer with those of the windows that ended less than this many seconds ago.
    order : sequence, optional
        The classes from the least workload to the most, where their names do not tell it.
    unit : {"uV", "mV", "V", "nV"}, default="uV"
        The unit of the chunks.
    max_jitter : float, default=0.02
        By how many seconds a timestamp may be off, against the one before, without making a gap.
    resample : bool, default=False
        Bring a stream of another rate to the model's. Otherwise that is an error.
    ch_types : sequence of {"eeg", "eog", "ecg", "motion"}, optional
        The kind of each row, if the model needs EOG or ECG; all EEG by default.
    subject, session : str, optional
        Who is recorded, for a model that has learnt that person. By default an unseen subject.
    duration : float, optional
        The windows' length in seconds, for a model with no `Epocher` to remember it.

    Attributes
    ----------
    sfreq, duration, step : float
        The stream's rate in Hz; the windows' length and distance in seconds.
    ch_names : list of str
        The names of the chunks' rows.
    levels : list
        The classes, from the least workload to the most if they have an order.

    See Also
    --------
    score_recording : Score a recording from start to end.
    Prediction : The answer for one window.

    Examples
    --------
    >>> import eegwork as ew
    >>> *study, new = ew.datasets.make_nback_study(2, sessions=["lab"], block_duration=10)
    >>> model = ew.make_workload_pipeline("riemann").fit(*ew.make_windows(study)[:2])
    >>> scorer = ew.StreamScorer(model, new.sfreq, new.ch_names)
    >>> scorer.push(new.data[:, :1000])
    []
    >>> [(p.time, p.status) for p in scorer.push(new.data[:, 1000:2000])]
    [(5.0, 'ok'), (7.5, 'ok')]
    """

    def __init__(
        self,
        model: Any,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        calibration: Any = None,
        step: float | None = None,
        smoothing: float | None = None,
        order: Sequence[Any] | None = None,
        unit: str = "uV",
        max_jitter: float = 0.02,
        resample: bool = False,
        ch_types: Sequence[str] | None = None,
        subject: str | None = None,
        session: str | None = None,
        duration: float | None = None,
    ) -> None:
        check_switches(resample=resample)
        scoring = Scoring(model, duration=duration, step=step, smoothing=smoothing, order=order)
        _check_streams(scoring)
        person = tuple(UNKNOWN if name is None else str(name) for name in (subject, session))
        scoring.model = followed(scoring.model, person=person)
        self._scoring = scoring
        self.sfreq = check_number("sfreq", scoring.sfreq if sfreq is None else sfreq, above=0)
        scoring.check_rate(self.sfreq, resample, "the stream")
        self.ch_names = check_names(scoring.ch_names if ch_names is None else ch_names)
        self.duration, self.step, self.levels = scoring.duration, scoring.step, scoring.levels
        if self.step * self.sfreq < 1:
            raise ValueError(
                option("step", self.step, text=f"step={self.step:g}")
                + " is shorter than a sample. It is in seconds."
            )
        self._scale = microvolts_per(unit)
        self._max_jitter = check_number("max_jitter", max_jitter, at_least=0)
        self._watched = scoring.channels_in(self.ch_names, "the stream")
        self._rows, self._kinds = self._select(ch_types)
        self._names = self._watched + [self.ch_names[r] for r in self._rows[len(self._watched) :]]
        self._person: dict[str, Any] = {"subject": subject, "session": session}

        self._n_window = to_sample(self.duration, self.sfreq)
        self._shortest, history = filter_lengths(scoring.model)
        self._n_context = self._n_window + to_sample(history, self.sfreq)
        self._memory = ShortMemory()
        self._meter = QualityMeter(self.sfreq, self._watched)
        self._calibration: Recording | None = None
        self._n_calibration = 0  # the samples that it takes, as long as it is still to come
        self._calibration_end = 0
        self._complaint = ""
        self._start_calibration(calibration)
        self._ring = Ring(len(self._rows), max(self._n_context, self._n_calibration))
        self._steps = 0
        self._last_stamp: float | None = None

    @property
    def time(self) -> float:
        """Seconds from the first sample to the end of the last; gaps count."""
        return self._ring.count / self.sfreq

    @property
    def calibrating(self) -> bool:
        """Whether the calibration stretch is still being taken."""
        return self._n_calibration > 0

    def push(self, chunk: ArrayLike, timestamps: ArrayLike | None = None) -> list[Prediction]:
        """Take the next samples, and score the windows that they complete.

        Parameters
        ----------
        chunk : array-like of shape (channels, samples)
            Any number of samples, even none. NaN marks a missing one.
        timestamps : array-like of shape (samples,), optional
            Each sample's time in seconds, on any clock. A jump is a gap. Steps that pass while
            no sample arrives give no prediction.

        Returns
        -------
        list of Prediction
            In order of time; often empty.
        """
        data = self._check_chunk(chunk)[self._rows] * self._scale
        predictions, first = [], 0
        for stop, lost in [*self._jumps(timestamps, data.shape[1]), (data.shape[1], 0)]:
            while first < stop:
                due = [self._next_end(), self._n_calibration, self._next_on_grid()]
                room = min(end for end in due if end > self._ring.count) - self._ring.count
                self._ring.write(data[:, first : min(first + room, stop)])
                first = min(first + room, stop)
                if self._ring.count == due[2]:
                    self._follow()
                if self.calibrating and self._ring.count in due[:2]:
                    self._try_calibration()
                if self._ring.count == due[0]:
                    predictions.append(self._predict())
                    self._steps += 1
            if lost:
                self._ring.skip(lost)
                passed = (self._ring.count - self._n_window) / (self.step * self.sfreq)
                self._steps = max(self._steps, int(passed))
                while self._next_end() <= self._ring.count:
                    self._steps += 1
        return predictions

    def _next_end(self) -> int:
        """Return the sample at which the next window ends, on the grid of `make_windows`."""
        return self._n_window + int(self._steps * (self.step * self.sfreq) + 0.5)

    def _next_on_grid(self) -> int:
        """Return the sample at which a running reference next moves; 0 if there is none."""
        windows = self._ring.count // self._n_window + 1
        return windows * self._n_window if self._scoring.follows else 0

    def _predict(self) -> Prediction:
        scoring, time = self._scoring, self.time
        if self.calibrating or self._ring.count - self._n_window < self._calibration_end:
            return scoring.unscored(time, CALIBRATING, self._complaint)
        if not isinstance(X := self._newest(), Windows):
            return scoring.unscored(time, *X)
        try:
            with self._memory.window():
                values = scoring.values(X)
        except ValueError as error:
            return scoring.unscored(time, FAILED, str(error))
        names = self._names[: self._kinds.count("eeg")]
        window = self._ring.last(self._n_window)[: len(names)]
        quality = self._meter.judge(time, window, ~np.isin(names, self._watched))
        return scoring.scored(time, values[0])._judged(*quality)

    def _follow(self) -> None:
        """Move the running reference by the newest window, unless that cannot be scored."""
        if not self.calibrating and isinstance(X := self._newest(), Windows):
            # Scoring the window meets the same error, and reports it.
            with suppress(ValueError), self._memory.window():
                self._scoring.model = followed(self._scoring.model, X)

    def _newest(self) -> Windows | tuple[str, str]:
        """Return the window that has just ended as one row, or else its status and the detail."""
        data = self._ring.last(self._n_context)
        missing = ~np.isfinite(data)
        if missing[:, -self._n_window :].any():
            absent = missing[:, -self._n_window :].all(axis=1)
            if absent.any() and not absent.all():
                return DEAD, " ".join(np.compress(absent, self._names))
            return GAP, "samples are missing"
        if missing.any():  # as offline, the filters start anew after a gap
            data = data[:, np.flatnonzero(missing.any(axis=0))[-1] + 1 :]
        recording = self._recording(data)
        onset = (data.shape[1] - self._n_window) / self.sfreq
        if dead := dead_channels(recording, self._watched, [onset], self.duration)[0]:
            return DEAD, dead
        if recording.duration < self._shortest:
            return GAP, "the filter needs more signal"
        return self._scoring.rows(recording, [onset], self._calibration)

    def _recording(self, data: np.ndarray, **options: Any) -> Recording:
        options |= {"ch_types": self._kinds, "name": "the stream", **self._person}
        return Recording(data, self.sfreq, self._names, **options)

    def _start_calibration(self, calibration: Any) -> None:
        scoring = self._scoring
        cleans = any(map(wants_freezing, fitted_parts(scoring.model)))
        may_start = scoring.follows and calibration is not None
        if not (scoring.needs_calibration or cleans or may_start):
            if calibration is not None:
                raise ValueError(
                    "This model takes no calibration. Leave out " + option("calibration") + "."
                )
        elif hasattr(calibration, "ch_names"):
            like = self._recording(np.zeros((len(self._rows), 1)))
            self._calibrate(scoring.calibration_from(calibration, like))
        else:
            seconds = check_number(
                "calibration, unless it is a recording,",
                DEFAULT_CALIBRATION if calibration is None else calibration,
                at_least=self.duration + scoring.trained_step,
            )
            self._n_calibration = to_sample(seconds, self.sfreq)
            scoring.warn_unless_as_trained(None)

    def _try_calibration(self) -> None:
        if self._ring.count < self._n_calibration:
            return
        data = self._ring.last(self._n_calibration)
        missing = ~np.isfinite(data).all(axis=0)
        edges = true_runs(missing) / self.sfreq
        recording = self._recording(
            data,
            blocks=[(0, data.shape[1] / self.sfreq, self._scoring.label)],
            bad_spans=[(start, stop - start, "gap") for start, stop in edges],
        )
        try:
            self._calibrate(self._scoring.clean_calibration(recording, share=0.5))
        except UnsuitableDataError as error:  # the next stretch may be cleaner
            self._complaint = str(error)
            return
        self._n_calibration, self._calibration_end, self._complaint = 0, self._ring.count, ""

    def _calibrate(self, recording: Recording) -> None:
        scoring = self._scoring
        with self._memory.window():
            X = scoring.rows(recording, [recording.blocks[0].onset], recording)
            model = calibrated(frozen(scoring.model, scoring.at_rate(recording)), X.calibration)
            model = followed(model, X.calibration, restart=True)
            model.predict(X)  # so that the first real window finds the calibration's work done
        scoring.model, self._calibration = model, recording
        rebuilt = {name for step in scoring.interpolators() for name in step.bads_ or ()}
        self._watched = [name for name in self._watched if name not in rebuilt]

    def _select(self, ch_types: Sequence[str] | None) -> tuple[list[int], list[str]]:
        """Return the rows to keep, the model's EEG first, and their kinds."""
        kinds = ["eeg"] * len(self.ch_names) if ch_types is None else list(ch_types)
        if len(kinds) != len(self.ch_names):
            raise ValueError(f"There are {len(kinds)} ch_types for {len(self.ch_names)} ch_names.")
        for kind in kinds:
            check_option("ch_types", kind, ("eeg", "eog", "ecg", "motion"))
        eeg = find_channels(self._watched, self.ch_names, "the stream")
        others = [
            row for row, kind in enumerate(kinds) if kind in ("eog", "ecg") and row not in eeg
        ]
        return eeg + others, ["eeg"] * len(eeg) + [kinds[row] for row in others]

    def _check_chunk(self, chunk: ArrayLike) -> np.ndarray:
        data, count = real_array(chunk, "chunk"), len(self.ch_names)
        if not data.size:
            return np.empty((count, 0))
        if data.ndim != 2 or len(data) != count:
            fix = f"The rows are {listing(self.ch_names)}; ch_names= names others."
            if data.shape[-1:] == (count,):
                fix = "Pass chunk.T." if data.ndim == 2 else "For one sample, pass chunk[:, None]."
            raise ValueError(
                f"A chunk must have the shape ({count} channels, samples); got {data.shape}. {fix}"
            )
        return data

    def _jumps(self, timestamps: ArrayLike | None, n_times: int) -> list[tuple[int, int]]:
        """List the samples of a chunk that follow a gap, each with the number that were lost."""
        if timestamps is None:
            if self._last_stamp is not None:
                self._last_stamp += n_times / self.sfreq
            return []
        stamps = real_array(timestamps, "timestamps")
        if stamps.shape != (n_times,) or not np.isfinite(stamps).all():
            raise ValueError(
                f"timestamps must hold one finite time for each of the chunk's {n_times} samples; "
                f"got the shape {stamps.shape}."
            )
        if not n_times:
            return []
        before = stamps[0] - 1 / self.sfreq if self._last_stamp is None else self._last_stamp
        self._last_stamp = float(stamps[-1])
        late = np.diff(stamps, prepend=before) - 1 / self.sfreq
        # After a step back, nobody knows how much was lost; one sample keeps the two sides apart.
        jumps = np.flatnonzero(np.abs(late) > self._max_jitter + 1e-6)
        return [(int(sample), max(round(late[sample] * self.sfreq), 1)) for sample in jumps]


def _check_streams(scoring: Scoring) -> None:
    if scoring.outline.access == "batch":
        raise UnsuitableDataError(
            "This model has the access 'batch': it compares each window with all the person's "
            "others, future ones included, so it cannot score a stream. Train it with the access "
            "'online', 'calibration' or 'none', or score the finished file ('eegwork predict')."
        )
    for wanted in (wants_freezing, wants_calibration, follows):
        check_reachable(scoring.model, wanted)
    if scoring.outline.events or scoring.outline.tmin:
        raise UnsuitableDataError(
            "This model scores trials around events, and a stream is scored in windows. Train one "
            "on windows, or score the finished recording ('eegwork predict')."
        )
