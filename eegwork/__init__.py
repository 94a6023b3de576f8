"""Mental workload from EEG, as scikit-learn estimators."""

from eegwork._optional import attach as _attach

__version__ = "0.3.0"

# The public names stand in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = _attach(__name__, __file__)
