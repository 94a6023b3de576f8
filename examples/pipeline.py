"""A pipeline from scratch
=======================

From continuous EEG to workload with a stock Pipeline, scored on people it has not seen.

With a folder as its argument it reads the eegmat recordings; without, it simulates a study.
"""

import sys

from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import FeatureUnion, Pipeline

import eegwork as ew

if len(sys.argv) > 1:
    source, labels = "eegmat", ["rest", "task"]
    recordings = ew.datasets.load_eegmat(sys.argv[1])
else:
    source, labels = "simulated data", ["0-back", "3-back"]
    recordings = ew.datasets.make_nback_study(5, sessions=["lab"], block_duration=30)

X, y, groups = ew.make_windows(recordings, duration=5.0, overlap=0.5, labels=labels)
print(X)

features = FeatureUnion(
    [("power", ew.BandPower()), ("plv", ew.PLV()), ("coherence", ew.Coherence()), ("pac", ew.PAC())]
)
pipe = Pipeline(
    [
        ("filter", ew.Filter(l_freq=1, h_freq=45, notch=50)),
        ("ica", ew.ICACleaner()),
        ("epoch", ew.Epocher(duration=5.0)),
        ("features", features),
        ("norm", ew.SubjectZScore()),
        ("clf", RandomForestClassifier(random_state=0)),
    ]
).set_output(transform="pandas")  # keeps the subject IDs on their way through the FeatureUnion

scores = cross_val_score(
    pipe, X, y, groups=groups, cv=LeaveOneGroupOut(), scoring="balanced_accuracy"
)
print(f"{source}, one subject left out, access none: balanced accuracy {scores.mean():.3f}")

# A fitted pipeline also takes a whole recording, and gives one answer a window.
pipe.fit(X[groups != groups[-1]], y[groups != groups[-1]])
print("The last subject's last recording:", pipe.predict(recordings[-1].with_blocks([]))[:8], "...")
