"""EEG from the Lab Streaming Layer, and predictions to it."""

import ctypes
import secrets
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eegwork._errors import option
from eegwork._optional import import_extra
from eegwork._validation import listing
from eegwork.data._channels import check_names
from eegwork.data._units import microvolts_per
from eegwork.io._devices._columns import ColumnRoles, filled_counter
from eegwork.io._devices._split_streams import companion_role
from eegwork.io._devices._streams import is_eeg_stream, stream_layout
from eegwork.io._source import SignalOptions
from eegwork.io._timing._clocks import is_unix
from eegwork.io._timing._gaps import RESET
from eegwork.live._companion import Companion
from eegwork.live._scoring import STATUSES, Prediction
from eegwork.live._stream_clock import PATIENCE, StreamClock

SILENCE = 3.0  # seconds without a sample, after which the stream is looked for anew
COUNTER_JITTER = 0.02  # by a counter, a loss up to this long is passed over, as in the readers
STAMP_JITTER = 0.2  # by the stamps alone
_TELLING = 64  # samples
_SEARCH, _CONNECT, _PULL = 1.0, 5.0, 0.05  # seconds to wait for each


def liblsl(needed_for: str = "Reading an LSL stream") -> Any:
    """Import the binding."""
    return import_extra("mne_lsl.lsl", "live", needed_for)


def find_streams(timeout: float) -> list[Any]:
    """List every outlet. mne-lsl's own search merges those whose descriptions are alike.

    This is the one place that uses mne-lsl's private names; tests/test_private_names.py tries them.
    """
    lsl, found = liblsl(), (ctypes.c_void_p * 1024)()
    search = lsl.load_liblsl.lib.lsl_resolve_all
    count = search(ctypes.byref(found), len(found), ctypes.c_double(timeout))
    streams = [lsl.stream_info._BaseStreamInfo(address) for address in found[: max(count, 0)]]
    return list({stream.uid: stream for stream in streams}.values())


class Chunk(NamedTuple):
    """Samples from a source."""

    data: np.ndarray  # (channels, samples) in microvolts
    times: np.ndarray  # of each sample, in seconds, on a clock that runs on through any restart
    age: float  # seconds since the last of them was taken


