"""Score recipes on four real studies and a sham, leaving one subject out, in one table.

    python benchmarks/studies.py DATA [--recipes default riemann] [--access none batch]
        [--studies sam40 sham] [--set clf__C=0.1] [--out scores.csv]

DATA holds a folder for each study: eegmat from ``fetch_eegmat``, the others from
convert_studies.py. Each figure is the mean of the subjects' balanced accuracies; chance is 0.5.
Each study's protocol is the docstring of its function below.

Beside each score stand the figures within people: in how many the harder level gets the higher
mean, their mean AUC, and how many got one class throughout. A model that trains itself on the test
subject is also scored without that. By default, "default" is also scored on the TRANSFERS between
two tasks, and "regression" on the TARGETS; there the score is the mean correlation.
"""

import argparse
import ast
import time
import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone, is_regressor

import eegwork as ew
from eegwork._files import write_csv
from eegwork.datasets._eegmat import CHANNELS
from eegwork.evaluation._within import count_rises
from eegwork.recipes import find_recipe
from eegwork.stats import confidence_interval

Rows = tuple[ew.Windows, np.ndarray, np.ndarray]  # X, y and the subjects, as from make_windows
Task = tuple[ew.Windows, np.ndarray, Any]  # X, y and the protocol
RATINGS = "behaviour/sam40.csv"  # the authors' scales.xls, as subject, label, trial and stress
UNTRAINED = "{} without self-training"


def eegmat(data: Path) -> Rows:
    """Rest against serial subtraction, a minute each. Calibration: the rest file's first 30 s."""
    return ew.make_windows(ew.datasets.load_eegmat(data / "eegmat"), calibration="baseline")


def sam40(data: Path, channels: Sequence[str] | None = CHANNELS) -> Rows:
    """Rest against arithmetic, in trials 2 and 3. Calibration: trial 1 of rest."""
    labels = {"relax_1": "baseline", "relax_2": "relax", "relax_3": "relax"}
    labels |= {"arithmetic_2": "arithmetic", "arithmetic_3": "arithmetic"}
    recordings = [
        trials[trial].with_blocks([(0, trials[trial].duration, label)])
        for trials in _sam40_trials(data, channels)
        for trial, label in labels.items()
    ]
    return ew.make_windows(recordings, calibration="baseline")


def seqlearn(data: Path, spans: Sequence[int] = (3, 9)) -> Rows:
    """Hearing 3 letters against 9, one window of 4 s a turn. Calibration: the instructions."""
    recordings = _read(data / "seqlearn", "sub-{subject}.edf", blocks="{stem}_blocks.csv")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No window of 4 s fits")  # a few turns are flat or railed
        labels = [f"span-{span}" for span in spans]
        return ew.make_windows(recordings, 4, labels=labels, calibration="baseline", drop_flat=True)


def nback_epocx(data: Path) -> Rows:
    """0-back against 3-back, with three runs as one session. Calibration: the first pause."""
    recordings = _read(data / "nback-epocx", "sub-{subject}_run-*.edf", blocks="{stem}_blocks.csv")
    return ew.make_windows(recordings, labels=["0-back", "3-back"], calibration="baseline")


def sham(data: Path) -> Rows:
    """Rest against rest, from sam40, in the design of eegmat. The right score is 0.5.

    The classes are the second halves of two trials of rest, and the calibration is the first half
    of one of them. Trials 3 and 2 take turns as that one, so that their order tells nothing.
    """
    recordings = []
    for number, trials in enumerate(_sam40_trials(data, CHANNELS)):
        same, other = ("relax_2", "relax_3") if number % 2 else ("relax_3", "relax_2")
        recordings += [
            trials[same].with_blocks([(0, 12.5, "baseline"), (12.5, 12.5, "same file")]),
            trials[other].with_blocks([(12.5, 12.5, "other file")]),
        ]
    return ew.make_windows(recordings, calibration="baseline")


