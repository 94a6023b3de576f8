"""Trying what 'eegwork evaluate' would do, to find what stops it and the options that get past.

No rule of `evaluate` is repeated here. Its own code runs, and its errors carry the ways out.
"""

import argparse
import io
from collections import Counter
from collections.abc import Iterator
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from typing import Any

from sklearn.base import clone

from eegwork._errors import Message, Option, Remedy, message_of
from eegwork._warnings import Warned, noting_warnings
from eegwork.cli._reading import reading_options
from eegwork.cli._study import Study, load_study
from eegwork.data import Recording
from eegwork.data._origins import with_file_names
from eegwork.evaluation._running._protocols import make_design
from eegwork.io import read_study

# The options that may be added. A fault that the earlier ones mend can hide others, so goes first.
_WAYS = (
    "salvage", "exclude", "resample", "channels", "protocol", "interpolate", "drop_channels",
    "drop_flat",
)  # fmt: skip
_MOST_TRIES = 12
Change = dict[str, Any]


@dataclass
class Attempt:
    """How far `evaluate` gets with some arguments."""

    arguments: argparse.Namespace
    recordings: list[Recording] = field(default_factory=list)  # none, if they cannot be read
    study: Study | None = None
    stops: list[Message] = field(default_factory=list)
    warned: list[Warned] = field(default_factory=list)


class Rehearsal:
    """Looks for arguments with which `evaluate` runs."""

    def __init__(self) -> None:
        self._read: dict[str, tuple[list[Recording], list[Warned]]] = {}
        self._tries = 0

    def follow(self, arguments: argparse.Namespace) -> list[Attempt]:
        """List the attempts on the way from `arguments`. The last has no stops, if any way does."""
        attempt, dead_ends = self._attempt(arguments), []
        for change in _ways_past(attempt):
            if self._tries >= _MOST_TRIES:
                break
            rest = self.follow(argparse.Namespace(**vars(arguments) | change))
            if not rest[-1].stops:
                return [attempt, *rest]
            dead_ends.append(rest)
        return [attempt, *next(iter(dead_ends), [])]

    def _attempt(self, arguments: argparse.Namespace) -> Attempt:
        self._tries += 1
        attempt = Attempt(arguments)
        try:
            attempt.recordings, of_reading = self._recordings(arguments)
        except ValueError as error:
            attempt.stops = [message_of(error)]
            return attempt
        # Only the last attempt's remarks are true of the command that is printed.
        with noting_warnings(give=()) as warned, redirect_stderr(io.StringIO()):
            try:
                attempt.study = load_study(arguments, attempt.recordings)
            except ValueError as error:
                attempt.stops = [message_of(error)]
            else:
                attempt.stops = list(map(with_file_names, _stops_of(attempt.study, arguments)))
        attempt.warned = [*of_reading, *warned]
        return attempt

    def _recordings(self, arguments: argparse.Namespace) -> tuple[list[Recording], list[Warned]]:
        options = reading_options(arguments)
        if (key := repr(options)) not in self._read:
            with noting_warnings(give=()) as warned:
                found = read_study(arguments.folder, arguments.pattern, preload=False, **options)
            self._read[key] = found, warned
        return self._read[key]


def _stops_of(study: Study, arguments: argparse.Namespace) -> list[Message]:
    """Lay out the folds, and fit the model once on all rows."""
    stops = []
    try:
        make_design(study.pipeline, study.X, study.y, arguments.protocol, order=study.order).warn()
    except ValueError as error:
        stops.append(message_of(error))
    try:
        clone(study.pipeline).fit(study.X, study.y)
    except ValueError as error:
        stops += _stops_by_recording(study) or [message_of(error)]
    return list(dict.fromkeys(stops))


def _stops_by_recording(study: Study) -> list[Message]:
    """Run the steps that need no labels on each recording, since a fit ends at the first fault."""
    names = list(study.pipeline.named_steps)
    steps = study.pipeline[: names.index("features" if "features" in names else "epoch") + 1]
    stops = []
    for _, rows, _ in study.X.by_recording():
        try:
            clone(steps).fit_transform(study.X[rows])
        except ValueError as error:
            stops.append(message_of(error))
    return stops


def _ways_past(attempt: Attempt) -> Iterator[Change]:
    """Yield the changes that the most basic stop advises, for all stops of its kind at once."""
    advice = [own for stop in attempt.stops if (own := _advice_in(stop, attempt.arguments))]
    if not advice:
        return
    first = min((next(iter(own)) for own in advice), key=_WAYS.index)
    alike = [own for own in advice if next(iter(own)) == first]
    names = list(alike[0])
    channels = Counter(name for own in alike for name in own.get("drop_channels", ()))
    # A channel that most recordings lack would be made up, and not repaired.
    lacking = [name for name, count in channels.items() if 2 * count > len(attempt.recordings)]
    if first == "interpolate" and lacking:
        yield {"drop_channels": [*(attempt.arguments.drop_channels or ()), *lacking]}
    for name in names:
        if name == "drop_channels":
            yield {name: [*(attempt.arguments.drop_channels or ()), *channels]}
        else:
            yield {name: alike[0][name]}


def _advice_in(stop: str, arguments: argparse.Namespace) -> Change:
    """List in their order the options to which a message gives a new value."""
    given = vars(arguments)
    advice = {
        name: value
        for name, value, _ in _options_in(stop)
        if name in _WAYS and value is not ... and value != given[name]
    }
    # The windows would be dropped before they could be repaired.
    if arguments.interpolate or arguments.drop_flat:
        advice.pop("drop_flat", None)
        advice.pop("interpolate", None)
    return advice


def _options_in(message: str) -> Iterator[Option]:
    for part in Message(message).parts:
        if isinstance(part, Remedy):
            yield from _options_in(part.in_shell)
        elif isinstance(part, Option):
            yield part
