"""The same evaluation on things that are not workload."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from eegwork._attempts import reason_of, warn_of_failures
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_share, check_switches
from eegwork.evaluation._controls._adjusting import by_subject, over_all
from eegwork.evaluation._controls._findings import tabulate
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._controls._study import ControlledStudy
from eegwork.evaluation._controls._table import CONTROLS, PIPELINE
from eegwork.evaluation._evaluate import run_design
from eegwork.evaluation._running._protocols import make_design


@fill_doc
def controls(
    estimator: Any,
    X: Any,
    y: Any,
    protocol: Any = "cross-subject",
    *,
    groups: Any = None,
    order: Sequence[Any] | None = None,
    duration: float | None = None,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Controls:
    """Ask whether a score is workload: evaluate the estimator, and six controls beside it.

    "sham"
        The estimator on two parts of one class, which lie as far apart, in time and recording,
        as the lowest and the highest class do.
    "time"
        A linear model of when a row lies in its recording, with no EEG.
    "eyes", "muscle", "motion"
        A linear model of one of these alone: blinks and vertical and horizontal eye activity; the
        power above 30 Hz; the motion sensors. It has the estimator's access to the test subject.
    "cleaned"
        The estimator on 4-20 Hz, after ICA has removed the eyes. It is not run if ICA finds none.

    Time, eyes, muscle and motion are nuisances, and each is asked two things. Does it differ
    between the classes? And does the estimator's output follow it within a class and subject, so
    that adjusting for it takes the classes' difference away? A nuisance that differs is a suspect,
    unless the second half clears it.

    All have the estimator's protocol. A control that the data do not allow is listed with the
    reason. The estimator is evaluated three times at most.

    Parameters
    ----------
    %(estimator)s
    X : Windows, mne.Epochs, or a feature table with its index
        A table allows only the sham and the time. EOG and motion sensors are read from `Windows`.
    %(y_evaluated)s
    %(protocol)s
    %(groups)s
    %(order)s
    duration : float, optional
        The length of a window in seconds, for a feature table.
    alpha : float, default=0.05
        The significance level; intervals have the confidence ``1 - alpha``.
    %(n_jobs)s
    progress : bool, default=True
        Show progress bars on standard error.

    Returns
    -------
    Controls
        With the ``.table``, the ``.paragraph`` that answers the question, ``.plot()``, and the
        estimator's own evaluation as ``.result``.

    Warns
    -----
    UserWarning
        If a control has gone wrong. It is then in ``.failed``, and the others have run.

    See Also
    --------
    evaluate : Cross-validate an estimator under a named protocol, and score each test subject.
    check_leakage : Find the samples, blocks and subjects that a splitter puts on both sides.
    recording_identifiability : Score how well the recording can be told from a table of features or
        embeddings.
    eegwork.plot.controls : Draw the pipeline's score above its controls: each subject, the mean and
        its interval.

    Notes
    -----
    In a block design, a classifier can score on time and drift alone (Li et al., 2021). The sham
    and the time are negative controls for that, and eyes, muscle and motion for artefacts.

    The second half asks what the partial and the full confounder test ask (Spisak, 2022), but with
    subjects as the cases, since windows are not exchangeable. A nuisance's columns are z-scored in
    each session, and a ridge regression in the estimator's folds makes one index of the class from
    them. Each subject gives the correlation of that index with the label, and its partial
    correlation with the output (log-odds where there are probabilities), given the label. Both have
    one-sided t-tests over subjects, corrected for the number of controls (Holm, 1979). Adjusting is
    an analysis of covariance with one slope for all subjects.

    A nuisance that differs is cleared if the output is not shown to follow it, the interval of
    what adjusting leaves lies above one half, and its correlation with the class is at most 0.8.
    With one subject there is no second half, and a nuisance's score decides.

    References
    ----------
    %(Holm, 1979)s
    %(Li et al., 2021)s
    %(Spisak, 2022)s
    """
    check_switches(progress=progress)
    alpha = check_share("alpha", alpha)
    design = make_design(estimator, X, y, protocol, groups, order, duration)
    design.warn()
    run = partial(run_design, n_jobs=n_jobs, progress=progress)
    result = run(estimator, X, design)
    study = ControlledStudy(X, design, result, protocol, groups, run)
    results, details, failed = {PIPELINE: result}, {PIPELINE: "the score in question"}, []
    halves = {}
    for name, control in CONTROLS.items():
        try:
            scored, detail, nuisance = control.score(study)
            if nuisance is not None:
                halves[name] = over_all(by_subject(result, design, nuisance), result, alpha)
            results[name], details[name] = scored, detail
        except UnsuitableDataError as error:
            details[name] = str(error)
        except Exception as error:  # it must not cost the score, nor the other controls
            details[name] = str(reason_of(error))
            failed.append(name)
    table = tabulate(results, details, alpha, failed, halves)
    found = Controls(table=table, results=results, alpha=alpha)
    warn_of_failures(found._failures())
    return found
