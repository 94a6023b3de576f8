"""Compare protocols, sessions, models and features on a folder, as one results chapter.

It runs whatever the data allow, and says what it left out. Finished steps are kept in --out, so
the same command goes on where it was interrupted.

Example: eegwork study data --pattern "{subject}/{session}.xdf" --markers "begin_{label}" "end_*"
"""

import argparse
from collections.abc import Sequence
from typing import Any

from eegwork.cli._reading import _names
from eegwork.cli._results import add_run_options, check_out, command_line, say, show, status
from eegwork.cli._study import Study, add_study_options, describe, load_study
from eegwork.study._sections import SECTIONS

PARTS = tuple(SECTIONS)  # a released name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_study_options(parser)
    group = add_run_options(parser, "eegwork-study")
    add_parts_option(group)
    group.add_argument("--title", metavar="TEXT", help="of the page (default: the folder's name)")
    parser.set_defaults(protocol=None)  # one subject gets another


def add_parts_option(group: Any) -> None:
    """Add --parts."""
    words = f"the parts of the study to run (default: all of {','.join(SECTIONS)})"
    group.add_argument("--parts", type=_parts, metavar="A,B,...", help=words)


def run(arguments: argparse.Namespace) -> int:
    """Read the folder, and run the study."""
    check_out(arguments.out)
    status(arguments, f"Reading {arguments.folder} ...")
    study = load_study(arguments)
    return conduct(study, arguments, arguments.title or arguments.folder.resolve().name, "study")


def conduct(
    study: Study, arguments: argparse.Namespace, title: str, command: str, notes: Sequence[str] = ()
) -> int:
    """Say what will run, run it and print the findings. Return 1 if a step has failed."""
    from eegwork.cli._flags import as_flags
    from eegwork.study._run import carry_out, make_plan, resume, set_up

    say(describe(study.recordings, study.X, study.y))
    model = {"estimator": study.pipeline, "name": arguments.recipe, "random_state": arguments.seed}
    running = {"alpha": 0.05, "n_jobs": arguments.n_jobs, "progress": arguments.progress}
    setup = set_up(study.X, study.y, order=study.order, measures=study.measures, **model, **running)
    plan = make_plan(setup, arguments.parts, arguments.protocol)
    plan.reword = lambda text: as_flags(text, arguments)
    say(resume(plan, arguments.out))
    line = command_line(command, arguments)
    report = carry_out(plan, arguments.out, title, study.recordings, notes, line)
    say(f"\n{report} (its figures and tables lie beside it)")
    show(report.path, arguments)
    return int(bool(report.failed))


def _parts(text: str) -> list[str]:
    names = _names(text)
    if not names or set(names) - {*SECTIONS, "methods"}:
        raise argparse.ArgumentTypeError(f"choose from {', '.join(SECTIONS)}; not {text!r}")
    return names
