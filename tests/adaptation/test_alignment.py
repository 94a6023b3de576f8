import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.estimation import Covariances
from pyriemann.preprocessing import Whitening
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.adaptation import EuclideanAlignment, QuantileMatcher
from tests.support.real import eegmat_epochs
from tests.support.signals import toy_windows
from tests.support.tables import level, make_table


def covariances(X):
    return Covariances("scm").fit_transform(np.asarray(X))


def test_alignment_agrees_with_pyriemann_on_real_epochs(shared_data):
    train, test = (eegmat_epochs(shared_data, f"Subject0{i}_1.edf", 6) for i in (3, 0))
    for access, evidence in {"none": train, "batch": test}.items():
        aligned = EuclideanAlignment(access=access, sfreq=500).fit(train).transform(test)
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


def people(**values):
    subjects = [name for name, own in values.items() for _ in own]
    return pd.DataFrame(
        {"x": np.concatenate([*values.values()])}, pd.Index(subjects, name="subject")
    )


def test_matching_by_hand():
    matcher = QuantileMatcher(n_quantiles=3).fit(people(a=[0, 1, 2], b=[10, 13, 30]))
    np.testing.assert_allclose(matcher.target_[:, 0], [5, 7, 16])
    result = matcher.transform(people(c=[900, -4, 0, -2, 450], a=[0.5, 99], d=[3, 3, 3]))
    np.testing.assert_allclose(result["x"], [16, 5, 7, 6, 11.5, 6, 16, 10.5, 10.5, 10.5])


@given(st.floats(0.1, 2), st.floats(-50, 50))
def test_matching_undoes_a_rising_distortion(bend, shift):
    X, _ = make_table(3)
    new = X[level(X, "subject") == "03"]
    matcher = QuantileMatcher(n_quantiles=len(new)).fit(X[level(X, "subject") != "03"])
    distorted = np.exp(bend * new) + shift
    np.testing.assert_allclose(matcher.transform(distorted), matcher.transform(new), atol=1e-6)


def test_matching_refuses_bad_input():
    with pytest.raises(ValueError, match="1 sample of subject c"):
        QuantileMatcher().fit(people(a=[0, 1])).transform(people(c=[4]))
    with pytest.raises(ValueError, match="n_quantiles"):
        QuantileMatcher(n_quantiles=1).fit(people(a=[0, 1]))
