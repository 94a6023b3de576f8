"""The rows of a new experiment, and each one's workload."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._adapting import calibrated, followed
from eegwork._core._levels import find_order
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import listing
from eegwork.data._calibration import labels_in, starts_in, with_calibration
from eegwork.data._layout import make_windows, select_blocks
from eegwork.data._recording import Recording
from eegwork.data._spans import to_sample
from eegwork.data._study import HOW_TO_LABEL
from eegwork.data._trials import make_trials
from eegwork.data._windows import Windows
from eegwork.live._offline import judge_rows, score_rows
from eegwork.live._scoring import DEAD, FAILED, GAP, OK, Scoring, dead_channels

ALONE = "no other condition"  # the status of rows that could only be centred on themselves
_NOT_LOST = (
    "block not selected", "start of block", "no blocks", "outside the blocks", "calibration block",
)  # fmt: skip
_FLAT = ("flat or railed channel", "all channels flat")
_WHERE = ["subject", "session", "recording"]


@dataclass(frozen=True)
class Experiment:
    """Recordings with the model's channels and rate, and the rows in their conditions."""

    recordings: list[Recording]
    X: Windows
    y: np.ndarray
    names: dict[Any, Any]  # of the conditions, by the label of their blocks
    conditions: list[Any]


def centres(scoring: Scoring) -> bool:
    """Tell whether the model takes a person's reference from the signal that it scores."""
    return scoring.outline.access in ("online", "batch")


def cut(
    scoring: Scoring,
    recordings: list[Recording],
    labels: Any,
    calibration: Any,
    skip: float,
    resample: bool,
) -> Experiment:
    """Cut rows as the model needs them, inside each condition's blocks."""
    for one in recordings:
        scoring.check_rate(one.sfreq, resample, one.describe())
    recordings = [scoring.at_rate(scoring.picked(one)) for one in recordings]
    present = labels_in(recordings)
    if not present:
        raise ValueError("No recording has a block, so there are no conditions. " + HOW_TO_LABEL)
    if calibration is None and scoring.needs_calibration:
        needed = starts_in(scoring.label, present) or [scoring.label]
        if missing := [repr(label) for label in needed if label not in present]:
            raise UnsuitableDataError(
                f"This model needs a calibration block of each subject, and there is no block "
                f"{listing(missing)}. Name one of {listing(map(repr, present))} with "
                + option("calibration")
                + f", or take only its first seconds, as in {present[0]}:30."
            )
        calibration = scoring.label
    scoring.warn_unless_as_trained(calibration)
    # A model that interpolates says for itself which rows it cannot take.
    options = {"labels": labels, "calibration": calibration}
    options["drop_flat"] = not scoring.interpolators()
    X, y = _make_rows(scoring, recordings, skip, options)
    recordings = with_calibration(recordings, calibration, X.calibration_label)
    names = select_blocks(recordings, labels, X.calibration_label)
    conditions = list(dict.fromkeys(names.values()))
    if len(conditions) < 2:
        raise UnsuitableDataError(
            f"It takes two conditions or more to compare, and there is {listing(conditions) or 0}. "
            "To score one recording, use score_recording or 'eegwork predict'."
        )
    if labels is None:
        conditions = find_order(conditions)[0]
    return Experiment(recordings, X, y, names, conditions)


def _make_rows(
    scoring: Scoring, recordings: list[Recording], skip: float, options: dict[str, Any]
) -> tuple[Windows, np.ndarray]:
    outline, sfreq = scoring.outline, recordings[0].sfreq
    if not outline.events:
        return make_windows(recordings, scoring.duration, step=scoring.step, skip=skip, **options)[
            :2
        ]
    if skip or scoring.step != scoring.trained_step:
        raise ValueError(
            option("skip" if skip else "step")
            + " is for windows, and this model scores trials. Leave it out."
        )
    present = {str(event.name) for one in recordings for event in one.events}
    events = [name for name in outline.events if name in present] or outline.events
    tmax = outline.tmin + (to_sample(scoring.duration, sfreq) - 1) / sfreq
    return make_trials(recordings, events, outline.tmin, tmax, label_from="block", **options)[:2]


def score(scoring: Scoring, experiment: Experiment) -> pd.DataFrame:
    """Give a line for each row of X, and after them one for each row that was lost."""
    X, fitted = experiment.X, scoring.model
    table = X.meta.assign(condition=experiment.y, workload=np.nan, status=ALONE, detail="")
    dead, quality = _signal_of(scoring, X)
    for rows, own in _sittings(table, X, centres(scoring)):
        scoring.model = calibrated(fitted, own.calibration) if scoring.needs_calibration else fitted
        if scoring.follows:
            # A running reference would start anew in each file, and drift towards its condition.
            scoring.model = followed(scoring.model, own, restart=True)
        values: dict[int, np.ndarray] = {}
        errors = score_rows(scoring.values, own, rows.tolist(), values, dead)
        # Nothing is smoothed, so the time does not count.
        table.loc[list(values), "workload"] = [
            scoring.scored(0, v).workload for v in values.values()
        ]
        table.loc[list(values), "status"] = OK
        for row, error in errors.items():
            mark = [DEAD, dead[row]] if dead[row] else [FAILED, str(error)]
            table.loc[row, ["status", "detail"]] = mark
    scoring.model = fitted
    if (table["status"] == ALONE).all():
        raise UnsuitableDataError(
            f"Nobody has two conditions, and a model with the access {scoring.outline.access!r} "
            "centres each person on their own signal, which would erase the condition. Use a "
            "model with the access 'none' or 'calibration'."
        )
    table["quality"] = np.where(table["status"] == OK, quality, np.nan)
    return _with_lost(table, experiment)


