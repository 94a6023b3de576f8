"""Time-frequency figures, features and tests, on one simulated person.

The figure is saved as time_frequency.png in the current folder.
"""

import matplotlib.pyplot as plt

import eegwork as ew
from eegwork import dsp, features, plot

(raw,) = ew.datasets.make_nback_study(
    1, sessions=["lab"], block_duration=30, n_repeats=1, baseline_duration=0, clean=True
)
stage = ew.Filter(1, 80).fit(raw)
recording = stage.transform(raw)
hard = next(block for block in recording.blocks if block.label == "3-back")
excerpt = {"tmin": hard.onset, "tmax": hard.onset + 8}

figure, axes = plt.subplot_mosaic(
    [["stft", "stft"], ["cwt", "coherence"], ["pac", "filter"]],
    figsize=(12, 10),
    layout="constrained",
)
plot.spectrogram(recording, "Fz", segment=2.0, h_freq=20, ax=axes["stft"])
plot.scalogram(recording, "Pz", **excerpt, ax=axes["cwt"])
plot.wavelet_coherence(recording, "Fz-Cz", **excerpt, ax=axes["coherence"])
plot.comodulogram(recording, "Fz", amplitude_freqs=range(24, 66, 2), ax=axes["pac"])
plot.filter_response(stage, ax=axes["filter"])
figure.savefig("time_frequency.png", dpi=100)

# Windows that do not overlap, since the tests below take them as independent trials.
X, y, _ = ew.make_windows(recording, duration=3.0, overlap=0)
stages = [
    ew.BandPower(["theta"], method="multitaper", channels=["Fz"]),
    features.WaveletEnergy(levels=["7.81to15.6Hz"], channels=["Pz"]),
    features.WaveletCoherence(["theta"], pairs=["Fz-Cz"]),
]
first, *others = (stage.fit_transform(X) for stage in stages)
print("Simulated data, means by load:", first.join(others).groupby(y).mean().round(2), sep="\n")

fz, cz = X.ch_names.index("Fz"), X.ch_names.index("Cz")
plv = dsp.plv_test(X, X.sfreq, ["theta"], pairs=[(fz, cz)])
print(
    f"Theta PLV of Fz and Cz across windows: {plv.value.item():.2f}, by chance "
    f"{plv.chance.item():.2f}, p = {plv.p.item():.3f}. Here one source reaches both."
)
pac = dsp.pac_test(recording.data[[fz]], recording.sfreq, n_permutations=199)
print(f"Theta-gamma coupling at Fz: z = {pac.z.item():.1f}, p = {pac.p.item():.3f}")
