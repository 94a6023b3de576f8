"""Splitters, protocols, metrics and analyses: scores that say what they hold for."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
