"""An estimator as a tree of named steps."""

import inspect
import re
from dataclasses import dataclass
from typing import Any

from sklearn.compose import make_column_selector

from eegwork._core.model._containers import is_estimator
from eegwork.adaptation import LogisticRegression, SubjectZScore

_LONGEST = 400  # letters of a parameter's value


@dataclass(frozen=True)
class Step:
    """One estimator: all settings of ours, and those of any other that differ from the default."""

    name: str
    kind: str
    purpose: str
    settings: list[tuple[str, str]]
    children: list["Step"]


def step_of(estimator: Any, name: str = "") -> Step:
    """Describe an estimator, and the estimators within it."""
    kind = type(estimator)
    ours = kind.__module__.startswith("eegwork.") and kind is not LogisticRegression
    defaults = inspect.signature(kind.__init__).parameters
    settings, children = [], []
    for key, value in estimator.get_params(deep=False).items():
        if is_estimator(value):
            children.append(step_of(value, key))
        elif isinstance(value, list) and value and all(map(_is_named_step, value)):
            children += [_member(*item) for item in value]
        else:
            changed = key not in defaults or repr(value) != repr(defaults[key].default)
            if (changed or (ours and value is not None)) and not key.startswith("verbose"):
                settings.append((key, _text(value)))
    return Step(name, kind.__name__, _purpose(estimator) if ours else "", settings, children)


def _purpose(estimator: Any) -> str:
    """Take the first sentence of the docstring, unless the settings make it untrue."""
    summary = " ".join((inspect.getdoc(type(estimator)) or "").partition("\n\n")[0].split())
    purpose = re.split(r"(?<=\.) ", summary)[0].replace("`", "")
    pooled = getattr(estimator, "by", "") is None
    if not isinstance(estimator, SubjectZScore):
        return f"{purpose} Here all rows count as one person." if pooled else purpose
    if pooled:
        rows = "the training rows" if estimator.access == "none" else "all rows at hand"
        return f"Standardise the features by one mean and standard deviation, those of {rows}."
    if estimator.access == "none":
        return f"{purpose} An unseen person gets those of all training rows."
    return purpose


def _is_named_step(item: Any) -> bool:
    return (
        isinstance(item, tuple)
        and len(item) > 1
        and isinstance(item[0], str)
        and (is_estimator(item[1]) or item[1] is None or str(item[1]) in ("drop", "passthrough"))
    )


def _member(name: str, member: Any, *columns: Any) -> Step:
    step = step_of(member, name) if is_estimator(member) else Step(name, str(member), "", [], [])
    step.settings.extend(("columns", _text(own)) for own in columns)
    return step


def _text(value: Any) -> str:
    if isinstance(value, make_column_selector) and value.pattern:
        return f"matching {value.pattern}"
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", " ".join(repr(value).split()))
    return text if len(text) <= _LONGEST else text[:_LONGEST] + " …"
