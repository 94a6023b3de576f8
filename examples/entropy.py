"""Entropy and Hjorth's parameters
===============================

`FunctionFeature` makes a feature of any function of one channel's samples. These three come from
antropy (``pip install antropy``), whose import takes a while, since it compiles them.
"""

import tempfile
import warnings
from pathlib import Path

import antropy
import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import Pipeline

import eegwork as ew
from eegwork.adaptation import LogisticRegression

recordings = ew.datasets.make_nback_study(5, sessions=["lab"], block_duration=15, sfreq=128)
X, y, groups = ew.make_windows(recordings, duration=4.0, labels=["0-back", "3-back"])

channels = ["Fz", "Pz"]
sample = ew.FunctionFeature(antropy.sample_entropy, channels=channels)
permutation = ew.FunctionFeature(
    antropy.perm_entropy, "permutation_entropy", unit="bits", channels=channels
)
# This one returns two values. It takes `axis`, so it is given many windows at once.
hjorth = ew.FunctionFeature(antropy.hjorth_params, ["mobility", "complexity"], channels=channels)
features = ew.IndexedUnion([("sample", sample), ("permutation", permutation), ("hjorth", hjorth)])
pipe = Pipeline(
    [
        ("filter", ew.Filter()),
        ("features", features),
        ("norm", ew.SubjectZScore()),
        ("clf", LogisticRegression()),
    ]
)

# %%
# To describe a study, plot the features by load. These data are simulated, so a difference shows
# only that the simulator changes the spectrum, which all four measures follow.

table = pipe[:2].fit_transform(X).filter(like="_Pz")
figure, axes = plt.subplots(2, 2, figsize=(8, 6), layout="constrained")
for name, ax in zip(table, axes.flat, strict=True):
    ew.plot.feature_by_load(table[[name]], y, ax=ax)
    ax.set_ylabel(ew.features.feature_label(name, features))
plt.show()

# %%
# A function's arguments can be searched. The results of an installed library's function are cached,
# so each is computed once, and not in every fold. For a score to report, give the search to
# ``ew.evaluate``.

grid = {"features__permutation__kw_args": [{"order": 3}, {"order": 4}], "clf__C": [0.1, 1.0]}
search = GridSearchCV(pipe, grid, cv=LeaveOneGroupOut(), scoring="balanced_accuracy")
search.fit(X, y, groups=groups)
print(search.best_params_)

# %%
# A model file holds the functions' names, and opens only where they are named as trusted.
# Saving it reminds you of that.

trusted = [antropy.sample_entropy, antropy.perm_entropy, antropy.hjorth_params]
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "entropy.skops"
    with warnings.catch_warnings(record=True, action="always") as reminders:
        ew.save_model(search.best_estimator_, path)
    print(str(reminders[0].message).replace(str(path), path.name))
    model = ew.load_model(path, trusted=trusted)
print("The same answers:", (model.predict_proba(X) == search.predict_proba(X)).all())
