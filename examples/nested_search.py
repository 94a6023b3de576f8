"""Nested cross-validation
=======================

Tune the filter, the epoch and the classifier together, and get a score that can be reported.

A search's `best_score_` is the best of several tries on the same subjects, so it is too high. The
nested score repeats the whole search without each subject, and then tests on that subject.
"""

from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import Pipeline

import eegwork as ew
from eegwork.adaptation import LogisticRegression  # takes C under every scikit-learn

recordings = ew.datasets.make_nback_study(5, sessions=["lab"], block_duration=30)
# Cut the windows at the longest duration that the search will try.
X, y, groups = ew.make_windows(recordings, duration=5.0, labels=["0-back", "3-back"])

pipe = Pipeline(
    [
        ("filter", ew.Filter()),
        ("epoch", ew.Epocher()),
        ("power", ew.BandPower(relative=True)),
        ("norm", ew.SubjectZScore()),
        ("clf", LogisticRegression()),
    ]
)
grid = {"filter__h_freq": [40, 45], "epoch__duration": [2.5, 5.0], "clf__C": [0.01, 1.0]}
search = GridSearchCV(pipe, grid, cv=LeaveOneGroupOut(), scoring="balanced_accuracy")

# `groups` splits the outer folds, and `params` hands it on to the search inside each of them.
# ew.evaluate(search, X, y) does the same in one call.
nested = cross_val_score(
    search,
    X,
    y,
    groups=groups,
    params={"groups": groups},
    cv=LeaveOneGroupOut(),
    scoring="balanced_accuracy",
)
search.fit(X, y, groups=groups)

print("Simulated data, one subject left out, access none")
print(f"nested balanced accuracy, to report: {nested.mean():.3f}")
print(f"best_score_, not to report:          {search.best_score_:.3f}")
print("settings for the final model:", search.best_params_)
