"""Score the default with a calibration between an easy and a hard stretch, and with none.

    python benchmarks/two_stretches.py DATA [--studies sam40 sham]

The studies, channels and classes are those of studies.py. The calibration is the start of both
classes, and both levels of access are scored on the same windows, leaving one subject out.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from studies import CHANNELS, _read, _sam40_trials

import eegwork as ew

Study = tuple[list[ew.Recording], dict[str, float], dict[str, Any]]  # the seconds, and options


def eegmat(data: Path) -> Study:
    """The first 20 s of each minute."""
    return ew.datasets.load_eegmat(data / "eegmat"), {"rest": 20, "task": 20}, {}


def sam40(data: Path) -> Study:
    """Trial 1 of each class, so the calibration shares no file with a scored window."""
    recordings = _read(data / "sam40", "sub-{subject}_{label}_*.edf", channels=CHANNELS)
    return recordings, {"relax": 25, "arithmetic": 25}, {}


def seqlearn(data: Path) -> Study:
    """The first two turns of each span."""
    recordings = _read(data / "seqlearn", "sub-{subject}.edf", blocks="{stem}_blocks.csv")
    return recordings, {"span-3": 8, "span-9": 8}, {"duration": 4, "drop_flat": True}


def nback_epocx(data: Path) -> Study:
    """The first half of each level in run 1."""
    recordings = _read(data / "nback-epocx", "sub-{subject}_run-*.edf", blocks="{stem}_blocks.csv")
    return recordings, {"0-back": 20, "3-back": 20}, {}


def sham(data: Path) -> Study:
    """The first halves of two trials of rest, which take turns as each class. 0.5 is right."""
    recordings = []
    for number, trials in enumerate(_sam40_trials(data, CHANNELS)):
        names = ("relax_2", "relax_3") if number % 2 else ("relax_3", "relax_2")
        for name, label in zip(names, "AB", strict=True):
            recordings.append(trials[name].with_blocks([(0, 25, label)]))
    return recordings, {"A": 12.5, "B": 12.5}, {}


STUDIES = {
    "eegmat": eegmat,
    "sam40": sam40,
    "seqlearn": seqlearn,
    "nback-epocx": nback_epocx,
    "sham": sham,
}


def measure(name: str, data: Path) -> dict[str, Any]:
    """Give both scores, and their paired difference with its 95 % interval."""
    recordings, starts, options = STUDIES[name](data)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No window of 4 s fits|The calibration shares")
        X, y, _ = ew.make_windows(recordings, labels=list(starts), calibration=starts, **options)
    results = {
        access: ew.evaluate(ew.make_workload_pipeline("default", access, 0), X, y, progress=False)
        for access in ("calibration", "none")
    }
    test = ew.compare(results, against="none").tests.iloc[0]
    scores = {access: result.score for access, result in results.items()}
    gain = test[["difference", "low", "high"]].to_dict()
    return {"study": name, "stretches": X.calibration_label, "windows": len(X), **scores, **gain}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds the studies' folders")
    parser.add_argument("--studies", nargs="+", choices=list(STUDIES), default=list(STUDIES))
    arguments = parser.parse_args()
    table = pd.DataFrame([measure(name, arguments.data) for name in arguments.studies])
    print(table.to_string(index=False, float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
