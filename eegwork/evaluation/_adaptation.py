"""What adapting to the test person has done to a score, in the sentences of the verdict."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eegwork.evaluation._result import Evaluation

POOLED = "prediction_without_self_training"
_SHARE = 0.25  # of the rows or the sessions, for a flaw in them to be one of the study


def adaptation_caveats(result: Evaluation) -> list[str]:
    """Name the adaptation that has lowered a score, or may have raised it."""
    texts = []
    for found in result._centring:
        if found.n_lacking >= _SHARE * found.n_units:
            label = "classes" if result.classes else "values of the target"
            texts.append(
                f"The model centres each {found.unit} on its own rows, which takes away the "
                f"difference between {label} that lie in separate {found.unit}s; see the note."
            )
    if POOLED in result.predictions and len(result.subject_scores()) and (reason := _files(result)):
        pooled = result.predictions.assign(prediction=result.predictions[POOLED])
        score = replace(result, predictions=pooled, _scorers=None).score
        texts.append(
            f"Without self-training it is {score:.3f}: {reason}, and self-training sharpens "
            "whatever tells those apart."
        )
    return texts


def self_training_text(result: Evaluation) -> str:
    """Say whether self-training ran; nothing, if the model has none."""
    if "self_trained" not in result.folds:
        return ""
    count, total = int(result.folds["self_trained"].sum()), len(result.folds)
    return f"Self-training ran in {count or 'none'} of the {total} folds."


def _files(result: Evaluation) -> str:
    """Say that the classes are separate recordings, or may be; nothing if they are not."""
    if not result._rows.placed or not result._rows.timed.all() or result._reach.cut:
        return "the classes may lie in separate recordings"
    labels = result.predictions["label"].groupby(result._rows.recording)
    alone = (labels.transform("nunique") == 1).mean()
    return "the classes lie in separate recordings" if alone >= _SHARE else ""
