"""The training loop, with early stopping. This module needs PyTorch."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import torch

from eegwork._display import progress_bar
from eegwork.deep._network import EEGNet
from eegwork.deep._weights import Weights


class Batch(NamedTuple):
    """What one step of training sees."""

    epochs: np.ndarray
    # From the network's outputs to the loss and the correctness of each case.
    judge: Callable[[torch.Tensor], tuple[torch.Tensor, torch.Tensor]]
    weights: np.ndarray  # of each case; their mean over all batches is 1


Batches = Callable[[], Iterator[Batch]]


class Trained(NamedTuple):
    """The outcome of `train`."""

    weights: Weights
    history: dict[str, list[float]]
    best_epoch: int


def train(
    network: EEGNet,
    training: Batches,
    validation: Batches | None,
    *,
    learning_rate: float,
    max_epochs: int,
    patience: int,
    title: str | None,
) -> Trained:
    """Run Adam until the validation loss has not fallen for `patience` epochs.

    The weights returned are those of the lowest validation loss, or without one the last.
    """
    optimiser = torch.optim.Adam(network.parameters(), lr=learning_rate, fused=True)
    history: dict[str, list[float]] = {}
    best, best_epoch, lowest = network.weights(), 0, np.inf
    with progress_bar(show=bool(title), total=max_epochs, desc=title, unit="epoch") as bar:
        for epoch in range(1, max_epochs + 1):
            line = {}
            line["train_loss"], line["train_accuracy"] = one_pass(network, training(), optimiser)
            if validation is not None:
                line["valid_loss"], line["valid_accuracy"] = one_pass(network, validation())
            if not np.isfinite(list(line.values())).all():
                raise FloatingPointError(
                    f"The loss is no longer finite in epoch {epoch}. Lower learning_rate, or put "
                    "an EpochScaler before the network."
                )
            for name, value in {"epoch": epoch, **line}.items():
                history.setdefault(name, []).append(value)
            bar.set_postfix(line, refresh=False)
            bar.update()
            if validation is None or line["valid_loss"] < lowest:
                best, best_epoch, lowest = network.weights(), epoch, line.get("valid_loss", np.inf)
            elif epoch - best_epoch >= patience:
                break
    return Trained(best, history, best_epoch)


def one_pass(
    network: EEGNet, batches: Iterable[Batch], optimiser: torch.optim.Optimizer | None = None
) -> tuple[float, float]:
    """Return the weighted mean loss and accuracy; with an `optimiser`, learn on the way."""
    loss, correct, count = 0.0, 0.0, 0
    with torch.set_grad_enabled(optimiser is not None):
        for batch in batches:
            losses, right = batch.judge(network(batch.epochs, training=optimiser is not None))
            weights = network.tensor(batch.weights)
            total = losses @ weights
            if optimiser is not None:
                optimiser.zero_grad()
                (total / len(weights)).backward()
                optimiser.step()
            loss += total.item()
            correct += (right * weights).sum().item()
            count += len(weights)
    return loss / count, correct / count
