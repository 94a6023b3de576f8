"""Which data may stand for a person, at each level of access."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eegwork._core._people import People, Person, describe_person, people_in
from eegwork._core._rows import TOLERANCE
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import listing
from eegwork.data._recording import Recording
from eegwork.data._slots import Slots
from eegwork.data._study import exclusion_reasons
from eegwork.data._windows import Windows

_NO_ROWS = np.arange(0)


class PersonReference(NamedTuple):
    """What stands for one person in some `rows` of X. `own` and `past` point into other data."""

    person: Person
    rows: np.ndarray
    own: np.ndarray  # the rows to estimate from; none, where the training people stand in
    past: np.ndarray = _NO_ROWS  # the windows that then move the estimate, in order of time
    seen: np.ndarray = _NO_ROWS  # for each of `rows`, how many of those have ended by its end


def references_of(
    X: Any, people: People, access: str, by: Any, owner: str, channels: Sequence[str] = ()
) -> tuple[Any, list[PersonReference]]:
    """Return the data that may stand for the `people` of X, and who has which part of them.

    Under "online", windows in which one of `channels` is dead are passed over.
    """
    if access == "online":
        return _pasts(X, people, by, owner, channels)
    if access == "calibration":
        data, own = calibration_of(X, by, owner)
    else:
        data, own = X, people if access == "batch" else dict.fromkeys(people, _NO_ROWS)
    return data, [PersonReference(person, rows, own[person]) for person, rows in people.items()]


def calibration_of(X: Any, by: Any, owner: str) -> tuple[Windows, People]:
    """Return the calibration windows of the people in X, and each person's rows among them."""
    if not isinstance(X, Windows):
        raise UnsuitableDataError(
            f"{owner} needs each person's calibration block, which only Windows carry. Cut them "
            "with "
            + option("calibration", text="make_windows(recordings, calibration=...)")
            + ", and put the stage after the Epocher and before any step that makes an array or a "
            "table."
        )
    wanted, found = people_in(X, by, owner), people_in(X.calibration, by, owner)
    if missing := [person for person in wanted if person not in found]:
        fix: str
        if X.calibration_label is None:
            call = "make_windows(recordings, calibration='baseline')"
            fix = "Name the block's label, as in " + option("calibration", "baseline", text=call)
            fix += "."
        else:
            fix = (
                f"Give each a block {X.calibration_label!r} that holds at least one clean window "
                f"of {X.slot_duration:g} s, or leave them out."
            )
        if {person[:1] for person in missing} & {person[:1] for person in found}:
            fix += " To use a block from the subject's other session, set by='subject'."
        names = listing(map(describe_person, missing), 5, "; ")
        raise UnsuitableDataError(f"{owner} found no calibration block for {names}. " + fix)
    if len(found) == len(wanted):
        return X.calibration, found
    # Other sessions' blocks are not read, so a fault in them does no harm here.
    calibration = X.calibration[np.concatenate([found[person] for person in wanted])]
    return calibration, people_in(calibration, by, owner)


def calibration_holders(
    recording: Recording, among: list[Recording], label: Any
) -> list[Recording]:
    """Find the block `label` for a recording: in itself, or else in its subject and session."""
    holders = [one for one in among if any(block.label == label for block in one.blocks)]
    own = [holder for holder in holders if holder is recording]
    return own or [holder for holder in holders if holder.person == recording.person]


def check_continuous(X: Any, owner: str) -> None:
    """Raise unless the rows of X point into whole recordings."""
    if not isinstance(X, Windows) or any(recording._stacked for recording in X.recordings):
        raise UnsuitableDataError(
            f"{owner} with "
            + option("access", "online")
            + " reads each recording up to the row, and these epochs "
            "have no continuous recording behind them. Use the X of make_windows, and put the "
            "stage before any that changes each row on its own, such as Epocher(baseline=), "
            "EpochScaler, AutoRejectRepair or EuclideanAlignment(access='online')."
        )


def _pasts(
    X: Any, people: People, by: Any, owner: str, channels: Sequence[str]
) -> tuple[Windows, list[PersonReference]]:
    """Return X's calibration windows followed by a grid on each recording, and who has which.

    Calibration in the person's other recordings counts from the start. A block in the recording
    itself counts from its end, where the running mean starts anew; before that, it is the future.
    """
    check_continuous(X, owner)
    calibration, calibrated = X._calibration, people_in(X.calibration, by, owner)
    person_of = {row: person for person, rows in people.items() for row in rows.tolist()}
    parts, references = [calibration], []
    for position, rows in X._slots.by_source():
        person, onsets = person_of[rows[0]], X._slots.onset[rows] + TOLERANCE
        grid = _grid(X, position, onsets.max(), channels)
        places = sum(map(len, parts)) + np.arange(len(grid))
        parts.append(grid)
        own = calibrated.get(person, _NO_ROWS)
        here = calibration.source[own] == position
        blocks, times = calibration.block[own[here]], calibration.onset[own[here]]
        restarts = np.sort([-np.inf, *(times[blocks == block].max() for block in set(blocks))])
        latest = restarts[np.searchsorted(restarts, onsets, side="right") - 1]
        for restart in np.unique(latest):
            served = latest == restart
            after = (grid.onset > restart + TOLERANCE) & (grid.onset <= onsets[served].max())
            start = own[~here | (calibration.onset[own] <= restart)]
            seen = np.searchsorted(grid.onset[after], onsets[served], side="right")
            references.append(PersonReference(person, rows[served], start, places[after], seen))
    return X._replace(slots=Slots.join(parts)), references


def _grid(X: Windows, position: int, last: float, channels: Sequence[str]) -> Slots:
    """Cut adjoining clean rows like those of X, from the first sample to the onset `last`."""
    onsets = X.slot_duration * np.arange(last // X.slot_duration + 1)
    starts = np.floor((onsets + X.tmin) * X.sfreq + 0.5).astype(np.int64)
    recording = X.recordings[position].match_channels(channels or X.ch_names)
    # After resampling, rounding may push the last window a sample past the end.
    starts = np.minimum(starts, recording.n_times - X.shape[2])
    # As for a row, the whole slot must be clean, whatever part of it an Epocher takes.
    before = 0 if X.step is None else round(X.tmin * X.sfreq)
    length = X.shape[2] if X.step is None else int(X.slot_duration * X.sfreq + TOLERANCE)
    reasons = exclusion_reasons(recording, np.maximum(starts - before, 0), length, drop_flat=True)
    clean = reasons == ""
    clean &= starts >= 0
    return Slots.of(position, starts[clean], 0, onsets[clean])
