"""Which data may stand for a person, at each level of access."""

from typing import Any

import numpy as np

from eegwork._core._people import People, Person, describe_person, people_in
from eegwork._validation import listing
from eegwork.data._windows import Windows


def calibration_of(X: Any, by: Any, owner: str) -> tuple[Windows, People]:
    """Return the calibration windows of the people in X, and each person's rows among them."""
    if not isinstance(X, Windows):
        raise ValueError(
            f"{owner} needs each person's calibration block, which only Windows carry. Lay them "
            "with make_windows(recordings, calibration=...), and put the stage after the Epocher "
            "and before any step that makes an array or a table."
        )
    wanted, found = people_in(X, by, owner), people_in(X.calibration, by, owner)
    if missing := [person for person in wanted if person not in found]:
        if X.calibration_label is None:
            fix = "Name the block's label, as in make_windows(recordings, calibration='baseline')."
        else:
            fix = (
                f"Give each a block {X.calibration_label!r} that holds at least one clean window "
                f"of {X.slot_duration:g} s, or leave them out."
            )
        if {person[:1] for person in missing} & {person[:1] for person in found}:
            fix += " To use a block from the subject's other session, set by='subject'."
        names = listing(map(describe_person, missing), 5, "; ")
        raise ValueError(f"{owner} found no calibration block for {names}. {fix}")
    if len(found) == len(wanted):
        return X.calibration, found
    # Other sessions' blocks are not read, so a fault in them does no harm here.
    calibration = X.calibration[np.concatenate([found[person] for person in wanted])]
    return calibration, people_in(calibration, by, owner)


def check_batch(rows: np.ndarray, person: Person, owner: str) -> None:
    """Raise unless there is more than one row to take a person's statistics from."""
    if len(rows) < 2:
        raise ValueError(
            f"{owner} has 1 sample of {describe_person(person)}, and access='batch' compares a "
            "person's rows with each other. Give all their rows in one call; to score single "
            "rows, use the access 'none' or 'calibration'."
        )
