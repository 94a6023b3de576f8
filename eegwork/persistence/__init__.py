"""Model files, which open without running foreign code."""

from eegwork.persistence._file import describe_model, load_model, save_model

__all__ = ["describe_model", "load_model", "save_model"]
