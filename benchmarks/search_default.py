"""Choose the default recipe from a list of candidates, and test the choice on a study left out.

    python benchmarks/search_default.py DATA [--access none batch] [--keep FOLDER]

Every candidate is scored on every study of studies.py, leaving one subject out. `choose` then picks
one from the scores of three studies, and the fourth study's score of that pick is the held-out
figure. The default is the pick from all four.

Leaving a study out covers the choice from the list, not the making of it. The list was drawn up
after trials on all four studies, so even the held-out figures are somewhat optimistic.
"""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from studies import STUDIES, load

import eegwork as ew
from eegwork._files import write_csv
from eegwork.recipes import find_recipe
from eegwork.recipes._workload import EIGHT_BANDS

REAL = [study for study in STUDIES if study != "sham"]
BANDS = {"5 bands": None, "8 bands": EIGHT_BANDS}
HIGHEST_SHAM, MOST_BELOW_RIEMANN = 0.60, 0.02


def candidates(access: str) -> dict[str, dict[str, Any]]:
    """Return changes to the default's parameters, by names that start with the number of bands."""
    found: dict[str, dict[str, Any]] = {}
    if access == "none":
        forms = [(bands, relative, False, 4) for bands, relative in product(BANDS, (0, 0.5, 1))]
        forms += [("5 bands", 1, False, 1), ("5 bands", 1, True, 1)]
        for bands, relative, imaginary, weight in forms:
            found[f"{bands}, {relative=}, {imaginary=}, {weight=}"] = {
                "features__tangent__bands": BANDS[bands],
                "features__tangent__relative": relative,
                "features__tangent__imaginary": imaginary,
                "clf__weights": (weight, 1, 1, 1),
            }
        return found
    scalings = (True,) if access == "online" else (True, False)
    for bands, relative, scaled in product(BANDS, (0, 0.5, 1), scalings):
        found[f"{bands}, {relative=}, {scaled=}"] = {
            "features__bands": BANDS[bands],
            "features__relative": relative,
            "norm__with_std": scaled,
        }
    name = "8 bands, relative=1, scaled=True"
    if access == "calibration":
        unsigned = {"features__distance": True, "clf__distance__model__C": 0.1}
        found[f"{name}, unsigned distance"] = found[name] | unsigned | {"clf__weights": (1, 1)}
    elif access == "batch":
        for strength in (0, 2):
            found[f"{name}, {strength=}"] = found[name] | {"clf__strength": strength}
    return found


def score_all(data: Path, access: str) -> pd.DataFrame:
    """Return a row for each study and subject, and a column for `riemann` and each candidate."""
    pipelines = {"riemann": ew.make_workload_pipeline("riemann", access)}
    for name, changes in candidates(access).items():
        pipelines[name] = ew.make_workload_pipeline("default", access).set_params(**changes)
    tables = {}
    for study in STUDIES:
        X, y, _ = load(study, data)
        results = {name: ew.evaluate(one, X, y, progress=False) for name, one in pipelines.items()}
        tables[study] = pd.DataFrame({name: one.subject_scores() for name, one in results.items()})
    return pd.concat(tables, names=["study", "subject"])


def choose(scores: pd.DataFrame, studies: list[str]) -> str:
    """Pick a candidate, from the scores of `studies` alone.

    It may not fall far below `riemann` in any study, nor score on the sham, which counts as part
    of sam40. Of those within a standard error of the best, over all the subjects, the fewest bands
    win, and then the highest score.
    """
    means = scores.groupby("study").mean()
    excess = means.loc[studies].rsub(means["riemann"][studies], axis=0).max() - MOST_BELOW_RIEMANN
    if "sam40" in studies:
        excess = excess.combine(means.loc["sham"] - HIGHEST_SHAM, max)
    excess = excess.drop("riemann")
    if (excess > 0).all():
        return excess.idxmin()
    allowed = scores.loc[studies, excess.index[excess <= 0]]
    behind = allowed.rsub(allowed[allowed.mean().idxmax()], axis=0)
    close = behind.columns[behind.mean() <= behind.sem()]
    return min(close, key=lambda name: (int(name.split()[0]), behind[name].mean()))


def report(scores: pd.DataFrame) -> None:
    means = scores.groupby("study", sort=False).mean()
    print(means.T.round(3).to_string())
    for study in REAL:
        pick = choose(scores, [other for other in REAL if other != study])
        held_out = means.loc[[study, "sham"] if study == "sam40" else [study], pick]
        print(f"held out: {held_out.round(3).to_dict()} with {pick}")
    print(f"from all four: {choose(scores, REAL)}", flush=True)


def main() -> None:
    levels = find_recipe("default").access
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds the studies' folders")
    parser.add_argument("--access", nargs="+", choices=levels, default=levels)
    parser.add_argument("--keep", type=Path, help="a folder for each subject's scores, as CSV")
    arguments = parser.parse_args()
    for access in arguments.access:
        print(f"\naccess={access}")
        scores = score_all(arguments.data, access)
        if arguments.keep:
            write_csv(scores.reset_index(), arguments.keep / f"{access}.csv")
        report(scores)


if __name__ == "__main__":
    main()
