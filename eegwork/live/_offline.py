"""Scoring a whole recording, with a line for every window."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._adapting import calibrated
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_switches, did_you_mean, listing
from eegwork._warnings import warn
from eegwork.data._calibration import calibration_blocks
from eegwork.data._flat import flat_share
from eegwork.data._layout import Layout
from eegwork.data._recording import Recording
from eegwork.data._spans import Block, to_sample
from eegwork.data._study import as_recordings, exclusion_reasons
from eegwork.data._windows import Windows
from eegwork.live._dead import judged_in_turn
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

Marks = dict[int, tuple[str, str]]  # the status and the detail of the rows that have no answer


def score_recording(
    model: Any,
    recording: Any,
    *,
    calibration: Any = None,
    step: float | None = None,
    smoothing: float | None = None,
    order: Sequence[Any] | None = None,
    resample: bool = False,
    duration: float | None = None,
) -> pd.DataFrame:
    """Score a recording from start to end. Windows that cannot be scored are marked.

    The windows follow one grid from the first sample, whatever the blocks. A model of trials
    scores one trial around each event of a name that it was fitted on. As in a stream, dead
    channels are found from each window and the seconds before it.

    Parameters
    ----------
    model : estimator
        A fitted pipeline or search that starts from the signal.
    recording : Recording or mne.io.Raw
        It may have more channels than the model reads.
    calibration : label, (onset_s, duration_s) or Recording, optional
        For a model with ``access="calibration"``: a block of the recording, a stretch of it, or
        another recording of the same sitting. By default the block with the label that the
        training data had. Of another recording, that block is used too, or else all. Under
        "online" it is optional, and is where the running reference starts. A label such as
        ``"rest:30"``, here or in training, takes the first 30 s of the blocks "rest".
    step : float, optional
        Seconds from one window to the next; by default as in training.
    smoothing : float, optional
        Average each answer with those of the windows that ended less than this many seconds ago.
    order : sequence, optional
        The classes from the least workload to the most, where their names do not tell it.
    resample : bool, default=False
        Bring a recording of another rate to the model's. Otherwise that is an error.
    duration : float, optional
        The windows' length in seconds, for a model with no `Epocher` to remember it.

    Returns
    -------
    DataFrame
        One row a window: its `onset` and its end, `time`, in seconds; `level`, `workload`,
        `proba_<class>`, `status` and `detail`, as in :class:`Prediction`; if the recording has
        blocks, the `label` of the one that holds the window; and its `quality` and `artefacts`.

    See Also
    --------
    StreamScorer : Score EEG as it arrives: one prediction at each step, from past samples only.
    eegwork.plot.timeline : Draw one person's predicted workload over time, above the true blocks.

    Examples
    --------
    >>> import eegwork as ew
    >>> *study, new = ew.datasets.make_nback_study(2, sessions=["lab"], block_duration=10)
    >>> model = ew.make_workload_pipeline("riemann").fit(*ew.make_windows(study)[:2])
    >>> score_recording(model, new)[["time", "status"]].values[:2].tolist()
    [[5.0, 'ok'], [7.5, 'ok']]
    """
    check_switches(resample=resample)
    scoring = Scoring(model, duration=duration, step=step, smoothing=smoothing, order=order)
    given = one_recording(recording)
    scoring.check_rate(given.sfreq, resample, given.describe())
    events = scoring.outline.events
    if events and step is not None:
        raise ValueError(
            option("step") + " is for windows, and this model scores trials. Leave it out."
        )
    recording, sfreq = scoring.picked(given), given.sfreq
    onsets, firsts = _trials(scoring, recording) if events else _windows(scoring, recording)
    n_window = to_sample(scoring.duration, sfreq)
    n_history = to_sample(filter_lengths(scoring.model)[1], sfreq)
    recording = judged_in_turn(recording, firsts, n_window, n_history)
    recording, stretches, other = _split(scoring, recording, calibration)

    starts = onsets + scoring.outline.tmin
    reasons = exclusion_reasons(recording, firsts, n_window)
    dead = dead_channels(recording, recording.ch_names, starts.tolist(), scoring.duration)
    marks = _unscorable(scoring, starts, reasons, dead, stretches)

    values: dict[int, np.ndarray] = {}
    if free := [row for row in range(len(onsets)) if row not in marks]:
        X = scoring.rows(recording, onsets[free].tolist(), recording if stretches else other)
        if scoring.needs_calibration:
            scoring.model = calibrated(scoring.model, X.calibration)
        errors = score_rows(scoring.values, X, free, values, dead)
        marks |= {
            row: (DEAD, dead[row]) if dead[row] else (FAILED, str(error))
            for row, error in errors.items()
        }
    if not values:
        found = listing(dict.fromkeys(" ".join(mark).strip() for mark in marks.values()), 4)
        warn(f"No window of {given.describe()} can be scored: {found}.", stacklevel=2)
    ends = np.round(starts + scoring.duration, 6).tolist()
    judged = judge_rows(scoring, recording, {row: onsets[row] for row in sorted(values)})
    predictions = [
        scoring.unscored(end, *marks[row])
        if row in marks
        else scoring.scored(end, values[row])._judged(*judged[row])
        for row, end in enumerate(ends)
    ]
    table = table_of(predictions)
    table.insert(0, "onset", onsets)
    if given.blocks:
        length = 0.0 if events else scoring.duration
        labels = pd.Series([_label(given, t, length) for t in onsets], dtype=object)
        table.insert(list(table).index("quality"), "label", labels)
    return table


def _unscorable(
    scoring: Scoring,
    starts: np.ndarray,
    reasons: np.ndarray,
    dead: list[str],
    stretches: Sequence[Block],
) -> Marks:
    """Give the status and the detail of each row that the model is not asked about."""
    interpolates = bool(scoring.interpolators())  # then the model says which windows it cannot take
    marks: Marks = {}
    for row, (start, reason) in enumerate(zip(starts, reasons, strict=True)):
        if any(_overlap(block, start, scoring.duration) > 1e-6 for block in stretches):
            marks[row] = (CALIBRATING, "")
        elif reason and reason != "all channels flat":
            marks[row] = (GAP, reason.removeprefix("bad span: "))
        elif reason or (dead[row] and not interpolates):
            marks[row] = (DEAD, dead[row])
    return marks


def table_of(predictions: Sequence[Prediction]) -> pd.DataFrame:
    """Make a table with one line for each prediction."""
    table = pd.DataFrame([line_of(prediction) for prediction in predictions])
    return table.assign(level=pd.Series([p.level for p in predictions], dtype=object))


def line_of(p: Prediction) -> dict[str, Any]:
    """Name the columns of a prediction."""
    shares = {f"proba_{level}": share for level, share in p.probabilities.items()}
    first = {"time": p.time, "level": p.level, "workload": p.workload}
    last = {"status": p.status, "detail": p.detail, "quality": p.quality, "artefacts": p.artefacts}
    return {**first, **shares, **last}


def one_recording(recording: Any) -> Recording:
    """Accept a Recording or Raw, but no list."""
    if isinstance(recording, list | tuple):
        raise TypeError(f"Give one recording at a time; got a {type(recording).__name__}.")
    return as_recordings(recording)[0]


def _split(
    scoring: Scoring, recording: Recording, calibration: Any
) -> tuple[Recording, list[Block], Recording | None]:
    """Return the recording with no block but its calibration, those blocks, and another one."""
    may_start = scoring.follows and (
        calibration is not None or calibration_blocks(recording, scoring.label, scoring.label)
    )
    if not (scoring.needs_calibration or may_start):
        if calibration is not None:
            raise ValueError(
                f"This model takes no calibration: its access is {scoring.outline.access!r}. "
                "Leave out " + option("calibration") + "."
            )
        return recording.with_blocks([]), [], None
    if hasattr(calibration, "ch_names"):
        return recording.with_blocks([]), [], scoring.calibration_from(calibration, recording)
    if isinstance(calibration, tuple | list):
        if len(calibration) != 2 or not all(isinstance(x, Real) for x in calibration):
            raise ValueError(f"A stretch is (onset_s, duration_s); got {calibration!r}.")
        blocks = [Block(calibration[0], calibration[1], scoring.label)]
    else:
        label = scoring.label if calibration is None else calibration
        if not (blocks := calibration_blocks(recording, label, scoring.label)):
            labels = list(dict.fromkeys(block.label for block in recording.blocks))
            raise UnsuitableDataError(
                f"This model needs a calibration stretch, and {recording.describe()} has no block "
                f"{label!r}.{did_you_mean(label, labels)} Its blocks are: "
                f"{listing(map(repr, labels)) or 'none'}. Name a block, a stretch (onset_s, "
                "duration_s) or another recording with " + option("calibration") + "."
            )
    if calibration is not None:
        scoring.warn_unless_as_trained(calibration)
    return scoring.clean_calibration(recording.with_blocks(blocks)), blocks, None


def _windows(scoring: Scoring, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Return each window's onset, and its first sample."""
    layout = Layout([recording], scoring.duration, scoring.step)
    starts = layout.grid(recording, Block(0.0, recording.duration, None))
    if not len(starts):
        raise UnsuitableDataError(
            f"{recording.describe()} lasts {recording.duration:g} s, and the model needs windows "
            f"of {scoring.duration:g} s."
        )
    return starts / recording.sfreq, starts