class StreamSource:
    """One EEG stream, which is found again whenever it goes away.

    `stream` is its name, its source id, its computer or its id; by default the only EEG stream is
    taken. `ch_names` and `unit` replace what its description says. `say` is told what happens.
    """

    sfreq: float
    ch_names: list[str]
    ch_types: list[str]
    max_jitter: float
    _sample: np.ndarray  # the first rows of this connection
    _n_filled: int  # the latest samples in a row that the device interpolated

    def __init__(
        self,
        stream: str | None,
        ch_names: Sequence[str] | None,
        unit: str | None,
        max_jitter: float | None,
        say: Callable[[str], None],
    ) -> None:
        self._lsl = liblsl()
        self._wanted, self._say = stream, say
        self._given = (ch_names and check_names(ch_names), unit, max_jitter)
        self._inlet: Any = None
        self._companions: dict[str, Companion] = {}
        self._name: str | None = None
        self._own: Any = None  # the description of the stream that was read last
        self._others: list[Any] = []  # the streams that were passed over
        self._seen: list[str] | None = None
        self._heard = time.monotonic()  # when the last sample came
        self._last_time: float | None = None
        self._origin: float | None = None  # from this connection's clock to that of `Chunk.times`

    @property
    def connected(self) -> bool:
        """Whether there is a stream to read."""
        return self._inlet is not None

    def connect(self) -> bool:
        """Look for the stream for about a second, and subscribe to it if it is there."""
        streams = find_streams(_SEARCH)
        found = self._choose(streams)
        if found is None:
            return False
        # liblsl's own recovery would hide the loss, and works only for streams with a source id.
        inlet = self._lsl.StreamInlet(found, max_buffered=60, recover=False)
        self._companions = {}
        try:
            for other in streams:  # these first, so that they have a value for every sample
                role = companion_role(found.name, other.name, other.n_channels)
                if role and (other.hostname, other.source_id) == (found.hostname, found.source_id):
                    its = self._lsl.StreamInlet(other, max_buffered=60, recover=False)
                    its.open_stream(_CONNECT)
                    self._companions[role] = Companion(its)
            inlet.open_stream(_CONNECT)
            info, self._offset = inlet.get_sinfo(_CONNECT), inlet.time_correction(_CONNECT)
        except (RuntimeError, TimeoutError):
            return False
        self._describe(info)
        self._own = found
        self._inlet, self._origin, self._since = inlet, None, time.monotonic()
        return True

    def read(self) -> Chunk | None:
        """Return the samples that have come, or None; this waits a second or two at most."""
        if self._inlet is None:
            self.connect()
            return None
        try:
            rows, stamps = self._inlet.pull_chunk(_PULL, 8192)
            if len(stamps):
                self._offset = self._inlet.time_correction(_CONNECT)
        except (RuntimeError, TimeoutError):
            self._lose("has gone")
            return self._release(everything=True)
        if len(stamps):  # copied, since the inlet reuses its buffers
            self._take(np.array(rows, dtype=float).T, np.array(stamps))
        quiet = time.monotonic() - max(self._heard, self._since)
        if quiet > SILENCE:
            self._lose("sends nothing")
        return self._release(everything=quiet > min(PATIENCE, SILENCE))

    def close(self) -> None:
        """Let go of the stream."""
        self._inlet, self._companions = None, {}

    def _take(self, rows: np.ndarray, stamps: np.ndarray) -> None:
        layout, now = self._layout, time.monotonic()
        if self._origin is None:
            away = now - self._heard - len(stamps) / self.sfreq
            gap = max(away, self._shortest_gap)
            self._origin = 0.0 if self._last_time is None else self._last_time + gap
        self._heard = now
        if self._sample.shape[1] < _TELLING:
            self._sample = np.hstack([self._sample, rows[:, :_TELLING]])
            if layout.counter_may_move:
                layout.counter = self._roles(self._sample).counter
        unsure = layout.counter_may_move and self._sample.shape[1] < 8
        flags = {"CNT": None if unsure else layout.counter, "VALID": layout.valid}
        values = {role: rows[row] for role, row in flags.items() if row is not None}
        for role, companion in list(self._companions.items()):
            try:
                values[role] = companion.values_at(stamps)
            except (RuntimeError, TimeoutError):
                del self._companions[role]
                self._say(f"The stream {role} sends nothing, so some losses will go unseen.")
        data = rows[layout.signals] * self._scales[:, None]
        if "VALID" in values:
            data[:, values["VALID"] < 0.5] = np.nan
        if layout.filled is not None:
            for sample, filled in enumerate(rows[layout.filled] > 0.5):
                self._n_filled = self._n_filled + 1 if filled else 0
                if self._n_filled > COUNTER_JITTER * self.sfreq:
                    data[:, sample] = np.nan
        counter = filled_counter(values["CNT"]) if "CNT" in values else None
        self._clock.push(data, stamps, counter)

    def _release(self, *, everything: bool) -> Chunk | None:
        if (settled := self._clock.pull(everything=everything)) is None:
            return None
        data, times, stamp = settled
        times = times + (self._origin or 0.0)
        self._last_time = float(times[-1])
        now = time.time() if is_unix(stamp) else self._lsl.local_clock() - self._offset
        return Chunk(data, times, max(now - stamp, 0.0))

    def _lose(self, how: str) -> None:
        self.close()
        self._say(f"The stream {self._name!r} {how}. Waiting for it.")

    def _choose(self, streams: list[Any]) -> Any:
        regular = [s for s in streams if s.sfreq > 0 and not isinstance(s.dtype, str)]
        if self._name is not None:
            return self._find_again(streams, regular)
        fitting = self._wanted_among(regular)
        if len(fitting) > 1:
            raise ValueError(
                f"There are several EEG streams: {listing(sorted(map(_text, fitting)), 8, '; ')}. "
                "Choose one by its name, source id, computer or id with " + option("stream") + "."
            )
        self._others = [s for s in streams if s.uid not in {chosen.uid for chosen in fitting}]
        if not fitting:
            self._say_waiting(streams)
        return fitting[0] if fitting else None

    def _wanted_among(self, regular: list[Any]) -> list[Any]:
        if self._wanted is None:
            return [s for s in regular if _is_eeg(s)]
        named = [s for s in regular if self._wanted in (s.name, s.source_id, s.hostname, s.uid)]
        return [s for s in named if _is_eeg(s)] or named

    def _find_again(self, streams: list[Any], regular: list[Any]) -> Any:
        """Find the stream that was being read, if it is there and can be told from the others."""
        for stream in streams:
            if stream.uid == self._own.uid:
                return stream
        # A program may make up a new source id at each start, and two may share one; but another
        # headset that was there all along is another person.
        fitting = [s for s in regular if s.name == self._name and s.n_channels == self._width]
        fitting = self._without_others(fitting, streams)
        same = [s for s in fitting if _origin(s) == _origin(self._own)]
        fitting = same or [s for s in fitting if s.hostname == self._own.hostname]
        return fitting[0] if len(fitting) == 1 else None

    def _without_others(self, fitting: list[Any], streams: list[Any]) -> list[Any]:
        present = {s.uid for s in streams}
        theirs = {_origin(s) for s in self._others if s.uid not in present}  # may start anew
        uids = {s.uid for s in self._others}
        return [s for s in fitting if s.uid not in uids and _origin(s) not in theirs]

    def _say_waiting(self, streams: list[Any]) -> None:
        seen = sorted(map(_text, streams))
        if seen == self._seen:
            return
        self._seen = seen
        wanted = "an EEG stream" if self._wanted is None else f"the stream {self._wanted!r}"
        there = f" There is only {listing(seen, 8, '; ')}; --stream takes one." if seen else ""
        self._say(f"Waiting for {wanted}; Ctrl-C ends.{there}")

    def _describe(self, info: Any) -> None:
        """Note which columns are signals, and what they are called."""
        names, unit, max_jitter = self._given
        labels, types, units = (_column(info, key) for key in ("label", "type", "unit"))
        # mne-lsl writes a unit as its power of ten.
        powers = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
        units = [powers.get(text, text) for text in units]
        about = (info.name, info.stype, info.n_channels, info.sfreq)
        options = SignalOptions(ch_names=tuple(names) if names else None)
        self._roles: Callable[[np.ndarray | None], ColumnRoles] = partial(
            stream_layout, *about, options, labels, types, units
        )
        layout = self._roles(None)
        layout.check()
        if names:
            _rename_eeg(layout, names, info.name)
        if self._name is not None and (info.sfreq, layout.names) != (self.sfreq, self.ch_names):
            raise ValueError(
                f"The stream {info.name!r} has come back with another rate or other channels "
                f"({info.sfreq:g} Hz, {listing(layout.names, 32)}). Start the command again."
            )
        self._layout, self._width = layout, info.n_channels
        self._scales = np.array([microvolts_per(unit or own or "uV") for own in layout.units])
        self.sfreq, self.ch_names, self.ch_types = float(info.sfreq), layout.names, layout.kinds
        # The clock turns the stamps' jitter into gaps or into nothing.
        self.max_jitter = COUNTER_JITTER if max_jitter is None else max_jitter
        self._shortest_gap = 2 * self.max_jitter + 2 / self.sfreq
        tolerance = STAMP_JITTER if max_jitter is None else max_jitter
        if layout.counter is not None or "CNT" in self._companions:
            tolerance = max(tolerance, RESET)
        self._clock = StreamClock(self.sfreq, tolerance, self._shortest_gap)
        self._sample, self._n_filled = np.empty((info.n_channels, 0)), 0
        again = "" if self._name is None else " again"
        headset = f"a {layout.device.name}, " if layout.device else ""
        self._name = info.name
        self._say(
            f"Reading {info.name!r}{again}: {headset}"
            f"{self.sfreq:g} Hz, {listing(layout.names, 16, ' ')}"
        )


