"""Tests of scores and of features, which count subjects and blocks rather than windows."""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
