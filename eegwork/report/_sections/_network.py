"""The section on a network: its training, its triplets and its embeddings."""

from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from eegwork._validation import counted, listing
from eegwork.evaluation._networks import FoldNetwork
from eegwork.evaluation._result import Evaluation
from eegwork.plot._training import fold_curves, fold_embeddings
from eegwork.report._figures import LOW
from eegwork.report._page import Page
from eegwork.report._reported import Reported

_COLUMNS = {
    "fold": "Fold",
    "test_subjects": "Test subjects",
    "passes": "Passes",
    "best_epoch": "Pass kept",
    "train_loss": "Training loss",
    "valid_loss": "Validation loss",
    "test_triplet_accuracy": "Test triplets",
    "untrained_triplet_accuracy": "Untrained",
    "estimated_energy_wh": "Estimated Wh",
}


def write(page: Page, report: Reported) -> None:
    """Show how each fold's network trained, and what one of them makes of the rows."""
    result = report.result
    if not (networks := result._networks):
        return
    table = pd.DataFrame([_line(result, fold, one) for fold, one in networks.items()])
    table = table.dropna(axis=1, how="all")
    page.file("training", table)
    histories = {fold: pd.DataFrame(one.history) for fold, one in networks.items()}
    page.file("history", pd.concat(histories, names=["fold"]).reset_index("fold"))

    folds = list(networks.values())
    frozen = all(one.frozen for one in folds)
    encoders = [one for one in folds if one.kind != "classifier"]
    for text in (_training(folds, frozen), _triplets(encoders), _energy(folds)):
        page.say(text)
    shown = folds[:1] if frozen else folds
    caption = "A line for each training, and a dot at the pass whose weights were kept."
    page.draw("Loss", caption, partial(fold_curves, shown, "loss", "Loss"), LOW)
    title = "Triplet accuracy" if encoders else "Balanced accuracy"
    caption = "Neither that of training nor that of validation is a test score."
    page.draw(title, caption, partial(fold_curves, shown, "accuracy", title), LOW)
    _add_embeddings(page, result, networks)
    caption = "The losses are those of the pass that was kept."
    page.table("training", table, _COLUMNS, caption=caption)


def _line(result: Evaluation, fold: int, network: FoldNetwork) -> dict[str, Any]:
    kept = {name: values[network.best_epoch - 1] for name, values in network.history.items()}
    return {
        "fold": fold,
        "test_subjects": result.folds["test_subjects"][fold],
        "validation": network.validation,
        "passes": len(network.history["epoch"]),
        "best_epoch": kept.pop("epoch"),
        **kept,
        "test_triplet_accuracy": network.triplets,
        "untrained_triplet_accuracy": network.untrained,
        "estimated_energy_wh": None if network.frozen else network.energy,
    }


def _training(folds: list[FoldNetwork], frozen: bool) -> str:
    if frozen:
        return "The network was frozen: the curves are of its one training, before these folds."
    passes, kept = [len(one.history["epoch"]) for one in folds], [one.best_epoch for one in folds]
    text = f"In {counted(len(folds), 'fold')}, training ended at pass {_span(passes)}."
    if not (units := dict.fromkeys(one.validation for one in folds if one.validation)):
        return f"{text} Nothing was held out for early stopping, so the last weights were kept."
    text += (
        f" The weights of pass {_span(kept)} were kept, by the loss on training rows that were "
        f"held out by {listing(units, separator=' or ')}."
    )
    if last := sum(one.best_epoch == n for one, n in zip(folds, passes, strict=True)):
        text += f" In {counted(last, 'fold')} the last pass was the best, so more might help."
    return text


def _triplets(encoders: list[FoldNetwork]) -> str:
    known = [one for one in encoders if not np.isnan(one.triplets)]
    text = ""
    if known:
        trained, untrained = np.mean([(one.triplets, one.untrained) for one in known], axis=0)
        text = (
            f"Among the test rows, the positive was nearer than the negative in {trained:.3f} of "
            f"the triplets, and in {untrained:.3f} with untrained weights (means over folds; "
            "chance is 0.5). "
        )
        text += (
            "These triplets are self-supervised, and say nothing about workload. "
            if any(one.kind == "self-supervised" for one in known)
            else "Partners are test rows too, so whatever tells their blocks apart helps. "
        )
    if lacking := len(encoders) - len(known):
        text += (
            f"The test rows of {counted(lacking, 'fold')} have no triplets: they hold too few "
            "classes, recordings or seconds."
        )
    return text.strip()


def _energy(folds: list[FoldNetwork]) -> str:
    known = [one.energy for one in folds if one.energy is not None and not one.frozen]
    if not known:
        return ""
    return (
        f"Training took an estimated {sum(known):.2g} Wh in {counted(len(known), 'fold')}. This is "
        "no measurement: codecarbon's offline tracker derives it from the CPU time, the "
        "processor's rated power and the size of the memory. It leaves out filtering, testing, and "
        "the other candidates of a search."
    )


def _add_embeddings(page: Page, result: Evaluation, networks: dict[int, FoldNetwork]) -> None:
    """Draw one fold, since each network has a space of its own."""
    tested = result.predictions
    truth, predicted = tested["label"], tested["prediction"]
    errors = truth != predicted if result.classes else (truth - predicted).abs()
    errors = errors.groupby(tested["fold"]).mean()
    fold = errors[list(networks)].sort_values(kind="stable").index[(len(networks) - 1) // 2]
    network = networks[fold]
    is_test = np.isin(network.rows, result.splits[fold][1])
    which = f"Fold {fold}" + (", which has the median error" if len(networks) > 2 else "")
    layer = "The input of the last layer" if network.kind == "classifier" else "The embeddings"
    meta = cast(pd.DataFrame, network.meta)
    unit = next((name for name in ("subject", "session") if meta[name].nunique() > 1), "block")
    groups = meta[unit].tolist()
    if unit == "block":
        groups = (meta.groupby(["recording", "block"], sort=False).ngroup() + 1).tolist()
    panels = {
        "class": (network.labels, f"{which}. {layer} of a sample of rows, on two principal axes."),
        unit: (groups, "The same points."),
    }
    for by, (labels, caption) in panels.items():
        order = (result.classes or sorted(set(labels))) if by == "class" else []
        draw = partial(fold_embeddings, network.embeddings, labels, is_test, order)
        name = "target" if by == "class" and not result.classes else by
        page.draw(f"Embeddings by {name}", caption, draw)


def _span(numbers: list[int]) -> str:
    return str(numbers[0]) if len(set(numbers)) == 1 else f"{min(numbers)} to {max(numbers)}"
