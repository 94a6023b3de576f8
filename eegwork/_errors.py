"""Errors and messages that carry facts, so that no caller has to read their text."""

from typing import Any, NamedTuple

_UNSET: Any = ...


class UnsuitableDataError(ValueError):
    """The call is right, but these data or this model do not allow it.

    Examples are too few subjects for a test, and no frontal channel for a control of the eyes.
    A report or a study leaves such a part out and gives the reason. Every other error, a plain
    ValueError too, is a failure.
    """


class Option(NamedTuple):
    """An argument that a message names, and the value that it suggests or quotes, if any."""

    name: str
    value: Any
    in_python: str


class Remedy(NamedTuple):
    """Advice that differs between Python and the command line."""

    in_python: str
    in_shell: "str | Message"


Part = str | Option | Remedy


class Message(str):
    """Text in the words of Python, which knows the options in it.

    The command line words it anew from `parts`, with flags. Join messages with ``+``, since an
    f-string keeps only their text.
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> "Message":
        flat = tuple(own for part in parts for own in getattr(part, "parts", [part]))
        text = "".join(part if isinstance(part, str) else part.in_python for part in flat)
        message = super().__new__(cls, text)
        message.parts = flat
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)


def option(name: str, value: Any = _UNSET, *, text: str | None = None) -> Message:
    """Name an argument in a message, as ``name=value``, as ``name=``, or as `text`."""
    usual = f"{name}=" if value is _UNSET else f"{name}={value!r}"
    return Message(Option(name, value, usual if text is None else text))


def remedy(*, python: str, shell: str) -> Message:
    """Give a piece of advice in both wordings."""
    return Message(Remedy(python, shell))


def message_of(problem: BaseException) -> Message:
    """Return the text of an error or warning, with its options if it has any."""
    given = problem.args[0] if len(problem.args) == 1 else None
    return given if isinstance(given, Message) else Message(str(problem))
