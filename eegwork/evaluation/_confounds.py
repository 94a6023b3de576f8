"""What in a study's design can pass for workload, judged from labels and times alone."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata, spearmanr

from eegwork._core._rows import Rows
from eegwork._validation import listing
from eegwork.stats._chance import t_interval
from eegwork.stats._scored import SHARED_TRAINING

N_STRETCHES = 12  # of a recording: fine enough for blocks, too coarse for single trials
SAME_ORDER = (
    "Every recording has its blocks in the same order, so whatever changes with time (fatigue, "
    "drying electrodes) can pass for load. No split or test can tell them apart."
)
_CALIBRATION = (
    ", so a model that uses the calibration can score by mere likeness to it; calibrate on a "
    'recording of its own. A score under access "none" is free of this.'
)
_CALIBRATION_UNUSED = (
    ". This model does not use it, but one that did could score by mere likeness to it; for such a "
    "model, calibrate on a recording of its own."
)
_MOST_LEVELS = 10  # of a regressor's targets, to count as classes
_SHARE = 0.25  # of the subjects, for a flaw in their recordings to be one of the study
# Of the way from chance to a perfect score: 0.70 for two classes. A study that draws on a dozen
# well-mixed orders reaches about 0.65 by their chance likeness.
_LEAST_GAIN = 0.4
_LEAST_TREND = 0.25  # the subjects' mean rank correlation of a target with time
_OWN_TREND = 0.8  # one subject's, which eight blocks in random order reach once in fifty


def find_confounds(
    rows: Rows,
    y: np.ndarray,
    classes: list[Any],
    calibration: pd.DataFrame | None,
    within_recordings: bool,
    *,
    access: str = "calibration",
) -> dict[str, str]:
    """Name each confound of placed rows, with a sentence.

    `calibration` has the subject, recording and onset of the calibration windows.
    `within_recordings` is whether models train on the very recordings that they are tested on.
    Each sentence ends with a design that does not have its confound, nor one of the others.
    """
    table = rows.meta.assign(label=as_levels(y, classes), position=position_in_recording(rows))
    people = [own for _, own in table.groupby("subject") if own["label"].nunique() > 1]
    order = None
    if rows.timed.all() and not classes:
        order = _trend(rows, y, within_recordings)
    if not people:
        return {"order": order} if order else {}
    if rows.timed.all():
        order = order or _order(people)
        # Among many values of a target, some two always lie apart in time.
        if not order and within_recordings and (classes or _levels_recur(table)):
            order = _one_after_another(people)
    near = None if calibration is None else _near_calibration(people, calibration)
    found = {
        "recording": _separate_recordings(people),
        "calibration": near
        and f"{near}{_CALIBRATION_UNUSED if access == 'none' else _CALIBRATION}",
        "order": order,
    }
    return {name: sentence for name, sentence in found.items() if sentence}


def as_levels(y: np.ndarray, classes: list[Any]) -> np.ndarray:
    """Return classes as they are; of a continuous target, the means of its two halves."""
    if classes or len(np.unique(y)) <= _MOST_LEVELS:
        return y
    return pd.Series(y).groupby(y > np.median(y)).transform("mean").round(3).to_numpy()


def position_in_recording(rows: Rows) -> np.ndarray:
    """Give the share of its recording's rows that come before each row, from 0 to 1."""
    onsets = pd.Series(rows.onset).groupby(rows.recording)
    return ((onsets.rank() - 0.5) / onsets.transform("size")).to_numpy()


