"""What windows and trials have in common: a list of recordings that fit together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from eegwork._errors import Message, option, remedy
from eegwork._validation import did_you_mean, listing
from eegwork.data._amplitude import amplitude
from eegwork.data._channel_names import channel_key
from eegwork.data._flat import FlatSpan, flat_mask, flat_share
from eegwork.data._mne import is_epochs, is_raw
from eegwork.data._origins import note_origin
from eegwork.data._recording import Recording
from eegwork.data._samples import DeferredSamples
from eegwork.data._spans import sample_edges, true_runs

SEE_LEFT_OUT = remedy(python=" X.left_out gives the reasons.", shell="")
LABEL_OR_LEAVE_OUT = (
    "Label it"
    + remedy(python=" (label= when reading, or with_blocks)", shell="")
    + ", or name the labels to use with "
    + option("labels")
    + ", which leaves it out."
)
HOW_TO_LABEL = "Give the recordings blocks: " + remedy(
    python="raw.set_annotations(mne.Annotations(onsets, durations, labels)), "
    "Recording.from_raw(raw, blocks=[(onset_s, duration_s, label), ...]), or label= or blocks= "
    "when reading.",
    shell="{label} in --pattern, or --blocks or --markers.",
)


def as_recordings(recordings: Any) -> list[Recording]:
    """Accept one Recording or Raw, or several."""
    several = isinstance(recordings, Iterable) and not isinstance(recordings, str)
    items = list(recordings) if several and not is_raw(recordings) else [recordings]
    if not items:
        raise ValueError("The list of recordings is empty.")
    for item in items:
        if is_epochs(item):
            raise TypeError(
                "mne.Epochs are already cut. Give them as X to a stage, a pipeline or evaluate; "
                "mne.concatenate_epochs joins those of several subjects."
            )
        if not isinstance(item, Recording) and not is_raw(item):
            raise TypeError(
                f"Expected a Recording or an mne.io.Raw, or a list of them; got "
                f"{type(item).__name__}. Read files with read_recording or read_study."
            )
    return [Recording.from_raw(item) if is_raw(item) else item for item in items]


def check_alike(recordings: Sequence[Recording]) -> None:
    """Raise unless the recordings share their rate and their set of channels."""
    by_rate, by_channels = defaultdict(list), defaultdict(list)
    for recording in recordings:
        by_rate[recording.sfreq].append(recording)
        by_channels[frozenset(map(channel_key, recording.ch_names))].append(recording)
    problems = []
    if len(by_rate) > 1:
        rates = [f"{rate:.10g} Hz in {name_all(group)}" for rate, group in by_rate.items()]
        lowest = f"{min(by_rate):g}"
        problems.append(
            f"The recordings have different sampling rates: {listing(rates, 6, '; ')}. "
            + remedy(
                python=f"Resample them first: recordings = Resample({lowest})"
                ".fit_transform(recordings).",
                shell="Give " + option("resample", min(by_rate)) + ".",
            )
        )
    if len(by_channels) > 1:
        shared = frozenset.intersection(*by_channels)
        common = [name for name in recordings[0].ch_names if channel_key(name) in shared]
        groups = []
        for group in by_channels.values():
            extra = [name for name in group[0].ch_names if channel_key(name) not in shared]
            groups.append(f"{listing(extra) or 'no others'} in {name_all(group)}")
        problems.append(
            f"The recordings have different channels. Beside the {len(common)} that all have, "
            f"there are {listing(groups, 6, '; ')}. Keep the same in all: read them with "
            + option("channels", common)
            + remedy(
                python=", or use Recording.pick. For trials, make_trials(..., pad_channels=True) "
                "keeps them all, and marks those that a recording lacks.",
                shell=".",
            )
        )
    if problems:
        raise ValueError(Message(problems[0], *(" " + problem for problem in problems[1:])))


def keep_channels(recording: Recording, names: Sequence[str]) -> Recording:
    """Pick channels, and note the others as dropped, so that the pages list them."""
    picked, notes = recording.pick(names), recording.notes
    others = [name for name in recording.ch_names if name not in picked.ch_names]
    notes["dropped_channels"] = [*notes.get("dropped_channels", ()), *others]
    return picked._replace(notes=notes)


def pad_all(recordings: Sequence[Recording]) -> list[Recording]:
    """Give each recording the channels that only others have."""
    names: dict[str, str] = {}
    for recording in recordings:
        for name in recording.ch_names:
            names.setdefault(channel_key(name), name)
    return [padded(recording, names.values()) for recording in recordings]


def padded(recording: Recording, names: Iterable[str]) -> Recording:
    """Append those of `names` that a recording lacks, as zeros that are marked as dead."""
    own = set(map(channel_key, recording.ch_names))
    if not (absent := [name for name in names if channel_key(name) not in own]):
        return recording
    return recording._derive(
        partial(_append_zeros, len(absent)),
        ("pad", absent),
        ch_names=(*recording.ch_names, *absent),
        padded=(*recording._padded, *absent),
        flat=(*recording._flat, *(FlatSpan(name, 0.0, recording.duration) for name in absent)),
    )


def still_padded(recording: Recording) -> list[str]:
    """Name the channels that `padded` added, and that no stage has filled in since."""
    dead = {span.channel for span in recording._flat}
    added = set(map(channel_key, recording._padded))
    return [name for name in recording.ch_names if name in dead and channel_key(name) in added]


def _append_zeros(count: int, recording: Recording) -> np.ndarray:
    return np.insert(recording._samples.load(), [len(recording.ch_names)] * count, 0.0, axis=0)


def flattened(recording: Recording) -> Recording:
    """Make bridged stretches flat again, for arrays and MNE, which have no other mark for them."""
    spans = [span for span in recording._flat if not span.brief]
    if not (recording._bridged and spans):
        return recording
    return recording.derive(partial(_flatten, spans), ("flatten", spans))


def _flatten(spans: list[FlatSpan], recording: Recording) -> np.ndarray:
    samples = recording.all_data.copy()
    for name, signal in zip(recording.ch_names, samples, strict=False):
        dead = flat_mask(spans, name, recording)
        for start, stop in recording.stretches() if dead.any() and not dead.all() else ():
            for first, last in start + true_runs(dead[start:stop]):
                signal[first:last] = signal[first:last].mean()
    return samples


def samples_digest(recording: Recording) -> str:
    """Hash the samples alone, whatever their rate, names and spans."""
    return recording._samples.digest


def left_on_disk(recording: Recording, read: Callable[[], np.ndarray]) -> Recording:
    """Let go of a recording's samples, which `read` gives again whenever they are needed."""
    held = recording._samples
    samples = DeferredSamples(read, held.digest, held.shape, on_disk=True)
    return recording._replace(samples=samples, amplitude=amplitude(recording.data, recording.sfreq))


