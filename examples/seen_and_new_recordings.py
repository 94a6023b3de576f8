"""An encoder on seen and new recordings
=====================================

A triplet encoder scores well on the recordings that it has seen, and far worse on a new one.

One simulated person does four levels of the n-back task on three days. The effect of load is set
weak and the drift strong, so this shows how the gap arises, and not how large it is on real EEG.
Needs the extra ``deep``.
"""

# sphinx_gallery_thumbnail_number = 2

import warnings

import matplotlib.pyplot as plt
import numpy as np

import eegwork as ew

days = ("day 1", "day 2", "day 3")
study = ew.datasets.make_nback_study(
    1,
    sessions=days,
    block_duration=60,
    n_repeats=1,
    baseline_duration=0,
    sfreq=64,
    effect=0.3,
    drift=3,
)
X, y, _ = ew.make_windows(study, duration=2, step=1)

new = (X.meta["session"] == "day 3").to_numpy()
seen = ~new & (np.random.default_rng(0).random(len(X)) < 0.25)  # the leaky split: random windows
train = ~new & ~seen

pipe = ew.make_workload_pipeline("triplet", random_state=0)
pipe.set_params(resample="passthrough", filter__h_freq=30, encoder__validation=None)
pipe.set_params(encoder__dropout=0.1, encoder__max_epochs=30, encoder__progress=False)
pipe.fit(X[train], y[train])

# The leak is the point here, so its warning is switched off.
warnings.simplefilter("ignore", ew.evaluation.LeakageWarning)
print("Accuracy on four levels (chance 0.25)")
print(f"  other windows of the training recordings: {pipe.score(X[seen], y[seen]):.2f}")
print(f"  a new recording of the same person:       {pipe.score(X[new], y[new]):.2f}")
ew.plot.training_loss(pipe)

# %%
# Clusters that follow the recordings, and not the classes, will not carry over to a new recording.

embeddings = pipe[:-1].transform(X)
print(ew.evaluation.recording_identifiability(embeddings, y, duration=2))
ew.plot.embeddings(embeddings, y, method="pca")  # UMAP by default, with the extra umap
plt.show()