def transfer(data: Path, trained: str, tested: str) -> Task:
    """Train on rest against one task of sam40, and test a new person on rest against another.

    The trials are those of `sam40`. Both tasks are set against the same two files of rest, so the
    test subject is left out whole, and the directions are not independent of each other.
    """
    labels = {"relax_1": "baseline", "relax_2": "relax", "relax_3": "relax"}
    labels |= {f"{task}_{trial}": task for task in (trained, tested) for trial in (2, 3)}
    recordings = [
        trials[trial].with_blocks([(0, trials[trial].duration, label)])
        for trials in _sam40_trials(data, CHANNELS, stroop=True)
        for trial, label in labels.items()
    ]
    X, tasks, subjects = ew.make_windows(recordings, calibration="baseline")
    train, test = (np.isin(tasks, ["relax", task]) for task in (trained, tested))
    splits = [
        (np.flatnonzero(train & (subjects != name)), np.flatnonzero(test & (subjects == name)))
        for name in np.unique(subjects)
    ]
    return X, np.where(tasks == "relax", "rest", "task"), splits


def seqlearn_spans(data: Path) -> Task:
    """The number of letters, 3, 5, 7 or 9, under the protocol of `seqlearn`."""
    X, labels, _ = seqlearn(data, (3, 5, 7, 9))
    return X, np.array([float(label.removeprefix("span-")) for label in labels]), "cross-subject"


def sam40_ratings(data: Path) -> Task:
    """The rating of stress, from 1 to 10, after three trials each of arithmetic and Stroop."""
    ratings = pd.read_csv(data / RATINGS, index_col=["subject", "label", "trial"])
    recordings = []
    for trials in _sam40_trials(data, CHANNELS, stroop=True):
        rest = trials["relax_1"]
        recordings.append(rest.with_blocks([(0, rest.duration, "baseline")]))
        for (task, trial), rating in ratings.loc[int(rest.subject), "stress"].items():
            own = trials[f"{task}_{trial}"]
            recordings.append(own.with_blocks([(0, own.duration, str(rating))]))
    X, labels, _ = ew.make_windows(recordings, calibration="baseline")
    return X, labels.astype(float), "cross-subject"


def sham_target(data: Path) -> Task:
    """The sham, with 0 for the calibration's file and 1 for the other. The right score is 0."""
    X, labels, _ = sham(data)
    return X, (labels == "other file").astype(float), "cross-subject"


STUDIES = {
    "eegmat": eegmat,
    "sam40": sam40,
    "seqlearn": seqlearn,
    "nback-epocx": nback_epocx,
    "sham": sham,
}
TRANSFERS = {
    "stroop": partial(transfer, trained="stroop", tested="stroop"),
    "arithmetic-to-stroop": partial(transfer, trained="arithmetic", tested="stroop"),
    "stroop-to-arithmetic": partial(transfer, trained="stroop", tested="arithmetic"),
}
TARGETS = {
    "seqlearn-spans": seqlearn_spans,
    "sam40-ratings": sam40_ratings,
    "sham-target": sham_target,
}
NEEDS = dict.fromkeys(TRANSFERS, ("sam40-stroop",)) | {"sam40-ratings": ("sam40-stroop", RATINGS)}


def load(study: str, data: str | Path) -> Rows:
    """Return X, y and the subjects of one of STUDIES, under its protocol."""
    return STUDIES[study](Path(data).expanduser())


def _read(folder: Path, pattern: str, **options: Any) -> list[ew.Recording]:
    if not folder.is_dir():
        raise FileNotFoundError(f"There is no folder {folder}. convert_studies.py makes it.")
    return ew.read_study(folder, pattern, session="1", progress=False, **options)


def _sam40_trials(
    data: Path, channels: Sequence[str] | None, stroop: bool = False
) -> list[dict[str, ew.Recording]]:
    """Return each subject's recordings on these channels, by names such as "relax_1"."""
    subjects: dict[str | None, dict[str, ew.Recording]] = {}
    for folder in ("sam40", "sam40-stroop") if stroop else ("sam40",):
        for recording in _read(data / folder, "sub-{subject}_{label}.edf", channels=channels):
            subjects.setdefault(recording.subject, {})[recording.blocks[0].label] = recording
    return list(subjects.values())


def make_pipelines(
    recipes: Iterable[str], levels: Iterable[str] | None, changes: dict[str, Any]
) -> dict[tuple[str, str], Any]:
    """Build each recipe at each of these levels of access, or else at every level that it has."""
    return {
        (recipe, access): ew.make_workload_pipeline(recipe, access, 0).set_params(**changes)
        for recipe in recipes
        for access in levels or find_recipe(recipe).access
    }


