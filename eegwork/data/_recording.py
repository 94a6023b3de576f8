"""One continuous recording."""

import copy
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegwork._cache._keys import KEYS_HOLD, digest, key_for
from eegwork._display import as_html
from eegwork._docs import fill_doc
from eegwork._validation import check_number, check_option
from eegwork.data._amplitude import amplitude, warn_unless_volts
from eegwork.data._channel_names import channel_key
from eegwork.data._channels import check_names, find_channels
from eegwork.data._dropouts import with_dropouts
from eegwork.data._flat import FlatSpan, bridge_flat, flat_runs
from eegwork.data._recording_checks import check_shape, check_types, clear_nan
from eegwork.data._samples import DeferredSamples, HeldSamples, Samples
from eegwork.data._spans import (
    BadSpan,
    Block,
    Event,
    check_bad_spans,
    check_blocks,
    check_events,
    good_mask,
    stretches,
)
from eegwork.data._units import microvolts_per, real_array

if TYPE_CHECKING:
    import mne

UNKNOWN = "unknown"  # in a table, the subject or session of a recording that names none
UNTIMED = "-untimed"  # ends the id of epochs whose onsets only give their order, also in a table
TIMED = "-epochs"  # ends that of other epochs, which may be a slice of a recording
_PLACES = {"eeg": 0, "eog": 1, "ecg": 1, "motion": 2}  # the order of the rows
_TEXTS = ("subject", "session", "name")
# What `derive` may change, and the field that holds it.
_DERIVED = {
    "sfreq": "sfreq",
    "ch_names": "ch_names",
    "aux_channels": "aux",
    "bad_spans": "bad_spans",
    "bad_channels": "bad_channels",
    "flat_spans": "flat",
}