def with_file_clock(recording: Recording, leads: list[tuple[float, float]]) -> Recording:
    """Note by how many seconds the file's clock is ahead at some times of the recording."""
    return recording._replace(file_clock=tuple(leads))


def file_seconds(recording: Recording, times: np.ndarray) -> np.ndarray:
    """Turn a recording's times into real seconds since its file's first sample."""
    knots, leads = np.transpose(recording._file_clock)
    return times + np.interp(times, knots, leads)


def amplitude_at(recording: Recording, starts: np.ndarray | None = None) -> float:
    """Return the EEG's amplitude in microvolts, overall or at `starts`, without reading a file."""
    if recording._amplitude is not None:
        return recording._amplitude
    return amplitude(recording.data, recording.sfreq, starts)


def name_all(recordings: Iterable[Recording]) -> str:
    """Name a few recordings for a message."""
    return listing((recording.describe() for recording in recordings), 3)


def without_labels(recordings: Sequence[Recording], calibration: Any) -> list[Recording]:
    """Strip all that could tell a row's label, and put the channels in one order."""
    stripped = [
        recording._replace(
            blocks=tuple(block for block in recording.blocks if block.label == calibration),
            events=(),
            name=None,
            notes={},
        ).match_channels(recordings[0].ch_names)
        for recording in recordings
    ]
    for one, recording in zip(stripped, recordings, strict=True):
        note_origin(one, recording)
    return stripped


def check_selection(selection: Any, present: Iterable[Any], argument: str) -> dict[Any, Any]:
    """Turn a list or mapping of labels into a mapping, and raise if one occurs nowhere."""
    if not isinstance(selection, Mapping):
        several = isinstance(selection, Iterable) and not isinstance(selection, str)
        selection = {label: label for label in (selection if several else [selection])}
    known = list(dict.fromkeys(present))
    if unknown := [label for label in selection if label not in known]:
        raise ValueError(
            option(argument) + f" names {listing(map(repr, unknown))}, which no recording has."
            f"{did_you_mean(unknown[0], known)} "
            f"They have: {listing(map(repr, known), 20) or 'none'}."
            + (" " + HOW_TO_LABEL if not known and argument != "events" else "")
        )
    return dict(selection)


def label_array(labels: Sequence[Any]) -> np.ndarray:
    """Make y, without letting NumPy turn numbers into text."""
    if len({isinstance(label, str) for label in labels}) > 1:
        raise ValueError(
            f"The labels mix text and numbers: {listing(map(repr, dict.fromkeys(labels)))}. Use "
            + option("labels")
            + " to select or rename them, or "
            + option("calibration")
            + " to set a baseline block aside."
        )
    return np.array(labels)


def exclusion_reasons(
    recording: Recording, starts: np.ndarray, n_times: int, *, drop_flat: bool = False
) -> np.ndarray:
    """Give for each of the ascending `starts` the reason why no row may lie there, or ""."""
    reasons = np.full(len(starts), "", dtype=object)
    sfreq = recording.sfreq
    if flat := recording._flat:
        names = recording.ch_names
        dead = np.array([flat_share(flat, n, starts / sfreq, n_times / sfreq) for n in names]) > 0
        if drop_flat:
            reasons[dead.any(axis=0)] = "flat or railed channel"
        # A dropout of a living recording is a gap. A dead recording is for the features to refuse.
        if min(flat_share(flat, n, np.zeros(1), recording.duration)[0] for n in names) < 0.5:
            reasons[dead.all(axis=0)] = "all channels flat"
    for span in recording.bad_spans:
        first, stop = sample_edges(span, sfreq)
        low, high = np.searchsorted(starts, [first - n_times + 1, stop])
        reasons[low:high] = f"bad span: {span.reason}"
    reasons[(starts < 0) | (starts + n_times > recording.n_times)] = "runs off the recording"
    return reasons
