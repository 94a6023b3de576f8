"""The X of a pipeline: rows that refer to continuous recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from eegwork._cache._config import Settings, follow_parent
from eegwork._display import as_html
from eegwork._docs import fill_doc
from eegwork._validation import check_number
from eegwork.data._joining import joined_fields
from eegwork.data._recording import Recording
from eegwork.data._slots import Slots
from eegwork.data._stacking import stack_epochs

META = ("subject", "session", "recording", "block", "onset")
LEFT_OUT = ("subject", "session", "recording", "onset", "duration", "reason", "rows")


class Windows:
    """Epochs of equal length, each of which points into a continuous recording.

    Each epoch is one row of X, and its place in the recording is its slot. It acts as an array of
    shape (rows, channels, samples) in microvolts, but copies samples only on demand. ``X[rows]``
    gives `Windows`, ``X[i]`` and ``np.asarray(X)`` give arrays. It holds no labels, and no blocks,
    events or file names from which they could be told.

    Get one from :func:`make_windows`, :func:`make_trials` or :meth:`from_array`.

    See Also
    --------
    make_windows : Cut recordings into labelled windows, inside each block.
    make_trials : Cut recordings into labelled trials: one epoch around each event.
    Recording : Continuous EEG of one subject, with its blocks, events and bad spans.
    """

    ndim = 3
    dtype = np.dtype(np.float64)

    # The recordings share their rate and channels, and have no blocks but calibration blocks.
    _sources: tuple[Recording, ...]
    _slots: Slots
    _calibration: Slots
    _ch_names: tuple[str, ...]
    _sfreq: float
    _n_times: int
    _tmin: float
    _slot_seconds: float  # the length as cut, before any Epocher
    _step: float | None  # seconds between windows; None for trials and for epochs given as such
    _in_microvolts = True  # until a stage scales them to a size of its own
    _access = "none"  # the widest of the stages that have already adapted these rows to a person
    _watched = False  # whether a stage has noted these very rows as its training rows
    _skip = 0.0  # seconds that were left out at the start of each block
    _drop_flat = False  # whether rows with a dead channel were left out
    _of_array = False  # whether `evaluate` made them of an array, whose features are arrays too
    _highpass = 0.0  # in Hz, of the mne.Epochs of which `evaluate` made them
    _events: tuple[str, ...]  # of trials: the names of the events, the same for any subset of rows
    _calibration_label: Any
    _calibration_starts: dict[Any, float] | None = None  # as in "rest:30", if it was taken so
    _sessions_are: str | None = None
    _left_out: tuple[tuple[Any, ...], ...]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Get Windows from make_windows, make_trials or Windows.from_array.")

    @classmethod
    @fill_doc
    def from_array(
        cls,
        data: ArrayLike,
        sfreq: float,
        ch_names: Sequence[str] | None = None,
        *,
        subject: ArrayLike | None = None,
        session: ArrayLike | None = None,
        block: ArrayLike | None = None,
        onset: ArrayLike | None = None,
        unit: str = "uV",
        tmin: float = 0.0,
    ) -> "Windows":
        """Wrap epochs that are already cut, so that their subject IDs travel with them.

        The epochs of each subject and session count as one recording with a gap after each
        epoch.

        Parameters
        ----------
        data : array-like of shape (epochs, channels, samples)
            The epochs. They are copied.
        %(sfreq)s
        ch_names : sequence of str, optional
            By default ch1, ch2 and so on.
        subject, session : str or array-like of shape (epochs,), optional
            One for all epochs, or one each.
        block : array-like of shape (epochs,), optional
            Which epochs were recorded together, for splits by block. By default each epoch is
            a block of its own.
        onset : array-like of shape (epochs,), optional
            When each epoch's time 0 was recorded, in seconds, on one clock for each subject and
            session. Without it, onsets only give the epochs' order, and overlap between epochs
            may be found from their samples (17 or more, unfiltered since cutting), but never ruled
            out. ``meta["recording"]`` then ends in "-untimed", and otherwise in "-epochs".
        unit : {"uV", "mV", "V", "nV"}, default="uV"
            The unit of `data`.
        tmin : float, default=0.0
            The time of each epoch's first sample from its event, in seconds.

        Returns
        -------
        Windows
        """
        tmin = check_number("tmin", tmin)
        stacked = stack_epochs(data, sfreq, ch_names, subject, session, block, onset, unit, tmin)
        return cls._from_slots(*stacked, tmin=tmin)

    @classmethod
    def concatenate(cls, parts: Sequence["Windows"]) -> "Windows":
        """Join the rows of several Windows, in order. No samples are copied.

        Parameters
        ----------
        parts : list of Windows
            With the same rate, channels (in any order), length and step. Join their labels with
            ``np.concatenate``. Equal subject IDs count as the same person.

        Returns
        -------
        Windows
            With their calibration blocks, and the blocks numbered anew.
        """
        if not isinstance(parts, list | tuple) or not all(isinstance(p, cls) for p in parts):
            raise TypeError("Give a list of Windows, as in Windows.concatenate([X1, X2]).")
        if not (parts := [part for part in parts if part.recordings]):
            raise ValueError("There are no rows to join.")
        return parts[0]._replace(**joined_fields(parts), watched=False)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of rows, channels and samples."""
        return (len(self._slots), len(self._ch_names), self._n_times)

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return self._sfreq

    @property
    def ch_names(self) -> list[str]:
        """The names of the channels."""
        return list(self._ch_names)

    @property
    def duration(self) -> float:
        """The length of a row in seconds."""
        return self._n_times / self._sfreq

    @property
    def tmin(self) -> float:
        """Seconds from a row's onset to its first sample: 0 for windows, often less for trials."""
        return self._tmin

    @property
    def meta(self) -> pd.DataFrame:
        """The subject, session, recording, block and onset (in seconds) of each row.

        `recording` is :attr:`Recording.id`. Blocks are numbered through the whole study.
        """
        return self.row_index().to_frame(index=False)

    @property
    def left_out(self) -> pd.DataFrame:
        """What yielded no rows when the recordings were cut; ``X[rows]`` keeps the whole table.

        It lists each segment, with its subject, session, recording, onset and duration (in
        seconds), the `reason`, and the number of `rows` that it cost.
        """
        table = pd.DataFrame(list(self._left_out), columns=list(LEFT_OUT))
        return table.astype({"onset": float, "duration": float, "rows": int})

    @property
    def calibration(self) -> Self:
        """Windows on the calibration blocks of these rows' subjects; there may be none."""
        return self._replace(slots=self._calibration, watched=False)

    def __len__(self) -> int:
        return len(self._slots)

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        rows, *rest = key if isinstance(key, tuple) else (key,)
        if rows is Ellipsis or rows is None:
            return np.asarray(self)[key]
        if isinstance(rows, str):
            raise TypeError(f"Windows are indexed by row. Did you mean X.meta[{rows!r}]?")
        positions = np.arange(len(self))[rows]
        if positions.ndim == 0:
            return np.asarray(self._replace(slots=self._slots.take([positions])))[(0, *rest)]
        subset = self._subset(positions)
        if all(part is Ellipsis for part in rest):
            return subset
        return np.asarray(subset)[(slice(None), *rest)]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError("Windows cannot become an array without a copy.")
        array = np.empty(self.shape, dtype=dtype or self.dtype)
        for source, rows in self._slots.by_source():
            signal = self._sources[source]._samples.load(keep=True)[: len(self._ch_names)]
            for row, start in zip(rows, self._slots.start[rows], strict=True):
                array[row] = signal[:, start : start + self._n_times]
        return array

    def _repr_html_(self) -> str:
        people = ["subject", "session"]
        counts = self.meta.groupby(people).agg(
            rows=("onset", "size"), blocks=("block", "nunique"), recordings=("recording", "nunique")
        )
        if len(self._calibration):
            own = self.calibration.meta.groupby(people).size()
            counts["calibration"] = own.reindex(counts.index, fill_value=0)
        lost = self.left_out.groupby("reason", as_index=False)["rows"].sum()
        return as_html(
            f"Windows: {len(self)} rows of {self.duration:g} s at {self._sfreq:g} Hz",
            f"Channels: {', '.join(self._ch_names)}.",
            counts.reset_index(),
            lost.rename(columns={"reason": "left out"}),
        )

    def __repr__(self) -> str:
        subjects = {source.person[0] for source in self._sources}
        lost = sum(line[-1] for line in self._left_out)
        return (
            f"<Windows: {len(self)} rows of {self.duration:g} s, {len(self._ch_names)} channels, "
            f"{self._sfreq:g} Hz, {len(subjects)} subjects"
            + (f"; {lost} rows left out (see .left_out)>" if self._left_out else ">")
        )

    def __sizeof__(self) -> int:
        # Dask goes by this to decide what is worth sending to the workers ahead of the tasks.
        held = [source._samples for source in self._sources if not source._samples.on_disk]
        return 32 * len(self) + sum(8 * s.shape[0] * s.shape[1] for s in held)

    def __getstate__(self) -> tuple[dict[str, Any], Settings]:
        return vars(self), Settings.now()

    def __setstate__(self, state: tuple[dict[str, Any], Settings | int]) -> None:
        vars(self).update(state[0])
        if isinstance(state[1], Settings):  # version 0.1 pickled the limit alone
            follow_parent(state[1], self)

    # What follows is what a stage needs; docs/extending.md shows it in use.

    @property
    def recordings(self) -> tuple[Recording, ...]:
        """The recordings behind the rows and their calibration, stripped of labels and names."""
        return self._sources

    @property
    def step(self) -> float | None:
        """Seconds from one window to the next; None for trials and for epochs that came cut."""
        return self._step

    @property
    def skip(self) -> float:
        """The seconds at the start of each block in which no window was cut."""
        return self._skip

    @property
    def drop_flat(self) -> bool:
        """Whether rows with a flat or railed channel were left out."""
        return self._drop_flat

    @property
    def slot_duration(self) -> float:
        """The length of a row in seconds as it was cut, before any `Epocher`."""
        return self._slot_seconds

    @property
    def calibration_label(self) -> Any:
        """The label of the calibration block, or None."""
        return self._calibration_label

    @property
    def event_names(self) -> tuple[str, ...]:
        """The events around which trials were cut; the same for any subset of the rows."""
        return self._events

    def by_recording(self) -> Iterator[tuple[Recording, np.ndarray, np.ndarray]]:
        """Go through the recordings that have rows.

        Yields
        ------
        recording : Recording
        rows : ndarray of int
            The positions of its rows.
        starts : ndarray of int
            Their first samples.
        """
        for position, rows in self._slots.by_source():
            yield self._sources[position], rows, self._slots.start[rows]

    def with_recordings(self, recordings: Sequence[Recording]) -> Self:
        """Put other recordings behind the same rows.

        Parameters
        ----------
        recordings : sequence of Recording
            One derived from each of `recordings`, in that order.

        Returns
        -------
        Windows
        """
        if not recordings:
            return self
        first = recordings[0]
        return self._replace(sources=tuple(recordings), ch_names=first._ch_names, sfreq=first.sfreq)

    def match_channels(self, names: Sequence[str]) -> Self:
        """Select, order and respell the channels as in `names`, copying nothing yet.

        Parameters
        ----------
        names : sequence of str
            The channels, in any letter case.

        Returns
        -------
        Windows
        """
        return self.with_recordings([source.match_channels(names) for source in self._sources])

    def row_index(self) -> pd.MultiIndex:
        """Build the index that feature tables carry.

        Returns
        -------
        pandas.MultiIndex
            With the columns of `meta` as its levels.
        """
        slots = self._slots
        who = np.array([(*s.person, s.id) for s in self._sources], dtype=object).reshape(-1, 3)
        used, source = np.unique(slots.source, return_inverse=True)
        levels, codes = [], []
        for column in who[used].T:
            level, code = np.unique(column, return_inverse=True)
            levels.append(level.tolist())
            codes.append(code[source])
        for column in (slots.block, slots.onset):
            level, code = np.unique(column, return_inverse=True)
            levels.append(level)
            codes.append(code)
        return pd.MultiIndex(levels, codes, names=META, verify_integrity=False)

    @classmethod
    def _from_slots(
        cls,
        sources: Sequence[Recording],
        slots: Slots,
        n_times: int,
        *,
        tmin: float = 0.0,
        step: float | None = None,
        skip: float = 0.0,
        drop_flat: bool = False,
        events: tuple[str, ...] = (),
        calibration: Slots | None = None,
        calibration_label: Any = None,
        calibration_starts: dict[Any, float] | None = None,
        sessions_are: str | None = None,
        left_out: Sequence[tuple[Any, ...]] = (),
    ) -> Self:
        """Make rows on recordings that share rate and channels, and are stripped of labels."""
        windows = object.__new__(cls)._replace(
            slots=slots,
            calibration=Slots.join([]) if calibration is None else calibration,
            n_times=n_times,
            tmin=tmin,
            slot_seconds=n_times / sources[0].sfreq,
            step=step,
            skip=skip,
            drop_flat=drop_flat,
            events=events,
            calibration_label=calibration_label,
            calibration_starts=calibration_starts,
            sessions_are=sessions_are,
            left_out=tuple(left_out),
        )
        return windows.with_recordings(sources)._subset(np.arange(len(slots)))

    def _replace(self, **fields: Any) -> Self:
        """Copy with some fields changed, unchecked; a field `x` is the attribute `_x`."""
        new = object.__new__(type(self))
        vars(new).update(vars(self), **{f"_{field}": value for field, value in fields.items()})
        return new

    def _subset(self, positions: np.ndarray) -> Self:
        """Select rows, and let go of every recording but theirs and their subjects' calibration."""
        slots = self._slots.take(positions)
        used = np.zeros(len(self._sources), dtype=bool)
        used[slots.source] = True
        subjects = np.array([source.person[0] for source in self._sources], dtype=str)
        calibrates = np.array([bool(source.blocks) for source in self._sources], dtype=bool)
        used |= calibrates & np.isin(subjects, subjects[used])
        calibration = self._calibration.take(used[self._calibration.source])
        renumber = np.cumsum(used) - 1
        return self._replace(
            sources=tuple(self._sources[i] for i in np.flatnonzero(used)),
            slots=replace(slots, source=renumber[slots.source]),
            calibration=replace(calibration, source=renumber[calibration.source]),
            watched=False,
        )
