"""Splitters, protocols, metrics and analyses: scores that say what they hold for."""

from eegwork._optional import attach as _attach
from eegwork._optional import keep_importable as _keep_importable

__getattr__, __dir__, __all__ = _attach(__name__, __file__)

_keep_importable(
    __name__,
    {
        "_ablation": ("DropColumns", "_analyses._ablation"),
        "_control_scores": ("Controls", "_controls._scores"),
        "_identifiability": ("Identifiability", "_analyses._identifiability"),
        "_importance": ("Importance", "_analyses._importance"),
        "_nesting": ("FixedSplits", "_running._nesting"),
    },
)
