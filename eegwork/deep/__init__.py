"""EEGNet as an encoder and as a classifier, and the augmentations that train it without labels.

Fitting or running a network needs PyTorch, from the extra ``deep``. Nothing else here does.
"""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
