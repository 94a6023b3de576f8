"""Designs in which adapting to a person takes the classes' difference away with their offset."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegwork._core._adapting import follows
from eegwork._core._people import PerPerson, levels_of
from eegwork._core._rows import Rows
from eegwork._core.model._parts import settings_of
from eegwork._errors import Message, option, remedy
from eegwork._validation import listing


class Centring(NamedTuple):
    """Stages that centre each unit on its own rows, and the units that lack some labels."""

    unit: str  # "session", "subject", or the name of a column
    stages: dict[str, str]  # the name of each one's class, by its path
    n_units: int
    n_lacking: int
    n_alone: int  # of those, the units with one label only


def find_centring(
    estimator: Any, X: Any, rows: Rows, y: np.ndarray, classify: bool
) -> list[Centring]:
    """List the units by which stages centre under "batch", where some of them lack labels."""
    by_unit: dict[str, dict[str, Any]] = {}
    for path, part in settings_of(estimator):
        if isinstance(part, PerPerson) and part._centres() and (unit := _unit(part.by)):
            by_unit.setdefault(unit, {})[path] = part
    found = []
    labels = pd.Series(y)
    of_subject = labels.groupby(rows.subject).transform("nunique")
    for unit, parts in by_unit.items():
        ids = (
            rows.session if unit == "session" else next(iter(parts.values()))._ids(X, rows.subject)
        )
        units = pd.DataFrame({"label": y, "due": of_subject}).groupby([rows.subject, ids])
        held = units["label"].nunique()
        # No two sessions have the same values of a continuous target.
        lacking = (held == 1) | ((held < units["due"].max()) & classify)
        if lacking.any():
            stages = {path: type(part).__name__ for path, part in parts.items()}
            found.append(
                Centring(unit, stages, len(held), int(lacking.sum()), int((held == 1).sum()))
            )
    return found


def _unit(by: Any) -> str:
    """Name what `by` tells apart. Without any, each test subject is still a call of their own."""
    return by if isinstance(by, str) else ("subject", *levels_of(by))[-1]


def centring_text(found: Centring, classify: bool) -> Message:
    """Name the fault and its remedy."""
    unit, label = found.unit, "class" if classify else "value of the target"
    fault = f"hold one {label} only" if found.n_alone == found.n_lacking else "lack a class"
    stages = listing(dict.fromkeys(found.stages.values()))
    text = (
        "Under "
        + option("access", "batch")
        + f", each {unit} is centred on its own rows ({stages}), and {found.n_lacking} of "
        f"{found.n_units} {unit}s {fault}. That takes the difference between the levels away, and "
        "pulls the score towards chance. "
    )
    other = "use " + option("access", "none") + " or " + option("access", "calibration") + "."
    if unit == "subject":
        return text + "Record every level in each subject, or " + other
    names = [f"{path}__by" if path else "by" for path in found.stages]
    setting = remedy(
        python=", ".join(f"{name}='subject'" for name in names),
        shell=" ".join(f"--set {name}=subject" for name in names),
    )
    if unit == "session":
        text += "If they were one sitting, read them as one session. "
    return text + "To adapt to each subject as a whole, give " + setting + "; or " + other


def fading(estimator: Any, rows: Rows, y: np.ndarray) -> tuple[str, bool]:
    """Describe the recordings of one class under "online", and tell whether most of it fades."""
    classes = pd.Series(y).groupby(rows.recording).nunique()
    if not (alone := int((classes == 1).sum())):
        return "", False
    text = (
        f"{alone} of {len(classes)} recordings hold one class only. Under access 'online', a "
        "load that lasts much longer than the half-life fades into the reference, so the score "
        "there falls with the recording's length. 'calibration' suits such a design better."
    )
    half_lives = [part.half_life for _, part in settings_of(estimator) if follows(part)]
    if not half_lives or not all(isinstance(one, Real) and float(one) > 0 for one in half_lives):
        return text, False
    onsets = pd.Series(rows.onset)
    elapsed = onsets - onsets.groupby(rows.recording).transform("min")
    elapsed = elapsed[classes.to_numpy()[rows.recording] == 1]
    faded = 1 - np.mean(0.5 ** (elapsed / min(half_lives)))
    text += f" In the average row, {100 * faded:.0f} % of a steady load has faded."
    return text, bool(faded > 0.5)
