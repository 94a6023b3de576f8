"""A number in place of the classes, for --target and the recipe "regression"."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from eegwork._validation import counted, did_you_mean, listing
from eegwork._warnings import warn

if TYPE_CHECKING:
    from eegwork.cli._study import Study

REGRESSION = "regression"


def check_target_options(arguments: argparse.Namespace) -> None:
    """Let --target choose the recipe, and refuse the options that it contradicts."""
    if arguments.target is not None:
        if arguments.measures is None:
            raise ValueError("--target names a column of a table. Give that with --measures.")
        if arguments.recipe not in ("default", REGRESSION):
            raise ValueError(
                f"--target is a number, and the recipe {arguments.recipe!r} predicts classes. "
                f"Leave out --recipe, which is then {REGRESSION!r}."
            )
        arguments.recipe = REGRESSION
    if arguments.recipe == REGRESSION and arguments.order:
        raise ValueError("--order ranks classes, and a regression has none. Leave it out.")


def with_target(study: "Study", name: str | None) -> "Study":
    """Make y the measure `name`, or else the labels as numbers. Rows without one are left out."""
    import numpy as np
    import pandas as pd

    from eegwork._core._mapping import drop_rows

    if name is None or study.measures is None:
        values = pd.to_numeric(pd.Series(study.y), errors="coerce").to_numpy(dtype=float)
        if not np.isfinite(values).all():
            raise ValueError(
                f"The recipe {REGRESSION!r} predicts a number, and the labels are "
                f"{listing(dict.fromkeys(study.y.tolist()))}. Name a column of --measures with "
                "--target, or turn the labels into numbers, as in --labels low=0,high=1."
            )
        return replace(study, y=values)
    if name not in (known := list(study.measures)):
        raise ValueError(
            f"--target {name} is no measure in the table.{did_you_mean(name, known)} Its columns "
            f"of numbers are {listing(known, 20)}."
        )
    values = study.measures[name].to_numpy(dtype=float)
    kept = np.isfinite(values)
    if len(set(values[kept])) < 2:
        raise ValueError(f"--target {name} does not vary over the rows, so it cannot be learnt.")
    if not kept.all():
        warn(
            f"{counted(int((~kept).sum()), 'row')} of {len(kept)} without a value of {name!r}, of "
            f"subject {listing(dict.fromkeys(study.groups[~kept].tolist()), 12)}, are left out.",
            stacklevel=2,
        )
    X = drop_rows(study.X, np.where(kept, "", f"no value of {name}"))
    others = study.measures[kept].drop(columns=name)
    measures = None if others.empty else others
    return replace(study, X=X, y=values[kept], groups=study.groups[kept], measures=measures)
