"""Feature extraction and selection: stages from epochs to a table of features."""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
