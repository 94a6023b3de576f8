"""The Methods section, written from the steps that gave a result."""

from collections import Counter
from dataclasses import dataclass, field
from importlib.metadata import version
from platform import python_version
from typing import Any

from eegwork import __version__
from eegwork._core._levels import find_order
from eegwork._docs import REFERENCES
from eegwork._validation import counted, listing
from eegwork.data._recording import UNKNOWN
from eegwork.data._windows import Windows
from eegwork.dsp._bands import BANDS
from eegwork.evaluation._controls._scores import NAMES
from eegwork.evaluation._summary import access_text
from eegwork.study import _jobs
from eegwork.study._chapter import Chapter
from eegwork.study._models import NamedModel
from eegwork.study._plan import StudyPlan
from eegwork.study._wording import joined, model_in_words

_LONG = 100  # letters
_SPLITS = {
    "within-subject": "on held-out whole blocks of the same subject",
    _jobs.WITHIN_SESSION: "on held-out whole blocks of the same session",
    "cross-session": "on a subject's held-out session",
    "cross-environment": "on everybody's held-out session",
    "cross-subject": "on one held-out subject at a time",
    "cross-subject-environment": "on one session of a held-out subject, after training on the "
    "other subjects' other sessions",
}


@dataclass(frozen=True)
class Methods:
    """Paragraphs by their heading, the models that were compared, and what both cite."""

    paragraphs: dict[str, str] = field(default_factory=dict)
    models: dict[str, str] = field(default_factory=dict)
    references: list[str] = field(default_factory=list)


def write_methods(plan: StudyPlan, chapter: Chapter, quality: str) -> Methods:
    """Describe the data, and of the models, analyses and tests those that ran."""
    own = plan.study.model
    ran = {job.model.label: job.model for job, _ in plan.all_of(_jobs.score)}
    others, model = _models(ran, plan.study.X), ""
    if own.label in others:
        model = f"The model {own.words} had these steps: {others.pop(own.label)}"
    if plan.main is not None:
        model += f" {access_text(plan.main)}"
    if "five bands" in " ".join([model, *others.values()]):
        bands = joined(f"{name} ({low:g}–{high:g} Hz)" for name, (low, high) in BANDS.items())
        model += f" The five bands are {bands}."
    paragraphs = {
        "Data": _data(plan) + (quality and f" Judged over whole recordings: {quality}"),
        "Model": model + _removed(plan, chapter),
        "Evaluation": _evaluation(plan, chapter),
        "Statistics": _statistics(plan, chapter),
        "Software": f"eegwork {__version__} ran on Python {python_version()}, with scikit-learn "
        f"{version('scikit-learn')} (Pedregosa et al., 2011), NumPy {version('numpy')} and SciPy "
        f"{version('scipy')}. The study's seed was {plan.study.seed}.",
    }
    text = " ".join([*paragraphs.values(), *others.values()])
    cited = [reference for citation, reference in REFERENCES.items() if citation in text]
    return Methods(
        {name: own.strip() for name, own in paragraphs.items() if own.strip()}, others, cited
    )


def _data(plan: StudyPlan) -> str:
    X, y = plan.study.X, plan.study.y
    meta, counts = X.meta, Counter(y.tolist())
    text = f"The EEG of {counted(meta['subject'].nunique(), 'subject')}"
    if (sessions := list(dict.fromkeys(meta["session"]))) != [UNKNOWN] and len(sessions) > 1:
        text += f" in the sessions {listing(sessions)}"
    text += (
        f" ({counted(meta['recording'].nunique(), 'recording')} scored) was analysed at "
        f"{X.sfreq:g} Hz on "
        f"{counted(len(X.ch_names), 'channel')} ({listing(X.ch_names, 64)}). It was cut into "
    )
    if X.step is not None:
        text += f"{len(X)} windows of {X.duration:.3g} s, one every {X.step:g} s within each block"
        text += f" from {X.skip:g} s on" if X.skip else ""
    else:
        text += f"{len(X)} epochs of {X.duration:.3g} s"
        text += f" from {X.tmin:.3g} s around {listing(X.event_names)}" if X.event_names else ""
    classes = find_order(y, plan.study.order)[0]
    text += f". The classes were {joined(f'{label} ({counts[label]})' for label in classes)}."
    if len(X.calibration):
        text += (
            f" The block “{X.calibration_label}” was set aside for calibration, and never scored."
        )
    lost = X.left_out.query("reason != 'block not selected'").groupby("reason")["rows"].sum()
    if lost.sum():
        reasons = joined(
            f"{count} for the reason “{reason}”" for reason, count in lost.items() if count
        )
        text += f" Of the possible windows, these were left out: {reasons}."
    return text


