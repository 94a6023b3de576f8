"""What the parts of an estimator say about it: its access to the test subject, and its seeds."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eegwork._base import ACCESS
from eegwork._validation import check_option


def is_estimator(value: Any) -> bool:
    """Tell an estimator from a class, a splitter or a plain value."""
    return hasattr(value, "get_params") and not isinstance(value, type)


def is_search(estimator: Any) -> bool:
    """Tell GridSearchCV and its kin."""
    parameters = estimator.get_params(deep=False) if is_estimator(estimator) else {}
    return {"estimator", "cv", "scoring", "refit", "error_score"} <= parameters.keys()


def settings_of(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every part and parameter with its name, the candidates of a search among them."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from settings_of(item, f"{name}__{key}")
    elif isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "OU"
    ):
        if _is_named_step(value):  # the name of its list ("steps") is no part of its path
            name, value = f"{name.rpartition('__')[0]}__{value[0]}", value[1:2]
        for item in value:
            yield from settings_of(item, name)
    else:
        yield name.removeprefix("__"), value
        if is_estimator(value):
            yield from settings_of(value.get_params(deep=False), name)


def _is_named_step(value: Any) -> bool:
    pair = isinstance(value, tuple) and len(value) > 1
    return pair and isinstance(value[0], str) and is_estimator(value[1])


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
    {"none", "calibration", "batch"}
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
