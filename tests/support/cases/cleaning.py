from functools import cache

import eegwork as ew
from eegwork.preprocessing import ASRCleaner, AutoRejectRepair, InterpolateBadChannels
from tests.support.blinks import remade
from tests.support.cases import Case
from tests.support.signals import noise, toy_study


@cache
def with_pops():
    """One subject, whose Cz pops every 6 s."""
    (recording,) = toy_study(1, seconds=6.0)
    data = recording.data.copy()
    for start in range(900, recording.n_times - 20, 768):
        data[1, start : start + 20] += 30 * noise(20, seed=start)
    return ew.make_windows(remade(recording, data), 1.0, 0.0, calibration="baseline")[:2]


# scikit-learn's arrays have no channel names, without which nothing can be interpolated, and hold
# too little signal for ASR. Each stage's own tests give it arrays.
CASES = [
    Case(lambda: ASRCleaner(), "ASRCleaner", {"cutoff": 1000}, with_pops, None, takes_arrays=False),
    Case(lambda: AutoRejectRepair(), "AutoRejectRepair", {"max_rows": 10}, with_pops, None),
    Case(
        lambda: InterpolateBadChannels(["Cz"], restore=["FCz"]),
        "InterpolateBadChannels",
        {"bads": ["Pz"]},
        with_pops,
        plain={"sfreq": 128.0, "bads": None, "restore": None, "detect": False},
    ),
]