def _trials(scoring: Scoring, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Return the time of each trial's event, and the trial's first sample."""
    names, sfreq = scoring.outline.events, recording.sfreq
    samples = {to_sample(e.onset, sfreq) for e in recording.events if str(e.name) in names}
    if not samples:
        present = dict.fromkeys(str(event.name) for event in recording.events)
        raise UnsuitableDataError(
            f"The model scores trials around {listing(map(repr, names))}, and there is no such "
            f"event in {recording.describe()}. Its events are: "
            f"{listing(map(repr, present)) or 'none'}."
        )
    events = np.array(sorted(samples))
    return events / sfreq, events + to_sample(scoring.outline.tmin, sfreq)


def score_rows(
    function: Callable[[Windows], np.ndarray],
    X: Windows,
    rows: list[int],
    values: dict[int, np.ndarray],
    dead: list[str],
) -> dict[int, ValueError]:
    """Fill in `values`, and return the error of each row that the model refuses."""
    try:
        values.update(zip(rows, function(X), strict=True))
        return {}
    except ValueError as error:
        first = error
    # A row is tried beside itself, and never scored so: under "batch" it needs all the others.
    errors = {}
    for position, row in enumerate(rows):
        try:
            function(X[[position, position]])
        except ValueError as error:
            errors[row] = error
    if not errors or (len(errors) == len(rows) and not all(dead[row] for row in rows)):
        raise first
    if rest := [position for position, row in enumerate(rows) if row not in errors]:
        values.update(zip(np.take(rows, rest).tolist(), function(X[rest]), strict=True))
    return errors


def judge_rows(
    scoring: Scoring, recording: Recording, onsets: dict[int, float]
) -> dict[int, tuple[float, str]]:
    """Return the quality and the artefacts of the rows at these onsets."""
    names, sfreq, data = recording.ch_names, recording.sfreq, recording.data
    offset, n_times = to_sample(scoring.outline.tmin, sfreq), to_sample(scoring.duration, sfreq)
    starts = np.array([offset + to_sample(onset, sfreq) for onset in onsets.values()], dtype=int)
    dead = [flat_share(recording.flat_spans, n, starts / sfreq, scoring.duration) for n in names]
    meter = QualityMeter(sfreq, names)
    return {
        row: meter.judge(start / sfreq, data[:, start : start + n_times], rebuilt > 0)
        for row, start, rebuilt in zip(onsets, starts, np.transpose(dead), strict=True)
    }


def _overlap(block: Block, start: float, duration: float) -> float:
    return min(block.onset + block.duration, start + duration) - max(block.onset, start)


def _label(recording: Recording, start: float, duration: float) -> Any:
    """Return the label of the block that holds a stretch, to within a sample."""
    slack = 1 / recording.sfreq
    for onset, length, label in recording.blocks:
        if onset - slack < start < onset + length - max(duration - slack, slack / 2):
            return label
    return None
