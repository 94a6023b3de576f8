"""The Methods section, written from the steps that gave a result."""

from collections import Counter
from collections.abc import Sequence
from importlib.metadata import version
from platform import python_version

from sklearn.base import is_regressor

from eegwork import __version__
from eegwork._core._levels import find_order
from eegwork._display import enumerated
from eegwork._validation import counted, listing
from eegwork.data._calibration import describe_calibration
from eegwork.data._recording import UNKNOWN, Recording
from eegwork.data._sessions import UNSAID, kind_of_sessions
from eegwork.data._windows import Windows
from eegwork.evaluation._adaptation import self_training_text
from eegwork.evaluation._controls._table import CONTROLS, PIPELINE
from eegwork.evaluation._declared import has_frozen_part
from eegwork.evaluation._summary import access_text, chance_test
from eegwork.io._exclusion import left_out_on_reading
from eegwork.report._page import Page
from eegwork.report._sections._data import quality_text
from eegwork.report._steps import step_of
from eegwork.study import _jobs
from eegwork.study._artefacts import ica_text, interpolation_text, reference_text, rejection_text
from eegwork.study._models import NamedModel
from eegwork.study._plan import Statistic, StudyPlan
from eegwork.study._wording import Mentions, band_power_in_words, model_in_words

METHODS_FILE = "methods.txt"
_ABOUT_GAPS = (
    "“To fill in” marks what only you know, after the OHBM's recommendations for reporting EEG "
    "(COBIDAS-MEEG, doi:10.31219/osf.io/a8dhx). Work on a copy, since the next run replaces this "
    "text."
)
# By paragraph: what a reader needs, and no recording holds.
_GAPS = {
    "Data": "any processing or rejection before the data came here, and who was excluded and why",
    "Participants": "recruitment and criteria; age, sex, handedness and vision; how their number "
    "was chosen",
    "Ethics": "the approving committee and its reference; informed consent",
    "Task": "instructions, stimuli and responses; practice; how the order of the levels was "
    "chosen; the room and posture",
    "Recording": "the device and its software; the type and placement of the electrodes; the "
    "reference and the ground; impedances; the original rate and the hardware's filters; how "
    "events were synchronised",
    "Evaluation": "whether the analysis was planned beforehand, and what else was tried on these "
    "data",
    "Software": "where the data and the code can be had",
}
_LONG = 100  # letters
_SHARED_TRAINING = ("cross-subject", "cross-environment", "cross-subject-environment")
_OTHERS = "The models that it was set against"
_IN_GROUPS = "on a few held-out subjects at a time"
_SPLITS = {
    "within-subject": "on held-out whole blocks of the same subject",
    _jobs.WITHIN_SESSION: "on held-out whole blocks of the same session",
    "cross-session": "on a subject's held-out session",
    "cross-environment": "on everybody's held-out session",
    "cross-subject": "on one held-out subject at a time",
    "cross-subject-environment": "on one session of a held-out subject, after training on the "
    "other subjects' other sessions",
}


def write_methods(page: Page, plan: StudyPlan, recordings: Sequence[Recording]) -> None:
    """Describe the data, and of the models, analyses and tests those that ran."""
    own, mentions = plan.study.model, Mentions()
    ran = {job.model.label: job.model for job, _ in plan.all_of(_jobs.score)}
    others = _models(ran, plan.study.X, mentions)
    for label, model in ran.items():
        others[label] = _joined(others[label], _self_training(plan, model))
    texts = {
        "Data": _joined(_data(plan), rejection_text(plan.study.X), _files(page, recordings)),
        **dict.fromkeys(("Participants", "Ethics", "Task", "Recording"), ""),
        "Model": _own_model(plan, page, others.pop(own.label, None)),
        "Spectra": "",  # those that the later paragraphs mention belong here too
        "Evaluation": _evaluation(plan, page, mentions),
        "Statistics": _statistics(plan, mentions),
        "Software": f"eegwork {__version__} ran on Python {python_version()}, with scikit-learn "
        f"{version('scikit-learn')} ({mentions.cite('Pedregosa et al., 2011')}), NumPy "
        f"{version('numpy')} and SciPy {version('scipy')}. The study's seed was {plan.study.seed}.",
    }
    texts["Spectra"] = _spectra(plan, page, mentions)
    texts = {name: text for name, text in texts.items() if text or name in _GAPS}
    gaps = {name: f"[To fill in: {gap}.]" for name, gap in _GAPS.items()}
    page.add("paragraphs", items=texts, gaps=gaps)
    page.text(METHODS_FILE, _as_text(texts, gaps, others, mentions.references()))
    page.add("paragraph", text=_ABOUT_GAPS, file=METHODS_FILE)
    page.add("reasons", title=_OTHERS, items=others)
    page.add("pipeline", steps=step_of(own.estimator), folded=f"Every setting of {own.words}")
    page.add("references", items=mentions.references())


