"""How version-1.skops was made, with scikit-learn 1.6.1 and skops 0.12.0. Never make it anew.

The file stands for those that users have saved. If it no longer opens or answers the same, the
code is wrong: see RENAMED and UPGRADES in eegwork/persistence/_names.py.
"""

import sys

from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union

import eegwork as ew

if __name__ == "__main__":
    study = ew.datasets.make_nback_study(2, sessions=["lab"], block_duration=12, sfreq=128)
    recordings = [recording.pick(["Fz", "Cz", "Pz"]) for recording in study]
    X, y, _ = ew.make_windows(recordings, 4, labels=["0-back", "3-back"], calibration="baseline")
    bands = ["theta", "alpha"]
    features = make_union(ew.BandPower(bands), ew.PLV(bands), ew.RiemannTangent(bands))
    forest = RandomForestClassifier(2, max_depth=2, random_state=0)
    vote = VotingClassifier([("linear", LogisticRegression(C=0.01)), ("forest", forest)])
    steps = (ew.Filter(), ew.Epocher(), features, ew.SubjectZScore(), SimpleImputer())
    model = make_pipeline(*steps, vote.set_params(voting="soft")).set_output(transform="pandas")
    ew.save_model(model.fit(X, y), sys.argv[1])
