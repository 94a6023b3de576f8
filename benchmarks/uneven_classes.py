"""Show what access "batch" loses when the test subject's classes are 90 to 10.

    python benchmarks/uneven_classes.py DATA [--recipes default riemann] [--studies eegmat sam40]

Each fold's model gets all of its subject's windows of one class, with a run of the other. Each run
and each class has its turn, so every window counts as in the even test, and a model that scores
each window alone would keep its score.
"""

import argparse
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import balanced_accuracy_score
from studies import STUDIES, load

import eegwork as ew


def uneven(result: ew.evaluation.Evaluation, X: ew.Windows, y: np.ndarray) -> Iterator[list[float]]:
    """Yield the balanced accuracy and the common class's recall, for each subject and class."""
    for model, (_, test) in zip(result.models, result.splits, strict=True):
        for common, rare in permutations(np.unique(y), 2):
            many, few = test[y[test] == common], test[y[test] == rare]
            runs = np.array_split(few, min(len(few), round(9 * len(few) / len(many))))
            calls = [np.concatenate([many, run]) for run in runs]
            truth = y[np.concatenate(calls)]
            said = np.concatenate([model.predict(X[rows]) for rows in calls])
            yield [balanced_accuracy_score(truth, said), np.mean(said[truth == common] == common)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds the studies' folders")
    parser.add_argument("--recipes", nargs="+", default=["default", "riemann"])
    parser.add_argument("--studies", nargs="+", choices=list(STUDIES), default=["eegmat", "sam40"])
    arguments = parser.parse_args()
    lines = []
    for study in arguments.studies:
        X, y, _ = load(study, arguments.data)
        for recipe in arguments.recipes:
            pipeline = ew.make_workload_pipeline(recipe, "batch", random_state=0)
            result = ew.evaluate(pipeline, X, y, keep_models=True, progress=False)
            lines.append([study, recipe, result.score, *np.mean(list(uneven(result, X, y)), 0)])
    columns = ["study", "recipe", "even", "90 to 10", "recall of the common class"]
    print(pd.DataFrame(lines, columns=columns).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
