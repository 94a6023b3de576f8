"""Cutting trials around events."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_number, check_option, check_switches, listing
from eegwork._warnings import warn
from eegwork.data._calibration import set_aside
from eegwork.data._layout import Layout, check_disjoint, select_blocks
from eegwork.data._recording import Recording
from eegwork.data._sessions import check_sessions_are
from eegwork.data._slots import Slots
from eegwork.data._spans import Event, sample_edges, to_sample
from eegwork.data._study import (
    LABEL_OR_LEAVE_OUT,
    SEE_LEFT_OUT,
    as_recordings,
    check_selection,
    exclusion_reasons,
    label_array,
    name_all,
)
from eegwork.data._windows import Windows


def make_trials(
    recordings: Recording | Sequence[Recording],
    events: Sequence[Any] | Mapping[Any, Any],
    tmin: float = -0.2,
    tmax: float = 0.8,
    *,
    label_from: str = "event",
    labels: Sequence[Any] | Mapping[Any, Any] | None = None,
    calibration: Any = None,
    drop_flat: bool = False,
    pad_channels: bool = False,
    sessions_are: str | None = None,
) -> tuple[Windows, np.ndarray, np.ndarray]:
    """Cut recordings into labelled trials: one epoch around each event. No samples are copied.

    A trial that would run off its recording, or touch a gap, a bad span or a dropout of all
    channels, is left out of `X`, `y` and `groups`, and listed in ``X.left_out``. A trial belongs
    to the block in which its event lies, even if it reaches beyond it. For splits by block, each
    stretch outside the blocks counts as one, and so does a recording that has none.

    Parameters
    ----------
    recordings : Recording, mne.io.Raw, or a list of them
        They must share their rate, and their channels unless `pad_channels` is set.
    events : list or dict
        The names of the events to use, or a mapping from them to labels. Names are compared as
        text, so 6021 finds "6021".
    tmin : float, default=-0.2
        The time of a trial's first sample, in seconds from its event.
    tmax : float, default=0.8
        The time of its last sample. `Epocher` can later take less of a trial, but not more.
    label_from : {"event", "block"}, default="event"
        Whether a trial takes its label from its event, or from the block around it. With "block",
        events outside the blocks are left out.
    labels : list or dict, optional
        Use only the events in blocks with these labels. With ``label_from="block"``, a mapping
        also renames them.
    calibration : str, int or dict, optional
        The label of the block that stages may use to adapt to a person. No trial touches it. It
        travels with the subject's rows as ``X.calibration``, in pieces of a trial's length.
        ``"rest:30"`` takes only the first 30 s of that label, as in :func:`make_windows`.
    drop_flat : bool, default=False
        Also leave out trials in which a channel is flat or railed.
    pad_channels : bool, default=False
        Let the recordings differ in their channels. Each gets those that it lacks as zeros that
        are marked as dead, so a feature refuses them unless it has a policy for that, as
        `ERPAmplitude` has.
    sessions_are : {"places", "days", "tasks", "runs"}, optional
        What the sessions are. It changes no score, only the words of verdicts and pages, which
        otherwise say "session".

    Returns
    -------
    X : Windows of shape (rows, channels, samples)
        ``X.meta["onset"]`` is the time of each event, to the nearest sample.
    y : ndarray of shape (rows,)
    groups : ndarray of shape (rows,)
        Each row's subject, for ``LeaveOneGroupOut``.

    Warns
    -----
    UserWarning
        If a recording yields no trial, unless its blocks were not selected.

    See Also
    --------
    make_windows : Cut recordings into labelled windows, inside each block.
    eegwork.preprocessing.Epocher : Choose the epoch within each row, or cut a whole recording into
        windows.
    eegwork.features.ERPAmplitude : An ERP's mean amplitude, peak and latency in a time window; by
        default those of the P300.

    Examples
    --------
    >>> import numpy as np, eegwork as ew
    >>> data = np.random.default_rng(0).normal(size=(2, 2500))
    >>> events = [(1, "S1"), (3, "S2"), (6, "S1"), (9.5, "S1")]
    >>> blocks = [(0, 5, "low"), (5, 5, "high")]
    >>> recording = ew.Recording(data, 250, ["Cz", "Pz"], blocks=blocks, events=events)
    >>> X, y, groups = ew.make_trials(recording, {"S1": "standard", "S2": "target"})
    >>> X.shape, y.tolist(), X.left_out["reason"].tolist()
    ((3, 2, 251), ['standard', 'target', 'standard'], ['runs off the recording'])
    >>> ew.make_trials(recording, ["S1", "S2"], label_from="block")[1].tolist()
    ['low', 'low', 'high']
    """
    check_switches(drop_flat=drop_flat, pad_channels=pad_channels)
    check_sessions_are(sessions_are)
    recordings = as_recordings(recordings)
    check_option("label_from", label_from, ("event", "block"))
    tmin, tmax = check_number("tmin", tmin), check_number("tmax", tmax)
    sfreq = recordings[0].sfreq
    first, last = to_sample(tmin, sfreq), to_sample(tmax, sfreq)
    if last <= first:
        raise ValueError(
            "A trial from "
            + option("tmin", tmin, text=f"tmin={tmin:g}")
            + " to "
            + option("tmax", tmax, text=f"tmax={tmax:g}")
            + " holds fewer than 2 samples. "
            + option("tmax", text="tmax")
            + " must "
            "come after " + option("tmin", text="tmin") + ", in seconds from the event."
        )
    by_block = label_from == "block"
    event_labels = _select_events(events, recordings)
    recordings, calibration, starts = set_aside(recordings, calibration, labels, tmax - tmin)
    block_labels = select_blocks(recordings, labels, calibration)
    if by_block:
        _check_block_labels(recordings, events, labels, block_labels)
    elif isinstance(labels, Mapping):
        raise ValueError(
            option("labels")
            + " renames blocks, but the trials take their labels from the events. Give "
            'label_from="block", or select the blocks with a list.'
        )
    inside = block_labels if by_block or labels is not None else None

    duration = (last - first + 1) / sfreq
    layout = TrialLayout(
        recordings, duration, duration, calibration, drop_flat, pad_channels, first / sfreq
    )
    y = []
    for position, recording in enumerate(recordings):
        if by_block:
            check_disjoint(recording, list(block_labels))
        else:
            _check_one_label(recording, event_labels)
        for name, block in layout.add_trials(position, event_labels, inside):
            y.append(block_labels[block] if by_block else event_labels[name])
    X = layout.finish_trials(event_labels, calibration_starts=starts, sessions_are=sessions_are)
    return X, label_array(y), X.meta["subject"].to_numpy(dtype=str)


class TrialLayout(Layout):
    """Collects slots around events; `step` serves the calibration blocks alone."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.barren: list[Recording] = []

    def add_trials(
        self, position: int, names: Collection[str], inside: Collection[Any] | None = None
    ) -> list[tuple[str, Any]]:
        """Cut a recording's trials, and return each one's event name and block label.

        With `inside`, only events in blocks with these labels are used.
        """
        recording = self.recordings[position]
        events = _named(recording, names)
        samples = _samples((event.onset for event in events), self.sfreq)
        starts = _samples((event.onset + self.tmin for event in events), self.sfreq)
        usable = [
            block
            for block in recording.blocks
            if block.label != self.calibration and (inside is None or block.label in inside)
        ]
        holder = np.full(len(events), -1)
        for number, block in reversed(list(enumerate(usable))):  # of nested blocks, the outer
            holder[slice(*np.searchsorted(samples, sample_edges(block, self.sfreq)))] = number

        reasons = exclusion_reasons(recording, starts, self.n_times, drop_flat=self.drop_flat)
        reasons[1:][np.diff(starts) == 0] = "second event at the same sample"
        wanted = np.ones(len(events), dtype=bool) if inside is None else holder >= 0
        reasons[~wanted] = "outside the blocks"
        for block in recording.blocks:
            first, stop = sample_edges(block, self.sfreq)
            within = (first <= samples) & (samples < stop)
            if block.label == self.calibration:
                reasons[within | ((first < starts + self.n_times) & (starts < stop))] = (
                    "calibration block"
                )
            else:
                reasons[within & ~wanted] = "block not selected"
        for start, reason in zip(starts, reasons, strict=True):
            if reason:
                self.note(position, start / self.sfreq, self.duration, reason, 1)
        if not events:
            self.note(position, 0.0, recording.duration, "no such event", 0)

        kept = np.flatnonzero(reasons == "")
        if not len(kept) and (usable or not recording.blocks):
            self.barren.append(recording)
        edges = sorted(edge for b in recording.blocks for edge in sample_edges(b, self.sfreq))
        stretch = np.where(holder >= 0, holder, -1 - np.searchsorted(edges, samples, "right"))
        for part in np.split(kept, np.flatnonzero(np.diff(stretch[kept])) + 1):
            if len(part):
                own = starts[part]
                self.slots.append(Slots.of(position, own, len(self.slots), self.onsets(own)))
        return [
            (str(events[i].name), usable[holder[i]].label if holder[i] >= 0 else None) for i in kept
        ]

    def finish_trials(self, names: Collection[str], **options: Any) -> Windows:
        """Make X, which notes the names of the events, but not which row had which."""
        if not self.slots:
            reasons = Counter(line[-2] for line in self.left_out).most_common()
            raise UnsuitableDataError(
                f"No trial from {self.tmin:g} to {self.tmin + self.duration - 1 / self.sfreq:g} s "
                f"around {listing(map(repr, names))} fits in {name_all(self.recordings)}: "
                f"{listing(f'{reason} ({count} times)' for reason, count in reasons)}. "
                + option("tmin", text="tmin")
                + " and "
                + option("tmax", text="tmax")
                + " are in seconds; check them, and the recordings' events and blocks."
            )
        if self.barren:
            warn(
                f"There is no trial in {name_all(self.barren)}." + SEE_LEFT_OUT,
                stacklevel=3,
            )
        return self.finish(step=None, events=tuple(sorted(names)), **options)


