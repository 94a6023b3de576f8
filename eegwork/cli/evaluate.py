"""Score a recipe on a folder of recordings, and write the report.

Example: eegwork evaluate data --pattern "sub-{subject}/{label}.edf" --out results
"""

import argparse
from typing import Any

from eegwork.cli._results import add_run_options, check_out, command_line, finish, say, status
from eegwork.cli._study import add_study_options, describe, load_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_study_options(parser)
    add = add_run_options(parser, "eegwork-report").add_argument
    add("--search", action="store_true", help="tune the recipe within each fold (much slower)")
    add(
        "--importance",
        choices=["feature", "family", "kind", "band", "channel"],
        metavar="BY",
        help="also shuffle each feature, family, kind, band or channel, and give the fall in score",
    )
    parser.add_argument(
        "--controls",
        action="store_true",
        help="ask whether it is workload: also score a sham, the time, eyes, muscle and motion "
        "alone, and the cleaned signal",
    )
    add("--title", metavar="TEXT", help="the report's title (default: the folder's name)")


def run(arguments: argparse.Namespace) -> int:
    """Read, evaluate and report. Return 1 if a part has failed."""
    check_out(arguments.out)
    status(arguments, f"Reading {arguments.folder} ...")

    from sklearn.base import is_regressor
    from sklearn.model_selection import GridSearchCV

    from eegwork._attempts import Attempts, FailureWarning
    from eegwork._warnings import silenced
    from eegwork.evaluation import controls, evaluate, permutation_importance
    from eegwork.evaluation._evaluate import with_measures
    from eegwork.recipes import make_search_grid

    study = load_study(arguments)
    say(describe(study.recordings, study.X, study.y))
    model = study.pipeline
    if arguments.search:
        grid = make_search_grid(arguments.recipe, arguments.access)
        grid = {name: own for name, own in grid.items() if name not in dict(arguments.set)}
        scoring = "neg_mean_squared_error" if is_regressor(model) else "balanced_accuracy"
        model = GridSearchCV(model, grid, scoring=scoring, error_score="raise")
    task = (model, study.X, study.y, arguments.protocol)
    options = {"n_jobs": arguments.n_jobs, "progress": arguments.progress}
    analyses: list[Any] = []
    if arguments.controls:
        with silenced(FailureWarning):  # they are listed at the end
            found = controls(*task, order=study.order, **options)
        analyses.append(found)
        result = found.result
    else:
        result = evaluate(*task, order=study.order, **options)
    result = with_measures(result, study.measures)
    attempts = Attempts()
    if arguments.importance:
        options |= {"by": arguments.importance, "random_state": arguments.seed}
        with attempts.attempt("The permutation importance"):
            analyses.append(permutation_importance(*task, **options))
    return finish(
        result,
        arguments,
        attempts,
        recordings=study.recordings,
        analyses=analyses,
        title=arguments.title or arguments.folder.resolve().name,
        command=command_line("evaluate", arguments),
    )
