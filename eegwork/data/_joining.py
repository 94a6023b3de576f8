"""Joining the rows of several Windows."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegwork._validation import listing
from eegwork._warnings import warn
from eegwork.data._recording import Recording
from eegwork.data._slots import Slots
from eegwork.data._study import check_alike

_WIDEST_FIRST = ("batch", "online", "calibration")
_ALIKE = {
    "duration": "length in seconds",
    "slot_duration": "length as cut",
    "tmin": "start from their onset",
    "step": "step",
}


def joined_fields(parts: Sequence[Any]) -> dict[str, Any]:
    """Return the fields in which the joined Windows differ from the first of `parts`."""
    check_alike([part.recordings[0] for part in parts])
    for name, words in _ALIKE.items():
        if len(values := dict.fromkeys(getattr(part, name) for part in parts)) > 1:
            raise ValueError(
                f"These Windows differ in their {words}: {listing(map(str, values))}. Cut them "
                "with the same options."
            )
    labels = {part.calibration_label for part in parts} - {None}
    if len(labels) > 1:
        raise ValueError(
            f"These Windows have different calibration blocks: {listing(map(repr, labels))}. Give "
            "those one label, with Recording.with_blocks."
        )
    _warn_of_shared_ids(parts)

    sources: dict[Any, Recording] = {}
    blocks: dict[tuple[int, int], int] = {}

    def renumbered(part: Any, slots: Slots) -> Slots:
        places = []
        for recording in part.recordings:
            key = (recording.digest, recording.person, recording.blocks)
            sources.setdefault(key, recording.match_channels(parts[0].ch_names))
            places.append(list(sources).index(key))
        # Subsets of one X share their recordings as objects, and then their blocks' numbers too.
        own = zip(slots.source.tolist(), slots.block.tolist(), strict=True)
        numbers = [blocks.setdefault((id(part.recordings[s]), b), len(blocks)) for s, b in own]
        source = np.array(places, dtype=np.int64)[slots.source]
        return Slots(source, slots.start, np.array(numbers, dtype=np.int64), slots.onset)

    slots = Slots.join([renumbered(part, part._slots) for part in parts])
    calibration = Slots.join([renumbered(part, part._calibration) for part in parts])
    twice = pd.MultiIndex.from_arrays([calibration.source, calibration.start]).duplicated()
    kinds = {part._sessions_are for part in parts}
    used = {part._access for part in parts}
    return {
        "sources": tuple(sources.values()),
        "slots": slots,
        "calibration": calibration.take(~twice),
        "calibration_label": next(iter(labels), None),
        "calibration_starts": next(filter(None, (p._calibration_starts for p in parts)), None),
        "sessions_are": kinds.pop() if len(kinds) == 1 else None,
        "events": tuple(dict.fromkeys(name for part in parts for name in part.event_names)),
        "access": next((level for level in _WIDEST_FIRST if level in used), "none"),
        "left_out": tuple(dict.fromkeys(line for part in parts for line in part._left_out)),
    }


def _warn_of_shared_ids(parts: Sequence[Any]) -> None:
    sets = {
        (recording.person, frozenset(r.id for r in part.recordings if r.person == recording.person))
        for part in parts
        for recording in part.recordings
    }
    counts = Counter(person for person, _ in sets)
    if shared := sorted({person[0] for person, count in counts.items() if count > 1}):
        warn(
            f"Subject {listing(shared)} has different recordings, under the same session, in more "
            "than one of these Windows, and now counts as one person. If two studies use the same "
            "IDs, rename them first, with Recording.with_info(subject=...).",
            stacklevel=4,
        )
