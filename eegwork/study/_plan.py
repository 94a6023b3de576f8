"""What a study will run, and what these data do not allow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eegwork._cache._keys import digest
from eegwork._core._reference import calibration_of
from eegwork._core._stage import ACCESS
from eegwork._core.model._parts import settings_of
from eegwork._validation import check_option, counted, listing
from eegwork.evaluation._running._protocols import PROTOCOLS, make_design
from eegwork.features import ThetaAlphaIndex
from eegwork.preprocessing import Epocher, ICACleaner
from eegwork.recipes import find_recipe
from eegwork.study import _jobs, _keys
from eegwork.study._jobs import WITHIN_SESSION, StudySetup
from eegwork.study._models import (
    BASELINE,
    RIVALS,
    NamedModel,
    preprocessed,
    preprocessing_of,
    rival,
)

PARTS = {
    "protocols": "Protocols side by side",
    "places": "Places and sessions",
    "models": "Models and levels of access",
    "features": "Which features matter",
    "curves": "How much data it takes",
    "signal": "The signal by load",
    "controls": "Is it workload?",
}
TRANSFERS = ("cross-session", "cross-environment", "cross-subject-environment")
ALL_PROTOCOLS = ("within-subject", *TRANSFERS[:2], "cross-subject", TRANSFERS[2])
_LENGTHS = (1.0, 2.0, 3.0, 5.0, 10.0, 20.0)  # seconds
_MOST_PLACES = 5


@dataclass(frozen=True)
class Job:
    """One computation: ``function(study, model.estimator, *options)``."""

    part: str
    title: str
    function: Callable[..., Any]
    model: NamedModel
    options: tuple[Any, ...]
    key: str | None  # of its file; None if it cannot be kept


@dataclass
class StudyPlan:
    """The jobs of a study and, once they have run, their results."""

    study: StudySetup
    parts: list[str]
    protocol: str = ""  # of all that does not compare protocols
    models: list[NamedModel] = field(default_factory=list)
    jobs: dict[tuple[Any, ...], Job] = field(default_factory=dict)
    results: dict[tuple[Any, ...], Any] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, None] = field(default_factory=dict)
    reword: Callable[[str], str] = str  # for the command line, from keywords to flags
    _data: str = ""
    _obstacles: dict[str, str | None] = field(default_factory=dict)

    def add(
        self,
        part: str,
        title: str,
        function: Callable[..., Any],
        *options: Any,
        model: NamedModel | None = None,
    ) -> None:
        """Plan a job, unless another part has. It is on the study's own model by default."""
        model = model or self.study.model
        name, key = (function, model.label, *options), _keys.model_key(model.estimator)
        if key is not None:
            key = digest(_keys.software_key(), self._data, key, function.__name__, options)
        self.jobs.setdefault(name, Job(part, title, function, model, options, key))

    def get(self, function: Callable[..., Any], *options: Any, model: Any = None) -> Any:
        """Return the result of a job; None if it was not planned, or has failed."""
        return self.results.get((function, (model or self.study.model).label, *options))

    def all_of(self, function: Callable[..., Any]) -> list[tuple[Job, Any]]:
        """List the finished jobs of one kind, with their results."""
        return [(self.jobs[n], found) for n, found in self.results.items() if n[0] is function]

    @property
    def main(self) -> Any:
        """The main score: that of the study's own model, under its protocol."""
        return self.get(_jobs.score, self.protocol)

    def allows(self, protocol: str) -> bool:
        """Tell whether the data allow a protocol, and note the reason if they do not."""
        if reason := self.obstacle(protocol):
            self.left_out[f"The protocol {protocol}"] = reason
        return not reason

    def obstacle(self, protocol: str) -> str | None:
        """Say why the data do not allow a protocol."""
        if protocol not in self._obstacles:
            self._obstacles[protocol] = _obstacle(self.study, protocol)
        return self._obstacles[protocol]


