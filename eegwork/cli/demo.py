"""Evaluate a recipe on a simulated study, or on real data, and write the report.

It needs no files of yours, and no network unless --eegmat is to download.
"""

import argparse
from pathlib import Path
from typing import Any

from eegwork._validation import check_integer
from eegwork.cli._results import add_run_options, check_out, command_line, finish, say, status
from eegwork.cli._study import (
    TRIAL_RECIPES,
    Study,
    add_recipe_options,
    describe,
    make_recipe,
)
from eegwork.cli.study import add_parts_option, conduct

_SUBJECTS, _IN_A_STUDY = 13, 6
_EEGMAT_NOTES = (
    "Rest always came first, and shares its file with the calibration block, so drift and the "
    "change of file can help this score.",
    "The default recipe was chosen on 24 of eegmat's subjects, so its score here is optimistic.",
    "The data are PhysioNet's eegmat 1.0.0 (Zyma et al., 2019; doi:10.13026/C2JQ1P; ODC-By 1.0).",
)
_NEXT = """
Next:
  eegwork demo --eegmat        the same on real recordings (downloads about 180 MB)
  eegwork demo --study         protocols, places, models and features side by side
  eegwork inspect FILE         what eegwork reads in a file of yours
  eegwork evaluate --help      this report for your own study"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--eegmat",
        nargs="?",
        const=True,
        type=Path,
        metavar="FOLDER",
        help="use the real study eegmat (rest against arithmetic): the files in FOLDER, or else "
        "download them from PhysioNet",
    )
    parser.add_argument(
        "--subjects",
        type=int,
        metavar="N",
        help=f"how many people (default: {_SUBJECTS} simulated ones, or all of eegmat)",
    )
    parser.add_argument(
        "--study",
        action="store_true",
        help=f"write the chapter of 'eegwork study', of {_IN_A_STUDY} people if they are simulated",
    )
    add_recipe_options(parser)
    add_parts_option(add_run_options(parser, "eegwork-demo"))


def run(arguments: argparse.Namespace) -> int:
    """Make or load the study, evaluate and report."""
    check_out(arguments.out)
    if arguments.subjects is not None:
        check_integer("--subjects", arguments.subjects, at_least=2)
    if arguments.parts and not arguments.study:
        raise ValueError("--parts chooses the parts of a study. Give --study too.")
    real = arguments.eegmat is not None
    say(
        "eegwork demo on real data: rest against mental arithmetic (PhysioNet's eegmat)."
        if real
        else "eegwork demo on a simulated n-back study, recorded in a lab and in a cafeteria."
    )

    from eegwork.data import make_trials, make_windows
    from eegwork.evaluation import evaluate
    from eegwork.recipes import find_recipe
    from eegwork.report._page import SIMULATED

    pipeline = make_recipe(arguments)
    trials = arguments.recipe in TRIAL_RECIPES
    if real and (trials or arguments.protocol != "cross-subject"):
        raise ValueError(
            "eegmat has no events, one session, and one block of each class, so it allows "
            "only --protocol cross-subject and the recipes for windows."
        )
    recordings = _eegmat(arguments) if real else _simulated(arguments)
    options: dict[str, Any] = {"calibration": "baseline"}
    options["sessions_are"] = None if real else "places"
    if trials:
        events = {"stimulus/nontarget": "nontarget", "stimulus/target": "target"}
        X, y, groups = make_trials(recordings, events, **options)
    else:
        window = find_recipe(arguments.recipe).window
        X, y, groups = make_windows(recordings, **options, **window)
    notes = [n for n in _EEGMAT_NOTES if arguments.recipe == "default" or "recipe" not in n]
    title = "eegmat: rest against mental arithmetic" if real else "A simulated n-back study"
    if arguments.study:
        study = Study(recordings, X, y, groups, pipeline, None, "baseline")
        failed = conduct(study, arguments, title, "demo", notes * real)
    else:
        say(describe(recordings, X, y))
        options = {"n_jobs": arguments.n_jobs, "progress": arguments.progress}
        result = evaluate(pipeline, X, y, arguments.protocol, **options)
        about: dict[str, Any] = {
            "title": title,
            "notes": notes * real,
            "command": command_line("demo", arguments),
        }
        failed = finish(result, arguments, recordings=recordings, **about)
    if not real:
        say(f"\n{SIMULATED}\n{_NEXT}")
    return failed


def _simulated(arguments: argparse.Namespace) -> Any:
    from eegwork.datasets import make_nback_study

    count = arguments.subjects or (_IN_A_STUDY if arguments.study else _SUBJECTS)
    status(arguments, f"Simulating {count} people ...")
    seconds, sfreq = (20, 128) if arguments.study else (30, 250)
    return make_nback_study(
        count,
        block_duration=seconds,
        baseline_duration=30,
        sfreq=sfreq,
        random_state=arguments.seed,
    )


def _eegmat(arguments: argparse.Namespace) -> Any:
    from eegwork.datasets import fetch_eegmat, load_eegmat
    from eegwork.datasets._eegmat import _subjects_in

    folder, count = arguments.eegmat, arguments.subjects
    if folder is True:  # --eegmat with no folder
        subjects = None if count is None else range(count)
        folder = fetch_eegmat(subjects=subjects, progress=arguments.progress)
    status(arguments, f"Reading {folder} ...")
    present = _subjects_in(file.name for file in folder.expanduser().glob("*.edf"))
    if not present:
        raise FileNotFoundError(
            f"There is no file like Subject00_1.edf in {folder}. Give the folder that holds "
            "eegmat's EDF files, or --eegmat alone to download them."
        )
    if count is not None and count > len(present):
        raise ValueError(f"--subjects is {count}, but {folder} has only {len(present)}.")
    return load_eegmat(folder, subjects=present[:count])