def distance_to(onsets: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Give the seconds from each of `onsets` to the nearest of `others`; inf if there is none."""
    others = np.concatenate([[-np.inf], np.sort(others), [np.inf]])
    after = np.searchsorted(others, onsets)
    return np.minimum(others[after] - onsets, onsets - others[after - 1])


def _separate_recordings(people: list[pd.DataFrame]) -> str | None:
    apart = []
    for own in people:
        places = _recordings_by_label(own).values()
        if any(first.isdisjoint(second) for first, second in combinations(places, 2)):
            apart.append(min(map(len, places)))
    if len(apart) < _SHARE * len(people):
        return None
    text = (
        f"The classes lie in separate recordings ({_of(len(apart), people)}), so whatever tells "
        "one recording from another, such as the fit of the cap, can pass for workload"
    )
    if min(apart) > 1:
        text += (
            ". Each class has several, which evens that out if they were made in mixed order, but "
            "their order cannot be checked"
        )
    return f"{text}; within one recording, {_take_turns(people)}."


def _take_turns(people: list[pd.DataFrame]) -> str:
    """Give the remedy for all confounds of time. Either half alone leaves one of them."""
    balanced = ", in orders that are balanced across subjects" if len(people) > 1 else ""
    return f"let the levels take turns{balanced}"


def _near_calibration(people: list[pd.DataFrame], calibration: pd.DataFrame) -> str | None:
    onsets = {name: own.to_numpy() for name, own in calibration.groupby("recording")["onset"]}
    favoured = []
    nearer: dict[Any, list[float]] = {}
    for own in people:
        places = _recordings_by_label(own)
        sharing = [label for label, names in places.items() if not names.isdisjoint(onsets)]
        if 0 < len(sharing) < len(places):
            favoured.append(sharing)
        distance, labels = np.full(len(own), np.inf), own["label"].to_numpy()
        for name in onsets.keys() & set(own["recording"]):
            inside = (own["recording"] == name).to_numpy()
            distance[inside] = distance_to(own["onset"].to_numpy()[inside], onsets[name])
        for label in places:
            lead = _lead(distance[labels == label], distance[labels != label])
            nearer.setdefault(label, []).append(lead)
    if len(favoured) >= _SHARE * len(people):
        names = listing(dict.fromkeys(repr(label) for labels in favoured for label in labels), 4)
        return (
            f"The calibration shares its recording with one class and not with another "
            f"({_of(len(favoured), people)}, with {names})"
        )
    for label, leads in nearer.items():
        if np.mean(leads) >= 0.75 and len(leads) >= _SHARE * len(people) and _is_steady(leads):
            return f"The calibration is much nearer in time to the class {label!r}"
    return None


def _order(people: list[pd.DataFrame]) -> str | None:
    """Guess each subject's classes by what the others did at that point of their recordings."""
    table = pd.concat(people)
    # The order of whole recordings is not known, so one that holds a single class tells nothing.
    table = table[table.groupby("recording")["label"].transform("nunique") > 1]
    subject, label = pd.factorize(table["subject"])[0], pd.factorize(table["label"])[0]
    if len(set(subject)) < max(2, _SHARE * len(people)):
        return None
    counts = np.zeros((subject.max() + 1, N_STRETCHES, label.max() + 1))
    np.add.at(counts, (subject, (table["position"] * N_STRETCHES).astype(int), label), 1)
    shares = counts / counts.sum(axis=1, keepdims=True).clip(min=1)
    votes = (shares.sum(axis=0) - shares).round(9)
    guesses = votes == votes.max(axis=2, keepdims=True)
    n_classes = counts.any(axis=1).sum(axis=1)
    scores = (shares * guesses / guesses.sum(axis=2, keepdims=True)).sum(axis=(1, 2)) / n_classes
    gains = (scores - 1 / n_classes) / (1 - 1 / n_classes)
    if gains.mean() < _LEAST_GAIN or not _is_steady(gains):
        return None
    return (
        f"Across subjects, the time within the recording predicts the class (balanced accuracy "
        f"{scores.mean():.2f}, chance {np.mean(1 / n_classes):.2f}), so fatigue, practice and "
        f"drying electrodes can pass for workload; {_take_turns(people)}."
    )


def _trend(rows: Rows, y: np.ndarray, within_recordings: bool) -> str | None:
    """Find a regressor's target that follows time within each person, whatever their own mean."""
    table = rows.meta.assign(target=y.astype(float))
    # A block is one case, unless its target changes, as that of trials does.
    cases = table.groupby(["subject", "recording", "block", "target"], as_index=False)[
        "onset"
    ].mean()
    recordings = cases.groupby(["subject", "recording"])[["target", "onset"]]
    cases[["target", "onset"]] = recordings.transform(lambda own: own.rank() - (len(own) + 1) / 2)
    people = [own for _, own in cases.groupby("subject") if own["target"].any()]
    if not people or len(people) < _SHARE * table["subject"].nunique():
        return None
    tests = [spearmanr(own["target"], own["onset"]) for own in people if own["onset"].any()]
    trends = np.array([test.statistic for test in tests])
    if not len(trends):
        return None
    mean = trends.mean()
    steady = tests[0].pvalue <= 0.05
    if len(trends) > 1:
        _, low, high = t_interval(trends, 1.0, 0.95)
        steady = low * high > 0 or (np.sign(mean) * trends).min() >= _OWN_TREND
    advice = (
        "so fatigue, practice and drying electrodes can pass for it; vary the load in mixed order, "
        "so that late blocks are not always rated alike."
    )
    if abs(mean) >= _LEAST_TREND and steady:
        count = _of(int((trends * mean > 0).sum()), people)
        return (
            f"The target {'rises' if mean > 0 else 'falls'} with the time within the recording "
            f"({count}, mean rank correlation {mean:.2f}), {advice}"
        )
    # A subject's own model can use a trend of either sign.
    strong = sum(abs(test.statistic) >= _OWN_TREND and test.pvalue <= 0.05 for test in tests)
    if within_recordings and strong > len(people) / 2:
        return f"The target follows the time within the recording ({_of(strong, people)}), {advice}"
    return None


def _levels_recur(table: pd.DataFrame) -> bool:
    """Tell whether most of each subject's values of a target stand in several blocks."""
    return bool(table.groupby(["subject", "label"])["block"].nunique().median() > 1)


def _one_after_another(people: list[pd.DataFrame]) -> str | None:
    """Find classes that never take turns, which misleads a subject's own model in any order."""
    count = 0
    for own in people:
        leads: dict[tuple[Any, Any], list[float]] = {}
        for _, recording in own.groupby("recording"):
            onsets = {name: part.to_numpy() for name, part in recording.groupby("label")["onset"]}
            for first, second in combinations(onsets, 2):
                leads.setdefault((first, second), []).append(_lead(onsets[first], onsets[second]))
        count += any(abs(np.mean(values)) > 0.999 for values in leads.values())
    if count <= len(people) / 2:
        return None
    return (
        f"One class is over before another begins ({_of(count, people)}), so a subject's own model "
        f"can take fatigue, practice and drying electrodes for workload; {_take_turns(people)}."
    )


def _recordings_by_label(own: pd.DataFrame) -> dict[Any, set[str]]:
    places: dict[Any, set[str]] = {}
    for label, recording in sorted(set(zip(own["label"], own["recording"], strict=True))):
        places.setdefault(label, set()).add(recording)
    return places


def _lead(first: np.ndarray, second: np.ndarray) -> float:
    """Give the rank-biserial correlation: 1 if all of `first` are the smaller, -1 if the larger."""
    ranks = rankdata(np.concatenate([first, second]))
    return float(2 * (ranks[len(first) :].mean() - ranks[: len(first)].mean()) / len(ranks))


def _is_steady(gains: Any) -> bool:
    """Tell a gain that all subjects have, or that a one-sided test finds, from a lucky draw."""
    gains = np.asarray(gains)
    if gains.min() >= 0.75 or not np.ptp(gains):
        return True
    return len(gains) > 1 and t_interval(gains, SHARED_TRAINING, 0.9).low > 0


def _of(count: int, people: list[pd.DataFrame]) -> str:
    return f"{count} of {len(people)} subjects" if len(people) > 1 else "in the one subject"
