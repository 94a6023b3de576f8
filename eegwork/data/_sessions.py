"""What a study's sessions are, and the words for them."""

from typing import Any, NamedTuple

from eegwork._validation import check_option


class SessionKind(NamedTuple):
    """The words for one kind of session."""

    one: str
    many: str
    in_a_new: str


UNSAID = SessionKind("session", "sessions", "in a new session")
KINDS = {
    "places": SessionKind("place", "places", "in a new place"),
    "days": SessionKind("day", "days", "on a new day"),
    "tasks": SessionKind("task", "tasks", "in a new task"),
    "runs": SessionKind("run", "runs", "in a new run"),
}


def check_sessions_are(sessions_are: Any) -> None:
    """Raise unless it is None, or names a kind."""
    if sessions_are is not None:
        check_option("sessions_are", sessions_are, KINDS)


def kind_of_sessions(X: Any) -> SessionKind:
    """Give the words for the sessions of any X. Only Windows can say what they are."""
    return KINDS.get(getattr(X, "_sessions_are", None) or "", UNSAID)