def score(
    pipelines: dict[tuple[str, str], Any], data: str | Path, studies: Iterable[str] = STUDIES
) -> pd.DataFrame:
    """Return a row for each study and (recipe, access), as `figures_of` makes it."""
    lines = []
    for study in studies:
        if study in STUDIES:
            X, y, protocol = *load(study, data)[:2], "cross-subject"
        else:
            X, y, protocol = (TRANSFERS | TARGETS)[study](Path(data).expanduser())
        # As in eegmat, the class that shares the calibration's file counts as the lower.
        order = ["same file", "other file"] if study == "sham" else None
        for (recipe, access), pipeline in pipelines.items():
            result = ew.evaluate(pipeline, X, y, protocol, order=order, progress=False)
            line = {"study": study, "subjects": len(result.subject_scores())}
            lines.append(line | {"recipe": recipe, "access": access} | figures_of(result))
    return pd.DataFrame(lines)


def figures_of(result: ew.evaluation.Evaluation) -> dict[str, float]:
    """Give the score with its 95 % interval, and the figures within people."""
    figures = dict(zip(("score", "low", "high"), confidence_interval(result), strict=True))
    people = result.within_person
    count = count_rises(result, people, 0.05)
    figures |= {"rises": count.positive, "p_sign": float(f"{count.p_value:.2g}")}
    if result.classes:
        return figures | {"auc": people["auc"].mean(), "one_class": people["one_class"].sum()}
    return figures | {"rank_correlation": people["rank_correlation"].mean()}


def with_and_without_self_training(
    pipelines: dict[tuple[str, str], Any],
) -> dict[tuple[str, str], Any]:
    """Add each pipeline that trains itself on the test subject once more, with that turned off."""
    return pipelines | {
        (UNTRAINED.format(recipe), access): clone(pipeline).set_params(clf__strength=0)
        for (recipe, access), pipeline in pipelines.items()
        if pipeline.get_params().get("clf__strength")
    }


def as_table(scores: pd.DataFrame, figure: str = "score") -> pd.DataFrame:
    """Lay one column of the result of `score` out with a column for each study."""
    table = scores.pivot_table(figure, ["access", "recipe"], "study", sort=False)
    return table.loc[scores["access"].unique(), scores["study"].unique()]


def _change(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a name, '=' and a literal") from None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds the studies' folders")
    parser.add_argument("--recipes", nargs="+", default=["default", "riemann", "regression"])
    parser.add_argument("--access", nargs="+", help="by default every level that a recipe has")
    parser.add_argument("--studies", nargs="+", choices=[*STUDIES, *TRANSFERS, *TARGETS])
    parser.add_argument("--set", nargs="+", type=_change, default=[], metavar="PARAMETER=VALUE")
    parser.add_argument("--out", type=Path, help="a CSV file for the scores and their intervals")
    arguments = parser.parse_args()

    pipelines = make_pipelines(arguments.recipes, arguments.access, dict(arguments.set))
    pipelines, tables = with_and_without_self_training(pipelines), []
    for study in arguments.studies or [*STUDIES, *TRANSFERS, *TARGETS]:
        own = {
            key: one for key, one in pipelines.items() if is_regressor(one) == (study in TARGETS)
        }
        lacking = [name for name in NEEDS.get(study, ()) if not (arguments.data / name).exists()]
        if lacking and not arguments.studies:
            print(f"{study} is left out, for lack of {' and '.join(lacking)}.")
            continue
        if study in TRANSFERS and not arguments.studies:
            own = {key: one for key, one in own.items() if key[0].startswith("default")}
        if own:
            tables.append(score(own, arguments.data, [study]))
        elif arguments.studies:
            parser.error(f"No recipe suits {study}: only {', '.join(TARGETS)} take a regressor.")
    scores = pd.concat(tables, ignore_index=True)
    for figure, digits in (("score", 3), ("rises", 0)):
        table = as_table(scores, figure).to_string(
            float_format=f"{{:.{digits}f}}".format, na_rep=""
        )
        print(f"{figure.capitalize()}\n{table}\n")
    print(f"{time.process_time():.0f} s of CPU time")
    if arguments.out:
        write_csv(scores.round(dict.fromkeys(scores.columns.drop("p_sign"), 3)), arguments.out)


if __name__ == "__main__":
    main()
