"""Fit a model on a folder of recordings, and save it.

All subjects are used, so this gives no score: 'eegwork evaluate' with the same options does.
"""

import argparse
from pathlib import Path

from eegwork.cli._results import check_writable
from eegwork.cli._shell import quote
from eegwork.cli._study import add_study_options, describe, load_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL", help="the file, such as model.skops"
    )
    add_study_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Read, fit and save."""
    from eegwork._core._levels import find_order
    from eegwork.persistence import describe_model, save_model

    out = arguments.out
    if out.is_dir():
        raise IsADirectoryError(f"{out} is a folder. Give --out a file, such as model.skops.")
    if out.exists() and out.suffix != ".skops":
        try:
            describe_model(out)
        except ValueError:
            raise FileExistsError(f"{out} exists, and is no model. Change --out.") from None
    if arguments.measures is not None and arguments.target is None:
        raise ValueError("Training uses --measures only for --target. Name a column, or omit both.")
    check_writable(out.parent)
    study = load_study(arguments)
    ordered = find_order(study.y, study.order)[1]
    print(describe(study.recordings, study.X, study.y), flush=True)
    save_model(study.pipeline.fit(study.X, study.y), out, order=study.order)
    print(f"Saved {out}: the recipe {arguments.recipe!r} with the access {arguments.access!r}.")
    if not ordered:
        print("The classes' names tell no order, so there is no workload score; --order gives one.")
    resample = " --resample" * (arguments.resample is not None)
    print(f"Use it with: eegwork predict {quote(str(out))} FILE{resample}")
