"""What, beside workload, may set the conditions apart. What was not checked is called unknown."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegwork._attempts import Attempts
from eegwork._core._people import PerPerson, is_named
from eegwork._core._rows import Rows
from eegwork._core._watch import in_training
from eegwork._core.model._parts import fitted_parts
from eegwork._errors import UnsuitableDataError
from eegwork._validation import counted, listing
from eegwork.evaluation._confounds import find_confounds
from eegwork.evaluation._controls._artefacts import eye_activity, muscle
from eegwork.evaluation._declared import reach_of
from eegwork.evaluation._summary import p_text
from eegwork.io._ids import id_key
from eegwork.live._scoring import OK, Scoring
from eegwork.stats._repeated import holm, level_effect
from eegwork.study._measuring._rows import ALONE, Experiment, blocks_of, centres, person_means

YES, NO, NOT_SHOWN, UNKNOWN = "yes", "no", "not shown", "unknown"
QUESTIONS = {
    "training data": "Were the people in the training data?",
    "order": "Do the conditions differ in their order?",
    "eyes": "Do the conditions differ in eye activity?",
    "muscle": "Do the conditions differ in muscle activity?",
    "lost windows": "Do the conditions differ in lost windows?",
    "recording": "Do the conditions lie in separate recordings?",
    "calibration": "Is the calibration closer to one condition?",
}
_EYES = {
    "eye_blinks": ("blinks a minute", 1),
    "eye_vertical": ("vertical activity in dB", 20),
    "eye_horizontal": ("horizontal activity in dB", 20),
}
# Of a recording, between the conditions' mean places. Two in one fixed order are 0.5 apart, and
# 0.25 as ABAB; a mixed order that leaves 3 of 5 people with A first gives 0.1.
_LEAST_GAP = 0.15


class Check(NamedTuple):
    """An answer, and what it rests on."""

    answer: str
    detail: str


def run_checks(
    scoring: Scoring,
    experiment: Experiment,
    windows: pd.DataFrame,
    alpha: float,
    attempts: Attempts,
) -> pd.DataFrame:
    """Give a line for each check. One that the data do not allow, or that fails, is unknown."""
    task = (experiment, windows, alpha)
    checks: dict[str, Callable[[], Check]] = {
        "training data": partial(_training, scoring, experiment),
        "order": partial(_order, experiment, alpha),
        "eyes": partial(_eyes, *task),
        "muscle": partial(_muscle, *task),
        "lost windows": partial(_lost, *task),
    }
    found = {}
    for name, check in checks.items():
        with attempts.attempt(title := f"The check of {name}"):
            found[name] = check()
        if name not in found:
            reason = attempts.left_out.pop(title, None) or "The check has failed."
            found[name] = Check(UNKNOWN, str(reason))
    with attempts.attempt("The recordings and the calibration"):
        found |= _design(scoring, experiment)
    lines = [(name, *check) for name, check in found.items()]
    return pd.DataFrame(lines, columns=["check", *Check._fields])


def notes_on(scoring: Scoring, experiment: Experiment, windows: pd.DataFrame) -> list[str]:
    """Say what the numbers mean, with this model."""
    scale = "Its values are in the unit of its training target."
    if scoring.classes:
        scale = f"Workload is 0 for EEG like {scoring.levels[0]}, and 1 like {scoring.levels[-1]}."
    notes = [
        "Nothing here validates the model on this task: it may respond to anything that changed "
        f"with load in its training. {scale} Compare conditions within a person, not people."
    ]
    if centres(scoring):
        notes.append(
            f"The model has the access {scoring.outline.access!r}, so it centres each person. All "
            "of a person's conditions were given one fixed reference, from all their windows (or "
            "one a session, where each session has every condition). So the values are relative "
            "to the person's average, and are not those of scoring each file alone."
        )
    if len(alone := windows.loc[windows["status"] == ALONE, "subject"].unique()):
        notes.append(f"With only one condition, subject {listing(alone, 30)} could not be scored.")
    reach = reach_of(scoring.model, experiment.X)
    if readers := reach.whole + reach.perhaps:
        notes.append(
            f"{listing(readers)} may adapt to each recording on its own, which can change the "
            "difference between conditions that lie in separate files."
        )
    return notes


def _training(scoring: Scoring, experiment: Experiment) -> Check:
    parts, subject = list(fitted_parts(scoring.model)), experiment.X.meta["subject"]
    count = subject.nunique()
    if len(seen := subject[in_training(parts, experiment.X)].unique()):
        return Check(
            YES,
            f"The model was trained on these very recordings of {len(seen)} of {count} people "
            f"({listing(seen)}), whose differences it may therefore overstate.",
        )
    people = (one for p in parts if isinstance(p, PerPerson) for one in getattr(p, "people_", ()))
    if not (trained := {id_key(person[0], "subject") for person in people if is_named(person)}):
        return Check(UNKNOWN, "The model holds no IDs of the people that it was trained on.")
    if not all(is_named((name,)) for name in subject):
        return Check(UNKNOWN, "These recordings do not name their subjects.")
    if shared := [name for name in subject.unique() if id_key(name, "subject") in trained]:
        return Check(
            UNKNOWN,
            f"{len(shared)} of {count} IDs are in the training data too ({listing(shared)}). An ID "
            "does not tell whether that is the same person; all were scored as new people.",
        )
    return Check(
        NOT_SHOWN,
        f"None of these IDs is among the {len(trained)} of the training data. Whether somebody "
        "took part under another ID cannot be checked.",
    )


def _order(experiment: Experiment, alpha: float) -> Check:
    """Compare the conditions' places among the blocks of the recordings that hold several."""
    lines = [(*where, condition, onset) for where, condition, onset, *_ in blocks_of(experiment)]
    where = ["subject", "session", "recording"]
    blocks = pd.DataFrame(lines, columns=[*where, "condition", "onset"])
    blocks = blocks[blocks.groupby(where)["condition"].transform("nunique") > 1]
    onsets = blocks.groupby(where)["onset"]
    blocks = blocks.assign(place=(onsets.rank() - 0.5) / onsets.transform("size"))
    if blocks.empty:
        raise UnsuitableDataError(
            "Each recording holds one condition, and the order of the files is not known. If all "
            "people had the same order, fatigue and practice can pass for workload."
        )
    means = person_means(blocks, "place", experiment.conditions)
    text = f"From 0 at a recording's start to 1 at its end, the mean place is {_means_text(means)}."
    if (
        np.ptp(means.mean().dropna().to_numpy()) >= _LEAST_GAP
        or level_effect(means).p_value <= alpha
    ):
        return Check(YES, f"{text} Fatigue, practice and drying electrodes can pass for workload.")
    if means.isna().any(axis=None) or len(means) < experiment.X.meta["subject"].nunique():
        return Check(UNKNOWN, f"{text} The order of conditions in separate files is not known.")
    return Check(NO, f"{text} That is about balanced.")


