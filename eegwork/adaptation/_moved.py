"""Names that live elsewhere, and were released under `eegwork.adaptation`."""

from eegwork.evaluation._few_shot import FewShotSplit
from eegwork.features._selection import DropCorrelated, SelectConsistent

__all__ = ["DropCorrelated", "FewShotSplit", "SelectConsistent"]