def _rename_eeg(layout: ColumnRoles, names: Sequence[str], stream: str) -> None:
    eeg = [i for i, kind in enumerate(layout.kinds) if kind == "eeg"]
    if len(names) != len(eeg):
        raise ValueError(
            option("ch_names")
            + f" has {len(names)} names, and the stream {stream!r} has {len(eeg)} "
            f"EEG channels: {listing([layout.names[i] for i in eeg], 32)}. Name them all."
        )
    for position, name in zip(eeg, names, strict=True):
        layout.names[position] = name


class Publisher:
    """An LSL stream with one sample for each prediction."""

    def __init__(self, name: str, levels: Sequence[Any], shown: Sequence[Any]) -> None:
        self._lsl = lsl = liblsl("Publishing the workload (turn it off with --no-lsl)")
        self._levels = list(levels)
        labels = ["workload", "level", *(f"proba_{level}" for level in shown), "status"]
        source = f"eegwork-live-{secrets.token_hex(4)}"
        info = lsl.StreamInfo(name, "Workload", len(labels), 0.0, "float32", source)
        info.set_channel_names(labels)
        for key, values in (("level", levels), ("status", STATUSES)):
            node = info.desc.append_child(f"{key}_names")
            for value in values:
                node.append_child_value(key, str(value))
        try:
            self._outlet = lsl.StreamOutlet(info)
        except RuntimeError as error:
            raise OSError(
                f"The LSL stream {name!r} cannot be opened: liblsl may have no free port. Close "
                "other LSL programs, or give --no-lsl."
            ) from error

    def send(self, prediction: Prediction, age: float) -> None:
        """Publish a prediction, stamped with the end of its window, `age` seconds ago."""
        level = np.nan if prediction.level is None else self._levels.index(prediction.level)
        status = STATUSES.index(prediction.status)
        values = [prediction.workload, level, *prediction.probabilities.values(), status]
        self._outlet.push_sample(np.array(values, np.float32), self._lsl.local_clock() - age)

    def close(self) -> None:
        """End the stream."""
        if self._outlet.has_consumers:
            time.sleep(0.5)  # liblsl drops what it has not yet sent when an outlet goes
        del self._outlet


def _origin(stream: Any) -> tuple[str, str, str]:
    return stream.name, stream.hostname, stream.source_id


def _is_eeg(stream: Any) -> bool:
    return is_eeg_stream(stream.stype, stream.n_channels, stream.sfreq)


def _text(stream: Any) -> str:
    return (
        f"{stream.name!r} (type {stream.stype!r}, {stream.n_channels} channels, "
        f"{stream.sfreq:g} Hz, source id {stream.source_id!r}, computer {stream.hostname!r}, "
        f"id {stream.uid!r})"
    )


def _column(info: Any, key: str) -> list[str]:
    """Read one field of each channel in a stream's description."""
    values, channel = [], info.desc.child("channels").child("channel")
    while not channel.empty():
        values.append(channel.child_value(key))
        channel = channel.next_sibling("channel")
    return values