def make_plan(study: StudySetup, parts: Sequence[str] | None, protocol: str | None) -> StudyPlan:
    """Lay out the jobs of these parts. Nothing is fitted."""
    chosen = list(PARTS) if parts is None else [parts] if isinstance(parts, str) else list(parts)
    for part in chosen:
        check_option("parts", part, [*PARTS, "methods"])
    plan = StudyPlan(study, [part for part in PARTS if part in chosen], models=[study.model])
    plan._data = _keys.data_key(study.X, study.y, study.order)
    plan.protocol = _main_protocol(plan, protocol)
    plan.add("main", f"{study.model.label}, {plan.protocol}", _jobs.score, plan.protocol)
    _plan_ica(plan, "main", study.model)
    for part in plan.parts:
        _PLANNERS[part](plan)
    return plan


def _main_protocol(plan: StudyPlan, wanted: str | None) -> str:
    if wanted is not None:
        check_option("protocol", wanted, PROTOCOLS)
    candidates = [wanted] if wanted else ["cross-subject", "cross-session", "within-subject"]
    if found := next((name for name in candidates if not plan.obstacle(name)), None):
        return found
    reasons = " ".join(f"{name}: {plan.obstacle(name)}" for name in candidates)
    raise ValueError(f"These data allow no score. {reasons}")


def _obstacle(study: StudySetup, protocol: str) -> str | None:
    meta = study.X.meta
    if protocol in ("cross-subject", *TRANSFERS[1:]) and meta["subject"].nunique() < 2:
        return "There is only one subject."
    if protocol in (*TRANSFERS, WITHIN_SESSION) and meta["session"].nunique() < 2:
        return "There is only one session, or the sessions were not named when reading."
    if protocol in TRANSFERS[1:] and not _shares_sessions(meta):
        return "No two subjects share a session's name, so the sessions are no places."
    try:
        splitter = _jobs.splitter_of(protocol)
        make_design(study.model.estimator, study.X, study.y, splitter, order=study.order)
    except ValueError as error:
        return str(error)
    return None


def _shares_sessions(meta: pd.DataFrame) -> bool:
    return bool(meta.groupby("session")["subject"].nunique().max() > 1)


def _plan_protocols(plan: StudyPlan) -> None:
    for name in filter(plan.allows, ALL_PROTOCOLS):
        plan.add("protocols", name, _jobs.score, name)


def _plan_places(plan: StudyPlan) -> None:
    meta, reason = plan.study.X.meta, None
    if (count := meta["session"].nunique()) < 2:
        reason = "There is only one session, or the sessions were not named when reading."
    elif meta["subject"].nunique() > 1 and not _shares_sessions(meta):
        reason = "No two subjects share a session's name, so no session can be set against another."
    elif count > _MOST_PLACES:
        reason = f"There are {count} sessions, and it sets at most {_MOST_PLACES} side by side."
    if reason:
        plan.left_out[PARTS["places"]] = reason
        plan.parts = [part for part in plan.parts if part != "places"]
        return
    for name in filter(plan.allows, (WITHIN_SESSION, "cross-subject", *TRANSFERS)):
        plan.add("places", name, _jobs.score, name)


