import pytest

import eegwork as ew
from tests.support.cases import Case

QUICK = {"max_epochs": 1, "progress": False, "random_state": 0}
# scikit-learn's tables have too few rows to hold any out.
PLAIN = {"sfreq": 128.0, "validation": None}


def network(name, **options):
    def make():
        pytest.importorskip("torch")
        # Without validation: an array has no subjects, so other rows would be held out.
        return getattr(ew.deep, name)(**QUICK, validation=None, **options)

    return make


CASES = [
    Case(lambda: ew.EpochScaler(), "EpochScaler", {"method": "robust"}),
    Case(
        network("TripletEncoder"),
        "TripletEncoder",
        {"distance": "cosine"},
        plain=PLAIN,
        rtol=1e-4,
        atol=1e-5,
    ),
    Case(
        network("EEGNetClassifier"),
        "EEGNetClassifier",
        {"dropout": 0.1},
        plain=PLAIN,
        rtol=1e-4,
        atol=1e-5,
    ),
]
