"""Real EEG for comparisons with other implementations, read with MNE alone."""

import mne
import numpy as np


def eegmat_epochs(shared_data, name="Subject03_1.edf", count=16, seconds=5):
    """Epochs of 8 channels at 500 Hz, in microvolts."""
    raw = mne.io.read_raw_edf(shared_data / "eegmat" / name, verbose="error")
    data = raw.get_data(stop=count * seconds * 500, units="uV")[:8]
    return np.stack(np.split(data, count, axis=1))
