"""What a fold's network learnt, kept for the report in place of the network itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._sklearn import safe_indexing
from eegwork._core.model._containers import IN_TURN, Role, children
from eegwork._core.model._parts import transform
from eegwork._errors import UnsuitableDataError
from eegwork._warnings import silenced
from eegwork.deep._encoder import TripletEncoder, UnusedAnchorsWarning
from eegwork.deep._estimator import NetworkEstimator

_MOST_ROWS = 500  # of the training rows, and of the test rows, whose embeddings are kept


@dataclass(frozen=True)
class FoldNetwork:
    """The training of one fold's network, and its embeddings of some rows of X."""

    kind: str  # "supervised", "self-supervised" or "classifier"
    frozen: bool
    history: dict[str, list[float]]
    best_epoch: int
    validation: str | None
    energy: float | None  # Wh
    triplets: float  # the accuracy on the test rows; NaN if they have no triplets
    untrained: float  # the same with random weights
    rows: np.ndarray
    embeddings: np.ndarray
    labels: list[Any]
    meta: pd.DataFrame | None = None  # where those rows lie; `evaluate` adds it


def inspect_network(
    model: Any, X: Any, y: np.ndarray, train: np.ndarray, calls: Sequence[np.ndarray]
) -> FoldNetwork | None:
    """Describe the last network among a fitted model's steps, if there is one."""
    steps = _flatten(model, frozen=False)
    found = [i for i, (step, _) in enumerate(steps) if isinstance(step, NetworkEstimator)]
    if not found:
        return None
    before, (network, frozen) = [step for step, _ in steps[: found[-1]]], steps[found[-1]]
    # The same calls as in training and testing, since a step may adapt to the rows of a call.
    parts = [(rows, transform(before, safe_indexing(X, rows))) for rows in (train, *calls)]
    kept, embeddings = [], []
    for number, (rows, epochs) in enumerate(parts):
        most = max(_MOST_ROWS // len(calls), 1) if number else _MOST_ROWS
        some = np.linspace(0, len(rows) - 1, min(len(rows), most)).astype(int)
        kept.append(rows[some])
        embeddings.append(network._embed(safe_indexing(epochs, some)).astype(np.float32))
    triplets = untrained = np.nan
    if is_encoder := isinstance(network, TripletEncoder):
        tests = [(epochs, y[rows]) for rows, epochs in parts[1:]]
        triplets, untrained = (_accuracy(one, tests) for one in (network, network._untrained()))
    return FoldNetwork(
        network.mode if is_encoder else "classifier",
        frozen,
        network.history_,
        network.best_epoch_,
        network.validation_,
        network.energy_,
        triplets,
        untrained,
        np.concatenate(kept),
        np.concatenate(embeddings),
        y[np.concatenate(kept)].tolist(),
    )


def _flatten(model: Any, *, frozen: bool) -> list[tuple[Any, bool]]:
    """List the steps that a test row passes, and whether each is frozen."""
    inner = children(model, *IN_TURN, Role.TUNED, Role.FROZEN, fitted=True)
    if not inner:
        return [(model, frozen)]
    return [
        step
        for child in inner
        if child.role is not Role.SAMPLER
        for step in _flatten(child.estimator, frozen=frozen or child.role is Role.FROZEN)
    ]


def _accuracy(encoder: TripletEncoder, tests: list[tuple[Any, np.ndarray]]) -> float:
    accuracies = []
    for epochs, labels in tests:
        with silenced(UnusedAnchorsWarning):
            try:
                accuracies.append(encoder.triplet_accuracy(epochs, labels))
            except UnsuitableDataError:
                continue  # too few classes, recordings or seconds: the report says so
    return float(np.mean(accuracies)) if accuracies else np.nan