def _eyes(experiment: Experiment, windows: pd.DataFrame, alpha: float) -> Check:
    table = eye_activity(experiment.X[_scored(windows).index.to_numpy()])[0]
    values = {_EYES[name][0]: _EYES[name][1] * table[name].to_numpy() for name in table}
    return _compared(_scored(windows), values, experiment, alpha)


def _muscle(experiment: Experiment, windows: pd.DataFrame, alpha: float) -> Check:
    powers = muscle(experiment.X[_scored(windows).index.to_numpy()])[0]
    values = {"power above 30 Hz in dB": 10 * powers.mean(axis=1)}
    return _compared(_scored(windows), values, experiment, alpha)


def _lost(experiment: Experiment, windows: pd.DataFrame, alpha: float) -> Check:
    if (lost := (windows["status"] != OK).to_numpy()).any():
        return _compared(windows, {"per cent lost": 100.0 * lost}, experiment, alpha)
    return Check(NO, f"All {counted(len(windows), 'window')} were scored.")


def _design(scoring: Scoring, experiment: Experiment) -> dict[str, Check]:
    X = experiment.X
    calibration = X.calibration.meta if scoring.needs_calibration else None
    found = find_confounds(Rows.of(X), experiment.y, experiment.conditions, calibration, False)
    return {name: Check(YES, found[name]) for name in ("recording", "calibration") if name in found}


def _scored(windows: pd.DataFrame) -> pd.DataFrame:
    return windows[windows["status"] == OK]


def _compared(
    rows: pd.DataFrame, values: dict[str, np.ndarray], experiment: Experiment, alpha: float
) -> Check:
    """Test over people whether any of these values of the rows differs by condition."""
    means = {
        name: person_means(rows.assign(value=own), "value", experiment.conditions)
        for name, own in values.items()
    }
    p_values = holm(pd.Series([level_effect(own).p_value for own in means.values()]))
    texts = []
    for (name, own), p_value in zip(means.items(), p_values, strict=True):
        test = "" if np.isnan(p_value) else f" ({p_text(p_value, alpha)})"
        texts.append(f"{name[0].upper()}{name[1:]}: {_means_text(own)}{test}.")
    if np.isnan(p_values).all():
        return Check(UNKNOWN, " ".join([*texts, "A test needs two people with every condition."]))
    return Check(YES if np.nanmin(p_values) <= alpha else NOT_SHOWN, " ".join(texts))


def _means_text(means: pd.DataFrame) -> str:
    complete = means.dropna() if len(means.dropna()) else means
    return listing(f"{mean:z.2f} in {name}" for name, mean in complete.mean().dropna().items())
