"""A table of EEG whose columns say whose each row is, and from which session."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegwork._errors import option, remedy
from eegwork._validation import listing
from eegwork.data._channel_names import bare_name
from eegwork.io._ids import matching_ids
from eegwork.io._source import Mark, Person

_ID = r"(id|no|nr|num|number|name|code)?"
_NAMES = {
    "subject": re.compile(
        rf"(subject|subj|sub|participant|proband|vp|person|user|patient){_ID}|pid"
    ),
    "session": re.compile(rf"(session|ses|sitzung|visit){_ID}"),
}


class People(NamedTuple):
    """Who is in a table."""

    columns: dict[str, str]  # their names, by role
    rows: dict[Person, np.ndarray]  # counted from the first sample

    def choose(self, wanted: Person) -> Person:
        """Find the one recording that is meant. An ID counts only where there is a choice."""
        found = list(self.rows)
        for place, role in enumerate(Person._fields):
            if len({person[place] for person in self.rows}) == 1:
                continue
            present = list(dict.fromkeys(str(person[place]) for person in found))
            same = present if (own := wanted[place]) is None else matching_ids(present, own, role)
            if len(same) != 1:
                raise ValueError(self._refusal(role, present, own))
            found = [person for person in found if person[place] in same]
        return found[0]

    def _refusal(self, role: str, present: list[str], wanted: str | None) -> str:
        holds = f"By its column {self.columns[role]!r}, it holds the {role}s {listing(present)}"
        if wanted is not None:
            return f"{holds}, and none is {wanted!r}. Leave the {role} out of the pattern."
        return (
            f"{holds}, who are no one recording. "
            + remedy(python="read_study gives one for each", shell="Give its folder")
            + remedy(python=", and " + option(role) + " picks one.", shell=".")
        )


def person_columns(names: Sequence[str]) -> dict[str, int]:
    """Return the positions of the columns "subject" and "session", where there are such."""
    bare = list(map(bare_name, names))
    found = {
        role: [i for i, name in enumerate(bare) if pattern.fullmatch(name)]
        for role, pattern in _NAMES.items()
    }
    return {role: columns[0] for role, columns in found.items() if columns}


def rows_by_person(cells: dict[str, np.ndarray]) -> dict[Person, np.ndarray]:
    """Group the rows by their cells, which are given by role."""
    table = pd.DataFrame({role: _ids(column, role) for role, column in cells.items()})
    table = table.assign(**{role: "" for role in Person._fields if role not in cells})
    groups = table.groupby(list(Person._fields)).indices
    in_order = sorted(groups.items(), key=lambda item: item[1][0])
    return {Person(subject or None, session or None): rows for (subject, session), rows in in_order}


def breaks_between(rows: np.ndarray) -> list[Mark]:
    """Mark where other people's rows stood between these, unless they merely take turns."""
    after = np.flatnonzero(np.diff(rows) > 1) + 1
    takes_turns = len(after) > len(rows) / 50
    return [] if takes_turns else [Mark(row, 0.0, "boundary") for row in after.tolist()]


def _ids(cells: np.ndarray, role: str) -> np.ndarray:
    """Tidy the IDs. An empty cell continues the one above, as in a spreadsheet."""
    codes, values = pd.factorize(cells)
    tidy = [re.sub(rf"^{role[:3]}-|(?<=\d)[.,]0+$", "", value.strip()) for value in values]
    ids = np.array(tidy, dtype=object)[codes]
    filled = ids != ""
    return ids[np.maximum.accumulate(np.where(filled, np.arange(len(ids)), filled.argmax()))]
