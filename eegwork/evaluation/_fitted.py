"""Taking a fitted model apart into its transformers and its final predictor."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from eegwork.evaluation._parts import is_search


def take_apart(model: Any) -> tuple[list[Any], Any, dict[str, Any]]:
    """Return a fitted model's transformers, its final predictor, and what its searches chose."""
    best: dict[str, Any] = {}
    steps, prefix = [], ""
    while True:
        if is_search(model) and hasattr(model, "best_estimator_"):
            best |= {prefix + name: value for name, value in model.best_params_.items()}
            model = model.best_estimator_
        elif isinstance(model, Pipeline) and type(model).__name__ == "Pipeline":
            # imbalanced-learn's class is the other one of that name; it skips samplers at predict.
            head = [step for _, step in model.steps[:-1] if not hasattr(step, "fit_resample")]
            steps += [step for step in head if not isinstance(step, str | None)]
            prefix += f"{model.steps[-1][0]}__"
            model = model.steps[-1][1]
        else:
            return steps, model, best


def transform(steps: list[Any], X: Any) -> Any:
    """Pass X through fitted transformers."""
    for step in steps:
        X = step.transform(X)
    return X


def feature_names(steps: list[Any], table: Any) -> list[str]:
    """Name the columns that the steps gave, or number them where the steps cannot tell."""
    if isinstance(table, pd.DataFrame):
        return [str(name) for name in table.columns]
    names = None
    for step in steps:
        try:
            known = hasattr(step, "feature_names_in_")
            names = step.get_feature_names_out(None if known else names)
        except (AttributeError, ValueError):
            names = None
    if names is None or len(names) != np.shape(table)[1]:
        return [f"x{column}" for column in range(np.shape(table)[1])]
    return [str(name) for name in names]
