"""What a score rests on: the same evaluation with one thing changed, and importances."""

from eegwork._optional import forward

__getattr__ = forward(f"{__name__}._analysis", "Analysis")  # where released pickles look for it
