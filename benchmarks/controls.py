"""Count the misses and false alarms of `controls`, on real rest with a planted cause.

    python benchmarks/controls.py DATA [--runs 10] [--recipe riemann] [--access batch]
        [--planted alpha "alpha sensors"] [--size 1] [--out runs.csv]

DATA holds the folder eegmat. planted.py describes the studies and the causes. Each run draws 16 of
22 people, their orders of blocks and the cause's noise anew. The controls were developed on the
seeds below FIRST_SEED.
"""

import argparse
import time
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from planted import planted_study

import eegwork as ew
from eegwork._files import write_csv
from eegwork.evaluation._controls._findings import FOLLOWED, NOT_ABOVE, NOT_FOLLOWED
from eegwork.evaluation._controls._wording import CLEAR

FIRST_SEED = 100
# What is planted, and the control that should then conclude something, with its conclusion.
RIGHT: dict[str, tuple[str, str] | None] = {
    "nothing": None,
    "alpha": None,
    "wide_alpha": None,
    "blinks": ("eyes", FOLLOWED),
    "saccades": ("eyes", FOLLOWED),
    "muscle": ("muscle", FOLLOWED),
    "drift": ("time", FOLLOWED),
    "motion": ("motion", FOLLOWED),
    "alpha sensors": ("motion", NOT_FOLLOWED),
    "alpha late": ("time", NOT_FOLLOWED),
}


def judge(found: ew.evaluation.Controls, planted: str) -> dict[str, Any]:
    """Compare one run's conclusions with the truth."""
    table, line = found.table.set_index("control"), {"score": found.result.score}
    guilty = {"sham"} if planted == "drift" else set()
    if right := RIGHT[planted]:
        name, conclusion = right
        line |= {"right": table["conclusion"][name] == conclusion, "kept": table["kept"][name]}
        guilty |= {name} if conclusion == FOLLOWED else set()
    scored = table["finding"]["pipeline"] != NOT_ABOVE
    return line | {
        "no score": not scored,
        "need not be": found.answer.startswith("It need not"),
        "unknown": found.answer.startswith("Unknown"),
        "not explained": found.answer == CLEAR,
        "false suspect": bool(set(found.suspects) - guilty),
        "cleaned ran": "cleaned" in found.results,
        "cleaned holds": table["finding"]["cleaned"] == "above chance",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds eegmat")
    parser.add_argument("--runs", type=int, default=10, help="for each line")
    parser.add_argument("--recipe", default="riemann")
    parser.add_argument("--access", default="batch")
    parser.add_argument("--planted", nargs="+", choices=list(RIGHT), default=list(RIGHT))
    parser.add_argument("--size", type=float, default=1.0, help="a factor on every cause")
    parser.add_argument("--out", type=Path, help="a CSV file with a line for each run")
    arguments = parser.parse_args()

    model, lines = ew.make_workload_pipeline(arguments.recipe, arguments.access, 0), []
    for run, planted in product(range(arguments.runs), arguments.planted):
        causes = [] if planted == "nothing" else planted.split()
        # Each line has seeds of its own, or one unlucky order would be an alarm in all of them.
        seed = FIRST_SEED + 1000 * list(RIGHT).index(planted) + run
        X, y = planted_study(arguments.data, *causes, seed=seed, size=arguments.size)
        found = ew.evaluation.controls(model, X, y, progress=False)
        lines.append({"planted": planted, "seed": seed, **judge(found, planted)})
        ew.clear_cache()
        if arguments.out:
            write_csv(pd.DataFrame(lines), arguments.out)
    runs = pd.DataFrame(lines)
    groups = runs.drop(columns="seed").groupby("planted", sort=False)
    means = [name for name in ("score", "kept") if name in runs]
    table = groups[means].mean().round(2).join(groups.sum(min_count=1).drop(columns=means))
    print(f"Means, and counts of {arguments.runs} runs:\n{table.to_string(na_rep='-')}")
    print(f"{time.process_time():.0f} s of CPU time")


if __name__ == "__main__":
    main()
