"""From the results of a study to its files."""

import datetime
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import jinja2

from eegwork._files import atomic_path, write_csv
from eegwork.data._recording import Recording
from eegwork.evaluation._summary import notes_to_show
from eegwork.report._sections._signal import add_quality
from eegwork.report._steps import step_of
from eegwork.report._verdict import verdict_of
from eegwork.report._write import SIMULATED
from eegwork.study import _jobs
from eegwork.study._chapter import Chapter, Section
from eegwork.study._methods import Methods, write_methods
from eegwork.study._plan import PARTS, StudyPlan
from eegwork.study._sections import _comparisons, _features, _quality, _signal

_WRITERS: dict[str, Callable[[Chapter, StudyPlan], None]] = {
    "protocols": _comparisons.add_protocols,
    "places": _comparisons.add_places,
    "models": _comparisons.add_models,
    "features": _features.add_features,
    "curves": _features.add_curves,
    "signal": _signal.add_signal,
    "controls": _signal.add_controls,
}
_OUR_FILE = re.compile(r'href="\./((?:figures|tables)/[a-z0-9_-]+\.(?:pdf|png|csv))"')


def write_chapter(
    plan: StudyPlan,
    out: Path,
    title: str,
    recordings: Sequence[Recording] | None,
    notes: Sequence[str],
    command: str | None,
) -> Chapter:
    """Write the page with its figures and tables, in place of those of an earlier one."""
    study, main, quality = plan.study, plan.main, ""
    chapter = Chapter(left_out=plan.left_out, failed=plan.failed, remarks=plan.remarks)
    used = {one.id for one in study.X.recordings}
    sources = [one for one in recordings or study.X.recordings if one.id in used]
    with chapter.attempt("The signal's quality"):
        quality = add_quality(chapter, sources)
    if main is not None:
        chapter.file("predictions", main.predictions)
        chapter.findings["The main score"] = main.summary(alpha=study.alpha)
    for part in plan.parts:
        section = chapter.sections[part] = Section(PARTS[part])
        with chapter.attempt(PARTS[part]):
            _WRITERS[part](chapter, plan)
        if part == "places" and quality:
            with chapter.attempt("Signal quality by session"):
                _quality.add_quality_by_place(chapter, plan, chapter.files["quality"])
        if section.found:
            chapter.findings[section.title] = "\n".join(section.found)
        if not (section.figures or section.tables):
            del chapter.sections[part]
    methods = Methods()
    with chapter.attempt("The methods"):
        methods = write_methods(plan, chapter, quality)

    for reasons in (plan.left_out, plan.failed):
        reasons.update({what: plan.reword(why) for what, why in reasons.items()})
    said = [] if main is None else main.notes
    controls = plan.get(_jobs.control, plan.protocol, study.alpha)
    html = _template().render(
        title=title,
        date=datetime.date.today().isoformat(),
        banner=SIMULATED if any(source.notes.get("simulated") for source in sources) else None,
        main=main,
        model=study.model.words,
        verdict=main and verdict_of(main, study.alpha, controls),
        notes=main and [*notes, *notes_to_show(main)],
        page=chapter,
        files={name: f"tables/{name}.csv" for name in chapter.files},
        not_chosen=[
            PARTS[p] for p in PARTS if p not in plan.parts and PARTS[p] not in plan.left_out
        ],
        remarks=sorted(plan.reword(remark) for remark in chapter.remarks if remark not in said),
        methods=methods,
        pipeline=step_of(study.model.estimator),
        command=command,
    )
    _save(chapter, html, out)
    return chapter


def _template() -> jinja2.Template:
    loaders = [jinja2.PackageLoader(package) for package in (__package__, "eegwork.report")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("study.html")


def _save(chapter: Chapter, html: str, out: Path) -> None:
    page = out / "report.html"
    earlier = _OUR_FILE.findall(page.read_text("utf-8", "replace")) if page.is_file() else []
    with atomic_path(page) as scratch:
        scratch.write_text(html, encoding="utf-8", errors="replace")
        for name, table in chapter.files.items():
            write_csv(table, out / "tables" / f"{name}.csv")
        for path, image in chapter.images.items():
            with atomic_path(out / path) as file:
                file.write_bytes(image)
    for path in set(earlier) - set(_OUR_FILE.findall(html)):
        (out / path).unlink(missing_ok=True)
