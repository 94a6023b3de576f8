"""Single stages in an MNE workflow
================================

Single stages inside a workflow that is built on MNE, or on plain arrays.
"""

import mne
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import eegwork as ew

mne.set_log_level("warning")
raw = ew.datasets.make_nback_study(1, block_duration=30)[0].to_raw()  # stands in for your own

# A Raw goes in, and a Raw comes out.
raw = ew.ICACleaner().fit_transform(raw.filter(1, 40))

levels = {"0-back": 0, "3-back": 3}
events, _ = mne.events_from_annotations(raw, levels, chunk_duration=3.0)
epochs = mne.Epochs(raw, events, levels, tmin=0, tmax=2.9, baseline=None, preload=True)

# Epochs go in, and a table with named columns comes out.
print(ew.BandPower(["theta", "alpha"], channels=["Fz", "Pz"]).fit_transform(epochs).describe())

# An array in microvolts goes in, and an array comes out.
model = make_pipeline(
    ew.BandPower(sfreq=raw.info["sfreq"]), LinearDiscriminantAnalysis("lsqr", shrinkage="auto")
)
y = epochs.events[:, 2]
halves = [(y[:row] == y[row]).sum() < (y == y[row]).sum() / 2 for row in range(len(y))]
scores = cross_val_score(model, epochs.get_data(units="uV"), y, groups=halves, cv=GroupKFold(2))
print(f"Simulated data, one person, trained on their other blocks: accuracy {scores.mean():.2f}")
