"""Finding the recordings of a study that are in another unit than the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._inputs import is_array
from eegwork._core._mapping import in_microvolts
from eegwork._core._rows import Rows
from eegwork._errors import option, remedy
from eegwork._validation import listing
from eegwork.data._amplitude import FAINTEST, LOUDEST, PIECES, amplitude
from eegwork.data._mne import channels_of, is_epochs
from eegwork.data._recording import UNKNOWN
from eegwork.data._study import amplitude_at
from eegwork.data._windows import Windows

OUT_OF_LINE = 100.0  # units differ by 1,000, and people, headsets and caps by up to 30


def unit_faults(X: Any, rows: Rows) -> list[str]:
    """Say which recordings have an amplitude far from the others', or from that of any EEG."""
    if not in_microvolts(X):
        return []
    found = {name: size for name, size in _amplitudes(X, rows) if size > 0}
    sizes = np.array(list(found.values()))
    possible = (sizes >= FAINTEST) & (sizes <= LOUDEST)
    if not len(sizes):
        return []
    # The lower median is one of the sizes, even where half of the study is wrong.
    usual = np.quantile(sizes[possible] if possible.any() else sizes, 0.5, method="lower")
    fix = "Check the unit: give " + remedy(
        python="unit= (--unit) where it is read, or to Recording.", shell=option("unit") + "."
    )
    odd = [
        f"{name} has {size:.2g} µV"
        for name, size in found.items()
        if not 1 / OUT_OF_LINE < size / usual < OUT_OF_LINE
    ]
    if odd:
        return [
            f"The amplitude of the EEG is {usual:.2g} µV in the rest of the study, but "
            f"{listing(odd, 5, '; ')}. That can distort the score of every subject. " + fix
        ]
    if isinstance(X, Windows) and not possible.any():
        return [f"The amplitude of the signal is {usual:.2g} µV, which EEG does not have. " + fix]
    return []


def _amplitudes(X: Any, rows: Rows) -> Iterator[tuple[str, float]]:
    """Name each recording, or each subject's epochs, with its amplitude in microvolts."""
    if isinstance(X, Windows):
        for recording, _, starts in X.calibration.by_recording():
            yield recording.describe(), amplitude_at(recording, starts)
        for recording, own, starts in X.by_recording():
            for subject in pd.unique(rows.subject[own]):
                name = f"subject {subject}" if rows.by_groups else recording.describe()
                yield name, amplitude_at(recording, starts[rows.subject[own] == subject])
    elif is_epochs(X) or (is_array(X) and getattr(X, "ndim", 0) == 3):
        for (subject, session), own in rows.people("session").items():
            some = own[:: -(-len(own) // PIECES)]
            if is_epochs(X):
                picks = channels_of(X, ("eeg",))[0]
                epochs = 1e6 * X[some].get_data(picks=picks, verbose="error")
            else:
                epochs = np.asarray(X[some], dtype=float)
            name = f"subject {subject}" + ("" if session == UNKNOWN else f", session {session}")
            # The rate of an array is not known, so each epoch counts as one second.
            signal = epochs.reshape(-1, epochs.shape[2])
            yield name, amplitude(signal, signal.shape[1], np.zeros(1, dtype=int))
