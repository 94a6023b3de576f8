"""The private names of scikit-learn that eegwork relies on. No other module may use one.

scikit-learn may change these in any release. tests/test_private_names.py tries each, and says
which one went.
"""

import inspect
from collections.abc import Iterator
from types import FrameType
from typing import Any

from sklearn import utils
from sklearn.ensemble import StackingClassifier
from sklearn.utils.metadata_routing import get_routing_for_object

# The attribute in which ``set_fit_request`` and its kin keep what was asked for.
ROUTING_REQUESTS = "_metadata_request"


def safe_indexing(X: Any, rows: Any) -> Any:
    """Select rows of any X, as scikit-learn's splitters do."""
    return utils._safe_indexing(X, rows)


def running_frames() -> Iterator[FrameType]:
    """Yield the frames of the functions that are running, from the caller outwards."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def stack_cannot_take(metadata: str) -> bool:
    """Tell whether a stack is collecting its members' requests, and would fail on this one.

    A stack hands whatever its members request to its final estimator too, unasked, and a member
    has no public way to learn that it stands in one. This can go once scikit-learn routes there.
    """
    asking = inspect.unwrap(StackingClassifier.get_metadata_routing).__code__
    stacks = [frame.f_locals["self"] for frame in running_frames() if frame.f_code is asking]
    finals = [get_routing_for_object(stack.final_estimator) for stack in stacks]
    return not all(final.consumes("fit", [metadata]) for final in finals)
