import numpy as np

import eegwork as ew
from tests.support.cases import Case, features

ONE_CHANNEL = {"check_fit2d_1feature": "one column becomes one channel, and this needs two"}
SINGLE = {"rtol": 1e-4, "atol": 1e-6}

CASES = [
    # On epochs, Filter and Resample cannot see the signal round them, so their edges differ.
    Case(lambda: ew.Filter(), "Filter", {"h_freq": 20.0}, takes_arrays=False),
    Case(
        lambda: ew.Resample(100.0),
        "Resample",
        {"sfreq": 64.0},
        plain={"input_sfreq": 128.0},
        takes_arrays=False,
    ),
    Case(
        lambda: ew.Rereference(), "Rereference", {"reference": "Cz"}, expected_failures=ONE_CHANNEL
    ),
    Case(lambda: ew.Epocher(1.5), "Epocher", {"duration": 1.0}),
    Case(lambda: ew.Epocher(baseline=(0, 0.5)), "Epocher", {"baseline": (0, 1.0)}),
    Case(lambda: ew.BandPower(), "BandPower", {"relative": True}),
    Case(lambda: ew.BandRatio(), "BandRatio", {"segment": 1.0}),
    Case(lambda: ew.PeakFrequency(), "PeakFrequency", {"prominence": 30.0}),
    Case(
        lambda: ew.ThetaAlphaIndex(),
        "ThetaAlphaIndex",
        {"parietal": ["Oz"]},
        plain={"sfreq": 128.0, "frontal": ["ch1"], "parietal": ["ch1"]},
    ),
    Case(
        lambda: ew.EyeActivity(),
        "EyeActivity",
        {"horizontal": ["Fz", "Cz"]},
        plain={"sfreq": 128.0, "vertical": ["ch1"]},
    ),
    Case(lambda: ew.Aperiodic(), "Aperiodic", {"skip": (7.0, 14.0)}),
    Case(lambda: ew.FunctionFeature(np.std), "FunctionFeature", {"func": np.var}),
    Case(lambda: ew.PLV(), "PLV", {"width": 2.0}, expected_failures=ONE_CHANNEL, **SINGLE),
    Case(lambda: ew.Coherence(), "Coherence", {"summary": "peak"}, expected_failures=ONE_CHANNEL),
    Case(lambda: ew.PAC(), "PAC", {"n_bins": 9}, **SINGLE),
    Case(lambda: ew.SubjectZScore(), "SubjectZScore", {"by": None}, features, plain={"by": None}),
]
