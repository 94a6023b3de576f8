"""The array functions beneath the stages.

Time is the last axis, rates and frequencies are in Hz, and no function changes its input.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
