"""Running an array function on each stretch of a recording, so that nothing crosses a gap."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from eegwork._core._compute import CHUNK_BYTES
from eegwork._core._mapping import cut
from eegwork.data._recording import Recording


def map_stretches(
    recording: Recording, function: Callable[[np.ndarray], np.ndarray]
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Yield each stretch's start and stop, and `function` of its samples, EOG and ECG included.

    Stretches of one length, such as epochs that stand end to end, go through in batches.
    """
    samples = recording.all_data
    starts_by_length = defaultdict(list)
    for start, stop in recording.stretches():
        starts_by_length[stop - start].append(start)
    for length, every in starts_by_length.items():
        size = max(CHUNK_BYTES // (8 * len(samples) * length), 1)
        for starts in (every[first : first + size] for first in range(0, len(every), size)):
            if len(starts) == 1:
                batch = samples[np.newaxis, :, starts[0] : starts[0] + length]
            else:
                batch = cut(samples, np.array(starts), length)
            for start, result in zip(starts, function(batch), strict=True):
                yield start, start + length, result
