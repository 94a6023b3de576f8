"""The options of every command that turns a folder into labelled rows and a recipe."""

import argparse
import ast
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegwork._validation import check_integer, counted, did_you_mean, listing
from eegwork._warnings import warn
from eegwork.cli._reading import _names, add_reading_options, reading_options
from eegwork.cli._target import REGRESSION, check_target_options, with_target

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from sklearn.pipeline import Pipeline

    from eegwork.data import Recording, Windows

BASELINE = "baseline"
_MOST_LISTED = 6  # values of a target
TRIAL_RECIPES = ("erp", "xdawn")


@dataclass(frozen=True)
class Study:
    """A folder's recordings, their rows, and the pipeline that is to learn from them."""

    recordings: "list[Recording]"
    X: "Windows"
    y: "np.ndarray"
    groups: "np.ndarray"
    pipeline: "Pipeline"  # not fitted
    order: list[Any] | None  # the classes by workload, if --order or --labels gave them
    calibration: Any  # the label of the calibration block, or None
    measures: "pd.DataFrame | None" = None  # a line for each row, if --measures gave a table


def add_folder_options(parser: argparse.ArgumentParser) -> None:
    """Add FOLDER and the options that `read_folder` reads."""
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the folder of recordings")
    parser.add_argument(
        "--pattern",
        help='the files, such as "sub-{subject}/ses-{session}/{label}.edf"',
    )
    add_reading_options(parser)


def add_label_options(parser: argparse.ArgumentParser, group: Any, usual_calibration: str) -> None:
    """Add the options that say which blocks are used, and what else is known of them."""
    add = group.add_argument
    parser.add_argument(
        "--labels",
        type=_renames,
        metavar="A,B=C,...",
        help="the blocks to use; 1=rest,2=task also renames them (default: all)",
    )
    add(
        "--calibration",
        metavar="LABEL",
        help="the block that is never scored, or its first seconds, as in rest:30 or "
        f"0-back:30,2-back:30 (default: {usual_calibration})",
    )
    add("--skip", type=float, metavar="SECONDS", help="leave out the start of each block")
    add(
        "--measures",
        metavar="TABLE",
        help="ratings or performance, by subject, session, label, repetition or onset; may hold "
        "{subject} and {session}",
    )


