import eegwork as ew
from tests.support.cases import Case
from tests.support.cases.core import ONE_CHANNEL
from tests.support.timefreq import heart_study


def windows_with_ecg():
    return ew.make_windows(heart_study(), 3.0, calibration="baseline")[:2]


CASES = [
    Case(lambda: ew.BandPower(method="multitaper"), "BandPower", {"bandwidth": 3.0}),
    Case(lambda: ew.BandPower(method="morlet"), "BandPower", {"n_cycles": 4.0}),
    Case(lambda: ew.features.PowerOverTime(["alpha"]), "PowerOverTime", {"step": 0.25}),
    Case(lambda: ew.features.ERD(["alpha"], baseline=(0, 1)), "ERD", {"db": True}),
    Case(lambda: ew.features.WaveletEnergy(), "WaveletEnergy", {"wavelet": "sym4"}),
    Case(
        lambda: ew.features.WaveletCoherence(["alpha"]),
        "WaveletCoherence",
        {"phase": True},
        expected_failures=ONE_CHANNEL,
    ),
    # np.asarray(X) holds no ECG; tests/features/test_heart.py gives it arrays and mne.Epochs.
    Case(
        lambda: ew.features.HeartRate(),
        "HeartRate",
        {"channels": ["Fz"], "no_beats": 0.0},
        windows_with_ecg,
        plain={"sfreq": 128.0, "channels": ["ch1"], "no_beats": 0.0},
        takes_arrays=False,
    ),
]
