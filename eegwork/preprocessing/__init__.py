"""Stages from signal to signal: filtering, re-referencing, artefact removal and epoching."""

from eegwork._optional import attach as _attach

__getattr__, __dir__, __all__ = _attach(__name__, __file__)
