"""Splitters, protocols, metrics and analyses: scores that say what they hold for."""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
