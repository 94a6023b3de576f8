"""Train on one task, and measure another in other people, on real recordings.

    python benchmarks/measure.py DATA [--access none online]

Each line is one contrast of `measure_workload` with the default recipe. Where a study gives both
the training and the test, its people take turns: the first trains, the second is measured.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import eegwork as ew
from eegwork.datasets._eegmat import CHANNELS

EPOC = ["F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8"]  # also in sam40


def cases(data: Path, access: str) -> Iterator[tuple[str, Any, list[ew.Recording], list[str]]]:
    """Yield a name, a fitted model, new people's recordings, and the conditions to compare."""

    def read(study: str, pattern: str, **options: Any) -> list[ew.Recording]:
        return ew.read_study(data / study, pattern, progress=False, **options)

    def fit(recordings: list[ew.Recording], labels: list[str], duration: float = 5) -> Any:
        picked = [one.pick(CHANNELS) if len(one.ch_names) == 32 else one for one in recordings]
        X, y, _ = ew.make_windows(picked, duration, labels=labels, drop_flat=True)
        return ew.make_workload_pipeline("default", access, 0).fit(X, y)

    trials = "sub-{subject}_{label}_*.edf"
    sam40 = read("sam40", trials) + read("sam40-stroop", trials)
    trained, new = halves(sam40)
    model = fit(trained, ["relax", "arithmetic"])
    yield "sam40 arithmetic", model, new, ["relax", "arithmetic"]
    yield "sam40 arithmetic", model, new, ["relax", "stroop"]
    yield "sam40 arithmetic", model, sham(new), ["rest A", "rest B"]

    blocks = {"blocks": "{stem}_blocks.csv"}
    nback = read("nback-epocx", "sub-{subject}_run-*.edf", channels=EPOC, **blocks)
    model = fit(nback, ["0-back", "3-back"])
    yield "nback-epocx", model, sam40, ["relax", "arithmetic"]
    yield "nback-epocx", model, sam40, ["relax", "stroop"]
    yield "nback-epocx", model, sham(sam40), ["rest A", "rest B"]

    trained, new = halves(read("seqlearn", "sub-{subject}.edf", **blocks))
    yield "seqlearn 3 and 9", fit(trained, ["span-3", "span-9"], 4), new, ["span-5", "span-7"]


def halves(recordings: list[ew.Recording]) -> tuple[list[ew.Recording], list[ew.Recording]]:
    """Part the people, who take turns."""
    first = sorted({str(one.subject) for one in recordings})[::2]
    return (
        [one for one in recordings if one.subject in first],
        [one for one in recordings if one.subject not in first],
    )


def sham(recordings: list[ew.Recording]) -> list[ew.Recording]:
    """Set sam40's second and third rest against each other. They take turns as A."""
    rests = [one for one in recordings if str(one.name).endswith(("relax_2.edf", "relax_3.edf"))]
    return [
        one.with_blocks([(0, one.duration, f"rest {'ABBA'[number % 4]}")])
        for number, one in enumerate(rests)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--access", nargs="+", default=["none"], choices=["none", "online", "batch"]
    )
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "No window of 4 s fits")  # a few turns are flat or railed
    lines = []
    for access in arguments.access:
        for name, model, recordings, labels in cases(arguments.data.expanduser(), access):
            found = ew.measure_workload(model, recordings, labels=labels)
            doubts = ", ".join(found.checks.query("answer == 'yes'")["check"])
            lines.append(found.contrasts.assign(access=access, trained=name, doubts=doubts))
    columns = "access trained a b n_subjects n_higher difference low high cohen_dz p_value doubts"
    print(pd.concat(lines)[columns.split()].round(3).to_string(index=False))


if __name__ == "__main__":
    main()
