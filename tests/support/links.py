"""A wireless link: a known signal goes in, and rows with arrival stamps come out."""

from types import SimpleNamespace

import numpy as np

COUNTERS = ("none", "samples", "samples, wrapping", "packets", "packets, wrapping")
STAMPS = ("each row on arrival", "one for each packet", "dated back by the rate")


def transmit(seed, *, seconds=40, **fixed):
    """Draw a link and send through it. `index` numbers the samples that arrive."""
    rng = np.random.default_rng(seed)
    link = SimpleNamespace(
        sfreq=int(rng.choice([125, 128, 200, 250, 256, 500])),
        packet=int(rng.choice([1, 2, 4, 8, 12, 25])),
        jitter=float(rng.choice([0, 0.001, 0.004, 0.01])),
        counter=str(rng.choice(COUNTERS)),
        stamping=str(rng.choice(STAMPS)),
        n_losses=int(rng.integers(4)),
        burst=float(rng.choice([0, 0, 0.1, 0.48])),
    )
    vars(link).update(fixed)
    link.true_rate = link.sfreq * (1 + rng.uniform(-1e-3, 1e-3))
    burst = link.packet * max(round(link.burst * link.sfreq / link.packet), 1)  # in samples
    index = np.arange(seconds * link.sfreq // burst * burst)
    link.losses = {}  # the count, by the first sample that is lost
    for second in sorted(rng.choice(np.arange(6, seconds - 10, 8), link.n_losses, replace=False)):
        # Without a counter, only a loss that stands out from the jitter can be seen.
        length = rng.uniform(0.3, 2) if link.counter == "none" else rng.choice([0.05, 0.2, 1.5])
        first, count = (
            second * link.sfreq // burst * burst,
            burst * int(np.ceil(length * link.sfreq / burst)),
        )
        link.losses[int(first)] = count
        index = index[(index < first) | (index >= first + count)]

    number, place = np.divmod(index, burst)
    arrival = ((np.arange(number[-1] + 1) + 1) * burst - 1) / link.true_rate
    arrival = np.maximum.accumulate(arrival + rng.exponential(link.jitter, len(arrival)))[number]
    link.stamps = (
        arrival
        + {
            STAMPS[0]: place * 1e-5,
            STAMPS[1]: place // link.packet * 1e-5,
            STAMPS[2]: (place - burst + 1) / link.sfreq,
        }[link.stamping]
    )
    counts = index // link.packet if link.counter.startswith("packets") else index
    link.counts = (counts + rng.integers(256)) % (256 if "wrapping" in link.counter else 2**31)
    link.index, link.rng = index, rng
    link.signal = np.round(20 * np.sin(index * 2 * np.pi * 10 / link.sfreq) + index % 7, 3)
    return link