def add_study_options(parser: argparse.ArgumentParser) -> None:
    """Add FOLDER and all the options that `load_study` reads."""
    add_folder_options(parser)
    add_analysis_options(parser)


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that turn recordings into rows and a pipeline."""
    group = parser.add_argument_group("labels and windows")
    add_label_options(parser, group, f"{BASELINE}, unless it is a class")
    add = group.add_argument
    add("--order", type=_names, metavar="A,B,...", help="the classes from least to most workload")
    add("--duration", type=float, metavar="SECONDS", help="of a window (default 5)")
    add("--overlap", type=float, metavar="SHARE", help="of windows, below 1 (default 0.5)")
    add("--drop-flat", action="store_true", help="leave out windows with a flat or railed channel")
    add("--resample", type=float, metavar="HZ", help="bring all recordings to this rate")
    add(
        "--sessions-are",
        choices=["places", "days", "tasks", "runs"],
        help='what the verdict and the pages call the sessions (default: "session")',
    )
    add(
        "--events",
        type=_renames,
        metavar="A,B=C,...",
        help="cut trials around these events, in place of windows; a trial takes the label of its "
        "block, or of its event if these are renamed (1=standard,2=target) or there are no blocks",
    )
    add("--tmin", type=float, metavar="SECONDS", help="the start of a trial (default -0.2)")
    add("--tmax", type=float, metavar="SECONDS", help="the end of a trial (default 0.8)")

    group = add_recipe_options(parser)
    group.add_argument(
        "--target",
        metavar="COLUMN",
        help="predict this column of --measures, such as a rating, with the recipe regression",
    )
    group.add_argument(
        "--interpolate",
        action="store_true",
        help="rebuild each recording's flat, railed or noisy channels from the others",
    )
    group.add_argument(
        "--ica", action="store_true", help="remove each recording's eye components with ICA"
    )
    group.add_argument(
        "--reference",
        type=_names,
        metavar="A,B,...",
        help="subtract the mean of these channels, or of all with 'average'",
    )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        type=_setting,
        metavar="NAME=VALUE",
        help="change a parameter of the pipeline, such as filter__notch=60; may be repeated",
    )


def add_recipe_options(parser: argparse.ArgumentParser) -> Any:
    """Add --recipe, --access and --seed, and return their group."""
    group = parser.add_argument_group("model")
    add = group.add_argument
    add("--recipe", default="default", metavar="NAME", help="default, classic, theta-alpha, ...")
    parser.add_argument(
        "--access",
        choices=["none", "calibration", "online", "batch"],
        default="none",
        help="what the model may see of a new person: only the window (default), also their "
        "calibration block, also their recording so far, or all their unlabelled windows",
    )
    add("--seed", type=int, default=0, metavar="N", help="of all random numbers (default 0)")
    return group


def load_study(arguments: argparse.Namespace, recordings: "list[Recording] | None" = None) -> Study:
    """Read the folder, unless its `recordings` are given, and cut its rows."""
    from eegwork.data._calibration import labels_in
    from eegwork.io._measures._join import block_labels, join_measures
    from eegwork.preprocessing import Resample

    check_target_options(arguments)
    pipeline = make_recipe(arguments)  # first, so that a misspelt name costs no reading
    _check_row_options(arguments)
    recordings = _without_extras(recordings or read_folder(arguments))
    if arguments.resample is not None:
        recordings = [Resample(arguments.resample).fit_transform(one) for one in recordings]
    present = labels_in(recordings)
    if not present and arguments.events is None:
        raise ValueError(
            f"No recording in {arguments.folder} has a labelled block. Put {{label}} in --pattern "
            "if each file is one condition, give a table of blocks with --blocks, or name the "
            "markers with --markers. 'eegwork inspect FILE' shows what a file holds."
        )
    labels, _ = find_labels(arguments, recordings)
    calibration = _calibration(arguments, present, labels)
    X, y, groups = _make_rows(arguments, recordings, labels, calibration)
    classes = list(dict.fromkeys(y.tolist()))
    if len(classes) < 2 and arguments.target is None:
        raise ValueError(
            f"All rows have the label {classes[0]!r}, and a model needs two classes or more. "
            "Check --pattern and --labels."
        )
    order = _order(arguments, labels, classes)
    measures = None
    if arguments.measures is not None:  # its labels may be the old ones or the new
        labellings = [y, block_labels(recordings, X)]
        measures = join_measures(arguments.measures, X, labellings, arguments.encoding)
    study = Study(recordings, X, y, groups, pipeline, order, calibration, measures)
    return with_target(study, arguments.target) if arguments.recipe == REGRESSION else study


def read_folder(arguments: argparse.Namespace) -> "list[Recording]":
    """Read the recordings."""
    from eegwork.io import read_study

    options = {**reading_options(arguments), "progress": getattr(arguments, "progress", True)}
    return read_study(arguments.folder, arguments.pattern, **options)


def find_labels(arguments: argparse.Namespace, recordings: "list[Recording]") -> tuple[Any, Any]:
    """Give --labels and --calibration as the blocks spell them, which may be as numbers."""
    from eegwork.data._calibration import labels_in

    present = labels_in(recordings)
    labels = arguments.labels and {
        _find(old, present): new or _find(old, present) for old, new in arguments.labels.items()
    }
    if labels and any(arguments.labels.values()):
        labels = {old: str(new) for old, new in labels.items()}
    return labels, arguments.calibration and _find(arguments.calibration, present)


def make_recipe(arguments: argparse.Namespace) -> "Pipeline":
    """Build the pipeline that the options of the group "model" describe."""
    from eegwork.preprocessing import ICACleaner, InterpolateBadChannels, Rereference
    from eegwork.recipes import make_workload_pipeline

    seed = check_integer("--seed", arguments.seed)
    pipeline = make_workload_pipeline(arguments.recipe, arguments.access, seed)
    if getattr(arguments, "interpolate", False):
        pipeline.steps.insert(0, ("repair", InterpolateBadChannels()))
    steps = pipeline.steps
    if getattr(arguments, "ica", False) and "ica" not in dict(steps):
        steps.insert(list(dict(steps)).index("epoch"), ("ica", ICACleaner(random_state=seed)))
    if (names := getattr(arguments, "reference", None)) is not None:
        if "reference" not in dict(steps):
            steps.insert(list(dict(steps)).index("epoch"), ("reference", Rereference()))
        pipeline.set_params(reference__reference="average" if names == ["average"] else names)
    for name, value in getattr(arguments, "set", ()):
        if name not in (known := pipeline.get_params()):
            ends = [own for own in known if own.endswith(f"__{name}")]
            hint = (
                f" Did you mean {listing(ends, 3, ' or ')}?" if ends else did_you_mean(name, known)
            )
            raise ValueError(
                f"--set {name}: the recipe {arguments.recipe!r} has no such parameter."
                f"{hint} A name starts with one of its steps, "
                f"{listing(pipeline.named_steps)}, as in filter__notch."
            )
        pipeline.set_params(**{name: value})
    return pipeline


def describe(recordings: "Sequence[Recording]", X: "Windows", y: "np.ndarray") -> str:
    """Say in two lines what was read and cut."""
    from collections import Counter

    from eegwork._core._levels import find_order

    counts = Counter(y.tolist())
    classes = listing(f"{label} ({counts[label]})" for label in find_order(y)[0])
    if y.dtype.kind == "f" and len(counts) > _MOST_LISTED:
        classes = f"{len(counts)} values from {y.min():g} to {y.max():g}"
    lost = X.left_out.query("reason != 'block not selected'")["rows"].sum()
    subjects = X.meta["subject"].nunique()
    return (
        f"{counted(subjects, 'subject')}, {counted(len(recordings), 'recording')}, "
        f"{X.sfreq:g} Hz, {listing(X.ch_names, 16, ' ')}\n"
        f"{len(X)} {'trials' if X.step is None else 'windows'} of {X.duration:.3g} s: {classes}"
        + (f"; {lost} left out" if lost else "")
    )


def _check_row_options(arguments: argparse.Namespace) -> None:
    trials = arguments.events is not None
    if arguments.recipe in TRIAL_RECIPES and not trials:
        raise ValueError(
            f"The recipe {arguments.recipe!r} works on trials. Name their events with --events."
        )
    for name in ("duration", "overlap", "skip") if trials else ("tmin", "tmax"):
        if getattr(arguments, name) is not None:
            fix = "give --tmin and --tmax" if trials else "name their events with --events"
            kind = "windows, and --events cuts trials" if trials else "trials"
            raise ValueError(f"--{name} is for {kind}: {fix}.")


def _without_extras(recordings: "list[Recording]") -> "list[Recording]":
    """Drop channels that only a few files add. A file that lacks one stays an error."""
    from eegwork.data._channel_names import channel_key
    from eegwork.data._study import keep_channels

    own = [set(map(channel_key, one.ch_names)) for one in recordings]
    shared = set.intersection(*own)
    if not len(own) / 2 < own.count(shared) < len(own):
        return recordings
    names = recordings[own.index(shared)].ch_names
    extras = (n for one in recordings for n in one.ch_names if channel_key(n) not in shared)
    warn(
        f"{len(own) - own.count(shared)} of {len(own)} recordings have more channels than the "
        f"rest; left out are {listing(dict.fromkeys(extras))}. --channels names those to keep.",
        stacklevel=2,
    )
    return [keep_channels(one, names) for one in recordings]


def _order(arguments: argparse.Namespace, labels: Any, classes: list[Any]) -> list[Any] | None:
    """Take --order; or else the order of --labels, unless the classes' names tell their own."""
    from eegwork._core._levels import find_order

    if arguments.order:
        return [_find(name, classes) for name in arguments.order]
    listed = [label for label in dict.fromkeys((labels or {}).values()) if label in classes]
    return listed if len(listed) == len(classes) and not find_order(classes)[1] else None


