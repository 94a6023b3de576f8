"""Short simulated recordings with blinks, and the truth behind them."""

from functools import cache

import numpy as np

import eegwork as ew


@cache
def blinking(clean=False, filtered=True):
    """Two subjects in the lab for 150 s at 128 Hz; the first 50 s are the baseline."""
    study = ew.datasets.make_nback_study(
        2,
        sessions=["lab"],
        block_duration=25,
        n_repeats=1,
        baseline_duration=50,
        sfreq=128,
        clean=clean,
    )
    return ew.Filter().fit_transform(study) if filtered else study


def remade(recording, data=None, **options):
    """The recording with other samples, or other arguments."""
    given = {
        "ch_names": recording.ch_names,
        "subject": recording.subject,
        "session": recording.session,
        "blocks": recording.blocks,
    }
    data = recording.data if data is None else data
    return ew.Recording(data, recording.sfreq, **(given | options))


def error_left(cleaned, given, truth):
    """The share of the artefacts' amplitude that remains; all are (..., samples) at Fz."""
    return np.std(cleaned - truth) / np.std(given - truth)