def _plan_models(plan: StudyPlan) -> None:
    study, levels = plan.study, list(ACCESS)
    if study.X.event_names:
        plan.left_out[PARTS["models"]] = "The recipes that it compares take windows, not trials."
        plan.parts = [part for part in plan.parts if part != "models"]
        return
    try:
        calibration_of(study.X, "session", "It")
    except ValueError as error:
        levels.remove("calibration")
        named = study.X.calibration_label is not None
        plan.left_out["The access calibration"] = (
            str(error) if named else "No block was set aside for calibration."
        )
    recipes = list(RIVALS)
    try:
        ThetaAlphaIndex().fit(preprocessed(preprocessing_of(study.model.estimator), study.X))
    except ValueError as error:
        recipes.remove(BASELINE)
        plan.left_out[f"The recipe {BASELINE}"] = str(error)
    models = []
    for recipe in recipes:
        for access in levels:
            if access in find_recipe(recipe).access:
                models.append(rival(recipe, access, study.model.estimator, study.seed))
            else:
                plan.left_out[f"The recipe {recipe} with access {access}"] = (
                    "Its ICA reads each whole recording, and this access allows only the past."
                )
    # The study's own model takes the place of the recipe that it is, or else comes first.
    plan.models = [study.model if one.label == study.model.label else one for one in models]
    if study.model not in plan.models:
        plan.models.insert(0, study.model)
    for model in plan.models:
        plan.add("models", model.label, _jobs.score, plan.protocol, model=model)
    if classic := next((model for model in models if model.name == "classic"), None):
        _plan_ica(plan, "models", classic)


def _plan_ica(plan: StudyPlan, part: str, model: NamedModel) -> None:
    """Count the components that are removed, once: all models with an ICA share it."""
    has_ica = any(type(step) is ICACleaner for _, step in preprocessing_of(model.estimator))
    if has_ica and not any(job.function is _jobs.count_components for job in plan.jobs.values()):
        plan.add(part, "the components that ICA removes", _jobs.count_components, model=model)


def _plan_features(plan: StudyPlan) -> None:
    plan.add("features", "ablation by family", _jobs.ablate, plan.protocol, None)
    plan.add("features", "power against connectivity", _jobs.ablate, plan.protocol, "kind")
    plan.add("features", "top features", _jobs.shuffle, plan.protocol, plan.study.seed)


def _plan_curves(plan: StudyPlan) -> None:
    study, X = plan.study, plan.study.X
    lengths = [length for length in _LENGTHS if length < 0.95 * X.duration]
    if X.event_names or not lengths:
        plan.left_out["The curve over window length"] = (
            "The rows are trials." if X.event_names else "The windows are too short to shorten."
        )
    else:
        parts = (part for _, part in settings_of(study.model.estimator))
        if any(isinstance(part, Epocher) and part.duration for part in parts):
            lengths.append(X.duration)  # the main score is not that of the whole window
        for length in lengths:
            plan.add("curves", f"windows of {length:g} s", _jobs.shorten, plan.protocol, length)
    others = X.meta["subject"].nunique() - 1
    if others < 2 or not plan.allows("cross-subject"):
        plan.left_out["The curve over training people"] = "It needs three subjects or more."
        return
    plan.add("curves", "cross-subject", _jobs.score, "cross-subject")
    for count in (2**power for power in range((others - 1).bit_length())):
        title = f"training on {counted(count, 'subject')}"
        plan.add("curves", title, _jobs.train_on, count, study.seed)


def _plan_controls(plan: StudyPlan) -> None:
    plan.add("controls", "six controls", _jobs.control, plan.protocol, plan.study.alpha)


_PLANNERS: dict[str, Callable[[StudyPlan], None]] = {
    "protocols": _plan_protocols,
    "places": _plan_places,
    "models": _plan_models,
    "features": _plan_features,
    "curves": _plan_curves,
    "signal": lambda plan: None,  # it is drawn from the signal and the main score
    "controls": _plan_controls,
}


def describe_plan(plan: StudyPlan, n_kept: int) -> str:
    """Say what will run, and what will not."""
    lines = [f"The study has {counted(len(plan.jobs), 'step')}"]
    lines[0] += f", of which {n_kept} are kept from an earlier run:" if n_kept else ":"
    for part in ["main", *plan.parts]:
        titles = [job.title for job in plan.jobs.values() if job.part == part]
        lines.append(f"  {part}: {listing(titles, 20, '; ') or 'from the results above'}")
    lines += [f"Left out: {what}. {plan.reword(why)}" for what, why in plan.left_out.items()]
    return "\n".join(lines)