def _models(models: dict[str, NamedModel], X: Windows) -> dict[str, str]:
    """List each model's steps. One that is long, and has been told before, is only pointed to."""
    texts: dict[str, str] = {}
    told: dict[str, str] = {}
    for label, model in models.items():
        steps = []
        for number, words in enumerate(model_in_words(model.estimator, X), 1):
            if before := next((old for old in told if f"{words}, ".startswith(f"{old}, ")), None):
                words = told[before] + words.removeprefix(before)
            elif len(words) > _LONG:
                told[words] = f"as step {number} of {label}"
            steps.append(f"({number}) {words}")
        texts[label] = "; ".join(steps) + "."
    return texts


def _removed(plan: StudyPlan, chapter: Chapter) -> str:
    for job, table in plan.all_of(_jobs.count_components):
        if plan.get(_jobs.score, plan.protocol, model=job.model) is not None:
            chapter.file("ica", table)
            if (removed := table[table["removed"]]).empty:
                return f" The ICA of “{job.model.name}” found nothing to remove."
            return (
                f" The ICA of “{job.model.name}” removed {counted(len(removed), 'component')}, in "
                f"{removed['recording'].nunique()} of {table['recording'].nunique()} recordings."
            )
    return ""


def _evaluation(plan: StudyPlan, chapter: Chapter) -> str:
    scores = plan.all_of(_jobs.score)
    if not scores:
        return ""
    protocols = dict.fromkeys(job.options[0] for job, _ in scores)
    tested = listing((f"{_SPLITS[name]} ({name})" for name in protocols), 9, "; ")
    text = [
        f"Models were fitted anew in each fold, and tested {tested}.",
        "The score is balanced accuracy, computed for each subject"
        + (", or each of their sessions, " if any(r.by == "session" for _, r in scores) else " ")
        + "and then averaged over subjects.",
    ]
    analyses = []
    if plan.all_of(_jobs.ablate):
        analyses.append("groups of features were used alone or left out")
    if plan.all_of(_jobs.shuffle):
        analyses.append(
            f"each feature was shuffled {_jobs.N_SHUFFLES} times among a test subject's windows"
        )
    if lengths := [f"{job.options[1]:g}" for job, _ in plan.all_of(_jobs.shorten)]:
        analyses.append(f"the windows were cut to their last {joined(lengths)} s")
    if "decision_time" in chapter.files:
        longest = chapter.files["decision_time"]["name"].iloc[-1]
        analyses.append(f"predictions were averaged over up to {longest} within a block")
    if analyses:
        text.append(f"Under {plan.protocol}, {listing(analyses, 9, '; ')}.")
    if counts := [job.options[0] for job, _ in plan.all_of(_jobs.train_on)]:
        text.append(
            f"Each subject was also tested after training on {joined(counts)} of the others, "
            "drawn at random."
        )
    controls: Any = plan.get(_jobs.control, plan.protocol, plan.study.alpha)
    if controls is not None and (names := [NAMES[n] for n in controls.results if n != "pipeline"]):
        text.append(f"These controls were scored: {listing(names, 9, '; ')}.")
    return " ".join(text)


def _statistics(plan: StudyPlan, chapter: Chapter) -> str:
    alpha, text = plan.study.alpha, []
    shown = {name: chapter.files[name] for name in chapter.tables if name in chapter.files}

    def has(column: str) -> bool:
        return any(column in table and table[column].notna().any() for table in shown.values())

    results = [result for _, result in plan.all_of(_jobs.score)]
    if any(len(result.subject_scores()) > 1 and not result._leaks for result in results):
        paired = " and against each other" if has("difference") else ""
        text.append(
            f"Scores were tested against chance{paired} by two-sided t-tests over subjects, with "
            f"{100 * (1 - alpha):g} % intervals."
        )
        if any(r.protocol.startswith(("cross-subject", "cross-environment")) for r in results):
            text.append("Where subjects trained each other's models, the variance was doubled.")
    if any("McNemar p (Holm)" in table.header for table in chapter.tables.values()):
        text.append(
            "McNemar's test (McNemar, 1947) used windows that do not overlap, with its variance "
            "taken from whole blocks."
        )
    if has("epsilon"):
        text.append(
            "Band power (Welch, 1967) was compared over the classes by repeated-measures ANOVA "
            "of each subject's means, corrected for sphericity (Greenhouse & Geisser, 1959)."
        )
    if has("p_adjusted") or has("p_mcnemar_adjusted"):
        but = ", except those of the controls" if "controls" in shown else ""
        text.append(
            f"The p-values of each table were corrected for their number (Holm, 1979){but}."
        )
    return " ".join([*text, f"The level of significance was {alpha:g}."]) if text else ""
