"""Count how often `patterns` finds what was planted in real rest, and how often anything else.

    python benchmarks/patterns.py DATA [--runs 10] [--recipe default]

DATA holds the folder eegmat. Each run draws 16 people and their orders anew, and tests them in four
folds. See planted.py for the causes.
"""

import argparse
from pathlib import Path

from planted import CHANNELS, planted_study
from sklearn.model_selection import GroupKFold

import eegwork as ew

OCCIPITAL = {("alpha", name, False) for name in ("O1", "O2")}
FRONTAL = {("delta", name, True) for name in ("F3", "Fz", "F4")}
SLOW = {(band, name, True) for band in ("delta", "theta") for name in CHANNELS}
# By cause, as (band, channel, whether it rises): what must be found, and all that was planted.
EXPECTED = {"alpha": (OCCIPITAL, OCCIPITAL), "blinks": (FRONTAL, SLOW), "": (set(), set())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds eegmat")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--recipe", default="default")
    arguments = parser.parse_args()

    model = ew.make_workload_pipeline(arguments.recipe, random_state=0)
    for cause, (wanted, planted) in EXPECTED.items():
        misses = false_alarms = 0
        for seed in range(arguments.runs):
            X, y = planted_study(arguments.data, *filter(None, [cause]), seed=seed)
            table = ew.evaluation.patterns(model, X, y, GroupKFold(4), progress=False).table
            table = table[table["shown"]]
            shown = set(zip(table["band"], table["channel"], table["pattern"] > 0, strict=True))
            misses += not wanted <= shown
            false_alarms += not shown <= planted
        print(f"{cause or 'nothing'}: {misses} misses, {false_alarms} false alarms")


if __name__ == "__main__":
    main()
