"""Figures, in matplotlib. Each takes ``ax=`` and returns the axes that it drew on."""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
