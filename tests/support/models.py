"""Small fitted models, and a new person for them to score."""

from functools import cache
from pathlib import Path

import numpy as np
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.adaptation import LogisticRegression

SFREQ = 128.0


@cache
def study():
    """Three subjects: 20 s of baseline, then four blocks of 10 s. The last one is never fitted."""
    return ew.datasets.make_nback_study(
        3, sessions=["lab"], block_duration=10, n_repeats=1, baseline_duration=20, sfreq=SFREQ
    )


def new_person(**changes):
    """The last subject, with any argument of Recording changed."""
    old = study()[-1]
    fields = ("data", "sfreq", "ch_names", "subject", "session", "blocks", "events")
    return ew.Recording(**{**{name: getattr(old, name) for name in fields}, **changes})


def with_samples(rows, start, stop, value, **changes):
    """The new person, with `value` in some channels from `start` to `stop` seconds."""
    data = np.array(study()[-1].data)
    data[rows, round(start * SFREQ) : round(stop * SFREQ)] = value
    return new_person(data=data, **changes)


def training(**options):
    return ew.make_windows(study()[:-1], calibration="baseline", **options)[:2]


@cache
def fitted(recipe="riemann", access="none"):
    return ew.make_workload_pipeline(recipe, access, 0).fit(*training())


def small(*middle, last=None):
    """An unfitted pipeline on band power, with more steps before the classifier."""
    last = LogisticRegression(C=0.1) if last is None else last
    return make_pipeline(ew.Filter(), ew.Epocher(), ew.BandPower(), *middle, last)


def write(recording, path):
    """Save a recording with its blocks, under a name that ends in _raw.fif."""
    Path(path).parent.mkdir(exist_ok=True)
    recording.to_raw().save(path, fmt="double", verbose="error")
    return str(path)


def shares(table):
    """The probabilities of the windows that were scored."""
    return table.query("status == 'ok'").filter(like="proba_").to_numpy()
