"""Score recipes on four real studies and a sham, leaving one subject out, in one table.

    python benchmarks/studies.py DATA [--recipes default riemann] [--access none batch]
        [--studies sam40 sham] [--set clf__strength=0] [--out scores.csv]

DATA holds a folder for each study: eegmat from ``fetch_eegmat``, the others from
convert_studies.py. Each figure is the mean of the subjects' balanced accuracies; chance is 0.5.
Each study's protocol is the docstring of its function below.
"""

import argparse
import ast
import time
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import eegwork as ew
from eegwork._files import write_csv
from eegwork.datasets._eegmat import CHANNELS
from eegwork.recipes import find_recipe
from eegwork.stats import confidence_interval

Rows = tuple[ew.Windows, np.ndarray, np.ndarray]  # X, y and the subjects, as from make_windows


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


def seqlearn(data: Path) -> Rows:
    """Hearing 3 letters against 9, one window of 4 s a turn. Calibration: the instructions."""
    recordings = _read(data / "seqlearn", "sub-{subject}.edf", blocks="{stem}_blocks.csv")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No window of 4 s fits")  # a few turns are flat or railed
        return ew.make_windows(
            recordings, 4, labels=["span-3", "span-9"], calibration="baseline", drop_flat=True
        )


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


STUDIES = {
    "eegmat": eegmat,
    "sam40": sam40,
    "seqlearn": seqlearn,
    "nback-epocx": nback_epocx,
    "sham": sham,
}


def load(study: str, data: str | Path) -> Rows:
    """Return X, y and the subjects of one of STUDIES, under its protocol."""
    return STUDIES[study](Path(data).expanduser())


def _read(folder: Path, pattern: str, **options: Any) -> list[ew.Recording]:
    if not folder.is_dir():
        raise FileNotFoundError(f"There is no folder {folder}. convert_studies.py makes it.")
    return ew.read_study(folder, pattern, session="1", progress=False, **options)


def _sam40_trials(data: Path, channels: Sequence[str] | None) -> list[dict[str, ew.Recording]]:
    """Return each subject's recordings on these channels, by names such as "relax_1"."""
    subjects: dict[str | None, dict[str, ew.Recording]] = {}
    for recording in _read(data / "sam40", "sub-{subject}_{label}.edf", channels=channels):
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
    """Return a row for each study and (recipe, access): the score and its 95 % interval."""
    lines = []
    for study in studies:
        X, y, subjects = load(study, data)
        for (recipe, access), pipeline in pipelines.items():
            mean, low, high = confidence_interval(ew.evaluate(pipeline, X, y, progress=False))
            lines.append((study, len(set(subjects)), recipe, access, mean, low, high))
    columns = ["study", "subjects", "recipe", "access", "score", "low", "high"]
    return pd.DataFrame(lines, columns=columns)


def as_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Lay the result of `score` out with a column for each study."""
    table = scores.pivot_table("score", ["access", "recipe"], "study", sort=False)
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
    parser.add_argument("--recipes", nargs="+", default=["default", "riemann"])
    parser.add_argument("--access", nargs="+", help="by default every level that a recipe has")
    parser.add_argument("--studies", nargs="+", choices=list(STUDIES), default=list(STUDIES))
    parser.add_argument("--set", nargs="+", type=_change, default=[], metavar="PARAMETER=VALUE")
    parser.add_argument("--out", type=Path, help="a CSV file for the scores and their intervals")
    arguments = parser.parse_args()

    pipelines = make_pipelines(arguments.recipes, arguments.access, dict(arguments.set))
    scores = score(pipelines, arguments.data, arguments.studies)
    print(as_table(scores).to_string(float_format="{:.3f}".format))
    print(f"{time.process_time():.0f} s of CPU time")
    if arguments.out:
        write_csv(scores.round(3), arguments.out)


if __name__ == "__main__":
    main()
