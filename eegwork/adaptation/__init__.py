"""Domain adaptation and transfer learning: stages and models that adapt to a subject."""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
