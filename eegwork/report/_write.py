"""From a result to its files."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from eegwork._core._rows import Rows
from eegwork._files import PathLike, atomic_path, write_csv
from eegwork._validation import check_share, listing
from eegwork.data._recording import UNKNOWN, Recording
from eegwork.data._study import as_recordings
from eegwork.data._windows import Windows
from eegwork.evaluation._analyses._analysis import Analysis
from eegwork.evaluation._analyses._importance import Importance
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._result import Evaluation, check_result
from eegwork.evaluation._summary import access_text, notes_to_show
from eegwork.report._page import TABLES, Page
from eegwork.report._sections import _network, _signal, _tables
from eegwork.report._steps import step_of
from eegwork.report._verdict import verdict_of

SIMULATED = "These data are simulated. The scores show that the code works, not that a method does."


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
        The HTML file.

    See Also
    --------
    eegwork.study.run_study : Run every comparison that the data allow, and write them up as one
        page.
    """
    result, alpha, path = check_result("result", result), check_share("alpha", alpha), Path(path)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise ValueError(
            f"path must name an HTML file, such as {path / 'report.html'}; got {path}."
        )
    if isinstance(analyses, Analysis | Importance | Controls):
        analyses = [analyses]
    analyses = list(analyses)
    if len(kinds := [_tables.kind_of(one) for one in analyses]) > len(set(kinds)):
        raise ValueError(f"A report takes one analysis of each kind; got {listing(kinds)}.")
    controls = next((one for one in analyses if isinstance(one, Controls)), None)
    if controls is not None:
        _check_controls(controls, result, alpha)
    X = result._windows() if X is None else _check_rows(X, result)
    sources = _sources(result, X, recordings)

    page, quality = Page(), None
    _tables.add_rows(page, result)
    _tables.add_scores(page, result, alpha)
    _tables.add_figures(page, result, alpha)
    if controls is not None:
        _tables.add_controls(page, controls)
    _tables.add_analyses(page, result, analyses)
    _network.add_network(page, result)
    if sources:
        quality = _signal.add_quality(page, sources)
    if X is not None:
        _signal.add_signal(page, result, X, alpha)

    notes = [notes] if isinstance(notes, str) else list(notes)
    simulated = any(source.notes.get("simulated") for source in sources)
    files = {name: f"{path.stem}_{name}.csv" for name in TABLES if name in page.files}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template("report.html").render(
        title=title,
        date=datetime.date.today().isoformat(),
        banner=SIMULATED if simulated else None,
        notes=notes + notes_to_show(result),
        result=result,
        verdict=verdict_of(result, alpha, controls),
        facts=_facts(result),
        quality=quality,
        pipeline=step_of(result.estimator),
        access=access_text(result),
        page=page,
        files=files,
        command=command,
        alpha=f"{alpha:g}",
        confidence=f"{100 * (1 - alpha):g}",
    )
    with atomic_path(path) as scratch:
        scratch.write_text(html, encoding="utf-8", errors="replace")
        for name in TABLES:
            file = path.with_name(f"{path.stem}_{name}.csv")
            if name in files:
                write_csv(page.files[name], file)
            elif path.exists():  # a table of the report that this one replaces
                file.unlink(missing_ok=True)
    return path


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


def _sources(result: Evaluation, X: Any, recordings: Any) -> list[Recording]:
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


def _facts(result: Evaluation) -> dict[str, str]:
    tested = result.predictions.drop_duplicates("row")
    facts = {}
    for name in ("subject", "session"):
        if (names := tested[name].unique().tolist()) != [UNKNOWN]:
            facts[f"{name.capitalize()}s"] = f"{len(names)}: {listing(names, 40)}"
    if result._rows.placed:
        facts["Recordings"] = str(tested["recording"].nunique())
    if result.ch_names:
        facts["Channels"] = f"{listing(result.ch_names, 64)}, at {result.sfreq:g} Hz"
    kind = "windows" if result.step else "epochs" if result.sfreq else "rows"
    facts["Tested"] = f"{len(tested)} {kind}"
    if result.duration:
        facts["Tested"] += f" of {result.duration:.3g} s"
    if result.step:
        facts["Tested"] += f", one every {result.step:g} s"
    return facts
