"""One HTML file that tells a result, from the verdict to the seeds."""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
