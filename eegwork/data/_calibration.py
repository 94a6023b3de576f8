"""Calibration from the start of a block, as in "rest:30".

Such a stretch becomes a block of its own, whose label is that very text. From there on it is a
calibration block like any other, and a saved model remembers by its label how it was taken.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from eegwork._errors import option
from eegwork._validation import check_number, listing
from eegwork._warnings import warn
from eegwork.data._recording import Recording
from eegwork.data._spans import Block
from eegwork.data._study import check_selection
from eegwork.data._windows import Windows

Starts = dict[Any, float]  # the seconds to take, by the label of the blocks


def starts_in(calibration: Any, present: Iterable[Any] = ()) -> Starts:
    """Read "rest:30,task:30", or a mapping. A label gives nothing, whatever signs it holds."""
    names = {str(label): label for label in present}
    if isinstance(calibration, Mapping):
        pairs = list(calibration.items())
    elif isinstance(calibration, str) and calibration not in names:
        pairs = [(names.get(name, name), seconds) for name, seconds in _parse(calibration, names)]
    else:
        return {}
    if len(dict(pairs)) < len(pairs):
        raise ValueError(option("calibration", calibration) + " names a label twice.")
    return {
        label: check_number(f"The calibration's seconds of {label!r}", seconds, above=0)
        for label, seconds in pairs
    }


def _parse(text: str, names: Iterable[str]) -> list[tuple[str, float]]:
    # The known labels go first, since one may hold what looks like the end of an item.
    labels = [*map(re.escape, sorted(names, key=len, reverse=True)), ".+?"]
    item = re.compile(rf"\s*({'|'.join(labels)}):\s*(-?\d*\.?\d+)\s*(?:,|\Z)")
    pairs, position = [], 0
    while position < len(text):
        if not (match := item.match(text, position)):
            return []
        pairs.append((match[1], float(match[2])))
        position = match.end()
    return pairs


def set_aside(
    recordings: list[Recording], calibration: Any, labels: Any, shortest_row: float
) -> tuple[list[Recording], Any, Starts]:
    """Return the recordings with their calibration as blocks, its label, and what was taken."""
    present = labels_in(recordings)
    if not (starts := starts_in(calibration, present)):
        if isinstance(calibration, Mapping):
            raise ValueError("calibration is empty. Give seconds by label, as in {'rest': 30}.")
        return recordings, calibration, starts
    check_selection(list(starts), present, "calibration")
    label = ",".join(f"{name}:{seconds:g}" for name, seconds in starts.items())
    recordings, remainders = _split(recordings, starts, label)
    scored = present if labels is None else check_selection(labels, present, "labels")
    left = labels_in(recordings)
    if labels is not None and (gone := [repr(name) for name in scored if name not in left]):
        raise ValueError(
            option("calibration", label)
            + f" takes all of {listing(gone)}, and leaves none of it to score. Take fewer seconds."
        )
    shared = [block for block in remainders if block.duration >= shortest_row]
    if names := list(dict.fromkeys(block.label for block in shared if block.label in scored)):
        warn(
            f"The calibration shares its block with scored rows of {listing(map(repr, names))}. "
            "Those resemble it for that reason alone, which can raise the score. Report the score "
            "with " + option("access", "none") + " too, or calibrate on a block of its own.",
            stacklevel=3,
        )
    return recordings, label, starts


def with_calibration(recordings: list[Recording], calibration: Any, label: Any) -> list[Recording]:
    """Make blocks named `label` of the starts in `calibration`, if the recordings have them all."""
    present = labels_in(recordings)
    starts = starts_in(calibration, present)
    if not starts or not set(starts) <= set(present):
        return recordings
    return _split(recordings, starts, label)[0]


def calibration_blocks(recording: Recording, calibration: Any, label: Any) -> list[Block]:
    """Find the blocks with a label, or the starts such as "rest:30", and name them `label`."""
    (recording,) = with_calibration([recording], calibration, calibration)
    return [block._replace(label=label) for block in recording.blocks if block.label == calibration]


def labels_in(recordings: Sequence[Recording]) -> list[Any]:
    """List the labels of the blocks, each once."""
    return list(dict.fromkeys(block.label for one in recordings for block in one.blocks))


def describe_calibration(X: Windows) -> str:
    """Name what was set aside, within a sentence."""
    if not (starts := X._calibration_starts):
        return f"the block “{X.calibration_label}”"
    parts = [f"{seconds:g} s of “{name}”" for name, seconds in starts.items()]
    return f"the first {' and '.join(parts)} in each session"


def _split(
    recordings: list[Recording], starts: Starts, label: Any
) -> tuple[list[Recording], list[Block]]:
    """Take each session's first seconds. Also return what is left of the blocks that were cut."""
    wanted: dict[tuple[str, str], Starts] = defaultdict(lambda: dict(starts))
    result, remainders = [], []
    sample = 1 / recordings[0].sfreq
    for recording in recordings:
        blocks, own = [], wanted[recording.person]
        for block in recording.blocks:
            if own.get(block.label, 0.0) < sample:
                blocks.append(block)
                continue
            taken = min(own[block.label], block.duration)
            own[block.label] -= taken
            blocks.append(Block(block.onset, taken, label))
            if block.duration - taken >= sample:
                remainders.append(Block(block.onset + taken, block.duration - taken, block.label))
                blocks.append(remainders[-1])
        result.append(recording.with_blocks(blocks))
    _warn_of_shortfall(starts, wanted, sample)
    return result, remainders


def _warn_of_shortfall(
    starts: Starts, lacking: Mapping[tuple[str, str], Starts], sample: float
) -> None:
    # A session that has none at all is named by the stage that needs it.
    short = [
        f"{starts[name] - seconds:.3g} s of {name!r} for subject {subject}, session {session}"
        for (subject, session), own in lacking.items()
        for name, seconds in own.items()
        if seconds >= sample and own != starts
    ]
    if short:
        warn(f"The calibration is shorter than asked: {listing(short, 5, '; ')}.", stacklevel=5)
