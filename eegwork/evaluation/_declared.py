"""What the parts of an estimator say about it: its access to the test subject, and its seeds."""

from typing import Any, NamedTuple

import numpy as np

from eegwork._core._adapting import Adapter, access_behind
from eegwork._core._inputs import mne_parts
from eegwork._core._rows import came_cut
from eegwork._core._stage import ACCESS, SignalStage
from eegwork._core.model._containers import Role, children, is_estimator
from eegwork._core.model._parts import settings_of
from eegwork._docs import fill_doc
from eegwork._validation import check_option
from eegwork.data._windows import Windows


class Reach(NamedTuple):
    """What a test window's features may draw on, beside what the estimator's access says."""

    table: bool = False  # X was a table, of whose making nothing is known
    cut: bool = False  # X was epochs that came cut
    whole: tuple[str, ...] = ()  # the stages that read the whole recording
    around: tuple[str, ...] = ()  # those that read the signal next to the window
    perhaps: tuple[str, ...] = ()  # other people's stages, which are given the whole recording
    before: str = "none"  # the access of the stages that X went through beforehand


@fill_doc
def access_of(estimator: Any) -> str:
    """Say what an estimator may see of the test subject: the widest access of any of its parts.

    A part declares its access through an attribute or parameter `access`. The candidates of a
    search count too, and pyRiemann's ``tsupdate=True`` counts as "batch".

    Parameters
    ----------
    estimator : estimator
        Fitted or not.

    Returns
    -------
    {"none", "calibration", "online", "batch"}

    See Also
    --------
    evaluate : Cross-validate an estimator under a named protocol, and score each test subject.
    eegwork.recipes.make_workload_pipeline : Build a ready pipeline, from the raw signal to the
        class.

    Notes
    -----
    %(access_notes)s
    """
    declared = ["none"]
    for name, value in settings_of(estimator):
        parameter = name.rpartition("__")[2]
        if is_estimator(value):
            declared.append(getattr(value, "access", "none"))
        elif parameter == "access":
            declared.append(value)
        elif parameter == "tsupdate" and value:
            declared.append("batch")
    for access in declared:
        check_option("access", access, ACCESS)
    return max(declared, key=ACCESS.index)


def reach_of(estimator: Any, X: Any) -> Reach:
    """Find the stages that read more of a test subject's signal than a window of X."""
    if not isinstance(X, Windows):  # a cleaner is fitted once, on the training epochs
        table = not mne_parts(X) and np.ndim(X) < 3
        return Reach(table=table, cut=not table)
    found: dict[str | None, dict[str, None]] = {"whole": {}, "around": {}, "perhaps": {}}
    settings = list(settings_of(estimator))
    # A search may try fit_on="recording" where the stage itself has "calibration".
    tried = any(name.endswith("fit_on") and value == "recording" for name, value in settings)
    for _, part in settings:
        if isinstance(part, SignalStage) and not isinstance(part, Adapter):
            reads = "whole" if tried and hasattr(part, "fit_on") else part._reads
            found.setdefault(reads, {})[type(part).__name__] = None
    around = () if came_cut(X) else tuple(found["around"])
    whole, perhaps = tuple(found["whole"]), tuple(found["perhaps"])
    return Reach(False, came_cut(X), whole, around, perhaps, access_behind(X))


def stated_access(estimator: Any, reach: Reach) -> str:
    """Give the access of a score: a ready table may have had any before the estimator saw it."""
    access = max(access_of(estimator), reach.before, key=ACCESS.index)
    return "unknown" if reach.table and access == "none" else access


def has_frozen_part(estimator: Any) -> bool:
    """Tell whether a part keeps an earlier training, and so is not fitted in the folds."""
    return any(children(part, Role.FROZEN) for _, part in settings_of(estimator))


def seeds_of(estimator: Any, splitter: Any) -> dict[str, Any]:
    """Collect every `random_state`, by the name of its parameter."""
    seeds = {}
    for name, value in [*settings_of(estimator), ("protocol", splitter)]:
        if name.rpartition("__")[2] == "random_state":
            seeds[name] = value
        elif hasattr(value, "split") and getattr(value, "shuffle", hasattr(value, "random_state")):
            seeds[f"{name}__random_state"] = getattr(value, "random_state", None)
    return seeds
