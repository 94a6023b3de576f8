"""From a result to its files."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

import pandas as pd

from eegwork import plot
from eegwork._attempts import Attempts, warn_of_failures
from eegwork._files import PathLike
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.evaluation._analyses._analysis import Analysis
from eegwork.evaluation._analyses._importance import Importance
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._result import Evaluation
from eegwork.report import _sections
from eegwork.report._figures import WIDE
from eegwork.report._page import Page, Section
from eegwork.report._reported import Reported
from eegwork.report._verdict import add_verdict


def write_report(
    result: Evaluation,
    path: PathLike,
    X: Windows | pd.DataFrame | None = None,
    *,
    recordings: Sequence[Recording] | None = None,
    analyses: Sequence[Analysis | Importance | Controls] = (),
    title: str = "Workload from EEG",
    notes: str | Sequence[str] = (),
    command: str | None = None,
    alpha: float = 0.05,
) -> Path:
    """Write one self-contained HTML file, and its tables as CSV. ``result.report`` calls this.

    The page has the verdict, the data and their quality, the pipeline, the protocol, tables,
    figures, versions and seeds. It runs no script and loads nothing. What these data do not allow
    is named at its end, with the reason.

    Parameters
    ----------
    result : Evaluation
        From :func:`~eegwork.evaluation.evaluate`.
    path : path-like
        The HTML file. For "report.html", the tables go beside it as "report_scores.csv" and so
        on, in place of those of an earlier report of that name.
    X : Windows or a feature table, optional
        What was evaluated, for the signal's quality and its changes with load. A result finds its
        `Windows` by itself for as long as they exist in this process.
    recordings : list of Recording, optional
        Those behind X. The quality table then names their files.
    analyses : sequence of Analysis, Importance or Controls, default=()
        At most one each from :func:`~eegwork.evaluation.controls`,
        :func:`~eegwork.evaluation.feature_ablation`,
        :func:`~eegwork.evaluation.window_length_curve`,
        :func:`~eegwork.evaluation.decision_time_curve` and
        :func:`~eegwork.evaluation.permutation_importance`.
    title : str, default="Workload from EEG"
        The name of the study.
    notes : str or sequence of str, default=()
        What a reader should know of the data; it stands with the verdict.
    command : str, optional
        The command that repeats the analysis.
    alpha : float, default=0.05
        The significance level; intervals have the confidence ``1 - alpha``.

    Returns
    -------
    Path
        The HTML file. If a file of the earlier report is open in another program, that report
        stays whole, and this one lies in a new folder beside it.

    Warns
    -----
    UserWarning
        If a part has failed, which the page then says at its top; or if it lies in a new folder.

    See Also
    --------
    eegwork.study.run_study : Run every comparison that the data allow, and write them up as one
        page.
    """
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise ValueError(
            f"path must name an HTML file, such as {path / 'report.html'}; got {path}."
        )
    report = Reported(
        result,
        X,
        recordings=recordings,
        analyses=analyses,
        title=title,
        notes=notes,
        command=command,
        alpha=alpha,
    )
    attempts = Attempts()
    path = write_page(report, path, attempts)
    warn_of_failures(attempts.failed)
    return path


def write_page(report: Reported, path: Path, attempts: Attempts) -> Path:
    """Write a report, and return where it lies.

    `attempts` holds what went wrong before, and gets what goes wrong here.
    """
    page, result = Page(path, attempts), report.result
    page.file("predictions", result.predictions)  # first, so that no failure loses them
    with page.writing(page.verdict):
        add_verdict(page, result, report.alpha, report.controls, report.notes)
        if len(result.subject_scores()):
            caption = "Each subject's score on their test rows."
            draw = partial(plot.subject_scores, result, confidence=1 - report.alpha)
            page.draw("Scores by subject", caption, draw, WIDE)
    for name, (title, link) in _sections.SECTIONS.items():
        with page.writing(Section(name, title, link)):
            import_module(f"{_sections.__name__}._{name}").write(page, report)
    page.write("report", report.title, report.recordings)
    return page.path
