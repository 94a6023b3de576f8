"""Features by level of load: what the figures of the signal share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._columns import Column, describe
from eegwork._core._inputs import as_epochs, is_array
from eegwork._core._levels import find_order
from eegwork._core._people import one_per_row
from eegwork._core._rows import Rows
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_option, listing
from eegwork._warnings import warn
from eegwork.data._windows import Windows
from eegwork.dsp._bands import as_band, as_bands
from eegwork.evaluation._levels import order_levels


def as_windows(X: Any, owner: str) -> Windows:
    """Accept Windows or MNE's epochs, which know their channels and rate."""
    if is_array(X) or isinstance(X, pd.DataFrame | pd.Series):
        raise TypeError(
            f"{owner} needs the channels and the rate, which a {type(X).__name__} does not carry. "
            "Give the X of make_windows, or Windows.from_array(data, sfreq, ch_names, subject=...)."
        )
    return as_epochs(X, owner)  # type: ignore[return-value]


def one_band(band: Any) -> tuple[dict[str, Any], str]:
    """Return a band as a feature stage takes it, and in words."""
    if isinstance(band, str):
        low, high = as_bands([band])[band]
        return {band: (low, high)}, f"{band} ({low:g}–{high:g} Hz)"
    low, high = as_band("band", band)
    return {"band": (low, high)}, f"{low:g}–{high:g} Hz"


def columns_of(
    table: pd.DataFrame, band: Any, n_channels: int
) -> tuple[pd.DataFrame, list[Column]]:
    """Pick one family and band of features of `n_channels` channels, and describe them."""
    described = enumerate(describe(table.columns))
    found = {n: column for n, column in described if len(column.channels) == n_channels}
    if not found:
        example = "power_theta_Fz" if n_channels == 1 else "plv_theta_Fz-Pz"
        raise UnsuitableDataError(f"The table has no column that is named like {example!r}.")
    if band is not None:
        check_option("band", band, dict.fromkeys(column.band for column in found.values()))
        found = {n: column for n, column in found.items() if column.band == band}
    distinct = dict.fromkeys(f"{own.measure} {own.band}".strip() for own in found.values())
    if len(distinct) > 1 or len({column.channels for column in found.values()}) < len(found):
        raise ValueError(
            f"The table has several features for each place: {listing(distinct)}. "
            "Choose with band=, or pass only some columns, as in X.filter(like='plv_theta')."
        )
    return table.iloc[:, list(found)], list(found.values())


def two_levels(y: Any, levels: Sequence[Any] | None, order: Sequence[Any] | None) -> list[Any]:
    """Return the low and the high level to compare."""
    present = find_order(y, order)[0]
    if len(present) < 2:
        raise UnsuitableDataError(
            f"y has only the level {present}, so there is nothing to compare."
        )
    if levels is None:
        ordered = order_levels(y, order=order)
        return [ordered[0], ordered[-1]]
    if isinstance(levels, str) or len(levels) != 2 or levels[0] == levels[1]:
        raise ValueError(f"levels must be two labels, (low, high); got {levels!r}.")
    for level in levels:
        check_option("levels", level, present)
    return list(levels)


def subject_means(table: pd.DataFrame, y: Any, groups: Any, levels: Sequence[Any]) -> np.ndarray:
    """Average to (subjects, levels, features), leaving out those who lack a level."""
    subject, labels = Rows.of(table, groups).subject, one_per_row("y", y, len(table))
    if not np.isfinite(values := table.to_numpy(dtype=float)).all():
        raise UnsuitableDataError("The features hold NaN or infinite values. Leave out those rows.")
    means, lacking = [], []
    for name in sorted(set(subject)):
        cells = [(subject == name) & (labels == level) for level in levels]
        if all(cell.any() for cell in cells):
            means.append([values[cell].mean(axis=0) for cell in cells])
        else:
            lacking.append(name)
    wanted = listing(map(repr, levels))
    if not means:
        raise UnsuitableDataError(
            f"No subject has all of the levels {wanted}, so they cannot be compared."
        )
    if lacking:
        warn(
            f"Left out of the figure for lack of one of {wanted}: subject {listing(lacking, 30)}.",
            stacklevel=3,
        )
    return np.array(means)


def as_table(means: np.ndarray, levels: Sequence[Any]) -> dict[str, Any]:
    """Turn the result of `subject_means` into the arguments of the functions in `stats`."""
    return {
        "features": means.reshape(-1, means.shape[2]),
        "y": np.tile(np.array(levels), len(means)),
        "groups": np.repeat(np.arange(len(means)), len(levels)),
        "order": list(levels),
    }