def _sittings(
    table: pd.DataFrame, X: Windows, centred: bool
) -> Iterator[tuple[np.ndarray, Windows]]:
    """Yield the rows that are scored in one call, as those of a person whom the model never saw.

    A model that centres gets each session on its own only if each has all the person's conditions.
    """
    for subject, own in table.groupby("subject", sort=False):
        count = own["condition"].nunique()
        if centred and count < 2:
            continue
        together = centred and (own.groupby("session")["condition"].nunique() < count).any()
        for _, part in own.groupby("session" if centred and not together else "subject"):
            rows = X[part.index.to_numpy()]
            # With a training subject's ID, they would get that subject's stored statistics.
            who = {"subject": f"{subject} (new)", **({"session": None} if together else {})}
            anonymous = [one.with_info(**who) for one in rows.recordings]
            yield part.index.to_numpy(), rows.with_recordings(anonymous)


def _signal_of(scoring: Scoring, X: Windows) -> tuple[list[str], np.ndarray]:
    """Give each row's dead channels and its quality."""
    dead, quality = np.full(len(X), "", dtype=object), np.full(len(X), np.nan)
    onsets = X.meta["onset"].to_numpy()
    for recording, rows, starts in X.by_recording():
        dead[rows] = dead_channels(recording, X.ch_names, starts / X.sfreq, X.duration)
        judged = judge_rows(scoring, recording, dict(zip(rows, onsets[rows], strict=True)))
        quality[rows] = [share for share, _ in judged.values()]
    return dead.tolist(), quality


def _with_lost(table: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    """Add the lost rows, and to all rows the seconds of their condition that came before."""
    X = experiment.X
    lost = X.left_out[(X.left_out["rows"] > 0) & ~X.left_out["reason"].isin(_NOT_LOST)]
    lost = lost[_WHERE].assign(
        onset=lost["onset"] - X.tmin,
        status=np.where(lost["reason"].isin(_FLAT), DEAD, GAP),
        detail=lost["reason"].str.removeprefix("bad span: "),
    )
    if len(lost):
        table = pd.concat([table, lost], ignore_index=True).astype({"block": "Int64"})
    table = table.assign(condition=table["condition"].astype(object), elapsed=np.nan)
    rows_of, slack = table.groupby(_WHERE).indices, 0.51 / X.sfreq
    onsets = table["onset"].to_numpy()
    for where, condition, onset, duration, before in blocks_of(experiment):
        rows = np.asarray(rows_of.get(where, []), dtype=int)
        rows = rows[(onset - slack <= onsets[rows]) & (onsets[rows] < onset + duration - slack)]
        table.loc[rows[rows >= len(X)], "condition"] = condition
        table.loc[rows, "elapsed"] = before + onsets[rows] - onset
    return table[table["condition"].notna()]  # the others were lost from a calibration block


def blocks_of(experiment: Experiment) -> Iterator[tuple[tuple[str, ...], Any, float, float, float]]:
    """Yield each block's place, condition, onset and duration, and its condition's time so far."""
    names: Mapping[Any, Any] = experiment.names
    spent: dict[tuple[Any, ...], float] = {}
    for recording in experiment.recordings:
        for onset, duration, label in recording.blocks:
            if label in names:
                before = spent.get(key := (*recording.person, names[label]), 0.0)
                spent[key] = before + duration
                yield (*recording.person, recording.id), names[label], onset, duration, before


def conditions_of(windows: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    """Give a line for each subject, session and recorded condition, even if all is lost."""
    by = ["subject", "session", "condition"]
    recorded = {(*where[:2], condition) for where, condition, *_ in blocks_of(experiment)}
    place = experiment.conditions.index
    lines = sorted(recorded, key=lambda line: (line[:2], place(line[2])))
    ok = windows["status"] == OK
    table = windows.assign(n_scored=ok, n_lost=~ok).groupby(by, sort=False)
    table = table.agg({"workload": "mean", "n_scored": "sum", "n_lost": "sum", "quality": "mean"})
    table = table.reindex(pd.MultiIndex.from_tuples(lines, names=by)).reset_index()
    counts = ["n_scored", "n_lost"]
    return table.fillna(dict.fromkeys(counts, 0)).astype(dict.fromkeys(counts, int))


def person_means(table: pd.DataFrame, column: str, conditions: list[Any]) -> pd.DataFrame:
    """Average within each session and then over them, to (subjects, conditions)."""
    sessions = table.groupby(["subject", "session", "condition"], sort=False)[column].mean()
    means = sessions.groupby(["subject", "condition"], sort=False).mean().unstack()
    return means.reindex(columns=conditions).sort_index().rename_axis(columns=None)
