"""Copies of a model in which the cleaners are fixed on a new person's calibration."""

from typing import Any

from eegwork._core.model._parts import replaced
from eegwork.data._recording import Recording


def frozen(model: Any, recording: Recording) -> Any:
    """Fix the cleaners on one recording, where they would be fitted anew on each window."""

    def make(step: Any, signal: Any) -> Any:
        # Behind an Epocher, the recording has become rows.
        return step.freeze(signal if isinstance(signal, Recording) else signal.recordings[0])

    return replaced(model, recording, wants_freezing, make)


def wants_freezing(step: Any) -> bool:
    """Tell whether a step adapts to each recording, and has not been frozen."""
    kept = (getattr(step, name, None) for name in ("unmixing_", "reference_", "bads_"))
    return hasattr(step, "freeze") and all(value is None for value in kept)
