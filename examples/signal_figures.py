"""Figures of the signal
=====================

What ICA removes, and how spectra, scalp maps and connectivity change with load, in a simulated
study. These need no model. Intervals and tests are over subjects.
"""

# sphinx_gallery_thumbnail_number = 3

import matplotlib.pyplot as plt

import eegwork as ew

study = ew.datasets.make_nback_study(
    10, sessions=["lab"], block_duration=20, n_repeats=1, baseline_duration=0, sfreq=128
)
filtered = ew.Filter().fit_transform(study)

# %%
# Blinks, before and after ICA
# ----------------------------

cleaner = ew.ICACleaner().fit(filtered)
ew.plot.ica_components(cleaner, filtered[0])

# %%
# Spectra
# -------

X, y, groups = ew.make_windows(cleaner.transform(filtered))
ew.plot.spectra(X, y, channels=["Pz", "Oz"], h_freq=30)

# %%
# Topographic maps
# ----------------
# A band is a name, or its edges in Hz. ``levels=`` chooses the two levels to compare.

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="compressed")
ew.plot.topomap(X, y, (4, 7), levels=("0-back", "2-back"), ax=left)
ew.plot.topomap(X, y, "alpha", ax=right)

# %%
# Connectivity
# ------------
# Given the signal, it measures the PLV. Given a feature table, it draws that table's measure.

coherence = ew.Coherence().fit_transform(X)
ew.plot.connectivity(coherence, y, "theta", method="fdr_bh")

# %%
# One feature at each level
# -------------------------

ew.plot.feature_by_load(X, y, "power_theta_Fz")
plt.show()
