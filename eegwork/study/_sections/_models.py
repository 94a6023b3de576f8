"""The section that sets the recipes and the levels of access against each other."""

from dataclasses import replace
from itertools import chain

from eegwork._core._reference import calibration_of
from eegwork._core._stage import ACCESS
from eegwork._errors import UnsuitableDataError
from eegwork.evaluation import compare
from eegwork.evaluation._preprocessing import preprocessed, preprocessing_of
from eegwork.evaluation._summary import ACCESS_WORDS
from eegwork.features import ThetaAlphaIndex
from eegwork.preprocessing import Rereference
from eegwork.recipes import find_recipe
from eegwork.report._page import Page
from eegwork.study import _jobs
from eegwork.study._models import BASELINE, NamedModel, rival, rivals_of
from eegwork.study._plan import (
    StudyPlan,
    plan_ica,
)
from eegwork.study._sections._comparisons import (
    NO_WINNER,
    add_figure,
    add_tables,
    chance_text,
    confounded,
)

# The stage of a recipe that tells whether the channels allow it.
_NEEDS_CHANNELS = {BASELINE: ThetaAlphaIndex, "classic": Rereference}


def add_jobs(plan: StudyPlan) -> None:
    """Score each recipe at each level of access that it and the data allow."""
    study = plan.study
    if study.X.event_names:
        raise UnsuitableDataError("The recipes that it compares take windows, not trials.")
    levels, models = _levels_of_access(plan), []
    for recipe in _recipes(plan):
        for access in levels:
            if access in find_recipe(recipe).access:
                models.append(rival(recipe, access, study.model.estimator, study.seed))
            else:
                plan.attempts.left_out[f"The recipe {recipe} with access {access}"] = (
                    "Its ICA reads each whole recording, and this access allows only the past."
                )
    # The study's own model takes the place of the recipe that it is, or else comes first.
    plan.models = [study.model if one.label == study.model.label else one for one in models]
    if study.model not in plan.models:
        plan.models.insert(0, study.model)
    for model in plan.models:
        plan.add("models", model.label, _jobs.score, plan.protocol, model=model)
    if classic := next((model for model in models if model.name == "classic"), None):
        plan_ica(plan, "models", classic)


def _levels_of_access(plan: StudyPlan) -> list[str]:
    with plan.attempts.attempt("The access calibration"):
        if plan.study.X.calibration_label is None:
            raise UnsuitableDataError("No block was set aside for calibration.")
        calibration_of(plan.study.X, "session", "It")
        return list(ACCESS)
    return [access for access in ACCESS if access != "calibration"]


def _recipes(plan: StudyPlan) -> list[str]:
    study, rivals = plan.study, rivals_of(plan.study.model.estimator)
    allowed = []
    for recipe in rivals:
        with plan.attempts.attempt(f"The recipe {recipe}"):
            if stage := _NEEDS_CHANNELS.get(recipe):
                stage().fit(preprocessed(preprocessing_of(study.model.estimator), study.X))
            allowed.append(recipe)
    return allowed


def write(page: Page, plan: StudyPlan) -> None:
    """Test each model against the baseline, and each level of access against none."""
    scored = {
        model.label: plan.get(_jobs.score, plan.protocol, model=model) for model in plan.models
    }
    results = {label: result for label, result in scored.items() if result is not None}
    if not results:
        return
    models = [model for model in plan.models if model.label in results]
    questions = _questions(models)
    found = compare(results, pairs=[*chain(*questions.values())], alpha=plan.study.alpha)
    section = page.section
    section.intro = (
        f"Each recipe at each level of access, {plan.protocol}. The main score is that of "
        f"{plan.study.model.words}. {NO_WINNER}"
    )
    levels = {model.access for model in models}
    section.terms = {name: words for name, words in ACCESS_WORDS.items() if name in levels}
    section.terms["all"] = "Zero-phase filters and ICA also read the recording, without its labels."
    answers = [chance_text(found, plan.main)]
    for question, pairs in questions.items():
        own = [
            pair in pairs for pair in zip(found.tests["first"], found.tests["second"], strict=True)
        ]
        if pairs:
            answers.append(
                f"{question}. {replace(found, tests=found.tests[own])._difference_text()}"
            )
    section.found += [*answers, *confounded(results.values())]
    add_figure(page, "Models and levels of access", found, " ".join(answers))
    add_tables(page, plan, "models", "Models", "Recipe (access)", found)


def _questions(models: list[NamedModel]) -> dict[str, list[tuple[str, str]]]:
    """Give the pairs of models that answer each question."""
    has_baseline = any(model.name == BASELINE for model in models)
    first = BASELINE if has_baseline else rivals_of(models[0].estimator)[0]
    questions = {
        f"Against “{first}” at the same access": [
            (m.label, f"{first} ({m.access})") for m in models
        ],
        "Against the same recipe with access “none”": [
            (m.label, f"{m.name} (none)") for m in models
        ],
    }
    scored = {model.label for model in models}
    return {
        question: [(a, b) for a, b in pairs if a != b and b in scored]
        for question, pairs in questions.items()
    }
