"""The options of the commands that use a model file."""

import argparse
from pathlib import Path
from typing import Any

from eegwork.cli._reading import _names


def add_model_options(parser: argparse.ArgumentParser, *, one_recording: bool = True) -> Any:
    """Add MODEL and the options that `open_model` reads, and return their group."""
    parser.add_argument("model", type=Path, metavar="MODEL", help="a file of 'eegwork train'")
    group = parser.add_argument_group("scoring")
    add = group.add_argument
    add("--step", type=float, metavar="SECONDS", help="between windows (default: as in training)")
    add("--resample", action="store_true", help="bring the signal to the model's rate")
    add("--order", type=_names, metavar="A,B,...", help="the model's classes, by rising workload")
    add(
        "--duration", type=float, metavar="SECONDS", help="of a window, if the model has no Epocher"
    )
    add(
        "--trust",
        action="append",
        default=[],
        metavar="MODULE.NAME",
        help="a class or function of yours that the model may run; may be repeated",
    )
    if not one_recording:
        return group
    add("--smoothing", type=float, metavar="SECONDS", help="average the answers of this long")
    add(
        "--calibration-file",
        type=Path,
        metavar="FILE",
        help="calibrate on this recording of the same sitting",
    )
    return group


def open_model(arguments: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    """Return the model, and the keywords for `score_recording` or `StreamScorer`."""
    from eegwork.cli._study import _find
    from eegwork.persistence import describe_model, load_model

    model = load_model(arguments.model, trusted=arguments.trust)
    header = describe_model(arguments.model)
    order = header["order"]
    if arguments.order:
        order = [_find(name, header["classes"] or []) for name in arguments.order]
    names = [name for name in ("step", "smoothing", "resample", "duration") if name in arguments]
    return model, {"order": order, **{name: getattr(arguments, name) for name in names}}


def signal_options(options: dict[str, Any]) -> dict[str, Any]:
    """Keep those reading options that hold for any file of the same headset."""
    labelling = ["blocks", "marker_log", "markers"]
    if "blocks" in options:  # then the column is that table's
        labelling.append("label_column")
    return {name: value for name, value in options.items() if name not in labelling}


def refuse_overwriting(output: Path, *inputs: Path | None) -> None:
    """Raise if `output` is one of the files that are being read."""
    for path in inputs:
        if path is not None and output.exists() and path.exists() and output.samefile(path):
            raise ValueError(f"Writing {output} would replace a file that is read. Change --out.")
