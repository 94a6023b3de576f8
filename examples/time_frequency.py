"""Time and frequency
==================

Spectrograms, wavelets and coupling, as figures, features and tests, on one simulated person. Needs
the extra ``wavelets``.
"""

# sphinx_gallery_thumbnail_number = 2

import matplotlib.pyplot as plt
import numpy as np

import eegwork as ew
from eegwork import dsp, features, plot

# %%
# A filter
# --------
# Of three tones, a band-pass of 7 to 10 Hz leaves the one at 9 Hz.

time = np.arange(2500) / 250
tones = sum(10 * np.sin(2 * np.pi * freq * time) for freq in (4, 9, 17))
freqs, amplitude, phase = dsp.spectrum(dsp.filter_signal(tones, 250, 7, 10), 250, window="hann")
print(f"The peak lies at {freqs[amplitude.argmax()]} Hz.")
plot.filter_response(ew.Filter(7, 10), sfreq=250)

# %%
# Power over time
# ---------------
# A figure takes a recording, epochs (whose mean it draws), or an array with ``sfreq=``. A
# recording's blocks are named, and its bad spans are grey.

(raw,) = ew.datasets.make_nback_study(
    1, sessions=["lab"], block_duration=30, n_repeats=1, baseline_duration=0, clean=True
)
recording = ew.Filter(1, 80).fit_transform(raw)
plot.spectrogram(recording, "Fz", segment=2.0, h_freq=20)

# %%
# The pale area is the cone of influence, where a wavelet reaches past the signal's end.

hard = next(block for block in recording.blocks if block.label == "3-back")
excerpt = {"tmin": hard.onset, "tmax": hard.onset + 8}
plot.scalogram(recording, "Pz", **excerpt)

# %%
# Coupling
# --------
# An arrow points right where two channels are in phase, and up where the first leads by a quarter
# cycle.

plot.wavelet_coherence(recording, "Fz-Cz", **excerpt)

# %%
plot.comodulogram(recording, "Fz", amplitude_freqs=range(24, 66, 2))

# %%
# Features
# --------
# These windows do not overlap, since the tests below take them as independent trials.

X, y, _ = ew.make_windows(recording, duration=3.0, overlap=0)
print("Wavelet levels:", *dsp.wavelet_bands(X.sfreq))
stages = [
    ew.BandPower(["theta"], method="multitaper", channels=["Fz"]),
    features.WaveletEnergy(levels=["7.81to15.6Hz"], channels=["Pz"]),
    features.WaveletCoherence(["theta"], pairs=["Fz-Cz"]),
]
first, *others = (stage.fit_transform(X) for stage in stages)
print(first.join(others).groupby(y).mean().round(2))

# %%
# Event-related desynchronisation is measured on trials: as a table for a classifier, or as the
# usual curve.

trials, _, _ = ew.make_trials(recording, {"stimulus/nontarget": 0}, tmin=-0.8, tmax=1.0)
table = features.ERD(baseline=(-0.6, -0.2), tmin=0.2, tmax=0.8, db=True).fit_transform(trials)
course = dsp.erd(trials, trials.sfreq, baseline=(-0.6, -0.2), input_tmin=trials.tmin, average=True)
print(table.shape, course.shape)  # trials by columns; channels by bands by samples

# %%
# Is the coupling above chance?
# -----------------------------

fz, cz = X.ch_names.index("Fz"), X.ch_names.index("Cz")
plv = dsp.plv_test(X, X.sfreq, ["theta"], pairs=[(fz, cz)])
print(
    f"Theta PLV of Fz and Cz across windows: {plv.value.item():.2f}, by chance "
    f"{plv.chance.item():.2f}, p = {plv.p.item():.3f}. Here one source reaches both."
)
pac = dsp.pac_test(recording.data[[fz]], recording.sfreq, n_permutations=199)
print(f"Theta-gamma coupling at Fz: z = {pac.z.item():.1f}, p = {pac.p.item():.3f}")
plt.show()
