"""Which file each recording behind an X came from, kept outside X.

A file's name can give a label away, so the recordings in X have none, and a stage can only call
one by its id. Whoever hands a stage's message on to the user puts the name in its place.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from eegwork._errors import Message, message_of
from eegwork._warnings import reworded
from eegwork.data._recording import Recording


class _Origin(NamedTuple):
    name: str | None
    notes: dict[str, Any]


# An entry lasts as long as an X holds that recording.
_ORIGINS: WeakKeyDictionary[Recording, _Origin] = WeakKeyDictionary()


def note_origin(stripped: Recording, recording: Recording) -> None:
    """Remember what was stripped from `recording`."""
    _ORIGINS[stripped] = _Origin(recording.name, recording._notes)


def notes_of(recording: Recording) -> dict[str, Any]:
    """Give the reader's notes, also of a recording in an X that was cut in this process."""
    return _ORIGINS[recording].notes if recording in _ORIGINS else recording._notes


def with_file_names(text: str) -> Message:
    """Name the files of the recordings that a message calls by their ids."""
    names = {f"recording {one.id}": origin.name for one, origin in list(_ORIGINS.items())}

    def named(part: str) -> str:
        for anonymous, name in names.items():
            part = part.replace(anonymous, name or anonymous)
        return part

    return Message(*(named(p) if isinstance(p, str) else p for p in Message(text).parts))


@contextmanager
def naming_files() -> Iterator[None]:
    """Name the files in the error of a block, and in our warnings."""
    try:
        with reworded(_name_files):
            yield
    except Exception as error:
        _name_files(error)
        raise


def _name_files(problem: BaseException) -> None:
    if len(problem.args) == 1 and isinstance(problem.args[0], str):
        problem.args = (with_file_names(message_of(problem)),)
