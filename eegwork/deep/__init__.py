"""EEGNet as an encoder and as a classifier, and the augmentations that train it without labels.

Fitting or running a network needs PyTorch, from the extra ``deep``. Nothing else here does.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
