"""Stretches of a recording's time, in seconds, and their edges in samples."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from eegwork._validation import check_number


class Block(NamedTuple):
    """A labelled stretch; onset and duration in seconds."""

    onset: float
    duration: float
    label: Any


class Event(NamedTuple):
    """A named moment; onset in seconds."""

    onset: float
    name: Any


class BadSpan(NamedTuple):
    """A stretch that no window may touch. With a duration of 0 it is a gap between two samples."""

    onset: float
    duration: float
    reason: str


def to_sample(seconds: float, sfreq: float) -> int:
    """Return the nearest sample. Halves go up, so that equal durations keep equal lengths."""
    return math.floor(seconds * sfreq + 0.5 + 1e-6)


def sample_edges(span: Block | BadSpan, sfreq: float) -> tuple[int, int]:
    """Return a span's first sample, and the one after its last."""
    return to_sample(span.onset, sfreq), to_sample(span.onset + span.duration, sfreq)


def stretches(bad_spans: Iterable[BadSpan], sfreq: float, n_times: int) -> list[tuple[int, int]]:
    """Cut the samples at every edge of a bad span; the pieces, good and bad, cover them all."""
    cuts = {min(edge, n_times) for span in bad_spans for edge in sample_edges(span, sfreq)}
    return list(pairwise(sorted({0, n_times, *cuts})))


def good_mask(bad_spans: Iterable[BadSpan], sfreq: float, n_times: int) -> np.ndarray:
    """Tell for each sample whether it lies outside every bad span."""
    good = np.ones(n_times, dtype=bool)
    for span in bad_spans:
        good[slice(*sample_edges(span, sfreq))] = False
    return good


def true_runs(mask: np.ndarray) -> np.ndarray:
    """Return the (start, stop) of each run of True, in an array of shape (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def check_blocks(blocks: Iterable[Any], length: float, sfreq: float) -> tuple[Block, ...]:
    """Validate (onset, duration, label) triples against a recording of `length` seconds."""
    checked = []
    for item in blocks:
        onset, duration, label = _unpack(item, "block", ("onset_s", "duration_s", "label"), (3,))
        label = label.item() if isinstance(label, np.generic) else label
        if not isinstance(label, str | int | float) or label != label:
            raise ValueError(f"The block {item!r} needs a label that is text or a number.")
        block = Block(
            check_number(f"The onset of block {label!r}", onset, at_least=0),
            check_number(f"The duration of block {label!r}", duration, above=0),
            label,
        )
        if block.onset + block.duration > length + 1.5 / sfreq:
            raise ValueError(
                f"Block {label!r} ends at {block.onset + block.duration:g} s, after the "
                f"recording's {length:g} s. Blocks are (onset, duration, label), in seconds from "
                "the first sample."
            )
        checked.append(block)
    return tuple(sorted(checked, key=lambda block: block.onset))


def check_events(events: Iterable[Any], length: float) -> tuple[Event, ...]:
    """Validate (onset, name) pairs against a recording of `length` seconds."""
    checked = []
    for item in events:
        onset, name = _unpack(item, "event", ("onset_s", "name"), (2,))
        onset = check_number(
            f"The onset of event {name!r}, in seconds,", onset, at_least=0, at_most=length
        )
        checked.append(Event(onset, name.item() if isinstance(name, np.generic) else name))
    return tuple(sorted(checked, key=lambda event: event.onset))


def check_bad_spans(spans: Iterable[Any], length: float) -> tuple[BadSpan, ...]:
    """Validate (onset, duration[, reason]) tuples; a span may run to the end but not beyond."""
    checked = []
    for item in spans:
        onset, duration, *reason = _unpack(
            item, "bad span", ("onset_s", "duration_s", "reason"), (2, 3)
        )
        onset = check_number("The onset of a bad span", onset, at_least=0, at_most=length)
        duration = check_number("The duration of a bad span", duration, at_least=0)
        checked.append(BadSpan(onset, min(duration, length - onset), str((*reason, "bad")[0])))
    return tuple(sorted(checked))


def _unpack(item: Any, what: str, fields: tuple[str, ...], sizes: tuple[int, ...]) -> tuple:
    if isinstance(item, str) or not hasattr(item, "__len__") or len(item) not in sizes:
        raise ValueError(f"Each {what} must be ({', '.join(fields)}); got {item!r}.")
    return tuple(item)
