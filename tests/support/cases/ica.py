import eegwork as ew
from tests.support.cases import Case


def blinking():
    study = ew.datasets.make_nback_study(
        2, sessions=["lab"], block_duration=12, n_repeats=1, baseline_duration=12, sfreq=128
    )
    return ew.make_windows(study, 3.0, 0.0, calibration="baseline")[:2]


CASES = [
    # Arrays have no recordings, so they get one ICA in all: tests/preprocessing/test_ica.py.
    Case(lambda: ew.ICACleaner(), "ICACleaner", {"max_remove": 0}, blinking, takes_arrays=False)
]
