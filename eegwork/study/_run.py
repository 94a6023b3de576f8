"""From windows to a results chapter."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.base import clone, is_classifier, is_regressor

from eegwork._attempts import Attempts, warn_of_failures
from eegwork._cache._folder import Folder
from eegwork._core._levels import find_order
from eegwork._core._people import one_per_row
from eegwork._core._seeds import fixed_seed
from eegwork._core.model._containers import is_estimator
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._files import PathLike
from eegwork._validation import check_jobs, check_option, check_share, listing
from eegwork.data._recording import Recording
from eegwork.data._study import as_recordings
from eegwork.data._windows import Windows
from eegwork.evaluation import Controls
from eegwork.evaluation._declared import access_of, seeds_of
from eegwork.evaluation._running._spreading import one_cache
from eegwork.io._measures._join import as_measures
from eegwork.recipes import find_recipe, make_workload_pipeline
from eegwork.study import _keys
from eegwork.study._jobs import StudySetup
from eegwork.study._models import NamedModel, rival, rivals_of
from eegwork.study._plan import Job, StudyPlan, describe_plan, plan_main_score
from eegwork.study._sections import SECTIONS, heading_of, module_of
from eegwork.study._write import write_page

KEPT = "kept"


class _ByHeading(dict[str, str]):
    """Texts by heading. That on sessions is also found under the heading that was released."""

    def __init__(self, texts: dict[str, str], plan: StudyPlan) -> None:
        super().__init__(texts)
        self._now = {SECTIONS["places"]: heading_of("places", plan.sessions)}

    def __getitem__(self, heading: str) -> str:
        return super().__getitem__(self._now.get(heading, heading))

    def __contains__(self, heading: Any) -> bool:
        return super().__contains__(self._now.get(heading, heading))

    def get(self, heading: str, default: Any = None) -> Any:
        return super().get(self._now.get(heading, heading), default)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyReport:
    """What :func:`run_study` has written. ``print`` it for the findings.

    Attributes
    ----------
    path : Path
        The HTML file. It lies in a new folder if a file of the earlier page was open elsewhere.
    findings : dict of {str: str}
        What each section found, by its heading.
    tables : dict of {str: DataFrame}
        Each table, by the name of its CSV file.
    left_out : dict of {str: str}
        What the data do not allow, with the reason.
    failed : dict of {str: str}
        What was tried and went wrong, with the error. The next run tries it again.
    """

    path: Path
    findings: dict[str, str]
    tables: dict[str, pd.DataFrame]
    left_out: dict[str, str]
    failed: dict[str, str]

    def __repr__(self) -> str:
        lines = [f"{title}\n{text}" for title, text in self.findings.items()]
        lines += [f"Failed: {title}. {error}" for title, error in self.failed.items()]
        if self.left_out:
            lines.append(
                f"Left out, with the reasons on the page: {listing(self.left_out, 30, '; ')}."
            )
        return "\n\n".join([*lines, f"Report: {self.path}"])


@fill_doc
def run_study(
    X: Windows,
    y: Any,
    out: PathLike,
    *,
    estimator: Any = None,
    name: str | None = None,
    parts: Sequence[str] | None = None,
    protocol: str | None = None,
    order: Sequence[Any] | None = None,
    measures: Any = None,
    recordings: Sequence[Recording] | None = None,
    title: str = "Workload from EEG",
    notes: str | Sequence[str] = (),
    alpha: float = 0.05,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> StudyReport:
    """Run every comparison that the data allow, and write them up as one page.

    The page has numbered figures and tables, a Methods section of what ran, and all that was left
    out with the reason. Each finished step is kept, so that the same call goes on where it was
    interrupted. A step that fails is named, and the others still run.

    Parameters
    ----------
    X : Windows
        From :func:`~eegwork.data.make_windows`, with a calibration block if there is one.
    y : array-like of shape (rows,)
        The labels, or a regressor's targets.
    out : path-like
        The folder for report.html, and for the folders figures (PDF and PNG), tables (CSV) and
        kept. A kept step is used only with the same data, settings and software.
    estimator : classifier or regressor, optional
        The model of the study; by default the recipe "default" with the access "none". The
        recipes that it is set against take over its steps before the `Epocher`. The steps of a
        model with classes or functions of your own are not kept, since those may change.
    name : str, optional
        What the page calls `estimator`.
    parts : list of str, optional
        Some of "protocols", "places", "models", "features", "patterns", "curves", "signal" and
        "controls"; by default all. The main score and the methods are always there.
    protocol : str, optional
        Of the main score, and of the parts from "models" on. By default "cross-subject", or for
        one subject "cross-session" or else "within-subject".
    %(order)s
    measures : DataFrame or path-like, optional
        Ratings or performance, from :func:`~eegwork.io.read_measures` or as a table for it. They
        get a section of their own, and columns in tables/person_by_condition.csv.
    recordings : list of Recording, optional
        Those behind X. The quality table then names their files.
    title : str, default="Workload from EEG"
        The name of the study.
    notes : str or sequence of str, default=()
        What a reader should know of the data; it stands with the main score.
    alpha : float, default=0.05
        The significance level; intervals have the confidence ``1 - alpha``.
    random_state : int, RandomState, Generator or None, default=0
        The seed of the recipes, of the shuffles and of the draw of training subjects. Only
        with an int can an interrupted run go on.
    %(n_jobs)s
    progress : bool, default=True
        Say on standard error what will run, and how far it is.

    Returns
    -------
    StudyReport

    Warns
    -----
    UserWarning
        If a step has failed, or the page lies in a new folder. All others stand on the page.

    See Also
    --------
    eegwork.report.write_report : Write one self-contained HTML file, and its tables as CSV.
    eegwork.evaluation.evaluate : Cross-validate an estimator under a named protocol, and score each
        test subject.
    eegwork.evaluation.compare : Set results side by side: one table, paired tests over subjects,
        and one figure.
    """
    study = set_up(X, y, estimator, name, order, random_state, alpha, n_jobs, progress, measures)
    plan = make_plan(study, parts, protocol)
    if recordings is not None:
        recordings = as_recordings(recordings)
        if {one.id for one in X.recordings} - {one.id for one in recordings}:
            raise ValueError("recordings= lacks some of those behind X. Give all, or leave it out.")
    if Path(out).is_file() or Path(out).suffix.lower() in (".html", ".htm"):
        raise ValueError(f"out is the folder for report.html and its figures, not a file: {out}.")
    announcement = resume(plan, Path(out))
    if progress:
        print(announcement, file=sys.stderr, flush=True)
    report = carry_out(
        plan, Path(out), title, recordings, [notes] if isinstance(notes, str) else notes
    )
    warn_of_failures(report.failed)
    return report


def set_up(
    X: Any,
    y: Any,
    estimator: Any,
    name: str | None,
    order: Sequence[Any] | None,
    random_state: Any,
    alpha: float,
    n_jobs: int | None,
    progress: bool,
    measures: Any = None,
) -> StudySetup:
    """Check the arguments of `run_study`."""
    if not isinstance(X, Windows):
        raise TypeError(
            f"A study needs the signal, so X must be Windows; got {type(X).__name__}. Cut them "
            "with X, y, groups = make_windows(recordings)."
        )
    check_jobs(n_jobs)
    seed, alpha = fixed_seed(random_state), check_share("alpha", alpha)
    if estimator is None:
        estimator = make_workload_pipeline("default", "none", seed)
    if not is_estimator(estimator) or not (is_classifier(estimator) or is_regressor(estimator)):
        raise TypeError(
            "estimator must be a classifier or a regressor, such as "
            f"make_workload_pipeline('classic'); got {type(estimator).__name__}."
        )
    y = one_per_row("y", y, len(X))
    order = None if order is None else find_order(y, order)[0]
    model = NamedModel(_name_of(estimator, name), clone(estimator))
    measures = None if measures is None else as_measures(measures, X, [y])
    return StudySetup(X, y, order, model, seed, alpha, n_jobs, progress, measures)


def _name_of(estimator: Any, name: str | None) -> str:
    """Give the model the name of a recipe that it is set against only if it is that recipe."""
    key, access, rivals = _keys.model_key(estimator), access_of(estimator), rivals_of(estimator)
    for recipe in (recipe for recipe in rivals if name in (None, recipe)):
        if key is None or access not in find_recipe(recipe).access:
            continue
        for seed in (None, *dict.fromkeys(seeds_of(estimator, None).values())):
            if key == _keys.model_key(rival(recipe, access, estimator, seed).estimator):
                return recipe
    return f"changed {name}" if name in rivals else str(name or "own model")


def make_plan(study: StudySetup, parts: Sequence[str] | None, protocol: str | None) -> StudyPlan:
    """Lay out the jobs of these parts. Nothing is fitted."""
    chosen = list(SECTIONS) if parts is None else [parts] if isinstance(parts, str) else list(parts)
    for part in chosen:
        check_option("parts", part, [*SECTIONS, "methods"])
    plan = plan_main_score(study, protocol)
    for part in SECTIONS:
        if part not in chosen:
            plan.not_chosen.append(part)
            continue
        with plan.attempts.attempt(heading_of(part, plan.sessions)):
            if part != "models" and study.between:
                raise UnsuitableDataError(
                    "It compares rows within each subject, and each has one value of the target."
                )
            module_of(part).add_jobs(plan)
            plan.parts.append(part)
    return plan


def resume(plan: StudyPlan, out: Path) -> str:
    """Take over the results of an earlier run, and say what the plan is."""
    store = _store_in(out)
    for name, job in plan.jobs.items():
        if job.key is not None and (found := store.read(job.key)) is not None:
            plan.results[name], remarks = found[0]
            plan.attempts.remark(*remarks)
    return describe_plan(plan, len(plan.results))


def carry_out(
    plan: StudyPlan,
    out: Path,
    title: str,
    recordings: Sequence[Recording] | None,
    notes: Sequence[str],
    command: str | None = None,
) -> StudyReport:
    """Run the jobs that are left, and write the page."""
    (out / KEPT).mkdir(parents=True, exist_ok=True)
    store = _store_in(out)
    with one_cache(plan.study.n_jobs):  # no step, nor the page, repeats what a worker has done
        for number, (name, job) in enumerate(plan.jobs.items(), 1):
            if name not in plan.results:
                _status(plan, f"[{number}/{len(plan.jobs)}] {job.title}")
                _run_job(plan, name, job, store)
        plan.results = {name: plan.results[name] for name in plan.jobs if name in plan.results}
        _status(plan, "Drawing the figures ...")
        page = write_page(plan, out / "report.html", title, recordings, notes, command)
    sections = [page.verdict, *page.sections]
    findings = {one.title: "\n".join(one.found) for one in sections if one.found}
    return StudyReport(
        path=page.path,
        findings=_ByHeading(findings, plan),
        tables=page.files,
        left_out=_ByHeading(plan.attempts.left_out, plan),
        failed=plan.attempts.failed,
    )


def _store_in(out: Path) -> Folder:
    return Folder(out / KEPT, sys.maxsize, compress=True)  # no step is dropped to make room


def _run_job(plan: StudyPlan, name: tuple[Any, ...], job: Job, store: Folder) -> None:
    own = Attempts()
    with own.attempt(job.title, essential=job.essential):
        plan.results[name] = job.function(plan.study, job.model.estimator, *job.options)
    plan.attempts.update(own)
    result = plan.results.get(name)
    if result is None or (isinstance(result, Controls) and result.failed):
        return  # the next run tries it again
    with plan.attempts.attempt(f"Keeping “{job.title}”"):
        if job.key is None:
            plan.attempts.remark(
                f"No step of {job.model.words} is kept for the next run, since it has code of your "
                "own, which may change."
            )
        elif not store.write(job.key, (result, own.remarks), []):
            plan.attempts.remark(f"“{job.title}” could not be kept for the next run.")


def _status(plan: StudyPlan, text: str) -> None:
    if plan.study.progress:
        print(text, file=sys.stderr, flush=True)
