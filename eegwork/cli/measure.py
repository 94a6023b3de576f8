"""Score a new experiment with a saved model, and say which condition was harder.

The conditions are the labels of the blocks; the model need not know them. It writes conditions.csv,
and a page with each person's means, paired contrasts, and what else may set the conditions apart.

Example: eegwork measure model.skops routes --pattern "sub-{subject}/{label}.edf" --out results
"""

import argparse
from pathlib import Path

from eegwork.cli._model import add_model_options, open_model, refuse_overwriting
from eegwork.cli._results import add_page_options, check_out, command_line, say, show, status
from eegwork.cli._study import add_folder_options, add_label_options, find_labels, read_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_model_options(parser, one_recording=False)
    add_folder_options(parser)
    add_label_options(
        parser, parser.add_argument_group("conditions"), "as in training, if the model needs one"
    )
    group = parser.add_argument_group("the page")
    add_page_options(parser, group, "eegwork-measure")
    group.add_argument("--title", metavar="TEXT", help="of the page (default: the folder's name)")


def run(arguments: argparse.Namespace) -> int:
    """Read, score and compare. Return 1 if a part has failed."""
    check_out(arguments.out)

    from eegwork._attempts import FailureWarning
    from eegwork._warnings import silenced
    from eegwork.study import measure_workload
    from eegwork.study._measuring._page import TABLES

    given = [Path(text) for text in (arguments.measures, arguments.blocks) if text]
    for name in TABLES:
        refuse_overwriting(arguments.out / f"{name}.csv", *given)
    model, options = open_model(arguments)
    status(arguments, f"Reading {arguments.folder} ...")
    recordings = read_folder(arguments)
    labels, calibration = find_labels(arguments, recordings)
    status(arguments, "Scoring ...")
    with silenced(FailureWarning):  # they are listed at the end
        found = measure_workload(
            model,
            recordings,
            arguments.out,
            labels=labels,
            calibration=calibration,
            measures=arguments.measures,
            encoding=arguments.encoding,
            skip=arguments.skip or 0.0,
            title=arguments.title or arguments.folder.resolve().name,
            command=command_line("measure", arguments),
            **options,
        )
    assert found.path is not None
    say(f"{found}\n")
    print(f"Report: {found.path} (conditions.csv and the other tables lie beside it)")
    show(found.path, arguments)
    return int(bool(found.failed))
