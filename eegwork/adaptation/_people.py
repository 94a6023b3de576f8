"""Who each row belongs to, and which rows may stand for that person."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from eegwork._validation import listing
from eegwork.data._arrays import ArrayEpochs
from eegwork.data._index import Person, describe_person, levels_of, rows_by_person
from eegwork.data._recording import UNKNOWN
from eegwork.data._windows import Windows

People = dict[Person, np.ndarray]


def people_in(X: Any, by: Any, owner: str) -> People:
    """Map each person to the positions of their rows, in Windows or in a table.

    A plain array of epochs is all one person's.
    """
    depth = len(levels_of(by))
    if isinstance(X, ArrayEpochs):
        return {(): np.arange(len(X))}
    if not isinstance(X, Windows):
        return rows_by_person(X, by, owner)
    parts: dict[Person, list[np.ndarray]] = {}
    for position, rows in X._slots.by_source():
        parts.setdefault(X._sources[position]._person[:depth], []).append(rows)
    return {person: np.sort(np.concatenate(rows)) for person, rows in parts.items()}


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
        if X._calibration_label is None:
            fix = "Name the block's label, as in make_windows(recordings, calibration='baseline')."
        else:
            fix = (
                f"Give each a block {X._calibration_label!r} that holds at least one clean window "
                f"of {X._slot_seconds:g} s, or leave them out."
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


def is_named(person: Person) -> bool:
    """Tell whether rows with this ID can be recognised again; nameless ones may be anybody's."""
    return bool(person) and person[0] != UNKNOWN


def check_batch(rows: np.ndarray, person: Person, owner: str) -> None:
    """Raise unless there is more than one row to take a person's statistics from."""
    if len(rows) < 2:
        raise ValueError(
            f"{owner} has 1 sample of {describe_person(person)}, and access='batch' compares a "
            "person's rows with each other. Give all their rows in one call; to score single "
            "rows, use the access 'none' or 'calibration'."
        )


def check_labels(y: Any, n_rows: int, owner: str) -> np.ndarray:
    """Return y as an array with one class for each row, or raise."""
    if y is None:
        raise ValueError(f"{owner} requires y to be passed, but the target y is None.")
    labels = column_or_1d(y, warn=True)
    if len(labels) != n_rows:
        raise ValueError(f"{owner} was given {n_rows} rows and {len(labels)} labels.")
    if pd.isna(labels).any():
        raise ValueError(f"{owner} needs a class for every row, and y holds None or NaN.")
    check_classification_targets(labels)
    return labels
