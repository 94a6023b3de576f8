"""What a report is about: the arguments of `write_report`, checked."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from eegwork._core._rows import Rows
from eegwork._validation import check_share, listing
from eegwork.data._recording import Recording
from eegwork.data._study import as_recordings
from eegwork.data._windows import Windows
from eegwork.evaluation._analyses._analysis import Analysis
from eegwork.evaluation._analyses._importance import Importance
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._result import Evaluation, check_result
from eegwork.report._cleaning import Cleaned, clean

MOST_LEVELS = 8  # that are drawn; a regressor's target with more is taken to be continuous


class Reported:
    """A result, and all else that the sections of its report may read."""

    def __init__(
        self,
        result: Evaluation,
        X: Windows | pd.DataFrame | None = None,
        *,
        title: str,
        recordings: Sequence[Recording] | None = None,
        analyses: Any = (),
        notes: str | Sequence[str] = (),
        command: str | None = None,
        alpha: float = 0.05,
    ) -> None:
        self.result, self.alpha = check_result("result", result), check_share("alpha", alpha)
        self.analyses = _by_kind(analyses)
        self.controls: Controls | None = self.analyses.get("controls")
        if self.controls is not None:
            _check_controls(self.controls, result, self.alpha)
        self.X: Any = result._windows() if X is None else _check_rows(X, result)
        self.recordings = _recordings_behind(result, self.X, recordings)
        self.title, self.command = title, command
        self.notes = [notes] if isinstance(notes, str) else list(notes)
        self.tested = result.predictions.drop_duplicates("row")  # each row once

    @property
    def levels(self) -> list[Any]:
        """The classes, or the values of a regressor's target, in order."""
        return self.result.classes or sorted(set(self.tested["label"].tolist()))

    @cached_property
    def cleaned(self) -> Cleaned | None:
        """The tested windows after the pipeline's cleaning; None if the report draws none."""
        if not isinstance(self.X, Windows) or len(self.levels) > MOST_LEVELS:
            return None
        rows, y = self.tested["row"].to_numpy(), self.tested["label"].to_numpy()
        return clean(self.result.estimator, self.X[rows], y)


def _by_kind(analyses: Any) -> dict[str, Any]:
    analyses = [analyses] if isinstance(analyses, Analysis | Importance | Controls) else [*analyses]
    kinds = [_kind_of(one) for one in analyses]
    if len(kinds) > len(set(kinds)):
        raise ValueError(f"A report takes one analysis of each kind; got {listing(kinds)}.")
    return dict(zip(kinds, analyses, strict=True))


def _kind_of(analysis: object) -> str:
    """Name the table of an analysis."""
    if isinstance(analysis, Importance):
        return "importance"
    if isinstance(analysis, Controls):
        return "controls"
    if not isinstance(analysis, Analysis):
        raise TypeError(
            "analyses must come from feature_ablation, window_length_curve, decision_time_curve, "
            f"permutation_importance or controls; got {type(analysis).__name__}."
        )
    if "family" in analysis.table:
        return "ablation"
    return "decision_time" if "n_decisions" in analysis.table else "window_length"


def _check_controls(controls: Controls, result: Evaluation, alpha: float) -> None:
    same = ["row", "recording", "label", "prediction"]
    if not controls.result.predictions[same].equals(result.predictions[same]):
        raise ValueError(
            "These controls belong to another evaluation. Report their own: "
            "found.result.report(path, analyses=[found])."
        )
    if controls.alpha != alpha:
        raise ValueError(
            f"The controls were tested at alpha={controls.alpha:g}, and the report is to have "
            f"alpha={alpha:g}. Give both the same."
        )


def _check_rows(X: Any, result: Evaluation) -> Windows | pd.DataFrame:
    if not isinstance(X, Windows | pd.DataFrame):
        raise TypeError(
            f"X must be the Windows or the feature table that was evaluated; got "
            f"{type(X).__name__}. Recordings go to recordings=."
        )
    tested, place = result.predictions, ["recording", "block"]
    n_rows = 1 + max(side.max() for split in result.splits for side in split)
    if (
        len(X) < n_rows
        or not (Rows.of(X).meta[place].to_numpy()[tested["row"]] == tested[place].to_numpy()).all()
    ):
        raise ValueError("X has other rows than the result. Give the X that was evaluated.")
    return X


def _recordings_behind(result: Evaluation, X: Any, recordings: Any) -> list[Recording]:
    """Return the recordings whose quality matters."""
    if recordings is None:
        return list(X.recordings) if isinstance(X, Windows) else []
    recordings = as_recordings(recordings)
    known = {recording.id for recording in recordings}
    tested = result.predictions
    if result._rows.placed and len(lacking := tested[~tested["recording"].isin(known)]):
        raise ValueError(
            f"recordings= lacks what was tested of subject {listing(lacking['subject'].unique())}. "
            "Give the recordings from which X was cut."
        )
    return recordings
