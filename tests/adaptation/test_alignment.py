import numpy as np
import pytest
from pyriemann.estimation import Covariances
from pyriemann.preprocessing import Whitening
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.adaptation import EuclideanAlignment
from tests.support.real import eegmat_epochs
from tests.support.signals import toy_windows


def covariances(X):
    return Covariances("scm").fit_transform(np.asarray(X))


def test_alignment_agrees_with_pyriemann_on_real_epochs(shared_data):
    train, test = (eegmat_epochs(shared_data, f"Subject0{i}_1.edf", 6) for i in (3, 0))
    for access, evidence in {"none": train, "batch": test}.items():
        aligned = EuclideanAlignment(access=access, by=None, sfreq=500).fit(train).transform(test)
        expected = Whitening("euclid").fit(covariances(evidence)).transform(covariances(test))
        np.testing.assert_allclose(covariances(aligned), expected, atol=1e-8)


@pytest.mark.parametrize("access", ["calibration", "batch"])
def test_each_session_gets_the_identity(access):
    X, _, groups = toy_windows(2, sessions=("lab", "cafe"))
    aligned = EuclideanAlignment(access=access).fit(X[groups == "01"]).transform(X)
    evidence = aligned.calibration if access == "calibration" else aligned
    people = evidence.meta.groupby(["subject", "session"]).indices
    assert len(people) == 4
    for rows in people.values():
        np.testing.assert_allclose(covariances(evidence[rows]).mean(axis=0), np.eye(4), atol=1e-9)


def test_an_empty_direction_stays_empty():
    X, _, _ = toy_windows(1)
    aligned = make_pipeline(ew.Rereference(), EuclideanAlignment(access="batch")).fit_transform(X)
    np.testing.assert_allclose(covariances(aligned).mean(axis=0), np.eye(4) - 0.25, atol=1e-9)


def test_alignment_refuses_a_batch_of_one():
    X, _, groups = toy_windows(2)
    with pytest.raises(ValueError, match="1 sample of subject 02"):
        EuclideanAlignment(access="batch").fit(X[groups == "01"]).transform(X[[-1]])
