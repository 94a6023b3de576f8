"""Turning markers into labelled blocks."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork._warnings import warn
from eegwork.data._spans import Block, Event, check_blocks
from eegwork.io._patterns import compile_pattern, literal_length

Convention = Sequence[str] | Callable[[list[Event]], Iterable[tuple[float, float, Any]]]
HIGHEST_LEVEL = 9

_EDGE = re.compile(
    r"(?P<before>start|end)_(?P<what>block|baseline)"
    r"|(?P<which>block|baseline|(?:main|practice)_block_\d+)_(?P<after>start|end)"
)
_LEVEL = re.compile(r"n_?=_?(\d{1,3})")
_TRIAL = re.compile(r"main_block_\d+_trial_(\d{1,9})_on")


class _UnknownLevelError(ValueError):
    """The markers do not tell a block's level. The message is a clause."""


@dataclass
class Found:
    """What a convention makes of the markers."""

    blocks: list[Block] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)  # in addition to the markers
    problems: list[str] = field(default_factory=list)

    def close(self, onset: float, end: float, label: str) -> None:
        if end > onset:
            self.blocks.append(Block(onset, end - onset, label))
        else:
            self.problems.append(f"The block {label!r} at {onset:.1f} s has no length.")

    def unclosed(self, start: Event) -> None:
        self.problems.append(
            f"The block that {start.name!r} starts at {start.onset:.1f} s is never closed, and is "
            "left out."
        )

    def unopened(self, end: Event) -> None:
        self.problems.append(
            f"{end.name!r} at {end.onset:.1f} s ends a block that never started; it is left out."
        )


def blocks_from_markers(
    events: Iterable[tuple[float, Any]], markers: Convention | None = None
) -> list[Block]:
    """Find the labelled blocks in a list of markers.

    A block that is never closed, or whose level cannot be told, is left out with a warning.

    Parameters
    ----------
    events : iterable of (time_s, name)
        Such as ``recording.events``, or what :func:`read_markers` returns.
    markers : (start, end) or callable, optional
        Two patterns, in which ``{label}`` is the label and ``*`` any text; or a function from
        the list of events to (onset_s, duration_s, label) triples. By default the built-in
        conventions, which give "baseline", "0-back", "1-back" and so on.

    Returns
    -------
    list of (onset, duration, label)
        Named tuples, in seconds on the markers' clock.

    See Also
    --------
    read_markers : Read a marker log, or the marker streams of an XDF file, without any EEG.

    Notes
    -----
    Between "main_block_3_start" and "main_block_3_end", the level follows from markers such as
    "sequence_A,B,A" and "targets_2". Targets count from 0. The level is the n for which every
    target repeats the letter n places before, here 2. If several n fit, the one that leaves the
    fewest matches unmarked wins. If all targets are one letter, the level is 0.

    Examples
    --------
    >>> blocks_from_markers([(5, "start_block"), (5, "n=2"), (65, "end_block")])
    [Block(onset=5.0, duration=60.0, label='2-back')]
    >>> blocks_from_markers([(0, "begin_rest"), (30, "stop")], ("begin_{label}", "stop"))
    [Block(onset=0.0, duration=30.0, label='rest')]
    """
    found = find_blocks([Event(float(time), name) for time, name in events], markers)
    for problem in found.problems:
        warn(problem, stacklevel=2)
    return found.blocks


def check_convention(markers: Any) -> None:
    """Raise unless `markers` is None, a function, or two sound patterns."""
    if markers is None or callable(markers):
        return
    is_pair = isinstance(markers, Sequence) and not isinstance(markers, str) and len(markers) == 2
    if not is_pair or not all(isinstance(pattern, str) for pattern in markers):
        raise TypeError(
            option("markers", text="markers")
            + " must be two patterns, such as ('begin_{label}', 'end_*'), or a function; got "
            f"{markers!r}. A file of markers is given as " + option("marker_log") + "."
        )
    for pattern in markers:
        compile_pattern(pattern, ["label"], is_path=False)


def find_blocks(events: list[Event], markers: Convention | None) -> Found:
    """Apply a convention, in the order of time."""
    check_convention(markers)
    events = sorted(events, key=lambda event: event.onset)
    if markers is None:
        found = _built_in(events)
    elif callable(markers):
        found = _by_function(events, markers)
    else:
        found = _by_patterns(events, *markers)
    found.blocks.sort(key=lambda block: block.onset)
    return found


def _by_function(events: list[Event], function: Callable[[list[Event]], Any]) -> Found:
    blocks = function(events)
    if not isinstance(blocks, Iterable):
        raise TypeError(
            "The function given as "
            + option("markers")
            + f" must return (onset, duration, label) triples, not "
            f"{blocks!r}."
        )
    found = Found()
    for block in blocks:
        # A block may start before the EEG does, which is no fault of the function.
        early = isinstance(block, tuple | list) and len(block) == 3 and block[0] < 0
        (checked,) = check_blocks([(0, *block[1:]) if early else block], np.inf, 1)
        found.blocks.append(checked._replace(onset=float(block[0])))
    return found