def _calibration(arguments: argparse.Namespace, present: list[Any], labels: Any) -> Any:
    if arguments.calibration is not None:
        return _find(arguments.calibration, present)
    is_class = BASELINE in labels if labels else len(present) < 3 and arguments.events is None
    if BASELINE in present and not is_class:
        if not labels:
            print(
                f"The blocks {BASELINE!r} are set aside for calibration; to score them too, name "
                "all classes with --labels.",
                file=sys.stderr,
            )
        return BASELINE
    if arguments.access == "calibration":
        raise ValueError(
            "--access calibration needs a block of each subject that is never scored, such as a "
            "rest. Name its label with --calibration, or take only its first seconds, as in "
            f"rest:30. The blocks are: {listing(present, 20)}."
        )
    return None


def _make_rows(
    arguments: argparse.Namespace, recordings: Any, labels: Any, calibration: Any
) -> Any:
    from eegwork.data import make_trials, make_windows
    from eegwork.recipes import find_recipe

    names = ("duration", "overlap", "skip", "tmin", "tmax", "sessions_are")
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    options |= {"calibration": calibration, "drop_flat": arguments.drop_flat}
    if arguments.events is None:
        suited = find_recipe(arguments.recipe).window
        if "overlap" in options:
            suited = {name: value for name, value in suited.items() if name != "step"}
        return make_windows(recordings, labels=labels, **suited | options)
    blocks = {block.label for one in recordings for block in one.blocks} - {calibration}
    if any(arguments.events.values()) or (len(blocks) < 2 and not labels):
        events = {old: new or old for old, new in arguments.events.items()}
        if labels and any(arguments.labels.values()):
            raise ValueError("--events and --labels both rename. A trial has only one label.")
        return make_trials(recordings, events, labels=labels and list(labels), **options)
    return make_trials(
        recordings, list(arguments.events), label_from="block", labels=labels, **options
    )


def _find(text: str, labels: Sequence[Any]) -> Any:
    """Return the label that is written as `text`, which may be a number; or else the text."""
    return next((label for label in labels if str(label) == text), text)


def _renames(text: str) -> dict[str, str | None]:
    pairs = [name.partition("=") for name in _names(text)]
    if not pairs or any(not old.strip() or (sign and not new.strip()) for old, sign, new in pairs):
        raise argparse.ArgumentTypeError(f"give names such as low,high or 1=rest, not {text!r}")
    renames = {old.strip(): new.strip() or None for old, _, new in pairs}
    if len(renames) < len(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} holds a name twice")
    return renames


def _setting(text: str) -> tuple[str, Any]:
    name, sign, value = text.partition("=")
    if not (name and sign and value):
        raise argparse.ArgumentTypeError(f"give NAME=VALUE, as in filter__notch=60, not {text!r}")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value
