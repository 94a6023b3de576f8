"""The sections of a study that a user can choose, as its parts.

The section "name" has the module ``_name`` in this folder. There, ``add_jobs(plan)`` plans what it
needs, or raises UnsuitableDataError, and ``write(page, plan)`` shows the results. They are imported
on use, so that the command's help can list the parts without loading any library.
"""

from importlib import import_module
from types import ModuleType

# The headings, by name and in their order.
SECTIONS = {
    "protocols": "Protocols side by side",
    "places": "Places and sessions",
    "models": "Models and levels of access",
    "features": "Which features matter",
    "patterns": "What does the model see?",
    "curves": "How much data it takes",
    "signal": "The signal by load",
    "controls": "Is it workload?",
}


def heading_of(name: str, sessions: str) -> str:
    """Give a section's heading. `sessions` is what they are called, which may be "places"."""
    if name != "places" or sessions == "places":
        return SECTIONS[name]
    return f"{sessions.capitalize()} side by side"


def module_of(name: str) -> ModuleType:
    """Import the module of a section."""
    return import_module(f"{__name__}._{name}")
