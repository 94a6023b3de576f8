from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork import adaptation
from eegwork.adaptation import LogisticRegression
from tests.support.cases import Case, features

ONE_PERSON = {"by": None}
BATCH = {"check_methods_subset_invariance": "nameless rows are compared with each other"}

CASES = [
    Case(
        lambda: ew.BaselineRelative(ew.BandPower()),
        "BaselineRelative",
        {"method": "zscore"},
        plain=None,
        takes_arrays=False,
    ),
    Case(
        lambda: ew.BaselineRelative(ew.BandPower(), method="zscore", access="online"),
        "BaselineRelative",
        {"half_life": 10.0},
        plain=None,
        takes_arrays=False,
    ),
    Case(
        lambda: ew.SubjectZScore(access="batch"),
        "SubjectZScore",
        {"by": None},
        features,
        plain=ONE_PERSON,
        expected_failures=BATCH,
    ),
    Case(
        lambda: ew.KeepIndex(PCA(2)),
        "KeepIndex",
        {"transformer__n_components": 1},
        features,
        plain={"transformer__n_components": 1},
    ),
    Case(
        lambda: ew.IndexedUnion([("scaled", StandardScaler())]),
        "IndexedUnion",
        {"scaled__with_std": False},
        features,
        plain=None,
    ),
    Case(LogisticRegression, "LogisticRegression", {"C": 0.1}, features, plain={}),
    Case(
        lambda: adaptation.RoutedVote([("linear", LogisticRegression())], voting="soft"),
        "RoutedVote",
        {"linear__C": 0.1},
        features,
        plain=None,
    ),
    # As arrays, the three subjects count as one, so the mean of people's means differs.
    Case(
        lambda: ew.RiemannTangent(by=None, imaginary=True, distance=True),
        "RiemannTangent",
        {"shrinkage": 0.5},
    ),
    *(
        Case(
            lambda access=access: ew.RiemannTangent(access=access),
            "RiemannTangent",
            {"relative": True},
            plain=None,
            takes_arrays=False,
        )
        for access in ("calibration", "online", "batch")
    ),
    Case(
        lambda: adaptation.EuclideanAlignment(by=None),
        "EuclideanAlignment",
        {"access": "calibration"},
    ),
    *(
        Case(
            lambda access=access: adaptation.EuclideanAlignment(access=access),
            "EuclideanAlignment",
            {"access": "none"},
            plain=None,
            takes_arrays=False,
        )
        for access in ("calibration", "online", "batch")
    ),
    Case(
        lambda: adaptation.QuantileMatcher(),
        "QuantileMatcher",
        {"n_quantiles": 3},
        features,
        plain=ONE_PERSON,
        expected_failures=BATCH,
    ),
    Case(
        lambda: adaptation.DropCorrelated(),
        "DropCorrelated",
        {"threshold": 0.3},
        features,
        plain={},
    ),
    Case(lambda: adaptation.SelectConsistent(), "SelectConsistent", {"k": 3}, features, plain=None),
    Case(
        lambda: ew.SubjectEnsemble(LogisticRegression()),
        "SubjectEnsemble",
        {"own_weight": 0.9},
        features,
        plain=ONE_PERSON,
    ),
    Case(
        lambda: adaptation.SubjectWeighted(LogisticRegression()),
        "SubjectWeighted",
        {"estimator__C": 0.1},
        features,
        plain=ONE_PERSON,
    ),
    Case(
        lambda: adaptation.SelfTrainer(LogisticRegression()),
        "SelfTrainer",
        {"estimator__C": 0.1},
        features,
        plain=ONE_PERSON,
        expected_failures=BATCH,
    ),
]