def _as_text(
    texts: dict[str, str], gaps: dict[str, str], others: dict[str, str], references: list[str]
) -> str:
    paragraphs = ["Methods", _ABOUT_GAPS]
    paragraphs += [_joined(f"{name}.", text, gaps.get(name, "")) for name, text in texts.items()]
    if others:
        paragraphs += [_OTHERS, *(f"{label}. {text}" for label, text in others.items())]
    return "\n\n".join([*paragraphs, "References", *references]) + "\n"


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _files(page: Page, recordings: Sequence[Recording]) -> str:
    text = [f"{what}: {names}." for what, names in left_out_on_reading(recordings).items()]
    if "quality" in page.files:
        text.append(f"Judged over whole recordings: {quality_text(page.files['quality'])}")
    if any(one.notes.get("simulated") for one in recordings):
        text.append("The data include simulated recordings.")
    return _joined(*text)


def _own_model(plan: StudyPlan, page: Page, steps: str | None) -> str:
    own, text = plan.study.model, []
    if steps is not None:
        text += [f"The model {own.words} had these steps: {steps}", reference_text(own.estimator)]
        text.append(interpolation_text(plan, page))
    if plan.main is not None:
        text.append(access_text(plan.main))
    return _joined(*text, ica_text(plan, page))


def _self_training(plan: StudyPlan, model: NamedModel) -> str:
    """Say whether it ran, under each protocol if the model was scored under several."""
    texts = {
        job.options[0]: self_training_text(result)
        for job, result in plan.all_of(_jobs.score)
        if job.model.label == model.label
    }
    if len(texts) == 1:
        return _joined(*texts.values())
    return _joined(*(f"{text.rstrip('.')} ({name})." for name, text in texts.items() if text))


def _spectra(plan: StudyPlan, page: Page, mentions: Mentions) -> str:
    text = ""
    if "patterns" in page.files or Statistic.ANOVA in plan.statistics:
        text = (
            f"The signal itself was described by {band_power_in_words(plan.study.X, mentions)}, "
            "after the model's preprocessing, and without any band that the rows did not hold."
        )
    if "anova_aperiodic" in page.files:
        text += (
            " Theta and alpha power were also taken relative to the spectrum's aperiodic part "
            f"(compare {mentions.cite('Donoghue et al., 2020')}). That was a least-squares line on "
            "logarithmic axes, through each window's spectrum at 2–4 and 24–30 Hz, as far as the "
            "filter passed these, and corrected for its gain."
        )
    return _joined(*mentions.definitions, text)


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
    if is_regressor(plan.study.model.estimator):
        text += f". The target had {len(counts)} values, from {y.min():g} to {y.max():g}."
    else:
        classes = (f"{label} ({counts[label]})" for label in find_order(y, plan.study.order)[0])
        text += f". The classes were {enumerated(classes)}."
    if (kind := kind_of_sessions(X)) != UNSAID:
        text += f" The sessions were {kind.many}."
    if len(X.calibration):
        text += f" The calibration, which was never scored, was {describe_calibration(X)}."
    return text


def _models(models: dict[str, NamedModel], X: Windows, mentions: Mentions) -> dict[str, str]:
    """List each model's steps. One that is long, and has been told before, is only pointed to."""
    texts: dict[str, str] = {}
    told: dict[str, str] = {}
    for label, model in models.items():
        steps = []
        for number, words in enumerate(model_in_words(model.estimator, X, mentions), 1):
            if before := next((old for old in told if f"{words}, ".startswith(f"{old}, ")), None):
                words = told[before] + words.removeprefix(before)
            elif len(words) > _LONG:
                told[words] = f"as step {number} of {label}"
            steps.append(f"({number}) {words}")
        texts[label] = "; ".join(steps) + "."
    return texts


def _evaluation(plan: StudyPlan, page: Page, mentions: Mentions) -> str:
    scores = plan.all_of(_jobs.score)
    if not scores:
        return ""
    protocols = dict.fromkeys(job.options[0] for job, _ in scores)
    splits = _SPLITS | ({"cross-subject": _IN_GROUPS} if plan.study.between else {})
    tested = listing((f"{splits[name]} ({name})" for name in protocols), 9, "; ")
    but = " but for their frozen parts" if has_frozen_part(plan.study.model.estimator) else ""
    text = [f"Models were fitted anew in each fold{but}, and tested {tested}.", _score(plan)]
    analyses = []
    if plan.all_of(_jobs.ablate):
        analyses.append("groups of features were used alone or left out")
    if plan.all_of(_jobs.shuffle):
        analyses.append(
            f"each feature was shuffled {_jobs.N_SHUFFLES} times among a test subject's windows"
        )
    if lengths := [f"{job.options[1]:g}" for job, _ in plan.all_of(_jobs.shorten)]:
        analyses.append(f"the windows were cut to their last {enumerated(lengths)} s")
    if "decision_time" in page.files:
        longest = page.files["decision_time"]["name"].iloc[-1]
        analyses.append(f"predictions were averaged over up to {longest} within a block")
    if analyses:
        text.append(f"Under {plan.protocol}, {listing(analyses, 9, '; ')}.")
    if any(found._by == _jobs.PLAIN_MEASURES for _, found in plan.all_of(_jobs.ablate)):
        text.append(
            "Power was set against connectivity with a logistic regression on log band power and "
            "phase-locking values, in place of the model's own features."
        )
    if "patterns" in page.files:
        tests = ", which had two-sided t-tests over subjects with Holm's correction"
        tests = tests if page.files["patterns"]["p_adjusted"].notna().any() else ""
        text.append(
            "Each channel's log band power was covaried with the held-out output within subjects "
            f"({mentions.cite('Haufe et al., 2014')}), and likewise with the true level{tests}."
        )
    if counts := [job.options[0] for job, _ in plan.all_of(_jobs.train_on)]:
        text.append(
            f"Each subject was also tested after training on {enumerated(counts)} of the others, "
            "drawn at random."
        )
    scored = plan.controls.results if plan.controls else ()
    if names := [CONTROLS[name].words for name in scored if name != PIPELINE]:
        text.append(f"These controls were scored: {listing(names, 9, '; ')}.")
    return " ".join(text)


