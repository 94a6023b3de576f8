"""The folds of an evaluation, and what each protocol tests."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._rows import Rows
from eegwork._warnings import warn
from eegwork.data._sessions import UNSAID, SessionKind
from eegwork.evaluation._leakage import Leakage
from eegwork.evaluation._running._centring import Centring
from eegwork.evaluation._running._nesting import FixedSplits
from eegwork.evaluation._splitters import (
    Split,
)

WITHIN_SUBJECT_CAVEAT = "so the score does not hold for a new person."
PROTOCOLS = {
    "cross-subject": "Each subject is tested by a model trained on all the others, so the score "
    "is that of a new person.",
    "within-subject": "Each subject has a model of their own, tested on whole blocks that it has "
    f"not seen. It trains on the test subject's own labelled data, {WITHIN_SUBJECT_CAVEAT}",
    "cross-session": "Each session of a subject is tested by a model trained on their other "
    f"sessions. It trains on the test subject's own labelled data, {WITHIN_SUBJECT_CAVEAT}",
    "cross-environment": "Everybody's data of one session are tested by a model trained on "
    "everybody's other sessions. That includes the test subject's own labelled data, "
    f"{WITHIN_SUBJECT_CAVEAT}",
    "cross-subject-environment": "Each session of a subject is tested by a model trained on the "
    "other subjects' other sessions, so the score is that of a new person {in_a_new}.",
}


def describe_protocol(name: str, kind: SessionKind) -> str:
    """Say what a protocol tests, in the words for this kind of session."""
    text = PROTOCOLS[name].format(in_a_new=kind.in_a_new)
    if kind != UNSAID and name in ("cross-session", "cross-environment"):
        text += f" The sessions are {kind.many}, so each model is tested {kind.in_a_new}."
    return text


@dataclass
class Design:
    """The folds of an evaluation, with all that was found on the way to them."""

    rows: Rows
    y: np.ndarray
    classes: list[Any]  # empty for a regressor
    ordered: bool
    protocol: str = ""
    description: str = ""
    by: str = "subject"
    splitter: Any = None
    splits: list[Split] = field(default_factory=list)
    inner: list[list[FixedSplits]] = field(default_factory=list)
    leakage: Leakage = field(init=False)
    leaks: bool = False
    centring: list[Centring] = field(default_factory=list)
    weights: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[Warning] = field(default_factory=list)

    @property
    def between(self) -> bool:
        """Whether each subject has one value of a regressor's target, which no model is told."""
        unknown = self.leakage.shared_subjects == 0
        return not self.classes and unknown and is_constant(self.y, self.rows.subject)

    def flag(self, text: str, category: type[Warning] = UserWarning) -> None:
        """Note something that the caller must also be warned of."""
        self.notes.append(str(text))  # a result keeps plain text
        self.warnings.append(category(text))

    def warn(self) -> None:
        """Raise the warnings, at the caller of the public function that calls this."""
        for warning in self.warnings:
            warn(warning, stacklevel=3)


def is_constant(y: np.ndarray, groups: Any) -> bool:
    """Tell whether `y` has one value in each group."""
    return bool(pd.Series(y).groupby(groups).nunique().max() == 1)


def visits_of(rows: Rows) -> np.ndarray:
    """Number each session of each subject."""
    return rows.meta.groupby(["subject", "session"]).ngroup().to_numpy()


def scored_sets(design: Design) -> np.ndarray:
    """Number the sets of rows that get one score."""
    if design.between:
        return np.zeros(len(design.rows), dtype=int)
    return (
        visits_of(design.rows) if design.by == "session" else pd.factorize(design.rows.subject)[0]
    )
