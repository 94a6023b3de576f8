"""What a study will run, and what these data do not allow."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import pandas as pd

from eegwork._attempts import Attempts
from eegwork._cache._keys import digest
from eegwork._errors import Message, UnsuitableDataError, message_of
from eegwork._validation import check_option, counted, listing
from eegwork.data._origins import with_file_names
from eegwork.data._sessions import kind_of_sessions
from eegwork.evaluation._preprocessing import preprocessing_of
from eegwork.evaluation._running._design import PROTOCOLS
from eegwork.evaluation._running._protocols import make_design
from eegwork.preprocessing import ICACleaner, InterpolateBadChannels
from eegwork.study import _jobs, _keys
from eegwork.study._jobs import WITHIN_SESSION, StudySetup
from eegwork.study._models import (
    NamedModel,
)

TRANSFERS = ("cross-session", "cross-environment", "cross-subject-environment")
ALL_PROTOCOLS = ("within-subject", *TRANSFERS[:2], "cross-subject", TRANSFERS[2])
ONE_SESSION = "There is only one session, or the sessions were not named when reading."


class Statistic(Enum):
    """What a section may have used, and the Methods then describe."""

    PAIRED = auto()
    MCNEMAR = auto()
    ANOVA = auto()
    HOLM = auto()


@dataclass(frozen=True)
class Job:
    """One computation: ``function(study, model.estimator, *options)``."""

    part: str
    title: str
    function: Callable[..., Any]
    model: NamedModel
    options: tuple[Any, ...]
    key: str | None  # in the store; None if it cannot be kept

    @property
    def essential(self) -> bool:
        """Whether the study has failed without it, whatever the reason."""
        return self.part == "main" and self.function is _jobs.score


@dataclass
class StudyPlan:
    """The jobs of a study and, once they have run, their results."""

    study: StudySetup
    parts: list[str] = field(default_factory=list)  # those chosen that the data allow
    not_chosen: list[str] = field(default_factory=list)
    protocol: str = ""  # of all that does not compare protocols
    models: list[NamedModel] = field(default_factory=list)
    jobs: dict[tuple[Any, ...], Job] = field(default_factory=dict)
    results: dict[tuple[Any, ...], Any] = field(default_factory=dict)
    attempts: Attempts = field(default_factory=Attempts)
    statistics: set[Statistic] = field(default_factory=set)
    reword: Callable[[str], str] = with_file_names  # the command line also names flags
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
            key = digest(self._data, key, function.__name__, options)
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

    @property
    def controls(self) -> Any:
        """The controls of the main score, if they were run."""
        return self.get(_jobs.control, self.protocol, self.study.alpha)

    @property
    def sessions(self) -> str:
        """What the sessions are called, such as "tasks"."""
        return kind_of_sessions(self.study.X).many

    def used(self, statistic: Statistic, values: pd.Series | pd.DataFrame) -> None:
        """Note a statistic for the Methods, if it has given any of these values."""
        if values.notna().to_numpy().any():
            self.statistics.add(statistic)

    def allows(self, protocol: str) -> bool:
        """Tell whether the data allow a protocol, and note the reason if they do not."""
        if reason := self.obstacle(protocol):
            self.attempts.left_out[f"The protocol {protocol}"] = reason
        return not reason

    def obstacle(self, protocol: str) -> str | None:
        """Say why the data do not allow a protocol."""
        if protocol not in self._obstacles:
            self._obstacles[protocol] = _obstacle(self.study, protocol)
        return self._obstacles[protocol]


def plan_main_score(study: StudySetup, protocol: str | None) -> StudyPlan:
    """Begin a plan with the jobs that every study has."""
    plan = StudyPlan(study, models=[study.model])
    plan._data = _keys.data_key(study.X, study.y, study.order)
    plan.protocol = _main_protocol(plan, protocol)
    plan.add("main", f"{study.model.label}, {plan.protocol}", _jobs.score, plan.protocol)
    if _has_step(study.model, InterpolateBadChannels):
        plan.add("main", "the channels that are interpolated", _jobs.list_interpolated)
    plan_ica(plan, "main", study.model)
    return plan


def _main_protocol(plan: StudyPlan, wanted: str | None) -> str:
    if wanted is not None:
        check_option("protocol", wanted, PROTOCOLS)
    candidates = [wanted] if wanted else ["cross-subject", "cross-session", "within-subject"]
    if found := next((name for name in candidates if not plan.obstacle(name)), None):
        return found
    reasons = (Message(f" {name}: ", plan.obstacle(name) or "") for name in candidates)
    raise UnsuitableDataError(Message("These data allow no score.", *reasons))


def _obstacle(study: StudySetup, protocol: str) -> str | None:
    meta = study.X.meta
    if protocol in ("cross-subject", *TRANSFERS[1:]) and meta["subject"].nunique() < 2:
        return "There is only one subject."
    if protocol in (*TRANSFERS, WITHIN_SESSION) and meta["session"].nunique() < 2:
        return ONE_SESSION
    if protocol in TRANSFERS[1:] and not shares_sessions(meta):
        return "No two subjects share a session's name, so no session is common to them."
    try:
        splitter = _jobs.splitter_of(protocol)
        make_design(study.model.estimator, study.X, study.y, splitter, order=study.order)
    except UnsuitableDataError as error:
        return message_of(error)
    return None


def shares_sessions(meta: pd.DataFrame) -> bool:
    """Tell whether two subjects have a session of one name."""
    return bool(meta.groupby("session")["subject"].nunique().max() > 1)


def plan_ica(plan: StudyPlan, part: str, model: NamedModel) -> None:
    """Count the components that are removed, once: all models with an ICA share it."""
    planned = any(job.function is _jobs.count_components for job in plan.jobs.values())
    if _has_step(model, ICACleaner) and not planned:
        plan.add(part, "the components that ICA removes", _jobs.count_components, model=model)


def _has_step(model: NamedModel, kind: type) -> bool:
    return any(type(step) is kind for _, step in preprocessing_of(model.estimator))


def describe_plan(plan: StudyPlan, n_kept: int) -> str:
    """Say what will run, and what will not."""
    lines = [f"The study has {counted(len(plan.jobs), 'step')}"]
    lines[0] += f", of which {n_kept} are kept from an earlier run:" if n_kept else ":"
    for part in ["main", *plan.parts]:
        titles = [job.title for job in plan.jobs.values() if job.part == part]
        lines.append(f"  {part}: {listing(titles, 20, '; ') or 'from the results above'}")
    for what, why in plan.attempts.left_out.items():
        lines.append(f"Left out: {what}. {plan.reword(why)}")
    return "\n".join(lines)