def _score(plan: StudyPlan) -> str:
    if plan.study.between:
        return (
            "The score is Pearson's correlation of the subjects' mean predictions with their "
            "targets, computed within each fold and then averaged over folds."
        )
    results = [result for _, result in plan.all_of(_jobs.score)]
    metric = "balanced accuracy" if results[0].classes else "Pearson's correlation"
    sessions = ", or each of their sessions," if any(r.by == "session" for r in results) else ""
    text = f"The score is {metric}, computed for each subject{sessions} and then averaged over "
    text += "subjects."
    if plan.study.X.meta["subject"].nunique() == 1:
        text = f"The score is {metric}{', averaged over sessions' if sessions else ''}."
    if "within-subject" in [result.protocol for result in results]:
        text += " Where several folds tested one subject, it is a weighted mean over these."
    return text


def _statistics(plan: StudyPlan, mentions: Mentions) -> str:
    alpha, used, cite, text = plan.study.alpha, plan.statistics, mentions.cite, []
    results = [result for _, result in plan.all_of(_jobs.score)]
    if any(len(result.subject_scores()) > 1 and not result._leaks for result in results):
        paired = " and against each other" if Statistic.PAIRED in used else ""
        text.append(
            f"Scores were tested against chance{paired} by two-sided t-tests over subjects, with "
            f"{100 * (1 - alpha):g} % intervals."
        )
        if any(result.protocol in _SHARED_TRAINING for result in results):
            text.append("Where subjects trained each other's models, the variance was doubled.")
    if plan.main is not None and (finding := chance_test(plan.main, alpha).finding):
        if plan.main._between is not None:
            text.append(
                "Scores were tested against chance by permuting the targets between subjects, "
                "one-sided, with the variance doubled since the folds trained on each other."
            )
        elif len(plan.main.subject_scores()) == 1:
            text.append(
                "The main score was tested against chance by permuting the labels of the one "
                f"subject's {finding.unit} against the held-out predictions, one-sided."
            )
    people = None if plan.main is None else plan.main.within_person
    if people is not None and len(people) > 1 and not plan.main._leaks:
        text.append(
            "The subjects whose output rose with the level were counted, with Clopper and "
            "Pearson's interval and a two-sided sign test."
        )
        if plan.main.protocol in _SHARED_TRAINING:
            text.append("That interval does not allow for shared training.")
    if Statistic.MCNEMAR in used:
        text.append(
            f"McNemar's test ({cite('McNemar, 1947')}) used windows that do not overlap, with its "
            "variance taken from whole blocks."
        )
    if Statistic.ANOVA in used:
        text.append(
            "Band power was compared over the levels by "
            "repeated-measures ANOVA of each subject's means, corrected for sphericity "
            f"({cite('Greenhouse & Geisser, 1959')})."
        )
    if plan.controls and plan.controls.table["follows"].notna().any():
        text.append(
            "Each nuisance among the controls was correlated, in each subject, with the class and, "
            f"within classes, with the model's output (compare {cite('Spisak, 2022')}). Both had "
            "one-sided t-tests over subjects, corrected for the number of controls "
            f"({cite('Holm, 1979')})."
        )
    if plan.study.measures is not None and plan.main is not None:
        by_level = "compared over the classes by repeated-measures ANOVA, and "
        by_level = by_level if plan.main.classes else ""
        text.append(
            f"The measures ({listing(plan.study.measures)}) were {by_level}set against the "
            "predicted workload by repeated-measures correlation over blocks "
            f"({cite('Bakdash & Marusich, 2017')}), with Holm's correction over the measures."
        )
    if Statistic.HOLM in used:
        but = ", except those of the controls' scores" if plan.controls else ""
        but += "; that of the main score was not" if plan.main is not None else ""
        text.append(
            f"The p-values of each table were corrected for their number ({cite('Holm, 1979')})"
            f"{but}."
        )
    return " ".join([*text, f"The level of significance was {alpha:g}."]) if text else ""
