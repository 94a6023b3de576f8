"""Scores of decisions that take longer than one window."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegwork._core._levels import codes_of
from eegwork._errors import UnsuitableDataError
from eegwork._validation import listing
from eegwork._warnings import warn
from eegwork.evaluation._analyses._analysis import Analysis, check_durations, gather
from eegwork.evaluation._levels import workload_score
from eegwork.evaluation._result import Evaluation, check_result

DURATIONS = (5.0, 10.0, 20.0, 30.0, 60.0, 120.0)
_SLACK = 0.02  # seconds: onsets lie on whole samples, and so a little off their grid


def decision_time_curve(result: Evaluation, durations: Sequence[float] | None = None) -> Analysis:
    """Score decisions that average the probabilities of the last seconds. Nothing is refitted.

    A decision is made at the end of each window, from the windows that lie wholly within the
    `duration` before it. None reaches across the start of a block, so the first comes `duration`
    seconds into it, and a shorter block gives none. In use, the starts of blocks are not known,
    and a long average lags behind each change of load; this curve does not show that cost.

    Parameters
    ----------
    result : Evaluation
        Without probabilities, decision values or else votes are averaged; of a regressor, the
        predictions.
    durations : sequence of float, optional
        Seconds of signal for each decision. By default the window's own length, and those of 5,
        10, 20, 30, 60 and 120 that are longer.

    Returns
    -------
    Analysis
        Its table starts with `duration`, by which its `results` are named, and has
        `n_decisions`, and what was too short to form one: `n_blocks_unused` and
        `n_windows_unused`. A duration that no block reaches has no line, and is named in `notes`.

    Warns
    -----
    UserWarning
        If no block reaches one of the `durations` given.

    See Also
    --------
    window_length_curve : Evaluate on windows of several lengths: the last seconds of each row.
    eegwork.plot.duration_curve : Draw the score against the seconds of signal behind each decision,
        with its 95 % interval.
    """
    rows, table = check_result("result", result)._rows, result.predictions
    window = rows.need_duration("decision_time_curve")
    lengths = _lengths(window, durations)
    if (table["label"].groupby(rows.block).nunique() > 1).any():
        raise UnsuitableDataError(
            "Averaging over time needs one label for each block, but these blocks hold several, "
            "as they do with trials."
        )
    values, notes = _values(result)
    if not rows.timed.all():
        notes.append("The epochs carry no times, so they were taken to lie end to end.")
    # Windows that different models scored are not averaged together.
    runs = table.groupby([rows.block, "fold"]).indices.values()
    runs = [run[np.argsort(rows.onset[run], kind="stable")] for run in runs]
    results, counts, unreached = {}, [], []
    for length in lengths:
        parts = [_average(rows.onset[run], values[run], length - window) for run in runs]
        ends = np.concatenate([run[kept] for run, (kept, _) in zip(runs, parts, strict=True)])
        unused = [run for run, (kept, _) in zip(runs, parts, strict=True) if not kept.any()]
        means = np.concatenate([mean for _, mean in parts])
        decided = _decided(result, ends, means, length) if len(ends) else None
        if decided is None or np.isnan(decided.score):
            unreached.append(f"{length:g} s")
            continue
        results[length] = decided
        blocks = len(set(rows.block)) - len(set(rows.block[ends]))
        counts.append((len(ends), blocks, sum(map(len, unused))))
    if unreached:
        longest = max(np.ptp(rows.onset[run]) for run in runs) + window
        notes.append(
            f"Too few blocks are long enough for decisions of {listing(unreached)}; the longest "
            f"has {longest:g} s of windows."
        )
        if not results:
            raise UnsuitableDataError(notes[-1])
        if durations is not None:
            warn(notes[-1], stacklevel=2)
    if any(blocks for _, blocks, _ in counts):
        notes.append("Some lines rest on the longer blocks alone; see n_blocks_unused.")
    analysis = gather(results, [{"duration": length} for length in results], notes)
    analysis.table[["n_decisions", "n_blocks_unused", "n_windows_unused"]] = counts
    return analysis


def _lengths(window: float, durations: Sequence[float] | None) -> list[float]:
    """Return the seconds of signal for each kind of decision."""
    lengths = [window, *(length for length in DURATIONS if length > window + _SLACK)]
    if durations is not None:
        lengths = check_durations(durations)
    if lengths[0] < window - _SLACK:
        raise ValueError(
            f"A decision cannot take {lengths[0]:g} s, since a window lasts {window:g} s. For "
            "shorter windows, use window_length_curve."
        )
    return lengths


def _values(result: Evaluation) -> tuple[np.ndarray, list[str]]:
    """Return what is averaged, of shape (rows, columns), and a note if not probabilities."""
    predicted = result.predictions["prediction"]
    if not result.classes:
        return predicted.to_numpy(dtype=float)[:, None], []
    if (values := result._any_values()) is None:
        votes = np.eye(len(result.classes))[codes_of(predicted, result.classes)]
        return votes, ["The model gives no probabilities, so the windows vote."]
    note = "The model gives no probabilities, so its decision values are averaged."
    return values.to_numpy(), [note] * (result.probabilities is None)


def _average(onsets: np.ndarray, values: np.ndarray, back: float) -> tuple[np.ndarray, np.ndarray]:
    """Mark the windows that end a decision, and average from `back` s before each to itself."""
    kept = onsets - onsets[0] >= back - _SLACK
    first = np.searchsorted(onsets, onsets[kept] - back - _SLACK)
    spans = zip(first, np.flatnonzero(kept) + 1, strict=True)
    means = [values[start:stop].mean(axis=0) for start, stop in spans]
    return kept, np.reshape(means, (-1, values.shape[1]))


def _decided(result: Evaluation, ends: np.ndarray, means: np.ndarray, length: float) -> Evaluation:
    """Make a result whose lines are decisions, each in the place of its last window."""
    table, classes = result.predictions.iloc[ends].copy(), result.classes
    table["onset"] -= length - (result.duration or 0.0)
    if not classes:
        table["prediction"] = means[:, 0]
    else:
        alphabetical = np.argsort(classes)  # a tie falls as it does in scikit-learn
        table["prediction"] = np.array(classes)[alphabetical[means[:, alphabetical].argmax(axis=1)]]
    for kind in ("proba", "decision"):
        if result._values(kind) is not None:
            table[[f"{kind}_{label}" for label in classes]] = means
    if "workload" in table:
        table["workload"] = workload_score(means, classes, order=classes)
    table = table.sort_values(["row", "fold"]).reset_index(drop=True)
    return replace(result, predictions=table, duration=length)