@fill_doc
class Recording:
    """Continuous EEG of one subject, with its blocks, events and bad spans. It is immutable.

    Parameters
    ----------
    data : array-like of shape (channels, samples)
        The signal. It is copied. NaN is allowed inside bad spans only, and is stored as 0.
    %(sfreq)s
    ch_names : sequence of str
        One name for each row of `data`.
    unit : {"uV", "mV", "V", "nV"}, default="uV"
        The unit of `data`.
    subject, session : str, optional
        Who was recorded, and on which occasion. Numbers become text.
    blocks : sequence of (onset_s, duration_s, label), default=()
        The labelled segments, such as the conditions of a task.
    events : sequence of (onset_s, name), default=()
        Stimuli, responses and other markers.
    bad_spans : sequence of (onset_s, duration_s[, reason]), default=()
        Stretches that no window touches and no filter crosses. A duration of 0 marks a gap
        between two samples.
    bad_channels : sequence of str, default=()
        EEG channels that are known to be bad, as in MNE's ``info["bads"]``.
        `InterpolateBadChannels` interpolates them, and a stage that uses them as they are warns.
    ch_types : sequence of {"eeg", "eog", "ecg", "motion"}, optional
        The kind of each row; all EEG by default. The others stay out of `data`, and are found
        in `eog`, `ecg` and `motion`. `unit` does not apply to motion.
    name : str, optional
        What messages call the recording; the readers give the file's path.
    notes : mapping, optional
        Plain facts about the recording's origin, such as what a reader repaired.

    See Also
    --------
    eegwork.io.read_recording : Read one EEG file, with its channels, rate, microvolts, gaps and
        labels.
    make_windows : Cut recordings into labelled windows, inside each block.
    Windows : Epochs of equal length, each of which points into a continuous recording.
    """

    _samples: Samples  # the EEG rows, then the rows of `_aux`
    _flat: tuple[FlatSpan, ...]
    _amplitude: float | None = None  # in microvolts; noted when the samples are left on disk
    _bad_channels: tuple[str, ...] = ()
    _bridged = False  # whether the samples in `_flat` have been filled in
    _filters: tuple[tuple[Any, ...], ...] = ()  # the rate and options of each Filter so far
    _padded: tuple[str, ...] = ()  # channels that were never recorded, and were added as zeros
    # Pairs of a time, and the seconds by which the file's clock is ahead then (trim, gaps, drift).
    _file_clock: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    _stacked = False  # it is epochs laid end to end, and its time is not real
    _id: str | None  # set on what a stage derives, so that it keeps its origin's id

    def __init__(
        self,
        data: ArrayLike,
        sfreq: float,
        ch_names: Sequence[str],
        *,
        unit: str = "uV",
        subject: str | int | None = None,
        session: str | int | None = None,
        blocks: Iterable[tuple[float, float, Any]] = (),
        events: Iterable[tuple[float, Any]] = (),
        bad_spans: Iterable[tuple[float, float] | tuple[float, float, str]] = (),
        bad_channels: Sequence[str] = (),
        ch_types: Sequence[str] | None = None,
        name: str | None = None,
        notes: Mapping[str, Any] | None = None,
    ) -> None:
        names = check_names(ch_names)
        array = check_shape(real_array(data, "data"), names)
        kinds = check_types(ch_types, names)
        order = sorted(range(len(names)), key=lambda row: _PLACES[kinds[row]])
        names = [names[row] for row in order]
        n_eeg, n_voltages = kinds.count("eeg"), len(kinds) - kinds.count("motion")
        array = np.ascontiguousarray(array[order])
        if (scale := microvolts_per(unit)) != 1:
            array[:n_voltages] *= scale

        self._sfreq = check_number("sfreq", sfreq, above=0)
        self._ch_names = tuple(names[:n_eeg])
        self._bad_channels = self._check_bad_channels(bad_channels)
        self._aux = tuple(zip(names[n_eeg:], (kinds[row] for row in order[n_eeg:]), strict=True))
        self._subject = None if subject is None else str(subject)
        self._session = None if session is None else str(session)
        self._name = None if name is None else str(name)
        self._notes = dict(notes or {})
        length = array.shape[1] / self._sfreq
        self._blocks = check_blocks(blocks, length, self._sfreq)
        self._events = check_events(events, length)
        self._bad_spans = check_bad_spans(bad_spans, length)
        clear_nan(array, names, self._bad_spans, self._sfreq)
        good = good_mask(self._bad_spans, self._sfreq, array.shape[1])
        runs = flat_runs(array[:n_voltages], self._sfreq)
        self._flat = tuple(
            FlatSpan(names[row], start / self._sfreq, stop / self._sfreq)
            for row, start, stop in with_dropouts(runs, array[:n_eeg], good, self._sfreq)
        )
        self._samples = HeldSamples(array)
        self._id = None
        if n_voltages < len(names):  # models name recordings by id, so motion must not change it
            voltages = HeldSamples(array[:n_voltages])
            self._id = self._replace(samples=voltages, aux=self._aux[: n_voltages - n_eeg]).id

    @property
    def data(self) -> np.ndarray:
        """The EEG in microvolts, of shape (channels, samples); read-only."""
        return self._samples.load()[: len(self._ch_names)]

    @property
    def eog(self) -> dict[str, np.ndarray]:
        """The EOG channels by name, each of shape (samples,), in microvolts."""
        return self._aux_signals("eog")

    @property
    def ecg(self) -> dict[str, np.ndarray]:
        """The ECG channels by name, each of shape (samples,), in microvolts."""
        return self._aux_signals("ecg")

    @property
    def motion(self) -> dict[str, np.ndarray]:
        """Accelerometer and gyroscope axes by name, each (samples,), in the file's own units."""
        return self._aux_signals("motion")

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self._sfreq

    @property
    def ch_names(self) -> list[str]:
        """The names of the EEG channels."""
        return list(self._ch_names)

    @property
    def n_times(self) -> int:
        """The number of samples."""
        return self._samples.shape[1]

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.n_times / self._sfreq

    @property
    def subject(self) -> str | None:
        """Who was recorded."""
        return self._subject

    @property
    def session(self) -> str | None:
        """The occasion."""
        return self._session

    @property
    def name(self) -> str | None:
        """What messages call the recording."""
        return self._name

    @property
    def notes(self) -> dict[str, Any]:
        """Facts about the recording's origin; a copy."""
        return copy.deepcopy(self._notes)

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The named tuples (onset, duration, label), in seconds and in order of time."""
        return self._blocks

    @property
    def events(self) -> tuple[Event, ...]:
        """The named tuples (onset, name), in seconds and in order of time."""
        return self._events

    @property
    def bad_spans(self) -> tuple[BadSpan, ...]:
        """The named tuples (onset, duration, reason), in seconds and in order of time."""
        return self._bad_spans

    @property
    def bad_channels(self) -> list[str]:
        """The names of the EEG channels that are marked as bad."""
        marked = set(map(channel_key, self._bad_channels))
        return [name for name in self._ch_names if channel_key(name) in marked] if marked else []

    @property
    def digest(self) -> str:
        """A hash of the samples, rate, channels and bad spans, but of no label or subject."""
        if "_digest" not in vars(self):
            self._digest = digest(
                self._samples.digest, self._sfreq, self._ch_names, self._aux, self._bad_spans
            )
        return self._digest

    @property
    def id(self) -> str:
        """The recording's entry in ``X.meta["recording"]``, which stages leave as it is.

        It comes from the content, since a file's name often holds the label. That of epochs
        ends in "-epochs", or in "-untimed" if their times are not known.
        """
        return self._id or self.digest[:10]

    @classmethod
    def from_raw(cls, raw: "mne.io.BaseRaw", **options: Any) -> "Recording":
        """Convert MNE's continuous data.

        Channel names take their standard spelling, and channels other than EEG, EOG and ECG are
        left out. Annotations that start with "bad", "edge" or "boundary" become bad spans. All
        others become events, and those that last 1 s or more become blocks too.

        Parameters
        ----------
        raw : mne.io.Raw
            It is not changed. Channels in ``raw.info["bads"]`` are kept, as `bad_channels`.
        **options
            Any keyword of :class:`Recording`. `blocks`, `events` and `bad_spans` replace what
            the annotations say. `unit` is that of ``raw.get_data()``, "V" by default.

        Returns
        -------
        Recording

        See Also
        --------
        Recording.to_raw : Convert to MNE's continuous data.
        """
        from eegwork.data._mne import raw_arguments

        recording = cls(**{**raw_arguments(raw), **options})
        if "unit" not in options:
            fix = "Scale it, or convert it with Recording.from_raw(raw, unit=...)."
            warn_unless_volts(amplitude(recording.data, recording.sfreq), "this Raw", fix)
        return recording

    def to_raw(self) -> "mne.io.RawArray":
        """Convert to MNE's continuous data.

        Returns
        -------
        mne.io.RawArray
            In volts, with standard electrode positions where the names have one, and with the
            blocks, events and bad spans as annotations and the bad channels in ``info``. Motion is
            left out.
        """
        from eegwork.data._mne import recording_to_raw

        return recording_to_raw(self)

    def pick(self, channels: Sequence[str]) -> Self:
        """Keep some EEG channels, in the order given. EOG, ECG and motion stay.

        Parameters
        ----------
        channels : sequence of str
            Names, in any letter case.

        Returns
        -------
        Recording
        """
        rows = find_channels(check_names(channels, "channels"), self._ch_names, self.describe())
        return self.match_channels([self._ch_names[row] for row in rows]).load()

    def with_blocks(self, blocks: Iterable[tuple[float, float, Any]]) -> Self:
        """Replace the blocks. The samples are shared, not copied.

        Parameters
        ----------
        blocks : sequence of (onset_s, duration_s, label)
            The new blocks.

        Returns
        -------
        Recording
        """
        return self._replace(blocks=check_blocks(blocks, self.duration, self._sfreq))

    def _repr_html_(self) -> str:
        others = ", ".join(f"{name} ({kind})" for name, kind in self._aux)
        blocks = pd.DataFrame(self._blocks, columns=["onset", "seconds", "label"])
        events = pd.DataFrame(self._events, columns=["onset", "event"])
        return as_html(
            f"Recording: {self.describe()}",
            f"{self.duration:.1f} s at {self._sfreq:g} Hz. EEG: {', '.join(self._ch_names)}."
            + (f" Other channels: {others}." if others else "")
            + (f" Marked bad: {', '.join(self.bad_channels)}." if self.bad_channels else "")
            + f" Bad spans: {len(self._bad_spans)}.",
            blocks.groupby("label", sort=False, as_index=False).agg(
                blocks=("seconds", "size"), seconds=("seconds", "sum")
            ),
            events["event"].value_counts(sort=False).reset_index(),
        )

    def __repr__(self) -> str:
        return (
            f"<Recording: subject {self._subject}, session {self._session}, "
            f"{len(self._ch_names)} channels, {self._sfreq:g} Hz, {self.duration:.1f} s, "
            f"{len(self._blocks)} blocks, {len(self._events)} events, "
            f"{len(self._bad_spans)} bad spans>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_digest": self.digest}

    # What follows is what a stage needs; docs/extending.md shows it in use.

    @property
    def person(self) -> tuple[str, str]:
        """The subject and session as they stand in tables: "unknown" where there is none."""
        return (self._subject or UNKNOWN, self._session or UNKNOWN)

    @property
    def all_data(self) -> np.ndarray:
        """The rows of `data`, then those of `aux_channels`; read-only."""
        return self._samples.load()

    @property
    def aux_channels(self) -> tuple[tuple[str, str], ...]:
        """The (name, type) of each channel that is not EEG."""
        return self._aux

    @property
    def flat_spans(self) -> tuple[FlatSpan, ...]:
        """The named tuples (channel, start, stop), in seconds, of flat or railed signal.

        They were found on the samples as they came, since a filter hides them.
        """
        return self._flat

    def describe(self) -> str:
        """Name the recording for a message.

        Returns
        -------
        str
        """
        who = [("subject", self._subject), ("session", self._session)]
        known = ", ".join(f"{word} {value}" for word, value in who if value is not None)
        return (self._name or f"recording {self.id}") + (f" ({known})" if known else "")

    def stretches(self) -> list[tuple[int, int]]:
        """Cut the whole recording at the edges of its bad spans, which no filter may cross.

        Returns
        -------
        list of (start, stop)
            In samples.
        """
        return stretches(self._bad_spans, self._sfreq, self.n_times)

    def good_mask(self) -> np.ndarray:
        """Mark the samples outside the bad spans.

        Returns
        -------
        ndarray of bool, of shape (samples,)
        """
        return good_mask(self._bad_spans, self._sfreq, self.n_times)

    def with_info(self, **changes: Any) -> Self:
        """Change what is said about the samples, which are shared, not copied.

        Parameters
        ----------
        **changes
            New values of `subject`, `session`, `name`, `bad_spans`, `bad_channels` or `flat_spans`.

        Returns
        -------
        Recording
        """
        fields: dict[str, Any] = {}
        known = (*_TEXTS, "bad_spans", "bad_channels", "flat_spans")
        for key, value in changes.items():
            check_option("A keyword of with_info", key, known)
            if key in _TEXTS:
                fields[key] = None if value is None else str(value)
            elif key == "bad_channels":
                fields[key] = self._check_bad_channels(value)
            elif key == "bad_spans":
                fields[key] = check_bad_spans(value, self.duration)
            else:
                fields |= {"flat": tuple(FlatSpan(*span) for span in value), "bridged": False}
        return self._replace(**fields)

    def derive(
        self,
        compute: Callable[["Recording"], np.ndarray],
        key: Any = None,
        *,
        n_times: int | None = None,
        **changes: Any,
    ) -> Self:
        """Make another recording of this one with `compute`. The `id` stays.

        With a `key`, the samples are computed when they are first read, and cached.

        Parameters
        ----------
        compute : callable
            From this recording to the new `all_data`. For ``n_jobs``, it must pickle.
        key : numbers, text and arrays, nested in tuples, lists or dicts, optional
            The operation's name and all its settings. Equal keys must give equal results. In a
            `SignalStage` of your own, it counts only if the class sets ``_cacheable = True``.
        n_times : int, optional
            The new number of samples, if it changes.
        **changes
            New values of `sfreq`, `ch_names`, `aux_channels`, `bad_spans`, `bad_channels` or
            `flat_spans`.

        Returns
        -------
        Recording
        """
        fields = {}
        for name, value in changes.items():
            check_option("A keyword of derive", name, _DERIVED)
            fields[_DERIVED[name]] = value if name == "sfreq" else tuple(value)
        if key is not None and KEYS_HOLD.get():
            return self._derive(compute, key_for(compute, key), n_times=n_times, **fields)
        new = self._derive(partial(_copied, compute), uuid.uuid4().hex, n_times=n_times, **fields)
        if self._samples.on_disk:
            return new
        # Known by their content, the samples still let later stages use the cache.
        assert isinstance(new._samples, DeferredSamples)
        return new._replace(samples=HeldSamples(new._samples.make()))

    def bridged(self) -> Self:
        """Fill the EEG's flat and railed samples from both sides, so that no filter rings on them.

        They stay in `flat_spans`. What is derived from the result is not filled in again.

        Returns
        -------
        Recording
        """
        spans = [
            span
            for span in self._flat
            if span.channel in self._ch_names and span.stop - span.start < self.duration
        ]
        if self._bridged or not spans:
            return self
        return self._derive(partial(_bridge, spans), ("bridge", spans), bridged=True)

    def load(self) -> Self:
        """Compute a derived recording now, and let go of its origin, unless that is left on disk.

        Returns
        -------
        Recording
        """
        if self._samples.on_disk or isinstance(self._samples, HeldSamples):
            return self
        samples = HeldSamples(self._samples.load())
        samples.digest = self._samples.digest
        return self._replace(samples=samples)

    def match_channels(self, names: Sequence[str]) -> Self:
        """Select, order and respell the EEG channels as in `names`, copying nothing yet.

        Parameters
        ----------
        names : sequence of str
            The channels, in any letter case.

        Returns
        -------
        Recording
        """
        names = tuple(names)
        if names == self._ch_names:
            return self
        rows = find_channels(names, self._ch_names, self.describe())
        spelling = {self._ch_names[row]: name for row, name in zip(rows, names, strict=True)}
        spelling |= {name: name for name, _ in self._aux}
        flat = tuple(
            span._replace(channel=spelling[span.channel])
            for span in self._flat
            if span.channel in spelling
        )
        rows += range(len(self._ch_names), self._samples.shape[0])
        return self._derive(partial(_take_rows, rows), ("pick", rows), ch_names=names, flat=flat)

    def _check_bad_channels(self, names: Sequence[str]) -> tuple[str, ...]:
        if not len(names):
            return ()
        names = check_names(names, "bad_channels")
        find_channels(names, self._ch_names, "the recording's EEG, for bad_channels,")
        return tuple(names)

    def _aux_signals(self, kind: str) -> dict[str, np.ndarray]:
        rows = enumerate(self._aux, start=len(self._ch_names))
        return {name: self._samples.load()[row] for row, (name, its) in rows if its == kind}

    def _replace(self, **fields: Any) -> Self:
        """Copy with some fields changed, unchecked; a field `x` is the attribute `_x`."""
        new = object.__new__(type(self))
        vars(new).update(vars(self), **{f"_{field}": value for field, value in fields.items()})
        if fields.keys() & {"samples", "sfreq", "ch_names", "aux", "bad_spans"}:
            vars(new).pop("_digest", None)
        return new

    def _derive(
        self,
        compute: Callable[["Recording"], np.ndarray],
        key: Any,
        *,
        n_times: int | None = None,
        **fields: Any,
    ) -> Self:
        """Do what `derive` does, with the `fields` that `_replace` takes."""
        rows = len(fields.get("ch_names", self._ch_names)) + len(fields.get("aux", self._aux))
        samples = DeferredSamples(
            partial(compute, self),
            digest(self.digest, key),
            (rows, self.n_times if n_times is None else n_times),
            self._samples.on_disk,
        )
        return self._replace(samples=samples, id=self.id, **fields)


def bare_id(name: str) -> str:
    """Take off the mark that ends the id of epochs."""
    return name.removesuffix(UNTIMED).removesuffix(TIMED)


def _bridge(spans: list[FlatSpan], recording: Recording) -> np.ndarray:
    samples = recording.all_data.copy()
    bridge_flat(spans, recording, samples, level=True)
    return samples


def _copied(compute: Callable[[Recording], np.ndarray], recording: Recording) -> np.ndarray:
    return np.array(compute(recording), order="C")  # it may return a buffer that it uses again


def _take_rows(rows: list[int], recording: Recording) -> np.ndarray:
    return recording._samples.load()[rows]
