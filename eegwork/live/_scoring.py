"""From rows to predictions: what scoring a file and scoring a stream share."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.svm import SVC, NuSVC

from eegwork._core._adapting import follows
from eegwork._core._levels import find_order
from eegwork._core._watch import unwatched
from eegwork._core.model._parts import chosen, fitted_parts, take_apart
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_number, listing
from eegwork._warnings import warn
from eegwork.data._calibration import calibration_blocks, starts_in
from eegwork.data._channel_names import channel_key
from eegwork.data._flat import flat_share
from eegwork.data._layout import DEFAULT_OVERLAP, Layout
from eegwork.data._recording import Recording
from eegwork.data._spans import Block, to_sample
from eegwork.data._study import as_recordings
from eegwork.data._windows import Windows
from eegwork.dsp._filter import design_filter
from eegwork.evaluation._levels import workload_score
from eegwork.live._prediction import Prediction
from eegwork.persistence._outline import outline_of
from eegwork.preprocessing import Filter, InterpolateBadChannels, Resample

OK, CALIBRATING, GAP, DEAD, FAILED = "ok", "calibrating", "gap", "dead channel", "failed"
STATUSES = (OK, CALIBRATING, GAP, DEAD, FAILED)
# Their predict is not the most probable class.
_DECIDERS = (FixedThresholdClassifier, TunedThresholdClassifierCV, SVC, NuSVC)
_LEAST_HISTORY, _MOST_HISTORY = 3.0, 10.0  # seconds before a window, for the filters to settle


class Scoring:
    """A fitted model, with the windows that it needs and the smoothing of its answers."""

    def __init__(
        self,
        model: Any,
        *,
        duration: float | None,
        step: float | None,
        smoothing: float | None,
        order: Sequence[Any] | None,
    ) -> None:
        self.outline = outline = outline_of(model)
        self.model = chosen(model)
        if not hasattr(self.model, "predict"):
            raise TypeError("The model has no predict. End the pipeline with a classifier.")
        if outline.ch_names is None or outline.sfreq is None:
            raise UnsuitableDataError(
                "The model starts from a table of features, so it cannot score EEG. Fit a "
                "pipeline that starts from the signal, as those of make_workload_pipeline do."
            )
        self.ch_names, self.sfreq = outline.ch_names, outline.sfreq
        if duration is not None:
            duration = check_number("duration", duration, above=0)
            if outline.duration is not None and abs(duration - outline.duration) > 0.02:
                raise ValueError(
                    option("duration", duration, text=f"duration={duration:g}")
                    + " contradicts the model, which was fitted on windows of "
                    f"{outline.duration:g} s. Leave it out."
                )
        if not (duration := outline.duration or duration):
            raise ValueError(
                "The model has no Epocher, so it does not know how long its windows were. Give "
                "their length in seconds with " + option("duration") + "."
            )
        self.duration: float = duration
        self.trained_step = outline.step or duration * (
            1 if outline.events else 1 - DEFAULT_OVERLAP
        )
        self.step = self.trained_step if step is None else check_number("step", step, above=0)
        self.label = outline.calibration
        parts = list(fitted_parts(self.model))
        self.follows = any(map(follows, parts))
        self.needs_calibration = outline.access == "calibration" or any(
            getattr(part, "access", None) == "calibration" for part in parts
        )

        self.classes = outline.classes or []
        if order is not None and not self.classes:
            raise ValueError(
                option("order") + " ranks classes, and this model has none. Leave it out."
            )
        self.levels, self.ordered = find_order(self.classes, order)
        self.has_probabilities = bool(self.classes) and hasattr(self.model, "predict_proba")
        last = take_apart(self.model)[1]
        self._decides = isinstance(last, _DECIDERS) or isinstance(self.model, _DECIDERS)
        self._smoothing = 0.0
        if smoothing is not None:
            self._smoothing = check_number("smoothing", smoothing, at_least=0)
        self._recent: deque[tuple[float, np.ndarray]] = deque()

    def check_rate(self, sfreq: float, resample: bool, what: str) -> None:
        """Raise unless data at `sfreq` suit the model, or may be made to."""
        if not (resample or self.outline.any_rate or np.isclose(sfreq, self.sfreq)):
            raise ValueError(
                f"The model was fitted at {self.sfreq:g} Hz, and {what} is sampled at {sfreq:g} "
                "Hz. If it is the right model, give " + option("resample", True) + "."
            )

    def channels_in(self, available: Sequence[str], what: str) -> list[str]:
        """List the channels to take from the data, and raise if the model needs more."""
        own = set(map(channel_key, available))
        restored = {channel_key(name) for step in self.interpolators() for name in step._restored()}
        if missing := [name for name in self.ch_names if channel_key(name) not in own | restored]:
            raise ValueError(
                f"The model reads {listing(missing)}, and {what} has only "
                f"{listing(available, 32)}. If those are the model's electrodes, name them with "
                + option("ch_names")
                + "; otherwise train a model on the channels that both have."
            )
        return [name for name in self.ch_names if channel_key(name) in own]

    def interpolators(self) -> list[InterpolateBadChannels]:
        """List the steps that rebuild dead channels."""
        return [p for p in fitted_parts(self.model) if isinstance(p, InterpolateBadChannels)]

    def picked(self, recording: Recording) -> Recording:
        """Keep the channels that the model reads."""
        return recording.match_channels(self.channels_in(recording.ch_names, recording.describe()))

    def calibration_from(self, given: Any, like: Recording) -> Recording:
        """Make another recording the calibration of `like`: its block so named, or all of it."""
        recording = self.picked(as_recordings([given])[0])
        if recording.sfreq != like.sfreq:
            raise ValueError(
                f"The calibration is sampled at {recording.sfreq:g} Hz, and what is to be scored "
                f"at {like.sfreq:g} Hz. Both must come from the same sitting."
            )
        if not (blocks := calibration_blocks(recording, self.label, self.label)):
            self.warn_unless_as_trained(None)
        recording = recording.with_blocks(blocks or [Block(0, recording.duration, self.label)])
        recording = recording.with_info(subject=like.subject, session=like.session)
        return self.clean_calibration(recording)

    def warn_unless_as_trained(self, calibration: Any) -> None:
        """Warn if the model was centred between several conditions, and now gets fewer."""
        trained = starts_in(self.label)
        if self.needs_calibration and len(trained) > max(len(starts_in(calibration)), 1):
            warn(
                f"This model was trained with a calibration between {listing(trained, 9, ' and ')}"
                f" ({self.label}). Unless this one holds the same mixture, all its answers are "
                "shifted: compare them only with each other.",
                stacklevel=4,
            )

    def clean_calibration(self, recording: Recording, share: float = 0.0) -> Recording:
        """Cut the blocks down to their windows with no gap and no dead channel.

        Raises unless these are two or more, and `share` of all.
        """
        layout = Layout([recording], self.duration, self.trained_step)
        total = sum(len(layout.grid(recording, block)) for block in recording.blocks)
        for block in recording.blocks:
            layout.add(0, block)
        onsets = layout.row_onsets()
        names = recording.ch_names
        if self.interpolators():  # a channel that is dead throughout will be interpolated
            whole = [
                flat_share(recording.flat_spans, n, np.zeros(1), recording.duration) for n in names
            ]
            names = [n for n, flat in zip(names, whole, strict=True) if flat[0] < 1] or names
        dead = dead_channels(recording, names, onsets, self.duration)
        clean = [onset for onset, found in zip(onsets, dead, strict=True) if not found]
        if len(clean) < (least := max(2, math.ceil(share * total))):
            faults = [f"dead: {found}" for found in dead if found]
            faults += [line[-2] for line in layout.left_out if line[-1]]
            raise UnsuitableDataError(
                f"The calibration has {len(clean)} clean windows of {self.duration:g} s and needs "
                f"{least} ({listing(dict.fromkeys(faults), 3, '; ') or 'it is too short'})."
            )
        spans = [[clean[0], clean[0]]]  # the first and last onset of each run
        for onset in clean[1:]:
            if onset - spans[-1][1] > self.trained_step + 1 / recording.sfreq:
                spans.append([onset, onset])
            spans[-1][1] = onset
        return recording.with_blocks([(a, b - a + self.duration, self.label) for a, b in spans])

    def rows(
        self, recording: Recording, onsets: Sequence[float], calibration: Recording | None = None
    ) -> Windows:
        """Cut rows at `onsets`, where nothing may be in their way.

        `calibration` has the calibration blocks, and may be `recording` itself.
        """
        others = [] if calibration is None or calibration is recording else [calibration]
        label = None if calibration is None else self.label
        first = to_sample(self.outline.tmin, recording.sfreq)
        # The calibration's windows lie as they did in training, whatever the step is now.
        layout = Layout(
            [recording, *others],
            self.duration,
            self.trained_step,
            label,
            tmin=first / recording.sfreq,
        )
        layout.add_at(0, onsets)
        trials = {"step": None, "events": tuple(self.outline.events)}
        return self.at_rate(layout.finish(**trials) if self.outline.events else layout.finish())

    def at_rate(self, signals: Any) -> Any:
        """Bring rows or a recording to the model's rate."""
        if self.outline.any_rate or np.isclose(signals.sfreq, self.sfreq):
            return signals
        return Resample(self.sfreq).fit_transform(signals)

    @unwatched()
    def values(self, X: Windows) -> np.ndarray:
        """Return (rows, 2, classes): the probabilities, and the votes for the level."""
        if not self.classes:
            return np.asarray(self.model.predict(X), dtype=float).reshape(len(X), 1, 1)
        votes = None
        if self._decides or not self.has_probabilities:
            votes = np.asarray(self.model.predict(X))[:, None] == np.asarray(self.classes)
        shares: Any = self.model.predict_proba(X) if self.has_probabilities else votes
        return np.stack([shares, shares if votes is None else votes], axis=1).astype(float)

    def scored(self, time: float, values: np.ndarray) -> Prediction:
        """Make the prediction of one row of `values`; call it in order of time."""
        while self._recent and self._recent[0][0] <= time - self._smoothing + 1e-6:
            self._recent.popleft()
        self._recent.append((time, values))
        mean = np.mean([item for _, item in self._recent], axis=0)
        if not self.classes:
            return Prediction(time, OK, None, float(mean[0, 0]), {})
        shares, votes = mean
        workload = (
            workload_score(shares, self.classes, order=self.levels) if self.ordered else np.nan
        )
        probabilities = {level: float(shares[self.classes.index(level)]) for level in self.shown}
        return Prediction(time, OK, self.classes[votes.argmax()], float(workload), probabilities)

    def unscored(self, time: float, status: str, detail: str = "") -> Prediction:
        """Mark a window that has no answer."""
        return Prediction(time, status, None, np.nan, dict.fromkeys(self.shown, np.nan), detail)

    @property
    def shown(self) -> list[Any]:
        """The levels that have a probability."""
        return self.levels if self.has_probabilities else []


def dead_channels(
    recording: Recording, names: Sequence[str], onsets: Sequence[float], duration: float
) -> list[str]:
    """For each window, list those of `names` that are flat or railed in any part of it."""
    starts = np.asarray(onsets, dtype=float)
    dead = np.array(
        [flat_share(recording.flat_spans, name, starts, duration) > 0 for name in names]
    )
    return [listing(np.compress(column, names), 64, " ") for column in dead.T]


def filter_lengths(model: Any) -> tuple[float, float]:
    """Return the seconds of signal that the filters need at least, and those that settle them."""
    needed, history = 0.0, _LEAST_HISTORY
    for part in fitted_parts(model):
        if isinstance(part, Filter):
            design = design_filter(part.sfreq_, *part._options())
            needed = max(needed, design.length / design.sfreq)
            history = max(history, min(design.padding / design.sfreq, _MOST_HISTORY), needed)
    return needed, history
