"""What the parts of an estimator say about it: its access to the test subject, and its seeds."""

from typing import Any

from eegwork._core._parts import is_estimator, settings_of
from eegwork._core._stage import ACCESS
from eegwork._validation import check_option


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


def seeds_of(estimator: Any, splitter: Any) -> dict[str, Any]:
    """Collect every `random_state`, by the name of its parameter."""
    seeds = {}
    for name, value in [*settings_of(estimator), ("protocol", splitter)]:
        if name.rpartition("__")[2] == "random_state":
            seeds[name] = value
        elif hasattr(value, "split") and getattr(value, "shuffle", hasattr(value, "random_state")):
            seeds[f"{name}__random_state"] = getattr(value, "random_state", None)
    return seeds
