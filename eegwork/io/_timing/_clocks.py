"""Joining Unix time, in which muse-lsl stamps its EEG, and the LSL clock that tasks use."""

from pathlib import Path

import numpy as np

from eegwork.io._numbers import unix_scale
from eegwork.io._source import Mark

UNIX_OFFSET = "unix_minus_lsl"  # in the description of the n-back task's stream, in seconds
MOST_DOUBT = 0.5  # seconds either way; a join that is less sure is not made
_NEXT_TIME = "Next time, start muselsl stream with --lsltime."


def is_unix(stamp: float) -> bool:
    """Tell whether seconds count from 1970."""
    return unix_scale(stamp) == 1


def shifted(marks: list[Mark], seconds: float) -> list[Mark]:
    """Move marks to another clock."""
    return [mark._replace(time=mark.time + seconds) for mark in marks]


def offset_by_order(
    stamps: np.ndarray, chunk_ends: list[int], moments: list[tuple[float, int]], problems: list[str]
) -> float | None:
    """Tell the EEG's clock minus the recorder's from the order in which an XDF file was written.

    `moments` are readings of the recorder's clock, each with the count of EEG chunks before it.
    Those chunks were stamped earlier than that moment, and the next one ends later.
    """
    last = stamps[np.clip(np.array(chunk_ends) - 1, 0, len(stamps) - 1)]
    within = [(now, count) for now, count in moments if 0 < count < len(last)]
    if len(within) >= 3:
        low = np.percentile([last[count - 1] - now for now, count in within], 90)
        high = np.percentile([last[count] - now for now, count in within], 10)
    elif len(moments) > 1:  # then only: the EEG began before the first, and ended after the last
        low, high = stamps[0] - min(moments)[0], stamps[-1] - max(moments)[0]
    else:
        return None
    if (doubt := abs(high - low) / 2) > MOST_DOUBT:
        return None
    problems.append(
        "Its EEG is stamped in Unix time and its markers on LSL's clock. They were joined by the "
        f"recorder's own readings of the clock, to within about {max(doubt, 0.05):.2f} s: enough "
        f"for blocks, but not for ERPs. {_NEXT_TIME}"
    )
    return float(low + high) / 2


def by_last_change(
    path: Path, log: list[Mark], stamps: np.ndarray, problems: list[str]
) -> list[Mark]:
    """Put a log of the n-back task on Unix time, if it was last written while the EEG ran.

    The task writes each marker at once, so the file's date is the time of its last one.
    """
    moved = shifted(log, path.stat().st_mtime - log[-1].time)
    is_own = log[-1].text in ("end_block", "baseline_end")
    if not (is_own and stamps.min() <= moved[0].time and moved[-1].time <= stamps.max()):
        return log
    problems.append(
        f"Its EEG is stamped in Unix time and {path.name} on LSL's clock. They were joined by the "
        "time at which the log was last written. That can be off by a few seconds if the task was "
        f"broken off or the log copied, so do not use it for ERPs. {_NEXT_TIME}"
    )
    return moved
