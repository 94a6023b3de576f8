"""The estimators that tests/test_common.py runs.

Each module here has a list `CASES`. The common test fails if a public estimator is in none.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import eegwork as ew
from tests.support.signals import toy_windows


def windows():
    """(X, y): 3 subjects with a calibration block, rows of 3 s, Fz Cz Pz Oz at 128 Hz."""
    X, y, _ = toy_windows(3, seconds=7.5)
    return X, y


def features():
    """(X, y): the band power of `windows`, as a table with its index."""
    X, y = windows()
    return ew.BandPower().fit_transform(X), y


@dataclass
class Case:
    # Makes the estimator. A function, so that an extra is imported only when the case runs.
    make: Callable[[], Any]
    # The class's name.
    name: str
    # Parameters that must change the output on `data`.
    change: dict
    # Makes (X, y).
    data: Callable[[], tuple] = windows
    # Parameters with which it runs scikit-learn's checks on plain arrays: tables as they are, or,
    # for a stage of EEG, turned into epochs of 2 s at 128 Hz with 1 to 10 unnamed channels.
    # None if it cannot work without subject IDs; then only the checks that need no data run.
    plain: dict | None = field(default_factory=lambda: {"sfreq": 128.0})
    # scikit-learn's checks that must fail, beyond those of its kind, each with the reason.
    expected_failures: dict = field(default_factory=dict)
    # Whether a stage of EEG also takes mne.Epochs and arrays, with the same result as for Windows.
    takes_arrays: bool = True
    # The tolerance between a row alone and in a batch, and between kinds of input.
    rtol: float = 1e-7
    atol: float = 1e-9


def all_cases():
    modules = (
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    )
    return [case for module in modules for case in module.CASES]
