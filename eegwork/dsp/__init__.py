"""Signal processing: the array functions beneath the stages.

Time is the last axis, rates and frequencies are in Hz, and no function changes its input.
"""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
