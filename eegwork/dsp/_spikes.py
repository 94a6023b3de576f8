"""Finding spikes of one or two samples, which hardly show in any band's amplitude."""

import numpy as np

SMALLEST = 50.0  # microvolts, out and back
STANDS_OUT = 4.0  # times any other step near it; muscle and hum have many large steps
NEAR = 0.1  # seconds on each side


def find_spikes(data: np.ndarray, sfreq: float) -> list[tuple[int, int]]:
    """List the (channel, sample) at which `data` (channels, samples) in µV leaps out and back."""
    near = max(round(NEAR * sfreq), 3)
    found = []
    for channel, signal in enumerate(data):
        steps = np.diff(signal)
        sizes = np.abs(steps)
        if len(sizes) < 2 * near or sizes.max() < SMALLEST:
            continue
        least = max(SMALLEST, STANDS_OUT * np.median(sizes[:: 1 + 2 * (len(sizes) // 5000)]))
        leaps = np.flatnonzero(sizes > least)
        padded = np.pad(sizes, near + 2)
        for width in (1, 2):
            out = leaps[leaps + width < len(steps)]
            out = out[(sizes[out + width] > least) & (steps[out] * steps[out + width] < 0)]
            others = np.zeros(len(out))
            for offset in (*range(-near, 0), *range(width + 1, width + near + 1)):
                others = np.maximum(others, padded[out + offset + near + 2])
            alone = np.minimum(sizes[out], sizes[out + width]) > STANDS_OUT * others
            found += [(channel, sample + 1) for sample in out[alone].tolist()]
    return sorted(set(found))
