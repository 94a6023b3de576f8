"""Steps that are tried one by one, so that one which goes wrong costs no other."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from eegwork._errors import Message, UnsuitableDataError, message_of
from eegwork._warnings import noting_warnings, warn


class FailureWarning(UserWarning):
    """A step has gone wrong, and the result lacks it."""


@dataclass
class Attempts:
    """What the data did not allow, what failed and what warned. Each text keeps its options."""

    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by the step's title
    failed: dict[str, str] = field(default_factory=dict)  # the error, likewise
    remarks: list[str] = field(default_factory=list)

    @contextmanager
    def attempt(self, title: str, *, essential: bool = False) -> Iterator[None]:
        """Run a step, and note its error and warnings. An `essential` one is never left out."""
        # Other libraries' warnings can only be had through the filters.
        recording = warnings.catch_warnings(record=True, action="always", category=UserWarning)
        with recording as theirs, noting_warnings(give=()) as ours:
            try:
                yield
            except UnsuitableDataError as error:
                (self.failed if essential else self.left_out)[title] = reason_of(error)
            except Exception as error:
                self.failed[title] = reason_of(error)
        for warning in [one.message for one in ours] + [one.message for one in theirs or ()]:
            self.remark(warning if isinstance(warning, str) else message_of(warning))

    def remark(self, *texts: str) -> None:
        """Note each text once."""
        self.remarks = list(dict.fromkeys([*self.remarks, *texts]))

    def update(self, other: "Attempts") -> None:
        """Take over all that `other` has noted."""
        self.left_out |= other.left_out
        self.failed |= other.failed
        self.remark(*other.remarks)


def reason_of(error: Exception) -> Message:
    """Word an error with its notes, such as its fold; a failure also with its class."""
    kind = "" if isinstance(error, UnsuitableDataError) else f"{type(error).__name__}: "
    notes = (Message(" ", note) for note in getattr(error, "__notes__", ()))
    parts = Message(kind, message_of(error), *notes).parts
    return Message(*(part.replace("\n", " ") if isinstance(part, str) else part for part in parts))


def warn_of_failures(failed: dict[str, str]) -> None:
    """Tell the caller of a public function what its result lacks."""
    for title, error in failed.items():
        text = f"This step failed, and the others went on: {title}. " + error
        warn(text, FailureWarning, stacklevel=3)
