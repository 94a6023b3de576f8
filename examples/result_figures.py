"""Figures of a result
===================

Scores, errors, time courses and feature importances, from a simulated study with four levels of
load. Each function returns its ``Axes``, and takes ``ax=`` to draw into a figure of yours.
"""

# sphinx_gallery_thumbnail_number = 2

import matplotlib.pyplot as plt
from sklearn.pipeline import Pipeline, make_pipeline

import eegwork as ew
from eegwork.adaptation import LogisticRegression  # takes C under every scikit-learn

study = ew.datasets.make_nback_study(5, block_duration=20, baseline_duration=0, sfreq=128)
X, y, groups = ew.make_windows(study)

features = ew.IndexedUnion([("power", ew.BandPower()), ("plv", ew.PLV(["theta"]))])
pipe = Pipeline(
    [
        ("filter", ew.Filter()),
        ("epoch", ew.Epocher()),
        ("features", features),
        ("norm", ew.SubjectZScore(access="batch")),
        ("clf", LogisticRegression(C=0.1)),
    ]
)
result = ew.evaluate(pipe, X, y)

# %%
# Subjects and sessions
# ---------------------

ew.plot.subject_scores(result)

# %%
# Which levels are confused
# -------------------------

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="compressed")
ew.plot.confusion_matrix(result, ax=left)
ew.plot.roc(result, ax=right)

# %%
# Lab and cafeteria
# -----------------

ew.plot.session_scores(result)

# %%
# One person over time
# --------------------

ew.plot.timeline(result, subject="02", session="lab")

# %%
# Longer decisions
# ----------------
# ``window_length_curve`` gives the same figure for the length of the window.

ew.plot.duration_curve(ew.evaluation.decision_time_curve(result))

# %%
# What the model relies on
# ------------------------
# Ablation refits the model with each family of features alone, and without it. Permutation
# importance shuffles features among the held-out rows.

ew.plot.ablation(ew.evaluation.feature_ablation(pipe, X, y))

# %%
ew.plot.top_features(ew.evaluation.permutation_importance(pipe, X, y, by="band"))

# %%
# What the model sees
# -------------------
# Each map shows how a band's power goes with the held-out output. A star marks a channel
# whose power also follows the true level.

patterns = ew.evaluation.patterns(pipe, X, y)
print(patterns.paragraph)
patterns.plot()

# %%
# Two models side by side
# -----------------------

simple = make_pipeline(ew.Filter(), ew.ThetaAlphaIndex(), pipe["norm"], pipe["clf"])
found = ew.compare({"power and PLV": result, "theta/alpha": ew.evaluate(simple, X, y)})
print(found.paragraph)
ew.plot.comparison(found)
plt.show()
