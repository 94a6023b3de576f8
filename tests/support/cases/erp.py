import eegwork as ew
from tests.support.cases import Case
from tests.support.trials import toy_trials

CASES = [
    Case(
        lambda: ew.ERPAmplitude(),
        "ERPAmplitude",
        {"tmax": 0.4},
        lambda: toy_trials(2, n_trials=8)[:2],
        plain={"sfreq": 128.0, "channels": ["ch1"], "input_tmin": -0.2},
    ),
    Case(
        lambda: ew.ERPAmplitude(channels=["FCz", "Pz"], average=False, missing="interpolate"),
        "ERPAmplitude",
        {"polarity": "negative"},
        lambda: toy_trials(2, n_trials=8)[:2],
        plain=None,
    ),
]