def _by_patterns(events: list[Event], start: str, end: str) -> Found:
    starts, ends = (compile_pattern(text, ["label"], is_path=False) for text in (start, end))
    by_label = "label" in starts.groupindex and "label" in ends.groupindex and start != end
    found = Found()
    opened: dict[str, tuple[Event, str | None]] = {}
    n_starts = 0
    for event in events:
        text = str(event.name).strip()
        opens, closes = starts.fullmatch(text), ends.fullmatch(text)
        if opens and closes and literal_length(start) < literal_length(end):
            opens = None
        if closes:
            key = closes["label"].casefold() if by_label else ""
            if key in opened:
                first, label = opened.pop(key)
                label = label or closes.groupdict().get("label") or str(first.name)
                found.close(first.onset, event.onset, label)
            elif not opens and literal_length(end):
                found.unopened(event)
        if opens:
            n_starts += 1
            key = opens["label"].casefold() if by_label else ""
            if key in opened:
                found.unclosed(opened[key][0])
            opened[key] = event, opens.groupdict().get("label")
    if not n_starts:
        raise ValueError(f"No marker matches {start!r}. The markers are {_names_of(events)}.")
    for first, _ in opened.values():
        found.unclosed(first)
    return found


def _names_of(events: list[Event]) -> str:
    return listing(dict.fromkeys(repr(event.name) for event in events)) or "none"


def _built_in(events: list[Event]) -> Found:
    found = Found()
    keys = [re.sub(r"\s+", "_", str(event.name).strip().casefold()) for event in events]
    opened: dict[str, int] = {}
    last_end = -1
    for i, key in enumerate(keys):
        if not (edge := _EDGE.fullmatch(key)) or key.startswith("practice"):
            last_end = i if edge and key.endswith("end") else last_end
            continue
        what = edge["what"] or edge["which"]
        if (edge["before"] or edge["after"]) == "start":
            for other in list(opened):  # these blocks do not nest
                found.unclosed(events[first := opened.pop(other)])
                # The level of the block that was given up says nothing of this one.
                levels = [k for k in range(first, i) if _LEVEL.fullmatch(keys[k])]
                last_end = levels[0] if levels else first
            opened[what] = i
        elif what not in opened:
            found.unopened(events[i])
            last_end = i
        else:
            first = opened.pop(what)
            label = "baseline"
            if what != "baseline":
                inside = slice(first, i)
                try:
                    level = _level(keys[last_end + 1 : first], keys[inside])
                except _UnknownLevelError as error:
                    found.problems.append(
                        f"The block at {events[first].onset:.1f} s is left out: {error}."
                    )
                    last_end = i
                    continue
                label = f"{level}-back"
                found.events += _stimuli(events[inside], keys[inside])
            found.close(events[first].onset, events[i].onset, label)
            last_end = i
    for first in opened.values():
        found.unclosed(events[first])
    return found


def _level(before: list[str], inside: list[str]) -> int:
    """Take the level that a block states, or that was announced, or else infer it."""
    stated = [int(match[1]) for key in inside if (match := _LEVEL.fullmatch(key))]
    if len(set(stated)) > 1:
        raise _UnknownLevelError(f"it states the levels {listing(dict.fromkeys(stated))}")
    stated = stated or [int(match[1]) for key in before if (match := _LEVEL.fullmatch(key))]
    if stated:
        return stated[-1]
    return _inferred_level(_listed(before + inside, "sequence"), _targets(before + inside))


def _inferred_level(letters: list[str], targets: set[int]) -> int:
    """Find the level by whose rule these positions in the sequence are the targets."""
    if not letters or not targets:
        raise _UnknownLevelError("it has no marker such as 'n=2', nor a sequence with targets")
    if max(targets) >= len(letters):
        raise _UnknownLevelError("its targets do not fit its sequence")
    rules = {0: {i for i, letter in enumerate(letters) if letter == letters[min(targets)]}}
    for n in range(1, HIGHEST_LEVEL + 1):
        rules[n] = {i for i in range(n, len(letters)) if letters[i] == letters[i - n]}
    # A generator may leave a chance repeat unmarked, but marks no letter against its rule.
    unmarked = {n: len(hits - targets) for n, hits in rules.items() if targets <= hits}
    best = [n for n, count in unmarked.items() if count == min(unmarked.values())]
    if len(best) != 1:
        fits = f"the levels {listing(best)} alike" if best else "no level"
        raise _UnknownLevelError(f"its sequence and targets fit {fits}")
    return best[0]


def _listed(keys: list[str], name: str) -> list[str]:
    """Return the items of the last marker like "sequence_A,B,C"."""
    texts = [key.removeprefix(name) for key in keys if key.startswith(f"{name}_")]
    return re.findall(r"[^\W_]+", texts[-1]) if texts else []


def _targets(keys: list[str]) -> set[int]:
    return {int(item) for item in _listed(keys, "targets") if item.isdecimal()}


def _stimuli(events: list[Event], keys: list[str]) -> list[Event]:
    """Name the letters of a block that lists its targets as the toolkit's own task does."""
    targets = _targets(keys)
    return [
        Event(event.onset, "stimulus/target" if int(trial[1]) in targets else "stimulus/nontarget")
        for event, key in zip(events, keys, strict=True)
        if targets and (trial := _TRIAL.fullmatch(key))
    ]
