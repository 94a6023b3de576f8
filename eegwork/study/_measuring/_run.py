"""From a fitted model and a new experiment to each condition's workload."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegwork._attempts import Attempts, warn_of_failures
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError, message_of, option
from eegwork._files import PathLike
from eegwork._validation import check_share, check_switches, listing
from eegwork._warnings import noting_warnings
from eegwork.data._origins import with_file_names
from eegwork.data._recording import Recording
from eegwork.data._study import as_recordings
from eegwork.evaluation._measures import Measured
from eegwork.io._measures._join import as_measures, block_labels
from eegwork.live._scoring import OK, Scoring
from eegwork.stats._repeated import paired_contrasts
from eegwork.study._measuring._checks import notes_on, run_checks
from eegwork.study._measuring._page import write_page
from eegwork.study._measuring._result import Measurement
from eegwork.study._measuring._rows import conditions_of, cut, person_means, score


@fill_doc
def measure_workload(
    model: Any,
    recordings: Sequence[Recording],
    out: PathLike | None = None,
    *,
    labels: Sequence[Any] | Mapping[Any, Any] | None = None,
    calibration: Any = None,
    measures: PathLike | pd.DataFrame | None = None,
    encoding: str | None = None,
    skip: float = 0.0,
    step: float | None = None,
    order: Sequence[Any] | None = None,
    resample: bool = False,
    duration: float | None = None,
    title: str = "Workload by condition",
    command: str | None = None,
    alpha: float = 0.05,
) -> Measurement:
    """Score a new experiment with a fitted model, and compare its conditions within people.

    The conditions are the labels of the blocks; the model need not know them. People are the cases
    of every test, and each is scored as one whom the model has never seen. The result says whether
    they were in the training data, and whether the conditions differ in order, eyes, muscle or lost
    windows. It does not validate the model on this task.

    Parameters
    ----------
    model : estimator
        A fitted pipeline that starts from the signal: a classifier of ordered levels, or a
        regressor.
    recordings : list of Recording or mne.io.Raw
        With their subjects and blocks. They may have more channels than the model reads.
    out : path-like, optional
        A folder for report.html, conditions.csv and the other tables.
    labels : list or dict, optional
        The conditions to compare, in this order, or a mapping to new names. By default, all.
    calibration : str, int or dict, optional
        The label of the block that is never scored, or its start, as in ``"rest:30"``. For a model
        with ``access="calibration"``, the default is what its training data had.
    measures : path-like or DataFrame, optional
        Ratings or performance, as a table for :func:`~eegwork.io.read_measures`.
    encoding : str, optional
        The code page of that table, if it is text but not Unicode.
    skip : float, default=0.0
        Seconds to leave out at the start of each block.
    step : float, optional
        Seconds from one window to the next; by default as in training.
    order : sequence, optional
        The model's classes from the least workload to the most, where their names do not tell it.
    resample : bool, default=False
        Bring recordings of another rate to the model's. Otherwise that is an error.
    duration : float, optional
        The windows' length in seconds, for a model with no `Epocher` to remember it.
    title : str, default="Workload by condition"
        Of the page.
    command : str, optional
        The command that repeats the analysis, for the page.
    alpha : float, default=0.05
        The significance level; intervals have the confidence ``1 - alpha``.

    Returns
    -------
    Measurement

    See Also
    --------
    eegwork.live.score_recording : Score a recording from start to end.
    eegwork.io.read_measures : Join a table of ratings or performance to the rows.

    Notes
    -----
    A model with the access "online" or "batch" centres each person on their own signal, and on a
    file of one condition that would erase the condition. So all of a person's windows give one
    fixed reference. Sessions get one each only if each has all the person's conditions.

    Measures are set against the workload by repeated-measures correlation over blocks
    (Bakdash & Marusich, 2017).

    References
    ----------
    %(Bakdash & Marusich, 2017)s

    Examples
    --------
    >>> import eegwork as ew
    >>> study = ew.datasets.make_nback_study(4, sessions=["lab"], block_duration=10, sfreq=128)
    >>> X, y, groups = ew.make_windows(study[:2], labels=["0-back", "3-back"])
    >>> model = ew.make_workload_pipeline("riemann").fit(X, y)
    >>> found = measure_workload(model, study[2:], labels=["1-back", "2-back"])
    >>> found.conditions[["subject", "condition", "n_scored"]].values[:2].tolist()
    [['03', '1-back', 6], ['03', '2-back', 6]]
    """
    check_switches(resample=resample)
    alpha = check_share("alpha", alpha)
    if out is not None and (Path(out).is_file() or Path(out).suffix.lower() in (".html", ".htm")):
        raise ValueError(f"out is the folder for report.html and its tables, not a file: {out}.")
    scoring, attempts = scoring_of(model, duration, step, order), Attempts()
    with noting_warnings() as warned:  # they belong on the page too
        experiment = cut(scoring, as_recordings(recordings), labels, calibration, skip, resample)
        X, y = experiment.X, experiment.y
        joined = None
        if measures is not None:
            joined = as_measures(measures, X, [y, block_labels(experiment.recordings, X)], encoding)
        windows = score(scoring, experiment)
    attempts.remark(*(with_file_names(message_of(one.message)) for one in warned))
    if not (ok := (windows["status"] == OK).to_numpy()).any():
        faults = listing(dict.fromkeys(windows["status"] + " " + windows["detail"]), 4)
        raise UnsuitableDataError(f"No window can be scored: {faults}.")
    measured = None
    if joined is not None:
        rows = windows[ok].assign(label=y[ok[: len(X)]], stratum=windows["subject"][ok])
        values = joined.iloc[np.flatnonzero(ok)]
        measured = Measured(rows, values, experiment.conditions, alpha)
    conditions = conditions_of(windows, experiment)
    means = person_means(conditions, "workload", experiment.conditions)
    found = Measurement(
        conditions=conditions,
        contrasts=paired_contrasts(means, 1 - alpha),
        checks=run_checks(scoring, experiment, windows, alpha, attempts),
        windows=windows.sort_values(
            ["subject", "session", "recording", "onset"], ignore_index=True
        ),
        notes=notes_on(scoring, experiment, windows),
        path=None,
        failed=attempts.failed,
        _means=means,
        _alpha=alpha,
        _measured=measured,
    )
    if out is not None:
        path = write_page(found, scoring, experiment, Path(out), attempts, title, command)
        found = replace(found, path=path)
    warn_of_failures(attempts.failed)
    return found


def scoring_of(
    model: Any, duration: float | None, step: float | None, order: Sequence[Any] | None
) -> Scoring:
    """Prepare a model for scoring, and raise unless it gives a workload."""
    scoring = Scoring(model, duration=duration, step=step, smoothing=None, order=order)
    if scoring.classes and not scoring.ordered:
        raise UnsuitableDataError(
            f"The names of the model's classes ({listing(scoring.classes)}) tell no order, so it "
            "gives no workload. Rank them with " + option("order") + ", from the least to the most."
        )
    return scoring
