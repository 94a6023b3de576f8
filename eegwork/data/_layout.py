"""Cutting recordings into windows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from eegwork._errors import UnsuitableDataError, option, remedy
from eegwork._validation import check_number, check_switches, listing
from eegwork._warnings import warn
from eegwork.data._calibration import set_aside
from eegwork.data._mne import is_raw
from eegwork.data._recording import Recording
from eegwork.data._sessions import check_sessions_are
from eegwork.data._slots import Slots
from eegwork.data._spans import Block, sample_edges, to_sample
from eegwork.data._study import (
    HOW_TO_LABEL,
    LABEL_OR_LEAVE_OUT,
    SEE_LEFT_OUT,
    as_recordings,
    check_alike,
    check_selection,
    exclusion_reasons,
    label_array,
    name_all,
    pad_all,
    without_labels,
)
from eegwork.data._windows import Windows

DEFAULT_DURATION = 5.0
DEFAULT_OVERLAP = 0.5
# Denser windows than both of these tell nothing new, and many of them take minutes in each stage.
MOST_OVERLAP, SHORTEST_STEP = 0.995, 0.04  # a share, and seconds
MOST_DENSE_WINDOWS = 20_000


def make_windows(
    recordings: Recording | Sequence[Recording],
    duration: float = DEFAULT_DURATION,
    overlap: float = DEFAULT_OVERLAP,
    *,
    step: float | None = None,
    labels: Sequence[Any] | Mapping[Any, Any] | None = None,
    calibration: Any = None,
    skip: float = 0.0,
    drop_flat: bool = False,
    sessions_are: str | None = None,
) -> tuple[Windows, np.ndarray, np.ndarray]:
    """Cut recordings into labelled windows, inside each block. No samples are copied.

    Windows follow a regular grid from the start of each block. One that would touch a gap, a
    bad span or a dropout of all channels is left out, and listed in ``X.left_out``.

    Parameters
    ----------
    recordings : Recording, mne.io.Raw, or a list of them
        They must share their rate and channels; the order of the channels may differ. If none
        has a block to label, windows cover each whole recording and `y` holds None.
    duration : float, default=5.0
        The length of a window in seconds. `Epocher` can later take less of it, but not more.
    overlap : float, default=0.5
        The share of a window that the next one repeats, from 0 to below 1.
    step : float, optional
        Seconds from one window to the next, in place of `overlap`.
    labels : list or dict, optional
        The block labels to use, or a mapping from them to new labels. By default, all.
    calibration : str, int or dict, optional
        The label of the block, such as a rest baseline, that stages may use to adapt to a
        person. It yields no rows, and travels with the subject's rows as ``X.calibration``.
        ``"rest:30"`` or ``{"rest": 30}`` takes only the first 30 s of that label in each session,
        and ``"0-back:30,2-back:30"`` some of each. What is left of a block counts as a block.
    skip : float, default=0.0
        Seconds to leave out at the start of each block, calibration blocks excepted.
    drop_flat : bool, default=False
        Also leave out windows in which a channel is flat or railed. Otherwise a feature stage
        raises an error when it meets one.
    sessions_are : {"places", "days", "tasks", "runs"}, optional
        What the sessions are. It changes no score, only the words of verdicts and pages, which
        otherwise say "session".

    Returns
    -------
    X : Windows of shape (rows, channels, samples)
    y : ndarray of shape (rows,)
        The label of each row's block.
    groups : ndarray of shape (rows,)
        Each row's subject, for ``LeaveOneGroupOut``.

    Warns
    -----
    UserWarning
        If the calibration shares a block with scored windows, or is shorter than asked.

    See Also
    --------
    make_trials : Cut recordings into labelled trials: one epoch around each event.
    eegwork.preprocessing.Epocher : Choose the epoch within each row, or cut a whole recording into
        windows.
    eegwork.evaluation.evaluate : Cross-validate an estimator under a named protocol, and score each
        test subject.

    Examples
    --------
    >>> import numpy as np, eegwork as ew
    >>> data = np.random.default_rng(0).normal(size=(2, 5000))
    >>> blocks = [(0, 10, "low"), (10, 10, "high")]
    >>> recording = ew.Recording(data, 250, ["Fz", "Pz"], subject="01", blocks=blocks)
    >>> X, y, groups = ew.make_windows(recording, duration=5, overlap=0)
    >>> X.shape, y.tolist()
    ((4, 2, 1250), ['low', 'low', 'high', 'high'])
    """
    check_switches(drop_flat=drop_flat)
    check_sessions_are(sessions_are)
    from_mne = isinstance(recordings, Sequence) and all(map(is_raw, recordings))
    recordings = as_recordings(recordings)
    duration = check_number("duration", duration, above=0)
    from_overlap = duration * (1 - check_number("overlap", overlap, at_least=0, below=1))
    step = from_overlap if step is None else check_number("step", step, above=0)
    if overlap != DEFAULT_OVERLAP and not np.isclose(step, from_overlap):
        raise ValueError(
            option("step", step, text=f"step={step:g}")
            + " contradicts "
            + option("overlap", overlap, text=f"overlap={overlap:g}")
            + ". Give only one of them."
        )
    recordings, calibration, starts = set_aside(recordings, calibration, labels, duration)
    layout = Layout(recordings, duration, step, calibration, drop_flat)
    skip = check_number("skip", skip, at_least=0)

    rename = select_blocks(recordings, labels, calibration)
    if labels is None and rename and (bare := [r for r in recordings if not r.blocks]):
        raise ValueError(
            f"Some recordings have blocks, but {name_all(bare)} has none. " + LABEL_OR_LEAVE_OUT
        )

    _check_density(recordings, rename, duration, step)

    y = []
    for position, recording in enumerate(recordings):
        if labels is None and not rename:
            y += [None] * layout.add_unlabelled(position, skip)
            continue
        check_disjoint(recording, [*rename, calibration])
        if not recording.blocks:
            layout.leave_out(position, Block(0.0, recording.duration, None), "no blocks")
        for block in recording.blocks:
            if block.label in rename:
                y += [rename[block.label]] * layout.add(position, block, skip)
            elif block.label != calibration:
                layout.leave_out(position, block, "block not selected")
    X = layout.finish(skip=skip, calibration_starts=starts, sessions_are=sessions_are)
    if labels is None and not rename and len(recordings) > 1 and from_mne:
        warn(
            "None of these Raw objects has an annotation of 1 s or more, so y holds only None, "
            "and no model can be trained on it. " + HOW_TO_LABEL,
            stacklevel=2,
        )
    return X, label_array(y), X.meta["subject"].to_numpy(dtype=str)


def _check_density(
    recordings: Sequence[Recording], labels: Mapping[Any, Any], duration: float, step: float
) -> None:
    if round(1 - step / duration, 9) <= MOST_OVERLAP or step >= SHORTEST_STEP:
        return
    lengths = [
        block.duration for one in recordings for block in one.blocks if block.label in labels
    ]
    lengths = lengths or [recording.duration for recording in recordings]
    count = sum(int((length - duration) / step) + 1 for length in lengths if length >= duration)
    if count > MOST_DENSE_WINDOWS:
        raise ValueError(
            f"Windows of {duration:g} s every {step:.3g} s would be {count:,}. With an overlap "
            f"above {MOST_OVERLAP:g}, the limit is {MOST_DENSE_WINDOWS:,}, since such windows "
            "are all but copies. Give less, such as " + option("overlap", 0.9) + "."
        )


def select_blocks(recordings: Sequence[Recording], labels: Any, calibration: Any) -> dict[Any, Any]:
    """Map the label of each block that is to yield rows to the label of those rows."""
    present = [block.label for recording in recordings for block in recording.blocks]
    if calibration is not None:
        check_selection([calibration], present, "calibration")
    if labels is None:
        return {label: label for label in present if label != calibration}
    rename = check_selection(labels, present, "labels")
    if calibration in rename:
        raise ValueError(
            f"{calibration!r} is the calibration block, which is never scored. "
            "Take it out of " + option("labels") + "."
        )
    return rename


def check_disjoint(recording: Recording, labels: Sequence[Any]) -> None:
    """Raise if two blocks with these labels share more than a rounded sample."""
    for first, second in pairwise(block for block in recording.blocks if block.label in labels):
        if first.onset + first.duration > second.onset + 1 / recording.sfreq:
            raise ValueError(
                f"In {recording.describe()}, the blocks {first.label!r} and {second.label!r} "
                f"overlap at {second.onset:g} s, so a window would have two labels. Select with "
                + option("labels")
                + ", or correct the blocks"
                + remedy(python=" with with_blocks", shell="")
                + "."
            )


@dataclass
class Layout:
    """Collects slots of `duration` seconds, block by block, and what had to be left out."""

    recordings: Sequence[Recording]
    duration: float
    step: float
    calibration: Any = None
    drop_flat: bool = False
    pad_channels: bool = False
    tmin: float = 0.0  # seconds from a row's onset to its first sample
    slots: list[Slots] = field(default_factory=list)
    left_out: list[tuple[Any, ...]] = field(default_factory=list)
    empty_blocks: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.sources = pad_all(self.recordings) if self.pad_channels else self.recordings
        check_alike(self.sources)
        self.sfreq = self.recordings[0].sfreq
        self.n_times = to_sample(self.duration, self.sfreq)
        if self.n_times < 2 or self.step * self.sfreq < 1 - 1e-9:
            raise ValueError(
                f"At {self.sfreq:g} Hz, windows of {self.duration:g} s every {self.step:g} s fall "
                "between the samples. "
                + option("duration", text="duration")
                + " and "
                + option("step", text="step")
                + " are in seconds."
            )

    def add(self, position: int, block: Block, skip: float = 0.0) -> int:
        """Cut a block's windows, and return how many there are."""
        recording = self.recordings[position]
        starts = self.grid(recording, block, skip)
        whole = len(self.grid(recording, block))
        if not whole:
            self.note(position, block.onset, block.duration, "block shorter than a window", 0)
        elif skip:
            skipped = min(skip, block.duration)
            self.note(position, block.onset, skipped, "start of block", whole - len(starts))
        reasons = exclusion_reasons(recording, starts, self.n_times, drop_flat=self.drop_flat)
        for start, reason in zip(starts, reasons, strict=True):
            if reason:
                self.note(position, start / self.sfreq, self.duration, reason, 1)
        starts = starts[reasons == ""]
        if not len(starts):
            self.empty_blocks.append(f"at {block.onset:g} s in {recording.describe()}")
        self.slots.append(Slots.of(position, starts, len(self.slots), self.onsets(starts)))
        return len(starts)

    def add_at(self, position: int, onsets: Sequence[float]) -> None:
        """Cut rows at these times, where nothing may be in their way, as one block."""
        first = to_sample(self.tmin, self.sfreq)
        starts = [first + to_sample(onset, self.sfreq) for onset in onsets]
        self.slots.append(Slots.of(position, starts, len(self.slots), onsets))

    def row_onsets(self) -> list[float]:
        """List the onsets of the rows so far."""
        return Slots.join(self.slots).onset.tolist()

    def onsets(self, starts: np.ndarray) -> np.ndarray:
        """Return the onsets, in seconds, of the rows with these first samples."""
        return (starts - round(self.tmin * self.sfreq, 6)) / self.sfreq

    def add_unlabelled(self, position: int, skip: float = 0.0) -> int:
        """Cut windows from all of a recording but its calibration blocks; return how many."""
        recording = self.recordings[position]
        edges = [0.0]
        for onset, duration, _ in self._calibration_blocks(recording):
            edges += [onset, onset + duration]
        edges.append(recording.duration)
        free = zip(edges[::2], edges[1::2], strict=True)
        return sum(
            self.add(position, Block(start, stop - start, None), skip)
            for start, stop in free
            if stop - start >= self.duration or len(edges) == 2
        )

    def leave_out(self, position: int, block: Block, reason: str) -> None:
        """Count a whole block as left out."""
        rows = len(self.grid(self.recordings[position], block))
        self.note(position, block.onset, block.duration, reason, rows)

    def note(self, position: int, onset: float, duration: float, reason: str, rows: int) -> None:
        """Add a line to ``X.left_out``."""
        recording = self.recordings[position]
        self.left_out.append((*recording.person, recording.id, onset, duration, reason, rows))

    def finish(self, **options: Any) -> Windows:
        """Cut the calibration windows and make X; `options` go to `Windows._from_slots`."""
        slots = Slots.join(self.slots)
        if not len(slots):
            reasons = Counter(line[-2] for line in self.left_out).most_common()
            found = listing(f"{reason} ({count} times)" for reason, count in reasons)
            raise UnsuitableDataError(
                f"No row of {self.duration:g} s fits in {name_all(self.recordings)}: "
                f"{found or 'nothing lies outside the calibration block'}. Use a shorter "
                + option("duration", text="duration")
                + ", or check the blocks, bad spans and channels."
            )
        for position, recording in enumerate(self.recordings):
            for block in self._calibration_blocks(recording):
                self.add(position, block)
        if self.empty_blocks:
            warn(
                f"No window of {self.duration:g} s fits in the block "
                f"{listing(self.empty_blocks, 3, '; ')}." + SEE_LEFT_OUT,
                stacklevel=3,
            )
        return Windows._from_slots(
            without_labels(self.sources, self.calibration),
            slots,
            self.n_times,
            tmin=self.tmin,
            calibration=Slots.join(self.slots).take(slice(len(slots), None)),
            calibration_label=self.calibration,
            left_out=self.left_out,
            drop_flat=bool(self.drop_flat),
            **{"step": self.step, **options},
        )

    def _calibration_blocks(self, recording: Recording) -> list[Block]:
        return [block for block in recording.blocks if block.label == self.calibration]

    def grid(self, recording: Recording, block: Block, skip: float = 0.0) -> np.ndarray:
        """Return the first sample of each window of a block, whatever is in its way."""
        first, stop = sample_edges(block, self.sfreq)
        first += to_sample(skip, self.sfreq)
        last = min(stop, recording.n_times) - self.n_times
        offsets = np.arange(0, last - first + 1, self.step * self.sfreq)
        starts = first + np.floor(offsets + 0.5).astype(np.int64)
        return starts[starts <= last]