def _named(recording: Recording, names: Collection[str]) -> list[Event]:
    return [event for event in recording.events if str(event.name) in names]


def _samples(seconds: Iterable[float], sfreq: float) -> np.ndarray:
    return np.array([to_sample(time, sfreq) for time in seconds], dtype=np.int64)


def _select_events(events: Any, recordings: Sequence[Recording]) -> dict[str, Any]:
    """Map the name of each event to use, as text, to its label."""
    if isinstance(events, Mapping):
        pairs = list(events.items())
    else:
        several = isinstance(events, Iterable) and not isinstance(events, str)
        pairs = [(name, name) for name in (events if several else [events])]
    if not pairs or not all(
        isinstance(x, str | int | float | np.generic) for p in pairs for x in p
    ):
        raise ValueError(
            option("events", text="events")
            + " must list names of events, or map each name to a label that is text or a "
            "number, as in {'S1': 'standard', 'S2': 'target'}. Their times belong to the "
            "recording, as in Recording(..., events=[(onset_s, name), ...])."
        )
    selection: dict[str, Any] = {}
    for name, label in pairs:
        if selection.setdefault(str(name), label) != label:
            raise ValueError(f"events gives {name!r} two labels. Names are compared as text.")
    present = (str(event.name) for recording in recordings for event in recording.events)
    return check_selection(selection, present, "events")


def _check_block_labels(
    recordings: Sequence[Recording], events: Any, labels: Any, block_labels: Mapping[Any, Any]
) -> None:
    if isinstance(events, Mapping):
        raise ValueError(
            'With label_from="block", the labels in '
            + option("events")
            + " would not be used. Give a list of "
            "the events' names, and rename the blocks with " + option("labels") + "."
        )
    bare = [recording for recording in recordings if not recording.blocks]
    if not block_labels or (bare and labels is None):
        raise ValueError(
            f'label_from="block" needs labelled blocks, and {name_all(bare or recordings)} has '
            "none. " + LABEL_OR_LEAVE_OUT
        )


def _check_one_label(recording: Recording, event_labels: Mapping[str, Any]) -> None:
    seen: dict[int, Event] = {}
    for event in _named(recording, event_labels):
        other = seen.setdefault(to_sample(event.onset, recording.sfreq), event)
        if event_labels[str(other.name)] != event_labels[str(event.name)]:
            raise ValueError(
                f"In {recording.describe()}, the events {other.name!r} and {event.name!r} both "
                f"lie at {event.onset:g} s, so a trial would have two labels. Leave one of them "
                "out of " + option("events") + "."
            )
